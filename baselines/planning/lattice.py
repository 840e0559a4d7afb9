"""A coarse graph over the map, for searches that are made many times a second.

Each block of cells has one node, on its roomiest cell. Two neighbours are linked if the robot fits along the
straight line between them, so narrow doors and thin walls survive the coarseness. Space never seen has nodes too.
"""

import math

import numpy as np

from ...envs.core.field import MOVES
from ...envs.core.geometry import Array, Point, Points
from ...envs.core.jit import kernel, unsigned
from ..mapping.canvas import Box, Canvas, Window, widened
from ..mapping.costmap import CostMap, line_clearance

SOLID, FLOOR, UNSEEN = range(3)  # kinds of node
UNIT = 10  # of cost, for a block's length of open floor
FAR = np.int32(1 << 30)  # the cost of a node that cannot be reached
_OPPOSITE = tuple(MOVES.index((-up, -across)) for up, across in MOVES)
_BUCKETS = 256

TurnPrices = tuple[float, float]  # of a radian lost to turning, and of a change of gear


class Lattice(Canvas):
    """A node is a block's flat index. Bit i of its `links` is the way to its neighbour by `MOVES[i]`."""

    def __init__(self, costs: CostMap, cells: int, spare: float) -> None:
        """A block is `cells` a side. The lattice reaches `spare` metres beyond all that is known."""
        super().__init__(cells * costs.grid.frame.size)
        self._costs, self._cells, self._spare = costs, cells, spare + 2 * self.frame.size
        self.add_layer("kind", np.uint8(UNSEEN))
        self.add_layer("links", np.uint8(255))
        self.add_layer("room", np.float32(costs.reach))
        self.add_layer("shift", np.zeros(2, np.float32))  # m from the block's centre to its node
        self.add_layer("left", np.float32(self.frame.size**2))  # m² of possible floor round the node that is not done

    def refresh(self, box: Box, done: str, radius: float) -> None:
        """Catch up with the map in a box. A cell is done where the layer of that name is not 0."""
        costs, grid, size = self._costs, self._costs.grid, self.frame.size
        self.hold(widened(box, self._spare))
        grid.hold(widened(box, 3 * size))
        window = self.window(box)
        offset = (
            round((self.frame.y - grid.frame.y) / grid.frame.size),
            round((self.frame.x - grid.frame.x) / grid.frame.size),
        )
        _place(
            (self["kind"], self["room"], self["shift"], self["left"]),
            (grid["odds"], grid["clearance"], grid[done].view(np.int8)),
            window, offset, self._cells, grid.frame.size, (radius, costs.tight, costs.roomy),
        )  # fmt: skip
        layers = (self["kind"], self["room"], self["shift"], self["links"])
        _link(layers, self.window(box, size), self.frame.plain, grid["clearance"], grid.frame.plain, costs.tight)

    def flat(self, name: str) -> Array:
        layer = self[name]
        return layer.reshape(-1, *layer.shape[2:])

    def node_at(self, point: Point | Array) -> int:
        row, column = self.frame.cell(point)
        return row * self.shape[1] + column

    def places(self, nodes: Array) -> Points:
        return _places(nodes, self["shift"], self.frame.plain)

    def entry(self, point: Point) -> int | None:
        """The nearest node that can be driven to from a point."""
        node = self.node_at(point)
        if self.flat("kind")[node] == FLOOR and self._costs.clearance_along(point, point) > self.frame.size * 0.8:
            return node
        nodes = node + (np.arange(-2, 3)[:, None] * self.shape[1] + np.arange(-2, 3)).ravel()
        nodes = nodes[(self.flat("kind")[nodes] == FLOOR) & (self.flat("links")[nodes] > 0)]
        places = self.places(nodes)
        enough = 0.8 * min(self._costs.clearance_along(point, point), self._costs.tight)
        for i in np.argsort(np.hypot(*(places - point).T)):
            if self._costs.clearance_along(point, (places[i, 0], places[i, 1])) >= enough:
                return int(nodes[i])
        return None


@kernel
def _places(nodes: Array, shift: Array, frame: tuple[float, float, float]) -> Points:
    places = np.empty((len(nodes), 2))
    for i, node in enumerate(nodes):
        row, column = divmod(node, shift.shape[1])
        places[i, 0] = frame[0] + (column + 0.5) * frame[2] + shift[row, column, 0]
        places[i, 1] = frame[1] + (row + 0.5) * frame[2] + shift[row, column, 1]
    return places


