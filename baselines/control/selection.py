"""From the setting `controller` to a controller."""

import typing
from typing import Annotated, Any, Literal

import numpy as np

from ...configs.settings import Settings
from ...envs.geometry import Twist
from ...envs.spec.robot import Robot
from ..plugins import Plugin, name_or_plugin
from .behaviours.avoidance import AvoidanceSettings
from .controller import Controller, Course
from .local_planners.dwa import DwaSettings, DynamicWindow
from .local_planners.mpc import MpcSettings, SamplingMpc
from .local_planners.potential_field import PotentialField, PotentialFieldSettings
from .local_planners.vfh import VectorFieldHistogram, VfhSettings
from .path_tracking.motor_schema import MotorSchema, MotorSchemaSettings
from .path_tracking.path_following import PathFollowing, PathFollowingSettings
from .path_tracking.pure_pursuit import PurePursuit, PurePursuitSettings
from .safety.brake import braked, step_away
from .situation import Situation

ControllerName = Literal["mpc", "dwa", "vfh", "apf", "pure-pursuit", "motor-schema", "path-following"]

_ARGUMENTS = ("now", "course")
_SPARE = 0.01  # m that a controller keeps beyond the brake's margin, so that the brake seldom has to act


class PathTrackingSettings(Settings):
    """Of the control laws that chase a point on a path."""

    following: PathFollowingSettings = PathFollowingSettings()
    avoidance: AvoidanceSettings = AvoidanceSettings()
    motor_schema: MotorSchemaSettings = MotorSchemaSettings()
    pursuit: PurePursuitSettings = PurePursuitSettings()


class ControllerSettings(PathTrackingSettings):
    # what follows the path: one of ours, such as mpc, dwa, vfh, apf or pure-pursuit, or your function
    controller: Annotated[Any, name_or_plugin("controller", typing.get_args(ControllerName), _ARGUMENTS)] = "mpc"
    mpc: MpcSettings = MpcSettings()
    dwa: DwaSettings = DwaSettings()
    vfh: VfhSettings = VfhSettings()
    apf: PotentialFieldSettings = PotentialFieldSettings()


def make_controller(robot: Robot, margin: float, rng: np.random.Generator, settings: ControllerSettings) -> Controller:
    """The controller that the settings name, behind the emergency brake. `mpc` needs none."""
    controller: Controller
    match settings.controller:
        case "mpc":
            return SamplingMpc(robot, margin, rng, settings.mpc)
        case "dwa":
            controller = DynamicWindow(margin + _SPARE, settings.dwa)
        case "vfh":
            controller = VectorFieldHistogram(settings.vfh)
        case "apf":
            controller = PotentialField(rng, settings.apf)
        case "pure-pursuit":
            controller = PurePursuit(margin + _SPARE, settings.pursuit)
        case "motor-schema":
            controller = MotorSchema(margin + _SPARE, settings.following, settings.avoidance, settings.motor_schema)
        case "path-following":
            controller = PathFollowing(margin + _SPARE, settings.following)
        case supplied:
            controller = _UserController(supplied)
    return _Braked(controller, margin)


class _Braked:
    def __init__(self, controller: Controller, margin: float) -> None:
        self._controller, self._margin = controller, margin

    def __call__(self, now: Situation, course: Course) -> Twist:
        twist = self._controller(now, course)
        safe = braked(twist, now, self._margin)
        return step_away(now, 0.0, self._margin) if now.robot.holonomic and any(twist) and not any(safe) else safe


class _UserController:
    """Its answer is checked, and then brought within the robot's limits, so that the brake judges the true move."""

    def __init__(self, supplied: object) -> None:
        self._plugin = Plugin("controller", supplied, _ARGUMENTS)

    def __call__(self, now: Situation, course: Course) -> Twist:
        answer = self._plugin(now, course._replace(path=course.path.copy()))
        expected = "three finite numbers: m/s forward, m/s to the left, and rad/s"
        twist = self._plugin.as_numbers(answer, expected)
        if twist.shape != (3,):
            raise self._plugin.wrong_answer(answer, expected)
        forward, left, turn = twist.tolist()
        return now.robot.decode(now.robot.encode((forward, left, turn)))
