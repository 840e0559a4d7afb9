"""Who is near whom, from a spatial hash, so that the cost of a step is linear in the number of people."""

import math
from typing import TypeAlias

import numpy as np

from ...geometry import Array
from ...jit import kernel, lean_kernel, unsigned

# The reach; where each slot starts in the next two; and people's indices and places, sorted by slot.
SpatialHash: TypeAlias = tuple[float, Array, Array, Array]

_ROW_STRIDE = 37  # slots from one row of squares to the next; a prime, so that rows seldom fall on each other
_LEAST_SLOTS = 128  # over three rows' strides, so that no slot is searched twice


@kernel
def hashed(people: Array, reach: float) -> SpatialHash:
    """People by their square of side `reach`. The table's size follows the crowd's, and not the building's."""
    slots = _LEAST_SLOTS
    while slots < 4 * len(people):
        slots *= 2
    starts, order = np.zeros(slots + 2, np.int32), np.empty(len(people), np.int32)
    places = np.empty((len(people), 2))
    for person in people:
        starts[(_square(person.x, person.y, reach) & (slots - 1)) + 2] += 1
    total = 0
    for slot in range(len(starts)):
        total += starts[slot]
        starts[slot] = total
    for i, person in enumerate(people):
        slot = (_square(person.x, person.y, reach) & (slots - 1)) + 1
        k = starts[slot]
        order[k], places[k, 0], places[k, 1], starts[slot] = i, person.x, person.y, k + 1
    return reach, starts, order, places


@lean_kernel
def _square(x: float, y: float, side: float) -> int:
    return math.floor(y / side) * _ROW_STRIDE + math.floor(x / side)


@lean_kernel
def find_near(people: Array, i: int, table: SpatialHash, found: Array, squares: Array) -> int:
    """Write who is within the table's reach of person i, and their squared distances. Returns how many."""
    reach, starts, order, places = table
    x, y, slots, count = people[i].x, people[i].y, len(starts) - 2, 0
    middle = _square(x, y, reach)
    for row in range(-1, 2):
        left = (middle + row * _ROW_STRIDE - 1) & (slots - 1)
        # A row's three squares follow each other, though they may wrap round the table's end.
        end = starts[left + 3] if left + 3 <= slots else len(people) + starts[left + 3 - slots]
        for step in range(starts[left], end):
            k = unsigned(step if step < len(people) else step - len(people))
            squared = (places[k, 0] - x) ** 2 + (places[k, 1] - y) ** 2
            found[unsigned(count)], squares[unsigned(count)] = order[k], squared
            count += (squared < reach * reach) & (order[k] != i)
    return count


@lean_kernel
def keep_nearest(found: Array, squares: Array, count: int, most: int) -> int:
    """Bring the nearest `most` of those found to the front, in order. Returns how many there are."""
    for k in range(min(count, most)):
        nearest, least = k, squares[k]
        for other in range(k + 1, count):
            nearest, least = (other, squares[other]) if squares[other] < least else (nearest, least)
        found[k], found[nearest], squares[nearest] = found[nearest], found[k], squares[k]
    return min(count, most)
