"""The wrapper that shows a single environment as features."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np

from ...configs.errors import ConfigError
from ...configs.settings import check_version
from ...configs.shipped import USER_TASK_DEFAULTS
from ...configs.text import read_yaml
from ...envs.geometry import Array
from ...envs.spec.briefing import SENSOR_KEYS
from ...envs.spec.frame_rate import frame_rate
from ...envs.spec.rewards import as_one_step
from .settings import Features, load_features
from .stack import IMAGE, Shown, Stack

_MARK, _MARK_VERSION = "roamgym_features", 1  # a stored format, since a saved model holds its observation space


def feature_space(features: Features) -> gym.Space:
    """It names the features, so that a model which has learnt on it can be played with nothing more."""
    boxes: dict[str, gym.Space] = {
        key: gym.spaces.Box(0, 255, shape, np.uint8) if key == IMAGE else gym.spaces.Box(-1.0, 1.0, shape, np.float32)
        for key, shape in features.shapes.items()
    }
    space = gym.spaces.Dict(boxes) if len(boxes) > 1 else boxes.popitem()[1]
    setattr(space, _MARK, {"version": _MARK_VERSION, **features.model_dump()})
    return space


def features_of(space: gym.Space, source: object) -> Features | None:
    """Those of a space that `feature_space` has made."""
    mark = getattr(space, _MARK, None)
    return Features.parse(check_version(mark, _MARK_VERSION, source), source) if mark else None


def user_task_features(has_goal: bool, boxes: Mapping[str, gym.spaces.Box]) -> dict[str, Any]:
    """The default features of a user's task: the shipped ones, with its goal and those of `boxes` that it adds."""
    sizes = {key: boxes[key].shape[0] for key in sorted(boxes) if key not in SENSOR_KEYS}
    return read_yaml(USER_TASK_DEFAULTS)["training"]["features"] | {"goal": has_goal, "observations": sizes}


class WithFeatures(gym.Wrapper, gym.utils.RecordConstructorArgs):
    """Observations become features, and a step holds its action for `hold` seconds and sums the rewards.

    `features` is a mapping, a task's name or a training file. By default they are those shipped for the task.
    A user's task gets those that `roamgym train` would give it.
    """

    def __init__(self, env: gym.Env, features: Any = None) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, features=features)
        gym.Wrapper.__init__(self, env)
        if not isinstance(env.observation_space, gym.spaces.Dict) or "lidar" not in env.observation_space.spaces:
            raise ConfigError("WithFeatures needs a single roamgym environment with its own observations")
        if not isinstance(env.action_space, gym.spaces.Box):
            raise ConfigError(
                f"WithFeatures needs continuous actions, not {env.action_space}; "
                "put a wrapper that changes them, such as DiscretizeAction, round WithFeatures instead"
            )
        if features is None:
            task = env.get_wrapper_attr("task")
            boxes: Any = env.observation_space.spaces
            features = task if ":" not in task else user_task_features("goal" in boxes, boxes)
        self._features = load_features(features)
        self.observation_space = feature_space(self._features)
        self._stack, self._held = Stack(self._features, 1), 1
        dt, rate = getattr(env.unwrapped, "dt", None), env.metadata.get("render_fps")
        # A recorder takes one frame for each held action. A list of frames still has one for each step inside.
        if dt and rate and env.render_mode != "rgb_array_list":
            self.metadata = {**env.metadata, "render_fps": frame_rate(self._features.steps_held(dt) / rate)}

    def configure(self, **arguments: Any) -> None:
        """Change some of the environment's arguments, from the next reset on."""
        self.env.get_wrapper_attr("configure")(**arguments)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Shown, dict[str, Any]]:
        obs, info = self.env.reset(seed=seed, options=options)
        self._stack.begin(0, info["briefing"])
        self._held = self._features.steps_held(info["briefing"].dt)
        return self._stack.single(obs), info

    def step(self, action: Array) -> tuple[Shown, float, bool, bool, dict[str, Any]]:
        if np.shape(action) == self.action_space.shape and not np.isnan(action).any():  # else the step refuses it
            action = self._stack.steer(np.array([action]))[0]
        obs, reward, terminated, truncated, info = as_one_step(self.env.step(action) for _ in range(self._held))
        shown = self._stack.single(obs)
        if self._stack.guides:
            info["rewards"]["guide"] = extra = float(self._stack.guides.rewards[0])
            reward += extra
        return shown, reward, terminated, truncated, info
