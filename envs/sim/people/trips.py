"""Walking from place to place: drawing a place, finding a route there through doors, and following it.

A breadth-first search floods a drawn amount of floor, and the last tile that it comes to is the place. So every place
can be reached, and a trip costs the same in a building of any size.
"""

import math

import numpy as np

from ...geometry import Array, Point
from ...jit import kernel, lean_kernel, unsigned
from ...maps.floor import CELL
from ..noise import uniform
from .walker import LONGEST_ROUTE, Walker
from .walkways import EXITS, SIDES, SPARE, Grid, is_open, spot_of, tile_at

_FLOOD = (400, 4000)  # tiles that a search floods: 16 to 160 m² for people of the usual size
_DETOUR = (200, 800)  # the same, for someone who has been held up
_HALF = 64  # tiles from the middle of the window that is searched to its edge
_WIDTH = 2 * _HALF
_BARRED = 255  # in place of a tile's depth
_PATIENCE = (0.6, 2.0)  # s; as it differs, one of two who meet in a door gives way first
_GROPE = 1.0  # m
_FARTHEST_AIM = 5.0  # m
_STRIDE = 3  # tiles by which the aim moves on while the way to it is open
_REACHED = 0.4  # m from a waypoint
_WAY_ROUND = 1.6  # m of a detour in which no corner is cut, since a short cut would lead back into what it avoids


@kernel
def start_trip(walker: Walker, place: Point, tiles: Array, grid: Grid, in_the_way: Array) -> None:
    """Draw a place, and a route that keeps off the discs `in_the_way`: rows of x, y, vx, vy and radius from here."""
    walker.length = walker.waypoint = 0
    walker.delay, walker.patience = 0.0, _PATIENCE[0] + (_PATIENCE[1] - _PATIENCE[0]) * uniform(walker)
    row, column = _nearest_tile(tiles, grid, place)
    if row < 0:  # pushed into a nook, they feel their way out
        heading = math.tau * uniform(walker)
        walker.aim_x, walker.aim_y = place[0] + _GROPE * math.cos(heading), place[1] + _GROPE * math.sin(heading)
        return
    walker.first_row, walker.first_column = row, column
    depths = np.zeros((_WIDTH, _WIDTH), np.uint8)
    depths[0], depths[-1], depths[:, 0], depths[:, -1] = _BARRED, _BARRED, _BARRED, _BARRED
    tile = grid.cells * CELL
    x, y = place[0] - grid.x - (column + 0.5) * tile, place[1] - grid.y - (row + 0.5) * tile  # from the window's middle
    for disc in in_the_way:
        _bar(depths, tile, x + disc[0], y + disc[1], disc[4] + grid.radius)
    walker.way_round = round(_WAY_ROUND / tile) if len(in_the_way) else 0
    queue = np.empty((_FLOOD[1] + len(SIDES), 2), np.int32)
    least, most = _DETOUR if len(in_the_way) else _FLOOD
    wanted = least + int((most - least) * uniform(walker))
    count = _flood(depths.ravel(), tiles.ravel(), tiles.shape[1], row * tiles.shape[1] + column, queue, wanted)
    # The last tiles are spread all round the flood's edge. If the floor ran out, any but the nearest will do.
    choices = count * 3 // 4 if count < wanted else count // 8
    up, across = divmod(queue[count - 1 - int(choices * uniform(walker)), 0], _WIDTH)
    _backtrack(walker, depths, tiles, up - _HALF, across - _HALF)
    x, y = _way_to(walker, 0, place, tiles, grid)
    walker.aim_x, walker.aim_y = place[0] + x, place[1] + y


@lean_kernel
def _nearest_tile(tiles: Array, grid: Grid, place: Point) -> tuple[int, int]:
    """The nearest open tile that cannot be behind a wall, or (-1, -1)."""
    (row, column), found, least = tile_at(grid, *place), (-1, -1), (2 * grid.radius) ** 2
    span = math.ceil(2 * grid.radius / (grid.cells * CELL))
    for up in range(max(row - span, 0), min(row + span + 1, tiles.shape[0])):
        for across in range(max(column - span, 0), min(column + span + 1, tiles.shape[1])):
            x, y = spot_of(tiles, grid, up, across)
            squared = (x - place[0]) ** 2 + (y - place[1]) ** 2
            if tiles[up, across] & EXITS and squared < least:
                found, least = (up, across), squared
    return found