@kernel
def _place(
    layers: tuple[Array, ...], fine: tuple[Array, ...], window: Window, offset: tuple[int, int], cells: int,
    size: float, radii: tuple[float, float, float],
) -> None:  # fmt: skip
    (kind, room, shift, left), (odds, clearance, done), (radius, tight, roomy) = layers, fine, radii
    middle = (cells - 1) / 2
    for row in range(window[0], window[1]):
        for column in range(window[2], window[3]):
            bottom, first = unsigned(offset[0] + row * cells), unsigned(offset[1] + column * cells)
            up = across = cells // 2
            if clearance[bottom + unsigned(up), first + unsigned(across)] < roomy:
                best = -1.0
                for v in range(cells):
                    for u in range(cells):
                        y, x = bottom + unsigned(v), first + unsigned(u)
                        score = min(clearance[y, x], roomy) - 1e-3 * (abs(v - middle) + abs(u - middle))
                        score += 0.04 * (odds[y, x] < 0 and clearance[y, x] >= tight)  # this side of a wall
                        if score > best:
                            best, up, across = score, v, u
            y, x = bottom + unsigned(up), first + unsigned(across)
            room[row, column], count, span = clearance[y, x], 0, (clearance[y, x] / size) ** 2
            kind[row, column] = SOLID if clearance[y, x] < tight else FLOOR if odds[y, x] else UNSEEN
            shift[row, column, 0], shift[row, column, 1] = (across - middle) * size, (up - middle) * size
            for v in range(cells):
                for u in range(cells):
                    y, x = bottom + unsigned(v), first + unsigned(u)
                    count += (
                        (done[y, x] == 0) & (clearance[y, x] > radius) & ((v - up) ** 2 + (u - across) ** 2 <= span)
                    )
            left[row, column] = count * size * size


@kernel
def _link(
    layers: tuple[Array, ...], window: Window, frame: tuple[float, float, float], clearance: Array,
    fine: tuple[float, float, float], tight: float,
) -> None:  # fmt: skip
    (kind, room, shift, links), size = layers, frame[2]
    for row in range(window[0], window[1]):
        for column in range(window[2], window[3]):
            x, y = frame[0] + (column + 0.5) * size, frame[1] + (row + 0.5) * size
            for move in (0, 1, 4, 5):  # the other four are these, from the neighbours
                v, u = row + MOVES[move][0], column + MOVES[move][1]
                is_open = kind[row, column] != SOLID and kind[v, u] != SOLID
                if is_open:
                    ax, ay = x + shift[row, column, 0], y + shift[row, column, 1]
                    bx, by = x + MOVES[move][1] * size + shift[v, u, 0], y + MOVES[move][0] * size + shift[v, u, 1]
                    least = min(room[row, column], room[v, u])
                    if least * least - ((bx - ax) ** 2 + (by - ay) ** 2) / 4 < tight * tight:
                        is_open = line_clearance(clearance, fine, ax, ay, bx, by) >= tight
                links[row, column] = links[row, column] & ~(1 << move) | is_open << move
                links[v, u] = links[v, u] & ~(1 << _OPPOSITE[move]) | is_open << _OPPOSITE[move]


@kernel
def spread_from(
    start: int,
    links: Array,
    tolls: Array,
    columns: int,
    turning: tuple[float, TurnPrices, int],
    costs: Array,
    came_by: Array,
    ends: Array,
) -> None:
    """Dijkstra with Dial's buckets: fill in each node's cost and the move that reaches it, up to `ends` if any.

    A node's toll is 2 on open floor and 0 where no path may go. `turning` is the heading at the start, the prices
    of turning, and the cost at which a path's direction is judged.
    """
    heading, prices, ring = turning
    costs[:] = FAR
    heads, queue = np.full(_BUCKETS, -1, np.int32), np.empty((4 * len(links) + 8, 2), np.int32)
    costs[start], heads[0], queue[0, 0], queue[0, 1], count, waiting, level = 0, 0, start, -1, 1, 1, 0
    while waiting:
        entry = heads[unsigned(level % _BUCKETS)]
        if entry < 0:
            level, farthest = level + 1, 0
            for end in ends:
                farthest = max(farthest, costs[end])
            if len(ends) and farthest < level * UNIT:
                return
            continue
        here, heads[unsigned(level % _BUCKETS)], waiting = queue[entry, 0], queue[entry, 1], waiting - 1
        so_far, ways = costs[unsigned(here)], links[unsigned(here)]
        if so_far < level * UNIT:
            continue
        for move in range(8):
            there = unsigned(here + MOVES[move][0] * columns + MOVES[move][1])
            total = so_far + (5 if move < 4 else 7) * tolls[there]
            if total < costs[there] and ways >> move & 1 and total > so_far:
                if so_far < ring <= total:
                    total += turn_cost(direction(start, int(there), columns) - heading, prices)
                    if total >= costs[there]:
                        continue
                bucket = total // UNIT
                if bucket != costs[there] // UNIT and count < len(queue):
                    queue[count, 0], queue[count, 1], heads[bucket % _BUCKETS] = there, heads[bucket % _BUCKETS], count
                    count, waiting = count + 1, waiting + 1
                costs[there], came_by[there] = total, move


@kernel
def turn_cost(angle: float, prices: TurnPrices) -> int:
    """A robot that turns while it drives loses θ − sin θ of the turn's time. It may change gear instead."""
    angle = abs((angle + math.pi) % math.tau - math.pi)
    cost = min(prices[0] * (angle - math.sin(angle)), prices[1] + prices[0] * (math.pi - angle - math.sin(angle)))
    return min(int(cost), UNIT * (_BUCKETS - 32))


@kernel
def direction(node: int, other: int, columns: int) -> float:
    return math.atan2(other // columns - node // columns, other % columns - node % columns)


@kernel
def way_back(end: int, costs: Array, came_by: Array, columns: int) -> Array:
    """The nodes from one that was reached back to the start."""
    way, count = np.empty(costs[end] // UNIT + 1, np.int64), 1
    way[0] = end
    while costs[end]:
        end -= MOVES[came_by[end]][0] * columns + MOVES[came_by[end]][1]
        way[count], count = end, count + 1
    return way[:count]
