"""Pose-graph optimisation by Gauss-Newton (Lu and Milios 1997), with a Cauchy loss against false loop closures.

Beside the nodes it estimates one more unknown, the front end's steady drift in heading. A lidar that is slightly out
of true makes every straight corridor look bent the same way, and one closed loop then tells how to mend all the rest.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...envs.geometry import Array, Pose

_CAUCHY_CHI2 = 9.0  # at which a doubtful constraint counts half
_CONVERGED = 2e-3  # m and rad of a step
_DRIFT_SIGMA = 1e-3  # rad/m, before any loop has been closed
_DAMPING = 1e-6  # keeps the equations solvable where the constraints leave a direction open


class Constraint(NamedTuple):
    """One pose of the robot, as the frames of two nodes have it."""

    one: int
    in_one: Pose
    other: int
    in_other: Pose
    information: Array  # (3, 3), along the robot's own axes
    is_doubtful: bool = False  # whether it may be false altogether
    driven: float = 0.0  # m over which the drift in heading has turned the one frame against the other


class Solution(NamedTuple):
    frames: Array  # (nodes, 3): the pose of each node
    drift: float  # rad/m


class PoseGraph:
    """The constraints, as arrays."""

    def __init__(self, constraints: Sequence[Constraint]) -> None:
        one, in_one, other, in_other, information, is_doubtful, driven = zip(*constraints, strict=True)
        self._nodes, self._poses = np.column_stack([one, other]), np.stack([in_one, in_other], axis=1)
        self._information, self._is_doubtful = np.array(information), np.array(is_doubtful)
        self._driven = np.array(driven)

    def chi2(self, solution: Solution) -> Array:
        """Of each constraint."""
        return self._chi2(self._linearised(*solution)[0])

    def optimised(self, start: Solution, iterations: int, fixed: int = 1) -> Solution:
        """What fits the constraints best. The first `fixed` nodes stay put; if those are several, so does the drift."""
        frames, drift, size = start.frames.copy(), start.drift, start.frames.size + 1
        of_nodes = (3 * self._nodes[:, :, None] + np.arange(3)).reshape(-1, 6)
        unknowns = np.column_stack([of_nodes, np.full(len(of_nodes), size - 1)])
        cells = np.repeat(unknowns, 7, axis=1).ravel(), np.tile(unknowns, 7).ravel()
        prior = sparse.diags(np.append(np.full(size - 1, _DAMPING), _DRIFT_SIGMA**-2), format="csc")
        free, step = slice(3 * fixed, size if fixed == 1 else size - 1), np.zeros(size)
        for _ in range(iterations):
            residuals, jacobians = self._linearised(frames, drift)
            weights = 1 / (1 + self._is_doubtful * self._chi2(residuals) / _CAUCHY_CHI2)
            weighted = jacobians.transpose(0, 2, 1) @ (self._information * weights[:, None, None])
            hessian = prior + sparse.csc_matrix(((weighted @ jacobians).ravel(), cells), (size, size))
            gradient = np.bincount(unknowns.ravel(), (weighted @ residuals[..., None]).ravel(), size)
            gradient[-1] += drift / _DRIFT_SIGMA**2
            factors = splu(hessian[free, free], "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
            step[free] = factors.solve(gradient[free])
            frames -= step[:-1].reshape(-1, 3)
            drift -= float(step[-1])
            if np.abs(step).max() < _CONVERGED:
                break
        return Solution(frames, drift)

    def _chi2(self, residuals: Array) -> Array:
        return np.einsum("ni,nij,nj->n", residuals, self._information, residuals)

    def _linearised(self, frames: Array, drift: float) -> tuple[Array, Array]:
        """Each constraint's residual, along the robot's axes, and its Jacobian by the two frames and the drift."""
        ends = frames[self._nodes]
        poses = composed_all(ends, self._poses)
        levers, residuals = poses[..., :2] - ends[..., :2], relative_all(poses[:, 0], poses[:, 1])
        cos, sin = np.cos(poses[:, 0, 2]), np.sin(poses[:, 0, 2])
        jacobians = np.tile(np.eye(3), (len(poses), 1, 2))
        jacobians[:, 0, 2::3], jacobians[:, 1, 2::3] = -levers[..., 1], levers[..., 0]
        jacobians[:, :2] = np.array([[cos, sin], [-sin, cos]]).transpose(2, 0, 1) @ jacobians[:, :2]
        jacobians[:, :, :3] *= -1
        residuals[:, 2] -= drift * self._driven
        by_drift = np.outer(-self._driven, (0, 0, 1))
        return residuals, np.concatenate([jacobians, by_drift[..., None]], axis=2)


def composed_all(frames: Array, poses: Array) -> Array:
    """`composed` for arrays (..., 3)."""
    cos, sin, x, y = np.cos(frames[..., 2]), np.sin(frames[..., 2]), poses[..., 0], poses[..., 1]
    yaws = _wrapped(frames[..., 2] + poses[..., 2])
    return np.stack([frames[..., 0] + cos * x - sin * y, frames[..., 1] + sin * x + cos * y, yaws], axis=-1)


def relative_all(frames: Array, poses: Array) -> Array:
    """`relative` for arrays (..., 3)."""
    cos, sin, change = np.cos(frames[..., 2]), np.sin(frames[..., 2]), poses - frames
    x, y = change[..., 0], change[..., 1]
    return np.stack([cos * x + sin * y, cos * y - sin * x, _wrapped(change[..., 2])], axis=-1)


def along_own_axes(matrix: Array, yaw: float) -> Array:
    """An information or covariance matrix (3, 3), turned from a frame's axes to those of a pose in it."""
    cos, sin = np.cos(yaw), np.sin(yaw)
    turned = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    return turned.T @ matrix @ turned


def limited(information: Array, least_sigmas: Pose) -> Array:
    """With an error added that no match can average away."""
    return information @ np.linalg.inv(np.eye(3) + np.diag(np.square(least_sigmas)) @ information)


def _wrapped(angles: Array) -> Array:
    return (angles + np.pi) % (2 * np.pi) - np.pi
