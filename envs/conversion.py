"""Lets Gymnasium's `NumpyToTorch` and `ArrayConversion` hand on the parts of `info` that are not numbers."""

import functools
from typing import Any

import gymnasium as gym
import numpy as np

from .geometry import Array
from .spec.briefing import Briefing


@functools.cache
def register_info_types() -> None:
    """Those wrappers convert all of `info` by one function, to which a package can add its types.

    Left alone it raises on a briefing and on a vector environment's column of objects, and garbles a text such as the
    outcome. Only those cases are added, so whatever it could convert before, it converts in the same way.
    """
    try:
        from gymnasium.wrappers.array_conversion import array_conversion
    except (ImportError, gym.error.DependencyNotInstalled):  # Gymnasium before 1.2, or without its array-api extra
        return
    convert_numbers = array_conversion.dispatch(np.ndarray)

    def convert_array(value: Array, *arguments: Any, **keywords: Any) -> Any:
        if value.dtype == object and all(isinstance(item, Briefing | str | None) for item in value.flat):
            return value
        return convert_numbers(value, *arguments, **keywords)

    array_conversion.register(np.ndarray, convert_array)
    for kind in (Briefing, str):
        array_conversion.register(kind, lambda value, *_, **__: value)
