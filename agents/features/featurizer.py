"""From observations to what a network is shown, for a batch of episodes, alike in training and in use."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from ...configs.errors import ConfigError
from ...configs.settings import Settings, merged
from ...configs.shipped import read_named
from ...envs.core.briefing import Briefing, Observation
from ...envs.core.geometry import Array
from ...envs.core.robot import Lidar
from . import readings
from .flow import Flow
from .guide import Guide, GuideSettings
from .image import Image, ImageSettings
from .map_pyramid import MapPyramids, Runner
from .map_view import MapView, MapViewSettings
from .polar import Polar, PolarSettings

VECTOR, IMAGE = "features", "image"  # the keys of a mapping that holds both, and the inputs of a policy file
Shown: TypeAlias = Any  # the vector, the image, or that mapping


class Sectors(NamedTuple):
    first: int  # the index in the vector
    bearings: Array  # rad from straight ahead, of each number from there on


class Features(Settings):
    lidar: int = Field(36, ge=0, le=4096)  # sectors
    near: int = Field(0, ge=0, le=4096)  # sectors that show only what is close
    goal: bool = False
    motion: bool = True
    history: int = Field(1, ge=1, le=64)  # decisions for which those four are shown, the newest first
    trail: tuple[PositiveFloat, ...] = Field((), max_length=16)  # s over each of which its place is averaged
    flow: int = Field(0, ge=0, le=4096)  # sectors that show how their nearest return moves
    map: MapViewSettings | None = None
    polar: PolarSettings | None = None
    image: ImageSettings | None = None
    cell: float = Field(0.15, ge=0.02, le=1)  # m, of the map behind those two
    guide: GuideSettings | None = None
    observations: dict[str, PositiveInt] = Field(default_factory=dict)  # those that a user's task adds, and their sizes
    hold: float = Field(0.5, ge=0, le=10)  # s for which an action is kept, and one step at least
    slowest: float = Field(-1.0, ge=-1, lt=1)  # the forward action that the network's -1 stands for; 0 never reverses

    @model_validator(mode="before")
    @classmethod
    def _let_image_stand_alone(cls, values: Any) -> Any:
        """`CnnPolicy` takes nothing beside an image, so nothing is added to one unasked."""
        has_image = isinstance(values, Mapping) and values.get("image") is not None
        return {"lidar": 0, "motion": False, **values} if has_image else values

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if not (self.size or self.image):
            raise ValueError("every feature is switched off")
        return self

    @property
    def frame_size(self) -> int:
        return self.lidar + self.near + readings.GOAL_SIZE * self.goal + readings.MOTION_SIZE * self.motion

    @property
    def size(self) -> int:
        """Of the vector."""
        return (
            self.history * self.frame_size
            + 3 * len(self.trail)
            + sum(self.observations.values())
            + 2 * self.flow
            + sum(part.size for part in (self.polar, self.map, self.guide) if part)
        )

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Of the vector and the image, as far as there are any."""
        return ({VECTOR: (self.size,)} if self.size else {}) | ({IMAGE: self.image.shape} if self.image else {})

    def sectors(self, lidar: Lidar) -> list[Sectors]:
        """The parts of the vector that go by bearing."""
        spans = [
            (frame * self.frame_size + first, count)
            for frame in range(self.history)
            for first, count in ((0, self.lidar), (self.lidar, self.near))
        ]
        first = self.history * self.frame_size + 3 * len(self.trail) + sum(self.observations.values())
        parts = []
        for start, count in (*spans, (first, self.flow), (first + self.flow, self.flow)):
            if count:
                beams = (np.arange(count) + 0.5) * lidar.beams / count - 0.5
                parts.append(Sectors(start, lidar.mount[2] + lidar.angles[0] + lidar.spacing * beams))
        if self.polar:
            bearings = np.arange(self.polar.bearings) * math.tau / self.polar.bearings
            rings = range(0, self.polar.size, len(bearings))
            parts += [Sectors(first + 2 * self.flow + ring, bearings) for ring in rings]
        return parts

    def steps_held(self, dt: float) -> int:
        return max(round(self.hold / dt), 1)


def load_features(choice: object) -> Features:
    """From a mapping; or those of a task's shipped training settings, or of a training file."""
    if isinstance(choice, Features):
        return choice
    if isinstance(choice, Mapping):
        return Features.parse(choice, "features")
    values, _ = read_named(choice, "training", "features", "task")
    if ":" in str(values.get("task")):  # a user's task, for which `roamgym train` completes the features
        if "observations" not in (values.get("features") or {}):
            raise ConfigError(f"{choice}: for a task of your own, give features as a mapping or a run's settings.yaml")
        return Features.parse(values["features"], choice)
    shipped, _ = read_named(str(values.get("task")).strip().lower(), "training", "features", "task")
    return Features.parse(merged(shipped, values)["features"], choice)


def _on_this_thread(function: Any, *arguments: Any) -> None:
    function(*arguments)


