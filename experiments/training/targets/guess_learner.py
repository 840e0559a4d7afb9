"""Supervised learning of the unseen floor, by a small U-Net (Ronneberger and others 2015)."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import nn

from ....agents.targets.map_layers import LAYERS
from .examples import unpacked
from .recipe import Guess

GUESSES = 2  # for each pixel: that it is floor, and that it is near floor
_WARM_UP = 0.05  # share of the updates over which the learning rate rises
_WEIGHT_DECAY = 0.05
_SLANTED_SHARE = 0.25  # of a batch, turned by any angle: a real robot's map is seldom square to the walls


def _block(inputs: int, outputs: int, side: int = 3, stride: int = 1) -> list[nn.Module]:
    return [nn.Conv2d(inputs, outputs, side, stride, 1, bias=False), nn.BatchNorm2d(outputs), nn.ReLU()]


class UNet(nn.Module):
    """Each level halves the picture. On the way back up, a level's own features are added to those from below."""

    def __init__(self, channels: Sequence[int]) -> None:
        super().__init__()
        self.down = nn.ModuleList(
            nn.Sequential(*_block(above, width, side=4, stride=2), *_block(width, width))
            for above, width in itertools.pairwise([len(LAYERS), *channels])
        )
        self.up = nn.ModuleList(
            nn.Sequential(*_block(width, width), nn.ConvTranspose2d(width, above, 2, 2))
            for above, width in itertools.pairwise([GUESSES, *channels])
        )

    def forward(self, picture: torch.Tensor) -> torch.Tensor:
        """Logits."""
        levels = []
        for down in self.down:
            levels.append(picture := down(picture))
        result = self.up[-1](levels.pop())
        while levels:
            result = self.up[len(levels) - 1](result + levels.pop())
        return result


def _turned(planes: torch.Tensor, angles: np.ndarray) -> torch.Tensor:
    """The truth is interpolated with its weights, since it means nothing where they are 0."""
    cos, sin, zero = np.cos(angles), np.sin(angles), 0 * angles
    turns = torch.tensor(np.stack([cos, -sin, zero, sin, cos, zero], axis=1), dtype=torch.float32).view(-1, 2, 3)
    truth, weighted = np.s_[:, len(LAYERS) : -1], planes.clone()
    weighted[truth] *= planes[:, -1:]
    grid = nn.functional.affine_grid(turns, list(planes.shape), align_corners=False)
    turned = nn.functional.grid_sample(weighted, grid, align_corners=False)
    turned[truth] = (turned[truth] / turned[:, -1:].clamp(min=1e-6)).clamp(max=1)
    return turned


class GuessLearner:
    def __init__(self, settings: Guess, seed: int) -> None:
        torch.manual_seed(seed)
        self._settings, self._seed = settings, seed
        self.network: Any = UNet(settings.channels)
        self.network.to(memory_format=torch.channels_last)
        self._optimiser = torch.optim.AdamW(self.network.parameters(), weight_decay=_WEIGHT_DECAY, fused=True)
        self.updates = 0

    def update(self, examples: Sequence[bytes]) -> float:
        """One step on a batch, each example turned and mirrored at random. Returns the loss."""
        settings, rng = self._settings, np.random.default_rng((self._seed, self.updates))
        batch = [
            np.rot90(unpacked(examples[i])[:, :: rng.choice((-1, 1))], int(rng.integers(4)), axes=(1, 2))
            for i in rng.integers(len(examples), size=settings.batch_size)
        ]
        share = (self.updates + 0.5) / settings.updates
        self._optimiser.param_groups[0]["lr"] = settings.learning_rate * min(share / _WARM_UP, 1 - share)
        planes, slanted = torch.from_numpy(np.stack(batch)) / 255, math.ceil(_SLANTED_SHARE * len(batch))
        planes[:slanted] = _turned(planes[:slanted], rng.uniform(0, math.tau, slanted))
        loss = self.loss(planes)
        self._optimiser.zero_grad()
        loss.backward()
        self._optimiser.step()
        self.updates += 1
        return loss.item()

    def loss(self, planes: torch.Tensor) -> Any:
        """The weighted mean of the cross-entropy."""
        layers, truth, roots = planes.split([len(LAYERS), GUESSES, 1], dim=1)
        layers, weights = layers.contiguous(memory_format=torch.channels_last), roots**2
        total = nn.functional.binary_cross_entropy_with_logits(self.network(layers), truth, weights, reduction="sum")
        return total / (GUESSES * weights.sum() + 1)

    def state(self) -> dict[str, Any]:
        return {
            "network": self.network.state_dict(),
            "optimiser": self._optimiser.state_dict(),
            "updates": self.updates,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.network.load_state_dict(state["network"])
        self._optimiser.load_state_dict(state["optimiser"])
        self.updates = state["updates"]
