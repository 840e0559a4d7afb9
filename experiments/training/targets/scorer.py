"""The policy that PPO trains on `WithTargets`: one small network scores each candidate, on top of the tour's cost."""

import itertools
from collections.abc import Sequence
from typing import Any

import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import nn

from ....agents.targets.features import FEATURES, REGRET_RANGE

_IS_CANDIDATE, _REGRET = FEATURES.index("is_candidate"), FEATURES.index("regret")
_PADDING_LOGIT = -1e4


def _hidden(widths: Sequence[int]) -> list[nn.Module]:
    return [layer for pair in itertools.pairwise(widths) for layer in (nn.Linear(*pair), nn.Tanh())]


class Scorer(nn.Module):
    """A candidate's logit is a residual less its regret. The residual starts at 0, and so level with the tour."""

    def __init__(self, rows: int, widths: Sequence[int], temperature: float) -> None:
        super().__init__()
        inputs = len(FEATURES)
        last = nn.Linear([inputs, *widths][-1], 1, bias=False)
        nn.init.zeros_(last.weight)
        self.residual = nn.Sequential(*_hidden([inputs, *widths]), last)
        self.prior = torch.zeros(inputs, 1)
        self.prior[_REGRET] = -REGRET_RANGE / temperature
        self.critic = nn.Sequential(*_hidden([2 * inputs, *widths]))
        self.latent_dim_pi, self.latent_dim_vf = rows, [2 * inputs, *widths][-1]

    def forward(self, flat: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.forward_actor(flat), self.forward_critic(flat)

    def forward_actor(self, flat: torch.Tensor) -> torch.Tensor:
        table = flat.unflatten(1, (-1, len(FEATURES)))
        logits = (self.residual(table) + table @ self.prior)[..., 0]
        return logits.masked_fill(table[..., _IS_CANDIDATE] == 0, _PADDING_LOGIT)

    def forward_critic(self, flat: torch.Tensor) -> torch.Tensor:
        """From the first candidate and the mean of all rows."""
        table = flat.unflatten(1, (-1, len(FEATURES)))
        return self.critic(torch.cat([table[:, 0], table.mean(dim=1)], dim=1))


class ScorerPolicy(ActorCriticPolicy):
    def __init__(self, *arguments: Any, widths: Sequence[int], temperature: float, **more: Any) -> None:
        self._widths, self._temperature = widths, temperature
        super().__init__(*arguments, ortho_init=False, **more)
        self.action_net = nn.Identity()  # the scorer gives the logits itself

    def _build_mlp_extractor(self) -> None:
        scorer: Any = Scorer(self.features_dim // len(FEATURES), self._widths, self._temperature)
        self.mlp_extractor = scorer
