"""Who is near whom, from a spatial hash, so that the cost of a step is linear in the number of people."""

import math

import numpy as np

from ...core.geometry import Array
from ...core.jit import kernel, lean_kernel

_NOBODY = -1


@kernel
def hashed(people: Array, reach: float) -> tuple[Array, Array]:
    """Linked lists of the people in squares of side `reach`: each square's first, and each person's next.

    The grid wraps round, so that its size follows the crowd's and not the building's.
    """
    side = 4
    while side * side < 4 * len(people):
        side *= 2
    firsts, nexts = np.full((side, side), _NOBODY, np.int32), np.empty(len(people), np.int32)
    for i in range(len(people)):
        square = math.floor(people[i].y / reach) & (side - 1), math.floor(people[i].x / reach) & (side - 1)
        nexts[i], firsts[square] = firsts[square], i
    return firsts, nexts


@lean_kernel
def find_near(people: Array, i: int, firsts: Array, nexts: Array, reach: float, found: Array, squares: Array) -> int:
    """Write who is within reach of person i, nearest first, and their squared distances. Returns how many."""
    x, y, mask, count = people[i].x, people[i].y, len(firsts) - 1, 0
    row, column = math.floor(y / reach), math.floor(x / reach)
    for up in range(row - 1, row + 2):
        for across in range(column - 1, column + 2):
            other = firsts[up & mask, across & mask]
            while other != _NOBODY:
                squared = (people[other].x - x) ** 2 + (people[other].y - y) ** 2
                if squared < reach * reach and other != i:
                    k, count = count, count + 1
                    while k and squares[k - 1] > squared:
                        found[k], squares[k], k = found[k - 1], squares[k - 1], k - 1
                    found[k], squares[k] = other, squared
                other = nexts[other]
    return count
