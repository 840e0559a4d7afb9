import contextlib
import itertools
import math
import shutil
import sqlite3

import numpy as np
import pytest
from scipy.spatial import KDTree

from roamgym import LogError, read_log
from roamgym.baselines import OccupancyGrid
from roamgym.envs.geometry import composed, to_world
from roamgym.experiments.recordings.bags import bag_log
from roamgym.experiments.recordings.sweep import Timing

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

STORAGES = [("bag", None), ("bag", "BZ2"), ("bag", "LZ4"), ("db3", None), ("db3", "FILE"), ("db3", "MESSAGE")]
STORAGES += [("mcap", None), ("mcap", "STORAGE")]


def xs(log):
    return [one.odometry[0] for one in log]


@pytest.mark.parametrize(("storage", "compression"), STORAGES)
def test_every_storage_gives_the_same(recording, storage, compression):
    path = recording(storage).drive().save(compression)
    first = np.random.default_rng(0).uniform(1, 9)
    for log in (read_log(path), read_log(path.parent)):
        assert (log.scan_topic, log.odom_topic, log.mount) == ("/scan", "/odom", pytest.approx((0.2, 0, math.pi / 2)))
        assert [one.time - 100 for one in log] == pytest.approx(xs(log)) == 0.05 + np.arange(20) / 10
        assert next(iter(log)).scan.points[0] == pytest.approx((0.2, first))


@pytest.mark.parametrize(("storage", "compression"), STORAGES)
def test_a_bag_that_is_cut_short_gives_what_it_holds(recording, storage, compression):
    path = recording(storage).drive(200, 1100).save(compression)
    (path.parent / "metadata.yaml").unlink(missing_ok=True)
    whole, expected = path.read_bytes(), list(read_log(path.parent))
    for share in (0.3, 0.7, 0.99999):
        path.write_bytes(whole[: int(share * len(whole))])
        with pytest.warns(UserWarning, match="cut short"):
            scans = list(read_log(path.parent))
        assert len(scans) > (share - 0.15) * 200
        assert all(np.array_equal(a.scan.points, b.scan.points) for a, b in zip(scans, expected, strict=False))
        assert xs(scans)[:-1] == xs(expected)[: len(scans) - 1]


def test_the_messages_in_a_killed_recorders_journal_are_read(recording, tmp_path):
    path = recording("db3").drive().save()
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode=WAL")
        database.execute("INSERT INTO messages SELECT id + 99, topic_id, timestamp, data FROM messages")
        left = shutil.copytree(path.parent, tmp_path / "killed #1?")
    before = {file: file.read_bytes() for file in left.iterdir()}
    assert len(read_log(left)) == 40
    assert {file: file.read_bytes() for file in left.iterdir()} == before


def test_a_folders_files_are_read_by_their_numbers(recording, tmp_path):
    for part in (10, 2):
        bag = recording("bag")
        bag.scan(part)
        path = bag.save(name=f"run_{part}")
    assert [one.time for one in read_log(tmp_path)] == [2, 10]
    path.rename(tmp_path / "other.bag")
    with pytest.raises(LogError, match="more than one recording"):
        read_log(tmp_path)


def test_a_missing_file_is_warned_of(recording):
    folder = recording().drive().save().parent
    about = folder / "metadata.yaml"
    about.write_text(about.read_text().replace("  - run.mcap\n", "  - run.mcap\n  - run_1.mcap\n"))
    with pytest.warns(UserWarning, match="'run_1.mcap' is missing"):
        assert len(read_log(folder)) == 20


def test_the_mount_is_not_sought_through_the_odometrys_frame(recording):
    bag = recording()
    bag.transform("base_link", "laser", (0.2, 0, 0))
    for time in (1, 2):
        bag.transform("odom", "base_link", (time, 0, 0), time, "/tf")
        bag.transform("odom", "base_footprint", (time, 0, 0), time, "/tf")
        bag.odometry(time, (time, 0, 0), frame="base_footprint")
        bag.scan(time)
    assert read_log(bag.save()).mount == (0.2, 0, 0)


def test_scans_as_drivers_give_them(recording):
    bag = recording()
    bag.scan(1, [1, np.inf, np.nan, 0, 0.05, -np.inf, 10, 2], first=0, step=math.pi / 4)
    bag.scan(2, [1, 2], first=math.pi / 2, step=-math.pi / 2)
    bag.scan(2.5, [])
    bag.scan(7, [0, 2, 3, 4, 5], first=-math.pi, step=math.pi / 2)
    with pytest.warns(UserWarning, match="skipped 1 scans"):
        scans = list(read_log(bag.save()))
    expected = [[[2**0.5, -(2**0.5)], [1, 0]], [[2, 0], [0, 1]], [[-5, 0], [0, -2], [3, 0], [0, 4]]]
    for one, points in zip(scans, expected, strict=True):
        assert one.odometry is None and one.scan.points == pytest.approx(np.array(points), abs=1e-5)
    assert np.count_nonzero(scans[0].scan.ranges) == 2


