"""Other places where the robot may be: multiple hypothesis tracking (Jensfelt and Kristensen 2001).

One scan often fits a wrong place better than the right one, where furniture has moved or people stand. So each
hypothesis is followed by scan matching, and replaces the estimate only once it has fitted better for a while.
"""

import numpy as np

from ...envs.geometry import Array, Point, Points, Pose, composed
from .likelihood_field import LikelihoodField
from .pose_search import distinct

_MOST = 12  # hypotheses
_GIVE_UP = -1.0  # the lead at which one is dropped


class Hypotheses:
    def __init__(self, field: LikelihoodField, sigma: float) -> None:
        self._field, self._sigma = field, sigma
        self.poses = np.empty((0, 3))
        self._leads = np.empty(0)  # by how much less misfit than the estimate each has had, summed over scans

    def clear(self) -> None:
        self.poses, self._leads = self.poses[:0], self._leads[:0]

    def add(self, poses: Array, estimate: Pose) -> None:
        """New ones, best first. They displace those that trail the estimate."""
        self.poses = np.vstack([self.poses, poses[:_MOST]])
        self._leads = np.append(self._leads, np.zeros(len(self.poses) - len(self._leads)))
        self._prune(estimate)

    def move(self, step: Pose) -> None:
        if len(self.poses):
            self.poses = np.array([composed((x, y, yaw), step) for x, y, yaw in self.poses.tolist()])

    def weigh(self, points: Points, origin: Point, estimate: Pose, to_beat: float, weight: float) -> None:
        """Match each to the scan, and add `weight` times the amount by which its misfit is under `to_beat`."""
        if len(self.poses):
            self.poses = self._field.climbed(self.poses, points, self._sigma)
            self._leads += weight * (to_beat - self._field.misfits(self.poses, points, origin)[0])
            self._prune(estimate)

    def take_winner(self, lead: float, estimate: Pose) -> Pose | None:
        """The best, if it leads by so much. The estimate then takes its place among them."""
        if not len(self.poses) or self._leads[0] < lead:
            return None
        x, y, yaw = self.poses[0].tolist()
        self._leads -= self._leads[0]
        self.poses[0] = estimate
        return x, y, yaw

    def _prune(self, estimate: Pose) -> None:
        order = np.argsort(-self._leads, kind="stable")
        order = order[self._leads[order] > _GIVE_UP]
        order = order[distinct(np.vstack([estimate, self.poses[order]]), _MOST + 1)[1:] - 1]
        self.poses, self._leads = self.poses[order], self._leads[order]
