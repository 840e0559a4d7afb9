"""The argument `crowd` in every task, and through every way of making an environment."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
import shapely
from gymnasium.utils.env_checker import data_equivalence

import roamgym
from roamgym import ConfigError
from roamgym.envs.geometry import to_world

SHORT = {"max_time": 6, "observe_people": 2, "on_collision": "slide", "robot": "jackal"}


@pytest.fixture
def recorded(tmp_path):
    """People who come and go, all over the flat."""
    rng, path = np.random.default_rng(0), tmp_path / "tracks.txt"
    rows = [(20 * (i + k), i, *rng.uniform((0, 0), (7, 4))) for i in range(30) for k in range(6)]
    np.savetxt(path, rows)
    return {"tracks": path, "frame_rate": 10}


def actions(shape, count):
    return np.random.default_rng(0).uniform(-0.5, 1, (count, *shape))


@pytest.mark.parametrize("task", ["Explore", "Cover", "Goal", "Hospital", "Escape"])
def test_every_task_has_a_busy_crowd(started, task):
    env, _, info = started(task, crowd="busy", people=3, observe_people=3, render_mode="rgb_array")
    assert (info["at_fault"], info["intrusion"]) == (0, 0)
    speeds = []
    for _ in range(30):
        assert env.step(np.zeros(env.action_space.shape))[0] in env.observation_space
        people = env._simulation.world.people
        speeds.append(np.hypot(people["vx"], people["vy"]))
    assert np.mean(speeds) > 0.6
    assert (env.render() == (204, 121, 167)).all(axis=2).any()


@pytest.mark.parametrize("realism", ["ideal", "typical"])
def test_a_vector_of_changing_crowds_is_as_single_environments(flat, recorded, realism):
    both = [
        gym.make_vec("RoamGoal-v0", 3, vectorization_mode=mode, map=flat, realism=realism, **SHORT)
        for mode in ("vector_entry_point", "sync")
    ]
    assert data_equivalence(*(envs.reset(seed=1)[0] for envs in both), exact=True)
    stages = [("blind", 8), (recorded, 0), ("polite", 4), ({"model": "social-force"}, 6), ("busy", 0)]
    at_fault = 0
    for crowd, people in stages:
        for envs in both:
            envs.call("configure", crowd=crowd, people=people)
            envs.reset(options={"reset_mask": np.array([True, False, False])})
        for action in actions((3, 2), 130):
            ours, theirs = (envs.step(action) for envs in both)
            assert data_equivalence(ours[:4], theirs[:4], exact=True)
            assert ours[4].keys() == theirs[4].keys()
            for key in ours[4].keys() & {"collisions", "at_fault", "_at_fault", "intrusion", "_intrusion", "moment"}:
                assert ours[4][key].tolist() == theirs[4][key].tolist()
            at_fault += sum(ours[4].get("at_fault", ()))
        both[0] = pickle.loads(pickle.dumps(both[0]))
    assert at_fault > 0


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_alike_and_apart(started, flat, recorded, clone):
    for arguments in ({"crowd": "busy", "people": 6}, {"crowd": recorded}):
        env, *_ = started("Goal", map=flat, **SHORT, **arguments)
        env.step([1, 0])
        twin = clone(env)
        with pytest.raises(ValueError, match="NaN"):
            twin.step([np.nan, 0])
        played = [[one.step(action) for action in actions((2,), 30)] for one in (env, twin)]
        assert data_equivalence(*played, exact=True)


def test_a_crowd_has_a_random_stream_of_its_own(started, flat):
    runs = []
    for arguments in ({}, {"people": 2}, {"people": 2, "noise": 0}):
        env, *_ = started("Goal", map=flat, crowd="blind", pose="odometry", **arguments)
        obs, *_, info = [env.step([0.2, 1]) for _ in range(5)][-1]
        runs.append((obs["pose"].tolist(), info["pose"].tolist(), env._simulation.world.people["x"].tolist()))
    assert runs[0][:2] == runs[1][:2] and runs[1][2] == runs[2][2]


class Counting(roamgym.Task):
    observations = {"people": gym.spaces.Box(0, 100, (2,))}

    def step(self, state):
        return {}, None

    def observe(self, state):
        return {"people": [len(state.people), state.ranges.min()]}


def test_a_users_task_sees_who_is_there(room, tmp_path):
    (path := tmp_path / "tracks.txt").write_text("0 1 5 5\n1 1 5 5\n0 2 7 4\n9 2 7 4\n")
    env = gym.make("Roam-v0", task=Counting, map=room, dt=1, crowd={"tracks": path, "frame_rate": 1})
    assert env.reset(options={"start": (5, 4, 0), "moment": 0.5})[0]["people"] == pytest.approx([2, 0.8], abs=0.001)
    assert env.step([0, 0])[0]["people"] == pytest.approx([1, 1.8], abs=0.001)
    with pytest.raises(ConfigError, match="has its own"):
        gym.make("Roam-v0", task=Counting, observe_people=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"crowd": "bussy"}, "busy"),
        ({"crowd": 4}, "4 is not one of polite, busy, blind"),
        ({"crowd": "eth.txt"}, "tracks: eth.txt, frame_rate"),
        ({"crowd": {"sped": 1}}, "speed"),
        ({"crowd": {"speed": [2, 1]}}, "lower number first"),
        ({"crowd": {"notice": 2}}, "crowd.notice is 2"),
        ({"crowd": {"base": "polite", "speed": 1}}, "polite people have no settings"),
        ({"crowd": {"grace": 1}}, "grace has no effect"),
        ({"crowd": {"back": True}}, "back has no effect"),
        ({"crowd": {"tracks": "a.txt"}}, "needs a frame_rate"),
        ({"crowd": {"tracks": "a.txt", "frame_rate": 1}}, r"a\.txt"),
        ({"crowd": {"tracks": "a.txt", "frame_rate": 1, "speed": 1}}, "speed has no effect"),
        ({"crowd": {"tracks": "a.txt", "frame_rate": 1}, "people": 2}, "says who is there"),
        ({"people": 201}, "at most 200 can be polite"),
        ({"crowd": "busy", "people": 400}, "people is 400, but only"),
        ({"crowd": {"circle": 30}, "people": 1}, "only 0 fit on a circle of 30 m"),
        ({"observe_people": -1}, "observe_people"),
    ],
)
def test_wrong_settings_are_refused(started, flat, arguments, message):
    with pytest.raises(ConfigError, match=message):
        started(map=flat, **arguments)


@pytest.mark.parametrize(("robot", "dt"), [("jackal", 0.1), ("pico", 0.5)])
def test_a_crowd_moves_the_robot_neither_at_rest_nor_into_a_wall(started, flat, robot, dt):
    env, _, first = started("Cover", map=flat, robot=robot, dt=dt, crowd="blind", people=10, max_time=1e4, noise=0)
    for _ in range(600):
        info = env.step(np.zeros(env.action_space.shape))[4]
    assert info["pose"].tolist() == first["pose"].tolist() and info["collisions"] > info["at_fault"] == 0
    walls, outline = shapely.multilinestrings(flat.walls.reshape(-1, 2, 2)), first["briefing"].robot.outline
    for action in actions(env.action_space.shape, 100).repeat(10, axis=0):
        info = env.step(action)[4]
        assert not shapely.Polygon(to_world(tuple(info["pose"]), outline)).buffer(-0.006).intersects(walls)
    assert info["collisions"] > info["at_fault"] > 0 and info["distance"] > 10
