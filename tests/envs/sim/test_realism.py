"""Each imperfection, measured from outside against its closed form."""

import math

import numpy as np
import pytest
import shapely

from roamgym import FloorPlan
from roamgym.envs.geometry import composed, regular_polygon, relative

FAST = {"base": "explorer", "max_turn_rate": 12}


@pytest.fixture
def drum():
    """A round room of radius 3 m, in which every beam from the middle is alike."""
    return FloorPlan.from_polygons(regular_polygon((0, 0), 3, 360))


def scans(env, count, action=(0, 0)):
    return np.array([env.step(action)[0]["lidar"] for _ in range(count)])


@pytest.mark.parametrize("dt", [0.02, 0.1, 0.5])
@pytest.mark.parametrize(
    ("delay", "lag", "gain"), [(0.3, 0, 1), (0.137, 0, 1), (0, 0.25, 1), (0, 0, 1.1), (0.23, 0.4, 0.7)]
)
def test_a_pulse_arrives_late_and_lags(started, room, dt, delay, lag, gain):
    def step_response(time):
        heard = max(time - delay, 0)
        return gain * (heard - (lag and lag * (1 - math.exp(-heard / lag))))

    realism = {"delay": delay, "lag": lag, "gain": gain}
    for action, axis, top_speed in (((1, 0), 0, 0.5), ((0, 1), 2, 1)):
        env, _, first = started(map=room, noise=0, dt=dt, realism=realism, options={"start": (5, 4, 0)})
        for step in range(round(3 / dt)):
            info = env.step(action if step < round(1 / dt) else (0, 0))[4]
            expected = top_speed * (step_response(info["time"]) - step_response(info["time"] - 1))
            assert (info["pose"] - first["pose"])[axis] == pytest.approx(expected, abs=1e-8)


def test_late_motors_keep_to_the_acceleration_limits_and_the_unit_disc(started, room):
    realism = {"delay": 0.2, "lag": 0.05, "gain": 1.1}
    env, *_ = started(map=room, robot="pico", noise=0, realism=realism, options={"start": (5, 4, 0)})
    velocities = np.array([env.step([9, 1, -1])[0]["velocity"] for _ in range(15)])
    assert np.hypot(*velocities[:, :2].T) == pytest.approx(np.clip(0.1 * np.arange(-1, 14), 0, 0.55), abs=1e-4)
    assert velocities[:, 2] == pytest.approx(-np.clip(0.3 * np.arange(-1, 14), 0, 1.32), abs=1e-3)


@pytest.mark.parametrize(("rate", "dt"), [(5, 0.1), (7.3, 0.1), (4, 0.02), (25, 0.1), (0.5, 0.1)])
def test_a_scan_is_repeated_until_the_next(started, room, rate, dt):
    env, last, _ = started(map=room, dt=dt, realism={"scan_rate": rate})
    assert last["scan_age"] == 0
    for step in range(1, 60):
        obs, scans_ended = env.step([0.3, 0.5])[0], math.floor(step * dt * rate + 1e-6)
        assert obs["scan_age"] == pytest.approx(step * dt - scans_ended / rate, abs=1e-6)
        assert (obs["lidar"] == last["lidar"]).all() == (obs["scan_age"] > dt - 1e-6)
        assert obs in env.observation_space
        last = obs


@pytest.mark.parametrize(
    ("robot", "rate", "dt"),
    [
        ("explorer", 5, 0.1),
        ("jackal", 7.3, 0.1),
        ("turtlebot4", 4.4, 0.03),
        (FAST, 1.5, 0.1),  # it can turn against the sweep faster than the beam goes round
        (FAST, 30, 0.2),
        ({"base": "explorer", "lidar": {"beams": 1, "mount": (0.03, -0.02, -2)}}, 6, 0.1),
    ],
)
def test_each_beam_leaves_at_the_yaw_of_its_own_time(started, flat, brute_ranges, robot, rate, dt):
    env, _, info = started(
        map=flat, robot=robot, noise=0, dt=dt, realism={"scan_rate": rate}, options={"start": (1.5, 2, 0.3)}
    )
    robot, rng, poses, turns = info["briefing"].robot, np.random.default_rng(0), [info["pose"]], [0.0]
    lidar, top_speed = robot.lidar, 0.2 / robot.max_speed
    for step in range(1, 25):
        obs, *_, info = env.step([top_speed, rng.uniform(-1, 1)])
        poses.append(info["pose"])
        turns.append(turns[-1] + float(obs["velocity"][2]) * dt)
        times, end = dt * np.arange(step + 1), step * dt - float(obs["scan_age"][0])
        yaws = 0.3 + np.interp(end - np.linspace(0, lidar.fov / math.tau / rate, lidar.beams)[::-1], times, turns)
        x, y = (np.interp(end, times, part) for part in np.array(poses).T[:2])
        origin = composed((x, y, yaws[-1]), lidar.mount)[:2]
        expected = brute_ranges(flat.walls, origin, yaws + lidar.mount[2] + lidar.angles)
        # The chord between two poses stands in for the arc, which moves a few beams past a corner.
        errors = np.abs(lidar.decode(obs["lidar"]) - np.minimum(expected, lidar.range_max))
        assert np.quantile(errors, 0.97) < (0.06 if dt * robot.max_turn_rate > 1 else 0.006)
    assert info["collisions"] == 0


