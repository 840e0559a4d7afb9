"""What the agents of the goal task share."""

from ...baselines.control.situation import STILL, Situation
from ...envs.geometry import Point, Twist, to_world
from ...envs.spec.briefing import Observation
from ..agent import Agent, Overlay


class GoalAgent(Agent):
    tasks = ("goal",)
    goal: Point | None = None  # in the frame of the reported pose

    def read_task(self, obs: Observation) -> None:
        x, y = to_world(tuple(obs["pose"].tolist()), obs["goal"].astype(float)).tolist()
        self.goal = (x, y)

    def decide(self, now: Situation) -> Twist:
        assert self.goal
        return STILL if self.gave_up else self.drive_to(now, self.goal)

    def drive_to(self, now: Situation, goal: Point) -> Twist:
        raise NotImplementedError

    def overlay(self) -> Overlay:
        return Overlay(target=self.goal)
