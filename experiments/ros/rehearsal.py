"""The driver and a simulated robot, joined with no ROS and on the simulator's clock. It is how kernels get compiled."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from ...agents.agent import Agent
from ...agents.learned.network import NetworkAgent
from ...logs.topics import ODOM_FRAME, Topics
from .driver import Driver
from .pilot import Mission
from .simulated_robot import SimulatedRobot

_BUILDING = {"generator": "rooms", "area": 80, "room_area": 12}
_DISTANCE = 25.0  # m at top speed, within which our agents have met people and tight places, and have closed a loop
_LONGEST, _SHORTEST = 100.0, 1.5  # s


class PlainTopics(Topics):
    """Messages as plain objects, handed to the listener of their topic."""

    def __init__(self, listeners: dict[str, Callable[[Any], None]]) -> None:
        self.listeners = listeners

    def new(self, kind: str, /, **fields: Any) -> Any:
        return SimpleNamespace(**fields)

    def write(self, topic: str, time: float, message: Any) -> None:
        if listener := self.listeners.get(topic):
            listener(message)


class Rehearsal:
    def __init__(self, agent: Any, mission: Mission, robot: SimulatedRobot) -> None:
        self.robot, self.said, self._time = robot, list[str](), 0.0
        self.from_driver = PlainTopics({"/cmd_vel": robot.on_command})
        self.driver = Driver(agent, mission, self, self.from_driver)
        self.from_robot = PlainTopics({"/scan": self.driver.on_scan, "/odom": self.driver.on_odometry})
        robot.switch_on(self.from_robot)
        self._time = robot.time

    def run(self, seconds: float, until: Callable[[], bool] = lambda: False) -> None:
        end = self._time + seconds
        while self._time < end and "outcome" not in self.robot.info and not until():
            self._time += self.robot.dt
            self.robot.step()
            self.driver.tick()

    def send_goal(self, x: float, y: float, frame: str = ODOM_FRAME) -> None:
        self.driver.on_goal(self.from_robot.stamped_pose(self._time, (x, y, 0.0), frame))

    def now(self) -> float:
        return self._time

    def say(self, text: str) -> None:
        self.said.append(text)

    def trouble_with(self, topic: str) -> str:
        return f"nothing fresh on {topic}"

    def in_background(self, job: Callable[[], None]) -> None:
        job()


def warm_up(agent: Any, mission: Mission) -> None:
    """Let a spare agent drive that robot in a generated building. What it would refuse or raise, it does here."""
    robot, is_ours = mission.robot, isinstance(agent, Agent | NetworkAgent)
    arguments = {"robot": robot, "realism": mission.realism, "map": _BUILDING, "people": 2, "crowd": "busy"}
    simulated = SimulatedRobot("goal", arguments, 0, {})
    there = mission._replace(plan=mission.plan and simulated.plan, start=None, upside_down=False)
    rehearsal = Rehearsal(agent, there, simulated)
    driver, seconds = rehearsal.driver, min(_DISTANCE / robot.max_speed, _LONGEST) if is_ours else _SHORTEST
    assert simulated.reachable
    for goal in (simulated.reachable, (0.0, 0.0)):
        if mission.task == "goal":
            rehearsal.send_goal(*goal)
        rehearsal.run(seconds / 2 + _SHORTEST / 2, until=lambda: driver.error is not None)
    if driver.error:
        raise driver.error
