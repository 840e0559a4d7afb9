"""Model-predictive control by sampling: roll out many command sequences, and take the first step of the best.

As in predictive sampling (Howell and others 2022), the last best sequence is the nominal one, and is perturbed by
noise on the knots of a spline. Unlike there, two more kinds of candidate are rolled out: path trackers of many speeds
and offsets, which give smooth fast sequences at once, and plain arcs, which get the robot out of tight places.

A sequence costs the mean of the seconds that are left to the path's end, plus costs for nearness to obstacles, for
reversing and for moving into the blind sector. It is out if the true footprint comes within the margin of a return.
It swerves by a hand's breadth, but stops before an obstacle that lies across its path: that is for a global planner.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from pydantic import Field

from ....configs.settings import Settings
from ....envs.geometry import Array, Points, Twist, points_to_local
from ....envs.geometry.footprint import Shape
from ....envs.jit import kernel, lean_kernel
from ....envs.spec.robot import Robot
from ..controller import Course
from ..situation import Situation
from .rollouts import (
    CLEARANCE_TOLERANCE,
    COS,
    OMEGA,
    POINT_SPACING,
    SIN,
    VX,
    VY,
    Limits,
    X,
    Y,
    bearing_from,
    clearances,
    downsampled,
    initial_state,
    integrate,
    limits_of,
)

_STEPS = 14  # of a sequence
_SHORTEST_HORIZON, _LONGEST_HORIZON = 1.4, 3.0  # s
_MEMORY_REACH = 0.25  # m beyond the body within which remembered returns are used; the map serves beyond

# The candidates. Speeds, turn rates and noise are shares of the robot's limits.
_KNOTS = 4
_LEAST_NOISE, _MOST_NOISE = 0.03, 0.5  # standard deviations; each perturbed sequence has its own, between these
_ARC_SPEEDS, _ARC_SIDE_SPEEDS, _ARC_TURN_RATES = (0.0, 0.15, 0.5, -0.15), (0.3, -0.3), (0.0, 0.3, -0.3, 1.0, -1.0)
_TRACKER_SPEEDS = (1.0, 0.65, 0.3)
_TRACKER_OFFSETS = (0.0, 0.04, -0.04, 0.15, -0.15)  # m to the left of the path
_SHORT_LOOK_AHEAD = 0.15  # m, plus half the robot's radius
_LONG_LOOK_TIME, _LONG_LOOK_EXTRA = 0.3, 0.1  # s at top speed, and m, by which the other look-ahead is longer
_TRACKER_TURN_TIME = 0.15  # s in which a tracker means to close a heading error
_WIDEST_SLIDE = 1.5  # rad off its heading beyond which a holonomic tracker only turns

# The costs, in seconds.
_COLLISION_COST = 1000.0  # for each step that is left after a collision
_COLLISION_DEPTH_COST = 10.0  # that many times more for each metre inside the margin
_OBSTACLE_COST = 0.3  # for each second at the margin, times the setting `nearness`
_BLIND_COST = 3.0  # for each second at top speed into the blind sector
_HEADING_COST, _HOLONOMIC_HEADING_COST = 0.5, 0.2  # for each rad² of heading error, at a turn rate of 1 rad/s
_HEADING_POINTS = 6  # points ahead on the path against which the heading error is taken
_VIEW_EDGE = 0.75  # rad within the edge of the field of view at which a move could still meet someone beyond it
_LEAST_VIEW = 0.3  # rad to each side that always count as in view
_ALL_IN_VIEW = -2.0  # below every cosine

# Before a narrow place, a quick robot's costs of nearness and heading may outweigh the time that it would gain, and
# its trackers be too fast. For one that turns slowly, the horizon may be too short.
_STANDING = (0.02, 0.5)  # shares of the top speed and turn rate under which the robot counts as standing
_PATIENCE, _LONGEST_STAND = 0.5, 2.0  # s of that from which, and up to which, all those ease by e each second

# The columns of the reference path: a point, the unit tangent there, and the metres left until the robot has arrived.
_PATH_X, _PATH_Y, _TANGENT_X, _TANGENT_Y, _TO_GO = range(5)
_SPEED_SHARE, _LOOK_AHEAD, _OFFSET = range(3)  # the columns of the trackers


class MpcSettings(Settings):
    perturbed: int = Field(40, ge=1, le=5000)  # sequences drawn round the last best one
    horizon: float = Field(1.0, gt=0)  # m at top speed, within 1.4 to 3 s
    comfort: float = Field(0.1, gt=0)  # m beyond the margin from which nearness starts to cost
    nearness: float = Field(1.0, ge=0)  # the weight of that cost
    wariness: float = Field(0.02, ge=0)  # m more margin for each m/s


class _Safety(NamedTuple):
    """The margin and the settings that the cost needs, in a form that a kernel takes."""

    margin: float
    wariness: float
    comfort: float
    nearness: float
    view_cosine: float  # of the angle from ahead beyond which a move is into the blind sector
    ease: float = 1.0  # a factor on the costs of nearness and heading


class SamplingMpc:
    def __init__(self, robot: Robot, margin: float, rng: np.random.Generator, settings: MpcSettings) -> None:
        self._robot, self._rng = robot, rng
        self._horizon = min(max(settings.horizon / robot.max_speed, _SHORTEST_HORIZON), _LONGEST_HORIZON)
        view = _ALL_IN_VIEW if robot.lidar.full_circle else math.cos(max(robot.lidar.fov / 2 - _VIEW_EDGE, _LEAST_VIEW))
        self._safety = _Safety(margin, settings.wariness, settings.comfort, settings.nearness, view)
        self._scale = np.array([robot.max_speed, robot.max_speed * robot.holonomic, robot.max_turn_rate], np.float32)
        self._trackers, self._arcs = _trackers_for(robot), _arcs_for(robot) * self._scale
        self._nominal, self._stood = np.zeros((_STEPS, 3), np.float32), 0.0
        self._sigmas = np.linspace(_LEAST_NOISE, _MOST_NOISE, settings.perturbed, dtype=np.float32)
        knots = np.linspace(0, _STEPS - 1, _KNOTS)
        self._spline = np.array([np.interp(np.arange(_STEPS), knots, row) for row in np.eye(_KNOTS)], np.float32).T

    def __call__(self, now: Situation, course: Course) -> Twist:
        robot, safety, ease = self._robot, self._safety, math.exp(-max(self._stood - _PATIENCE, 0.0))
        horizon = min(self._horizon / ease, _LONGEST_HORIZON)
        later_dt = max((horizon - now.dt) / (_STEPS - 1), now.dt)  # only the first step is as short as `dt`
        commands = self._candidates(now.dt / later_dt)
        reference = _reference_path(points_to_local(now.pose, course.path), course.arrival)
        obstacles = self._obstacles(now, course, robot.max_speed * later_dt * _STEPS)
        safety = safety._replace(wariness=safety.wariness + now.wariness, ease=ease)
        costs = _roll_out(
            commands, self._trackers * (ease, 1.0, 1.0), reference, obstacles, now.velocity, limits_of(now.robot),
            now.robot.footprint, robot.holonomic, safety, now.dt, later_dt,
        )  # fmt: skip
        self._nominal = commands[:, :, costs.argmin()].copy()
        forward, left, turn = self._nominal[0].tolist()
        shares = math.hypot(forward, left) / robot.max_speed, abs(turn) / robot.max_turn_rate
        is_standing = shares[0] < _STANDING[0] and shares[1] < _STANDING[1]
        self._stood = min(max(self._stood + (now.dt if is_standing else -now.dt), 0.0), _LONGEST_STAND)
        return forward, left, turn

    def _candidates(self, shift: float) -> Array:
        noise = self._rng.standard_normal((_KNOTS, 3, len(self._sigmas)), np.float32)
        return _sequences(
            len(self._trackers), self._arcs, self._nominal, shift, noise, self._sigmas, self._spline, self._scale
        )

    def _obstacles(self, now: Situation, course: Course, travel: float) -> Points:
        """All that the body could come near within `travel` metres."""
        radius = self._robot.outer_radius
        seen = downsampled(now.scan.points, travel + (radius + self._safety.comfort), POINT_SPACING)
        return np.vstack([seen, downsampled(now.remembered, radius + _MEMORY_REACH, POINT_SPACING), course.unseen])


def _trackers_for(robot: Robot) -> Array:
    short = _SHORT_LOOK_AHEAD + robot.outer_radius / 2
    long = short + _LONG_LOOK_TIME * robot.max_speed + _LONG_LOOK_EXTRA
    return np.array(list(itertools.product(_TRACKER_SPEEDS, (short, long), _TRACKER_OFFSETS)))


def _arcs_for(robot: Robot) -> Array:
    moves = [(forward, 0.0) for forward in _ARC_SPEEDS] + [(0.0, left) for left in _ARC_SIDE_SPEEDS if robot.holonomic]
    return np.array([(*move, turn) for move in moves for turn in _ARC_TURN_RATES])


@kernel
def _sequences(
    trackers: int, arcs: Array, nominal: Array, shift: float, noise: Array, sigmas: Array, spline: Array, scale: Array
) -> Array:
    """Commands (step, axis, sample): room for the trackers', then the arcs, the nominal sequence and its perturbations.

    The nominal sequence is moved on by the time that has passed, which is `shift` of one of its later steps.
    """
    first = trackers + len(arcs) + 1  # the first perturbed sample
    commands = np.zeros((_STEPS, 3, first + len(sigmas)), np.float32)
    for step in range(_STEPS):
        onward = 1.0 if step == 0 else shift
        for axis in range(3):
            if step < _STEPS // 2:  # an arc stops halfway
                for i in range(len(arcs)):
                    commands[step, axis, trackers + i] = arcs[i, axis]
            shifted = (1 - onward) * nominal[step, axis] + onward * nominal[min(step + 1, _STEPS - 1), axis]
            commands[step, axis, first - 1 :] = shifted
            for knot in range(len(noise)):
                weight = spline[step, knot]
                for i in range(len(sigmas)):
                    commands[step, axis, first + i] += weight * noise[knot, axis, i] * sigmas[i] * scale[axis]
    return commands


@kernel
def _reference_path(path: Points, arrival: float) -> Array:
    reference, to_go = np.zeros((len(path), _TO_GO + 1)), -arrival
    for i in range(len(path) - 1, -1, -1):
        tail = max(min(i, len(path) - 2), 0)  # the last point takes the tangent of the segment before it
        tip = min(tail + 1, len(path) - 1)
        dx, dy = path[tip, 0] - path[tail, 0], path[tip, 1] - path[tail, 1]
        length = math.sqrt(dx * dx + dy * dy)
        to_go += length * (i == tail)
        reference[i, _PATH_X], reference[i, _PATH_Y], reference[i, _TO_GO] = path[i, 0], path[i, 1], to_go
        reference[i, _TANGENT_X], reference[i, _TANGENT_Y] = dx / (length + 1e-9), dy / (length + 1e-9)
    return reference


@kernel
def _roll_out(
    commands: Array, trackers: Array, path: Array, obstacles: Points, velocity: Twist, limits: Limits, shape: Shape,
    holonomic: bool, safety: _Safety, first_dt: float, later_dt: float,
) -> Array:  # fmt: skip
    """Each sample's cost. Fills in the trackers' commands, and clips the others to the limits."""
    steps, _, samples = commands.shape
    state, path_index = initial_state(velocity, samples), np.zeros(samples, np.int64)
    costs, has_ended = np.zeros(samples), np.zeros(samples, np.bool_)
    lever = shape[0] + abs(shape[3]) + shape[1]  # m/s at which a corner swings for each rad/s, at most
    reach = safety.margin + safety.wariness * (limits.speed + limits.turn_rate * lever) + safety.comfort
    present_gap = clearances(initial_state(velocity, 1), shape, obstacles, reach)[0]
    heading_cost = safety.ease * (_HOLONOMIC_HEADING_COST if holonomic else _HEADING_COST)
    for step in range(steps):
        dt, command = later_dt if step else first_dt, commands[step]
        for i in range(samples):
            if i < len(trackers):
                _track(command, i, state, path, path_index[i], trackers, limits, dt, holonomic)
            _clip(command, i, limits)
        integrate(state, command, limits, dt)
        gap = clearances(state, shape, obstacles, reach)
        for i in range(samples):
            if has_ended[i]:
                continue
            speed = math.sqrt(state[VX, i] ** 2 + state[VY, i] ** 2)
            margin = safety.margin + safety.wariness * (speed + abs(state[OMEGA, i]) * lever)
            if gap[i] < min(margin, present_gap - CLEARANCE_TOLERANCE):
                costs[i] += _COLLISION_COST * (steps - step) * (1 + _COLLISION_DEPTH_COST * (margin - gap[i]))
                has_ended[i] = True
                continue
            path_index[i] = _project(path, path_index[i], state[X, i], state[Y, i])
            time_to_go = _time_to_go(path, path_index[i], state, i, limits, heading_cost)
            nearness = max(margin + safety.comfort - gap[i], 0.0) / safety.comfort
            costs[i] += time_to_go / steps + dt * safety.ease * safety.nearness * nearness**2 * _OBSTACLE_COST
            # Backwards, it would be quicker only for a moment; into the blind sector, it cannot see what it meets.
            reverse_cost = max(-state[VX, i], 0.0) / limits.speed * (not holonomic)
            blind_cost = _BLIND_COST * (state[VX, i] < safety.view_cosine * speed) * (speed / limits.speed) ** 2
            costs[i] += dt * (reverse_cost + blind_cost)
            has_ended[i] = time_to_go <= 0 and step * dt * limits.acceleration > speed
    return costs


@lean_kernel
def _clip(command: Array, i: int, limits: Limits) -> None:
    excess = max(math.sqrt(command[VX, i] ** 2 + command[VY, i] ** 2) / limits.speed, 1.0)
    command[VX, i], command[VY, i] = max(command[VX, i] / excess, -limits.reverse_speed), command[VY, i] / excess
    command[OMEGA, i] = min(max(command[OMEGA, i], -limits.turn_rate), limits.turn_rate)


@lean_kernel
def _project(path: Array, index: int, x: float, y: float) -> int:
    """The last point passed, from `index` on. It never skips ahead, so a path round a thin wall is not cut."""
    while index + 1 < len(path):
        dx, dy = x - path[index + 1, _PATH_X], y - path[index + 1, _PATH_Y]
        if dx * path[index, _TANGENT_X] + dy * path[index, _TANGENT_Y] <= 0:
            break
        index += 1
    return index


@lean_kernel
def _time_to_go(path: Array, index: int, state: Array, i: int, limits: Limits, heading_cost: float) -> float:
    """Seconds to turn to a point a little ahead on the path, drive there, and drive the rest."""
    ahead = min(index + _HEADING_POINTS, len(path) - 1)
    dx, dy = path[ahead, _PATH_X] - state[X, i], path[ahead, _PATH_Y] - state[Y, i]
    distance = math.sqrt(dx * dx + dy * dy) + 1e-9
    to_go = distance + path[ahead, _TO_GO]
    if to_go <= 0:
        return 0.0
    # The chord between the two directions on the unit circle, which is about the angle if that is small.
    heading_error = math.sqrt(max(2 - 2 * (dx * state[COS, i] + dy * state[SIN, i]) / distance, 0.0))
    return to_go / limits.speed + heading_cost * heading_error**2 / limits.turn_rate


@lean_kernel
def _track(
    command: Array, i: int, state: Array, path: Array, index: int, trackers: Array, limits: Limits, dt: float,
    holonomic: bool,
) -> None:  # fmt: skip
    """Pure pursuit of a point that is some way ahead on the path and some way beside it, at some share of top speed."""
    look_ahead, offset, ahead = trackers[i, _LOOK_AHEAD], trackers[i, _OFFSET], index
    while ahead + 1 < len(path) and path[index, _TO_GO] - path[ahead, _TO_GO] < look_ahead:
        ahead += 1
    dx = path[ahead, _PATH_X] - offset * path[ahead, _TANGENT_Y] - state[X, i]
    dy = path[ahead, _PATH_Y] + offset * path[ahead, _TANGENT_X] - state[Y, i]
    angle = bearing_from(state, i, dx, dy)
    turn_rate = min(abs(angle) / max(dt, _TRACKER_TURN_TIME), math.sqrt(limits.turn_acceleration * abs(angle)))
    speed = min(trackers[i, _SPEED_SHARE] * limits.speed, math.sqrt(dx * dx + dy * dy) / dt)
    if holonomic:
        speed *= abs(angle) < _WIDEST_SLIDE
        command[VX, i], command[VY, i] = speed * math.cos(angle), speed * math.sin(angle)
    else:
        speed_on_arc = limits.turn_rate * look_ahead / (2 * abs(math.sin(angle)) + 1e-9)
        command[VX, i] = min(speed, speed_on_arc) * max(math.cos(angle), 0.0)
    command[OMEGA, i] = math.copysign(turn_rate, angle)
