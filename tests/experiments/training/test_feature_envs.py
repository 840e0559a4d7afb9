import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import roamgym
from roamgym.envs.tasks import FEATURES_IDS

RELEASED = {
    "RoamExploreFeatures-v0": [0.20606, -0.39915],
    "RoamCoverFeatures-v0": [0.26859, 0.78746],
    "RoamGoalFeatures-v0": [0.39561, -3.97241],
    "RoamHospitalFeatures-v0": [0.02007, -1.23105],
}


@pytest.mark.parametrize("env_id", FEATURES_IDS)
def test_they_pass_the_checker_and_a_batch_is_its_single_environments(env_id):
    check_env(gym.make(env_id).unwrapped, skip_render_check=True)
    arguments = {"max_time": 2, "pool": 0}
    native, singles = (gym.make_vec(env_id, 2, mode, **arguments) for mode in ("vector_entry_point", "sync"))
    assert np.array_equal(native.reset(seed=3)[0], singles.reset(seed=3)[0])
    for actions in np.random.default_rng(0).uniform(-1, 1, (12, *native.action_space.shape)):
        ours, theirs = native.step(actions), singles.step(actions)
        for one, other in zip(ours[:4], theirs[:4], strict=True):
            assert np.allclose(one, other, atol=1e-6)
        terms = [term for name, term in ours[4]["rewards"].items() if name[0] != "_"]
        assert sum(terms) == pytest.approx(ours[1])


def test_they_take_the_tasks_arguments_and_a_copy_goes_on_the_same():
    env = gym.make("RoamHospitalFeatures-v0", robot="turtlebot3", features={"near": 4}, rewards={"visit": 9})
    env.reset(seed=0)
    env.step([1, 0])
    twins = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    steps = [[twin.step([0.5, 0.5])[:2] for _ in range(4)][-1] for twin in (env, *twins)]
    assert all(np.array_equal(obs, steps[0][0]) and reward == steps[0][1] for obs, reward in steps)
    plain = gym.make("RoamExploreFeatures-v0", shaping=0)
    assert "shaping" not in plain.reset(seed=0)[1]["rewards"]
    with pytest.raises(roamgym.ConfigError, match="unknown key 'peple'"):
        gym.make("RoamExploreFeatures-v0", peple=2)


def test_gaussian_noise_can_stand_in_a_dock_and_nowhere_else():
    env, rng = gym.make("RoamHospitalFeatures-v0", people=0, clutter=0), np.random.default_rng(0)
    briefing = env.reset(seed=0)[1]["briefing"]
    assert env.step([0, 0, 0])[4]["distance"] > 0
    env.reset(seed=0, options={"start": briefing.plan.cabinets[1].docks[0], "order": [1, 0]})
    assert [env.step(rng.normal(0, 0.3, 3))[4]["visited"] for _ in range(3)] == [0, 0, 1]


@pytest.mark.filterwarnings("ignore:coverage counts only")
def test_clearance_shuts_a_gap_that_the_body_would_not_pass(box):
    def ahead(gap):
        walls = [box(3, 0, 3.2, 2 - gap / 2), box(3, 2 + gap / 2, 3.2, 4)]
        env = gym.make("RoamExplore-v0", map=roamgym.FloorPlan.from_polygons(box(0, 0, 7, 4), walls), noise=0)
        shown = roamgym.WithFeatures(env, {"lidar": 0, "motion": False, "clearance": 1})
        [reading] = shown.reset(seed=0, options={"start": (2.5, 2, 0)})[0]
        return 0.15 * np.expm1((reading + 1) / 2 * np.log1p(6 / 0.15))

    assert (ahead(0.1), ahead(0.3)) == pytest.approx((0.5 - np.sqrt(0.09**2 - 0.05**2), 4.5 - 0.09), abs=0.01)


def test_leads_point_to_the_open_floor_and_back_along_the_way(box):
    env = gym.make("RoamExploreFeatures-v0", map=roamgym.FloorPlan.from_polygons(box(0, 0, 20, 1.5)), noise=0)
    env.reset(seed=0, options={"start": (1, 0.75, 0)})
    crumb, frontier = [env.step([1, 0])[0][-8:] for _ in range(8)][-1].reshape(4, 2)[:2]
    assert (*crumb, *frontier) == pytest.approx((-1, 0, 1, 0), abs=0.2)


@pytest.mark.parametrize("env_id", FEATURES_IDS)
def test_their_episodes_are_the_released_ones(env_id):
    env, rng = gym.make(env_id), np.random.default_rng(0)
    env.reset(seed=0)
    steps = [env.step(rng.uniform(-0.6, 0.6, env.action_space.shape)) for _ in range(6)]
    shown = np.concatenate([step[0] for step in steps])
    figures = [np.average(shown, weights=1 + np.arange(len(shown)) % 7), sum(step[1] for step in steps)]
    assert figures == pytest.approx(RELEASED[env_id], abs=1e-4)
