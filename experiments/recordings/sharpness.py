"""Choosing a sweep's timing by how alike it makes scans, wherever they were taken.

`fit_timing` places scans by the odometry, so it learns nothing where that is poor, or is only the commands. But skew
also bends a scan, and no rigid match undoes that.
"""

from collections.abc import Sequence

import numpy as np

from ...baselines.consistency.scan_pairs import LEAST_SURFELS, REACH, PairMatcher
from ...baselines.consistency.visibility import View
from ...baselines.slam.local_slam import ORIGIN
from ...baselines.slam.surfels import SurfelExtractor
from ...envs.geometry import Array, Pose, relative
from .beams import Beams
from .clocks import Track
from .sweep import Timing, telling_pairs, timed_scan

_SHARPER = 0.96  # the share of the misfit to which a timing must bring it, to be used


def sharpest_timing(
    timings: Sequence[Timing], times: Array, samples: Sequence[Beams], track: Track, mount: Pose
) -> Timing:
    """The first of the `timings`, unless another is clearly better. The rest is as for `fit_timing`."""
    firsts = telling_pairs(times, track)
    if not firsts or not any(beams.duration for beams in samples):
        return timings[0]

    def fits_under(timing: Timing) -> list[float]:
        extract, matcher, fits = SurfelExtractor(), PairMatcher(), []
        for first in firsts:
            (one, start), (other, end) = (
                timed_scan(samples[i], times[i], timing, track, mount) for i in (first, first + 1)
            )
            earlier, later = View(one, extract(one, REACH)), View(other, extract(other, REACH))
            pair = None
            if min(len(earlier.surfels), len(later.surfels)) >= LEAST_SURFELS:
                matcher.refer_to(earlier)
                pair = matcher.match(later, relative(start, end), ORIGIN)
            fits.append(pair.fit if pair else np.nan)
        return fits

    fits = np.array([fits_under(timing) for timing in timings])
    fits = np.nan_to_num(fits[:, np.isfinite(fits).any(axis=0)])
    misfits = (1 - fits).sum(axis=1)
    return timings[int(misfits.argmin())] if misfits.min() < _SHARPER * misfits[0] else timings[0]
