import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import roamgym
from roamgym.envs.pool import RENEWAL
from roamgym.envs.tasks import TASKS
from roamgym.experiments.episode import make_env, play, simulation_of

GOAL = "RoamGoal-v0"


def start_of(env, **how):
    return tuple(env.reset(**how)[1]["pose"])


def starts_of(envs, resets):
    return [tuple(pose) for _ in range(resets) for pose in envs.reset()[1]["pose"]]


def test_scenes_are_replayed_and_the_oldest_is_replaced_every_so_often():
    env = gym.make(GOAL, pool=3)
    env.reset(seed=0)
    starts = [start_of(env) for _ in range(3 + 2 * RENEWAL - 1)]
    assert len(set(starts[:3])) == 3
    assert set(starts[3 : 2 + RENEWAL]) == set(starts[:3])
    assert set(starts[2 + RENEWAL :]) == {*starts[1:3], starts[2 + RENEWAL]}
    assert len(set(starts)) == 4


@pytest.mark.parametrize("task", TASKS)
def test_a_replay_is_the_episode_that_the_scene_would_be_if_it_were_new(task):
    env, runs = make_env(task, {"pool": 1, "noise": 0, "people": 0}), []
    env.reset(seed=0)
    for _ in range(2):
        runs.append([env.reset(), *(env.step(np.full(env.action_space.shape, 0.7)) for _ in range(20))])
    assert data_equivalence(*runs, exact=True)


def test_a_replay_has_new_noise_and_people():
    env, seen = gym.make(GOAL, pool=1, people=2), []
    for _ in range(2):
        seen.append((env.reset()[0]["lidar"], simulation_of(env).world.people["x"].copy(), env.unwrapped.plan))
    assert (seen[0][0] != seen[1][0]).any()
    assert (seen[0][1] != seen[1][1]).all()
    assert seen[0][2] is seen[1][2]


def test_a_seed_gives_its_own_episode_which_stays_out_of_the_pool_and_fixes_all_that_follow():
    env, runs = gym.make(GOAL, pool=2), []
    for _ in range(2):
        assert data_equivalence(env.reset(seed=4), gym.make(GOAL).reset(seed=4), exact=True)
        runs.append([start_of(env) for _ in range(8)])
    assert runs[0] == runs[1]
    assert start_of(env, seed=4) not in runs[0]


def test_evaluation_plays_each_seeds_own_scene():
    pooled, plain = (make_env("goal", {"max_time": 1, "pool": pool}) for pool in (1, None))
    for seed in range(3):
        pooled.reset()
        trails = [play(env, roamgym.make_agent("random-walk"), seed).trail for env in (pooled, plain)]
        assert np.array_equal(*trails)


def test_options_get_a_scene_of_their_own():
    env = gym.make(GOAL, map="open-floor", pool=1)
    kept = start_of(env)
    moved = (*kept[:2], 0.5)
    assert start_of(env, options={"start": moved}) == pytest.approx(moved)
    assert start_of(env) == start_of(env, options={"start": None}) == kept


def test_configure_keeps_the_pool_only_while_its_scenes_are_right():
    env = gym.make(GOAL, pool=1)
    kept = start_of(env)
    env.unwrapped.configure(rewards={"collision": -1}, people=1)
    assert start_of(env) == kept
    env.unwrapped.configure(clutter=1)
    assert kept != start_of(env) == start_of(env)
    env.unwrapped.configure(pool=None)
    assert start_of(env) != start_of(env)


@pytest.mark.parametrize("configure", [lambda e: e.configure(clutter=1), lambda e: e.call("configure", clutter=1)])
def test_a_batch_shares_one_pool(configure):
    envs = gym.make_vec(GOAL, 4, pool=2)
    envs.reset(seed=0)
    before = set(starts_of(envs, 3))
    configure(envs)
    after = set(starts_of(envs, 3))
    assert (len(before), len(after), len(before | after)) == (2, 2, 4)


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda envs: pickle.loads(pickle.dumps(envs))])
def test_a_copy_has_a_pool_of_its_own(copied):
    envs = gym.make_vec(GOAL, 2, pool=3)
    envs.reset()
    twin = copied(envs)
    assert starts_of(envs, 5) == starts_of(twin, 5)


class Errand(roamgym.Task):
    goal_radius = 0.3

    def reset(self, state, rng):
        self.goal = state.random_place(rng)

    def step(self, state):
        return {}, None


def test_a_users_task_on_a_set_of_maps_draws_anew_in_a_kept_scene(tmp_path):
    env = gym.make(GOAL)
    for seed in range(3):
        env.reset(seed=seed)
        env.unwrapped.plan.save(tmp_path / f"{seed}.json")
    env = gym.make("Roam-v0", task=Errand, map=str(tmp_path), pool=2)
    env.reset(seed=0)
    scenes = [env.reset() and simulation_of(env).scene for _ in range(8)]
    assert len({scene.start for scene in scenes}) == 2
    assert len({scene.goal for scene in scenes}) == 8
    assert all(scene.floor.plan.is_free(*scene.goal) for scene in scenes)


@pytest.mark.parametrize("pool", [-1, 1.5, "many", 10**6])
def test_a_bad_size_is_refused(pool):
    with pytest.raises(roamgym.ConfigError, match="pool"):
        gym.make(GOAL, pool=pool)
