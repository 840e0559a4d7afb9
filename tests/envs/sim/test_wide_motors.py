import gymnasium as gym
import numpy as np
import pytest

import roamgym

HALL = roamgym.FloorPlan.from_polygons([(0, 0), (30, 0), (30, 10), (0, 10)])


def velocities(actions, dt=0.02, **realism):
    env = gym.make("RoamCover-v0", map=HALL, robot="explorer", noise=0, dt=dt, realism=realism)
    env.reset(seed=0, options={"start": (2, 5, 0)})
    return np.array([env.step(action)[0]["velocity"] for action in actions])


@pytest.mark.parametrize("overshoot", [0.05, 0.4])
def test_the_speed_passes_the_command_by_the_overshoot_and_settles(overshoot):
    speeds = velocities([(1, 0)] * 300, overshoot=overshoot, lag=0.2)[:, 0] / 0.5
    assert (speeds.max(), speeds[-1]) == pytest.approx((1 + overshoot, 1), abs=0.003)
    assert 0.02 * np.argmax(speeds > 0.63) == pytest.approx(0.2, abs=0.05)
    coarse = velocities([(1, 0)] * 10, 0.1, overshoot=overshoot, lag=0.2)[:, 0] / 0.5
    assert coarse == pytest.approx(speeds[:50].reshape(10, 5).mean(axis=1), abs=1e-5)


def test_a_wheel_stands_within_its_dead_band():
    made = velocities([(0.09, 0), (0.11, 0), (0.16, 1)], dead_band=0.1)
    assert made[:, [0, 2]] == pytest.approx(np.array([(0, 0), (0.055, 0), (0.08, 1)]), abs=1e-6)
    assert velocities([(0.12, 0.5)], dead_band=0.1)[0] == pytest.approx([0.05, 0, 0.625], abs=1e-6)


def test_an_imbalance_bends_a_straight_run():
    assert abs(velocities([(1, 0)], imbalance=0.04)[0]) == pytest.approx([0.5, 0, 0.5 * 0.04 / 0.16], abs=1e-6)


def test_each_command_is_late_by_the_delay_and_up_to_the_jitter():
    made = velocities([(1, 0), (0, 0)] * 100, 0.25, delay=0.05, jitter=0.1)[::2, 0] / 0.5
    delays = 0.25 * (1 - made)
    assert (delays.min(), delays.mean(), delays.max()) == pytest.approx((0.05, 0.1, 0.15), abs=0.008)


def test_with_none_of_those_they_are_the_plain_motors():
    actions = np.random.default_rng(0).uniform(-1, 1, (40, 2))
    plain = {"dt": 0.1, "delay": 0.23, "lag": 0.15, "gain": 0.9}
    assert velocities(actions, jitter=1e-12, **plain) == pytest.approx(velocities(actions, **plain), abs=1e-6)
