"""Monte Carlo localisation (Dellaert, Fox, Burgard and Thrun 1999).

It departs from the paper in four ways. Global localisation puts the particles on the peaks of a search of the whole
map. When the scans stop fitting it searches again, and what it finds competes with the estimate as `Hypotheses`.
A few particles are drawn by scan matching, which catches slips. And the number of particles has two levels, by how
certain the estimate is.
"""

import math
from typing import Protocol

import numpy as np
from pydantic import Field

from ...configs.settings import Settings
from ...envs.geometry import Array, Point, Points, Pose, composed, relative, wrap
from ...envs.jit import kernel
from ...envs.spec.cabinet import Outline
from ..perception.scan import Scan
from .hypotheses import Hypotheses
from .likelihood_field import LikelihoodField
from .pose_search import GlobalSearch, best_near

# The motion model, as standard deviations.
_POSITION_NOISE = 0.1  # m for each m driven
_PIVOT_NOISE = 0.05  # m for each rad turned: wheels scrub, and the lidar is never quite where it is said to be
_TURN_NOISE = 0.1  # rad for each rad turned
_DRIFT_NOISE = 0.06  # rad for each m driven
_ROUGHENING = 0.003  # m at each update, and half as many rad, so that copies of a particle part while the robot stands
_UNCERTAINTY_ROUGHENING = 0.25  # of the sensor model's uncertainty, added to that
_START_SIGMAS = (0.15, 0.15, 0.1)  # m, m and rad round a start that is given
_COASTING = 0.8  # the share of the last step that is expected again, where there is no odometry
_STILL: Pose = (0.0, 0.0, 0.0)

# Particles from scan matching. Costs and misfits are 0 for a perfect fit, and about 1 for none.
_MATCH_ABOVE = 0.15  # the best particle's cost, from which a match is sought
_MATCH_GAIN = 0.05  # by which the match must be better
_MATCH_PARTICLES, _MATCH_WEIGHT = 0.1, 0.1  # the shares of the particles and of the weight that it gets
_PEAK_SIGMA = 0.01  # m and rad by which new particles scatter round a match

# Resampling, and the estimate.
_RESAMPLE_BELOW = 0.5  # effective sample size, as a share of the particles
_CONVERGED = 0.97  # share of the weight in one cluster, from which few particles will do
_CLUSTER_RADIUS, _CLUSTER_ANGLE = 0.4, 0.4  # m and rad
_CLUSTER_CENTRES = 12  # particles that are tried as a cluster's centre, beside the heaviest
_MIN_WEIGHT = 1e-300  # so that the weights never all underflow

# When to search the whole map.
_LOST_SMOOTHING = 0.3  # the weight of the newest scan in the running means of the fit
_LOST_MISFIT = 0.5  # from which the robot may be lost
_LEAP = 1.5  # m or rad in one step, after which it may be lost too
_MIN_PAUSE, _MAX_PAUSE = 8, 128  # updates between searches. The pause doubles while they find nothing better
_PAUSE_AREA = 2000.0  # m² of floor beyond which the pauses grow with the map, as a search's cost does
_WORSE = 0.4  # a rise in the misfit since the last search that cuts the pause to its least

# When to believe another hypothesis. Trust in the estimate runs from 0 to 1.
_NEW_VIEW = 0.1  # m or rad of motion after which a scan counts in full
_SAME_VIEW = 0.1  # and what it counts with no motion
_TRUST_GAIN, _TRUST_LOSS = 0.02, 0.01  # for each new view that fits, and that does not
_MIN_LEAD, _TRUSTED_LEAD = 0.2, 3.0  # the summed misfit by which a hypothesis must lead, and more at full trust
_TRUSTED_MARGIN = 0.2  # of misfit by which it must be better in a scan to gain at all, at full trust


