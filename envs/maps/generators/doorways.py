"""Joining spaces by doors, into one floor."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet

from ...geometry import Pose
from ...spec.plan import FloorPlan
from .furniture import OVERLAP, Outline, block, placed
from .partition import SharedWall, Space, between


class Doorway(NamedTuple):
    wall: SharedWall
    pose: Pose  # its middle, facing along the wall
    width: float

    def opening(self, thickness: float) -> Outline:
        return block(self.pose, self.width, thickness + 2 * OVERLAP)

    def leads_through(self, spaces: list[Space], gap: float, thickness: float) -> bool:
        """Whether there is room on both sides for a disc as wide as the gap."""
        radius = (gap + thickness) / 2
        left, right = placed(self.pose, [(0, radius + OVERLAP), (0, -radius - OVERLAP)])
        return spaces[self.wall.one].holds(left, radius) and spaces[self.wall.other].holds(right, radius)


def choose_walls(
    rng: np.random.Generator, spaces: list[Space], walls: list[SharedWall], loops: float
) -> list[SharedWall] | None:
    """The walls that get a door: corridors first, then enough to join every space, then some for loops.

    None if the spaces cannot all be joined.
    """
    corridors = [spaces[wall.one].is_corridor + spaces[wall.other].is_corridor for wall in walls]
    joined, chosen = DisjointSet(range(len(spaces))), []
    for i in np.argsort(rng.random(len(walls)) - corridors):
        if joined.merge(walls[i].one, walls[i].other) or corridors[i] == 2 or rng.random() < loops:
            chosen.append(walls[i])
    return chosen if joined.n_subsets == 1 else None


def cut_door(rng: np.random.Generator, wall: SharedWall, width: float, post: float) -> Doorway:
    """A door as wide as asked or as fits, at least `post` m from both ends of its wall."""
    length = math.dist(wall.start, wall.end)
    width = min(width, length - 2 * post)
    middle = post + width / 2 + rng.random() * (length - 2 * post - width)
    yaw = math.atan2(wall.end[1] - wall.start[1], wall.end[0] - wall.start[0])
    return Doorway(wall, (*between(wall.start, wall.end, middle / length), yaw), width)


def assemble(floors: list[Outline], solids: list[Outline]) -> FloorPlan:
    """The union of the floors, less the solids, which do not touch each other."""
    floor = shapely.union_all(_polygons(floors))
    if solids:
        floor = floor.difference(shapely.multipolygons(_polygons(solids)))
    return FloorPlan._from_shape(shapely.simplify(floor, 1e-6, preserve_topology=False))


def _polygons(outlines: list[Outline]) -> np.ndarray:
    owners = np.repeat(np.arange(len(outlines)), [len(outline) for outline in outlines])
    numbers = np.array([number for outline in outlines for point in outline for number in point], float)
    return shapely.polygons(shapely.linearrings(numbers.reshape(-1, 2), indices=owners))
