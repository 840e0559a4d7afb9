"""From what was measured to the situation that an agent decides on.

A real robot's scan is old, smeared and holed, its odometry is biased, and its next command will arrive late. All of
that is undone here, once for every classical agent: it is shown the world from where the command will find the robot.
"""

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from typing_extensions import Self

from ..baselines.control.delay_compensation import DelayCompensator
from ..baselines.control.situation import STILL, Situation
from ..baselines.perception.obstacle_memory import ObstacleMemory
from ..baselines.perception.scan import NO_READING, Scan, without_movers
from ..baselines.perception.scan_correction import DropoutFilter, deskewed, from_centre, mounted
from ..baselines.slam.odometry_model import OdometryModel
from ..baselines.tracking.tracker import NO_MOVERS, Tracker
from ..envs.geometry import Array, Points, Pose, Twist, composed, relative, to_local, to_world, wrap
from ..envs.spec.briefing import Briefing
from .localizers import Localizer

_HISTORY = 2.0  # s of odometry that are kept, beyond two scans
_SAME_SCAN = 1e-3  # s within which two scans' times are one
_PREDICTION_ERROR = 0.08  # m by which the predicted pose may be off, for each metre driven during the longest delay
_MEMORY_ERROR = 0.005  # m by which a remembered obstacle may be off, for each unit of `odometry_error` over 1
_DISOBEYED = 0.2  # share of a top speed by which a robot that was said to be ideal may miss a command
_JUMP = 0.3  # m and rad by which a localizer's move may differ from the odometry's and still be a measurement of it


class Estimates(NamedTuple):
    now: Situation  # in the frame that the agent maps and plans in
    by_odometry: Situation  # the same in a frame that never jumps
    pose: Pose | None  # where the robot is at this moment, if the localizer knows


class IdealEstimator:
    """For a robot that obeys at once, and whose lidar sits at its centre and is never late."""

    def __init__(self, briefing: Briefing, is_driving: bool) -> None:
        self.robot, self._memory = briefing.robot, ObstacleMemory(briefing.robot)
        self._briefing, self._is_driving = briefing, is_driving
        self._steps = deque[tuple[Twist, Twist | None]](maxlen=math.ceil(_HISTORY / briefing.dt))  # sent, and measured
        self._last: Situation | None = None
        self._sent = STILL
        self.tracker: Tracker | None = None

    def fit_for(self, measured: Situation) -> "IdealEstimator | RealEstimator":
        """Itself, or one that takes over for good once the robot has not obeyed."""
        last, self._last = self._last, measured
        if last is None or not self._is_driving:
            return self
        if measured.bumped or last.bumped or _has_obeyed(last, self._sent, measured.velocity):
            self._steps.append((self._sent, None if measured.bumped else measured.velocity))
            return self
        real = RealEstimator(self._briefing, is_driving=True)
        real.take_over(last, self._steps, self._memory, self.tracker)
        real.note_sent(self._sent)
        return real

    def update(self, measured: Situation, scan_age: float, localizer: Localizer) -> Estimates:
        tracker, odometry = self.tracker, measured.pose
        on_movers = tracker.update(measured.time, odometry, measured.scan.ranges) if tracker else None
        scan, remembered = self._memory.update(odometry, measured.scan, on_movers)
        if on_movers is None:
            pose, as_swept = localizer.update(measured), None
        else:
            pose = localizer.update(measured._replace(scan=without_movers(measured.scan, on_movers)))
            as_swept = without_movers(scan, on_movers)
        by_odometry = measured._replace(scan=scan, remembered=remembered, as_swept=as_swept)
        movers = tracker.movers(measured.time, odometry, pose) if tracker else NO_MOVERS
        return Estimates(by_odometry._replace(pose=pose, movers=movers), by_odometry, localizer.estimate)

    def command(self, wanted: Twist) -> Twist:
        self._sent = wanted
        return wanted

    def note_sent(self, command: Twist) -> None:
        self._sent = command


class _Sweep(NamedTuple):
    """The latest scan, corrected."""

    time: float  # s at its end
    reported: Pose  # the robot's pose then, as it was reported
    smooth: Pose  # by the odometry without its biases
    localized: Pose  # by the localizer, in the agent's frame
    estimate: Pose | None  # and in the episode's
    scan: Scan  # in the lidar's frame, with what it could not see filled in
    believed: Scan  # the same, with no reading where a missing return is in doubt
    remembered: Array


