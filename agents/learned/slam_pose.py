"""The explorers' SLAM alone, for a policy that does the driving."""

import numpy as np

from ...baselines.control.situation import STILL, Situation
from ...baselines.slam.graph_slam import SlamSettings
from ...configs.settings import Settings
from ...envs.geometry import Twist, to_local, to_world
from ...envs.spec.briefing import Briefing, Observation
from ...envs.spec.robot import Robot
from ..agent import Agent
from ..localizers import SlamPose


class SlamLocator(Agent):
    can_manoeuvre = False

    def __init__(self, briefing: Briefing) -> None:
        super().__init__("the setting slam", Settings())
        self.reset(briefing)

    def corrected(self, obs: Observation) -> Observation:
        """With `pose` and `goal` as SLAM has them. Once a step."""
        self.act(obs)
        pose = self.estimate or self.situation.pose
        changes = {"pose": np.array(pose, np.float32)}
        if "goal" in obs:
            goal = to_world(tuple(obs["pose"].tolist()), obs["goal"].astype(float))
            changes["goal"] = np.asarray(to_local(pose, goal), np.float32)
        return obs | changes

    def needs_no_spin(self, robot: Robot) -> bool:
        return True

    def begin(self) -> None:
        self.localizer = SlamPose(self.briefing, SlamSettings(), redraw=lambda history: None)

    def decide(self, now: Situation) -> Twist:
        return STILL
