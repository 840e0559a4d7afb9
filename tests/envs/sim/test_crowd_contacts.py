"""Crowds as the robot senses and touches them. Scripted tracks put people exactly where a test needs them."""

import math

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

from roamgym import ConfigError, FloorPlan

DISC = {
    "radius": 0.3,
    "holonomic": True,
    "max_speed": 1,
    "max_turn_rate": 2,
    "lidar": {"beams": 720, "fov": math.tau, "range_max": 10},
}
STILL, AHEAD = [0, 0, 0], [1, 0, 0]


@pytest.fixture
def among(started, box, tmp_path):
    """A robot at the origin of an open floor. Each track is a list of (time, x, y)."""

    def start(*tracks, crowd=(), yaw=0.0, moment=0, walls=(), **arguments):
        path = tmp_path / "tracks.txt"
        path.write_text("".join(f"{t} {i} {x} {y}\n" for i, track in enumerate(tracks) for t, x, y in track))
        crowd = {"tracks": path, "frame_rate": 1, **dict(crowd)}
        plan = FloorPlan.from_polygons(box(-12, -12, 12, 12), list(walls))
        arguments = {"robot": DISC, "noise": 0, "on_collision": "slide", **arguments}
        options = {"start": (0, 0, yaw), "goal": (11, 11), "moment": moment}
        return started("Goal", options=options, map=plan, crowd=crowd, **arguments)

    return start


def standing(x, y, since=0):
    return [(since, x, y), (100, x, y)]


def play(env, action, steps):
    return [env.step(action) for _ in range(steps)][-1]


def ranges_to(centres, radius, origin, angles):
    ways = np.array(centres) - origin
    along = np.column_stack([np.cos(angles), np.sin(angles)]) @ ways.T
    inside = radius**2 - (ways**2).sum(axis=1) + along**2
    return np.where((inside >= 0) & (along > 0), along - np.sqrt(np.abs(inside)), 10).min(axis=1)


@pytest.mark.parametrize("realism", ["ideal", {"scan_rate": 10}, {"delay": 0.1}])
@pytest.mark.parametrize("lidar", [{}, {"fov": 4.7, "mount": (0.1, -0.05, 2.5)}])
def test_the_lidar_sees_true_discs(among, realism, lidar):
    centres = [(-2, 0), (0.52, 0), *np.random.default_rng(0).uniform(-6, 6, (30, 2))]
    robot = {**DISC, "lidar": DISC["lidar"] | lidar}
    env, obs, info = among(*(standing(*centre) for centre in centres), robot=robot, realism=realism)
    lidar = info["briefing"].robot.lidar
    true = ranges_to(centres, 0.2, lidar.mount[:2], lidar.angles + lidar.mount[2])
    assert lidar.decode(obs["lidar"]) == pytest.approx(true, abs=1e-5)
    assert lidar.decode(env.step(STILL)[0]["lidar"]) == pytest.approx(true, abs=1e-5)


def test_a_late_scan_shows_people_where_they_were(among):
    env, *_ = among([(0, 5, 0), (4, 1, 0)], realism={"scan_rate": 4})
    obs = play(env, STILL, 4)[0]
    assert obs["scan_age"][0] == pytest.approx(0.15)
    assert 10 * obs["lidar"].min() == pytest.approx(5 - 0.25 - 0.2, abs=1e-5)


@pytest.mark.parametrize("bearing", [0.1, 0.35, 0.6])
def test_a_sonar_hears_the_nearest_part_of_a_person_in_its_cone(among, bearing):
    centre = (2 * math.cos(bearing), 2 * math.sin(bearing))
    obs = among(standing(*centre), robot={**DISC, "sonars": [{"angle": 0, "cone": 0.6, "range_max": 10}]})[1]
    true = ranges_to([centre], 0.2, (0, 0), np.linspace(-0.3, 0.3, 2001)).min()
    assert 10 * obs["sonar"][0] == pytest.approx(true, abs=1e-4)


@pytest.mark.parametrize(("aside", "outcome"), [(0.49, "collision"), (0.51, None)])
def test_a_touch_within_a_long_step_counts(among, aside, outcome):
    env, *_ = among([(0, -2, aside), (1, 2, aside)], dt=1, on_collision="terminate")
    info = env.step(STILL)[4]
    assert (info.get("outcome"), info["at_fault"]) == (outcome, 0)


def test_touches_are_those_of_a_fine_replay(among):
    rng, count = np.random.default_rng(1), 0
    ends = rng.uniform(-1.5, 1.5, (150, 2, 2))
    tracks = [[(10 * i, *a), (10 * i + 0.5, *b)] for i, (a, b) in enumerate(ends)]
    env, *_ = among(*tracks, robot="jackal", dt=0.5)
    robot, times = env._simulation.robot, np.linspace(0, 1, 400)
    for i, (a, b) in enumerate(ends):
        env.reset(options={"start": (0, 0, 0), "goal": (1, 0), "moment": 10 * i})
        info, body = env.step(rng.uniform(-1, 1, 2))[4], env._simulation.row.record[0]
        yaws, radius = 0.5 * body["meant_turn"] * times, body["meant_forward"] / body["meant_turn"]
        ways = (a + times[:, None] * (b - a)) @ [1, 1j] - radius * (np.sin(yaws) + 1j * (1 - np.cos(yaws)))
        local = ways * np.exp(-1j * yaws)
        gap = shapely.distance(shapely.points(local.real, local.imag), shapely.Polygon(robot.outline)).min() - 0.2
        assert abs(gap) < 0.002 or info["collisions"] == (gap < 0)
        count += info["collisions"]
    assert 30 < count < 120


