"""Crossing a recorded crowd: where the robot starts and ends, and at which moment of the recording."""

import math
from typing import Any

import numpy as np

from ..configs.errors import ConfigError
from ..envs.geometry import Array, Point, wrap
from ..envs.sim.people.track_file import Tracks

LENGTH = 10.0  # m from the start to the goal
_CLEARANCE, _CLEAR_FOR = 1.5, 1.0  # m from the start within which nobody comes, and for how many s
_LEAST_PEOPLE, _COUNTED_AFTER = 8, 5.0  # who are present so many s after the start
_MOMENTS_A_SECOND = 10
_MOST_MOMENTS = 10_000_000
_ROUNDING = 1e-9  # s
# From the main flow: with it, against it, and across it from either side in turn.
_TURNS = (0.0, math.pi, math.pi / 2, 0.0, math.pi, -math.pi / 2)


class Crossings:
    """Straight through the median of the recorded positions. A seed decides the direction, and draws the moment."""

    PERIOD = len(_TURNS)  # seeds, after which the directions repeat

    def __init__(self, tracks: Tracks) -> None:
        self._tracks = tracks
        self._centre, self._flow = centre_of(tracks), main_flow(tracks)
        self._moments: dict[float, Array] = {}  # by the turn from the main flow

    def options(self, seed: int) -> dict[str, Any]:
        """Of `reset`."""
        turn = _TURNS[seed % self.PERIOD]
        yaw = wrap(self._flow + turn)
        half = LENGTH / 2 * np.array([math.cos(yaw), math.sin(yaw)])
        start, goal = (np.round(self._centre + side * half, 4) for side in (-1, 1))
        if turn not in self._moments:
            self._moments[turn] = fair_moments(self._tracks, start)
        if not len(moments := self._moments[turn]):
            raise ConfigError(
                f"at no moment is the start ({start[0]:g}, {start[1]:g}) clear by {_CLEARANCE:g} m, "
                f"with {_LEAST_PEOPLE} people present {_COUNTED_AFTER:g} s later"
            )
        moment = float(moments[np.random.default_rng(seed).integers(len(moments))])
        return {"start": [*start.tolist(), round(yaw, 4)], "goal": goal.tolist(), "moment": moment}


def centre_of(tracks: Tracks) -> Point:
    x, y = np.median(tracks.points, axis=0).round(4).tolist()
    return x, y


def main_flow(tracks: Tracks) -> float:
    """The principal axis of people's steps, as the angle of the way along it that they walk more."""
    steps = tracks.points[_next_rows(tracks)] - tracks.points
    axis = np.linalg.eigh(steps.T @ steps).eigenvectors[:, -1]
    x, y = axis if steps.sum(axis=0) @ axis >= 0 else -axis
    return math.atan2(y, x)


def fair_moments(tracks: Tracks, start: Array) -> Array:
    """The times in s at which the start stays clear for a while, and a crowd is about to be there."""
    if (count := int(tracks.duration * _MOMENTS_A_SECOND) + 1) > _MOST_MOMENTS:
        raise ConfigError(f"the recording lasts {tracks.duration / 86_400:,.0f} days; is its frame_rate right?")
    moments = np.arange(count) / _MOMENTS_A_SECOND
    arrivals, departures = tracks.times[tracks.starts[:-1]], tracks.times[tracks.starts[1:] - 1]
    present = _count_covering(arrivals, departures, moments + _COUNTED_AFTER)
    entries, exits = _times_near(tracks, start)
    return moments[(present >= _LEAST_PEOPLE) & (_count_covering(entries - _CLEAR_FOR, exits, moments) == 0)]


def _next_rows(tracks: Tracks) -> Array:
    """For each row, the same person's next one. Their last is its own next."""
    rows = np.arange(1, len(tracks.times) + 1)
    rows[tracks.starts[1:] - 1] -= 1
    return rows


def _times_near(tracks: Tracks, start: Array) -> tuple[Array, Array]:
    """When each straight step that comes within the clearance enters it, and when it leaves it."""
    following = _next_rows(tracks)
    places, steps = tracks.points - start, tracks.points[following] - tracks.points
    squared = np.maximum((steps**2).sum(axis=1), 1e-18)
    nearest = -(places * steps).sum(axis=1) / squared  # as a share of the step
    depth = _CLEARANCE**2 - ((places + nearest[:, None] * steps) ** 2).sum(axis=1)
    half_chord = np.sqrt(np.maximum(depth, 0) / squared)
    first, last = np.maximum(nearest - half_chord, 0), np.minimum(nearest + half_chord, 1)
    is_near, lasting = (depth > 0) & (first <= last), tracks.times[following] - tracks.times
    return (tracks.times + first * lasting)[is_near], (tracks.times + last * lasting)[is_near]


def _count_covering(begins: Array, ends: Array, times: Array) -> Array:
    """How many of the closed intervals hold each of the times."""
    return np.searchsorted(np.sort(begins), times + _ROUNDING) - np.searchsorted(np.sort(ends), times - _ROUNDING)
