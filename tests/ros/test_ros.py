import math
import signal

import numpy as np
import psutil
import pytest

from roamgym import load_map
from roamgym.experiments.recordings.messages import twist_of

SIM = "sim goal --map flat.yaml --set realism=typical --option start=[2,3,0]"
STOP = (0, 0, 0)
AGENT = """
import pathlib, time
class Circling:
    def reset(self, briefing, seed=None):
        pass
    def act(self, obs):
        if pathlib.Path("hang").exists():
            time.sleep(1000)
        if pathlib.Path("raise").exists():
            raise RuntimeError("out of ideas")
        return [float("nan") if pathlib.Path("nan").exists() else 0.2, 0.5]
"""


def last(commands):
    return twist_of(getattr(commands[-1], "twist", commands[-1])) if commands else None


@pytest.mark.parametrize(
    ("flags", "goal"),
    [("--agent navigator --stamped", (2, 0.3)), ("--agent ppo-direct --map flat.yaml --start 2,3,0", (4, 3.3))],
)
def test_a_goal_is_reached_untouched(ros, flags, goal):
    stamped = " --stamped" * ("--stamped" in flags)
    sim, drive = ros.start(SIM + stamped), ros.start(f"drive goal --robot turtlebot3 {flags}")
    commands = ros.listen("/cmd_vel", "geometry_msgs/Twist" + "Stamped" * bool(stamped))
    ros.listen("/ground_truth", "geometry_msgs/PoseStamped")
    ros.node.offer("/goal_pose", "geometry_msgs/PoseStamped")
    ros.wait_for(lambda: "waiting for a goal" in drive.said)
    for topic in ("/cmd_vel", "/ground_truth", "/goal_pose"):
        ros.wait_for_peer(topic)
    ros.pause(0.5)
    assert commands == []
    ros.node.write("/goal_pose", 0, ros.node.stamped_pose(ros.node.now(), (*goal, 0)))
    ros.wait_for(lambda: "at the goal" in drive.said and last(commands) == STOP)
    assert ros.distance_to(4, 3.3) < 0.4
    assert drive.end()["status"] == "at the goal"
    assert sim.end()["collisions"] == 0


def test_tour_explores_a_building(ros, tmp_path, flat):
    drive = ros.start("drive explore --robot explorer --save-map made.yaml")
    maps, paths = ros.listen("/map", "nav_msgs/OccupancyGrid"), ros.listen("/plan", "nav_msgs/Path")
    ros.wait_for(lambda: "nothing publishes /robot" in drive.said)
    sim = ros.start(SIM.replace("goal", "explore") + " --set goal_coverage=0.95")
    ros.wait_for(lambda: sim.process.poll() is not None)
    facts = sim.end()
    assert (facts["outcome"], facts["collisions"]) == ("success", 0)
    drive.end()
    assert (np.array(maps[-1].data) == 0).sum() * maps[-1].info.resolution ** 2 > 0.6 * flat.free_area
    assert max(len(path.poses) for path in paths) > 1
    assert load_map(tmp_path / "made.yaml").free_area == pytest.approx(flat.free_area, rel=0.25)


@pytest.mark.parametrize("cause", ["SIGINT", "SIGTERM", "silence then hang", "raise", "nan"])
def test_it_sends_a_stop(ros, tmp_path, cause):
    (tmp_path / "mine.py").write_text(AGENT)
    drive, commands = start_circling(ros, "")
    feed(ros, lambda: last(commands) not in (None, STOP))
    if cause.startswith("SIG"):
        drive.process.send_signal(getattr(signal, cause))
    elif cause == "silence then hang":
        ros.wait_for(lambda: last(commands) == STOP and "nothing usable has come" in drive.said)
        feed(ros, lambda: last(commands) != STOP)
        (tmp_path / "hang").touch()
        feed(ros, lambda: last(commands) == STOP and "thought for over" in drive.said)
        drive.process.send_signal(signal.SIGINT)
    else:
        (tmp_path / cause).touch()
    feed(ros, lambda: drive.process.poll() is not None)
    ros.pause(0.2)
    assert last(commands) == STOP
    assert drive.process.returncode == {"raise": 1, "nan": 2}.get(cause, 0)
    assert {"raise": "out of ideas", "nan": "finite numbers"}.get(cause, "driving") in drive.said


def test_a_dry_run_has_no_publisher_of_commands_and_a_wrong_type_is_named(ros, tmp_path):
    (tmp_path / "mine.py").write_text(AGENT)
    ros.node.offer("/goal_pose", "geometry_msgs/Point")
    drive, commands = start_circling(ros, "--dry-run")
    paths = ros.listen("/plan", "nav_msgs/Path")  # once one comes, this node knows of that one's publishers
    feed(ros, lambda: paths and "driving" in drive.said and "is geometry_msgs/Point at its other end" in drive.said)
    assert ros.node.trouble_with("/cmd_vel").startswith("nothing publishes")
    assert drive.end()["scans_driven_by"] > 0
    ros.pause(0.2)
    assert commands == []


def test_a_node_that_has_ended_holds_no_port_and_sends_nothing():
    from roamgym.experiments.ros.node import running

    with running("brief", []) as node:
        node.offer("/cmd_vel", "geometry_msgs/Twist")
        assert psutil.Process().net_connections("udp")
    node.command(node.now(), STOP, None)
    assert psutil.Process().net_connections("udp") == []


def start_circling(ros, flags):
    ros.node.offer("/scan", "sensor_msgs/LaserScan")
    ros.node.offer("/odom", "nav_msgs/Odometry")
    drive = ros.start(f"drive explore --robot turtlebot3 --agent mine:Circling {flags}")
    return drive, ros.listen("/cmd_vel", "geometry_msgs/Twist")


def feed(ros, until):
    """A robot that stands in the middle of a round room."""
    from roamgym.envs.spec.robot import Lidar

    lidar = Lidar(beams=360, fov=math.tau, range_max=3.5)

    def sends_and_is_done():
        ros.node.odometry(ros.node.now(), STOP, STOP)
        ros.node.scan(ros.node.now(), lidar, np.full(lidar.beams, 2.0), 0.1)
        ros.pause(0.08)
        return until()

    ros.wait_for(sends_and_is_done)