def test_a_chain_of_transforms_to_a_lidar_that_is_upside_down(recording):
    bag = recording("bag")
    bag.transform("/base_link", "tower", (0.1, 0, math.pi / 2), topic="/tf")
    bag.transform("tower", "/laser", (0.2, 0, 0), roll=math.pi)
    bag.transform("base_link", "base_footprint", (-0.05, 0, 0))
    bag.odometry(1, (0, 0, 0), frame="base_footprint")
    bag.scan(1, [1, 2], step=math.pi / 2)
    path = bag.save()
    for log in (read_log(path), read_log(path, mount=(0.15, 0.2, math.pi / 2))):
        assert log.mount == pytest.approx((0.15, 0.2, math.pi / 2))
        assert next(iter(log)).scan.points == pytest.approx(np.array([[2.15, 0.2], [0.15, 1.2]]))


def test_transforms_that_disagree_or_are_missing(recording):
    bag = recording().drive()
    bag.transform("base_link", "laser", (0.22, 0, math.pi / 2), time=1)
    assert read_log(bag.save(name="near")).mount[0] == 0.22
    bag.transform("base_link", "laser", (0.2, 0, 0), time=2)
    with pytest.raises(LogError, match=r"disagree .* 90°.*--mount"):
        read_log(path := bag.save(name="far"))
    assert read_log(path, mount=(1, 0, 0)).mount == (1, 0, 0)
    bag.messages = [entry for entry in bag.messages if entry[1] != "/tf_static"]
    with pytest.warns(UserWarning, match="no transform.*--mount"):
        assert read_log(bag.save(name="none")).mount == (0, 0, 0)
    bag.transform("base_link", "laser", (0, 0, 0), pitch=math.pi / 2)
    with pytest.raises(LogError, match="tilted by 90°"):
        read_log(bag.save(name="tilted"))


def test_odometry_from_the_transforms_turns_the_short_way(recording):
    bag = recording()
    bag.transform("base_footprint", "laser", (0.2, 0, 0))
    for time, pose in ((1, (0, 0, 3.0)), (2, (1, 2, -3.1))):
        bag.transform("map", "odom", (9, time, 1), time, "/tf")
        bag.transform("odom", "base_footprint", pose, time, "/tf")
        bag.odometry(time, (7, 7, 0), "/base_pose_ground_truth")
    bag.scan(1.5)
    log = read_log(path := bag.save())
    assert (log.odom_topic, log.mount) == ("/tf", (0.2, 0, 0))
    assert next(iter(log)).odometry == pytest.approx((0.5, 1, math.pi - 0.05))
    assert xs(read_log(path, odom_topic="base_pose_ground_truth")) == [7]
    assert read_log(path, odom_topic="none").odom_topic is None


@pytest.mark.parametrize(
    ("scans", "odometry", "chosen"),
    [
        ("/stable_scan /scan", "/odometry/filtered /odom", "/scan /odom"),
        ("/lidar /lidar_filtered", "/wheels", "/lidar /wheels"),
        ("/a/sensors/scan", "/a/platform/odom /b/odom", "/a/sensors/scan /a/platform/odom"),
        ("/front /rear", "/odom", "choose one with --scan-topic"),
        ("/scan", "/wheels /camera", "choose one with --odom-topic"),
        ("", "/odom", "no scans .* its topics are /odom"),
    ],
)
def test_the_choice_of_topics(recording, scans, odometry, chosen):
    bag = recording()
    for topic in scans.split():
        bag.scan(1, topic=topic, frame="base_link")
    for topic in odometry.split():
        bag.odometry(1, (0, 0, 0), topic)
    if chosen[0] == "/":
        log = read_log(bag.save())
        assert f"{log.scan_topic} {log.odom_topic}" == chosen
    else:
        with pytest.raises(LogError, match=chosen):
            read_log(bag.save())


def test_each_of_two_robots_has_its_own_odometry_and_mount(recording):
    bag = recording()
    for x, robot in enumerate(["/a", "/b"]):
        bag.transform("base_link", "laser", (x, 0, 0), topic=f"{robot}/tf_static")
        bag.odometry(1, (x + 5, 0, 0), f"{robot}/odom")
        bag.scan(1, topic=f"{robot}/scan")
    path = bag.save()
    for topic, cause in ((None, "/a/scan, /b/scan; choose one with --scan-topic"), ("/scan", "may be /a/scan")):
        with pytest.raises(LogError, match=cause):
            read_log(path, scan_topic=topic)
    logs = [read_log(path, scan_topic=topic) for topic in ("/a/scan", "b/scan")]
    assert [(log.mount[0], xs(log)) for log in logs] == [(0, [5]), (1, [6])]


