"""`ppo-targets`: networks guess the unseen floor and weigh the candidate targets, and the classical stack drives."""

import functools
from pathlib import Path

from pydantic import Field

from ...configs.errors import ConfigError
from ...configs.text import read_bytes
from ...envs.geometry import Array
from ...envs.spec.briefing import Observation
from ..learned.policy_file import MAX_BYTES
from .chooser import ChoiceSettings, Chooser
from .policy import TargetsPolicy

SHIPPED = Path(__file__).parents[1] / "policies" / "explore-targets.onnx"


class GuessSettings(ChoiceSettings):
    """The weights of the tour that go with a learned guess. They were chosen on generated layouts."""

    lead_in: float = Field(7.0, gt=0)
    haste: float = Field(3.5, ge=0)
    price: float = Field(17.0, gt=0)
    endgame: float = Field(0.08, gt=0)


class TargetsSettings(GuessSettings):
    scorer: bool = True  # false leaves each choice to the tour's cost, and keeps only the guess


class TargetsAgent(Chooser):
    takes = TargetsSettings
    settings: TargetsSettings
    policy: TargetsPolicy
    leans_on = "tour's map, candidates, paths and controller"

    def __init__(self, name: str, settings: TargetsSettings, policy: TargetsPolicy | None = None) -> None:
        super().__init__(name, settings, policy or _shipped())

    def act(self, obs: Observation) -> Array:
        action = super().act(obs)
        if self.offer and self.settings.scorer:
            self.choose(int(self.policy.scores(self.offer.table).argmax()))
        return action


@functools.cache
def _shipped() -> TargetsPolicy:
    return TargetsPolicy(read_bytes(SHIPPED, ConfigError, MAX_BYTES), SHIPPED)