@lean_kernel
def _bar(depths: Array, tile: float, x: float, y: float, radius: float) -> None:
    """Close the tiles round a point, but for those that lie away from it as seen from the window's middle."""
    x, y, radius = x / tile, y / tile, radius / tile + 0.5
    for up in range(max(math.ceil(y - radius), -_HALF), min(math.floor(y + radius) + 1, _HALF)):
        for across in range(max(math.ceil(x - radius), -_HALF), min(math.floor(x + radius) + 1, _HALF)):
            if (across - x) ** 2 + (up - y) ** 2 < min(radius * radius, x * x + y * y):
                depths[_HALF + up, _HALF + across] = _BARRED


@lean_kernel
def _flood(depths: Array, tiles: Array, columns: int, start: int, queue: Array, wanted: int) -> int:
    """Number tiles by their depth, from 1. A row of `queue` is a tile's flat index in the window and on the floor."""
    queue[0, 0], queue[0, 1], count, head = _HALF * _WIDTH + _HALF, start, 1, 0
    depths[queue[0, 0]] = 1
    while head < count < wanted:
        here, tile = queue[unsigned(head), 0], queue[unsigned(head), 1]
        depth, exits, head = depths[unsigned(here)], tiles[unsigned(tile)], head + 1
        if depth == LONGEST_ROUTE:
            break
        for side in range(len(SIDES)):
            there = here + SIDES[side][0] * _WIDTH + SIDES[side][1]
            is_new = (np.int64(exits) >> side) & (depths[unsigned(there)] == 0)  # a branch would be mispredicted
            depths[unsigned(there)] += is_new * (depth + 1)
            queue[unsigned(count), 0] = there
            queue[unsigned(count), 1] = tile + SIDES[side][0] * columns + SIDES[side][1]
            count += is_new
    return count


@lean_kernel
def _backtrack(walker: Walker, depths: Array, tiles: Array, up: int, across: int) -> None:
    """Of the equally short routes to a tile, write the one that keeps nearest to the straight line."""
    walker.length, last_up, last_across = depths[_HALF + up, _HALF + across], up, across
    for k in range(walker.length - 1, -1, -1):
        walker.route[k, 0], walker.route[k, 1] = up, across
        exits, least, best = tiles[walker.first_row + up, walker.first_column + across], math.inf, (up, across)
        for side in range(len(SIDES)):
            row, column = up + SIDES[side][0], across + SIDES[side][1]
            aside = abs(row * last_across - column * last_up)
            if exits & (1 << side) and depths[_HALF + row, _HALF + column] == k and aside < least:
                least, best = aside, (row, column)
        up, across = best


@lean_kernel
def follow_route(walker: Walker, place: Point, tiles: Array, clearance: Array, grid: Grid, dt: float) -> bool:
    """Aim at the farthest waypoint with an open way to it. False if the route has ended or is lost.

    `dt` is the time until the next call.
    """
    reached, k, last = max(_REACHED, walker.pace * dt), int(walker.waypoint), walker.length - 1
    if last < 0:
        return False
    passable, roomy = grid.radius * 0.75, grid.radius + SPARE
    while not is_open(clearance, grid, place, _way_to(walker, k, place, tiles, grid), passable):  # pushed aside
        k -= 1
        if k < max(walker.waypoint - _FARTHEST_AIM / (grid.cells * CELL), 0):
            return False
    x, y = _way_to(walker, k, place, tiles, grid)
    while k < last and x * x + y * y < _FARTHEST_AIM**2:
        is_near = x * x + y * y < reached * reached
        if k < walker.way_round and not is_near:
            break
        ahead = min(k + (1 if is_near else _STRIDE), last)
        way = _way_to(walker, ahead, place, tiles, grid)
        if not is_open(clearance, grid, place, way, passable if is_near else roomy):
            break
        k, (x, y) = ahead, way
    walker.waypoint, walker.aim_x, walker.aim_y = k, place[0] + x, place[1] + y
    return k < last or x * x + y * y > reached * reached


@lean_kernel
def _way_to(walker: Walker, k: int, place: Point, tiles: Array, grid: Grid) -> Point:
    x, y = spot_of(tiles, grid, walker.first_row + walker.route[k, 0], walker.first_column + walker.route[k, 1])
    return x - place[0], y - place[1]