@pytest.mark.parametrize(
    ("scan_clock", "odometry_clock", "latency"),
    [
        (lambda t: t - 50, lambda t: t - 50, 0.3),
        (lambda t: t + 3600, lambda t: t, 0),
        (lambda t: 0, lambda t: t, 0),
        (lambda t: t, lambda t: 5, 0),
        (lambda t: t % 5 + 1, lambda t: t % 5 + 1, 0),
    ],
)
def test_odometry_meets_scans_whatever_the_clocks(recording, scan_clock, odometry_clock, latency):
    bag, times = recording(), 100.25 + np.arange(19) / 2
    for time in 100 + np.arange(101) / 10:
        bag.odometry(time, (time, 0, 0), stamp=odometry_clock(time))
    for time in times:
        bag.scan(time + latency, stamp=scan_clock(time), frame="base_link")
    log = read_log(bag.save())
    assert xs(log) == pytest.approx(times)
    assert [one.time for one in log] == pytest.approx([scan_clock(time) or time for time in times])


def test_odometry_that_ends_early_is_warned_of(recording):
    bag = recording().drive()
    bag.scan(110)
    with pytest.warns(UserWarning, match="1 scans come before or after the odometry"):
        assert xs(read_log(bag.save()))[-1] == 2


@pytest.mark.parametrize(("delay", "order"), [(0, 0), (0, 1), (-0.2, -1), (-0.1, 0)])
def test_late_and_skewed_scans_lie_on_the_walls(recording, box, brute_ranges, delay, order):
    def pose(time):
        return 0.8 * math.sin(time / 2), 0.0, 0.7 * math.sin(1.5 * time)

    bag, corners, mount = recording(), np.array(box(-3, -2, 3, 2.5)), (0.1, 0.0, 1.0)
    walls, angles = np.hstack([corners, np.roll(corners, 1, axis=0)]), np.arange(180) * math.tau / 180
    bag.transform("base_link", "laser", mount)
    for time in np.arange(0, 12, 0.04):
        bag.odometry(time, pose(time))
    for time in np.arange(1, 11, 0.75):
        taken = time + delay + (np.arange(180)[::order] / 1000 if order else np.zeros(180))
        lidars = np.array([composed(pose(moment), mount) for moment in taken])
        ranges = [brute_ranges(walls, at[:2], at[2:] + angle)[0] for at, angle in zip(lidars, angles, strict=True)]
        bag.scan(time, ranges, step=math.tau / 180, beam_time=0.001)
    for time, scan, odometry in read_log(bag.save()):
        x, y = to_world(odometry, scan.points).T
        assert np.abs([x + 3, x - 3, y + 2, y - 2.5]).min(axis=0).max() < 0.025 and len(x) > 170
        assert odometry == pytest.approx(pose(time + delay), abs=0.002)
        grid = OccupancyGrid()
        grid.add(odometry, scan)
        assert np.mean([grid.occupied[grid.to_cell(point)] for point in zip(x, y, strict=True)]) > 0.9


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.bag", b"#ROSBAG V1.2\n", "only version 2.0"),
        ("a.mcap", b"<html>", "does not begin as"),
        ("a.mcap", b"\x89MCAP0\r\n", "cut short"),
        ("a.db3", b"SQLite format 3\0", "cut short"),
        ("metadata.yaml", b"a: 1", "folder with no .db3"),
    ],
)
def test_errors_name_their_cause(tmp_path, name, content, cause):
    with pytest.raises(LogError, match="does not exist"):
        read_log(tmp_path / name)
    (tmp_path / name).write_bytes(content)
    with pytest.raises(LogError, match=cause):
        read_log(tmp_path / name)


@pytest.mark.parametrize(("storage", "compression"), STORAGES)
def test_fuzzing(recording, fuzz, storage, compression):
    pieces = [b"\0" * 8, b"\xff" * 8, b"\xff\xff\x7f\x7f", b"\0\0\x80\x7f", b"\xef\x7f", b"\n"]
    readable = fuzz(recording(storage).drive(40).save(compression), pieces, 40)
    assert readable or compression


@pytest.mark.parametrize(
    ("name", "count", "odometry", "yaw"),
    [
        ("turtlebot4", 357, "/odom", 90),
        ("turtlebot4_mcap", 357, "/odom", 90),
        ("neato", 212, "/odom", 180),
        ("pioneer.bag", 311, "/pose", 0),
        ("turtlebot3_no_odometry", 374, None, 0),
        ("unreadable.bag", 360, None, 0),
    ],
)
def test_real_bags_need_no_flag(real_logs, name, count, odometry, yaw):
    log = read_log(real_logs / "bags" / name)
    assert (len(list(log)), log.odom_topic, round(math.degrees(log.mount[2]))) == (count, odometry, yaw)


@pytest.mark.parametrize(("name", "share"), [("turtlebot4", 0.75), ("neato", 0.9)])
def test_real_scans_agree_better_with_their_timing_fitted(real_logs, monkeypatch, name, share):
    def misfit():
        clouds = [to_world(one.odometry, one.scan.points) for one in read_log(real_logs / "bags" / name)][::5]
        return np.mean([KDTree(a).query(b)[0].clip(0, 0.15).mean() for a, b in itertools.pairwise(clouds)])

    fitted = misfit()
    monkeypatch.setattr(bag_log, "fit_timing", lambda *_: Timing())
    assert fitted < share * misfit()
