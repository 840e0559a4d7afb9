"""Polite people: discs that walk in straight stretches, stop for the robot, and after a while go another way.

To the lidar, the sonars and Box2D a person is a ring of short walls, within a millimetre of the circle.
"""

import math

import numpy as np

from ..core.floor import CELL, Floor
from ..core.geometry import Array, Point, box_distance, regular_polygon
from ..core.jit import kernel
from .crowd.person import PERSON
from .crowd.touches import find_touches, note_intrusion
from .noise import uniform
from .state import Body

RADIUS = 0.2  # m
SIDES = 32
POLITE_PERSON = np.dtype(
    [
        *((name, "f8") for name in ("heading", "speed", "stretch", "patience")),
        ("random", "u8"),
        *((name, PERSON[name]) for name in PERSON.names or ()),  # last, or numba would take this for a kind of PERSON
    ],
    align=True,
)

_SPEEDS = (0.4, 0.6)  # m/s
_PATIENCE = (1.0, 3.0)  # s that someone waits for the robot
_COURTESY = 0.3  # m from the robot's body at which someone stops, plus what it drives in `_NOTICE`
_NOTICE = 0.3  # s
_WALL_ROOM = RADIUS + CELL  # the clearance of a cell that someone may stand on
_LONGEST = 6.0  # m of one stretch
_START_ROOM = 0.8  # m between someone and the robot's body at the start
_START_SPACING = 3 * RADIUS  # m between two people's centres at the start
_START_TRIES = 50  # for each person
_HEADING_TRIES = 8
_SHORTEST_SHARE, _RANDOM_SHARE = 0.3, 0.7  # of `_LONGEST`: what someone means to walk at least, and at most more
_OUT_OF_MIND = 1  # m beyond where someone would stop for the robot, from which the exact gap is not worked out
_RING = regular_polygon((0.0, 0.0), RADIUS, SIDES)[::-1].copy()


def draw_people(rng: np.random.Generator, floor: Floor, region: int, count: int, robot: Point) -> Array:
    """Up to `count` people in a region, as many as fit."""
    people, cells = np.zeros(count, POLITE_PERSON), floor.roomy_cells(region, _WALL_ROOM)
    places: list[Point] = []
    for pick in rng.integers(len(cells), size=_START_TRIES * count) if len(cells) else ():
        place = floor.frame.centre(divmod(int(cells[pick]), floor.regions.shape[1]))
        is_clear = math.dist(place, robot) > floor.radius + RADIUS + _START_ROOM
        if is_clear and all(math.dist(place, other) > _START_SPACING for other in places):
            person = people[len(places)]
            person["x"], person["y"] = place
            person["radius"], person["present"] = RADIUS, True
            person["speed"], person["random"] = rng.uniform(*_SPEEDS), rng.integers(2**63)
            places.append(place)
            if len(places) == count:
                break
    return people[: len(places)]


@kernel
def walk(people: Array, bodies: Array, clearance: Array, corner: Point, solids: Array) -> None:
    """Move everyone by one step, after the robot has taken its own."""
    body = bodies[0]
    for person in people:
        person.vx, person.vy, person.age = 0.0, 0.0, person.age + body.dt
    at_fault = find_touches(body, people)[1]
    body.at_fault += min(at_fault, body.collisions - body.earlier_collisions)
    keep_off = _COURTESY + _NOTICE * math.sqrt(body.forward**2 + body.left**2)
    for i in range(len(people)):
        person = people[i]
        if person.stretch <= 0:
            _choose_way(people, i, body, clearance, corner, keep_off)
        step = min(person.speed * body.dt, person.stretch)
        x, y = person.x + step * math.cos(person.heading), person.y + step * math.sin(person.heading)
        if _is_too_near_robot(body, person.x, person.y, x, y, keep_off):
            person.patience -= body.dt
            if person.patience <= 0:
                person.stretch = 0.0
        elif _is_too_near_others(people, i, x, y) or not _has_room(clearance, corner, x, y):
            person.stretch = 0.0
        else:
            person.vx, person.vy = (x - person.x) / body.dt, (y - person.y) / body.dt
            person.x, person.y, person.stretch = x, y, person.stretch - step
        body.clearance = min(body.clearance, _gap(body, person.x, person.y))
    note_intrusion(body, people)
    write_outlines(people, solids)


@kernel
def write_outlines(people: Array, solids: Array) -> None:
    """Write everyone's ring into the last columns of `solids`."""
    first = solids.shape[1] - SIDES * len(people)
    for i in range(len(people)):
        for side in range(SIDES):
            column = first + SIDES * i + side
            solids[0, column], solids[1, column] = people[i].x + _RING[side - 1, 0], people[i].y + _RING[side - 1, 1]
            solids[2, column], solids[3, column] = people[i].x + _RING[side, 0], people[i].y + _RING[side, 1]


@kernel
def _gap(body: Body, x: float, y: float) -> float:
    cos, sin, dx, dy = math.cos(body.yaw), math.sin(body.yaw), x - body.x, y - body.y
    return (
        box_distance(cos * dx + sin * dy, cos * dy - sin * dx, body.half_length, body.half_width)
        - body.rounding
        - RADIUS
    )


@kernel
def _is_too_near_robot(body: Body, from_x: float, from_y: float, x: float, y: float, keep_off: float) -> bool:
    if (x - body.x) ** 2 + (y - body.y) ** 2 > (body.outer_radius + RADIUS + keep_off + _OUT_OF_MIND) ** 2:
        return False
    nearest = min(_gap(body, x, y), _gap(body, (from_x + x) / 2, (from_y + y) / 2))
    return nearest < min(keep_off, _gap(body, from_x, from_y))


@kernel
def _is_too_near_others(people: Array, i: int, x: float, y: float) -> bool:
    for k in range(len(people)):
        if k != i and (people[k].x - x) ** 2 + (people[k].y - y) ** 2 < (2 * RADIUS) ** 2:
            return True
    return False


@kernel
def _has_room(clearance: Array, corner: Point, x: float, y: float) -> bool:
    row, column = math.floor((y - corner[1]) / CELL), math.floor((x - corner[0]) / CELL)
    return 0 <= row < clearance.shape[0] and 0 <= column < clearance.shape[1] and clearance[row, column] >= _WALL_ROOM


@kernel
def _choose_way(people: Array, i: int, body: Body, clearance: Array, corner: Point, keep_off: float) -> None:
    """The longest of a few random ways, which is how people come to use corridors and doors."""
    person = people[i]
    person.stretch = 0.0
    for _ in range(_HEADING_TRIES):
        heading, wanted = math.tau * uniform(person), _LONGEST * (_SHORTEST_SHARE + _RANDOM_SHARE * uniform(person))
        dx, dy, free = CELL * math.cos(heading), CELL * math.sin(heading), 0
        if _is_too_near_robot(body, person.x, person.y, person.x + dx, person.y + dy, keep_off + CELL):
            continue
        while free * CELL < wanted and _has_room(
            clearance, corner, person.x + (free + 1) * dx, person.y + (free + 1) * dy
        ):
            free += 1
        if free * CELL > person.stretch:
            person.heading, person.stretch = heading, free * CELL
    person.patience = _PATIENCE[0] + (_PATIENCE[1] - _PATIENCE[0]) * uniform(person)
