from pathlib import Path

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from roamgym import read_log
from roamgym.baselines import Slam
from roamgym.envs.geometry import relative
from roamgym.experiments.output.bag_recording import RecordBag
from roamgym.experiments.recordings.bags.writer import writing_bag
from roamgym.experiments.recordings.messages import planar, rigid_of

SHORT = ("run", "explore", "--set", "max_time=1")


def contents(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


def messages(bag):
    topics = {}
    with AnyReader([bag]) as reader:
        for connection, _, data in reader.messages():
            topics.setdefault(connection.topic, []).append(reader.deserialize(data, connection.msgtype))
    return topics


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_recorded_episode_comes_back_to_its_true_path(command):
    episode = ("run", "explore", "--set", "max_time=30", "--set", "noise=2", "--json")
    status, row, _ = command(*episode, "--record", "bag")
    assert (status, row.split("think_ms")[0]) == (0, command(*episode)[1].split("think_ms")[0])
    topics = messages(Path("bag"))
    counts = dict.fromkeys(["/scan", "/odom", "/tf", "/cmd_vel", "/ground_truth"], 301) | {"/tf_static": 1}
    assert {topic: len(messages) for topic, messages in topics.items()} == counts
    asked, done = [one.angular.z for one in topics["/cmd_vel"]], [one.twist.twist.angular.z for one in topics["/odom"]]
    assert np.corrcoef(asked[:-1], done[1:])[0, 1] > 0.8 and asked[-1] == 0

    truth = [planar(rigid_of(one.pose.position, one.pose.orientation)) for one in topics["/ground_truth"]]
    path, scans, slam = np.array([relative(truth[0], pose) for pose in truth]), list(read_log("bag")), Slam()
    assert [one.time for one in scans] == pytest.approx(np.arange(301) / 10)
    assert [one.odometry for one in read_log("bag", odom_topic="/tf")] == [one.odometry for one in scans]
    for one in scans:
        slam.update(one.odometry, one.scan)
    drift, error = (np.hypot(*(path - poses)[:, :2].T).max() for poses in ([one.odometry for one in scans], slam.poses))
    assert error < 0.05 < drift


def test_an_imperfect_robots_bag_has_each_scan_once_with_its_timing_and_mount(started, room, tmp_path):
    robot = {"base": "jackal", "lidar": {"mount": (0.1, -0.05, 0.5)}}
    env = started(map=room, robot=robot, noise=0, realism={"scan_rate": 6, "delay": 0.25, "gain": 0.5})[0]
    with writing_bag(tmp_path / "bag") as bag:
        env = RecordBag(env, bag)
        shown = [env.reset(seed=0, options={"start": (5, 4, 0)})[0]] + [env.step([0, 1])[0] for _ in range(20)]
    topics = messages(tmp_path / "bag")
    scans, sweep = topics["/scan"], 0.75 / 6
    assert [one.header.stamp.sec + one.header.stamp.nanosec / 1e9 for one in scans] == pytest.approx(np.arange(13) / 6)
    assert (scans[3].time_increment * 719, scans[3].scan_time) == pytest.approx((sweep, 1 / 6), rel=1e-3)
    assert scans[3].ranges == pytest.approx(30 * shown[5]["lidar"])
    assert [one.angular.z for one in topics["/cmd_vel"]] == [1.57] * 20
    turned = [one.twist.twist.angular.z for one in topics["/odom"]]
    assert turned[:6] == pytest.approx([0, 0, 0, 0, 1.57 / 4, 1.57 / 2])
    assert read_log(tmp_path / "bag").mount == pytest.approx((0.1, -0.05, 0.5))


def test_a_recording_replaces_only_its_own_kind(command, recording):
    assert (
        command(*SHORT, "--record", "new/bag")[0] == command(*SHORT, "--set", "dt=0.2", "--record", "new/bag")[0] == 0
    )
    assert (len(read_log("new/bag")), [file.name for file in Path("new").iterdir()]) == (6, ["bag"])
    Path("new/bag/notes.txt").write_text("mine")
    foreign, before = recording("db3").drive().save().parent, contents(".")
    for target in ("new/bag", "new/bag/notes.txt", "new/bag/notes.txt/bag", "new", ".", foreign, "a.mcap"):
        status, _, error = command(*SHORT, "--record", target)
        assert status and error.startswith("error: cannot write")
    assert "outside it" in command(*SHORT, "--record", "bag", "--plot", "bag/a.png")[2]
    assert contents(".") == before


def test_an_interrupted_recording_leaves_the_one_before(command):
    command(*SHORT, "--record", "bag")
    before = contents(".")
    with pytest.raises(KeyboardInterrupt), writing_bag(Path("bag")) as bag:
        bag.command(0, (1, 0, 0))
        raise KeyboardInterrupt
    assert contents(".") == before


def test_a_stored_recording_opens():
    scans = list(read_log(Path(__file__).parents[2] / "formats" / "bag"))
    assert [(one.time, len(one.scan.points) > 0) for one in scans] == [(0, True), (0.1, True), (0.2, True)]
