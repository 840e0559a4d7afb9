"""Where a scan fits a map: anywhere, by a correlative search (Olson 2009), or near a guess."""

import math

import numpy as np
import shapely

from ...configs.errors import MapError
from ...envs.geometry import Array, Point, Points, Pose
from ...envs.jit import kernel, unsigned
from ...envs.spec.cabinet import Outline
from .likelihood_field import LikelihoodField

_SPACING = 0.2  # m between the places that are tried, about
_CLEARANCE = 0.05  # m from such a place to a wall, at least
_HEADINGS, _SECTORS = 120, 4  # tried at each place, which keeps its best heading in each sector
_COARSE_SIGMA = 0.2  # m, with which they are scored
_FAR = 30.0  # m beyond which a return is left out of that
_BLOCK = 64  # places in a row that are scored together, which the compiler vectorises
_WORST_CELL = 255  # the cost of a return far from every wall
_MAX_POINTS = 256  # whose costs add up in 16 bits
_SHORTLIST, _CLIMBED = 8000, 500  # the best poses, and how many distinct ones of them are refined
_DISTINCT = 0.5  # m, and rad, by which two poses differ to count as two

_NEAR_SIGMAS = np.array([0.2, 0.2, 0.25])  # m, m and rad round a guess
_NEAR_SAMPLES, _NEAR_CLIMBED = 150, 3
_NEAR_PRIOR = 0.02  # the cost of being one such sigma from the guess


class GlobalSearch:
    def __init__(self, field: LikelihoodField) -> None:
        self._field = field
        stride = max(round(_SPACING / field.frame.size), 1)
        self._spacing = stride * field.frame.size
        distances = field.distances[::stride, ::stride]
        margin = math.ceil(_FAR / self._spacing) + _BLOCK
        costs = _WORST_CELL * np.minimum(0.5 * (distances / _COARSE_SIGMA) ** 2, 1)
        self._costs = np.pad(costs.astype(np.uint8), margin, constant_values=_WORST_CELL)
        is_place = np.pad(field.is_floor[::stride, ::stride] & (distances > _CLEARANCE), margin)
        self._places = np.flatnonzero(is_place)
        if not len(self._places):
            raise MapError(f"the map has no floor that is {_CLEARANCE} m from a wall; are its units metres?")
        self._corner = np.add(field.frame.centre((0, 0)), -margin * self._spacing)
        self.area = len(self._places) * self._spacing**2  # m²

    def peaks(
        self, points: Points, origin: Point, sigma: float, area: Outline | None = None, reach: float = 0.0
    ) -> tuple[Array, Array]:
        """Distinct poses at which the returns fit, and their misfits, best first; within `reach` of an `area`."""
        places = self._places
        if area:
            away = shapely.distance(shapely.Polygon(area), shapely.points(self._positions(places)))
            places = places[away <= away.min() + reach + self._spacing / 2]
        near = points[np.hypot(*points.T) < _FAR][:_MAX_POINTS] / self._spacing
        scores, headings = _correlate(self._costs.ravel(), self._costs.shape[1], places, near)
        best = np.argpartition(scores, min(_SHORTLIST, len(scores) - 1))[:_SHORTLIST]
        best = best[np.lexsort((best, scores[best]))]
        poses = np.column_stack([self._positions(places[best // _SECTORS]), headings[best] * (math.tau / _HEADINGS)])
        poses = self._field.climbed(poses[distinct(poses, _CLIMBED)], points, sigma)
        misfits, _ = self._field.misfits(poses, points, origin)
        order = np.argsort(misfits, kind="stable")
        order = order[distinct(poses[order], _CLIMBED)]
        return poses[order], misfits[order]

    def _positions(self, places: Array) -> Points:
        return self._corner + self._spacing * np.column_stack(np.divmod(places, self._costs.shape[1])[::-1])


def best_near(field: LikelihoodField, guess: Pose, points: Points, sigma: float, rng: np.random.Generator) -> Pose:
    """The best fit within about half a metre and 30° of a guess. Of fits that are alike it takes the nearest."""
    offsets = rng.standard_normal((_NEAR_SAMPLES, 3))
    offsets[0] = 0
    poses = guess + offsets * _NEAR_SIGMAS
    costs = field.costs(poses, points, _COARSE_SIGMA)
    costs[0] = -1  # the guess itself is always refined
    poses = field.climbed(poses[np.argsort(costs)[: _NEAR_CLIMBED + 1]], points, sigma)
    poses[-1] = guess
    offsets = poses - guess
    offsets[:, 2] = (offsets[:, 2] + math.pi) % math.tau - math.pi
    costs = field.costs(poses, points, sigma) + _NEAR_PRIOR * np.sqrt(((offsets / _NEAR_SIGMAS) ** 2).sum(axis=1))
    x, y, yaw = poses[costs.argmin()].tolist()
    return x, y, yaw


@kernel
def distinct(poses: Array, most: int) -> Array:
    """The indices of the poses that are not close to an earlier one that is kept."""
    kept, count = np.empty(most, np.int64), 0
    for i in range(len(poses)):
        for j in kept[:count]:
            is_near = (poses[i, 0] - poses[j, 0]) ** 2 + (poses[i, 1] - poses[j, 1]) ** 2 < _DISTINCT**2
            if is_near and math.cos(poses[i, 2] - poses[j, 2]) > math.cos(_DISTINCT):
                break
        else:
            kept[count] = i
            count += 1
            if count == most:
                break
    return kept[:count]


@kernel
def _correlate(costs: Array, width: int, places: Array, points: Points) -> tuple[Array, Array]:
    """For each place and sector, the least summed cost and its heading. `costs` is flat, and `points` are in cells."""
    shifts = np.empty((_HEADINGS, len(points)), np.int64)
    for heading in range(_HEADINGS):
        cos, sin = math.cos(heading * math.tau / _HEADINGS), math.sin(heading * math.tau / _HEADINGS)
        for k in range(len(points)):
            x, y = points[k, 0], points[k, 1]
            shifts[heading, k] = round(sin * x + cos * y) * width + round(cos * x - sin * y)
    scores, headings = np.full(len(places) * _SECTORS, 2**30, np.int32), np.zeros(len(places) * _SECTORS, np.uint8)
    sums, first = np.empty(_BLOCK, np.uint16), 0
    while first < len(places):
        last = first
        while last < len(places) and places[last] < places[first] + _BLOCK:
            last += 1
        for heading in range(_HEADINGS):
            sums[:] = 0
            for shift in shifts[heading]:
                start = unsigned(places[first] + shift)
                for j in range(unsigned(len(sums))):
                    sums[j] += costs[start + j]
            for i in range(first, last):
                slot = i * _SECTORS + heading * _SECTORS // _HEADINGS
                if sums[places[i] - places[first]] < scores[slot]:
                    scores[slot], headings[slot] = sums[places[i] - places[first]], heading
        first = last
    return scores, headings