class RealEstimator:
    def __init__(self, briefing: Briefing, is_driving: bool) -> None:
        """If the agent is not `is_driving`, its commands tell nothing of the robot, and nothing is predicted."""
        robot, realism = briefing.robot, briefing.realism
        self._compensator = DelayCompensator(robot, realism, briefing.dt) if is_driving else None
        self.robot = self._compensator.robot if self._compensator else robot
        self._wariness = _PREDICTION_ERROR * (realism.delay[1] + realism.lag[1])
        self._memory_error = _MEMORY_ERROR * (realism.odometry_error[1] - 1) * (briefing.pose != "exact")
        self._plan_error = realism.plan_error[0] if briefing.plan and briefing.pose != "exact" else 0.0
        self._memory, self._odometry_model = ObstacleMemory(robot), OdometryModel()
        self._dropouts = DropoutFilter(realism.dropout[1]) if realism.dropout[1] or realism.scan_rate else None
        self._periods = (1 / realism.scan_rate[1], 1 / realism.scan_rate[0]) if realism.scan_rate else (0.0, 0.0)
        self._period = sum(self._periods) / 2  # s from one scan to the next
        # The time, the reported pose and the smooth pose at each step, with yaws that do not wrap
        self._history = deque[Array](maxlen=math.ceil((_HISTORY + 2 * self._periods[1]) / briefing.dt) + 1)
        self._reported: Pose | None = None
        self._smooth: Pose = (0.0, 0.0, 0.0)
        self._sweep: _Sweep | None = None
        self.tracker: Tracker | None = None

    def take_over(
        self,
        last: Situation,
        steps: Iterable[tuple[Twist, Twist | None]],
        memory: ObstacleMemory,
        tracker: Tracker | None,
    ) -> None:
        """From an ideal estimator, with the commands that it sent and the velocities that followed."""
        assert self._compensator
        self._memory, self.tracker = memory, tracker
        for command, velocity in steps:
            self._compensator.note_sent(command)
            self._compensator.observe(velocity)
        self._follow_odometry(last)

    def fit_for(self, measured: Situation) -> Self:
        return self

    def update(self, measured: Situation, scan_age: float, localizer: Localizer) -> Estimates:
        self._follow_odometry(measured)
        is_new_scan = self._sweep is None or measured.time - scan_age > self._sweep.time + _SAME_SCAN
        if self._sweep is None or is_new_scan:
            self._sweep = self._corrected(measured, measured.time - scan_age, localizer)
        sweep, compensator = self._sweep, self._compensator
        pose, velocity = compensator.predict(self._smooth) if compensator else (self._smooth, measured.velocity)
        lidar_pose = relative(pose, composed(sweep.smooth, self.robot.lidar.mount))
        by_odometry = measured._replace(
            robot=compensator.robot if compensator else self.robot,
            pose=pose,
            velocity=velocity,
            scan=from_centre(mounted(sweep.scan, lidar_pose)),
            remembered=_nearer(to_world(lidar_pose, sweep.remembered), self._memory_error, self.robot.outer_radius),
            as_swept=mounted(sweep.believed, lidar_pose),
            is_new_scan=is_new_scan,
            wariness=self._wariness + (compensator.doubt.wariness if compensator else 0.0),
        )
        now = by_odometry._replace(pose=composed(sweep.localized, relative(sweep.smooth, pose)))
        if self.tracker:
            time = measured.time + (compensator.lead if compensator else 0.0)
            now = now._replace(movers=self.tracker.movers(time, sweep.smooth, sweep.localized))
        present = sweep.estimate and composed(sweep.estimate, relative(sweep.smooth, self._smooth))
        return Estimates(now, by_odometry, present)

    def command(self, wanted: Twist) -> Twist:
        return self._compensator.command(wanted) if self._compensator else wanted

    def note_sent(self, command: Twist) -> None:
        if self._compensator:
            self._compensator.note_sent(command)

    def _follow_odometry(self, measured: Situation) -> None:
        if self._reported is None:
            self._smooth = measured.pose
            self._history.append(np.array([measured.time, *measured.pose, *measured.pose]))
        else:
            reported = relative(self._reported, measured.pose)
            move, last = self._odometry_model.corrected(reported), self._history[-1]
            self._smooth = composed(self._smooth, move)
            row = (measured.time, *measured.position, last[3] + reported[2], *self._smooth[:2], last[6] + move[2])
            self._history.append(np.array(row))
            if self._compensator:
                self._compensator.observe(None if measured.bumped else _mean_velocity(move, measured.dt))
        self._reported = measured.pose

    def _corrected(self, measured: Situation, time: float, localizer: Localizer) -> _Sweep:
        lidar, last = self.robot.lidar, self._sweep
        if last and last.time > 0 and self._periods[0] - _SAME_SCAN < time - last.time < self._periods[1] + _SAME_SCAN:
            self._period = time - last.time
        times, *columns = np.array(self._history).T
        x, y, yaw, *smooth = (float(np.interp(time, times, column)) for column in columns)
        beam_times = time - self._period * (lidar.angles[-1] - lidar.angles) / math.tau
        scan = deskewed(measured.scan, smooth[2] - np.interp(beam_times, times, columns[-1]))
        reported, smooth_pose = (x, y, wrap(yaw)), (smooth[0], smooth[1], wrap(smooth[2]))
        lidar_pose, filled, is_doubtful = composed(smooth_pose, lidar.mount), scan, np.zeros(lidar.beams, bool)
        if self._dropouts:
            filled, is_doubtful = self._dropouts.update(lidar_pose, scan)
        if measured.is_clear is not None:
            is_doubtful = is_doubtful | ((scan.ranges >= lidar.range_max) & ~measured.is_clear)
        only_measured = _without(scan, is_doubtful | (filled.ranges < scan.ranges))
        on_movers = self.tracker.update(time, lidar_pose, only_measured.ranges) if self.tracker else None
        walls = mounted(without_movers(only_measured, on_movers), lidar.mount)
        localized = localizer.update(measured._replace(pose=reported, scan=walls))
        if last and localizer.estimate:
            self._learn_odometry(relative(last.reported, reported), relative(last.localized, localized))
        filled, remembered = self._memory.update(lidar_pose, filled, on_movers)
        believed = without_movers(_without(filled, is_doubtful), on_movers)
        return _Sweep(time, reported, smooth_pose, localized, localizer.estimate, filled, believed, remembered)

    def _learn_odometry(self, reported: Pose, localized: Pose) -> None:
        if max(math.dist(reported[:2], localized[:2]), abs(reported[2] - localized[2])) < _JUMP:
            if self._compensator:
                slip = np.array(relative(self._odometry_model.corrected(reported), localized))
                # On a bent plan the pose shifts by that many m, and about as many rad, as other walls come into view.
                self._compensator.note_slip(slip - slip.clip(-self._plan_error, self._plan_error))
            self._odometry_model.learn(reported, localized)