class SensorModel(Protocol):
    def read(self, scan: Scan) -> Array | None:
        """The measurement that it takes from a scan; None if the scan shows too little."""

    def costs(self, poses: Array, reading: Array, sigma: float) -> Array:
        """The mean negative log-likelihood for each pose: 0 for a perfect fit, and about 1 for none."""

    def learn(self, pose: Pose, reading: Array) -> float:
        """Update the model's own map from the estimate, and return the estimate's uncertainty in metres."""


class ParticleFilterSettings(Settings):
    particles: tuple[int, int] = (200, 1500)  # once converged, and before
    sigma: float = Field(0.06, gt=0)  # m, the standard deviation of a return in the sensor model
    evidence: float = Field(12.0, gt=0)  # independent returns that one scan counts as
    collapse: float = Field(0.1, gt=0)  # the share of beams through walls at which the robot counts as lost


class MonteCarloLocalizer:
    """The odometry starts at (0, 0, 0). The robot starts in `start_area`, or anywhere if that is None.

    `model` weighs the particles. The `field` serves to search, and to tell whether the robot is lost.
    """

    def __init__(
        self,
        field: LikelihoodField,
        start_area: Outline | None,
        model: SensorModel,
        rng: np.random.Generator,
        settings: ParticleFilterSettings,
    ) -> None:
        self._field, self._start_area, self._model, self._rng, self._settings = field, start_area, model, rng, settings
        self._search, self._hypotheses = GlobalSearch(field), Hypotheses(field, settings.sigma)
        self.particles, self._weights = np.empty((0, 3)), np.empty(0)
        self.estimate: Pose | None = None
        self.certainty = 0.0  # the strongest cluster's share of the weight
        self._odometry: Pose | None = _STILL
        self._step = _STILL  # the last motion, in the robot's frame
        self._travelled = self._uncertainty = 0.0  # m
        self._misfit = self._through_wall_share = 0.0  # running means
        self._trust = 0.0
        self._waited, self._pause, self._searched_misfit = 0, _MIN_PAUSE, 0.0  # since the last search, and at it
        self._has_leapt = False
        self._ruled_out: Pose | None = None  # an estimate that is known to be wrong

    def start_at(self, pose: Pose) -> None:
        """Begin with the particles round a pose, and not by global localisation."""
        self._set_particles(pose + self._rng.normal(0, _START_SIGMAS, (self._settings.particles[1], 3)))
        self.estimate, self._trust = pose, 1.0

    def update(self, odometry: Pose | None, scan: Scan) -> None:
        """With no odometry, the motion is found by matching the scan to the map."""
        points = self._field.read(scan)
        reading = points if self._model is self._field else self._model.read(scan)
        self._step, self._odometry = self._motion(odometry, points), odometry
        self._predict(roughen=reading is not None)
        if points is not None and (self.estimate is None or self._ruled_out):
            self._localize_globally(points, scan.origin)
        if not len(self.particles):
            return
        if reading is not None:
            self._correct(reading)
            self._resample()
        self.estimate, self.certainty = _strongest_cluster(self.particles, self._weights)
        if reading is not None:
            self._uncertainty = self._model.learn(self.estimate, reading)
        if points is not None:
            self._reconsider(self.estimate, points, scan.origin)

    def rule_out(self) -> None:
        """Localise globally at the next update: something other than the scan shows that the estimate is wrong."""
        self._ruled_out = self.estimate

    def _motion(self, odometry: Pose | None, points: Points | None) -> Pose:
        if odometry is not None and self._odometry is not None:
            return relative(self._odometry, odometry)
        forward, left, turn = (_COASTING * part for part in self._step)
        if self.estimate is None or points is None:
            return forward, left, turn
        guess = composed(self.estimate, (forward, left, turn))
        return relative(self.estimate, best_near(self._field, guess, points, self._settings.sigma, self._rng))

    def _predict(self, roughen: bool) -> None:
        """Sample the odometry motion model."""
        forward, left, turn = self._step
        distance = math.hypot(forward, left)
        self._travelled += distance
        if max(distance, abs(turn)) > _LEAP:
            self._has_leapt, self._trust = True, 0.0
        roughening = _ROUGHENING + _UNCERTAINTY_ROUGHENING * self._uncertainty if roughen else 0.0
        position_sigma = _POSITION_NOISE * distance + _PIVOT_NOISE * abs(turn) + roughening
        yaw_sigma = _TURN_NOISE * abs(turn) + _DRIFT_NOISE * distance + roughening / 2
        noise = self._rng.standard_normal(self.particles.shape) * (position_sigma, position_sigma, yaw_sigma)
        _move(self.particles, noise, forward, left, turn)
        self._hypotheses.move(self._step)

    def _correct(self, reading: Array) -> None:
        """Weight each particle by the likelihood of the measurement."""
        costs = self._model.costs(self.particles, reading, self._settings.sigma)
        if self._model is self._field and costs.min() > _MATCH_ABOVE:
            self._draw_from_match(reading, costs)
        self._weights = self._weights * self._likelihoods(costs) + _MIN_WEIGHT
        self._weights /= self._weights.sum()

    def _draw_from_match(self, points: Points, costs: Array) -> None:
        """If a pose nearby fits better than every particle, move the lightest there, and correct their `costs`."""
        sigma = self._settings.sigma
        x, y, yaw = self.particles[costs.argmin()].tolist()
        match = best_near(self._field, (x, y, yaw), points, sigma, self._rng)
        if self._field.costs(np.array([match]), points, sigma)[0] < costs.min() - _MATCH_GAIN:
            moved = np.argsort(self._weights * self._likelihoods(costs))[: math.ceil(_MATCH_PARTICLES * len(costs))]
            self.particles[moved] = match + self._rng.normal(0, _PEAK_SIGMA, (len(moved), 3))
            self._weights[moved] = _MATCH_WEIGHT / len(moved)
            costs[moved] = self._field.costs(self.particles[moved], points, sigma)

    def _resample(self) -> None:
        effective_size = 1 / (self._weights**2).sum()
        if effective_size < _RESAMPLE_BELOW * len(self._weights):
            few, many = self._settings.particles
            count = few if self.certainty > _CONVERGED else many
            self._set_particles(self.particles[low_variance_sample(self._weights, count, self._rng)])

    def _localize_globally(self, points: Points, origin: Point) -> None:
        """Start afresh, with the particles on the peaks of a search."""
        area = self._start_area if self.estimate is None else None
        peaks, misfits = self._search.peaks(points, origin, self._settings.sigma, area, self._travelled)
        if self._ruled_out:
            is_other = np.hypot(*(peaks[:, :2] - self._ruled_out[:2]).T) > _CLUSTER_RADIUS
            peaks, misfits = (peaks[is_other], misfits[is_other]) if is_other.any() else (peaks, misfits)
        weights = self._likelihoods(misfits)
        self._scatter(peaks[low_variance_sample(weights / weights.sum(), self._settings.particles[1], self._rng)])
        self._hypotheses.clear()
        self._hypotheses.add(peaks, _strongest_cluster(self.particles, self._weights)[0])
        self._ruled_out, self._has_leapt, self._waited = None, False, 0

    def _reconsider(self, estimate: Pose, points: Points, origin: Point) -> None:
        """Search the map if the estimate fits badly, and move to a hypothesis that has proved better."""
        pose = np.array([estimate])
        poses = np.vstack([pose, self._field.climbed(pose, points, self._settings.sigma)])  # as hypotheses are
        misfit, share = (float(values.min()) for values in self._field.misfits(poses, points, origin))
        self._misfit += _LOST_SMOOTHING * (misfit - self._misfit)
        self._through_wall_share += _LOST_SMOOTHING * (share - self._through_wall_share)
        is_lost = self._misfit > _LOST_MISFIT or self._through_wall_share > self._settings.collapse
        novelty = min(_SAME_VIEW + (math.hypot(*self._step[:2]) + abs(self._step[2])) / _NEW_VIEW, 1.0)
        self._trust = min(max(self._trust + novelty * (-_TRUST_LOSS if is_lost else _TRUST_GAIN), 0.0), 1.0)
        if self._is_time_to_search(is_lost):
            self._hypotheses.add(self._search.peaks(points, origin, self._settings.sigma)[0], estimate)
            novelty = 1.0
        self._hypotheses.weigh(points, origin, estimate, misfit - _TRUSTED_MARGIN * self._trust, novelty)
        if winner := self._hypotheses.take_winner(_MIN_LEAD + _TRUSTED_LEAD * self._trust, estimate):
            self._scatter(np.tile(winner, (self._settings.particles[0], 1)))
            self.estimate = winner

    def _is_time_to_search(self, is_lost: bool) -> bool:
        self._waited += 1
        pause = _MIN_PAUSE if self._misfit > self._searched_misfit + _WORSE else self._pause
        is_due = self._waited >= pause * max(self._search.area / _PAUSE_AREA, 1.0)
        if self._has_leapt or (is_lost and is_due):
            self._pause = _MIN_PAUSE if self._has_leapt else min(2 * self._pause, _MAX_PAUSE)
            self._has_leapt, self._waited, self._searched_misfit = False, 0, self._misfit
            return True
        if is_due and self._waited >= 2 * self._pause:
            self._pause = _MIN_PAUSE
        return False

    def _scatter(self, poses: Array) -> None:
        """A particle near each pose, of a place that has yet to earn trust."""
        self._set_particles(poses + self._rng.normal(0, _PEAK_SIGMA, poses.shape))
        self._trust = self._misfit = self._through_wall_share = self._searched_misfit = 0.0

    def _likelihoods(self, costs: Array) -> Array:
        """Relative to the best."""
        return np.exp(self._settings.evidence * (costs.min() - costs))

    def _set_particles(self, particles: Array) -> None:
        self.particles, self._weights = particles, np.full(len(particles), 1 / len(particles))


