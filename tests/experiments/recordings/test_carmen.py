import bz2
import gzip
import math

import numpy as np
import pytest

from roamgym import LogError, read_log
from roamgym.baselines import OccupancyGrid, Scan
from roamgym.experiments.recordings import carmen
from roamgym.experiments.recordings.beams import readings

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def line(*parts):
    return " ".join(str(word) for part in parts for word in np.atleast_1d(part)) + "\n"


def flaser(time=1.0, ranges=(1, 2, 3), robot=(1, 2, 0), laser=None):
    return line("FLASER", len(ranges), ranges, laser or robot, robot, time, "host", 0.5)


def robotlaser(time=1.0, ranges=(1, 2, 3), robot=(1, 2, 0), laser=None):
    fan = (-1.0, 1.0, 0.5, 8.0, 0.01)
    return line("ROBOTLASER1 0", fan, 0, len(ranges), ranges, "1 7", laser or robot, robot, [0] * 5, time, "host", 0.5)


def bearings(scan):
    return np.degrees(np.arctan2(*(scan.points - scan.origin).T[::-1]))


@pytest.fixture
def saved(tmp_path):
    def save(*lines, pack=bytes):
        (tmp_path / "log").write_bytes(pack("".join(lines).encode()))
        return tmp_path / "log"

    return save


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lambda text: text.decode().encode("utf-16")])
@pytest.mark.parametrize("kept", [0, 100])
def test_scans_come_in_the_files_order_every_time(saved, pack, kept, monkeypatch):
    monkeypatch.setattr(carmen, "_KEPT_BEAMS", kept)
    log = read_log(saved("# a note\n", flaser(5), "ODOM 0 0 0 0 0 0 1 h 1\n", flaser(4, robot=(3, 4, 1)), pack=pack))
    for _ in range(2):
        assert [(one.time, one.odometry, log.progress) for one in log] == [(5, (1, 2, 0), 0.5), (4, (3, 4, 1), 1)]
    assert next(iter(log)).scan.points == pytest.approx(np.array([[0, -1], [2, 0], [0, 3]]))


@pytest.mark.parametrize(
    ("beams", "parameter", "first", "last"),
    [
        (180, "", -90, 89),
        (181, "", -90, 90),
        (360, "", -90, 89.5),
        (361, "resolution 1.0", -90, 90),
        (401, "resolution 0.25", -50, 50),
        (241, "fov 240", -120, 120),
        (241, "fov 4.18879", -120, 120),
    ],
)
def test_the_angles_of_flaser(saved, beams, parameter, first, last):
    [one] = read_log(saved(f"PARAM laser_front_laser_{parameter} host 0\n", flaser(ranges=[2] * beams)))
    assert bearings(one.scan) == pytest.approx(np.linspace(first, last, beams), abs=1e-4)


def test_a_scan_that_is_logged_twice_counts_once(saved):
    path = saved(flaser(1), robotlaser(1), robotlaser(2), flaser(2), flaser(3, (4, 5, 6)), robotlaser(4, (1, 8, 2)))
    firsts = [(one.time, round(bearings(one.scan)[0]), len(one.scan.points)) for one in read_log(path)]
    assert firsts == [(1, -57, 3), (2, -57, 3), (3, -90, 3), (4, -57, 2)]
    assert [one.time for one in read_log(path, scan_topic="FLASER")] == [1, 2, 3]


@pytest.mark.parametrize("codes", [[81.83], [50], [51.06, 51.11], [8.183, 8.191], [20], [0], [math.inf], [math.nan]])
def test_no_return_is_neither_a_wall_nor_free(saved, codes):
    ranges = np.linspace(2, 6, 181)
    ranges[80:100] = np.resize(codes, 20)
    [one] = read_log(saved(flaser(ranges=ranges)))
    grid = OccupancyGrid()
    grid.add((0, 0, 0), one.scan)
    assert len(one.scan.points) == 161
    assert np.isnan(grid.values[grid.to_cell((2, 0))]) and grid.values[grid.to_cell((1, 1))] == 0


def test_no_return_is_free_between_walls_that_run_out_of_range():
    ranges = np.array([9, np.inf, 0, 11, 9, np.inf, 9, np.inf, np.inf, 2, 0.05, -np.inf])
    assert readings(ranges, 0.1, 10.0).tolist() == [9, 10, 0, 10, 9, 0, 9, 0, 0, 2, 0, 0]