def _has_obeyed(last: Situation, command: Twist, velocity: Twist) -> bool:
    robot, (*before, turn_before), (*now, turn) = last.robot, last.velocity, velocity
    excess = max(math.hypot(command[0], command[1] * robot.holonomic) / robot.max_speed, 1.0)
    asked = command[0] / excess, command[1] * robot.holonomic / excess
    asked_turn = min(max(command[2], -robot.max_turn_rate), robot.max_turn_rate)
    # What the acceleration limits leave undone in a step is no disobedience.
    undone = max(math.dist(asked, before) - (robot.max_acceleration or math.inf) * last.dt, 0.0)
    turn_undone = max(abs(asked_turn - turn_before) - (robot.max_turn_acceleration or math.inf) * last.dt, 0.0)
    misses = abs(math.dist(asked, now) - undone), abs(abs(asked_turn - turn) - turn_undone)
    return misses[0] < _DISOBEYED * robot.max_speed and misses[1] < _DISOBEYED * robot.max_turn_rate


def _nearer(points: Points, metres: float, radius: float) -> Points:
    """Moved towards the robot, though none into its disc."""
    if metres <= 0:
        return points
    distances = np.hypot(*points.T)
    return points * (1 - np.clip((distances - radius) / 2, 0, metres) / np.maximum(distances, radius))[:, None]


def _without(scan: Scan, beams: Array) -> Scan:
    return scan._replace(ranges=np.where(beams, NO_READING, scan.ranges))


def _mean_velocity(move: Pose, dt: float) -> Twist:
    """In the body's frame, which turns as it moves."""
    forward, left = to_local((0.0, 0.0, move[2] / 2), move[:2])
    return forward / dt, left / dt, move[2] / dt


def state_estimator(briefing: Briefing, is_driving: bool) -> IdealEstimator | RealEstimator:
    is_ideal = briefing.realism.is_ideal and not (any(briefing.robot.lidar.mount) or briefing.robot.is_car)
    return IdealEstimator(briefing, is_driving) if is_ideal else RealEstimator(briefing, is_driving)
