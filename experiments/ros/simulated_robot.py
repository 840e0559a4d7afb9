"""The simulator as a robot on ROS's topics. Like a real one, it keeps its last command until it gets another."""

from collections.abc import Mapping
from typing import Any

from ...envs.geometry import Point, relative
from ...envs.spec.realism import Realism
from ..episode import make_env, simulation_of
from ..output.bag_recording import RecordBag
from ..recordings.messages import twist_of
from ..recordings.topics import Topics

_DT = 0.025  # s: odometry at 40 Hz
_SCAN_RATE = 10.0  # Hz, for a robot whose realism has none
_FOR_EVER = 1e6  # s
_NEVER_REACHED = 1e-9  # m: the goals are the driver's, so the simulator's own must not end the episode


class SimulatedRobot:
    def __init__(self, task: str, arguments: Mapping[str, Any], seed: int, options: Mapping[str, Any]) -> None:
        given = {"dt": _DT, "max_time": _FOR_EVER, "on_collision": "slide"}
        given |= ({"goal_radius": _NEVER_REACHED} if task == "goal" else {}) | dict(arguments)
        self._env, self._seed, self._options = make_env(task, given), seed, dict(options)
        realism: Realism = self._env.reset(seed=seed, options=self._options)[1]["briefing"].realism
        if not realism.scan_rate:
            self._env = make_env(task, given | {"realism": {"base": realism, "scan_rate": _SCAN_RATE}})
        info = self._env.reset(seed=seed, options=self._options)[1]
        self.robot, self.dt, self.plan = (
            info["briefing"].robot,
            info["briefing"].dt,
            simulation_of(self._env).world.plan,
        )
        self._action = self.robot.encode((0.0, 0.0, 0.0))
        self._env.step(self._action)  # which compiles it
        self.start = tuple(info["pose"].tolist())
        self.reachable: Point | None = None  # in the frame of the odometry
        if goal := simulation_of(self._env).scene.goal:
            self.reachable = relative(self.start, (*goal, 0.0))[:2]

    def switch_on(self, topics: Topics) -> None:
        self._recorded = RecordBag(self._env, topics)
        self.info = self._recorded.reset(seed=self._seed, options=self._options)[1]

    @property
    def time(self) -> float:
        """Of its last odometry's stamp."""
        return self._recorded.time

    def on_command(self, message: Any) -> None:
        if twist := twist_of(getattr(message, "twist", message)):
            self._action = self.robot.encode(twist)

    def step(self) -> None:
        self.info = self._recorded.step(self._action)[4]
