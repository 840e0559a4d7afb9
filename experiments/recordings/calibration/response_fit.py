"""Fitting a `Response` to commands and the motion that followed.

It starts from a delay, a lag and the gains. A limit joins them only if the fit is clearly better with it, so a limit
that the drive never met is not made up. The loss is Cauchy's, so that bumps and slips count for little.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ....envs.geometry import Array
from .commands import Commands
from .response import Response
from .travel import FORWARD, LEFT, TURN, Travel

_BOUNDS = {
    "delay": (0.0, 2.0),
    "lag": (0.0, 2.0),
    "gain": (0.05, 3.0),
    "turn_gain": (0.05, 3.0),
    "top_speed": (0.02, 50.0),
    "half_track": (0.02, 0.6),
    "top_turn_rate": (0.1, 50.0),
    "acceleration": (0.02, 100.0),
    "turn_acceleration": (0.05, 200.0),
    "timeout": (0.1, 3.0),
}
_ALWAYS = ("delay", "lag", "gain", "turn_gain")
_FIRST_DELAYS = np.arange(0.01, 1.5, 0.05)  # s
_FIRST_RISES = (0.12, 0.45)  # s, beyond the lag, that a limit on the acceleration takes to reach the top speed
_LEAST_COMMAND = np.array([0.03, 0.03, 0.1])  # m/s and rad/s under which an axis was not exercised
_LEAST_SAMPLES = 10
_LONGEST = 300.0  # s of a bag that are fitted: those in which the commands change most
_OUTLIER = 0.05  # the share of an axis's top speed from which a residual counts for less
_NOISE_FLOOR = 0.003  # the cost of a residual of about 0.3% of that speed, under which no fit is better than another
_CLEARLY = 0.93  # the share of the cost to which a limit must bring it
_CLEARLY_THERE = 0.85  # or of the cost at the moments when it matters
_LEAST_EXPLAINED = 0.5  # of an axis's motion
_LEAST_CHANGE = 0.5  # the changes of command that a part of the data needs, summed, as a share of the top speed
_LOWEST_GAIN = 0.7  # where a top speed explains the same, a lower gain is taken for one
_GAINS_APART = 0.85  # and so is a gain under this share of the other axis's
_PARTS = 3  # of the drive, which are also fitted alone


class ResponseFit(NamedTuple):
    response: Response
    axes: tuple[int, ...]  # those that were commanded, and followed
    parts: list[Response]  # fitted to each axis alone, and to each part of the drive; none if no command changed
    gains: list[float]  # of each of those
    ambiguous: tuple[int, ...]  # axes on which a low gain and a top speed explain the motion equally well
    explained: float  # the share of the motion that the model accounts for
    times: Array
    measured: Array  # (n, 3) velocities at those times
    modelled: Array


class _Problem:
    def __init__(self, commands: Commands, travel: Travel) -> None:
        self.commands, self.travel = commands, travel
        self.times, self.measured = travel.velocities()
        self.asked = np.abs(commands.twists).max(axis=0)
        self.scale = np.maximum(np.minimum(self.asked, travel.peaks()), _LEAST_COMMAND)
        # What the robot had been told before the bag began is not known.
        known = self.times > commands.times[0]
        before = np.abs(self.measured[np.flatnonzero(known)[:1] - 1 if not known.all() else [0]])
        if (before > self.scale / 2).any():
            known &= self.times > max(commands.times[0], travel.times[0]) + _BOUNDS["delay"][1]
        self.used = known[:, None] & (self.asked >= _LEAST_COMMAND)

    def modelled(self, response: Response) -> Array:
        distances = response.distances(self.commands.times, self.commands.twists, self.travel.times)
        return Travel(self.travel.times, distances).velocities()[1]

    def residuals(self, response: Response, used: Array) -> Array:
        return ((self.modelled(response) - self.measured) / (_OUTLIER * self.scale))[used]

    def cost(self, response: Response) -> float:
        return float(np.log1p(self.residuals(response, self.used) ** 2).mean()) + _NOISE_FLOOR

    def is_clearly_better(self, one: Response, other: Response) -> bool:
        """Over the whole drive; or, as a limit may have been met only briefly, where the two models differ."""
        mine, others = self.residuals(one, self.used), self.residuals(other, self.used)
        differ = np.abs(mine - others) > 1
        there = np.log1p(mine[differ] ** 2).sum() < _CLEARLY_THERE * np.log1p(others[differ] ** 2).sum()
        return self.cost(one) < (1.0 if there and differ.sum() >= _LEAST_SAMPLES else _CLEARLY) * self.cost(other)

    def solve(self, start: Response, names: tuple[str, ...], used: Array | None = None) -> Response:
        def changed(values: Array) -> Response:
            return start._replace(**dict(zip(names, values.tolist(), strict=True)))

        low, high = np.array([_BOUNDS[name] for name in names]).T
        first = np.clip([getattr(start, name) for name in names], low + 0.01, high)
        chosen = self.used if used is None else used
        found = least_squares(
            lambda values: self.residuals(changed(values), chosen), first, bounds=(low, high), loss="cauchy",
            x_scale=np.maximum(first, 0.1), ftol=1e-4, xtol=1e-4, max_nfev=30,
        )  # fmt: skip
        return changed(found.x)

    def explained(self, response: Response, axis: int) -> float:
        """1 less the median relative error of the speed, while the robot should move. It is 0 if it stood still."""
        modelled = self.modelled(response)[:, axis]
        moving = self.used[:, axis] & (np.abs(modelled) > _OUTLIER * self.scale[axis])
        if moving.sum() < _LEAST_SAMPLES or np.abs(self.measured[moving, axis]).max() < _LEAST_COMMAND[axis] / 2:
            return 0.0
        return 1 - float(np.median(np.abs(self.measured[moving, axis] / modelled[moving] - 1)))


def fit_response(commands: Commands, travel: Travel) -> ResponseFit | None:
    """None if the robot was not told to move, or did not do as it was told."""
    commands, travel = _busiest(commands, travel)
    if len(travel.velocities()[0]) < _LEAST_SAMPLES:
        return None
    problem = _Problem(commands, travel)
    if problem.used.sum() < _LEAST_SAMPLES:
        return None
    gain, _, turn_gain = (problem.scale / np.maximum(problem.asked, _LEAST_COMMAND)).tolist()
    starts = [
        Response(delay, 0.1, *gains) for delay in _FIRST_DELAYS.tolist() for gains in ((1.0, 1.0), (gain, turn_gain))
    ]
    response = _with_limits(problem, problem.solve(min(starts, key=problem.cost), _ALWAYS))
    shares = {axis: problem.explained(response, axis) for axis in (FORWARD, LEFT, TURN)}
    axes = tuple(axis for axis, share in shares.items() if share > _LEAST_EXPLAINED)
    if not axes:
        return None
    problem.used &= np.isin(np.arange(3), axes)
    response, ambiguous = _gain_or_top_speed(problem, problem.solve(response, _free(response)), axes)
    parts, gains = [], []
    for used in _parts(problem, response):
        parts.append(part := problem.solve(response, _ALWAYS, used))
        gains += [value for axis, value in ((FORWARD, part.gain), (TURN, part.turn_gain)) if used[:, axis].any()]
    explained = float(np.mean([problem.explained(response, axis) for axis in axes]))
    curves = problem.times, problem.measured, problem.modelled(response)
    return ResponseFit(response, axes, parts, gains, ambiguous, explained, *curves)


def _busiest(commands: Commands, travel: Travel) -> tuple[Commands, Travel]:
    if travel.times[-1] - travel.times[0] <= _LONGEST:
        return commands, travel
    changes = np.abs(np.diff(commands.twists, axis=0, prepend=0.0)).sum(axis=1).cumsum()
    ends = np.searchsorted(commands.times, commands.times + _LONGEST, side="right")
    first = int(np.argmax(changes[ends - 1] - changes))
    kept = (travel.times >= commands.times[first]) & (travel.times <= commands.times[first] + _LONGEST)
    told = slice(first, ends[first])
    return Commands(commands.topic, commands.times[told], commands.twists[told]), Travel(*(x[kept] for x in travel))


def _free(response: Response) -> tuple[str, ...]:
    """The parameters that the model has so far."""
    return tuple(name for name, value in response._asdict().items() if name in _ALWAYS or 0 < value < math.inf)


def _with_limits(problem: _Problem, response: Response) -> Response:
    """Add the limit that helps most, while one clearly helps. Then drop those that the others made needless."""
    while True:
        tried = [problem.solve(start, _free(start)) for start in _one_more_limit(problem, response)]
        better = [one for one in tried if problem.is_clearly_better(one, response)]
        if not better:
            break
        response = min(better, key=problem.cost)
    for name in _free(response)[len(_ALWAYS) :]:
        without = response._replace(**{name: Response._field_defaults[name]})
        if name == "top_speed":
            without = without._replace(half_track=0.0)
        without = problem.solve(without, _free(without))
        if not problem.is_clearly_better(response, without):
            response = without
    return response


def _one_more_limit(problem: _Problem, response: Response) -> Iterator[Response]:
    """Starting points. Each limit starts where it bites, as it has no gradient elsewhere."""
    speed, _, turn_rate = problem.scale.tolist()
    drives, turns = problem.used[:, :TURN].any(), problem.used[:, TURN].any()
    topped = response._replace(top_speed=min(speed, 0.9 * problem.asked[FORWARD]), gain=1.0)
    if drives and response.top_speed == math.inf:
        yield topped
    if drives and turns and not response.half_track:
        yield topped._replace(half_track=0.15, turn_gain=1.0)
    if turns and response.top_turn_rate == math.inf:
        yield response._replace(top_turn_rate=min(turn_rate, 0.9 * problem.asked[TURN]), turn_gain=1.0)
    quicker = response._replace(lag=response.lag / 2)
    for rise in (response.lag + time for time in _FIRST_RISES):
        if drives and response.acceleration == math.inf:
            yield quicker._replace(acceleration=speed / rise)
        if turns and response.turn_acceleration == math.inf:
            yield quicker._replace(turn_acceleration=turn_rate / rise)
    if response.timeout == math.inf:
        silences = np.diff(problem.commands.times, append=problem.travel.times[-1])
        stopping = [response._replace(timeout=timeout) for timeout in (0.25, 0.5, 1.0, 2.0)]
        if silences[problem.commands.twists.any(axis=1)].max(initial=0.0) > stopping[0].timeout:
            yield min(stopping, key=problem.cost)


def _gain_or_top_speed(
    problem: _Problem, response: Response, axes: tuple[int, ...]
) -> tuple[Response, tuple[int, ...]]:
    """A driver who only ever asks for one speed leaves it open why the robot is slower. The other axis may tell."""
    ambiguous = []
    for axis, gain, top, other, other_gain in (
        (FORWARD, "gain", "top_speed", TURN, "turn_gain"),
        (TURN, "turn_gain", "top_turn_rate", FORWARD, "gain"),
    ):
        if axis not in axes or (axis == FORWARD and response.half_track):
            continue
        asked = float(problem.asked[axis])
        reached = getattr(response, gain) * min(getattr(response, top), asked)
        reference = getattr(response, other_gain) if other in axes else 1.0
        reference = reference if reference >= _LOWEST_GAIN else 1.0
        as_gain = response._replace(**{gain: reached / asked, top: math.inf})
        as_top = response._replace(**{gain: reference, top: reached / reference})
        fit_alike = not any(problem.is_clearly_better(response, one) for one in (as_gain, as_top))
        if fit_alike and reached / asked < _GAINS_APART * reference:
            ambiguous.append(axis)
            response = as_top if other in axes or reached / asked < _LOWEST_GAIN else as_gain
    return response, tuple(ambiguous)


def _parts(problem: _Problem, response: Response) -> Iterator[Array]:
    """Masks of the data: each axis, and stretches of time that share the changes of speed equally."""
    modelled = problem.modelled(response)
    changes = np.abs(np.diff(modelled, axis=0, prepend=modelled[:1])) / problem.scale * problem.used
    so_far = changes.sum(axis=1).cumsum()
    stretch = np.minimum(_PARTS * so_far // max(so_far[-1], _LEAST_CHANGE), _PARTS - 1)
    masks = [np.arange(3) == axis for axis in (FORWARD, TURN)] + [(stretch == k)[:, None] for k in range(_PARTS)]
    for mask in masks:
        if (changes * mask).sum() >= _LEAST_CHANGE:
            yield problem.used & mask
