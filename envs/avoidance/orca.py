"""Optimal reciprocal collision avoidance: ORCA (van den Berg, Guy, Lin and Manocha 2011).

Each neighbour and each wall leaves a half-plane of velocities that are safe for a time horizon. A linear program finds
the velocity in all of them that is nearest to the preferred one. A half-plane is a row (nx, ny, least) of `planes`,
and holds the velocities with n · v ≥ least. Places are relative to the walker.
"""

import math

import numpy as np

from ..geometry import Array, Point
from ..jit import kernel, lean_kernel

HalfPlane = tuple[float, float, float]

RECIPROCAL = 0.5  # the share of the avoiding that falls to each of two walkers who see each other
_PARALLEL = 1e-9  # the sine of the angle below which two lines do not meet
_ROUNDING = 1e-9  # m/s


@kernel
def orca_velocity(
    velocity: Point,
    preferred: Point,
    radius: float,
    max_speed: float,
    neighbours: Array,
    walls: Array,
    horizon: float,
    wall_horizon: float,
    dt: float,
    share: float = RECIPROCAL,
) -> Point:
    """The next velocity of a disc at the origin, which does `share` of the avoiding of its neighbours.

    `neighbours` is (n, 5): x, y, vx, vy and radius. `walls` is (m, 4), with the floor on their left; one of no length
    is a point. The horizons are in seconds.
    """
    if neighbours.shape[1] != 5 or walls.shape[1] != 4:
        raise ValueError("neighbours should have shape (n, 5), and walls (m, 4)")
    planes, count = np.empty((2 * (len(walls) + len(neighbours)), 3)), 0
    distances = np.empty(len(walls))
    for i in range(len(walls)):
        x, y = nearest_point(walls[i, 0], walls[i, 1], walls[i, 2], walls[i, 3])
        distances[i] = math.sqrt(x * x + y * y)
    for i in np.argsort(distances, kind="mergesort"):
        if distances[i] < radius + wall_horizon * max_speed:
            wall = walls[i, 0], walls[i, 1], walls[i, 2], walls[i, 3]
            count = add_wall(planes, count, wall, velocity, radius, wall_horizon)
    for i in range(len(neighbours)):
        x, y, vx, vy, other_radius = neighbours[i]
        plane = neighbour_plane((x, y), (vx, vy), velocity, radius + other_radius, share, horizon, dt)
        put_plane(planes, count + i, plane)
    return best_velocity(planes, count, count + len(neighbours), preferred, max_speed)


