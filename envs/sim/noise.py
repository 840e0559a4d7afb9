"""Random numbers inside kernels, from a generator whose whole state is the field `random` of a record.

A body has a second, `realism_random`, so that its imperfections leave the rest of its noise as it is.
"""

import numpy as np
from scipy.special import ndtri

from ..jit import kernel
from ..spec.robot import MAX_BEAMS
from .state import Body

_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_SIZE = 1 << 14
# Evenly spaced quantiles of the normal distribution, shuffled. The sum of two stretches from random places
# is a whole scan's noise for the price of an addition a beam. RandomState's stream is frozen for good.
_QUANTILES = np.random.RandomState(0).permutation(ndtri((np.arange(_SIZE) + 0.5) / _SIZE))
HALF_NORMALS = np.resize(_QUANTILES / np.sqrt(2), _SIZE + MAX_BEAMS).astype(np.float32)


@kernel
def _mixed(bits: np.uint64) -> np.uint64:
    """SplitMix64 (Steele, Lea and Flood 2014)."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def _next(body: Body) -> np.uint64:
    body.random += _INCREMENT
    return _mixed(body.random)


@kernel
def _next_of_realism(body: Body) -> np.uint64:
    body.realism_random += _INCREMENT
    return _mixed(body.realism_random)


@kernel
def _as_places(bits: np.uint64) -> tuple[np.uint64, np.uint64]:
    mask = np.uint64(_SIZE - 1)
    return bits & mask, (bits >> np.uint64(32)) & mask


@kernel
def _as_uniform(bits: np.uint64) -> float:
    return (bits >> np.uint64(11)) / 2.0**53


@kernel
def two_places(body: Body) -> tuple[np.uint64, np.uint64]:
    """Where in HALF_NORMALS two stretches start."""
    return _as_places(_next(body))


@kernel
def normal(body: Body) -> float:
    one, other = two_places(body)
    return np.float64(HALF_NORMALS[one] + HALF_NORMALS[other])


@kernel
def uniform(body: Body) -> float:
    return _as_uniform(_next(body))


@kernel
def realism_places(body: Body) -> tuple[np.uint64, np.uint64]:
    return _as_places(_next_of_realism(body))


@kernel
def realism_uniform(body: Body) -> float:
    return _as_uniform(_next_of_realism(body))
