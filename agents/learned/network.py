"""Agents that act by a trained network: a run's policy, and the shipped ones."""

import dataclasses
import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...configs.errors import ConfigError
from ...configs.settings import Settings
from ...envs.geometry import Array, Pose, composed, relative
from ...envs.spec.briefing import Briefing, Observation
from ..agent import NOT_RESET, Overlay, check_task, played_as
from ..features.settings import Features
from ..features.stack import Stack
from ..localizers import is_pose_an_estimate
from .policy_file import PolicyFile
from .slam_pose import SlamLocator

_POLICIES = Path(__file__).parents[1] / "policies"
DIRECT_POLICIES = {  # the recipes of `ppo-direct`
    "explore": ("explore-long",),
    "hospital": ("hospital-long",),
    "cover": ("cover-direct",),
    "goal": ("goal-direct", "goal-direct-holonomic"),
}
ANY_POLICIES = {"explore": ("explore-any",), "goal": ("goal-any",)}  # and of `ppo-any`
TEAM_POLICIES = {"goal": ("goal-team",)}
HARD_POLICIES = {task: (f"hard-{task}",) for task in ("explore", "hospital", "goal")}


class NetworkAgent:
    """Shows a network its features once in a while, and holds its action in between."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.gave_up: str | None = None
        self.estimate: Pose | None = None
        self.leans_on: str | None = None  # the classical parts of a hybrid
        self._steps = -1

    def begin(self, briefing: Briefing, features: Features, network: Any) -> None:
        """`network(shown, memory)` gives an action and the next memory."""
        self._stack, self._network = Stack(features, 1), network
        self._memory: Any = None
        self._stack.begin(0, briefing)
        self._guide = self._stack.guides.by_row[0].agent if self._stack.guides else None
        self._localizer: Any = self._guide or (self._stack.dock and self._stack.dock.locators.get(0))
        self._slam = SlamLocator(briefing) if features.slam and briefing.pose != "exact" else None
        self._knows_pose = is_pose_an_estimate(briefing)
        self.leans_on = features.guide.parts if features.guide else None
        self._steps, self._held, self.estimate = 0, features.steps_held(briefing.dt), None

    def act(self, obs: Observation) -> Array:
        if self._steps < 0:
            raise RuntimeError(NOT_RESET)
        obs = self._slam.corrected(obs) if self._slam else obs
        odometry = tuple(obs["pose"].tolist())
        if self._steps % self._held == 0:
            action, self._memory = self._network(self._stack.single(obs), self._memory)
            self._action = self._stack.steer(action[None])[0]
            self._fix = (odometry, self._localizer.estimate) if self._localizer else None
        self._steps += 1
        if self._fix:
            self.estimate = self._fix[1] and composed(self._fix[1], relative(self._fix[0], odometry))
        else:
            self.estimate = odometry if self._knows_pose else None
        return self._action.astype(np.float32)

    def overlay(self) -> Overlay:
        return self._guide.overlay() if self._steps > 0 and self._guide else Overlay()


class Trained(NetworkAgent):
    def __init__(self, name: str, policy: PolicyFile) -> None:
        super().__init__(name)
        self._policy = policy

    def policy_for(self, briefing: Briefing) -> PolicyFile:
        return self._policy

    def reset(self, briefing: Briefing, seed: int | None = None) -> None:
        if mismatches := self._policy.metadata.mismatches(briefing):
            raise ConfigError(f"the policy {self.name} does not fit: {'; '.join(mismatches)}")
        self.begin(briefing, self._policy.metadata.features, self._policy)


class Shipped(Trained):
    takes = Settings
    tasks: tuple[str, ...] = ("explore", "cover", "goal", "hospital")

    def __init__(self, name: str, settings: Settings) -> None:
        NetworkAgent.__init__(self, name)
        self.settings = settings

    def reset(self, briefing: Briefing, seed: int | None = None) -> None:
        self._policy = self.policy_for(briefing)
        super().reset(briefing)

    def policy_for(self, briefing: Briefing) -> PolicyFile:
        check_task(self.name, self.tasks, briefing)
        return shipped_policy(played_as(briefing))


class ShippedDirect(Shipped):
    """Of the end-to-end policies for a task, it plays the one that was trained for the robot."""

    recipes: Mapping[str, tuple[str, ...]] = DIRECT_POLICIES
    tasks = tuple(recipes)

    def policy_for(self, briefing: Briefing) -> PolicyFile:
        check_task(self.name, self.tasks, briefing)
        policies = map(shipped_policy, self.recipes[played_as(briefing)])
        return min(policies, key=lambda policy: len(policy.metadata.mismatches(briefing)))


class ShippedAny(ShippedDirect):
    """It drives a holonomic robot as a differential one."""

    recipes = ANY_POLICIES
    tasks = tuple(recipes)
    _is_holonomic = False

    def reset(self, briefing: Briefing, seed: int | None = None) -> None:
        self._is_holonomic, robot = briefing.robot.holonomic, briefing.robot
        if robot.holonomic:
            robot = robot.model_copy(update={"drive": "differential", "holonomic": False})
        super().reset(dataclasses.replace(briefing, robot=robot))

    def act(self, obs: Observation) -> Array:
        action = super().act(obs)
        return np.insert(action, 1, 0.0) if self._is_holonomic else action


class ShippedTeam(ShippedDirect):
    recipes = TEAM_POLICIES
    tasks = tuple(recipes)


class ShippedHard(ShippedDirect):
    recipes = HARD_POLICIES
    tasks = tuple(recipes)


@functools.cache
def shipped_policy(recipe: str) -> PolicyFile:
    return PolicyFile.read(_POLICIES / f"{recipe}.onnx")
