import itertools
import math
import os

import numpy as np
import pytest

from roamgym import ConfigError, make_agent
from roamgym.agents.catalogue import built_in
from roamgym.envs.spec.robot_files import PRESETS, load_robot
from roamgym.envs.tasks import TASKS
from roamgym.experiments.comparison.suite import load_suite
from roamgym.experiments.episode import make_env, play

COMPACT = [name for name in PRESETS if not load_robot(name).is_unwieldy and name != "jaxnav"]  # it needs 1 m doors
SECONDS = float(os.environ.get("ROAMGYM_SOAK_SECONDS", "2"))
EXPLORERS = ["random-target", "nearest-node", "cost-based", "frontier"]


@pytest.mark.parametrize("name", built_in())
def test_a_fresh_agent_repeats_a_recorded_episode(name):
    task = (built_in()[name].kind.tasks or ["explore"])[0]
    own = {"ppo-team": {"robot": "jaxnav"}, "ppo-hard": load_suite("hard-explore", {}, None).arguments}.get(name, {})
    env, agent = make_env(task, own | {"max_time": 25, "observe_people": 3 * name.startswith("orca")}), make_agent(name)
    play(env, agent, 7)
    obs, info = env.reset(seed=1)
    briefing, record = info["briefing"], []
    agent.reset(briefing, 5)
    while "outcome" not in info:
        record.append((obs, agent.act(obs)))
        assert record[-1][1] in env.action_space
        obs, *_, info = env.step(record[-1][1])
    fresh = make_agent(name)
    fresh.reset(briefing, 5)
    assert all((fresh.act(obs) == action).all() for obs, action in record)


def test_an_agent_refuses_a_task_that_it_cannot_serve(started):
    with pytest.raises(ConfigError, match="serves goal, not explore"):
        make_agent("navigator").reset(started()[2]["briefing"])


@pytest.mark.parametrize("name", EXPLORERS)
@pytest.mark.parametrize("task", ["explore", "cover"])
@pytest.mark.parametrize(("robot", "dt"), list(zip(COMPACT, [0.05, 0.2, 0.1, 0.2, 0.2, 0.1, 0.2], strict=True)))
def test_explorers_finish_without_a_touch(flat, name, task, robot, dt):
    row = play(make_env(task, {"map": flat, "robot": robot, "dt": dt}), make_agent(name), 2).measures()
    assert (row["outcome"], row["collisions"]) == ("success", 0)


@pytest.mark.parametrize("name", EXPLORERS[1:])
def test_explorers_on_a_public_scene(real_maps, name):
    row = play(make_env("explore", {"map": real_maps / "explore_bench/corner.yaml"}), make_agent(name), 0).measures()
    assert (row["outcome"], row["collisions"]) == ("success", 0)


@pytest.mark.parametrize("robot", COMPACT)
def test_dont_crash_leaves_a_corner(room, robot):
    env = make_env("cover", {"map": room, "robot": robot, "max_time": 60})
    row = play(env, make_agent("dont-crash"), 0, {"start": (9, 7, math.pi / 4)}).measures()
    assert row["collisions"] == 0
    assert row["distance"] > 8


def test_dont_crash_can_just_stop(room):
    env = make_env("cover", {"map": room, "max_time": 20})
    episode = play(env, make_agent("dont-crash", turns=False), 0, {"start": (8, 4, 0)})
    assert episode.trail[-1][0] == pytest.approx(10 - 0.1 - 0.3, abs=0.04)


@pytest.mark.parametrize("robot", ["explorer", "pico"])
@pytest.mark.parametrize("on_collision", ["slide", "terminate"])
def test_a_random_walk_gets_about(flat, robot, on_collision):
    env = make_env("cover", {"map": flat, "robot": robot, "max_time": 300, "on_collision": on_collision})
    episode = play(env, make_agent("random-walk"), 0)
    assert np.ptp(episode.trail, axis=0)[:2].min() > 2
    assert (episode.info["collisions"] > 3) if on_collision == "slide" else (episode.info["collisions"] == 0)


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("frontiers", {}, "nearest is 'frontier'"),
        ("cost-based", {"weights": {"topolgy": 1}}, "nearest is 'topology'"),
        ("no_such_module:Agent", {}, "cannot import no_such_module"),
        ("argparse:Namespace", {}, "has no reset"),
    ],
)
def test_mistakes_are_named(name, settings, cause):
    with pytest.raises(ConfigError, match=cause):
        make_agent(name, **settings)


@pytest.mark.parametrize("name", built_in())
def test_every_agent_runs_what_it_claims_on_every_robot_or_refuses_at_reset(name):
    refused = []
    for task, robot, pose in itertools.product(built_in()[name].kind.tasks or TASKS, PRESETS, ("exact", "odometry")):
        arguments = {"robot": robot, "pose": pose, "people": 1, "max_time": SECONDS}
        env, agent = make_env(task, arguments | {"observe_people": 3 * name.startswith("orca")}), make_agent(name)
        try:
            agent.reset(env.reset(seed=3)[1]["briefing"])
        except ConfigError as cause:
            refused.append(str(cause))
        else:
            episode = play(env, agent, 3)
            # In so short a time it may be done or not, but it can neither have crashed nor have given up.
            assert episode.outcome in ("timeout", "success"), (task, robot, pose)
    own_robots_only = {"ppo": 4, "ppo-direct": 4, "ppo-team": 1, "ppo-any": 2}  # the tasks that each serves
    drives_cars = name in ("navigator", "courier", "tour", "frontier", "follow-the-gap", "ppo-targets")
    drives_cars |= name.startswith("team-")
    if name == "ppo-hard":  # of its robots only the hospital's is a preset
        assert len(refused) == 2 * (3 * len(PRESETS) - 1)
    elif name in own_robots_only:
        assert len(refused) == 2 * own_robots_only[name] * (3 if name == "ppo-any" else len(PRESETS) - 1)
        assert all("does not fit" in reason for reason in refused)
    else:
        assert len(refused) == 2 * len(built_in()[name].kind.tasks or TASKS) * (not drives_cars)
        assert all("must turn on the spot" in reason for reason in refused)
