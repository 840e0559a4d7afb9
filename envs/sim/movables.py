"""Loose things: square boxes and carts. To a lidar each is four short walls, which follow the nearby ones."""

import math
from typing import Any

import numpy as np

from ..geometry import Array, Points, rectangle
from ..jit import kernel
from ..jit.links import Part, link_to, linked
from .state import Body, solids_of

# The columns of a table of them. The velocity is in the frame of the pose, and the friction is that on the floor.
X, Y, YAW, VX, VY, SPIN, SIDE, MASS, FRICTION = range(9)
COLUMNS, SIDES = 9, 4
BOX_FRICTION, CART_FRICTION = 0.4, 0.03
NO_MOVABLES = np.zeros((0, COLUMNS))

_OUTLINES = np.dtype([("things", link_to("f8", 2))])


def corners_of(things: Array) -> list[Points]:
    return [rectangle((thing[X], thing[Y], thing[YAW]), thing[SIDE], thing[SIDE]) for thing in things]


def outlines_of(things: Array) -> Part | None:
    return Part(_write_outlines, _OUTLINES, things=things) if len(things) else None


@kernel
def _write_outlines(state: Any, body: Body) -> None:
    things, solids = linked(state.things), solids_of(body)
    for i in range(len(things)):
        reach, angle = things[i, SIDE] / math.sqrt(2), things[i, YAW] + math.pi / 4
        dx, dy = reach * math.cos(angle), reach * math.sin(angle)
        for column in range(body.wall_count + SIDES * i, body.wall_count + SIDES * (i + 1)):
            solids[0, column], solids[1, column] = things[i, X] + dx, things[i, Y] + dy
            dx, dy = dy, -dx  # clockwise, so that the floor is on the left
            solids[2, column], solids[3, column] = things[i, X] + dx, things[i, Y] + dy
