"""Between the features and a policy's layers: normalisation, and convolutions over an image or over bearings."""

import math
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from ...agents.features.settings import Features
from ...agents.features.stack import IMAGE, VECTOR, Sectors
from ...envs.geometry import Array

_CONVOLUTIONS = ((16, 4, 4), (32, 3, 2))  # channels, kernel and stride: small enough for a CPU
_ENCODED = 128  # numbers that an image becomes


def normalised(env: VecEnv, features: Features, **options: Any) -> VecNormalize:
    keys = [VECTOR] if len(features.shapes) > 1 else None
    return VecNormalize(env, norm_obs=features.size > 0, norm_obs_keys=keys, **options)


def moments_of(normaliser: VecNormalize) -> Any:
    """The running mean and variance of the vector."""
    return normaliser.obs_rms[VECTOR] if isinstance(normaliser.obs_rms, dict) else normaliser.obs_rms


class ImageEncoder(BaseFeaturesExtractor):
    """Gives the vector as it is, if there is one, and then the encoded image."""

    def __init__(self, space: Any) -> None:
        is_alone = space.shape is not None
        super().__init__(space, _ENCODED + (0 if is_alone else space[VECTOR].shape[0]))
        channels, side, _ = (space if is_alone else space[IMAGE]).shape
        layers: list[torch.nn.Module] = []
        for more, kernel, stride in _CONVOLUTIONS:
            layers += [torch.nn.Conv2d(channels, more, kernel, stride), torch.nn.ReLU()]
            channels, side = more, (side - kernel) // stride + 1
        layers += [torch.nn.Flatten(), torch.nn.Linear(channels * side**2, _ENCODED), torch.nn.ReLU()]
        self.layers = torch.nn.Sequential(*layers)

    def forward(self, shown: Any) -> torch.Tensor:
        if isinstance(shown, dict):
            return torch.cat([shown[VECTOR], self.layers(shown[IMAGE])], dim=1)
        return self.layers(shown)


class CircularEncoder(BaseFeaturesExtractor):
    """What goes by bearing is convolved round the robot, so that what is learnt of one direction holds for all.

    The rest of the vector is passed on as it is, ahead of that.
    """

    def __init__(self, space: Any, sectors: list[Sectors], bearings: int, channels: tuple[int, ...]) -> None:
        table = np.hstack([_nearest_sectors(part, bearings) for part in sectors])
        rest = np.setdiff1d(np.arange(space.shape[0]), table)
        super().__init__(space, len(rest) + bearings * channels[-1])
        padded = np.arange(-len(channels), bearings + len(channels)) % bearings  # each layer loses one at either end
        self.rest, self.table = torch.tensor(rest), torch.tensor(table[padded])  # indices; (bearing, channel)
        layers: list[torch.nn.Module] = []
        for before, after in zip((table.shape[1], *channels), channels, strict=False):
            layers += [torch.nn.Conv2d(before, after, (1, 3)), torch.nn.ReLU()]
        self.layers = torch.nn.Sequential(*layers)

    def forward(self, vectors: torch.Tensor) -> torch.Tensor:
        """The channels lie last in memory throughout, which is far faster on a CPU."""
        rings = vectors.index_select(1, self.table.ravel()).view(-1, 1, *self.table.shape).permute(0, 3, 1, 2)
        return torch.cat([vectors[:, self.rest], self.layers(rings).permute(0, 2, 3, 1).flatten(1)], dim=1)


def _nearest_sectors(part: Sectors, bearings: int) -> Array:
    """For each bearing, the indices of as many sectors as fall within it. Behind a lidar's field they are its ends."""
    width = math.tau / bearings
    each = math.ceil(width / np.diff(part.bearings).min(initial=math.tau) - 1e-6)
    wanted = width * (np.arange(bearings)[:, None] + (np.arange(each) + 0.5) / each - 0.5)
    return part.first + np.cos(wanted[..., None] - part.bearings + 1e-6).argmax(axis=2)
