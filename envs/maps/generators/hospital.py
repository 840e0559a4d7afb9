"""The `hospital` generator."""

import math

import numpy as np

from ...spec.cabinet import Cabinet
from ...spec.plan import FloorPlan
from .doorways import assemble
from .furniture import OVERLAP, FurniturePlacer, Outline, block
from .generator import Generator
from .partition import Space

_WALL, _HALLWAY = 0.2, 1.5  # m
_HALLWAY_SPARE, _ROOM_SPARE = 0.8, 1.6  # m wider than the least gap, at least
_DOOR_POST = 0.25  # m of wall on each side of a door, at least
_FEWEST_ROOMS, _MOST_ROOMS = 5, 9
_AREA_PER_ROOM = (12, 18)  # m², with its share of the hallways; drawn evenly
_ROOMS_SHARE = 0.8  # of the floor, roughly
_DEPTH_SPREAD = (0.85, 1.15)  # a row's depth, against that of square rooms
_GROSS = 1.04  # the building's area for each m² of floor
_WING_CHANCE, _TWIN_CHANCE = 0.6, 0.4  # that a row has a second hallway, and that a room copies its neighbour
_WING_DOOR_CHANCE, _SIDE_DOOR_CHANCE = 0.7, 0.45  # that a room has a second door to that hallway, or to the next room
_NARROWEST_DOOR, _WIDEST_DOOR = 0.02, 0.3  # m wider than the least gap
_CABINET_DEPTH, _CABINET_WIDTH = 0.4, (0.4, 0.7)  # m
_CABINET_TRIES = 40


class Hospital(Generator):
    """Five to nine rooms off hallways, each with a cabinet; some have two doors, and some are twins."""

    areas = (60.0, 150.0)

    def attempt(self, rng: np.random.Generator, area: float, gap: float) -> FloorPlan | None:
        hallway, least = max(_HALLWAY, gap + _HALLWAY_SPARE), gap + _ROOM_SPARE
        rooms = min(max(round(area / rng.uniform(*_AREA_PER_ROOM)), _FEWEST_ROOMS), _MOST_ROOMS)
        depths = (rng.uniform(*_DEPTH_SPREAD, 2) * math.sqrt(_ROOMS_SHARE * area / rooms)).tolist()
        length = area / (depths[0] + depths[1] + hallway) * _GROSS
        floors, doors, cabinets = [_box(0, length, -hallway / 2, hallway / 2)], list[Outline](), list[Cabinet]()
        for side, count, depth in zip((1, -1), rng.permutation([rooms // 2, rooms - rooms // 2]), depths, strict=True):
            row = _row(rng, side, int(count), length, (hallway / 2 + _WALL, depth), hallway, least, gap)
            if row is None:
                return None
            floors, doors, cabinets = floors + row[0], doors + row[1], cabinets + row[2]
        middle = rng.uniform(1.0, length - 1.0)
        openings = [_grown(door) for door in doors]
        # The cabinets are sunk into their walls a little, so that rounding leaves no sliver behind them.
        plan = assemble(floors + openings, [list(cabinet.outline) for cabinet in cabinets])
        return plan._furnished(cabinets, doors, _box(middle - 0.5, middle + 0.5, -0.5, 0.5), None)


def _row(
    rng: np.random.Generator,
    side: int,
    count: int,
    length: float,
    band: tuple[float, float],
    hallway: float,
    least: float,
    gap: float,
) -> tuple[list[Outline], list[Outline], list[Cabinet]] | None:
    """The rooms on one side, perhaps with a second hallway between two of them: floors, doors and cabinets."""
    near, depth = band
    has_wing = length > count * (least + _WALL) + hallway + _WALL and rng.random() < _WING_CHANCE
    spare = length - (count - 1) * _WALL - has_wing * (hallway + _WALL) - count * least
    if spare < 0 or depth < least:
        return None
    shares, places = rng.uniform(0.3, 1, count), rng.random(count).tolist()
    sizes = rng.uniform(gap + _NARROWEST_DOOR, gap + _WIDEST_DOOR, count + 1).tolist()
    seeds = rng.integers(2**32, size=count).tolist()
    for i in range(1, count):
        if rng.random() < _TWIN_CHANCE:
            shares[i], places[i], sizes[i], seeds[i] = shares[i - 1], places[i - 1], sizes[i - 1], seeds[i - 1]
    wing, left = int(rng.integers(1, count)) if has_wing else -1, 0.0
    floors, doors, rooms = [], [], []
    for i, width in enumerate((least + spare * shares / shares.sum()).tolist()):
        if i and rng.random() < (_WING_DOOR_CHANCE if i == wing else _SIDE_DOOR_CHANCE):
            y = near + _DOOR_POST + rng.random() * (depth - 2 * _DOOR_POST - sizes[-1])
            doors.append(_box(left - _WALL, left, side * y, side * (y + sizes[-1])))
        if i == wing:
            floors.append(_box(left, left + hallway, 0, side * (near + depth)))
            left += hallway + _WALL
        x = left + _DOOR_POST + places[i] * (width - 2 * _DOOR_POST - sizes[i])
        doors.append(_box(x, x + sizes[i], side * (near - _WALL), side * near))
        rooms.append(_box(left, left + width, side * near, side * (near + depth)))
        left += width + _WALL
    cabinets = [
        _cabinet(np.random.default_rng(seed), room, doors, gap) for seed, room in zip(seeds, rooms, strict=True)
    ]
    return None if None in cabinets else (floors + rooms, doors, [cabinet for cabinet in cabinets if cabinet])


def _cabinet(rng: np.random.Generator, room: Outline, doors: list[Outline], gap: float) -> Cabinet | None:
    placer = FurniturePlacer(rng, Space(room, [0] * 4), gap, doors)
    for _ in range(_CABINET_TRIES):
        placer.try_against_wall(rng.uniform(*_CABINET_WIDTH), _CABINET_DEPTH)
        if placer.pieces:
            back_left, back_right, right, left = placer.pieces[0]
            return Cabinet((right, left, back_left, back_right))
    return None


def _box(left: float, right: float, one: float, other: float) -> Outline:
    left, right, (bottom, top) = float(left), float(right), sorted((float(one), float(other)))
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def _grown(door: Outline) -> Outline:
    """A doorway that reaches a little into the floor on both sides."""
    (left, bottom), _, (right, top), _ = door
    width, height = right - left, top - bottom
    return block(
        ((left + right) / 2, (bottom + top) / 2, 0.0),
        width + 2 * OVERLAP * (width < height),
        height + 2 * OVERLAP * (height < width),
    )
