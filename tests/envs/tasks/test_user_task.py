import copy
import math
import pickle
import sys

import cloudpickle
import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import roamgym
from roamgym import ConfigError
from roamgym.agents.features.goal import GoalBearing
from roamgym.envs.tasks import TASKS, task_named
from roamgym.experiments.episode import make_env, play

AHEAD = np.array([1, 0], np.float32)
SMALL = {"generator": "rooms", "area": 40}


class Patrol(roamgym.Task):
    defaults = {"map": SMALL, "robot": "turtlebot3", "max_time": 60}

    def reset(self, state, rng):
        self.post = state.random_place(rng)

    def step(self, state):
        gap = math.dist(state.pose[:2], self.post)
        return {"near": -gap / 100}, "success" if gap < 0.3 else None


class Tour(roamgym.Task):
    """It uses all that a task can: a goal that moves, an observation, its generator, and a count of its episodes."""

    defaults = {"map": SMALL, "robot": "turtlebot3", "max_time": 3}
    goal_radius = 0.3
    observations = {"count": gym.spaces.Box(0, np.inf, (2,))}
    episodes = 0

    def reset(self, state, rng):
        self.goal, self.rng, self.episodes = state.random_place(rng), rng, self.episodes + 1

    def step(self, state):
        if self.rng.random() < 0.1:
            self.goal = state.random_place(self.rng)
        return {"room": state.ranges.min(), "bump": -state.touched}, "failure" if self.rng.random() < 0.03 else None

    def observe(self, state):
        return {"count": [self.episodes, state.time]}


class Smooth:
    last = 0.0

    def __call__(self, state):
        change, self.last = state.action[1] - self.last, state.action[1]
        return -(change**2)


def task_with(**members):
    return type("Mine", (Patrol,), members)


def test_the_reward_is_the_weighted_terms_and_nothing_else(room):
    task = task_with(reset=lambda self, state, rng: setattr(self, "post", (3, 4)))
    env = gym.make("Roam-v0", task=task, map=room, reward_terms={"x": lambda s: s.pose[0]}, rewards={"near": 2})
    assert env.reset(seed=0, options={"start": (2, 4, 0)})[1]["rewards"] == {"x": 0}
    for _ in range(100):
        _, reward, terminated, _, info = env.step(AHEAD)
        near = -2 * math.dist(info["pose"][:2], (3, 4)) / 100
        assert (info["rewards"], reward) == ({"near": near, "x": info["pose"][0]}, near + info["pose"][0])
        if terminated:
            break
    assert (info["outcome"], info["is_success"], info["pose"][0]) == ("success", True, pytest.approx(2.71, abs=0.02))


@pytest.mark.parametrize(
    ("says", "arguments", "outcome"),
    [
        ("failure", {}, "failure"),
        ("success", {"max_time": 0.1}, "success"),
        (None, {"max_time": 0.1}, "timeout"),
        ("success", {"on_collision": "terminate"}, "collision"),
    ],
)
def test_endings(room, says, arguments, outcome):
    env = gym.make("Roam-v0", task=task_with(step=lambda self, state: ({}, says)), map=room, **arguments)
    radius = env.reset(seed=0)[1]["briefing"].robot.radius
    env.reset(options={"start": (10 - radius - 0.001, 4, 0)})
    *_, terminated, truncated, info = env.step(AHEAD)
    assert (info["outcome"], terminated, truncated) == (outcome, outcome != "timeout", outcome == "timeout")


def test_the_state_is_the_truth_and_stays_as_it_was(room, brute_ranges):
    seen = []
    env = gym.make(
        "RoamGoal-v0", map=room, people=2, pose="odometry", reward_terms={"a": lambda s: seen.append(s) or 0}
    )
    lidar = env.reset(seed=0)[1]["briefing"].robot.lidar
    info = env.step(np.array([5, -0.5]))[4]
    people = env.unwrapped._simulation.world.people.copy()
    for _ in range(20):
        env.step(AHEAD)
    state = seen[0]
    assert (state.pose == info["pose"]).all()
    assert (state.time, state.touched, state.plan, state.action.tolist()) == (0.1, False, room, [1, -0.5])
    assert state.velocity[0] == pytest.approx(info["distance"] / 0.1)
    assert state.people.T.tolist() == [people["x"].tolist(), people["y"].tolist()]
    walls = np.minimum(brute_ranges(room.walls, state.pose[:2], state.pose[2] + lidar.angles), lidar.range_max)
    shorter = state.ranges < walls - 1e-9
    assert state.ranges[~shorter] == pytest.approx(walls[~shorter])
    angles = state.pose[2] + lidar.angles[shorter]
    for hit in state.pose[:2] + state.ranges[shorter, None] * np.column_stack([np.cos(angles), np.sin(angles)]):
        assert np.hypot(*(state.people - hit).T).min() == pytest.approx(0.2, abs=0.002)


