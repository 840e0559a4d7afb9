"""Agents on motors that are not what they were told."""

from pathlib import Path

import numpy as np
import pytest

from roamgym import FloorPlan, make_agent
from roamgym.baselines.control.delay_compensation import DelayCompensator
from roamgym.envs.geometry import relative
from roamgym.experiments.episode import make_env, play

BUILDS = Path(__file__).parents[2] / "examples" / "robots"
HALL = FloorPlan.from_polygons([(-50, -50), (50, -50), (50, 50), (-50, 50)])


def compensator_after_a_drive(arguments, seed=0):
    env = make_env("explore", {"map": HALL} | arguments)
    obs, info = env.reset(seed=seed, options={"start": (0, 0, 0)})
    robot, rng, pose = info["briefing"].robot, np.random.default_rng(seed), (0.0, 0.0, 0.0)
    compensator = DelayCompensator(robot, info["briefing"].realism, 0.1)
    for share, _, turn in np.repeat(rng.integers(0, 2, (8, 3)), 20, axis=0).tolist():
        compensator.predict(pose)
        obs, *_ = env.step(robot.encode(compensator.command((share * robot.max_speed, 0.0, 0.5 * turn))))
        last, pose = pose, tuple(obs["pose"].tolist())
        compensator.observe(tuple(part / 0.1 for part in relative(last, pose)))
    return compensator


@pytest.mark.parametrize("seed", range(3))
def test_motors_within_the_stated_ranges_are_not_doubted(seed):
    compensator = compensator_after_a_drive({"robot": "turtlebot4", "realism": "typical"}, seed)
    assert not compensator.doubt and compensator.robot.max_speed == 0.31


def test_weak_motors_that_overshoot_get_gentler_commands_and_more_room():
    stiff = {"base": BUILDS / "heavy.yaml", "dynamics": {"mass": 5, "max_wheel_force": 40, "speed_loop": {"kp": 60}}}
    sure, doubting = (
        compensator_after_a_drive({"robot": robot, "physics": "dynamic"}) for robot in (stiff, stiff["base"])
    )
    assert doubting.robot.max_acceleration < 2 * 15 / 25 * 1.5  # the wheels' force over the mass, give or take
    assert doubting.doubt.wariness > sure.doubt.wariness and doubting.robot.max_speed < sure.robot.max_speed


@pytest.mark.parametrize(
    ("task", "agent", "build", "arguments"),
    [
        ("goal", "navigator", "heavy", {"map": "rooms", "realism": "ideal"}),  # it is told that the robot obeys at once
        ("hospital", "courier", "slippery", {"visits": 1}),
        ("explore", "tour", "light", {"map": {"generator": "rooms", "area": 50}}),
    ],
)
def test_agents_drive_robots_under_forces_untouched(task, agent, build, arguments):
    env = make_env(task, arguments | {"robot": BUILDS / f"{build}.yaml", "physics": "dynamic"})
    row = play(env, make_agent(agent), 1).measures()
    assert (row["outcome"], row["collisions"]) == ("success", 0)


@pytest.mark.parametrize("is_told", [True, False])
def test_an_agent_whose_actions_are_replaced_doubts_its_motors_unless_it_is_told(is_told):
    env, agent = make_env("goal", {"map": HALL, "robot": "turtlebot4", "realism": "typical"}), make_agent("navigator")
    obs, info = env.reset(seed=0, options={"start": (0, 0, 0), "goal": (9, 0)})
    agent.reset(info["briefing"])
    for _ in range(30):
        agent.act(obs)
        if is_told:
            agent.note_sent([0, 0])
        obs, *_ = env.step([0, 0])
    assert (agent.situation.robot.max_speed == 0.31) == is_told


@pytest.mark.parametrize(("overshoot", "is_doubted"), [(0, False), (0.4, True)])
def test_motors_that_may_overshoot_are_doubted_until_they_are_tried(overshoot, is_doubted):
    briefing = make_env("goal", {"realism": {"lag": [0, 0.4], "overshoot": [0, overshoot]}}).reset(seed=0)[1][
        "briefing"
    ]
    compensator = DelayCompensator(briefing.robot, briefing.realism, 0.1)
    compensator.observe((0.0, 0.0, 0.0))
    assert (compensator.robot.max_speed < briefing.robot.max_speed) == is_doubted
