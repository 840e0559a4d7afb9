"""A finished map, as ROS stores it."""

from typing import NamedTuple

from ...envs.geometry import Array, Point


class TrinaryMap(NamedTuple):
    """Each cell is free, occupied or neither, which is unknown. Row 0 is the lowest y."""

    free: Array
    occupied: Array
    resolution: float  # m
    origin: Point  # the lower-left corner

    @property
    def box(self) -> tuple[Point, Point]:
        """The lower-left and upper-right corners."""
        (x, y), (rows, columns) = self.origin, self.free.shape
        return (x, y), (x + columns * self.resolution, y + rows * self.resolution)
