"""Which floor cells are in sight: exact shadow casting, row by row, into a bit set.

Above and below the viewer in turn, directions are slopes (across / outwards). The slopes still open are a
sorted list of spans. Each row first closes what the walls up to it hide, and then clears the open spans'
bits. Rows with nothing left to see are skipped, and a wall that is already hidden is dropped.
"""

import math

import numpy as np

from ..core.floor import CELL
from ..core.geometry import Array, squared_distance
from ..core.jit import kernel

_FLAT = 1e15  # the slope of the viewer's own row
_ALL = 0xFFFFFFFFFFFFFFFF


@kernel
def reveal(unseen: Array, corner: Array, walls: Array, x: float, y: float, yaw: float, fov: float, reach: float) -> int:
    """Clear the bits of the cells whose centres are in sight, and count those that were set.

    `unseen` is as `Floor.bits` gives it, and `corner` is the (x, y) of its lower-left corner.
    """
    column, row = (x - corner[0]) / CELL - 0.5, (y - corner[1]) / CELL - 0.5
    rows = min(int(reach / CELL) + 1, len(unseen))
    shadows, links = np.empty((walls.shape[1], 6)), np.empty(2 * walls.shape[1] + rows, np.int32)
    spans = np.empty((walls.shape[1] + 4, 2))
    count = 0
    for side in (1, -1):
        first = math.floor(row) + (side > 0)
        offset = max(side * (first - row), 1e-9)
        _sort_walls(walls, x, y, side, offset, reach, rows, shadows, links)
        open_spans = _field_of_view(spans, side * yaw, fov)
        count += _sweep(unseen, column, first, side, offset, reach / CELL, rows, shadows, links, spans, open_spans)
    return count


@kernel
def _sort_walls(
    walls: Array, x: float, y: float, side: int, offset: float, reach: float, rows: int, shadows: Array, links: Array
) -> None:
    """Describe the shadow of each wall that faces the viewer, and chain them by the row where they start.

    `links` holds each row's first wall, then each wall's next, and then room for the active ones.
    """
    links[:rows] = -1
    for i in range(walls.shape[1]):
        ax, ay, bx, by = walls[0, i] - x, side * (walls[1, i] - y), walls[2, i] - x, side * (walls[3, i] - y)
        if max(ay, by) <= 0 or side * (ax * by - ay * bx) <= 0 or squared_distance(ax, ay, bx, by) > reach**2:
            continue
        if ay > by:
            ax, ay, bx, by = bx, by, ax, ay
        start = max(math.ceil(ay / CELL - offset), 0)
        if start < rows:
            shadows[i, 0] = ax / ay if ay > 0 else math.copysign(2 * _FLAT, ax * by - ay * bx)
            shadows[i, 1], shadows[i, 2], shadows[i, 3] = bx / by, ay / CELL, by / CELL
            shadows[i, 4], shadows[i, 5] = ax / CELL, (bx - ax) / (by - ay + 1e-300)
            links[rows + i], links[start] = links[start], i


@kernel
def _field_of_view(spans: Array, heading: float, fov: float) -> int:
    spans[0, 0], spans[0, 1] = -_FLAT, _FLAT
    count = 1
    for turns in (-1, 0):
        low = max(heading + fov / 2 + turns * math.tau, 0.0)
        high = min(heading - fov / 2 + (turns + 1) * math.tau, math.pi)
        if fov < math.tau and low < high:
            count = _close(spans, count, 1 / math.tan(high), 1 / math.tan(low))
    return count


@kernel
def _close(spans: Array, count: int, low: float, high: float) -> int:
    """Take the slopes from `low` to `high` out of the open spans, and return how many spans there are."""
    first = 0
    while first < count and spans[first, 1] <= low:
        first += 1
    if first == count or spans[first, 0] >= high:
        return count
    if spans[first, 0] < low:
        if spans[first, 1] > high:
            if count == len(spans) or low == high:
                return count
            for i in range(count, first, -1):
                spans[i, 0], spans[i, 1] = spans[i - 1, 0], spans[i - 1, 1]
            spans[first, 1], spans[first + 1, 0] = low, high
            return count + 1
        spans[first, 1] = low
        first += 1
    last = first
    while last < count and spans[last, 1] <= high:
        last += 1
    if last < count:
        spans[last, 0] = max(spans[last, 0], high)
    if last > first:
        for i in range(last, count):
            spans[first + i - last, 0], spans[first + i - last, 1] = spans[i, 0], spans[i, 1]
    return count - (last - first)


@kernel
def _any_open(spans: Array, count: int, low: float, high: float) -> bool:
    for i in range(count):
        if spans[i, 1] > low:
            return spans[i, 0] < high
    return False


@kernel
def _sweep(
    unseen: Array, column: float, first: int, side: int, offset: float, reach: float, rows: int,
    shadows: Array, links: Array, spans: Array, open_spans: int,
) -> int:  # fmt: skip
    base, active, admitted, count = rows + len(shadows), 0, 0, 0
    for k in range(min(rows, len(unseen) - first if side > 0 else first + 1)):
        row, out = first + side * k, offset + k
        if out > reach or open_spans == 0:
            break
        half = math.sqrt(reach * reach - out * out)
        left, right = max(column - half, 0.0), min(column + half, unseen.shape[1] * 64 - 1.0)
        if not _any_set(unseen, row, max(column + spans[0, 0] * out, left), min(column + spans[open_spans - 1, 1] * out, right)):
            continue
        while admitted <= k:
            wall = links[admitted]
            while wall >= 0:
                links[base + active], wall, active = wall, links[rows + wall], active + 1
            admitted += 1
        kept = 0
        for slot in range(active):
            wall = links[base + slot]
            near, far = shadows[wall, 0], shadows[wall, 1]
            if not _any_open(spans, open_spans, min(near, far), max(near, far)):
                continue
            if out < shadows[wall, 3]:
                far = (shadows[wall, 4] + max(out - shadows[wall, 2], 0.0) * shadows[wall, 5]) / out
                links[base + kept], kept = wall, kept + 1
            open_spans = _close(spans, open_spans, min(near, far), max(near, far))
        active = kept
        for i in range(open_spans):
            count += _clear(unseen, row, max(column + spans[i, 0] * out, left), min(column + spans[i, 1] * out, right))
    return count


@kernel
def _mask(word: int, start: int, last: int) -> np.uint64:
    """The bits of a word that lie from column `start` to column `last`."""
    low, high = max(start - 64 * word, 0), max(64 * word + 63 - last, 0)
    return (np.uint64(_ALL) << np.uint64(low)) & (np.uint64(_ALL) >> np.uint64(high))


@kernel
def _any_set(unseen: Array, row: int, left: float, right: float) -> bool:
    found = np.uint64(0)
    if left <= right:
        start, last = math.ceil(left), int(right)
        for word in range(start >> 6, (last >> 6) + 1):
            found |= unseen[row, word] & _mask(word, start, last)
    return bool(found != 0)


@kernel
def _clear(unseen: Array, row: int, left: float, right: float) -> int:
    count = 0
    if left <= right:
        start, last = math.ceil(left), int(right)
        for word in range(start >> 6, (last >> 6) + 1):
            fresh = unseen[row, word] & _mask(word, start, last)
            unseen[row, word] ^= fresh
            while fresh:
                fresh &= fresh - np.uint64(1)
                count += 1
    return count
