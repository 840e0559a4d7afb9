"""Furniture that never closes a way: a piece stands against one wall, or a gap away from everything."""

import math

import numpy as np

from ...geometry import Array, Point, Pose, crosses, squared_distance
from ...jit import kernel
from .partition import Space, between, heading

Outline = list[Point]

OVERLAP = 0.01  # m by which shapes that should touch reach into each other, so that rounding leaves no sliver
_SMALL_RADIUS = 0.3  # m below which a round piece is drawn with fewer sides


def placed(pose: Pose, points: list[Point]) -> Outline:
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    return [(pose[0] + cos * x - sin * y, pose[1] + sin * x + cos * y) for x, y in points]


def block(pose: Pose, length: float, width: float) -> Outline:
    x, y = length / 2, width / 2
    return placed(pose, [(-x, -y), (x, -y), (x, y), (-x, y)])


def round_piece(pose: Pose, radius: float) -> Outline:
    sides = 8 if radius < _SMALL_RADIUS else 12
    angles = [i * math.tau / sides for i in range(sides)]
    return placed(pose, [(radius * math.cos(angle), radius * math.sin(angle)) for angle in angles])


class FurniturePlacer:
    """Fills one convex room. `keep_clear` are outlines that pieces stay a gap away from."""

    def __init__(self, rng: np.random.Generator, room: Space, gap: float, keep_clear: list[Outline]) -> None:
        self._rng, self._edges, self._gap = rng, room.edges, gap
        xs, ys = zip(*room.corners, strict=True)
        self._box = min(xs), max(xs), min(ys), max(ys)
        self._walls = _edges_of([room.corners])
        self._taken = _edges_of(keep_clear)
        self.pieces: list[Outline] = []

    def anywhere(self, turned: bool) -> Pose:
        """A pose in the room's bounding box, at any angle or square to the axes."""
        left, right, bottom, top = self._box
        across, up, angle = self._rng.random(3).tolist()
        yaw = angle * math.tau if turned else int(4 * angle) * math.pi / 2
        return left + across * (right - left), bottom + up * (top - bottom), yaw

    def try_against_wall(self, length: float, depth: float) -> None:
        which, along = self._rng.random(2).tolist()
        edge = int(which * len(self._edges))
        a, b = self._edges[edge]
        wall = math.dist(a, b)
        if wall > length:
            x, y = between(a, b, along * (1 - length / wall))
            direction = heading(a, b)
            pose = (x, y, math.atan2(direction[1], direction[0]))
            self.try_piece(placed(pose, [(0, -OVERLAP), (length, -OVERLAP), (length, depth), (0, depth)]), edge)

    def try_piece(self, outline: Outline, against: int = -1) -> None:
        """Add the piece if it keeps the gap from everything but the wall that it stands against."""
        if _fits(np.array(outline), self._walls, against, self._taken, self._gap):
            self._taken = np.concatenate([self._taken, _edges_of([outline])])
            self.pieces.append(outline)


def _edges_of(outlines: list[Outline]) -> Array:
    numbers: list[float] = []
    for outline in outlines:
        for start, end in zip(outline, outline[1:] + outline[:1], strict=True):
            numbers += start
            numbers += end
    return np.array(numbers, float).reshape(-1, 4)


@kernel
def _fits(corners: Array, walls: Array, against: int, taken: Array, gap: float) -> bool:
    for i in range(len(corners)):
        x, y = corners[i, 0], corners[i, 1]
        for k in range(len(walls)):
            dx, dy = walls[k, 2] - walls[k, 0], walls[k, 3] - walls[k, 1]
            if k != against and dx * (y - walls[k, 1]) - dy * (x - walls[k, 0]) < gap * math.hypot(dx, dy):
                return False
        ex, ey = corners[i - 1, 0] - x, corners[i - 1, 1] - y
        for k in range(len(taken)):
            ax, ay, bx, by = taken[k, 0] - x, taken[k, 1] - y, taken[k, 2] - x, taken[k, 3] - y
            if min(squared_distance(ax, ay, bx, by), squared_distance(-ax, -ay, ex - ax, ey - ay)) < gap * gap:
                return False
            if crosses(ex, ey, ax, ay, bx, by):
                return False
    return True