def test_a_random_place_is_on_the_robots_side_of_a_gap_too_narrow_for_it(box):
    places = []
    task = task_with(reset=lambda self, state, rng: places.extend(state.random_place(rng) for _ in range(200)))
    plan = roamgym.FloorPlan.from_polygons(box(0, 0, 10, 4), [box(3, 0.1, 3.2, 4)])
    gym.make("Roam-v0", task=task, map=plan).reset(seed=0, options={"start": (1, 1, 0)})
    assert 0.2 < np.min(places) < 0.5 and 2.5 < np.max(places, axis=0)[0] < 2.8


@pytest.mark.parametrize(("agent", "pose"), [("navigator", "exact"), ("bug2", "odometry"), ("ppo", "exact")])
def test_goal_agents_play_a_task_that_shows_a_goal(room, agent, pose):
    def reset(self, state, rng):
        self.post = self.goal = (6, 5)

    env = make_env(task_with(reset=reset, goal_radius=0.2), {"map": room, "pose": pose})
    assert play(env, roamgym.make_agent(agent), 0, {"start": (4, 4, 2)}).outcome == "success"


@pytest.mark.filterwarnings("ignore:.*infinity")
def test_the_default_features_show_the_goal_and_what_the_task_adds():
    plain, rich = (roamgym.WithFeatures(gym.make("Roam-v0", task=task)).reset(seed=0)[0] for task in (Patrol, Tour))
    assert len(rich) == len(plain) + GoalBearing.size + 2
    assert rich[-2:].tolist() == [0.5, 0]  # the softsign of 1 episode and 0 s


def test_a_goal_agent_says_what_a_task_lacks():
    with pytest.raises(ConfigError, match="goal_radius"):
        play(make_env(Patrol, {}), roamgym.make_agent("navigator"), 0)


@pytest.mark.filterwarnings("ignore:.*(infinity|symmetric)")
def test_it_passes_gymnasiums_checks():
    check_env(gym.make("Roam-v0", task=Patrol, render_mode="rgb_array").unwrapped)