def low_variance_sample(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Indices by one random number and even steps, so that each is drawn within one of its expected count."""
    return np.searchsorted(np.cumsum(weights), (rng.random() + np.arange(count)) / count).clip(max=len(weights) - 1)


@kernel
def _move(particles: Array, noise: Array, forward: float, left: float, turn: float) -> None:
    for i in range(len(particles)):
        cos, sin = math.cos(particles[i, 2]), math.sin(particles[i, 2])
        particles[i, 0] += cos * forward - sin * left + noise[i, 0]
        particles[i, 1] += sin * forward + cos * left + noise[i, 1]
        particles[i, 2] = wrap(particles[i, 2] + turn + noise[i, 2])


@kernel
def _strongest_cluster(particles: Array, weights: Array) -> tuple[Pose, float]:
    """Its mean, circular for the yaw, and its weight. The heaviest particle and a few others are tried as centres."""
    best, best_weight = (0.0, 0.0, 0.0), -1.0
    for centre in range(-1, len(particles), max(len(particles) // _CLUSTER_CENTRES, 1)):
        cx, cy, cyaw = particles[centre if centre >= 0 else np.argmax(weights)]
        x = y = cos = sin = total = 0.0
        for i in range(len(particles)):
            is_near = (particles[i, 0] - cx) ** 2 + (particles[i, 1] - cy) ** 2 < _CLUSTER_RADIUS**2
            if is_near and abs(wrap(particles[i, 2] - cyaw)) < _CLUSTER_ANGLE:
                x, y, total = x + weights[i] * particles[i, 0], y + weights[i] * particles[i, 1], total + weights[i]
                cos, sin = cos + weights[i] * math.cos(particles[i, 2]), sin + weights[i] * math.sin(particles[i, 2])
        if total > best_weight:
            best, best_weight = (x / total, y / total, math.atan2(sin, cos)), total
        if best_weight > 0.5:  # no other cluster can outweigh it
            break
    return best, best_weight
