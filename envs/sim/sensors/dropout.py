"""Returns that a lidar loses: in runs of neighbouring beams, and more often from far and grazing walls."""

import math

from ...geometry import Array
from ...jit import lean_kernel, unsigned
from ..noise import realism_uniform
from ..state import Body

_LONGEST_RUN = math.radians(8)  # of beams that are lost together; lengths are uniform up to it
_SPARSE_RUN = 3.0  # beams in the longest run, at least
_FAR = 8.0  # m from which a return is at its weakest, unless the lidar's range is less
# What distance and grazing add at most to the odds of losing a return, which are 1 for a near, square-on wall.
_FAR_ODDS, _GRAZING_ODDS = 2.0, 2.0
_MOST_ODDS = 1 + _FAR_ODDS + _GRAZING_ODDS
_SAMPLE, _LEAST_SAMPLE = 24, 6  # beams from which a scan's mean odds are estimated, if so many of them are returns


@lean_kernel
def drop_returns(body: Body, ranges: Array, scan: Array) -> None:
    """A run of beams shares one uniform threshold, and those are lost whose own chance is above it."""
    beams, dropout = len(ranges), body.dropout
    mean, returns = _mean_odds(body, ranges, max(beams // _SAMPLE, 1))
    if returns < _LEAST_SAMPLE:
        mean, returns = _mean_odds(body, ranges, 1)
    if not returns:
        return
    # The chances average `dropout`, and are in proportion to the odds unless one could then be over 1.
    slope = min(dropout / mean, (1 - dropout) / max(_MOST_ODDS - mean, 1e-9))
    highest, longest = dropout + slope * (_MOST_ODDS - mean), max(_LONGEST_RUN / body.beam_spacing, _SPARSE_RUN)
    # Only runs with a threshold under `highest` matter. They cover that share of the beams, with exponential gaps.
    start, stop, mean_gap = 0.0, 0.0, longest / 2 * max(1 - highest, 0.0) / highest
    if realism_uniform(body) < highest:  # what is left of a run that began before the first beam
        stop = longest * (1 - math.sqrt(realism_uniform(body)))
    while start < beams:
        threshold = highest * realism_uniform(body)
        for beam in range(math.ceil(start), min(math.ceil(stop), beams)):
            if threshold < dropout + slope * (_odds(body, ranges, beam) - mean):
                scan[beam] = 1.0
        start = stop - mean_gap * math.log(1 - realism_uniform(body))
        stop = start + longest * realism_uniform(body)


@lean_kernel
def _mean_odds(body: Body, ranges: Array, stride: int) -> tuple[float, int]:
    """Among every `stride`-th beam from a random one: the mean odds of the returns, and how many there are."""
    total, returns = 0.0, 0
    for beam in range(int(stride * realism_uniform(body)), len(ranges), stride):
        is_return = ranges[unsigned(beam)] < body.range_max
        total, returns = total + is_return * _odds(body, ranges, beam), returns + is_return
    return total / max(returns, 1), returns


@lean_kernel
def _odds(body: Body, ranges: Array, beam: int) -> float:
    """The angle of incidence comes from the change of range to the more alike neighbouring beam."""
    last, distance = len(ranges) - 1, ranges[unsigned(beam)]
    before, after = (
        unsigned(beam - 1 if beam else min(1, last)),
        unsigned(beam + 1 if beam < last else max(last - 1, 0)),
    )
    along, across = min(abs(ranges[before] - distance), abs(ranges[after] - distance)), distance * body.beam_spacing
    grazing = along * along / (along * along + across * across + 1e-30)  # sin² of the incidence
    return 1 + _FAR_ODDS * min(distance * (1 / min(body.range_max, _FAR)), 1.0) + _GRAZING_ODDS * grazing
