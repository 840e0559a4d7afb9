import gymnasium as gym
import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import roamgym

sb3 = pytest.importorskip("stable_baselines3")
SHORT = {"max_time": 2, "map": "maze"}


def test_a_plain_script_is_logged_beside_a_baseline_and_compared(tmp_path):
    def learn(callback):
        env = gym.make("RoamExploreFeatures-v0", **SHORT)
        model = sb3.PPO("MlpPolicy", env, n_steps=16, batch_size=16, seed=0, tensorboard_log=str(tmp_path))
        return model.learn(32, callback)

    callback = roamgym.CompareCallback(beside=["random-walk"], every=20, episodes=2)
    model = learn(callback)
    ours, beside = (EventAccumulator(str(tmp_path / name)).Reload() for name in ("PPO_1", "random-walk"))
    assert [event.step for event in ours.Scalars("summary/coverage")] == [0, 20, 32]
    assert [event.step for event in ours.Scalars("rollout/coverage")] == [16, 32]
    assert [event.step for event in beside.Scalars("summary/coverage")] == [0, 32]
    assert ours.Scalars("coverage/by_time")[-1].step == beside.Scalars("coverage/by_time")[-1].step == 2
    assert np.array_equal(model.policy.parameters_to_vector(), learn(None).policy.parameters_to_vector())

    model.save(tmp_path / "mine.zip")
    agents, out = [f"sb3:{tmp_path / 'mine.zip'}", "random-walk"], tmp_path / "out"
    result = roamgym.compare("explore", out, agents=agents, arguments=SHORT, episodes=2, seed=1_000_000, jobs=1)
    means = {row["agent"]: row["mean"] for row in result.summary if row["measure"] == "coverage"}
    assert means[agents[0]] == pytest.approx(callback.evaluations[-1]["coverage"])
    assert means["random-walk"] == pytest.approx(callback.levels["random-walk"]["coverage"])
    level = EventAccumulator(str(out / "tensorboard/random-walk")).Reload().Scalars("summary/coverage")
    assert [event.step for event in level] == [0, 32]


def discrete():
    return gym.wrappers.DiscretizeAction(gym.make("RoamGoalFeatures-v0", **SHORT), 3)


def normalised():
    return sb3.common.vec_env.VecNormalize(roamgym.make_sb3_env("RoamCoverFeatures-v0", 2, **SHORT))


@pytest.mark.parametrize(
    ("algorithm", "policy", "make", "measure"),
    [
        ("SAC", "MlpPolicy", lambda: roamgym.make_sb3_env("RoamHospitalFeatures-v0", 2, max_time=1), "visited"),
        ("A2C", "MultiInputPolicy", lambda: gym.make("RoamEscape-v0", max_time=1), "distance"),
        ("DQN", "MlpPolicy", discrete, "spl"),
        ("DQN", "MlpPolicy", lambda: roamgym.WithTargets(gym.make("RoamExplore-v0", **SHORT)), "coverage"),
        ("A2C", "MlpPolicy", normalised, "coverage"),
    ],
)
def test_it_takes_any_algorithm_on_any_environment(algorithm, policy, make, measure):
    options = {} if algorithm == "A2C" else {"buffer_size": 10}
    callback = roamgym.CompareCallback(episodes=1, max_time=0.5)
    getattr(sb3, algorithm)(policy, make(), **options).learn(2, callback)
    assert len(callback.evaluations) == 2 and measure in callback.evaluations[-1]
    assert callback.evaluations[-1]["time"] == 0.5


def test_mistakes_are_named_before_anything_is_learnt(tmp_path):
    with pytest.raises(roamgym.ConfigError, match="the nearest is 'frontier'"):
        roamgym.CompareCallback(beside=["fronteir"])
    with pytest.raises(roamgym.ConfigError, match="every is 0"):
        roamgym.CompareCallback(every=0)
    for env, beside, cause in [("CartPole-v1", (), "one of roamgym's"), ("RoamGoalFeatures-v0", "tour", "serves")]:
        with pytest.raises(roamgym.ConfigError, match=cause):
            sb3.A2C("MlpPolicy", env).learn(1, roamgym.CompareCallback(beside))
    sb3.A2C("MlpPolicy", normalised()).learn(10).save(tmp_path / "normalised.zip")
    with pytest.raises(roamgym.ConfigError, match="behind VecNormalize"):
        roamgym.make_agent(f"sb3:{tmp_path / 'normalised.zip'}")
