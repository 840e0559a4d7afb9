"""What an explorer asks of the part that chooses where to go."""

import enum
from typing import NamedTuple, Protocol

import numpy as np

from ...baselines.control.path_tracking.followers import PathFollower
from ...baselines.control.situation import Situation
from ...envs.geometry import Point, Points


class State(enum.Enum):
    DRIVE_TO_TARGET = "driving to a target"
    PASS_VIEWPOINT = "driving by a viewpoint"
    CLEAN_UP = "visiting what is left"
    WANDER = "wandering"
    RECOVER = "getting unstuck"


class Target(NamedTuple):
    """A place to go to, and how to get there."""

    state: enum.Enum  # the explorer's state that drives there
    point: Point
    follower: PathFollower
    onward: PathFollower | None = None  # for a path that leads on from there

    @property
    def path(self) -> Points:
        ahead = self.follower.route.ahead
        return np.vstack([ahead, self.onward.route.ahead]) if self.onward else ahead


class Strategy(Protocol):
    nodes: Points | None  # the places that it last chose among, for drawing

    def select(self, now: Situation, current: Target | None) -> Target | None:
        """Refresh the map, and keep the `current` target, which is one of its own, or choose another."""

    def restart(self) -> None:
        """The map has been drawn anew."""
