"""Cutting a convex outline into rooms and corridors, and finding which of them share a wall."""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...geometry import Point

OUTER = -1  # the cut of an edge that lies on the building's outline
_TIP_LENGTH = 1.0  # m; an edge no longer than this only cuts the tip off a corner
_SPIKE_COSINE = -0.5  # of the turn from one edge to the next, at a corner of 60°
_CHAMFER_CHANCE = 0.2  # that a corner of the outline is cut off
_CHAMFER_ANGLE, _CHAMFER_DEPTH = (0.2, 0.8), (0.1, 0.22)  # in quarter turns, and in sides of a square of that area
_SPLIT_AREA = (1.0, 2.0)  # typical rooms; a part that is larger than a draw from this range is split
_SPLIT_TRIES, _CORRIDOR_TRIES = 6, 3  # for each part, and how many of them are with a corridor
_CORRIDOR_ROOMS, _CORRIDOR_AREA = 5, 60  # typical rooms and m² that a part must exceed to get a corridor
_LENGTHWISE_CHANCE = 0.6  # that a corridor runs the long way
_NEARLY_SQUARE = (0.8, 1.25)  # aspects within which a wall may run either way
_MOST_SLANT = 0.45  # rad
_LEAST_WIDTH_SHARE = 0.95  # of the narrowest room's width, that a slanted part must keep


@dataclass
class Space:
    """A convex polygon, counter-clockwise. Edge i runs from corner i and lies on cut `cuts[i]`."""

    corners: list[Point]
    cuts: list[int]
    is_corridor: bool = False

    @property
    def edges(self) -> list[tuple[Point, Point]]:
        return list(zip(self.corners, self.corners[1:] + self.corners[:1], strict=True))

    @property
    def area(self) -> float:
        # Not sum(), whose rounding depends on Python's version: the last bit decides ties between equal walls.
        twice = 0.0
        for a, b in self.edges:
            twice += a[0] * b[1] - a[1] * b[0]
        return twice / 2

    @property
    def width(self) -> float:
        """Across its narrowest way."""
        spans = [self.span((y, -x)) for x, y in itertools.starmap(heading, self.edges)]
        return min(high - low for low, high in spans)

    @property
    def has_spike(self) -> bool:
        """Whether a corner is sharper than 60°, even with its very tip cut off."""
        ways = [heading(a, b) for a, b in self.edges if math.dist(a, b) > _TIP_LENGTH]
        return any(a[0] * b[0] + a[1] * b[1] < _SPIKE_COSINE for a, b in itertools.pairwise(ways + ways[:1]))

    def holds(self, point: Point, radius: float) -> bool:
        """Whether a disc lies wholly inside."""
        ways = ((a, heading(a, b)) for a, b in self.edges)
        return all(x * (point[1] - a[1]) - y * (point[0] - a[0]) >= radius for a, (x, y) in ways)

    def span(self, direction: Point) -> tuple[float, float]:
        along = [x * direction[0] + y * direction[1] for x, y in self.corners]
        return min(along), max(along)

    def below(self, direction: Point, level: float, cut: int) -> "Space":
        """The part whose reach along a unit direction is under `level`."""
        part = Space([], [], self.is_corridor)
        dx, dy = direction
        for (a, b), old in zip(self.edges, self.cuts, strict=True):
            over_a, over_b = a[0] * dx + a[1] * dy - level, b[0] * dx + b[1] * dy - level
            if over_a < 0:
                part.corners.append(a)
                part.cuts.append(old)
            if (over_a < 0) != (over_b < 0):
                part.corners.append(between(a, b, over_a / (over_a - over_b)))
                part.cuts.append(cut if over_a < 0 else old)
        return part

    def above(self, direction: Point, level: float, cut: int) -> "Space":
        return self.below((-direction[0], -direction[1]), -level, cut)

    def inset(self, by: float) -> "Space":
        inner = self
        for (a, b), cut in zip(self.edges, self.cuts, strict=True):
            x, y = heading(a, b)
            inner = inner.below((y, -x), a[0] * y - a[1] * x - by, cut)
        return inner


class SharedWall(NamedTuple):
    one: int
    other: int
    start: Point
    end: Point


def between(a: Point, b: Point, share: float) -> Point:
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])


def heading(a: Point, b: Point) -> Point:
    length = math.dist(a, b) or 1.0
    return (b[0] - a[0]) / length, (b[1] - a[1]) / length