@pytest.mark.parametrize("noise", [0, 2])
def test_the_range_error_grows_with_the_range_on_top_of_the_noise(started, room, brute_ranges, noise):
    env, _, info = started(map=room, noise=noise, realism={"range_error": 0.02}, options={"start": (1, 4, 0)})
    lidar = info["briefing"].robot.lidar
    truth = brute_ranges(room.walls, (1, 4), lidar.angles)
    errors = (lidar.decode(scans(env, 400)) - truth) / np.hypot(0.02 * truth, 0.01 * noise)
    for beams in (truth < 1.5, (truth > 4) & (truth < 6)):
        assert (errors[:, beams].mean(), errors[:, beams].std()) == pytest.approx((0, 1), abs=0.02)


@pytest.mark.parametrize("share", [0.03, 0.25, 0.9, 1])
def test_the_mean_share_of_returns_drops_out(started, room, brute_ranges, share):
    env, _, info = started(map=room, noise=0, realism={"dropout": share}, options={"start": (1, 1, 0)})
    truth, readings = brute_ranges(room.walls, (1, 1), info["briefing"].robot.lidar.angles), scans(env, 1000)
    assert (readings[:, truth < 7] == 1).mean() == pytest.approx(share, rel=0.05)
    assert ((readings == 1) | (np.abs(7 * readings - truth) < 1e-5)).all()


def test_dropouts_come_in_runs_and_favour_far_and_grazing_walls(started, box, brute_ranges, drum):
    lost = scans(started(map=drum, noise=0, realism={"dropout": 0.1}, options={"start": (0, 0, 0)})[0], 1000) == 1
    assert lost[:, 1:][lost[:, :-1]].mean() == pytest.approx(1 - 15 / 64, abs=0.01)  # a run of 0° to 8° goes on
    assert lost.mean(axis=0) == pytest.approx(np.full(360, 0.1), abs=0.04)

    hall = FloorPlan.from_polygons(box(-6, -0.5, 1.5, 5))
    lost = scans(started(map=hall, noise=0, realism={"dropout": 0.1}, options={"start": (0, 0, 0)})[0], 2000) == 1
    near, far, grazing = (lost[:, 180 + degrees].mean() for degrees in (0, -180, -160))  # 1.5 m, 6 m and 1.5 m
    assert min(far, grazing) > 1.5 * near


def test_odometry_error_scales_the_drift(started, room):
    def drift(factor):
        env, *_ = started(map=room, pose="odometry", realism={"odometry_error": factor}, options={"start": (1, 4, 0)})
        obs, *_, info = [env.step([1, 0]) for _ in range(5)][-1]
        return obs["pose"] - relative((1, 4, 0), tuple(info["pose"]))

    assert drift(0) == pytest.approx([0, 0, 0], abs=1e-7)
    assert drift(3)[[0, 2]] == pytest.approx(3 * drift(1)[[0, 2]], rel=0.01)
    assert drift(1)[0] != pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(("factor", "rate"), [(1, 0), (4, 0.09), (10, 0.27)])
def test_wheels_slip_at_a_rate_even_without_noise(started, room, factor, rate):
    realism = {"odometry_error": factor}
    env, *_ = started(map=room, noise=0, dt=0.5, max_time=1e5, realism=realism, options={"start": (5, 2, 0)})
    slips = np.abs([env.step([1, 0.25])[0]["velocity"][2] - 0.25 for _ in range(8000)]) * 0.5
    slips = slips[slips > 1e-6]
    assert len(slips) == pytest.approx(rate * 8000 * (0.25 + 0.125 * 0.08), rel=0.15)
    assert ((slips > 0.02) & (slips < 0.08)).all()


