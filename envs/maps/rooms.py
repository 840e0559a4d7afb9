"""The `rooms` generator."""

import math

import numpy as np
from pydantic import Field

from ..core.plan import FloorPlan
from .doorways import Doorway, assemble, choose_walls, cut_door
from .furniture import Furnisher, Outline, block, round_piece
from .generator import Generator
from .partition import OUTER, Space, divide, draw_outline, shared_walls

_GROSS = 1.19  # the outline's area for each m² of floor, on average


class Rooms(Generator):
    """Offices and flats: rooms off corridors, with doors, loops, slanted walls and furniture."""

    areas = (80.0, 300.0)

    furniture: float | None = Field(None, ge=0, le=3)  # 0 is bare, 1 is full; by default drawn
    room_area: float | None = Field(None, ge=8, le=500)  # m² of a typical room; by default drawn

    def attempt(self, rng: np.random.Generator, area: float, gap: float) -> FloorPlan | None:
        thickness = rng.uniform(0.1, 0.25)
        post = thickness + 0.1
        room_area = self.room_area or min(rng.uniform(12, 30), area / 4)
        corridor = gap + thickness + rng.uniform(0.5, 1.3) if rng.random() < 0.8 else 0.0
        outline = draw_outline(rng, area * _GROSS, 2.4)
        spaces = divide(rng, outline, room_area, gap + 1.7, corridor, float(rng.choice((0.0, 0.15, 0.35))))
        spaces = _without_some_corners(rng, spaces, outline.area / 5)
        walls = choose_walls(rng, spaces, shared_walls(spaces, gap + 2 * post), rng.uniform(0.1, 0.4))
        if walls is None:
            return None
        doors: list[list[Doorway]] = [[] for _ in spaces]
        floors = []
        for wall in walls:
            is_open = (spaces[wall.one].is_corridor and spaces[wall.other].is_corridor) or rng.random() < 0.1
            door = cut_door(rng, wall, gap + (2.0 if is_open else rng.uniform(0.05, 0.5)), post)
            if not door.leads_through(spaces, gap, thickness):
                return None
            doors[wall.one].append(door)
            doors[wall.other].append(door)
            floors.append(door.opening(thickness))
        fullness = rng.uniform(0.3, 1.0) if self.furniture is None else self.furniture
        pieces = []
        for space, its_doors in zip(spaces, doors, strict=True):
            room = space.inset(thickness / 2)
            floors.append(room.corners)
            if not room.is_corridor:
                pieces += _furnish(rng, room, gap, [door.opening(thickness) for door in its_doors], fullness)
        return assemble(floors, pieces)


def _without_some_corners(rng: np.random.Generator, spaces: list[Space], most: float) -> list[Space]:
    """Leave out corner rooms, up to that area, for wings and recesses."""
    kept = []
    for space in spaces:
        in_corner = space.cuts.count(OUTER) >= 2 and not space.is_corridor
        if in_corner and space.area < most and rng.random() < 0.3:
            most -= space.area
        else:
            kept.append(space)
    return kept


def _furnish(rng: np.random.Generator, room: Space, gap: float, doors: list[Outline], fullness: float) -> list[Outline]:
    furnisher = Furnisher(rng, room, gap, doors)
    for kind, one, other in rng.random((math.ceil(fullness * room.area * 0.8), 3)).tolist():
        if kind < 0.5:  # a shelf, a desk, a bed
            furnisher.try_against_wall(0.6 + 1.4 * one, 0.35 + 0.6 * other**2)
        elif kind < 0.8:  # a table
            furnisher.try_piece(block(furnisher.anywhere(kind < 0.58), 0.7 + 1.1 * one, 0.5 + 0.5 * other))
        else:  # a pillar, a bin, a round table
            furnisher.try_piece(round_piece(furnisher.anywhere(True), 0.12 + 0.45 * one**2))
    return furnisher.pieces
