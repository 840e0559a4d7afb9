"""The `escape-room` generator."""

import math

import numpy as np

from ...spec.plan import FloorPlan
from .doorways import assemble
from .furniture import OVERLAP, placed
from .generator import Generator
from .partition import between

_SIDES = (3.0, 7.0)  # m
_SKEW = 0.2  # m by which a corner may be off square
_CORRIDOR = 5.0  # m long
_POST = 0.4  # m of wall on each side of the exit, at least
_SKEW_CHANCE = 0.7  # that a room is off square
_ASPECT = (0.7, 1.4)  # of a room whose area is given
_WIDEST_EXIT, _EXIT_SQUEEZE = 1.5, 0.1  # m; and m by which it may be narrower than the least gap
_CRACK_DEPTH, _CRACK_WIDTH = 0.2, (0.02, 0.07)  # m
_CRACK_PLACE, _CRACK_CLEARANCE = (0.1, 0.9), 0.25  # in shares of its wall; and m from the exit, at least


class EscapeRoom(Generator):
    """A roughly rectangular room with small cracks in its walls, and one corridor out."""

    areas = (11.0, 58.0)  # with the corridor

    def attempt(self, rng: np.random.Generator, area: float, gap: float) -> FloorPlan | None:
        width = rng.uniform(gap - _EXIT_SQUEEZE, max(_WIDEST_EXIT, gap))
        if self.area:
            length = math.sqrt(max(area - width * _CORRIDOR, 1) * rng.uniform(*_ASPECT))
            breadth = max(area - width * _CORRIDOR, 1) / length
        else:
            length, breadth = rng.uniform(_SIDES[0] + 2 * _SKEW, _SIDES[1] - 2 * _SKEW, 2)
        square = np.array([[0, 0], [length, 0], [length, breadth], [0, breadth]])
        room = [
            (x, y) for x, y in (square + rng.uniform(-_SKEW, _SKEW, (4, 2)) * (rng.random() < _SKEW_CHANCE)).tolist()
        ]
        floors, way_out = [room], None
        for turn, side in enumerate(rng.permutation(4)):
            a, b = room[side], room[(side + 1) % 4]
            wall, outward = math.dist(a, b), math.atan2(a[0] - b[0], b[1] - a[1])
            if turn == 0:
                if wall < width + 2 * _POST:
                    return None
                way_out = (*between(a, b, rng.uniform(_POST + width / 2, wall - _POST - width / 2) / wall), outward)
                floors.append(_slot(way_out, _CORRIDOR, width))
            for share in rng.uniform(*_CRACK_PLACE, rng.integers(3)):
                place = between(a, b, share)
                if way_out and math.dist(place, way_out[:2]) > width / 2 + _CRACK_CLEARANCE:
                    floors.append(_slot((*place, outward), _CRACK_DEPTH, rng.uniform(*_CRACK_WIDTH)))
        return assemble(floors, [])._furnished([], [], room, way_out)


def _slot(mouth: tuple[float, float, float], length: float, width: float) -> list[tuple[float, float]]:
    return placed(mouth, [(-OVERLAP, -width / 2), (length, -width / 2), (length, width / 2), (-OVERLAP, width / 2)])