def test_an_import_path_an_object_and_defaults(tmp_path, monkeypatch):
    (tmp_path / "my_tasks.py").write_text(
        "import roamgym\n"
        "class Stay(roamgym.Task):\n"
        "    defaults = {'map': 'maze', 'rewards': {'one': 3}}\n"
        "    def step(self, state): return {'one': 1}, None\n"
        "def two(state): return 2\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "my_tasks", raising=False)
    assert task_named("my_tasks:Stay").takes().map == "maze"
    for task in ("my_tasks:Stay", sys.modules["my_tasks"].Stay()):
        env = gym.make("Roam-v0", task=task, reward_terms={"two": "my_tasks:two"}, rewards={"two": 5})
        assert env.reset(seed=0)[1]["briefing"].task == "my_tasks:Stay"
        assert pickle.loads(pickle.dumps(env)).step(AHEAD)[4]["rewards"] == {"one": 3, "two": 10}


def actions(count, shape):
    return np.random.default_rng(0).uniform(-0.5, 1, (count, *shape)).astype(np.float32)


@pytest.mark.filterwarnings("ignore:.*infinity")
@pytest.mark.parametrize(
    ("env_id", "arguments"),
    [("Roam-v0", {"task": Tour}), ("Roam-v0", {"task": Tour(), "people": 1}), ("RoamExplore-v0", {"max_time": 2})],
)
def test_the_vector_environment_and_its_copies_give_what_single_ones_give(env_id, arguments):
    arguments = {"map": SMALL, "reward_terms": {"smooth": Smooth()}, "rewards": {"smooth": 0.3}, **arguments}
    ours, theirs = (gym.make_vec(env_id, 3, mode, **arguments) for mode in (None, "sync"))
    assert data_equivalence(ours.reset(seed=1), theirs.reset(seed=1), exact=True)
    everyone, ends = [ours], 0
    for step, action in enumerate(actions(100, (3, 2))):
        if step == 10:
            everyone += [copy.deepcopy(ours), cloudpickle.loads(cloudpickle.dumps(ours))]
        expected = theirs.step(action)
        ends += (expected[2] | expected[3]).sum()
        assert all(data_equivalence(envs.step(action), expected, exact=True) for envs in everyone)
    assert ends >= 9


@pytest.mark.parametrize("task", TASKS.values())
def test_a_term_changes_nothing_but_the_reward(task):
    plain, added = (gym.make(task.env_id, reward_terms=terms) for terms in ({}, {"time_": lambda state: state.time}))
    plain.reset(seed=0), added.reset(seed=0)
    for action in actions(5, plain.action_space.shape):
        one, other = plain.step(action), added.step(action)
        assert other[1] == one[1] + other[4]["rewards"].pop("time_") == one[1] + one[4]["time"]
        assert data_equivalence((one[0], *one[2:]), (other[0], *other[2:]), exact=True)


BOX = {"a": gym.spaces.Box(0, 1, (1,))}


@pytest.mark.parametrize(
    ("method", "function", "more", "says"),
    [
        ("reset", lambda self, state, rng: 1 / 0, {}, "ZeroDivisionError"),
        ("reset", lambda self, state: None, {}, "takes 2 positional"),
        ("reset", lambda self, state, rng: None, {"goal_radius": 1}, "left self.goal as None"),
        ("step", lambda self, state: 1.0, {}, "a dict of reward terms and an outcome"),
        ("step", lambda self, state: ({}, True), {}, "the outcome True"),
        ("step", lambda self, state: ({}, "won"), {}, "the outcome 'won'"),
        ("step", lambda self, state: ({"a": math.nan}, None), {}, "nan for a"),
        ("step", lambda self, state: ({"a": "1"}, None), {}, "'1' for a"),
        ("step", lambda self, state: ({"a": state.pose[:1]}, None), {}, "no finite number"),
        ("step", lambda self, state: ({1: 1}, None), {}, "a name is text"),
        ("step", lambda self, state: ({f"at {state.time}": 1}, None), {}, "the same names"),
        ("step", lambda self, state: setattr(state, "time", 0), {}, "read-only"),
        ("step", lambda self, state: state.pose.fill(0), {}, "read-only"),
        ("step", lambda self, state: state.ranges.fill(0), {}, "read-only"),
        ("step", lambda self, state: state.plan.walls.fill(0), {}, "read-only"),
        ("observe", lambda self, state: {"a": 1}, {}, "the keys of `observations`"),
        ("observe", lambda self, state: {"a": [1, 1]}, {"observations": BOX}, "not in Box"),
        ("observe", lambda self, state: {"a": math.nan}, {"observations": BOX}, "not in Box"),
        ("term", lambda state: state.speed, {}, "no attribute 'speed'"),
        ("term", lambda state: None, {}, "returned None"),
        ("term", lambda state: -math.inf, {}, "returned -inf"),
    ],
)
def test_a_mistake_is_reported_with_its_file_and_line(room, method, function, more, says):
    terms = {"mine": function} if method == "term" else {}
    env = gym.make("Roam-v0", task=task_with(**{method: function}, **more), map=room, reward_terms=terms)
    with pytest.raises(ConfigError) as error:
        env.reset(seed=0), env.step(AHEAD), env.step(AHEAD)
    assert says in str(error.value)
    assert f"({__file__}, line {function.__code__.co_firstlineno})" in str(error.value)


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ({}, "needs task="),
        ({"task": dict}, "subclass of roamgym.Task"),
        ({"task": roamgym.Task}, "needs a method step"),
        ({"task": task_with(defaults={"mapp": "maze"})}, "in defaults: unknown key 'mapp'"),
        ({"task": task_with(goal_radius=-1)}, "goal_radius is -1"),
        ({"task": task_with(observations={"lidar": BOX["a"]})}, "needs a name other than"),
        ({"task": task_with(observations={"a": gym.spaces.Discrete(2)})}, "Box of floats"),
        ({"task": Patrol, "rewards": {"neer": 1}}, "the nearest is 'near'"),
        ({"task": Patrol, "reward_terms": {"near": abs}}, "already a term"),
        ({"task": "goal", "reward_terms": {"time": abs}}, "already a term"),
        ({"task": "goal", "reward_terms": {"a": 3}}, "should be a function"),
        ({"task": "goal", "reward_terms": {"smooth": abs}, "rewards": {"smoth": 1}}, "the nearest is 'smooth'"),
        ({"task": "goal", "reward_terms": {"a": abs}, "rewards": {"a": math.nan}}, "finite"),
    ],
)
def test_wrong_declarations_are_refused(arguments, says):
    with pytest.raises(ConfigError, match=says):
        env = gym.make("Roam-v0", **arguments)
        env.reset(seed=0), env.step(AHEAD)


@pytest.mark.filterwarnings("ignore:.*infinity")
@pytest.mark.parametrize("features", [None, {"goal": True, "hold": 0.3}])
def test_stable_baselines_gets_the_same_through_a_curriculum(features):
    vec_env = pytest.importorskip("stable_baselines3.common.vec_env")
    arguments = {"task": Tour, "reward_terms": {"smooth": Smooth()}}

    def single():
        env = gym.make("Roam-v0", **arguments)
        return roamgym.WithFeatures(env, features) if features else env

    ours, theirs = roamgym.make_sb3_env("Roam-v0", 2, features, **arguments), vec_env.DummyVecEnv([single] * 2)
    ours.seed(3), theirs.seed(3)
    np.testing.assert_equal(ours.reset(), theirs.reset())
    for step, action in enumerate(actions(60, (2, 2))):
        if step == 5:
            for envs in (ours, theirs):
                assert envs.env_method("configure", indices=[1], people=1, rewards={"room": 0}) == [None]
                envs.env_method("configure", indices=[0], dt=0.15, robot={"base": "turtlebot3", "radius": 0.15})
        one, other = ours.step(action), theirs.step(action)
        for info in one[3]:
            info.pop("episode", None)
        np.testing.assert_equal(one, other)
    assert [info["rewards"]["room"] > 0 for info in one[3]] == [True, False]
