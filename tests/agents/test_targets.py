import copy
import itertools
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from roamgym import ConfigError, WithTargets, make_agent
from roamgym.agents.targets.features import FEATURES
from roamgym.agents.targets.floor_guess import guessed_floor
from roamgym.agents.targets.map_layers import pooled
from roamgym.baselines.exploration.tour_order import Legs, Objective, tours_by_first_stop
from roamgym.envs.geometry.raster import Frame
from roamgym.experiments.episode import make_env, play

OFFICE = {"generator": "rooms", "area": 90}


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
@pytest.mark.parametrize("task", ["explore", "cover"])
def test_the_wrapper_passes_check_env(flat, task):
    check_env(WithTargets(make_env(task, {"map": flat}), stride=0.3), skip_render_check=True)


@pytest.mark.parametrize(("name", "guess"), [("tour", None), ("ppo-targets", "ppo-targets")])
def test_the_wrapper_drives_as_the_agent_does(name, guess):
    """With `tour`'s choice, which padding stands for too; and with the scorer's."""
    env, agent = WithTargets(make_env("explore", {"map": OFFICE, "max_time": 30}), guess), make_agent(name)
    (table, info), total, steps = env.reset(seed=4), 0.0, 0
    while "outcome" not in info:
        count = env.action_masks().sum()
        own = count % env.action_space.n
        table, reward, *_, info = env.step(agent.policy.scores(table[:count]).argmax() if guess else own)
        total, steps = total + reward, steps + 1
        assert sum(info["rewards"].values()) == pytest.approx(reward)
    bare, rewards = make_env("explore", {"map": OFFICE, "max_time": 30}), []
    obs, end = bare.reset(seed=4)
    agent.reset(end["briefing"], int(np.random.default_rng(4).integers(2**31)))
    while "outcome" not in end:
        obs, reward, *_, end = bare.step(agent.act(obs))
        rewards.append(reward)
    assert (info["pose"].tolist(), total) == (end["pose"].tolist(), pytest.approx(sum(rewards)))
    assert 5 < steps <= 11  # a choice in 3 s at most


def test_the_robot_drives_to_the_row_that_is_chosen():
    env = WithTargets(make_env("explore", {"map": OFFICE}), stride=0.7)
    table, info = env.reset(seed=4)
    count, regrets = env.action_masks().sum(), table[:, FEATURES.index("regret")]
    assert 2 < count < len(table)
    assert table[:count, FEATURES.index("is_candidate")].all()
    assert not table[count:].any()
    assert regrets[0] == 0 < regrets[count - 1]
    assert (np.diff(regrets[:count]) >= 0).all()
    far = table[:, FEATURES.index("path")].argmax()
    other = copy.deepcopy(env)
    after, *_, later = env.step(far)
    assert far > 0
    assert later["targets"][after[:, FEATURES.index("is_current")] > 0] == pytest.approx(
        info["targets"][[far]], abs=0.3
    )
    assert other.step(0)[4]["pose"].tolist() != later["pose"].tolist()


def test_mistakes_with_the_wrapper_are_named(flat):
    env = make_env("explore", {"map": flat})
    for make, cause in [
        (lambda: WithTargets(make_env("goal", {})), "serves explore and cover, not goal"),
        (lambda: WithTargets(WithTargets(env)), "with its own observations"),
        (lambda: WithTargets(gym.make_vec("RoamExplore-v0")), "a single roamgym environment"),
        (lambda: WithTargets(env, strid=1), "nearest is 'stride'"),
        (lambda: WithTargets(env, "tour"), "guess is tour"),
        (lambda: WithTargets(make_env("cover", {"map": flat, "cover_radius": 0.2})).reset(), "cover_radius of 0.45"),
    ]:
        with pytest.raises(ConfigError, match=cause):
            make()
    wrapped = WithTargets(env)
    with pytest.raises(gym.error.ResetNeeded):
        wrapped.step(0)
    wrapped.reset(seed=0)
    for action in (-1, 13, 0.5):
        with pytest.raises(ValueError, match="from 0 to 12"):
            wrapped.step(action)


def test_the_cost_of_going_to_each_stop_first_on_a_line():
    """Each stop sees a sample of its own, and none may be left."""
    places = np.array([0, -20, 10, 30])
    seen = np.broadcast_to((1 << np.arange(4, dtype=np.uint64) >> 1)[None, :, None], (4, 4, 1)).copy()
    legs = Legs(np.abs(places[:, None] - places).astype(float), np.zeros((4, 4)), seen)
    orders, costs, visits = tours_by_first_stop(legs, np.ones(3), Objective(0.0, 1e3, (0.0, 0.0), 0.0), np.arange(1, 4))
    lengths = {order: np.abs(np.diff(places[[0, *order]])).sum() for order in itertools.permutations((1, 2, 3))}
    assert costs.tolist() == [min(lengths[order] for order in lengths if order[0] == first) for first in (1, 2, 3)]
    assert ([lengths[tuple(order)] for order in orders], visits.tolist()) == (costs.tolist(), [3, 3, 3])


def test_pooling_takes_the_mean_of_each_pixels_cells():
    cells = np.random.default_rng(0).random((14, 20)) < 0.5
    expected = np.pad(cells[2:], ((0, 4), (4, 0)))[:, :20].reshape(4, 4, 5, 4).mean(axis=(1, 3))
    assert pooled(cells, Frame(1.2, -0.1, 0.05), Frame(1.0, 0.0, 0.2), (4, 5)) == pytest.approx(expected)


def test_the_shipped_guess_tells_floor_from_wall_better_than_a_constant():
    env, agent, guesses, truths = make_env("explore", {"max_time": 12}), make_agent("tour"), [], []
    for seed in range(4):
        play(env, agent, seed)
        grid = agent.map.grid
        is_by_frontier = np.zeros(grid.shape, bool)
        for shift in itertools.product((-16, 16), repeat=2):
            is_by_frontier |= np.roll(grid["frontier"], shift, (0, 1))
        places = grid.frame.centres(np.argwhere(is_by_frontier & (grid["odds"] == 0) & (grid["clearance"] > 0.2)))[::9]
        guesses += list(guessed_floor(make_agent("ppo-targets").policy, grid, 0.08, agent.estimate[:2], places))
        truths += [env.unwrapped.plan.is_free(*place) for place in places]
    assert np.mean(np.subtract(guesses, truths) ** 2) < 0.8 * np.var(truths)


@pytest.mark.parametrize(
    ("task", "arguments"),
    [("explore", {"robot": "jackal"}), ("explore", {"realism": "typical"}), ("cover", {"dt": 0.2})],
)
def test_the_shipped_agent_finishes_without_a_touch(flat, task, arguments):
    row = play(make_env(task, {"map": flat, **arguments}), make_agent("ppo-targets"), 2).measures()
    assert (row["outcome"], row["collisions"]) == ("success", 0)


def test_the_shipped_agent_needs_no_torch():
    script = "import sys, roamgym; roamgym.make_agent('ppo-targets'); sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-P", "-c", script], check=False).returncode == 0
