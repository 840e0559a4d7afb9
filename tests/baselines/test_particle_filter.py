"""The particle filter under what real robots do to it."""

import math

import numpy as np
import pytest

from roamgym import FloorPlan
from roamgym.baselines import ParticleFilter, Scan
from roamgym.baselines.localization.likelihood_field import LikelihoodField
from roamgym.baselines.localization.pose_search import GlobalSearch
from roamgym.baselines.localization.trajectory import Trajectory
from roamgym.envs.geometry import composed, relative

ANGLES = np.radians(np.arange(0, 360, 2))
CENTRE = (0.0, 0.0, 0.0)


def ranges_at(plan, pose):
    """By intersecting each beam with every wall."""
    start, along = (plan.walls[:, :2] - pose[:2]) @ (1, 1j), (plan.walls[:, 2:] - plan.walls[:, :2]) @ (1, 1j)
    beams = np.exp(1j * (ANGLES + pose[2]))[:, None]
    with np.errstate(all="ignore"):
        cross = (beams.conj() * along).imag
        ranges, shares = (start.conj() * along).imag / cross, (start.conj() * beams).imag / cross
    return np.where((ranges > 0) & (shares >= 0) & (shares <= 1), ranges, np.inf).min(axis=1)


def scan_at(plan, pose, mount=CENTRE, range_max=12):
    return Scan.from_ranges(ranges_at(plan, composed(pose, mount)), ANGLES, range_max, mount)


def lap(steps=120):
    """Round the office's pillar, 0.1 m a step."""
    return [(6 + 2.5 * math.sin(a), 4 - 2.5 * math.cos(a), a) for a in 0.04 * np.arange(steps)]


def errors(poses, truth):
    return np.hypot(*(np.array(poses) - truth)[:, :2].T)


@pytest.fixture
def office(box):
    return FloorPlan.from_polygons(box(0, 0, 12, 8), [box(5, 3, 7, 4), box(-1, 5, 2, 9), box(10, -1, 10.2, 3)])


@pytest.mark.parametrize("mount", [CENTRE, (0.3, -0.1, 2.0)])
@pytest.mark.parametrize("has_odometry", [True, False])
def test_it_holds_through_slips_dropouts_and_range_errors_on_a_plan_that_is_off(office, box, mount, has_odometry):
    solids = [box(5.1, 3, 7.1, 4), box(-1, 4.9, 2, 9), box(10, -1, 10.2, 3), box(3, 0.3, 4, 0.8)]
    real = FloorPlan.from_polygons(box(0.1, 0, 12, 8.1), solids)
    rng, particle_filter, odometry, truth, found = np.random.default_rng(0), ParticleFilter(office), CENTRE, lap(), []
    for i, pose in enumerate(truth):
        slip = np.multiply((0.4, 0, 0.3), i % 30 == 29)
        odometry = composed(odometry, tuple(relative(truth[max(i - 1, 0)], pose) + rng.normal(0, 0.03, 3) + slip))
        ranges = ranges_at(real, composed(pose, mount)) * rng.normal(1, 0.035, len(ANGLES))
        ranges[np.repeat(rng.random(30) < 0.25, 6)] = np.inf
        scan = Scan.from_ranges(ranges, ANGLES, 12, mount)
        found.append(particle_filter.update(odometry if has_odometry else None, scan))
    assert np.median(errors(found, truth)) < 0.12
    assert errors(found, truth).max() < 0.5


def test_beams_with_no_return_start_no_search(office, monkeypatch):
    particle_filter = ParticleFilter(office, lap()[0])
    monkeypatch.setattr(GlobalSearch, "peaks", lambda *_: pytest.fail("it took itself for lost"))
    for pose in lap(40):
        ranges = np.where(np.arange(len(ANGLES)) // 10 % 2, np.inf, ranges_at(office, pose))
        estimate = particle_filter.update(pose, Scan.from_ranges(ranges, ANGLES, 12))
    assert estimate == pytest.approx(pose, abs=0.06)


def test_a_standing_robot_stays_put_and_is_found_after_it_is_carried_off(office):
    particle_filter = ParticleFilter(office)
    for pose in ((3, 2, 1), (9, 6, -2)):
        scan = scan_at(office, pose)
        found = [particle_filter.update(CENTRE, scan) for _ in range(100)]
        assert errors(found[50:], pose).max() < 0.05


def test_beams_start_at_the_lidar(box):
    plan, mount = FloorPlan.from_polygons(box(0, 0, 8, 6), [box(3, -1, 3.2, 3)]), (0.0, 0.8, 0.0)
    field, pose = LikelihoodField(plan), (2.8, 2.5, 0.0)  # the lidar sees past the wall's end, and the centre does not
    scan = scan_at(plan, pose, mount)
    assert field.misfits(np.array([pose]), field.read(scan), scan.origin)[1] == 0
    assert field.misfits(np.array([pose]), field.read(scan), (0.0, 0.0))[1] > 0.1


def test_the_edge_of_the_unknown_is_no_wall():
    free, unknown = np.zeros((40, 80), bool), np.zeros((40, 80), bool)
    free[2:-2, 2:40], unknown[:, 40:] = True, True
    field = LikelihoodField(FloorPlan.from_array(free, 0.1, (5, 0))._with_unknown(unknown))
    assert field.distances_at(np.array([(9.0, 2.0), (5.2, 2.0)])) == pytest.approx([0.6, 0], abs=0.03)


def test_hindsight_mends_the_scans_before_the_robot_was_found(box):
    """Two bays look alike until the robot comes out of one. Its first scans are blank, and the start given is wrong."""
    plan = FloorPlan.from_polygons(box(0, 0, 9, 9), [box(2, -1, 4, 5), box(6, -1, 10, 5), box(-1, 6.5, 3, 10)])
    truth = [(5.0, 1 + 0.05 * i, math.pi / 2) for i in range(140)]
    trajectory = Trajectory(LikelihoodField(plan), (1.0, 1.0, math.pi / 2))
    for i, pose in enumerate(truth):
        trajectory.update(pose, scan_at(plan, pose, range_max=3 if i > 3 else 0.1))
        if i == 20:
            assert errors(trajectory.poses, truth[:21]).min() > 3
    assert errors(trajectory.poses, truth).max() < 0.15
