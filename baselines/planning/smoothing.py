"""Rounding a planned path by gradient descent."""

from pydantic import Field

from ...configs.settings import Settings
from ...envs.geometry import Array, Points
from ...envs.geometry.raster import Frame
from ...envs.jit import kernel
from ..mapping.costmap import line_clearance

_MOST_PASSES = 1000


class SmoothingSettings(Settings):
    fidelity: float = Field(0.5, gt=0, le=1)  # pull towards the planned point
    tension: float = Field(0.1, ge=0, le=0.45)  # pull towards the neighbours
    tolerance: float = Field(1e-4, gt=0)  # m moved in one pass, summed, at which to stop


def smooth(path: Points, settings: SmoothingSettings) -> Points:
    """Round a path's corners. Its ends stay put."""
    if len(path) < 4:
        return path
    return gradient_descent(path, settings.fidelity, settings.tension, settings.tolerance)


def kept_clear(smoothed: Points, planned: Points, clearance: Array, frame: Frame, least: float) -> Points:
    """The smoothed path, with the planned points back wherever it came nearer a wall than `least`."""
    return _restore(smoothed.copy(), planned, clearance, frame.plain, least)


@kernel
def gradient_descent(path: Points, fidelity: float, tension: float, tolerance: float) -> Points:
    points = path.copy()
    for _ in range(_MOST_PASSES):
        moved = 0.0
        for i in range(1, len(path) - 1):
            for axis in range(2):
                bend = points[i + 1, axis] + points[i - 1, axis] - 2 * points[i, axis]
                step = fidelity * (path[i, axis] - points[i, axis]) + tension * bend
                points[i, axis] += step
                moved += abs(step)
        if moved < tolerance:
            break
    return points


@kernel
def _restore(
    points: Points, planned: Points, clearance: Array, frame: tuple[float, float, float], least: float
) -> Points:
    i = 1
    while i < len(points):
        ax, ay, bx, by = points[i - 1, 0], points[i - 1, 1], points[i, 0], points[i, 1]
        start_moved = ax != planned[i - 1, 0] or ay != planned[i - 1, 1]
        if line_clearance(clearance, frame, ax, ay, bx, by) < least:
            for k in (i - 1, i):
                points[k, 0], points[k, 1] = planned[k, 0], planned[k, 1]
            if start_moved:  # the stretch before ends somewhere else now
                i = max(i - 2, 0)
        i += 1
    return points
