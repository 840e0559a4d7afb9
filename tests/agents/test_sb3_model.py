import json
import random
import sys
import zipfile

import gymnasium as gym
import numpy as np
import pytest

from roamgym import ConfigError, WithFeatures, compare, make_agent

sb3, contrib, torch = map(pytest.importorskip, ("stable_baselines3", "sb3_contrib", "torch"))

FEATURES = {"goal": True, "hold": 0.3}
SMALL = {"buffer_size": 10}


def goal_env(features=None):
    env = gym.make("RoamGoal-v0", on_collision="slide")
    return WithFeatures(env, features) if features else env


def saved(model, folder):
    model.save(folder / "model")
    return f"sb3:{folder}/model.zip"


def played(agent, steps):
    env, actions = goal_env(), []
    obs, info = env.reset(seed=0)
    agent.reset(info["briefing"])
    for _ in range(steps):
        actions.append(agent.act(obs))
        obs = env.step(actions[-1])[0]
    return np.array(actions)


def predicted(model, features, steps, remembers=True):
    """The actions of Stable-Baselines3's own loop."""
    env, state, actions = goal_env(features), None, []
    obs = env.reset(seed=0)[0]
    for step in range(steps):
        action, state = model.predict(obs, state, np.array([step == 0 or not remembers]), deterministic=True)
        actions.append(action)
        obs = env.step(action)[0]
    return np.array(actions)


@pytest.mark.parametrize(("policy", "features", "held"), [("MultiInput", None, 1), ("Mlp", FEATURES, 3)])
def test_a_recurrent_model_remembers_within_an_episode_and_no_longer(tmp_path, policy, features, held):
    model = contrib.RecurrentPPO(f"{policy}LstmPolicy", goal_env(features), n_steps=8, batch_size=8, seed=0).learn(8)
    expected = predicted(model, features, 6)
    assert np.abs(expected - predicted(model, features, 6, remembers=False)).max() > 1e-4
    agent = make_agent(saved(model, tmp_path), features=features)
    for _ in range(2):
        assert played(agent, 6 * held)[::held] == pytest.approx(expected, abs=1e-6)


def test_two_agents_of_one_file_have_a_memory_each(tmp_path):
    name = saved(contrib.RecurrentPPO("MultiInputLstmPolicy", goal_env(), seed=0), tmp_path)
    one, other, (obs, info) = make_agent(name), make_agent(name), goal_env().reset(seed=0)
    one.reset(info["briefing"]), other.reset(info["briefing"])
    first, second = one.act(obs).tolist(), one.act(obs).tolist()
    assert other.act(obs).tolist() == first != second


@pytest.mark.parametrize(
    ("algorithm", "settings"),
    [
        *((kind, {}) for kind in (sb3.PPO, sb3.A2C, contrib.TRPO, contrib.RecurrentPPO)),
        *((kind, SMALL) for kind in (sb3.SAC, sb3.TD3, sb3.DDPG, contrib.TQC, contrib.CrossQ)),
        (sb3.PPO, {"use_sde": True}),
        (contrib.ARS, {"zero_policy": False}),
    ],
)
def test_each_algorithm_acts_as_it_was_saved_and_leaves_the_global_generators_alone(tmp_path, algorithm, settings):
    def draws():
        return random.random(), np.random.random(), torch.rand(1).item()  # noqa: NPY002

    policy = "MlpLstmPolicy" if algorithm is contrib.RecurrentPPO else "MlpPolicy"
    model = algorithm(policy, goal_env(FEATURES), seed=0, **settings)
    name, expected = saved(model, tmp_path), predicted(model, FEATURES, 2)
    sb3.common.utils.set_random_seed(1)
    undisturbed = draws()
    sb3.common.utils.set_random_seed(1)
    assert played(make_agent(name, features=FEATURES), 6)[::3] == pytest.approx(expected, abs=1e-6)
    assert draws() == undisturbed


@pytest.mark.parametrize(
    ("algorithm", "space", "settings"),
    [
        (sb3.DQN, gym.spaces.Discrete(4), SMALL),
        (contrib.QRDQN, gym.spaces.Discrete(4), SMALL),
        (contrib.MaskablePPO, gym.spaces.MultiDiscrete([3, 3]), {}),
        (sb3.PPO, gym.spaces.MultiBinary(2), {}),
    ],
)
def test_discrete_actions_are_refused(tmp_path, algorithm, space, settings):
    env = goal_env()
    env.action_space = space
    with pytest.raises(ConfigError, match="has discrete actions"):
        make_agent(saved(algorithm("MultiInputPolicy", env, **settings), tmp_path))


def test_without_sb3_contrib_it_says_what_to_install(tmp_path, monkeypatch):
    name = saved(contrib.RecurrentPPO("MultiInputLstmPolicy", goal_env()), tmp_path)
    monkeypatch.setitem(sys.modules, "sb3_contrib", None)
    with pytest.raises(ConfigError, match="pip install sb3-contrib"):
        make_agent(name)


def test_an_unknown_algorithm_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "model.zip", "w") as archive:
        archive.writestr("data", json.dumps({"action_space": {":type:": str(gym.spaces.Box)}}))
    with pytest.raises(ConfigError, match="an algorithm that sb3: does not know"):
        make_agent(f"sb3:{tmp_path}/model.zip")


def test_a_model_that_needs_an_observation_which_is_not_given_is_refused(tmp_path):
    name = saved(sb3.PPO("MultiInputPolicy", gym.make("RoamGoal-v0", realism="typical")), tmp_path)
    with pytest.raises(ConfigError, match=r"needs the observation scan_age.*realism"):
        played(make_agent(name), 1)
    with pytest.raises(ConfigError, match="needs the observation scan_age"):
        compare("goal", tmp_path / "results", agents=[name])
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("multidiscrete", [False, True])
def test_discrete_actions_go_round_the_features(multidiscrete):
    with pytest.raises(ConfigError, match="round WithFeatures instead"):
        WithFeatures(gym.wrappers.DiscretizeAction(goal_env(), 3, multidiscrete), FEATURES)
    env = gym.wrappers.DiscretizeAction(goal_env(FEATURES), 3, multidiscrete)
    env.reset(seed=0)
    assert env.step(env.action_space.sample())[4]["time"] == pytest.approx(0.3)
