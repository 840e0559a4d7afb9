"""What a recipe can add to plain PPO."""

import numpy as np
import pytest

from roamgym import ConfigError, FloorPlan
from roamgym.experiments.training.entry import train
from roamgym.experiments.training.recipe import load_recipe

pytest.importorskip("stable_baselines3")
import torch

from roamgym.experiments.training.folder import RunFolder
from roamgym.experiments.training.policy_learner import PolicyLearner

TINY = {"envs": 4, "steps": 64, "ppo": {"n_steps": 16}, "evaluation": {"episodes": 1, "max_time": 1, "beside": []}}
CORRIDOR = FloorPlan.from_polygons([(0, 0), (30, 0), (30, 2), (0, 2)], [])


def in_corridor(changes):
    recipe = load_recipe("explore-direct", TINY | changes)
    return PolicyLearner(recipe.model_copy(update={"arguments": {"map": CORRIDOR}}))


@pytest.mark.parametrize(("yaw", "ahead"), [(0, 1), (np.pi, -1)])
def test_the_teacher_pays_for_the_way_to_the_frontier(yaw, ahead):
    rewards = []
    for weight in (0, 1):
        taught = in_corridor({"teacher": {"first": weight}}).normaliser.venv
        taught.seed(0)
        taught.set_options({"start": (3, 1, yaw)})
        taught.reset()
        rewards.append(taught.step(np.tile([1.0, 0.0], (4, 1)))[1])
    assert rewards[1] - rewards[0] == pytest.approx(np.full(4, 0.25 * ahead), abs=0.03)
    assert taught.labels[:, :2] == pytest.approx(np.tile([ahead, 0], (4, 1)), abs=0.3)


def test_the_auxiliary_task_shapes_the_policys_own_layers():
    layers = []
    for weight in (1e-9, 1):
        learner = in_corridor({"teacher": {"auxiliary": weight}, "steps": 512, "ppo": {"n_steps": 16, "n_epochs": 8}})
        learner.begin()
        while learner.model.num_timesteps < learner.recipe.steps:
            learner.learn()
        layers.append(learner.model.logger.name_to_value["train/auxiliary_loss"])
    assert layers[1] < 0.8 * layers[0]


def test_each_part_of_a_mix_gets_its_share_unless_an_argument_outranks_it():
    mix = [{"goal_radius": 0.4, "known_map": True}, {"goal_radius": 0.5}]
    env = PolicyLearner(load_recipe("goal", TINY | {"mix": mix, "arguments": {"known_map": False}})).env
    env.reset()
    assert [(its.goal_radius, its.plan) for its in env.briefings] == [(0.4, None)] * 2 + [(0.5, None)] * 2


def test_a_warm_start_takes_the_weights_of_a_run_with_the_same_network(tmp_path):
    train("goal", tmp_path / "old", TINY, resume=False, minutes=None)
    changes = TINY | {"seed": 1, "warm_start": str(tmp_path / "old"), "ppo": {"n_steps": 16, "learning_rate": 1e-12}}
    train("goal", tmp_path / "new", changes, resume=False, minutes=None)
    old, new = (RunFolder(tmp_path / name).read_checkpoint() for name in ("old", "new"))
    torch.testing.assert_close(new["parameters"]["policy"], old["parameters"]["policy"])
    assert new["steps"] == 64
    for wrong, cause in (
        ({"network": [8]}, "has another network"),
        ({"warm_start": "none"}, "not the folder of a run"),
    ):
        with pytest.raises(ConfigError, match=cause):
            train("goal", tmp_path / "other", changes | wrong, resume=False, minutes=None)
    assert not (tmp_path / "other").exists()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"task": "explore", "teacher": {}}, "needs one of them"),
        ({"circular": {}, "algo": "sac"}, "circular needs algo ppo"),
        ({"mix": [{}] * 5}, "envs must be at least"),
    ],
)
def test_parts_that_do_not_fit_are_refused(changes, cause):
    with pytest.raises(ConfigError, match=cause):
        load_recipe("goal", TINY | changes)
