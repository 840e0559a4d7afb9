"""The social force model (Helbing and Molnár 1995). Places are relative to the walker, and forces are in m/s²."""

import math

from ..geometry import Array, Point
from ..jit import lean_kernel

RELAXATION = 0.5  # s in which a walker takes up the preferred velocity
_POTENTIAL, _RANGE = 2.1, 0.3  # m²/s² and m: V⁰ and σ, of another walker
_STRIDE = 2.0  # s of another's way that the ellipse round them takes in
_SIGHT = math.cos(math.radians(100))  # of the angle from straight ahead up to which others count in full
_BEHIND = 0.5  # the weight of the rest
_PAPER_RADII = 0.4  # m: two bodies for which these numbers hold. Larger ones repel from that much farther.
# The paper's walls (10 m²/s² and 0.2 m from the centre) line a wide street, and would bar a door of 0.8 m.
_WALL_FORCE, _WALL_RANGE = 10.0, 0.08  # m/s² at a touch, and m
_TINY = 1e-9


@lean_kernel
def social_force_velocity(
    velocity: Point, preferred: Point, radius: float, max_speed: float, neighbours: Array, points: Array, dt: float
) -> Point:
    """The next velocity of a disc at the origin.

    `neighbours` is (n, 5): x, y, vx, vy and radius. `points` (m, 2) lie on walls. Only the nearest on the left and the
    nearest on the right repel, so it does not matter how densely a scan samples a wall.
    """
    if neighbours.shape[1] != 5 or points.shape[1] != 2:
        raise ValueError("neighbours should have shape (n, 5), and points (m, 2)")
    fx, fy = _wall_force(preferred, radius, points)
    pace = math.sqrt(preferred[0] ** 2 + preferred[1] ** 2)
    for i in range(len(neighbours)):
        x, y = neighbours[i, 0], neighbours[i, 1]
        px, py = repulsion((x, y), (neighbours[i, 2], neighbours[i, 3]), radius + neighbours[i, 4])
        is_seen = x * preferred[0] + y * preferred[1] >= _SIGHT * pace * math.sqrt(x * x + y * y)
        weight = 1.0 if is_seen else _BEHIND
        fx, fy = fx + weight * px, fy + weight * py
    # The exact solution for a constant force, which is stable at any dt.
    gain = 1 - math.exp(-dt / RELAXATION)
    vx = velocity[0] + gain * (preferred[0] + RELAXATION * fx - velocity[0])
    vy = velocity[1] + gain * (preferred[1] + RELAXATION * fy - velocity[1])
    scale = min(max_speed / (math.sqrt(vx * vx + vy * vy) + _TINY), 1.0)
    return vx * scale, vy * scale


@lean_kernel
def repulsion(place: Point, its_velocity: Point, radii: float) -> Point:
    """Minus the gradient of V⁰ exp(-b / σ), where b is the semi-minor axis of an ellipse through the walker.

    Its foci are where the other is, and where they will be after a stride.
    """
    (x, y), sx, sy = place, its_velocity[0] * _STRIDE, its_velocity[1] * _STRIDE
    now, then = math.sqrt(x * x + y * y) + _TINY, math.sqrt((x + sx) ** 2 + (y + sy) ** 2) + _TINY
    b = math.sqrt(max((now + then) ** 2 - sx * sx - sy * sy, _TINY)) / 2
    size = _POTENTIAL / _RANGE * math.exp((radii - _PAPER_RADII - b) / _RANGE) * (now + then) / (4 * b)
    return -size * (x / now + (x + sx) / then), -size * (y / now + (y + sy) / then)


@lean_kernel
def _wall_force(heading: Point, radius: float, points: Array) -> Point:
    fx = fy = 0.0
    for is_left in (True, False):
        least, x, y = math.inf, 0.0, 0.0
        for i in range(len(points)):
            squared = points[i, 0] ** 2 + points[i, 1] ** 2
            if squared < least and (heading[0] * points[i, 1] > heading[1] * points[i, 0]) == is_left:
                least, x, y = squared, points[i, 0], points[i, 1]
        if least < math.inf:
            distance = math.sqrt(least) + _TINY
            size = _WALL_FORCE * math.exp(min(radius - distance, 0.0) / _WALL_RANGE) / distance
            fx, fy = fx - size * x, fy - size * y
    return fx, fy
