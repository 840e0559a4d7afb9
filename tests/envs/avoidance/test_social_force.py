import math

import numpy as np
import pytest

from roamgym.envs.avoidance.social_force import repulsion, social_force_velocity

NOBODY, NO_POINTS = np.empty((0, 5)), np.empty((0, 2))


def test_the_repulsion_is_minus_the_gradient_of_the_papers_potential():
    def potential(place, velocity):
        stride = 2.0 * velocity
        b = math.sqrt((math.hypot(*place) + math.hypot(*(place + stride))) ** 2 - stride @ stride) / 2
        return 2.1 * math.exp(-b / 0.3)

    for place, velocity in np.random.default_rng(0).uniform(-1.5, 1.5, (50, 2, 2)):
        slopes = [(potential(place + h, velocity) - potential(place - h, velocity)) / 2e-6 for h in np.eye(2) * 1e-6]
        assert repulsion(tuple(place), tuple(velocity), 0.4) == pytest.approx(slopes, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("steps", [1, 5, 50])
def test_a_lone_walker_takes_up_the_pace_alike_at_any_dt(steps):
    velocity = (0.0, 0.0)
    for _ in range(steps):
        velocity = social_force_velocity(velocity, (1.0, 0.0), 0.2, 1.3, NOBODY, NO_POINTS, 0.5 / steps)
    assert velocity == pytest.approx((1 - 1 / math.e, 0.0))


def test_someone_behind_counts_half():
    def pushed(x):
        other = np.array([[x, 0.0, 0.0, 0.0, 0.2]])
        return social_force_velocity((1.0, 0.0), (1.0, 0.0), 0.2, 2.0, other, NO_POINTS, 0.1)[0] - 1

    assert pushed(-1.0) == pytest.approx(-pushed(1.0) / 2) and pushed(1.0) < 0


def test_a_wall_repels_alike_however_densely_it_is_scanned():
    def beside(count):
        points = np.column_stack([np.linspace(-1, 1, count), np.full(count, 0.3)])
        return social_force_velocity((1.0, 0.0), (1.0, 0.0), 0.2, 1.3, NOBODY, points, 0.1)

    assert beside(5) == pytest.approx(beside(501)) and beside(5)[1] < 0