@lean_kernel
def nearest_point(ax: float, ay: float, bx: float, by: float) -> Point:
    """The point of the segment ab that is nearest to the origin."""
    dx, dy = bx - ax, by - ay
    t = min(max(-(ax * dx + ay * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
    return ax + t * dx, ay + t * dy


@lean_kernel
def put_plane(planes: Array, row: int, plane: HalfPlane) -> None:
    planes[row, 0], planes[row, 1], planes[row, 2] = plane


@lean_kernel
def neighbour_plane(
    place: Point, its_velocity: Point, velocity: Point, radii: float, share: float, horizon: float, dt: float
) -> HalfPlane:
    """The tangent to the velocity obstacle that is nearest to the relative velocity, moved by the other's share."""
    (x, y), vx, vy = place, velocity[0] - its_velocity[0], velocity[1] - its_velocity[1]
    overlaps = x * x + y * y <= radii * radii
    rate = 1 / (dt if overlaps else horizon)
    wx, wy = vx - x * rate, vy - y * rate  # from the centre of the disc that cuts off the cone
    squared, towards = wx * wx + wy * wy, wx * x + wy * y
    if overlaps or (towards < 0 and towards * towards > radii * radii * squared):
        length = math.sqrt(squared)
        nx, ny = (wx / length, wy / length) if length > 0 else (1.0, 0.0)
        change = radii * rate - length
    else:
        nx, ny = _leg_normal(x, y, radii, 1.0 if x * wy - y * wx > 0 else -1.0)
        change = -(nx * vx + ny * vy)
    return nx, ny, nx * velocity[0] + ny * velocity[1] + share * change


@lean_kernel
def _leg_normal(x: float, y: float, radius: float, side: float) -> Point:
    """The outward normal of the left (1) or right (-1) tangent from the origin to a disc."""
    squared = x * x + y * y
    leg, inverse = side * math.sqrt(max(squared - radius * radius, 0.0)), 1 / squared
    return (-x * radius - y * leg) * inverse, (x * leg - y * radius) * inverse


@lean_kernel
def add_wall(
    planes: Array, count: int, wall: tuple[float, float, float, float], velocity: Point, radius: float, horizon: float
) -> int:
    """Add a wall's half-plane to the first `count`, unless they keep off it already, and return how many there are.

    Add the nearest walls first.
    """
    ax, ay, bx, by = wall
    if ax * by - ay * bx < 0:  # its back
        return count
    for i in range(count):
        nx, ny = planes[i, 0], planes[i, 1]
        if max(nx * ax + ny * ay, nx * bx + ny * by) + radius <= (planes[i, 2] + _ROUNDING) * horizon:
            return count
    x, y = nearest_point(ax, ay, bx, by)
    distance = math.sqrt(x * x + y * y)
    if distance == 0:
        return count
    nx, ny = -x / distance, -y / distance
    if distance <= radius:
        put_plane(planes, count, (nx, ny, 0.0))
        return count + 1
    # The velocity obstacle is convex, so its nearest tangent is the one that leaves the velocity most room.
    # That is a leg, the flat of the wall, or a tangent to the disc round one of its ends.
    vx, vy = velocity[0] * horizon, velocity[1] * horizon
    best = _roomier((nx, ny, -math.inf), (nx, ny), wall, vx, vy, radius)
    length = math.sqrt((bx - ax) ** 2 + (by - ay) ** 2)
    if length > 0:
        best = _roomier(best, ((ay - by) / length, (bx - ax) / length), wall, vx, vy, radius)
    for x, y in ((ax, ay), (bx, by)):
        best = _roomier(best, _leg_normal(x, y, radius, 1.0), wall, vx, vy, radius)
        best = _roomier(best, _leg_normal(x, y, radius, -1.0), wall, vx, vy, radius)
        length = math.sqrt((vx - x) ** 2 + (vy - y) ** 2)
        if length > 0:
            best = _roomier(best, ((vx - x) / length, (vy - y) / length), wall, vx, vy, radius)
    nx, ny, room = best
    put_plane(planes, count, (nx, ny, min(nx * vx + ny * vy - room, 0.0) / horizon))
    return count + 1


@lean_kernel
def _roomier(
    best: HalfPlane, normal: Point, wall: tuple[float, float, float, float], x: float, y: float, radius: float
) -> HalfPlane:
    """Of two tangents to a widened wall, as their normal and the room that they leave (x, y), the one with more."""
    nx, ny = normal
    support = max(nx * wall[0] + ny * wall[1], nx * wall[2] + ny * wall[3]) + radius
    room = nx * x + ny * y - support
    return (nx, ny, room) if support <= _ROUNDING and room > best[2] else best


@lean_kernel
def best_velocity(planes: Array, firm: int, count: int, preferred: Point, max_speed: float) -> Point:
    """The velocity nearest to `preferred` in the first `count` half-planes. `planes` needs as many rows to spare.

    If there is none, it is the one in the first `firm` that is least far outside any other (section 5.3).
    """
    vx, vy, failed = _linear_program(planes, 0, count, preferred, False, max_speed)
    worst = 0.0
    for i in range(failed, count):
        nx, ny, least = planes[i, 0], planes[i, 1], planes[i, 2]
        if least - nx * vx - ny * vy <= worst:
            continue
        end = count
        for k in range(max(i, firm)):
            mx, my, bound = planes[k, 0], planes[k, 1], planes[k, 2]
            if k >= firm:  # where plane k is violated no more than plane i
                length = math.sqrt((mx - nx) ** 2 + (my - ny) ** 2)
                if length <= _PARALLEL:
                    continue
                mx, my, bound = (mx - nx) / length, (my - ny) / length, (bound - least) / length
            put_plane(planes, end, (mx, my, bound))
            end += 1
        x, y, stopped = _linear_program(planes, count, end, (nx, ny), True, max_speed)
        if stopped == end:  # only rounding can make it fail
            vx, vy = x, y
        worst = least - nx * vx - ny * vy
    return vx, vy


@lean_kernel
def _linear_program(
    planes: Array, first: int, end: int, aim: Point, is_direction: bool, max_speed: float
) -> tuple[float, float, int]:
    """The velocity nearest to `aim`, or farthest along it, and `end`; or else the row at which none was left."""
    length = math.sqrt(aim[0] ** 2 + aim[1] ** 2)
    scale = max_speed / length if is_direction or length > max_speed else 1.0
    vx, vy = aim[0] * scale, aim[1] * scale
    for i in range(first, end):
        nx, ny, least = planes[i, 0], planes[i, 1], planes[i, 2]
        if nx * vx + ny * vy >= least:
            continue
        if abs(least) > max_speed:
            return vx, vy, i
        # The optimum is now on this plane's edge: least × n + t × (ny, -nx).
        high = math.sqrt(max_speed * max_speed - least * least)
        low = -high
        for k in range(first, i):
            slope = planes[k, 0] * ny - planes[k, 1] * nx
            lack = planes[k, 2] - least * (planes[k, 0] * nx + planes[k, 1] * ny)
            if slope > _PARALLEL:
                low = max(low, lack / slope)
            elif slope < -_PARALLEL:
                high = min(high, lack / slope)
            elif lack > _ROUNDING:
                return vx, vy, i
        if low > high + _ROUNDING:
            return vx, vy, i
        along = aim[0] * ny - aim[1] * nx
        t = (high if along > 0 else low) if is_direction else min(max(along, low), high)
        vx, vy = least * nx + t * ny, least * ny - t * nx
    return vx, vy, end
