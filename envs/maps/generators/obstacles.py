"""The `obstacles` generator."""

import numpy as np
from pydantic import Field

from ...geometry import Point
from ...spec.plan import FloorPlan
from .doorways import assemble
from .furniture import FurniturePlacer, block, placed, round_piece
from .generator import Generator
from .partition import draw_outline

_GROSS = 1.08  # the hall's area for each m² of floor, on average
_LONGEST_ASPECT = 1.8  # of the hall
_DENSITY = (0.4, 1.0)  # drawn evenly
_TURNED_CHANCE = 0.6  # that a hall's pieces stand at any angle
_LARGE_TRIES, _SMALL_TRIES = 0.25, 0.7  # pieces tried for each m² of a crowded hall


class Obstacles(Generator):
    """One hall with partitions, bays, shelves, crates and pillars to drive round."""

    areas = (50.0, 150.0)

    density: float | None = Field(None, ge=0, le=3)  # 0 is empty, 1 is crowded; by default drawn

    def attempt(self, rng: np.random.Generator, area: float, gap: float) -> FloorPlan:
        hall = draw_outline(rng, area * _GROSS, _LONGEST_ASPECT)
        placer = FurniturePlacer(rng, hall, gap, [])
        tries = area * (rng.uniform(*_DENSITY) if self.density is None else self.density)
        turned = rng.random() < _TURNED_CHANCE
        # Three draws from 0 to 1 give each piece its kind and its two sizes, in metres. The large pieces come first.
        for kind, one, other in rng.random((round(tries * _LARGE_TRIES), 3)).tolist():
            thickness = 0.1 + 0.1 * other
            if kind < 0.25:  # a partition that juts from a wall
                placer.try_against_wall(thickness, 1.5 + 2.5 * one)
            elif kind < 0.6:  # a free-standing partition or shelf
                placer.try_piece(block(placer.anywhere(turned), 1.8 + 2.2 * one, 0.1 + 0.6 * other**2))
            else:
                bay = _bay(gap + 0.7 + 1.3 * one, 0.9 + 1.1 * other, thickness, two_sides=kind > 0.8)
                placer.try_piece(placed(placer.anywhere(turned), bay))
        for kind, one, other in rng.random((round(tries * _SMALL_TRIES), 3)).tolist():
            if kind < 0.15:  # a shelf on a wall
                placer.try_against_wall(0.5 + 1.5 * one, 0.3 + 0.5 * other)
            elif kind < 0.65:  # a crate
                placer.try_piece(block(placer.anywhere(turned), 0.3 + 1.0 * one, 0.3 + 0.6 * other))
            else:
                placer.try_piece(round_piece(placer.anywhere(True), 0.12 + 0.5 * one**2))
        return assemble([hall.corners], placer.pieces)


def _bay(width: float, depth: float, thickness: float, two_sides: bool) -> list[Point]:
    """A partition in the shape of an L, or with two sides a U."""
    x, y = width / 2, depth / 2
    right = [(x, y), (x - thickness, y), (x - thickness, thickness - y)] if two_sides else [(x, thickness - y)]
    return [(-x, -y), (x, -y), *right, (thickness - x, thickness - y), (thickness - x, y), (-x, y)]
