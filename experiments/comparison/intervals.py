"""95% confidence intervals for the mean of a measure over episodes, and for the mean of its paired differences."""

import math
from typing import Literal

import numpy as np
from scipy import optimize, stats

from ...envs.geometry import Array

RESAMPLES = 4000
_TAIL = 0.025  # the chance of missing on each side
_ROUNDING = 1e-9  # shares that differ by less are the same but for floating-point error
_Z = float(stats.norm.isf(_TAIL))

# What one episode gives: 0 or 1; a number of events; a number from 0 to 1; any number.
Kind = Literal["binary", "count", "share", "real"]
Interval = tuple[float, float]


def mean_interval(values: Array, kind: Kind) -> Interval | None:
    """None where there are too few values to tell."""
    if kind == "binary":
        return wilson(int(values.sum()), len(values))
    if len(values) < 2:
        return None
    if kind == "count":
        low, high = poisson(values.sum())
        return _union(bootstrap(values), (low / len(values), high / len(values)))
    return _all_equal(values, 0, 1) if kind == "share" and _are_equal(values) else bootstrap(values)


def difference_interval(differences: Array, kind: Kind) -> Interval | None:
    """The same, for one agent's values less another's on the same episodes."""
    count = len(differences)
    if kind == "binary":
        return tango(int((differences > 0).sum()), int((differences < 0).sum()), count)
    if count < 2:
        return None
    if kind == "count":
        low, high = _poisson_difference(differences[differences > 0].sum(), -differences[differences < 0].sum())
        return _union(bootstrap(differences), (low / count, high / count))
    return _all_equal(differences, -1, 1) if kind == "share" and _are_equal(differences) else bootstrap(differences)


def over_runs(interval: Interval, values: Array, runs: Array, least: float, most: float) -> Interval:
    """Widened to Student's interval for the means of the training runs that played those episodes.

    Each run has episodes of its own, so those means vary as runs and episodes do together.
    """
    means = np.array([values[runs == run].mean() for run in np.unique(runs)])
    if len(means) < 2:
        return interval
    margin = float(stats.t.isf(_TAIL, len(means) - 1) * stats.sem(means))
    return _union(interval, (max(float(values.mean()) - margin, least), min(float(values.mean()) + margin, most)))


def bootstrap(values: Array) -> Interval:
    """The percentile bootstrap. It has no width if the values are all equal."""
    if not np.ptp(values):
        return float(values.mean()), float(values.mean())
    batch = max(200_000 // len(values), 1)
    # One seed for all, so that the same rows always give the same intervals.
    result = stats.bootstrap(
        (values,), np.mean, n_resamples=RESAMPLES, batch=batch, method="percentile", random_state=0
    )
    return float(result.confidence_interval.low), float(result.confidence_interval.high)


def wilson(successes: int, trials: int) -> Interval:
    """Wilson's score interval for a proportion (1927)."""
    low, high = stats.binomtest(successes, trials).proportion_ci(1 - 2 * _TAIL, method="wilson")
    return float(low), float(high)


def tango(wins: int, losses: int, pairs: int) -> Interval:
    """Tango's score interval for the difference of paired proportions (1998).

    In `wins` of the pairs only the first succeeded, and in `losses` only the second.
    """
    return -_tango_upper(losses, wins, pairs), _tango_upper(wins, losses, pairs)


def _tango_upper(wins: int, losses: int, pairs: int) -> float:
    def rejection(difference: float) -> float:
        """Positive where the score test rejects this true difference as too large."""
        # The likeliest chance of a loss, given the difference, is the larger root of a quadratic.
        linear = (2 * pairs - wins + losses) * difference - wins - losses
        discriminant = linear**2 + 8 * pairs * losses * difference * (1 - difference)
        loss = (math.sqrt(max(discriminant, 0)) - linear) / (4 * pairs)
        variance = pairs * (2 * loss + difference * (1 - difference))
        return pairs * difference - (wins - losses) - _Z * math.sqrt(max(variance, 0))

    if wins == pairs:
        return 1.0
    # The search starts a little over the estimate, which is itself a root when all pairs agree.
    return float(optimize.brentq(rejection, (wins - losses + 0.001) / pairs, 1))


def poisson(events: float) -> Interval:
    """Garwood's exact interval for the expected number of events (1936)."""
    return float(stats.gamma.ppf(_TAIL, events)) if events else 0.0, float(stats.gamma.isf(_TAIL, events + 1))


def _poisson_difference(more: float, fewer: float) -> Interval:
    """For `more` less `fewer`, by adding the margins of the two exact intervals in quadrature."""
    (more_low, more_high), (fewer_low, fewer_high) = poisson(more), poisson(fewer)
    return (
        float(more - fewer - math.hypot(more - more_low, fewer_high - fewer)),
        float(more - fewer + math.hypot(more_high - more, fewer - fewer_low)),
    )


def _are_equal(values: Array) -> bool:
    return bool(np.ptp(values) < _ROUNDING)


def _all_equal(values: Array, least: float, most: float) -> Interval:
    """Wilson's interval bounds the share of episodes that would give another value. Those may lie at either end."""
    value, others = float(values.mean()), wilson(0, len(values))[1]
    return value - others * (value - least), value + others * (most - value)


def _union(one: Interval, other: Interval) -> Interval:
    """The bootstrap is too narrow for rare events, and Poisson's model for events that come in bursts."""
    return min(one[0], other[0]), max(one[1], other[1])
