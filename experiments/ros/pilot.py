"""An agent on a real robot: its episodes, its place on the map, and the limits and the brake on what it asks for."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from ...agents.agent import Agent, Overlay
from ...agents.learned.network import Trained
from ...agents.localizers import ReportedPose
from ...agents.state_estimator import RealEstimator
from ...baselines.control.safety.brake import braked, least_gap
from ...baselines.control.situation import Situation
from ...baselines.localization.likelihood_field import LikelihoodField
from ...baselines.localization.particle_filter import MonteCarloLocalizer, ParticleFilterSettings
from ...configs.errors import ConfigError
from ...envs.geometry import Point, Pose, Twist, composed, relative
from ...envs.spec.briefing import Briefing, Observation
from ...envs.spec.plan import FloorPlan
from ...envs.spec.realism import Realism
from ...envs.spec.robot import Lidar, Robot
from ..task_defaults import default_arguments
from .senses import Sensed, clear_beams, resampled

TASKS = ("explore", "cover", "goal")
_ORIGIN: Pose = (0.0, 0.0, 0.0)
_RATE_SPREAD = 0.15  # share by which a lidar's rate wanders
_LEAST_DROPOUT = 0.05  # every real lidar misses some returns
_NEWER = 0.01  # s by which a new scan is newer than the last, at least
_JUMP = 0.5  # m or rad by which the place on the map must change for the agent to start afresh
_BLEND = 0.2  # the share of a smaller change that is taken at each scan


class Mission(NamedTuple):
    task: str
    robot: Robot
    radius: float | None = None  # m, of the goal or of covering; by default the task's
    plan: FloorPlan | None = None
    start: Pose | None = None  # on that map
    brakes: bool = True
    upside_down: bool = False

    @property
    def realism(self) -> Realism:
        """No real robot is ideal, so one that has not been calibrated is taken to be typical."""
        return Realism.parse({"base": "typical"}, "realism") if self.robot.realism.is_ideal else self.robot.realism

    def briefing(self, dt: float, scan_period: float) -> Briefing:
        realism, defaults = self.realism, default_arguments(self.task)
        rates = ((1 - _RATE_SPREAD) / scan_period, (1 + _RATE_SPREAD) / scan_period)
        dropout = (realism.dropout[0], max(realism.dropout[1], _LEAST_DROPOUT))
        return Briefing(
            task=self.task,
            robot=self.robot,
            dt=dt,
            pose="exact" if self.plan else "odometry",
            noise=1.0,
            on_collision=defaults.on_collision,
            plan=self.plan if self.task == "goal" else None,
            goal_radius=(self.radius or defaults.goal_radius) if self.task == "goal" else None,
            goal_coverage=None if self.task == "goal" else defaults.goal_coverage,
            cover_radius=(self.radius or defaults.cover_radius) if self.task == "cover" else None,
            realism=realism.model_copy(update={"scan_rate": rates, "dropout": dropout}),
        )


class Pilot:
    """Poses are in the frame `map`: the map file's, or else the odometry's less the drift that the agent finds."""

    def __init__(self, agent: Any, mission: Mission, dt: float, scan_period: float) -> None:
        self._agent, self._mission, self._scan_period = agent, mission, scan_period
        self._briefing = self._told = briefing = mission.briefing(dt, scan_period)
        if isinstance(agent, Trained):
            robot = mission.robot.model_copy(update={"lidar": agent.policy_for(briefing).metadata.robot.lidar})
            self._told = dataclasses.replace(briefing, robot=robot)
        self._estimator = RealEstimator(briefing, is_driving=False)
        self._odometry_on_map = self.frame = self._episode_start = _ORIGIN  # `frame` is that of the agent's estimates
        self._filter = None
        if plan := mission.plan:
            self.frame, self._field = (*plan.offset, 0.0), LikelihoodField(plan)
            rng, settings = np.random.default_rng(0), ParticleFilterSettings()
            self._filter = MonteCarloLocalizer(self._field, None, self._field, rng, settings)
            if mission.start:
                self._filter.start_at(relative(self.frame, mission.start))
        self._is_located, self._must_start, self._has_acted = not plan, True, False
        self._sensed: Sensed | None = None
        self._steps, self._scan_age = 0, math.inf
        self._goal: Point | None = None
        self._is_goal_by_odometry = False
        self.status = "waiting for a goal" if mission.task == "goal" else "driving"

    @property
    def reason_to_stand(self) -> str:
        return self.status if self._is_located else "looking for its place on the map"

    @property
    def pose(self) -> Pose:
        assert self._sensed
        return composed(self._odometry_on_map, self._sensed.odometry)

    def go_to(self, goal: Point, by_odometry: bool) -> None:
        """Each goal is an episode of its own."""
        self._goal, self._is_goal_by_odometry, self._must_start, self.status = goal, by_odometry, True, "driving"

    def overlay(self) -> Overlay:
        return self._agent.overlay() if self._has_acted and hasattr(self._agent, "overlay") else Overlay()

    def step(self, sensed: Sensed, last: Twist) -> Twist | None:
        """The command that follows `last`; None if there is nothing to drive for. Call it once every `dt`."""
        now = self._perceive(sensed)
        if self.status != "driving" or not self._is_located:
            return None
        if self._goal and self._is_goal_by_odometry:
            self._goal, self._is_goal_by_odometry = composed(self._odometry_on_map, (*self._goal, 0.0))[:2], False
        if self._goal and math.dist(self.pose[:2], self._goal) < (self._briefing.goal_radius or 0.0):
            self.status = "at the goal"
            return None
        twist = self._ask_agent()
        if reason := getattr(self._agent, "gave_up", None):
            self.status = f"the agent gave up: {reason}"
            return None
        twist = _ramped(twist, last, self._mission.robot, now.dt)
        if not self._mission.brakes:
            return twist
        realism = self._briefing.realism
        heedless = now.dt + realism.delay[1] + realism.lag[1]  # s for which the robot may go on before a stop tells
        return braked(twist, now._replace(dt=heedless), least_gap(self._briefing))

    def _perceive(self, sensed: Sensed) -> Situation:
        """An agent's clock counts steps, so a scan's age must keep in step with that."""
        briefing, is_new = self._briefing, self._sensed is None or sensed.beams is not self._sensed.beams
        older = self._scan_age + briefing.dt
        self._sensed, self._scan_age = sensed, min(sensed.scan_age, older - _NEWER) if is_new else older
        if self._steps == 0:
            self._first_odometry = sensed.odometry  # far from its origin, float32 would be too coarse
        odometry = relative(self._first_odometry, sensed.odometry)
        self._scan = self._scan_by(briefing.robot.lidar)
        measured = Situation.observed(briefing, self._observed(odometry) | self._scan, self._steps * briefing.dt)
        self._steps += 1
        now = self._estimator.update(measured, self._scan_age, ReportedPose(briefing)).by_odometry
        if self._filter and is_new:
            self._filter.update(odometry, now.scan_to_map)
            if self._filter.estimate:
                self._correct(composed(self.frame, self._field.matched(self._filter.estimate, now.scan_to_map)))
        return now

    def _correct(self, found: Pose) -> None:
        x, y, yaw = relative(self.pose, found)
        has_jumped = not self._is_located or max(math.hypot(x, y), abs(yaw)) > _JUMP
        self._place_at(found if has_jumped else composed(self.pose, (_BLEND * x, _BLEND * y, _BLEND * yaw)))
        self._is_located, self._must_start = True, self._must_start or has_jumped

    def _place_at(self, pose: Pose) -> None:
        assert self._sensed
        self._odometry_on_map = composed(pose, relative(self._sensed.odometry, _ORIGIN))

    def _ask_agent(self) -> Twist:
        assert self._sensed
        agent, robot, odometry = self._agent, self._told.robot, self._sensed.odometry
        if self._must_start:
            agent.reset(self._told, 0)
            self._must_start, self._episode_start = False, odometry
            self.frame = self.frame if self._filter else self.pose
        pose = relative(self.frame, self.pose) if self._filter else relative(self._episode_start, odometry)
        obs = self._observed(pose) | (self._scan if self._told is self._briefing else self._scan_by(robot.lidar))
        if self._goal:
            obs["goal"] = np.array(relative(pose, relative(self.frame, (*self._goal, 0.0)))[:2], np.float32)
        if not isinstance(agent, Agent):  # any other gets the keys that it had in the simulator
            del obs["lidar_clear"]
        action, self._has_acted = agent.act(obs), True
        if not self._filter and (estimate := getattr(agent, "estimate", None)) is not None:
            self._place_at(composed(self.frame, (float(estimate[0]), float(estimate[1]), float(estimate[2]))))
        values = np.asarray(action, float).ravel()
        if len(values) != 2 + robot.holonomic or not np.isfinite(values).all():
            raise ConfigError(f"the agent's action is {action!r}, and not {2 + robot.holonomic} finite numbers")
        return robot.decode(values)

    def _scan_by(self, lidar: Lidar) -> Observation:
        assert self._sensed
        mount = self._mission.robot.lidar.mount
        return {
            "lidar": resampled(self._sensed, lidar, self._scan_period),
            "lidar_clear": clear_beams(self._sensed, mount, lidar),
        }

    def _observed(self, pose: Pose) -> Observation:
        """No bumper or sonar is read, so they feel nothing."""
        assert self._sensed
        robot = self._mission.robot
        values = {"pose": pose, "velocity": self._sensed.velocity, "bumper": [0], "scan_age": [self._scan_age]}
        obs = {key: np.array(value, np.float32) for key, value in values.items()}
        return obs | ({"sonar": np.ones(len(robot.sonars), np.float32)} if robot.sonars else {})


def _ramped(twist: Twist, last: Twist, robot: Robot, dt: float) -> Twist:
    """It gains speed no faster than the robot may. Slowing down is never held back."""
    forward, left = _gained(twist[:2], last[:2], robot.max_acceleration, dt)
    return forward, left, _gained(twist[2:], last[2:], robot.max_turn_acceleration, dt)[0]


def _gained(wanted: tuple[float, ...], last: tuple[float, ...], acceleration: float | None, dt: float) -> list[float]:
    speed = math.hypot(*wanted)
    if not (acceleration and speed):
        return list(wanted)
    allowed = max(float(np.dot(wanted, last)) / speed, 0.0) + acceleration * dt
    return [part * min(allowed / speed, 1.0) for part in wanted]
