"""The two networks of `ppo-targets` as one ONNX file: the guess of the unseen floor, and the scorer of candidates."""

from typing import Any, Literal

import numpy as np

from ...configs.errors import ConfigError
from ...configs.settings import Settings, check_version
from ...envs.geometry import Array
from ..learned.policy_file import opened
from .features import FEATURES
from .map_layers import LAYERS, STRIDE

FORMAT_VERSION = 1
METHOD = "targets"  # in the metadata of such a file, and in its training settings
MAP, FLOOR, CANDIDATES, SCORES = "map", "floor", "candidates", "scores"  # each network's input and output

# A file's networks run together, so the one that is not asked is given the least that it takes.
_BLANKS = {
    MAP: np.zeros((1, len(LAYERS), STRIDE, STRIDE), np.float32),
    CANDIDATES: np.zeros((1, len(FEATURES)), np.float32),
}


class TargetsMetadata(Settings):
    method: Literal["targets"] = "targets"
    features: tuple[str, ...] = FEATURES


class TargetsPolicy:
    """Loading one runs no code of its maker's."""

    def __init__(self, content: bytes, path: object) -> None:
        self._source, (self._session, values) = (content, path), opened(content, path)
        metadata = TargetsMetadata.parse(check_version(values, FORMAT_VERSION, path), path)
        inputs = {part.name for part in self._session.get_inputs()}
        if metadata.features != FEATURES or inputs != _BLANKS.keys():
            raise ConfigError(f"{path}: its networks do not take a map and the features {', '.join(FEATURES)}")

    def guess(self, layers: Array) -> Array:
        """For each pixel of `map_layers`, the probabilities that what is unknown in it is floor, and near floor."""
        return self._session.run([FLOOR], _BLANKS | {MAP: layers[None]})[0][0]

    def scores(self, table: Array) -> Array:
        """One for each row. The highest is chosen."""
        return self._session.run([SCORES], _BLANKS | {CANDIDATES: table})[0][:, 0]

    def __reduce__(self) -> tuple[Any, ...]:
        return TargetsPolicy, self._source