@pytest.mark.parametrize("robot", ["turtlebot4", "pico"])
@pytest.mark.parametrize(("factor", "counted"), [(1, 0), (1.001, 1)])
def test_wheels_that_spin_against_a_wall_count_as_motion(started, room, robot, factor, counted):
    realism = {"odometry_error": factor, "gain": 0.8}
    env, _, info = started(map=room, robot=robot, noise=0, realism=realism, options={"start": (9.7, 4, 0)})
    robot = info["briefing"].robot
    obs, *_, info = [env.step(robot.encode((9, 0, 0))) for _ in range(30)][-1]
    assert info["pose"][0] < 9.84 and obs["bumper"]
    assert obs["velocity"][0] == pytest.approx(counted * 0.8 * robot.max_speed, abs=0.005)


@pytest.mark.parametrize("task", ["Goal", "Hospital"])
def test_the_plan_lies_smoothly_off_the_true_walls(started, task):
    arguments = {"seed": 3, **({"known_map": True} if task == "Goal" else {})}
    ideal_env, _, ideal = started(task, **arguments)
    env, _, info = started(task, realism={"plan_error": 0.1}, **arguments)
    true, given = ideal["briefing"].plan, info["briefing"].plan
    assert env.plan == ideal_env.plan and (info["pose"] == ideal["pose"]).all()
    true_walls = shapely.multilinestrings(true.walls.reshape(-1, 2, 2))
    gaps = shapely.distance(shapely.points(given.walls[:, :2]), true_walls)
    assert 0.095 < gaps.max() <= 0.1 + 1e-9 and gaps.mean() > 0.04
    assert {*map(tuple, given.walls[:, :2])} == {*map(tuple, given.walls[:, 2:])}
    assert shapely.multilinestrings(given.walls.reshape(-1, 2, 2)).is_simple
    assert given.free_area == pytest.approx(true.free_area, rel=0.03)
    for was, now in zip(true.cabinets, given.cabinets, strict=True):
        assert math.dist(was.outline[0], now.outline[0]) == pytest.approx(0.1)
        assert math.cos(was.docks[0][2] - now.docks[0][2]) > math.cos(0.1)
    assert info["briefing"].start_area == given.start_area


@pytest.mark.parametrize("realism", ["ideal", {"delay": 0.1}])
def test_a_mounted_lidar_scans_from_its_mount(started, flat, brute_ranges, realism):
    robot, seen = {"base": "jackal", "lidar": {"mount": (0.15, -0.1, 2)}}, []
    terms = {"look": lambda state: seen.append(state.ranges) or 0.0}
    options = {"start": (1.5, 2, 0.7)}
    env, _, info = started(map=flat, robot=robot, noise=0, realism=realism, reward_terms=terms, options=options)
    lidar, obs = info["briefing"].robot.lidar, env.step([0, 0])[0]
    x, y, yaw = composed((1.5, 2, 0.7), (0.15, -0.1, 2))
    expected = brute_ranges(flat.walls, (x, y), yaw + lidar.angles)
    assert lidar.decode(obs["lidar"]) == pytest.approx(expected, abs=1e-5)
    assert seen[0] == pytest.approx(expected)


def test_explore_looks_from_the_lidar_and_cover_from_the_body(started, flat):
    def coverage(task, start, mount):
        robot = {"base": "jackal", "lidar": {"fov": 2, "mount": mount}}
        return started(task, map=flat, robot=robot, options={"start": start})[2]["coverage"]

    start, mount, centred = (2, 3, 0.5), (0.2, 0.1, -0.7), (0, 0, 0)
    assert coverage("Explore", start, mount) == coverage("Explore", composed(start, mount), centred)
    assert coverage("Explore", start, mount) != coverage("Explore", start, centred)
    assert coverage("Cover", start, mount) == coverage("Cover", start, centred)


def test_a_lidar_that_sticks_out_sees_through_no_wall(started, flat):
    robot = {"base": "explorer", "lidar": {"mount": (0.3, 0, 0)}}
    env, *_ = started(map=flat, robot=robot, noise=0, options={"start": (2.5, 1, 0)})
    assert 7 * scans(env, 15, (1, 0))[-1, 180] == pytest.approx(0.05)  # its least range
