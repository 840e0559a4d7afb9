"""How often a lidar misses a wall, and how much its ranges scatter."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from scipy.optimize import lsq_linear

from ....envs.geometry import Array, Points, Pose, composed
from ....envs.spec.briefing import RANGE_NOISE

_MOST_SCANS = 300  # that are examined
_WITNESSES = (1, 2, 3, 4, 6, 9, 13, 20)  # steady scans before and after the examined one
_SECTORS = 360
_LEAST_WITNESSES = 2  # returns of other scans in a sector, for it to hold a wall
_GAP, _EDGE = 1, 4  # sectors: up to twice the first are filled between walls; the second are left out at a wall's end
_RIM = (0.93, 1.15)  # shares of the lidar's range between which a wall may be in reach or out of it
_STEADY = math.radians(3)  # of turn from one scan to the next, under which a scan is hardly smeared
_LONGEST_RUN = math.radians(25)  # of beams that drop out together
_BLIND = 0.01  # a beam that returns in a smaller share of the scans is blocked by the robot itself
_LEAST_BEAMS = 200  # for an estimate
_PARTS = 3  # of the drive, each of which gives an estimate too
_RANGE_BINS = 8
_MAD = 0.6745  # the median of a standard normal variable's size
_EDGE_SIGMAS = 3.5  # a larger second difference is a corner or an edge
_MAX_SPACING = math.radians(3)  # between beams, beyond which the shape of the walls hides the noise


class Sweep(NamedTuple):
    """One scan, as it was recorded and as it was placed."""

    ranges: Array  # m; inf for no return, and NaN for what is too near to measure
    angles: Array  # in the robot's frame
    points: Points  # its returns in the robot's frame
    pose: Pose  # the robot's


class Dropout(NamedTuple):
    share: float  # of the beams that pointed at a wall in range, those with no return
    parts: list[float]  # the same in each part of the drive
    unanswered: float  # of all beams, those with no return
    blind: float  # of all beams, those that never return
    by_range: Array  # (n, 2): m to the wall, and the share


class RangeError(NamedTuple):
    share: float  # σ ÷ range, on top of `floor`
    floor: float  # m of σ at any range
    by_range: Array  # (n, 2): m, and σ in m


def measure_dropout(sweeps: Sequence[Sweep], mount: Pose, range_max: float) -> Dropout | None:
    """A beam with no return has dropped out only if other scans saw a wall in its way. Otherwise it met open space."""
    poses = np.array([sweep.pose for sweep in sweeps])
    placed = [_complex(sweep.points) * np.exp(1j * sweep.pose[2]) + complex(*sweep.pose[:2]) for sweep in sweeps]
    sectors = [_sector(sweep.angles) for sweep in sweeps]
    beams, returns = np.zeros(_SECTORS), np.zeros(_SECTORS)
    for sweep, sector in zip(sweeps, sectors, strict=True):
        beams += np.bincount(sector, minlength=_SECTORS)
        returns += np.bincount(sector, ~np.isinf(sweep.ranges), _SECTORS)
    is_blind = returns < _BLIND * beams
    steps = np.pad(np.abs(np.diff(np.unwrap(poses[:, 2]))), 1)
    turns = np.maximum(steps[:-1], steps[1:])
    steady = np.flatnonzero(turns <= max(_STEADY, np.quantile(turns, 0.25)))
    distances, missed = [], []
    for n in range(0, len(steady), len(steady) // _MOST_SCANS + 1):
        i, others = steady[n], [placed[steady[j]] for k in _WITNESSES for j in (n - k, n + k) if 0 <= j < len(steady)]
        lidar = complex(*composed(sweeps[i].pose, mount)[:2])
        seen = (np.concatenate([np.zeros(0), *others]) - lidar) * np.exp(-1j * poses[i, 2])
        walls = _walls(seen, range_max, _EDGE + round(turns[i] * _SECTORS / math.tau))[sectors[i]]
        due = np.isfinite(walls) & ~is_blind[sectors[i]] & ~np.isnan(sweeps[i].ranges)
        due &= ~_is_wide_opening(sweeps[i])
        distances.append(walls[due])
        missed.append(np.isinf(sweeps[i].ranges[due]))
    distance, is_missed = np.concatenate(distances), np.concatenate(missed)
    if len(is_missed) < _LEAST_BEAMS:
        return None
    parts = [float(part.mean()) for part in np.array_split(is_missed, _PARTS)]
    by_range = [(np.median(distance[part]), is_missed[part].mean()) for part in _by_range(distance)]
    unanswered, blind = 1 - returns.sum() / beams.sum(), beams[is_blind].sum() / beams.sum()
    return Dropout(float(is_missed.mean()), parts, float(unanswered), float(blind), np.array(by_range))


def measure_range_error(sweeps: Sequence[Sweep]) -> RangeError | None:
    """From third differences of neighbouring returns, which are all but 0 on a smooth wall and √20 σ with noise."""
    ranges, differences = [np.zeros(0)], [np.zeros(0)]
    for sweep in sweeps[:: len(sweeps) // _MOST_SCANS + 1]:
        if len(sweep.ranges) > 3 and abs(sweep.angles[1] - sweep.angles[0]) <= _MAX_SPACING:
            returns = np.where(np.isfinite(sweep.ranges), sweep.ranges, np.nan)
            third = np.abs(np.diff(returns, 3)) / math.sqrt(20)
            ranges.append(np.convolve(returns, np.full(4, 0.25), "valid")[np.isfinite(third)])
            differences.append(third[np.isfinite(third)])
    distance, difference = np.concatenate(ranges), np.concatenate(differences)
    if len(distance) < _LEAST_BEAMS:
        return None
    by_range = np.array([(np.median(distance[part]), _sigma(difference[part])) for part in _by_range(distance)])
    # σ² = floor² + (share × range)², where the floor is at most the noise that the simulator adds anyway.
    variances = by_range[:, 1] ** 2
    weights = 1 / (variances + RANGE_NOISE**2)
    terms = np.column_stack([np.ones(len(by_range)), by_range[:, 0] ** 2]) * weights[:, None]
    floor, share = np.sqrt(lsq_linear(terms, variances * weights, (0, [RANGE_NOISE**2, np.inf]), "bvls").x.clip(0))
    return RangeError(float(share), float(floor), by_range)


def _complex(points: Points) -> Array:
    return points[:, 0] + 1j * points[:, 1]


def _sector(angles: Array) -> Array:
    return np.round(angles * _SECTORS / math.tau).astype(int) % _SECTORS


def _is_wide_opening(sweep: Sweep) -> Array:
    """The beams in long runs with no return. A poor pose would otherwise make dropouts of them."""
    spacing = np.ptp(sweep.angles) / max(len(sweep.angles) - 1, 1)
    size = 2 * math.ceil(_LONGEST_RUN / 2 / max(spacing, _LONGEST_RUN / len(sweep.angles))) + 1
    return maximum_filter1d(minimum_filter1d(np.isinf(sweep.ranges), size, mode="wrap"), size, mode="wrap")


def _walls(seen: Array, range_max: float, edge: int) -> Array:
    """For each sector, how far off the returns `seen` (x + iy from the lidar) put a wall; inf if they show none."""
    sectors, shares, nearest = _sector(np.angle(seen)), np.abs(seen) / range_max, np.full(_SECTORS, np.inf)
    np.minimum.at(nearest, sectors, np.abs(seen))
    inside, on_rim = (
        np.bincount(sectors, which, _SECTORS) for which in (shares < _RIM[0], (shares >= _RIM[0]) & (shares < _RIM[1]))
    )
    # Noise scatters a few of the returns of a wall on the rim to the inside.
    is_wall = maximum_filter1d((inside >= _LEAST_WITNESSES) & (inside > on_rim), 2 * _GAP + 1, mode="wrap")
    is_wall = minimum_filter1d(is_wall, 2 * (_GAP + edge) + 1, mode="wrap")
    return np.where(is_wall, minimum_filter1d(nearest, 2 * _GAP + 1, mode="wrap"), np.inf)


def _by_range(distances: Array) -> list[Array]:
    """Indices, in equally large groups from near to far."""
    return np.array_split(np.argsort(distances), _RANGE_BINS)


def _sigma(sizes: Array) -> float:
    sigma = np.median(sizes) / _MAD
    for _ in range(3):
        sigma = np.median(sizes[sizes <= _EDGE_SIGMAS * sigma]) / _MAD
    return float(sigma)