def draw_aspect(rng: np.random.Generator, longest: float) -> float:
    """A rectangle's width ÷ height, with the long side either way."""
    ratio = rng.uniform(1, longest)
    # Not a power of ±1: how numpy rounds that depends on its version and on the processor.
    return ratio if rng.choice((-1, 1)) > 0 else 1 / ratio


def draw_outline(rng: np.random.Generator, area: float, longest: float) -> Space:
    """A convex outline of that area: a rectangle, often with a side askew or a corner cut off."""
    aspect = draw_aspect(rng, longest)
    x, y = math.sqrt(aspect) / 2, 0.5 / math.sqrt(aspect)
    outline = Space([(-x, -y), (x, -y), (x, y), (-x, y)], [OUTER] * 4)
    for quarter in range(4):
        if rng.random() < _CHAMFER_CHANCE:
            angle = (quarter + rng.uniform(*_CHAMFER_ANGLE)) * math.pi / 2
            direction = (math.cos(angle), math.sin(angle))
            outline = outline.below(direction, outline.span(direction)[1] - rng.uniform(*_CHAMFER_DEPTH), OUTER)
    scale = math.sqrt(area / outline.area)
    return Space([((a + x) * scale, (b + y) * scale) for a, b in outline.corners], outline.cuts)


def divide(
    rng: np.random.Generator, outline: Space, room_area: float, narrowest: float, corridor: float, slant: float
) -> list[Space]:
    """Binary space partition. Large parts are split by a corridor of that width, small ones by a wall.

    `slant` is the chance that a cut is askew.
    """
    cuts = itertools.count()
    pending, done = [outline], []
    while pending:
        space = pending.pop()
        area, parts = space.area, None
        if area > room_area * rng.uniform(*_SPLIT_AREA):
            for attempt in range(_SPLIT_TRIES):
                is_large = area > max(_CORRIDOR_ROOMS * room_area, _CORRIDOR_AREA)
                wide = corridor if is_large and attempt < _CORRIDOR_TRIES else 0.0
                parts = _split(rng, space, narrowest, wide, slant, (next(cuts), next(cuts)))
                if parts:
                    break
        if parts:
            pending += parts[:2]
            done += parts[2:]
        else:
            done.append(space)
    return done


def _split(
    rng: np.random.Generator, space: Space, narrowest: float, corridor: float, slant: float, cuts: tuple[int, int]
) -> list[Space] | None:
    x, y = heading(*max(space.edges, key=lambda edge: math.dist(*edge)))
    (back, front), (right, left) = space.span((x, y)), space.span((-y, x))
    # A corridor mostly runs the long way, and a wall the short way.
    lengthwise = (
        rng.random() < _LENGTHWISE_CHANCE if corridor else (front - back) * rng.uniform(*_NEARLY_SQUARE) < left - right
    )
    angle = math.atan2(y, x) + lengthwise * math.pi / 2
    if rng.random() < slant:
        angle += rng.uniform(-_MOST_SLANT, _MOST_SLANT)
    direction = (math.cos(angle), math.sin(angle))
    low, high = space.span(direction)
    if high - low < 2 * narrowest + corridor:
        return None
    level = low + narrowest + (high - low - 2 * narrowest - corridor) * rng.triangular(0, 0.5, 1)
    rest = space.above(direction, level, cuts[0])
    parts = [space.below(direction, level, cuts[0]), rest]
    if corridor:
        parts[1:] = (rest.above(direction, level + corridor, cuts[1]), rest.below(direction, level + corridor, cuts[1]))
        parts[2].is_corridor = True
    return (
        parts if all(part.width > _LEAST_WIDTH_SHARE * narrowest and not part.has_spike for part in parts[:2]) else None
    )


def shared_walls(spaces: list[Space], shortest: float) -> list[SharedWall]:
    """Each stretch of wall, at least that long, that has a space on both sides."""
    on_cut: dict[int, list[tuple[int, Point, Point]]] = {}
    for index, space in enumerate(spaces):
        for (a, b), cut in zip(space.edges, space.cuts, strict=True):
            if cut != OUTER:
                on_cut.setdefault(cut, []).append((index, a, b))
    walls = []
    for edges in on_cut.values():
        for (one, a, b), (other, c, d) in itertools.combinations(edges, 2):
            (x, y), length = heading(a, b), math.dist(a, b)
            start = max((d[0] - a[0]) * x + (d[1] - a[1]) * y, 0.0)
            end = min((c[0] - a[0]) * x + (c[1] - a[1]) * y, length)
            if end - start >= shortest:
                walls.append(SharedWall(one, other, between(a, b, start / length), between(a, b, end / length)))
    return walls
