"""The network of `roamgym.PPO`: encode, remember, decode. Policy and value share it, which halves the work."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.policies import BasePolicy
from torch import Tensor, nn

from ....configs.errors import ConfigError
from ....envs.geometry import Array
from .heads import Choices, Gaussian

WAY_SIZE = 2  # outputs that guess a teacher's way, forward and left
_LEAST_DEVIATION = 0.15  # of an input, so that one which has hardly varied yet is not blown up
_FIRST_GAIN = 0.01  # of the last layer, so that all actions start out as likely


class Outputs(NamedTuple):
    action: Tensor  # as the head reads them
    value: Tensor
    way: Tensor


class Policy(BasePolicy):
    """It normalises its own inputs, so a saved model needs nothing beside it."""

    mean: Tensor
    variance: Tensor
    seen: Tensor  # batches that those two are of
    reward_scale: Tensor  # the root mean square of the returns; 0 until there are any

    def __init__(
        self,
        observation_space: spaces.Box,
        action_space: spaces.Box,
        lr_schedule: Any,
        net_arch: Sequence[int] = (128, 128),
        actions: Sequence[int] | None = None,
        memory: int = 0,
        log_std_init: float = -0.5,
        use_sde: bool = False,
        **options: Any,
    ) -> None:
        """`actions` has the number of choices for each number of the action; None makes that Gaussian."""
        super().__init__(observation_space, action_space, **options)
        self._given = {"net_arch": net_arch, "actions": actions, "memory": memory, "log_std_init": log_std_init}
        (inputs,), (numbers,) = observation_space.shape, action_space.shape
        if actions and len(actions) != numbers:
            raise ConfigError(f"actions has {len(actions)} counts, but this robot's action has {numbers} numbers")
        for name, start in (("mean", torch.zeros(inputs)), ("variance", torch.ones(inputs))):
            self.register_buffer(name, start)
        for name in ("seen", "reward_scale"):
            self.register_buffer(name, torch.zeros(()))
        self.features_extractor = self.make_features_extractor()
        widths = [self.features_extractor.features_dim, *net_arch]
        self.trunk = nn.Sequential(
            *(layer for pair in itertools.pairwise(widths) for layer in (_linear(*pair, math.sqrt(2)), nn.ReLU(True)))
        )
        self.memory = memory
        self.gru = nn.GRUCell(widths[-1], memory) if memory else None
        self.head = Choices(tuple(actions)) if actions else Gaussian(numbers, log_std_init)
        self.decoder = _linear(widths[-1] + memory, self.head.size + 1 + WAY_SIZE, _FIRST_GAIN)
        self.optimizer = self.optimizer_class(
            self.parameters(), lr=lr_schedule(1), **({"eps": 1e-5, "fused": True} | self.optimizer_kwargs)
        )

    @property
    def deviation(self) -> Tensor:
        return (self.variance + _LEAST_DEVIATION**2).sqrt()

    def take_in(self, shown: Tensor) -> None:
        """Add a batch of inputs to those that it normalises by."""
        self.seen += 1
        mean, share = shown.mean(0), 1 / self.seen
        variance = (shown - mean).square().mean(0)
        self.variance += share * (variance - self.variance + (1 - share) * (mean - self.mean).square())
        self.mean += share * (mean - self.mean)

    def blank_memory(self, count: int) -> Tensor:
        return self.mean.new_zeros(count, self.memory)

    def unroll(self, shown: Tensor, memory: Tensor, starts: Tensor) -> tuple[Outputs, Tensor]:
        """Some decisions of each of a few episodes, as (time, row, ...). The outputs have those two axes as one."""
        hidden = self.trunk(self.features_extractor((shown.flatten(0, 1) - self.mean) * self.deviation.reciprocal()))
        if self.gru:
            memories, memory = _recur(self.gru, hidden.view(*starts.shape, -1), memory, starts)
            hidden = torch.cat([hidden, memories], 1)
        action, value, way = self.decoder(hidden).split([self.head.size, 1, WAY_SIZE], 1)
        return Outputs(action, value[:, 0], way), memory

    def forward(self, shown: Tensor, memory: Tensor, starts: Tensor) -> tuple[Outputs, Tensor]:
        """One decision of each row."""
        return self.unroll(shown[None], memory, starts[None])

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = False
    ) -> tuple[Array, Any]:
        """With `memory`, hand the state that it returns to the next call, and None at the start of an episode."""
        shown, is_batch = self.obs_to_tensor(observation)
        memory = self.blank_memory(len(shown)) if state is None else shown.new_tensor(state[0], dtype=torch.float32)
        starts = np.zeros(len(shown)) if episode_start is None else np.reshape(episode_start, -1)
        with torch.no_grad():
            outputs, memory = self(shown.float(), memory, memory.new_tensor(starts))
            actions = self.head.best(outputs.action) if deterministic else self.head.sample(outputs.action)[0]
        actions = actions.clamp(-1, 1).cpu().numpy()
        return actions if is_batch else actions[0], (memory.cpu().numpy(),) if self.memory else None

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return torch.as_tensor(self.predict(observation.cpu().numpy(), deterministic=deterministic)[0])

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return {
            **super()._get_constructor_parameters(),
            **self._given,
            "lr_schedule": self._dummy_schedule,
            "features_extractor_class": self.features_extractor_class,
            "features_extractor_kwargs": self.features_extractor_kwargs,
        }


def _linear(inputs: int, outputs: int, gain: float) -> nn.Linear:
    layer = nn.Linear(inputs, outputs)
    BasePolicy.init_weights(layer, gain)
    return layer


def _recur(gru: nn.GRUCell, inputs: Tensor, memory: Tensor, starts: Tensor) -> tuple[Tensor, Tensor]:
    """As the cell would, with the memory cleared where an episode starts. The inputs' part is done at once."""
    size, memories = gru.hidden_size, []
    for given, keeps in zip(nn.functional.linear(inputs, gru.weight_ih, gru.bias_ih), 1 - starts, strict=True):
        memory = memory * keeps[:, None]
        (gates, news), (own_gates, own_news) = (
            part.split([2 * size, size], 1) for part in (given, torch.addmm(gru.bias_hh, memory, gru.weight_hh.T))
        )
        reset, update = (gates + own_gates).sigmoid().chunk(2, 1)
        memories.append(memory := torch.lerp(torch.addcmul(news, reset, own_news).tanh(), memory, update))
    return torch.cat(memories), memory
