"""How a network's outputs stand for an action: as logits over a grid of choices, or as the mean of a Gaussian."""

import math

import torch
from torch import Tensor


class Choices(torch.nn.Module):
    """One of every combination of so many even values from -1 to 1 for each number of the action."""

    table: Tensor  # (choice, number)
    _per_unit: Tensor

    def __init__(self, counts: tuple[int, ...]) -> None:
        super().__init__()
        values = [torch.linspace(-1, 1, count) if count > 1 else torch.zeros(1) for count in counts]
        self.size = math.prod(counts)
        self.register_buffer("table", torch.cartesian_prod(*values).reshape(self.size, -1), persistent=False)
        self.register_buffer("_per_unit", (torch.tensor(counts) - 1) / 2, persistent=False)
        self._strides = [math.prod(counts[axis + 1 :]) for axis in range(len(counts))]

    def best(self, outputs: Tensor) -> Tensor:
        return self.table[outputs.argmax(1)]

    def sample(self, outputs: Tensor) -> tuple[Tensor, Tensor]:
        """Actions, and the logarithms of their probabilities."""
        logs = outputs.log_softmax(1)
        picks = (logs.exp().cumsum(1) < torch.rand_like(logs[:, :1])).sum(1, keepdim=True).clamp_max(self.size - 1)
        return self.table[picks[:, 0]], logs.gather(1, picks)[:, 0]

    def judge(self, outputs: Tensor, actions: Tensor) -> tuple[Tensor, Tensor]:
        """The logarithms of those actions' probabilities, and the entropies."""
        logs = outputs.log_softmax(1)
        picks = ((actions + 1) * self._per_unit).round() @ actions.new_tensor(self._strides)
        return logs.gather(1, picks.long()[:, None])[:, 0], -(logs.exp() * logs).sum(1)

    def mismatch(self, outputs: Tensor, wanted: Tensor) -> Tensor:
        """The cross-entropy with actions, each of which is shared between the choices round it."""
        steps = (wanted.T[:, :, None] - self.table.T[:, None]).abs_() * self._per_unit[:, None, None]
        return -((1 - steps).clamp_min_(0).prod(0) * outputs.log_softmax(1)).sum(1)


class Gaussian(torch.nn.Module):
    def __init__(self, size: int, log_std: float) -> None:
        super().__init__()
        self.size, self.log_std = size, torch.nn.Parameter(torch.full((size,), log_std))

    def best(self, outputs: Tensor) -> Tensor:
        return outputs

    def sample(self, outputs: Tensor) -> tuple[Tensor, Tensor]:
        actions = outputs + self.log_std.exp() * torch.randn_like(outputs)
        return actions, self.judge(outputs, actions)[0]

    def judge(self, outputs: Tensor, actions: Tensor) -> tuple[Tensor, Tensor]:
        normal = torch.distributions.Normal(outputs, self.log_std.exp(), validate_args=False)
        return normal.log_prob(actions).sum(1), normal.entropy().sum(1)

    def mismatch(self, outputs: Tensor, wanted: Tensor) -> Tensor:
        return (outputs - wanted).square().sum(1)
