"""The `obstacles` generator."""

import numpy as np
from pydantic import Field

from ..core.geometry import Point
from ..core.plan import FloorPlan
from .doorways import assemble
from .furniture import Furnisher, block, placed, round_piece
from .generator import Generator
from .partition import draw_outline

_GROSS = 1.08  # the hall's area for each m² of floor, on average


class Obstacles(Generator):
    """One hall with partitions, bays, shelves, crates and pillars to drive round."""

    areas = (50.0, 150.0)

    density: float | None = Field(None, ge=0, le=3)  # 0 is empty, 1 is crowded; by default drawn

    def attempt(self, rng: np.random.Generator, area: float, gap: float) -> FloorPlan:
        hall = draw_outline(rng, area * _GROSS, 1.8)
        furnisher = Furnisher(rng, hall, gap, [])
        tries = area * (rng.uniform(0.4, 1.0) if self.density is None else self.density)
        turned = rng.random() < 0.6
        for kind, one, other in rng.random((round(tries * 0.25), 3)).tolist():  # the large pieces come first
            thickness = 0.1 + 0.1 * other
            if kind < 0.25:
                furnisher.try_against_wall(thickness, 1.5 + 2.5 * one)
            elif kind < 0.6:
                furnisher.try_piece(block(furnisher.anywhere(turned), 1.8 + 2.2 * one, 0.1 + 0.6 * other**2))
            else:
                bay = _bay(gap + 0.7 + 1.3 * one, 0.9 + 1.1 * other, thickness, two_sides=kind > 0.8)
                furnisher.try_piece(placed(furnisher.anywhere(turned), bay))
        for kind, one, other in rng.random((round(tries * 0.7), 3)).tolist():
            if kind < 0.15:
                furnisher.try_against_wall(0.5 + 1.5 * one, 0.3 + 0.5 * other)
            elif kind < 0.65:
                furnisher.try_piece(block(furnisher.anywhere(turned), 0.3 + 1.0 * one, 0.3 + 0.6 * other))
            else:
                furnisher.try_piece(round_piece(furnisher.anywhere(True), 0.12 + 0.5 * one**2))
        return assemble([hall.corners], furnisher.pieces)


def _bay(width: float, deep: float, thickness: float, two_sides: bool) -> list[Point]:
    """A partition in the shape of an L, or with two sides a U."""
    x, y = width / 2, deep / 2
    right = [(x, y), (x - thickness, y), (x - thickness, thickness - y)] if two_sides else [(x, thickness - y)]
    return [(-x, -y), (x, -y), *right, (thickness - x, thickness - y), (thickness - x, y), (-x, y)]
