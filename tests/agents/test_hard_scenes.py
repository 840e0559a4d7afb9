"""The causes of failure that the hard suites have shown."""

import numpy as np
import pytest

import roamgym
from roamgym import make_agent
from roamgym.agents.learned.slam_pose import SlamLocator
from roamgym.baselines.navigation.navigation_map import NavigationMap, NavigationMapSettings
from roamgym.baselines.perception.obstacle_memory import ObstacleMemory
from roamgym.baselines.perception.scan import scan_of
from roamgym.envs.geometry import to_local, to_world
from roamgym.envs.spec.robot_files import load_robot
from roamgym.experiments.comparison.suite import load_suite
from roamgym.experiments.episode import make_env, play
from roamgym.experiments.output.agent_map import save_agent_map


def hard(name, **arguments):
    suite = load_suite(name, {}, None)
    return make_env(suite.task, suite.arguments | {"map": suite.cases[0].map} | arguments)


@pytest.mark.parametrize(("searches", "outcome"), [(True, "success"), (False, "timeout")])
def test_navigator_finds_a_goal_that_is_not_where_it_believes(room, searches, outcome):
    class Misled:
        def reset(self, briefing, seed=None):
            self.agent = make_agent("navigator", searches=searches)
            self.agent.reset(briefing, seed)

        def act(self, obs):
            yaw = obs["pose"][2]
            return self.agent.act(obs | {"goal": obs["goal"] + 0.55 * np.array([np.sin(yaw), np.cos(yaw)])})

    poor = {"odometry_error": [1, 10]}
    env = make_env("goal", {"map": room, "robot": "turtlebot4", "pose": "odometry", "realism": poor, "max_time": 90})
    assert play(env, Misled(), 0, {"start": (1, 1, 0), "goal": (8, 5)}).outcome == outcome


def test_lost_returns_make_no_people_of_walls():
    env, agent, seen = hard("hard-goal", max_time=8), make_agent("navigator"), []
    for seed in range(4):
        play(env, agent, seed, watch=lambda _: seen.append(agent.has_acted and len(agent.situation.movers)))
    assert len(seen) > 200 and not any(seen)


def test_a_plans_wall_that_the_lidar_has_refuted_stays_gone(box, room, brute_ranges):
    robot, wrong = load_robot("turtlebot3"), roamgym.FloorPlan.from_polygons(box(0, 0, 10, 8), [box(3, 3, 3.1, 5)])
    known = NavigationMap(robot, wrong, 0.02, NavigationMapSettings())
    ranges = np.minimum(brute_ranges(room.walls, (2, 4), robot.lidar.angles), robot.lidar.range_max)
    for _ in range(20):
        known.add((2.0, 4.0, 0.0), scan_of(robot.lidar, ranges))
    known.clear_obstacles()
    assert [known.grid["odds"][known.grid.frame.cell(place)] > 0 for place in ((3.01, 4), (10.01, 4))] == [False, True]


def test_courier_keeps_its_place_at_a_cabinet_while_people_pass():
    env, agent, docking = hard("hard-hospital", max_time=70), make_agent("courier"), []
    episode = play(env, agent, 3, watch=lambda _: docking.append(agent.docking is not None))
    assert episode.info["visited"] and sum(docking) * 0.1 < 8 * episode.info["visited"]


def test_a_narrow_lidar_remembers_a_wall_as_thick():
    robot = hard("hard-explore").reset(seed=0)[1]["briefing"].robot
    memory, angles = ObstacleMemory(robot), robot.lidar.angles
    memory.update((0.0, 0.0, 0.0), scan_of(robot.lidar, 0.5 / np.cos(angles)))
    _, behind = memory.update((0.0, 0.0, np.pi), scan_of(robot.lidar, np.full(len(angles), robot.lidar.range_max)))
    assert (behind[:, 0].max(), behind[:, 0].min()) == pytest.approx((-0.5, -0.7), abs=0.01)


def test_an_explorer_that_is_trapped_maps_anew_and_saves_all_that_it_has_seen(tmp_path, flat):
    robot = {"base": "jackal", "lidar": {"fov": 1.5}}
    env, agent = make_env("explore", {"map": flat, "robot": robot, "pose": "odometry"}), make_agent("frontier")
    obs, info = env.reset(seed=0, options={"start": (1.5, 2, 0)})
    agent.reset(info["briefing"])
    areas = []
    for step in range(350):  # it turns once, and is then held fast
        agent.act(obs)
        agent.note_sent(action := np.array([0, 0.5 * (step < 40)]))
        obs = env.step(action)[0]
        areas.append(np.isfinite(agent.overlay().map).sum())
    assert areas[-1] < 0.7 * areas[100]
    save_agent_map(agent, "frontier", tmp_path / "map.yaml")
    assert roamgym.load_map(tmp_path / "map.yaml").free_area > 8


def test_a_quick_robot_that_turns_slowly_does_not_stand_before_a_narrow_place():
    robot = {"base": "turtlebot3", "radius": 0.124, "max_speed": 1.4, "max_turn_rate": 0.32, "max_acceleration": 7}
    walls = [(0, 0), (3, 0), (3, 1.28), (4, 1.28), (4, 0), (7, 0), (7, 3), (4, 3), (4, 1.72), (3, 1.72), (3, 3), (0, 3)]
    env = make_env("goal", {"map": roamgym.FloorPlan.from_polygons(walls), "robot": robot, "realism": "typical"})
    options = {"start": (2.4, 0.8, 1.0), "goal": (6, 1.5)}
    assert max(play(env, make_agent("navigator"), seed, options).info["time"] for seed in range(4)) < 15


def test_a_policy_with_slam_is_shown_where_the_goal_truly_is():
    env, agent, errors = hard("hard-goal", robot="turtlebot4", map="rooms"), make_agent("navigator"), []
    obs, info = env.reset(seed=1)
    agent.reset(info["briefing"])
    locator, goal = SlamLocator(info["briefing"]), to_world(tuple(info["pose"]), obs["goal"].astype(float))
    while "outcome" not in info:
        true = np.array(to_local(tuple(info["pose"]), goal))
        errors.append([np.hypot(*(seen["goal"] - true)) for seen in (obs, locator.corrected(obs))])
        obs, *_, info = env.step(agent.act(obs))
    by_odometry, by_slam = np.mean(errors, axis=0)
    assert by_slam < by_odometry / 3


def test_a_bent_plan_is_no_reason_to_doubt_the_motors_or_to_map_walls_twice():
    env, agent, paces = (
        hard("hard-hospital", max_time=25, people=0, clutter=0, closed_doors=0),
        make_agent("courier"),
        [],
    )
    walls = []

    def note(_):
        if agent.has_acted and agent.estimate:
            paces.append(agent.situation.robot.max_speed / agent.robot.max_speed)
            scan = agent.situation.scan_to_map
            walls.append(((scan.ranges > 1) & (scan.ranges < 2.5) & ~scan.on_movers).mean())

    for seed in (502, 509):
        play(env, agent, seed, watch=note)
    assert np.mean(paces) > 0.9 and np.mean(walls) < 0.05


@pytest.mark.parametrize("suite", ["hard-explore", "hard-hospital", "hard-goal"])
def test_ppo_hard_wins_some_of_its_suites_with_no_planner(suite):
    env, agent = hard(suite), make_agent("ppo-hard")
    assert any(play(env, agent, seed).outcome == "success" for seed in range(4)) and agent.leans_on is None