class Featurizer:
    def __init__(self, features: Features, count: int, run: Runner = _on_this_thread) -> None:
        self.maps = maps = MapPyramids(count, features.cell, run) if features.polar or features.image else None
        self._polar = maps and features.polar and Polar(features.polar, maps)
        self._image = maps and features.image and Image(features.image, maps)
        self._flow = Flow(features.flow, count) if features.flow else None
        self._features = features
        self._frames = np.zeros((count, features.history, features.frame_size), np.float32)
        self._places = np.zeros((count, len(features.trail), 2))
        self._is_new = np.ones(count, bool)
        self._views: dict[int, MapView] = {}
        self.guides: dict[int, Guide] = {}

    def begin(self, row: int, briefing: Briefing) -> None:
        features, self._robot, self._is_new[row] = self._features, briefing.robot, True
        self._period = features.steps_held(briefing.dt) * briefing.dt
        if self.maps:
            self.maps.begin(row, briefing)
        if self._flow:
            self._flow.begin(row)
        if features.map:
            self._views[row] = MapView(features.map, briefing)
        if features.guide:
            self.guides[row] = Guide(features.guide, briefing, self._period)

    def __call__(self, rows: Array, obs: Observation) -> Shown:
        """For those episodes, from a batch that holds an observation for each. Once a decision."""
        if self.maps:
            self.maps.add(rows, obs)
        if not self._image:
            return self._vectors(rows, obs)
        images = self._image(rows)
        return {VECTOR: self._vectors(rows, obs), IMAGE: images} if self._features.size else images

    def single(self, obs: Observation) -> Shown:
        """The same, for a batch of one."""
        shown = self(np.zeros(1, int), {key: np.asarray(part)[None] for key, part in obs.items()})
        return {key: part[0] for key, part in shown.items()} if isinstance(shown, dict) else shown[0]

    def steer(self, actions: Array) -> Array:
        """The actions that go to the robots for the network's, one for each episode."""
        commands, slowest = np.clip(actions, -1.0, 1.0, dtype=float), self._features.slowest
        commands[:, 0] = commands[:, 0] * (1 - slowest) / 2 + (1 + slowest) / 2
        for row, guide in self.guides.items():
            commands[row] = guide.steer(commands[row])
        return commands

    def reward(self, row: int) -> float:
        """What the guide adds for the last decision."""
        return self.guides[row].reward if self.guides else 0.0

    def _vectors(self, rows: Array, obs: Observation) -> Array:
        frame, frames = self._frame(obs)[:, None], self._frames[rows]
        frames[:, 1:] = np.where(self._is_new[rows, None, None], frame, frames[:, :-1])
        frames[:, :1] = frame
        parts = [frames.reshape(len(rows), -1)]
        if self._features.trail:
            parts.append(self._trail(rows, obs["pose"]))
        parts += [_squashed(obs, key, size) for key, size in self._features.observations.items()]
        self._frames[rows], self._is_new[rows] = frames, False
        if self._flow:
            parts.append(self._flow(rows, obs, self._robot.lidar, self._period))
        if self._polar:
            parts.append(self._polar(rows))
        if self._views or self.guides:
            singles = {row: {key: part[i] for key, part in obs.items()} for i, row in enumerate(rows.tolist())}
            for kind in (self._views, self.guides):
                if kind:
                    parts.append(np.array([kind[row](single) for row, single in singles.items()]))
        return np.concatenate(parts, axis=1, dtype=np.float32).clip(-1, 1)

    def _trail(self, rows: Array, poses: Array) -> Array:
        """Where each robot has been on average, from where it is; 1 is as far as it could have come from there."""
        spans, here = np.array(self._features.trail)[:, None], poses[:, None, :2]
        kept = np.where(self._is_new[rows, None, None], 0.0, np.exp(-self._period / spans))
        self._places[rows] = places = here + kept * (self._places[rows] - here)
        dx, dy = np.moveaxis((places - here) / (spans * self._robot.max_speed), 2, 0)
        cos, sin = np.cos(poses[:, 2:]), np.sin(poses[:, 2:])
        return np.hstack([cos * dx + sin * dy, cos * dy - sin * dx, np.hypot(dx, dy)])

    def _frame(self, obs: Observation) -> Array:
        features, robot = self._features, self._robot
        lidar = np.ascontiguousarray(obs["lidar"], np.float32)
        parts = [readings.pooled_lidar(robot, lidar, features.lidar)]
        if features.near:
            parts.append(readings.nearness(robot, lidar, features.near))
        if features.goal:
            if "goal" not in obs:
                raise ConfigError(
                    "goal features need the task goal, a user's task with one, or the hospital with the exact pose"
                )
            parts.append(readings.goal_bearing(obs["goal"]))
        if features.motion:
            parts.append(readings.motion(robot, obs["velocity"], obs["bumper"]))
        return np.concatenate(parts, axis=1, dtype=np.float32)


def _squashed(obs: Observation, key: str, size: int) -> Array:
    """An observation of a user's task, whatever its range, brought within ±1 by the softsign function."""
    if key not in obs or obs[key].shape[1:] != (size,):
        raise ConfigError(f"the features need an observation {key!r} of size {size}, which the task does not have")
    return obs[key] / (1 + np.abs(obs[key]))
