"""The vector field histogram (Borenstein and Koren 1991): steer into the free valley that is nearest the goal.

It departs from the paper in three ways:

- The histogram is made from the present scan alone. There is no certainty grid, and so no memory.
- Each return is widened by the robot's radius, as in VFH+ (Ulrich and Borenstein 1998), in place of smoothing.
- It steers along the edge of a valley, chosen by VFH+'s costs for the goal's direction and the last direction. The
  widening keeps it clear there; the paper steers some sectors inside the edge.
"""

import math

import numpy as np
from pydantic import Field

from ....configs.settings import Settings
from ....envs.geometry import Array, Points, Twist, bearing, wrap
from ....envs.jit import kernel
from ..controller import Course
from ..situation import Situation
from .steering import stopping_speed

_DRIVE_CONE = 0.9  # rad off the chosen direction at which the speed has fallen to 0
_WINDUP_LIMIT = 1.0  # rad·s of the integral term
_STOPS_PER_WINDOW = 3  # stopping distances that must fit in the window


class VfhSettings(Settings):
    sectors: int = Field(120, ge=8, le=1440)  # of the histogram, all round
    window: float = Field(0.8, gt=0)  # m from the body at which a return's weight has fallen to 0
    safety: float = Field(0.06, ge=0)  # m by which returns are widened beyond the robot's radius
    threshold: float = Field(0.004, gt=0)  # in metres of wall at full weight
    persistence: float = Field(1.1, ge=0)  # the weight of the last direction, against 1 for the goal's
    gains: tuple[float, float, float] = (3.0, 0.0, 0.05)  # of the steering: proportional, integral and derivative


class VectorFieldHistogram:
    def __init__(self, settings: VfhSettings) -> None:
        self._settings = settings
        self._angles = (np.arange(settings.sectors) + 0.5) * math.tau / settings.sectors - math.pi
        self._heading: float | None = None
        self._error = self._integral = 0.0

    def __call__(self, now: Situation, course: Course) -> Twist:
        settings, robot, angles = self._settings, now.robot, self._angles
        goal, distance = bearing(now.pose, course.point), math.dist(now.position, course.point)
        radius = robot.outer_radius + settings.safety
        window = robot.outer_radius + min(settings.window, distance)
        density = polar_density(now.scan.points, now.scan.lidar.spacing, settings.sectors, radius, window)
        in_valley = (density < settings.threshold) & (np.abs(angles) <= now.scan.lidar.fov / 2)
        if not in_valley.any():
            return 0.0, 0.0, robot.max_turn_rate
        angle = goal
        if not in_valley[min(int((goal + math.pi) / math.tau * settings.sectors), settings.sectors - 1)]:
            edges = angles[in_valley & ~(np.roll(in_valley, 1) & np.roll(in_valley, -1))]
            last = 0.0 if self._heading is None else self._heading - now.pose[2]
            costs = [abs(wrap(edge - goal)) + settings.persistence * abs(wrap(edge - last)) for edge in edges]
            angle = float(edges[np.argmin(costs)])
        self._heading = now.pose[2] + angle
        self._integral = min(max(self._integral + angle * now.dt, -_WINDUP_LIMIT), _WINDUP_LIMIT)
        terms, self._error = (angle, self._integral, wrap(angle - self._error) / now.dt), angle
        turn = now.stoppable_turn_rate(float(np.dot(settings.gains, terms)), angle)
        speed = min(stopping_speed(now, settings.window / _STOPS_PER_WINDOW), robot.max_turn_rate * settings.window)
        return speed * max(1 - (angle / _DRIVE_CONE) ** 2, 0.0), 0.0, turn


@kernel
def polar_density(points: Points, spacing: float, sectors: int, radius: float, window: float) -> Array:
    """Each return adds 1 − d / window, for the wall that it stands for, to every sector that it would block."""
    density, width = np.zeros(sectors), math.tau / sectors
    for x, y in points:
        distance = math.sqrt(x * x + y * y)
        if distance < window:
            middle, spread = math.atan2(y, x) + math.pi, math.asin(min(radius / distance, 1.0))
            for sector in range(math.floor((middle - spread) / width), math.floor((middle + spread) / width) + 1):
                density[sector % sectors] += (1 - distance / window) * distance * spacing
    return density
