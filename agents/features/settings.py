"""Which features a network is shown, and how its actions are taken."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field, PositiveFloat, PositiveInt, model_validator
from typing_extensions import Self

from ...configs.errors import ConfigError
from ...configs.settings import Settings, merged
from ...configs.shipped import read_named, read_training
from .actions import steps_held
from .guide import GuideSettings
from .image import ImageSettings
from .map_view import MapViewSettings
from .polar import PolarSettings
from .stack import IMAGE, VECTOR, Stack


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
    cell: float = Field(0.15, ge=0.02, le=1)  # m, of the map behind those two, `frontiers` and `leads`
    guide: GuideSettings | None = None
    dock: bool = False
    crumbs: int = Field(0, ge=0, le=4096)  # sectors that show where it has been
    frontiers: int = Field(0, ge=0, le=4096)  # sectors that show the frontiers in sight
    clearance: int = Field(0, ge=0, le=4096)  # directions that show how far the body could drive
    leads: bool = False
    docking: bool = False
    commands: int = Field(0, ge=0, le=64)  # of its last actions that are shown
    toward: int = Field(0, ge=0, le=4096)  # sectors that show how nearly they face the goal
    body: bool = False
    observations: dict[str, PositiveInt] = Field(default_factory=dict)  # those that a user's task adds, and their sizes
    slam: bool = False  # in play on odometry, the features go by SLAM's pose; training does without
    hold: float = Field(0.5, ge=0, le=10)  # s for which an action is kept, and one step at least
    slowest: float = Field(-1.0, ge=-1, lt=1)  # the forward action that the network's -1 stands for; 0 never reverses
    sideways: float = Field(1.0, ge=0, le=1)  # the sideways action that the network's 1 stands for
    top: tuple[PositiveFloat, PositiveFloat] | None = None  # m/s and rad/s that its 1 stands for, whatever the robot

    @model_validator(mode="before")
    @classmethod
    def _let_image_stand_alone(cls, values: Any) -> Any:
        """`CnnPolicy` takes nothing beside an image, so nothing is added to one unasked."""
        has_image = isinstance(values, Mapping) and values.get("image") is not None
        return {"lidar": 0, "motion": False, **values} if has_image else values

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.docking and not self.dock:
            raise ValueError("docking needs dock too")
        if self.slam and (self.dock or self.guide):
            raise ValueError("slam cannot go with dock or guide, which find their own pose")
        if not (self.size or self.image):
            raise ValueError("every feature is switched off")
        return self

    @property
    def has_map(self) -> bool:
        return bool(self.polar or self.image or self.frontiers or self.leads)

    @property
    def size(self) -> int:
        """Of the vector."""
        return sum(part.size for part in Stack(self, 0).parts)

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Of the vector and the image, as far as there are any."""
        return ({VECTOR: (self.size,)} if self.size else {}) | ({IMAGE: self.image.shape} if self.image else {})

    def steps_held(self, dt: float) -> int:
        return steps_held(self.hold, dt)


def load_features(choice: object) -> Features:
    """From a mapping; or those of a task's shipped training settings, or of a training file."""
    if isinstance(choice, Features):
        return choice
    if isinstance(choice, Mapping):
        return Features.parse(choice, "features")
    values, _ = read_training(choice, "features")
    if ":" in str(values.get("task")):  # a user's task, for which `roamgym train` completes the features
        if "observations" not in (values.get("features") or {}):
            raise ConfigError(f"{choice}: for a task of your own, give features as a mapping or a run's settings.yaml")
        return Features.parse(values["features"], choice)
    shipped, _ = read_named(str(values.get("task")).strip().lower(), "training", "features", "task")
    return Features.parse(merged(shipped, values)["features"], choice)