def test_people_do_not_push_the_robot_and_each_touch_counts_once(among):
    env, *_ = among([(0, -2, 0), (4, 2, 0)], [(0, 0, -2.3), (4, 0, 1.7)])
    obs, *_, info = play(env, STILL, 22)
    assert (obs["bumper"][0], info["collisions"], info["at_fault"]) == (1, 2, 0)
    obs, *_, info = play(env, STILL, 18)
    assert (obs["bumper"][0], info["collisions"], info["pose"].tolist()) == (0, 2, [0, 0, 0])
    assert info["intrusion"] == pytest.approx(18 / 40)  # from 1.25 s to 3.05 s


@pytest.mark.parametrize(("robot", "action"), [(DISC, AHEAD), ("jackal", [1, 0])])
def test_a_person_stops_the_robot_which_is_at_fault(among, robot, action):
    env, _, info = among(standing(2.03, 0), robot=robot)
    front = sum(info["briefing"].robot.shape[::2])
    info = play(env, action, 40)[4]
    assert info["pose"][0] == pytest.approx(1.83 - front, abs=0.004)
    assert (info["collisions"], info["at_fault"]) == (1, 1)


def test_the_robot_slides_round_a_person_but_not_between_one_and_a_wall(among, box):
    env, *_ = among(standing(2, 0.3))
    places = np.array([env.step(AHEAD)[4]["pose"][:2] for _ in range(40)])
    assert places[-1, 0] > 3 and cdist(places, [(2, 0.3)]).min() > 0.497
    env, *_ = among(standing(2, 0.3), walls=[box(-1, -1, 5, -0.32)])
    assert play(env, AHEAD, 40)[4]["pose"][0] < 2


@pytest.mark.parametrize(("action", "at_fault"), [([0.04, 0, 0], 0), ([0.06, 0, 0], 1), ([-0.3, 0, 0], 0)])
def test_fault_needs_a_speed_towards_the_person(among, action, at_fault):
    info = play(among([(0, 2, 0), (6, -4, 0)])[0], action, 50)[4]
    assert (info["collisions"], info["at_fault"]) == (1, at_fault)


def test_following_closely_is_no_touch(among):
    info = play(among([(0, 0.52, 0), (10, 10.52, 0)], dt=0.25)[0], AHEAD, 20)[4]
    assert (info["collisions"], info["intrusion"], info["pose"][0]) == (0, 1, 5)


def test_people_who_appear_on_the_robot_do_not_trap_it(among):
    env, *_ = among(*(standing(x, y) for x, y in [(0.3, 0), (-0.3, 0), (0, 0.3), (0, -0.3)]))
    assert play(env, AHEAD, 20)[4]["pose"][0] == pytest.approx(2)


@pytest.mark.parametrize(("grace", "collisions"), [(0, 1), (0.4, 1), (0.6, 0)])
def test_a_touch_does_not_count_in_the_grace(among, grace, collisions):
    env, *_ = among(standing(5, 5), [(1, 0, 0), (3, 2, 0)], crowd={"grace": grace})
    assert play(env, STILL, 40)[4]["collisions"] == collisions


def test_a_touch_counts_only_while_the_person_is_there(among):
    for end, collisions in ((-0.55, 0), (-0.45, 1)):
        env, *_ = among([(0, -2, 0), (0.5, end, 0)], [(0.5, 0.55, 0), (1, 2, 0)], dt=1)
        assert env.step(STILL)[4]["collisions"] == collisions


def test_the_observation_lists_the_nearest_in_sight(among, box):
    tracks = [(0, 3, 0), (4, 3, 4)], standing(0, -2), standing(-1.5, 0), standing(9, 9), standing(1, 1, since=50)
    env, obs, _ = among(*tracks, yaw=math.pi / 2, walls=[box(-1, -1, -0.9, 1)], observe_people=3)
    assert obs["people"] == pytest.approx([-2, 0, 0, 0, 1, 0, -3, 1, 0, 1, 0, 0, 0, 0, 0], abs=1e-6)
    obs = play(env, AHEAD, 5)[0]
    assert obs["people"][5:10] == pytest.approx([0, -3, 1, 0, 1], abs=1e-6)
    assert obs in env.observation_space


def test_tracks_are_interpolated_from_the_moment(among):
    env, obs, info = among([(0, 2, 0), (2, 4, 0), (3, 4, 3)], moment=1.5, observe_people=1, dt=0.25)
    assert info["moment"] == 1.5
    seen = [obs["people"], *(env.step(STILL)[0]["people"] for _ in range(7))]
    assert np.array(seen)[:, 0] == pytest.approx([3.5, 3.75, 4, 4, 4, 4, 4, 0])
    assert np.array(seen)[:, 1] == pytest.approx([0, 0, 0, 0.75, 1.5, 2.25, 3, 0])


def test_a_drawn_moment_leaves_the_start_clear(among):
    env, *_ = among([(0, -5, 0), (10, 5, 0), (20, -5, 0)], max_time=5)
    moments = np.array([env.reset(seed=seed, options={"start": (0, 0, 0)})[1]["moment"] for seed in range(20)])
    assert len(set(moments)) == 20 and moments.max() < 15
    assert (np.abs((moments + 0.5) % 10 - 5) >= 2).all()


def test_a_wrong_moment_is_refused(among, started):
    with pytest.raises(ConfigError, match=r"moment is 101 s, but the tracks in .* end at 100 s"):
        among(standing(2, 2), moment=101)
    with pytest.raises(ConfigError, match="moment needs recorded people"):
        started(options={"moment": 1})