def test_the_mount(saved):
    offset, turned = "PARAM robot_frontlaser_offset 0.3 host 0\n", (1, 2, math.pi / 2)
    assert read_log(saved(offset, flaser())).mount == (0.3, 0, 0)
    assert read_log(saved(offset, flaser()), mount=(1, 0, 2)).mount == (1, 0, 2)
    log = read_log(saved(robotlaser(robot=turned, laser=(1, 2.25, math.pi / 2))))
    assert (log.mount, next(iter(log)).odometry) == (pytest.approx((0.25, 0, 0)), turned)
    corrected = [flaser(i, laser=(1 + i / 10, 2, 0)) for i in range(9)]
    assert read_log(saved(offset, *corrected)).mount == (0.3, 0, 0)
    [one] = read_log(saved(offset, flaser(robot=(0, 0, 0), laser=(5, 0, 0))))
    assert (one.odometry, one.scan.origin) == (pytest.approx((4.7, 0, 0)), (0.3, 0))


def test_a_grid_draws_beams_from_the_mount():
    angles, mounted, moved = np.linspace(-1, 1, 200), OccupancyGrid(), OccupancyGrid()
    scan = Scan.from_ranges(np.full(200, 2.0), angles, 5, mount=(0.51, 0.02, math.pi / 2))
    mounted.add((1, 1, math.pi / 2), scan)
    moved.add((0.98, 1.51, math.pi), Scan.from_ranges(np.full(200, 2.0), angles, 5))
    assert scan.points == pytest.approx(np.column_stack([0.51 - 2 * np.sin(angles), 0.02 + 2 * np.cos(angles)]))
    assert np.array_equal(mounted.values, moved.values, equal_nan=True) and mounted.origin == moved.origin


def test_a_log_without_odometry(saved):
    assert [one.odometry for one in read_log(saved(*[flaser(robot=(0, 0, 0))] * 2))] == [None, None]
    assert [one.odometry for one in read_log(saved(flaser()), odom_topic="none")] == [None]


@pytest.mark.parametrize("last", [flaser(22.5), robotlaser(22.5, (4, 5, 6))])
def test_a_log_that_is_cut_anywhere_in_a_line_gives_the_lines_before(saved, last):
    for length in range(1, len(last) - len("0.5")):
        with pytest.warns(UserWarning, match="cut short"):
            assert [one.time for one in read_log(saved(flaser(), last[:length]))] == [1]


@pytest.mark.parametrize("pack", [gzip.compress, lambda text: bz2.compress(text, 1)])
def test_a_packed_log_that_is_cut_short(saved, pack):
    lines = [flaser(i + 1, np.random.default_rng(i).uniform(1, 9, 100)) for i in range(200)]
    with pytest.warns(UserWarning, match="cut short"):
        times = [one.time for one in read_log(saved(*lines, pack=lambda text: pack(text)[:-9000]))]
    assert len(times) > 100 and times == list(range(1, len(times) + 1))


def test_damaged_lines_are_skipped(saved):
    with pytest.warns(UserWarning, match="2 damaged scans, the first on line 2"):
        assert len(read_log(saved(flaser(), flaser().replace("R 3", "R 2"), flaser(robot=(math.nan, 0, 0))))) == 1


@pytest.mark.parametrize(
    ("text", "arguments", "cause"),
    [
        ("", {}, "is empty"),
        ("ODOM 0 0 0 0 0 0 1 h 1\n", {}, "has no scans"),
        ("FLASER 3 1,5 2,5\n", {}, "line 1"),
        (flaser(), {"scan_topic": "/scan"}, "--scan-topic is FLASER or"),
        (flaser(), {"odom_topic": "/odom"}, "--odom-topic"),
        (flaser(), {"mount": (200, 0, 0)}, "in metres"),
    ],
)
def test_errors_name_their_cause(saved, text, arguments, cause):
    with pytest.raises(LogError, match=cause):
        read_log(saved(text), **arguments)


def test_fuzzing(saved, fuzz):
    parameters = "PARAM laser_front_laser_fov 180 h 0\nPARAM robot_frontlaser_offset 0.1 h 0\n"
    path = saved(parameters, *(kind(i, [i + 1.5] * 5) for i in range(3) for kind in (flaser, robotlaser)))
    assert fuzz(path, [b" ", b"\n", b"-", b" nan ", b" inf ", b"e308", b"e-320", b"0", b"99999999999"], 400) > 200


def test_a_real_log(real_logs):
    scans = list(read_log(real_logs / "carmen/mit-csail.clf.bz2"))
    assert (len(scans), sum(361 - len(one.scan.points) for one in scans)) == (1988, 23711)


def test_the_command_line_gives_the_cause_alone(saved, command):
    status, _, error = command("slam", saved("ODOM 0 0 0 0 0 0 1 h 1\n"))
    assert status and error.startswith("error: ") and error.endswith("ROBOTLASER1 lines\n")
