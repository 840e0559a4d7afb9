import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

from roamgym import ConfigError
from roamgym.envs.tasks import TASKS
from roamgym.envs.vector import RoamVectorEnv

IDS = [task.env_id for task in TASKS.values()]


def actions(envs, count):
    rng = np.random.default_rng(0)
    for _ in range(count // 20):
        action = rng.uniform(-1, 1, envs.action_space.shape).astype(np.float32)
        action[:, 0] = 1
        yield from [action] * 20


@pytest.mark.parametrize("arguments", [{}, {"people": 1, "on_collision": "slide", "robot": "stdr", "layout_reuse": 2}])
@pytest.mark.parametrize("env_id", IDS)
def test_it_gives_what_single_environments_give_and_keeps_it(env_id, arguments):
    ours, theirs = (gym.make_vec(env_id, 3, mode, max_time=12, **arguments) for mode in (None, "sync"))
    assert isinstance(ours, RoamVectorEnv)
    pairs = [(ours.reset(seed=5), theirs.reset(seed=5))]
    pairs += [(ours.step(action), theirs.step(action)) for action in actions(ours, 300)]
    assert sum((step[2] | step[3]).sum() for step, _ in pairs[1:]) >= 6
    assert pairs[-1][0][0] in ours.observation_space
    for one, other in pairs:  # only now, so that an overwritten array would show
        assert data_equivalence(one, other, exact=True)
    assert ours.briefings == tuple(env.unwrapped._task.briefing for env in theirs.envs)


def test_gymnasiums_own_processes_give_the_same():
    ours = gym.make_vec("RoamGoal-v0", 2, max_time=3)
    theirs = gym.make_vec("RoamGoal-v0", 2, "async", {"context": "spawn"}, max_time=3)
    try:
        assert data_equivalence(ours.reset(seed=1), theirs.reset(seed=1))
        assert all(data_equivalence(ours.step(action), theirs.step(action)) for action in actions(ours, 40))
    finally:
        theirs.close()


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda envs: pickle.loads(pickle.dumps(envs))])
def test_a_copy_goes_on_alike(copied):
    envs = gym.make_vec("RoamExplore-v0", 2, people=1, max_time=5)
    envs.reset(seed=0)
    envs.step(np.ones((2, 2)))
    twin = copied(envs)
    assert all(data_equivalence(envs.step(action), twin.step(action), exact=True) for action in actions(envs, 80))


def test_a_mask_resets_only_some():
    envs = gym.make_vec("RoamGoal-v0", 2)
    envs.reset(seed=0)
    before = envs.step(np.zeros((2, 2)))[0]
    after, infos = envs.reset(options={"reset_mask": np.array([False, True])})
    assert (after["lidar"] == before["lidar"]).all(axis=1).tolist() == [True, False]
    assert infos["time"].tolist() == [0.1, 0]


def test_a_bad_action_moves_nobody():
    envs = gym.make_vec("RoamGoal-v0", 2, render_mode="rgb_array")
    with pytest.raises(gym.error.ResetNeeded):
        envs.step(np.zeros((2, 2)))
    envs.reset(seed=0)
    for action, cause in [([[1, 0], [np.nan, 0]], "environment 1 holds NaN"), ([1, 0], "shape")]:
        with pytest.raises(ValueError, match=cause):
            envs.step(action)
    assert envs.step(np.zeros((2, 2)))[4]["time"].tolist() == [0.1, 0.1]
    assert [picture.shape for picture in envs.render()] == [(640, 640, 3)] * 2
    with pytest.raises(ConfigError, match="num_envs is 0"):
        gym.make_vec("RoamGoal-v0", 0)
