"""People as true discs to the lidar and the sonars, and the observation `people`."""

import math
from typing import Any

import numpy as np

from ...geometry import Array, Pose, crosses, wrap
from ...geometry.rays import ANGLE_SLACK, rough_angle
from ...jit import kernel, lean_kernel, unsigned
from ...jit.links import Part, link_to, linked
from ..state import Body, walls_of
from .person import PERSON

SIGHTING = 5  # numbers for each person in the observation: x, y, vx, vy, and 1
FASTEST = 20.0  # m/s to which an observed velocity is clipped

_LEAST_SPACING = 1e-9  # rad between beams
_SENSOR = np.dtype([("start", "i8"), ("stop", "i8"), ("people", link_to(PERSON))])


@lean_kernel
def cast_on_people(
    people: Array, ago: float, origin: Pose, fan: Array, start: int, stop: int, first: float, spacing: float,
    ranges: Array,
) -> None:  # fmt: skip
    """End the beams from `start` to `stop` at people, where they were `ago` seconds before the step's end.

    `fan` is in the frame of `origin`, and its beam `start` has the angle `first` there. A lidar that is inside
    someone does not see them.
    """
    cos, sin = math.cos(origin[2]), math.sin(origin[2])
    density = 1 / (spacing if abs(spacing) > _LEAST_SPACING else _LEAST_SPACING)
    last = first + (stop - 1 - start) * spacing
    least, most = min(first, last), max(first, last)
    for i in range(len(people)):
        person = people[i]
        dx, dy = person.x - ago * person.vx - origin[0], person.y - ago * person.vy - origin[1]
        tangent_squared = dx * dx + dy * dy - person.radius**2
        if not person.present or tangent_squared <= 0:
            continue
        x, y = cos * dx + sin * dy, cos * dy - sin * dx
        half = min(person.radius / math.sqrt(tangent_squared), math.pi / 2) + ANGLE_SLACK  # at least half its width
        bearing = rough_angle(y, x)
        bearing += math.tau * np.floor((most - bearing + half) * (1 / math.tau))
        while bearing + half >= least:
            one, other = (bearing - half - first) * density, (bearing + half - first) * density
            low, high = max(math.ceil(min(one, other)), 0), min(math.floor(max(one, other)) + 1, stop - start)
            for beam in range(unsigned(start + low), unsigned(start + max(high, low))):
                ranges[beam] = min(ranges[beam], _hit(x * fan[0, beam] + y * fan[1, beam], tangent_squared))
            bearing -= math.tau


@lean_kernel
def _hit(along: float, tangent_squared: float) -> float:
    """The range to a disc whose centre is so far `along` the ray, and whose tangents have that squared length."""
    half_chord_squared = along * along - tangent_squared
    hit = along - math.sqrt(max(half_chord_squared, 0.0))
    return hit if (half_chord_squared >= 0) & (along > 0) else math.inf


@lean_kernel
def nearest_person_in_cone(body: Body, people: Array, axis: float, half: float) -> float:
    nearest = math.inf
    for i in range(len(people)):
        person = people[i]
        dx, dy = person.x - body.x, person.y - body.y
        squared = dx * dx + dy * dy
        if person.present and person.radius**2 < squared < (nearest + person.radius) ** 2:
            outside = max(abs(wrap(math.atan2(dy, dx) - axis)) - half, 0.0)  # rad from the cone to their centre
            nearest = min(nearest, _hit(math.sqrt(squared) * math.cos(outside), squared - person.radius**2))
    return nearest


def people_sensor(people: Array, place: slice) -> Part:
    """For the observation `people`, which has that place among the readings."""
    return Part(_list_people, _SENSOR, people=people, start=place.start, stop=place.stop)


@kernel
def _list_people(sensor: Any, body: Body) -> None:
    """The nearest in the lidar's range and field of view that no wall hides."""
    people, walls, out = linked(sensor.people), walls_of(body), linked(body.readings)
    cos, sin = math.cos(body.yaw), math.sin(body.yaw)
    distances = np.full(len(people), math.inf)
    for i in range(len(people)):
        distance = math.sqrt((people[i].x - body.x) ** 2 + (people[i].y - body.y) ** 2)
        if people[i].present and distance < body.range_max:
            distances[i] = distance
    place, end = sensor.start, sensor.stop
    out[place:end] = 0.0
    while place < end and len(people):
        nearest = distances.argmin()
        if distances[nearest] == math.inf:
            break
        distances[nearest], person = math.inf, people[nearest]
        dx, dy = person.x - body.x, person.y - body.y
        is_in_view = abs(wrap(math.atan2(dy, dx) - body.yaw - body.mount_yaw)) <= body.field_of_view / 2
        if is_in_view and not _is_hidden(body, walls, dx, dy):
            out[place], out[place + 1] = cos * dx + sin * dy, cos * dy - sin * dx
            out[place + 2] = min(max(cos * person.vx + sin * person.vy, -FASTEST), FASTEST)
            out[place + 3] = min(max(cos * person.vy - sin * person.vx, -FASTEST), FASTEST)
            out[place + 4] = 1.0
            place += SIGHTING


@lean_kernel
def _is_hidden(body: Body, walls: Array, dx: float, dy: float) -> bool:
    for i in range(walls.shape[1]):
        if crosses(dx, dy, walls[0, i] - body.x, walls[1, i] - body.y, walls[2, i] - body.x, walls[3, i] - body.y):
            return True
    return False
