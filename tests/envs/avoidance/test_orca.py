"""ORCA against the authors' own library, RVO2, which computes in single precision."""

import numpy as np
import pytest

from roamgym.envs.avoidance.orca import orca_velocity
from roamgym.envs.geometry import rectangle

DT, HORIZON, WALL_HORIZON = 0.25, 5.0, 1.5
NOBODY, NO_WALLS = np.empty((0, 5)), np.empty((0, 4))


def differences(seed, count, span, obstacles=()):
    """m/s between our velocity and RVO2's, for each walker at each step of a random scene."""
    pyrvo = pytest.importorskip("pyrvo")
    rng, sim = np.random.default_rng(seed), pyrvo.RVOSimulator()
    sim.set_time_step(DT)
    radii, speeds = rng.uniform(0.15, 0.35, count), rng.uniform(0.8, 1.4, count)
    starts, goals = rng.uniform(-span, span, (2, count, 2))
    for start, radius, speed in zip(starts, radii, speeds, strict=True):
        sim.add_agent(tuple(start), 100.0, count, HORIZON, WALL_HORIZON, radius, speed)
    walls = NO_WALLS
    for corners in obstacles:
        sim.add_obstacle([tuple(corner) for corner in corners])
        walls = np.vstack([walls, np.hstack([np.roll(corners, -1, axis=0), corners])])
    sim.process_obstacles()

    def read(getter):
        return np.array([getter(i).to_tuple() for i in range(count)])

    found = []
    for _ in range(30):
        places, velocities, ours = read(sim.get_agent_position), read(sim.get_agent_velocity), []
        for i, place in enumerate(places):
            preferred = tuple(goals[i] - place)
            sim.set_agent_pref_velocity(i, preferred)
            others = np.delete(np.column_stack([places - place, velocities, radii]), i, axis=0)
            walker = tuple(velocities[i]), preferred, radii[i], speeds[i]
            ours.append(orca_velocity(*walker, others, walls - np.tile(place, 2), HORIZON, WALL_HORIZON, DT))
        sim.do_step()
        found.append(np.hypot(*(read(sim.get_agent_velocity) - ours).T))
    return np.concatenate(found)


@pytest.mark.parametrize(("count", "span"), [(2, 2.0), (6, 4.0), (20, 5.0)])
def test_it_agrees_with_rvo2_step_for_step(count, span):
    assert max(differences(seed, count, span).max() for seed in range(10)) < 1e-3


def test_it_agrees_with_rvo2_where_people_overlap_and_no_velocity_is_safe():
    """The answer is then where nearly parallel lines cross, which magnifies RVO2's rounding."""
    found = np.concatenate([differences(seed, 20, 1.5) for seed in range(10)])
    assert found.max() < 0.01 and np.quantile(found, 0.99) < 1e-4


def test_it_agrees_with_rvo2_round_a_wall():
    for seed in range(20):
        assert differences(seed, 4, 4.0, [rectangle((0.0, 0.0, float(seed)), 2.0, 0.2)[1:3]]).max() < 1e-3


def test_it_nearly_always_agrees_with_rvo2_round_a_box():
    """RVO2 has rules of its own, which are not in the paper, for two walls that share a corner."""
    found = [differences(seed, 4, 4.0, [rectangle((0.0, 0.0, float(seed)), 2.0, 0.2)]) for seed in range(20)]
    assert np.quantile(found, 0.995) < 1e-3


def test_a_point_ahead_is_not_reached_within_the_horizon():
    point = np.array([[1.0, 0.0, 1.0, 0.0]])
    velocity = orca_velocity((0.0, 0.0), (1.0, 0.0), 0.25, 1.0, NOBODY, point, HORIZON, WALL_HORIZON, DT)
    assert velocity == pytest.approx((0.75 / WALL_HORIZON, 0.0))


def test_arrays_of_another_shape_are_refused():
    with pytest.raises(ValueError, match=r"\(n, 5\)"):
        orca_velocity((0.0, 0.0), (1.0, 0.0), 0.25, 1.0, NO_WALLS, NO_WALLS, HORIZON, WALL_HORIZON, DT)
