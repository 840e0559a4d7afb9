"""The settings of a run that trains `ppo-targets`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from ....configs.settings import Settings, merged
from ..recipe import Evaluation, Ppo, changed, own_values

SHIPPED_RECIPE = "explore-targets"

_Width = Annotated[int, Field(ge=1, le=512)]


class Guess(Settings):
    """The learning rate rises at first, and then falls linearly to 0."""

    episodes: int = Field(ge=1)  # that give the examples
    updates: int = Field(ge=1)
    batch_size: int = Field(ge=2)
    learning_rate: float = Field(gt=0)
    channels: tuple[_Width, _Width, _Width, _Width]  # at each level of the U-Net


class TargetsRecipe(Settings):
    method: Literal["targets"]
    task: Literal["explore", "cover"]
    seed: int = Field(0, ge=0, lt=2**31)
    steps: int = Field(ge=1)  # choices of a target, over all environments
    envs: int = Field(ge=1)
    threads: int = Field(1, ge=1, le=256)  # of torch
    arguments: dict[str, Any] = Field(default_factory=dict)  # of the environment
    practice: dict[str, Any] = Field(default_factory=dict)  # more, for training alone; `arguments` outrank them
    guess: Guess
    network: tuple[_Width, ...] = Field(max_length=16)  # the hidden layers of the scorer, and of its critic
    temperature: float = Field(gt=0)  # m of regret that make a candidate e times less likely, before any learning
    ppo: Ppo
    evaluation: Evaluation


def load_targets_recipe(values: Mapping[str, Any], changes: Mapping[str, Any], source: object) -> TargetsRecipe:
    """The shipped settings, with `values` laid over them, and then the changes."""
    return changed(merged(own_values(SHIPPED_RECIPE), values), changes, source, TargetsRecipe)
