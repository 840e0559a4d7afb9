"""The features `dock`, `crumbs` and `frontiers`, against the geometry that they stand for."""

import math

import gymnasium as gym
import numpy as np
import pytest

import roamgym
from roamgym.envs.geometry import to_local

ALONE = {"lidar": 0, "motion": False, "hold": 0.1}


@pytest.mark.parametrize(("pose", "tolerance"), [("exact", 1e-5), ("odometry", 0.05)])
def test_the_dock_is_where_the_plan_and_the_true_pose_put_it(pose, tolerance):
    env = roamgym.WithFeatures(gym.make("RoamHospital-v0", pose=pose), ALONE | {"dock": True})
    briefing = env.reset(seed=2)[1]["briefing"]
    for _ in range(10):
        shown, *_, info = env.step([0, 0, 0.5])
    *place, yaw = briefing.plan.cabinets[briefing.order[0]].docks[0]
    offset, turn = np.array(to_local(tuple(info["pose"]), tuple(place))), yaw - info["pose"][2]
    distance = np.hypot(*offset)
    expected = [distance / (distance + 3), *offset / distance, math.cos(turn), math.sin(turn)]
    assert shown[[0, 1, 2, 5, 6]] == pytest.approx(expected, abs=tolerance)


def drive(env, *legs):
    for action, steps in legs:
        for _ in range(steps):
            shown = env.step(action)[0]
    return shown


def test_crumbs_show_the_way_that_the_robot_came_as_far_as_it_is_in_sight(box):
    corner = roamgym.FloorPlan.from_polygons([(0, 0), (5, 0), (5, 6), (4, 6), (4, 1), (0, 1)])
    env = roamgym.WithFeatures(gym.make("RoamExplore-v0", map=corner, noise=0, goal_coverage=1), ALONE | {"crumbs": 4})
    env.reset(seed=0, options={"start": (0.5, 0.5, 0)})
    ages, stays = drive(env, ([1, 0], 80)).reshape(2, 4)
    assert ages.tolist() == [0, 0, 1, 0]
    assert stays[2] == pytest.approx(math.log1p(7.5) / math.log1p(40), abs=0.05)
    ages, stays = drive(env, ([0, math.pi / 3.2], 16), ([1, 0], 40)).reshape(2, 4)
    assert (ages.tolist(), stays[2] < math.log1p(7) / math.log1p(40)) == ([0, 0, 1, 0], True)
    assert not env.reset(seed=0)[0].any()


def test_frontiers_are_told_apart_by_whether_a_wall_hides_them():
    corner = roamgym.FloorPlan.from_polygons([(-30, 0), (5, 0), (5, 4), (4, 4), (4, 1), (-30, 1)])
    env = roamgym.WithFeatures(gym.make("RoamExplore-v0", map=corner, noise=0), ALONE | {"frontiers": 4})
    seen, nearness, _, _ = env.reset(seed=0, options={"start": (4.5, 0.5, math.pi / 2)})[0].reshape(4, 4)
    assert (seen[1] > 0.3, seen[3], 0.25 < nearness[1] < 0.7) == (True, 0, True)
    seen, _, hidden, _ = drive(env, ([1, 0], 40)).reshape(4, 4)
    assert (seen[1], hidden[1] > 0.3) == (0, True)
