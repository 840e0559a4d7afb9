"""Between the features and a policy's layers: normalisation for the vector, and convolutions for the image."""

from typing import Any

import torch
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import VecEnv, VecNormalize

from ...agents.features.featurizer import IMAGE, VECTOR, Features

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
