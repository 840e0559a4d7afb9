"""Recovery behaviours: what a navigation stack tries when the robot is stuck, or the map shows no path."""

from collections.abc import Callable

from ...envs.geometry import Point, Points
from .navigation_map import NavigationMap

_KEEP_OUT_INDEX = 8  # the point of a path at which a keep-out zone is put: clear of the robot, but just ahead of it


class Recovery:
    def __init__(self, navigation_map: NavigationMap) -> None:
        self._map = navigation_map
        self.keep_out: list[Point] = []  # the middles of zones that paths must avoid

    def block(self, path: Points) -> bool:
        """The robot cannot get on along a path, whatever the map says. Returns False if the goal is too near."""
        if has_room := len(path) > 2 * _KEEP_OUT_INDEX:
            self.keep_out.append(tuple(path[_KEEP_OUT_INDEX]))
        return has_room

    @property
    def behaviours(self) -> tuple[Callable[[], bool], ...]:
        """For a goal that is cut off, the mildest first. Each returns whether it changed anything."""
        return self._map.clear_movers, self._undo_blocks

    def _undo_blocks(self) -> bool:
        if not self.keep_out:
            return False
        if not self._map.clear_if_stale():
            self.keep_out = []
        return True
