import csv
import shutil
from pathlib import Path

import numpy as np
import pytest

from roamgym import ConfigError, WithTargets, make_agent
from roamgym.agents.targets.features import FEATURES
from roamgym.agents.targets.policy import TargetsPolicy
from roamgym.experiments.episode import make_env, play

sb3 = pytest.importorskip("stable_baselines3")

import torch  # noqa: E402

from roamgym.experiments.training.targets.examples import ExampleSource, unpacked  # noqa: E402
from roamgym.experiments.training.targets.export import exported  # noqa: E402
from roamgym.experiments.training.targets.guess_learner import GuessLearner, UNet  # noqa: E402
from roamgym.experiments.training.targets.recipe import Guess  # noqa: E402
from roamgym.experiments.training.targets.scorer import Scorer  # noqa: E402

TINY = "envs=1 guess.episodes=2 guess.updates=3 guess.batch_size=2 guess.channels=[2,2,2,2] network=[4] ppo.n_steps=4"
TRAIN = ["train", "explore-targets", "--steps", 4, "--maps", "obstacles", "--set", "max_time=6"]
TRAIN += [word for setting in [*TINY.split(), "evaluation.episodes=1"] for word in ("--train-set", setting)]


def evaluated_at(run):
    with (run / "evaluations.csv").open() as table:
        return [int(row["steps"]) for row in csv.DictReader(table)]


def test_plain_ppo_trains_on_the_wrapper(flat):
    model = sb3.PPO("MlpPolicy", WithTargets(make_env("cover", {"map": flat}), stride=0), n_steps=8, batch_size=8)
    before = model.policy.action_net.bias.clone()
    assert not torch.equal(model.learn(8).policy.action_net.bias, before)


def test_the_file_computes_what_the_networks_do():
    torch.manual_seed(0)
    guess, scorer, table = UNet((4, 6, 8, 8)), Scorer(5, [8], 2.0), torch.rand(5, len(FEATURES))
    guess(3 * torch.rand(2, 2, 32, 32))  # so that its normalisation is no longer the first
    assert scorer.forward_actor(table.view(1, -1)).argmax() == table[:, FEATURES.index("regret")].argmin()
    torch.nn.init.normal_(scorer.residual[-1].weight)
    policy, layers = TargetsPolicy(exported(guess, scorer), "it"), torch.rand(2, 32, 48)
    with torch.no_grad():
        assert policy.guess(layers.numpy()) == pytest.approx(guess.eval()(layers[None])[0].sigmoid().numpy(), abs=1e-5)
        assert policy.scores(table.numpy()) == pytest.approx(scorer.forward_actor(table.view(1, -1))[0], abs=1e-5)


def test_examples_hold_the_unseen_floor_and_can_be_learnt(flat):
    arguments = {"map": flat, "max_time": 6}
    examples = ExampleSource("explore", arguments).episode(0)
    free, occupied, floor, *_ = unpacked(examples[0]) / 255
    seen, unseen = 0.2**2 * free.sum(), 0.2**2 * (floor * (1 - free - occupied)).sum()
    assert seen < 0.7 * flat.free_area
    assert 0.75 * flat.free_area < seen + unseen < flat.free_area  # floor that is close to a wall does not count
    learner = GuessLearner(Guess(episodes=1, updates=40, batch_size=2, learning_rate=0.03, channels=(4, 4, 4, 4)), 0)
    losses = [learner.update(examples) for _ in range(40)]
    assert np.mean(losses[-5:]) < 0.8 * np.mean(losses[:5])


@pytest.mark.filterwarnings("ignore:the guess of the unseen floor is not yet learnt")
def test_a_run_that_is_stopped_and_resumed_gives_the_same_agent(command, tmp_path):
    assert command(*TRAIN, "--out", "whole")[0] == 0
    assert command(*TRAIN, "--out", "parts", "--minutes", 0.001)[0] == 0
    assert "already holds a run" in command(*TRAIN, "--out", "parts")[2]
    assert "seed changed" in command(*TRAIN, "--out", "parts", "--resume", "--seed", 1)[2]
    assert evaluated_at(tmp_path / "parts") == [0]
    assert command(*TRAIN, "--out", "parts", "--resume")[0] == 0
    assert evaluated_at(tmp_path / "parts") == [0, 4]
    assert (tmp_path / "parts/policy.onnx").read_bytes() == (tmp_path / "whole/policy.onnx").read_bytes()
    assert play(make_env("cover", {"max_time": 3}), make_agent(tmp_path / "whole"), 0).info["distance"] > 0.2


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--algo", "sac"], "algo"),
        (["--train-set", "task=goal"], "'explore' or 'cover'"),
        (["--maps", "roms"], "rooms"),
    ],
)
def test_mistakes_are_named_before_anything_is_written(command, tmp_path, words, cause):
    status, _, errors = command("train", "explore-targets", "--out", "run", *words)
    assert (status != 0, cause in errors, (tmp_path / "run").exists()) == (True, True, False)


def test_a_stored_run_plays_and_goes_on(command, tmp_path):
    run = shutil.copytree(Path(__file__).parents[2] / "formats/targets-run", tmp_path / "run")
    assert play(make_env("explore", {"max_time": 3}), make_agent(run), 0).info["distance"] > 0.2
    (tmp_path / "own.yaml").write_text((run / "settings.yaml").read_text())
    assert command("train", "own.yaml", "--out", run, "--resume", "--steps", 8)[0] == 0
    assert evaluated_at(run) == [0, 4, 8]
    with pytest.raises(ConfigError, match="format version 9"):
        TargetsPolicy((run / "policy.onnx").read_bytes().replace(b'"version": 1', b'"version": 9'), "it")
