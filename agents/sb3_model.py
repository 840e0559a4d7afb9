"""A model that a user's own script saved with Stable-Baselines3. Loading one unpickles it, which runs its code."""

import functools
import json
import zipfile
from pathlib import Path
from typing import Any

from ..configs.errors import ConfigError, require_extra
from ..configs.settings import Settings
from ..envs.core.briefing import Briefing, Observation
from ..envs.core.geometry import Array
from .features.featurizer import load_features
from .learned import NetworkAgent


class Sb3Settings(Settings):
    features: Any = None  # those that it was trained on; None for the raw observations


class Sb3Model(NetworkAgent):
    def __init__(self, name: str, path: Path, settings: Sb3Settings) -> None:
        super().__init__(name)
        require_extra("rl", f"the agent {name}", "stable_baselines3")
        self._features = None if settings.features is None else load_features(settings.features)
        try:
            self._model = _loaded(path.resolve(), path.stat().st_mtime_ns)
        except OSError as cause:
            raise ConfigError(f"cannot read {path}: {cause.strerror}") from None
        except Exception as cause:  # unpickling can raise anything
            raise ConfigError(f"{path} is not a model of Stable-Baselines3: {type(cause).__name__}: {cause}") from None

    def reset(self, briefing: Briefing, seed: int | None = None) -> None:
        robot, space = briefing.robot, self._model.observation_space
        self._check("the action", self._model.action_space.shape, (2 + robot.holonomic,))
        if self._features:
            self._check("the observation", space.shape, (self._features.size,))
            self.begin(briefing, self._features, self._predict)
            return
        if "lidar" not in getattr(space, "spaces", ()):
            raise ConfigError(f"the model {self.name} was not trained on the raw observations; give its `features`")
        sizes = {"lidar": robot.lidar.beams, "sonar": len(robot.sonars), "visited": int(briefing.task == "hospital")}
        sizes["goal"] = 2 * (briefing.task == "goal" or (briefing.task, briefing.pose) == ("hospital", "exact"))
        for key in sizes.keys() & space.spaces.keys():
            self._check(key, space[key].shape, (sizes[key],))

    def act(self, obs: Observation) -> Array:
        if self._features:
            return super().act(obs)
        return self._predict({key: obs[key] for key in self._model.observation_space.spaces})

    def _predict(self, shown: Any) -> Array:
        return self._model.predict(shown, deterministic=True)[0]

    def _check(self, what: str, then: Any, now: tuple[int]) -> None:
        if then != now:
            raise ConfigError(f"the model {self.name} does not fit: {what} had shape {then}, and has {now}")


@functools.lru_cache(maxsize=4)
def _loaded(path: Path, _modified: int) -> Any:
    import stable_baselines3 as sb3

    with zipfile.ZipFile(path) as archive:
        saved = json.loads(archive.read("data"))
    # A file does not name its algorithm, but each has an attribute that those after it lack.
    marks = {"clip_range": sb3.PPO, "target_entropy": sb3.SAC, "policy_delay": sb3.TD3, "n_steps": sb3.A2C}
    kind = next(kind for mark, kind in marks.items() if mark in saved)
    return kind.load(path, device="cpu", custom_objects={"buffer_size": 1})
