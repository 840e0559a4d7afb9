import math

import numpy as np
import pytest

from roamgym import FloorPlan, make_agent
from roamgym.baselines import raycast
from roamgym.baselines.control.delay_compensation import DelayCompensator
from roamgym.baselines.perception.scan import scan_of
from roamgym.baselines.perception.scan_correction import DropoutFilter, deskewed, from_centre, mounted
from roamgym.envs.geometry import composed, relative
from roamgym.envs.spec.robot_files import load_robot
from roamgym.experiments.episode import make_env, play

LIDAR = load_robot("explorer").lidar


def scan_at(plan, pose, turns=0.0):
    return scan_of(LIDAR, np.minimum(raycast(plan, pose, LIDAR.angles - turns, LIDAR.range_max), LIDAR.range_max))


@pytest.mark.parametrize("seed", range(4))
def test_delay_and_lag_are_learnt_from_driving_and_a_wanted_velocity_is_reached(box, seed):
    hall = FloorPlan.from_polygons(box(-50, -50, 50, 50))
    env = make_env("explore", {"map": hall, "robot": "explorer", "realism": "harsh"})
    obs, info = env.reset(seed=seed, options={"start": (0, 0, 0)})
    briefing, draw, rng = info["briefing"], info["realism"], np.random.default_rng(seed)
    compensator, poses = DelayCompensator(briefing.robot, briefing.realism, 0.1), [(0.0, 0.0, 0.0)]
    for wanted in np.repeat(rng.uniform((0, 0, -0.6), (0.3, 0, 0.6), (10, 3)), 16, axis=0).tolist():
        compensator.predict(poses[-1])
        obs, *_ = env.step(briefing.robot.encode(compensator.command(wanted)))
        poses.append(tuple(obs["pose"].tolist()))
        forward, _, turn = relative(*poses[-2:])
        compensator.observe((forward / 0.1, 0.0, turn / 0.1))
    assert compensator.delay + compensator.lag == pytest.approx(draw["delay"] + draw["lag"], abs=0.05)
    assert (forward / 0.1, turn / 0.1) == pytest.approx(wanted[::2], abs=0.03)


def test_deskewing_undoes_a_turn_during_the_sweep(flat):
    pose, turns = (1.5, 2.0, 0.3), np.linspace(0.25, 0, LIDAR.beams)
    true, smeared = scan_at(flat, pose).ranges, scan_at(flat, pose, turns)
    corrected = deskewed(smeared, turns).ranges
    assert np.median(np.abs(smeared.ranges - true)) > 0.05
    assert np.percentile(np.abs(corrected - true), 90) < 0.005


def test_a_dropout_is_no_door_but_open_space_is_believed(room):
    dropouts, rng = DropoutFilter(), np.random.default_rng(0)
    for step in range(6):
        pose = (1.0 + 0.05 * step, 4.0, 0.1 * step)
        true = scan_at(room, pose).ranges
        ranges = true.copy()
        for first in rng.integers(0, 360, 4):
            ranges[first : first + 20] = LIDAR.range_max
        filled, is_doubtful = dropouts.update(pose, scan_of(LIDAR, ranges))
        is_believed_open = (filled.ranges == LIDAR.range_max) & ~is_doubtful
        assert not (is_believed_open & (true < 5)).any()
    assert is_believed_open.sum() > 0.9 * (true == LIDAR.range_max).sum() > 30


@pytest.mark.parametrize(("beams", "is_doubted"), [(10, True), (30, False)])
def test_a_run_of_lost_beams_on_a_far_wall_is_doubted_and_a_wider_opening_is_not(beams, is_doubted):
    dropouts, ranges = DropoutFilter(0.25), np.full(LIDAR.beams, 4.0)
    ranges[100 : 100 + beams] = LIDAR.range_max
    for _ in range(5):
        _, is_doubtful = dropouts.update((0.0, 0.0, 0.0), scan_of(LIDAR, ranges))
    assert is_doubtful.sum() == beams * is_doubted


@pytest.mark.parametrize(("beams", "is_closed"), [(6, True), (16, False)])
def test_a_door_with_nothing_in_range_behind_it_is_never_mapped_shut(beams, is_closed):
    dropouts, ranges = DropoutFilter(0.05), np.full(LIDAR.beams, 1.1)
    ranges[100 : 100 + beams] = LIDAR.range_max
    for _ in range(5):
        filled, is_doubtful = dropouts.update((0.0, 0.0, 0.0), scan_of(LIDAR, ranges))
    assert (filled.ranges[103] < LIDAR.range_max) == is_doubtful[103] == is_closed


def test_a_scan_from_elsewhere_is_shown_from_the_centre(room):
    pose, lidar_pose = (5.0, 4.0, 0.2), (-0.3, 0.1, math.pi / 2)
    moved = from_centre(mounted(scan_at(room, composed(pose, lidar_pose)), lidar_pose))
    assert np.percentile(np.abs(moved.ranges - scan_at(room, pose).ranges), 95) < 0.005


@pytest.mark.parametrize("realism", ["typical", "harsh"])
@pytest.mark.parametrize(
    ("task", "agent", "arguments"),
    [
        ("goal", "navigator", {"robot": "jackal"}),
        ("goal", "vfh", {"robot": "turtlebot4"}),
        ("hospital", "courier", {"visits": 2}),
        ("escape", "gap-seeker", {}),
        ("explore", "tour", {"map": {"generator": "rooms", "area": 60}, "pose": "odometry"}),
    ],
)
def test_agents_cope_with_a_real_robot(task, agent, arguments, realism):
    row = play(make_env(task, arguments | {"realism": realism}), make_agent(agent), 1).measures()
    assert (row["outcome"], row["collisions"]) == ("success", 0)
    assert row["pose_error"] < 0.15


def test_a_lidar_that_is_off_centre_and_turned_gives_the_same_map(flat):
    robot = {"base": "explorer", "lidar": {"mount": (0.05, 0.02, 1.5)}}
    agent = make_agent("frontier")
    row = play(make_env("explore", {"map": flat, "robot": robot}), agent, 0).measures()
    assert (row["outcome"], row["collisions"]) == ("success", 0)
    overlay = agent.overlay()
    x, y = ((np.argwhere(overlay.map == 0)[:, ::-1] + 0.5) * 0.05 + overlay.extent[::2]).T
    assert flat.is_free(x, y).mean() > 0.99
