import math
import warnings

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from scipy.spatial.transform import Rotation

import roamgym
from roamgym.baselines import OccupancyGrid
from roamgym.experiments.recordings.bags.bag import message_types


class Recording:
    """Messages for a bag, which `save` writes with the rosbags library."""

    def __init__(self, folder, storage):
        self.folder, self.storage, self.messages = folder, storage, []
        self.store = message_types("ros1" if storage == "bag" else "cdr")

    def new(self, kind, *fields):
        return self.store.types[kind.replace("/", "/msg/")](*fields)

    def header(self, stamp, frame):
        time = self.new("builtin_interfaces/Time", *divmod(round(stamp * 1e9), 10**9))
        return self.new("std_msgs/Header", *[0] * (self.storage == "bag"), time, frame)

    def rotation(self, yaw, roll=0, pitch=0):
        return self.new("geometry_msgs/Quaternion", *Rotation.from_euler("xyz", [roll, pitch, yaw]).as_quat())

    def scan(self, time, ranges=(1, 2, 3), first=0, step=0.5, topic="/scan", frame="laser", stamp=None, beam_time=0):
        fields = (first, first + step * (len(ranges) - 1), step, beam_time, 0.1, 0.1, 10)
        header, arrays = self.header(time if stamp is None else stamp, frame), (np.float32(ranges), np.float32([]))
        self.messages.append((time, topic, self.new("sensor_msgs/LaserScan", header, *fields, *arrays)))

    def odometry(self, time, pose, topic="/odom", frame="base_link", stamp=None):
        place = self.new("geometry_msgs/Pose", self.new("geometry_msgs/Point", *pose[:2], 0), self.rotation(pose[2]))
        still = self.new("geometry_msgs/Twist", *[self.new("geometry_msgs/Vector3", 0, 0, 0)] * 2)
        parts = [("geometry_msgs/PoseWithCovariance", place), ("geometry_msgs/TwistWithCovariance", still)]
        header = self.header(time if stamp is None else stamp, "odom")
        message = self.new("nav_msgs/Odometry", header, frame, *(self.new(*part, np.zeros(36)) for part in parts))
        self.messages.append((time, topic, message))

    def transform(self, parent, child, pose, time=0, topic="/tf_static", **tilt):
        shift = self.new("geometry_msgs/Vector3", *pose[:2], 0.2)
        rigid = self.new("geometry_msgs/Transform", shift, self.rotation(pose[2], **tilt))
        stamped = self.new("geometry_msgs/TransformStamped", self.header(time, parent), child, rigid)
        self.messages.append((time, topic, self.new("tf2_msgs/TFMessage", [stamped])))

    def drive(self, scans=20, beams=3):
        """At 1 m/s along x from the time 100, with a scan half way between each two odometry messages."""
        self.transform("base_link", "laser", (0.2, 0, math.pi / 2))
        for i in range(scans):
            self.odometry(100 + i / 10, (i / 10, 0, 0))
            self.scan(100.05 + i / 10, np.random.default_rng(i).uniform(1, 9, beams), step=1 / beams)
        self.odometry(100 + scans / 10, (scans / 10, 0, 0))
        return self

    def save(self, compression=None, name="run"):
        """The path of the bag's one file."""
        if self.storage == "bag":
            writer = rosbag1.Writer(path := self.folder / f"{name}.bag")
            writer.chunk_threshold = 20_000
            if compression:
                writer.set_compression(writer.CompressionFormat[compression])
        else:
            plugin = rosbag2.StoragePlugin["MCAP" if self.storage == "mcap" else "SQLITE3"]
            writer = rosbag2.Writer(self.folder / name, version=8, storage_plugin=plugin)
            path = self.folder / name / f"{name}.{self.storage}{'.zstd' * (compression == 'FILE')}"
            if compression:
                writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
        serialize, topics = self.store.serialize_ros1 if self.storage == "bag" else self.store.serialize_cdr, {}
        with writer:
            for time, topic, message in sorted(self.messages, key=lambda entry: entry[0]):
                if topic not in topics:
                    topics[topic] = writer.add_connection(topic, message.__msgtype__, typestore=self.store)
                writer.write(topics[topic], round(time * 1e9), serialize(message, message.__msgtype__))
        return path


@pytest.fixture
def recording(tmp_path):
    return lambda storage="mcap": Recording(tmp_path, storage)


@pytest.fixture
def fuzz():
    """Reads a file many times, each time damaged in another way; gives how many times scans came of it."""

    def run(path, pieces, rounds):
        whole, rng, readable = path.read_bytes(), np.random.default_rng(0), 0
        used = np.flatnonzero(np.frombuffer(whole, np.uint8))
        for _ in range(rounds):
            data = bytearray(whole[: rng.integers(len(whole))] if rng.random() < 0.2 else whole)
            for at in rng.choice(used, rng.integers(1, 12)):
                piece = pieces[rng.integers(len(pieces))] if rng.random() < 0.5 else rng.bytes(rng.integers(1, 5))
                data[at : at + (len(piece) if rng.random() < 0.95 else 9)] = piece
            path.write_bytes(data)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                warnings.simplefilter("error", RuntimeWarning)
                try:
                    log = roamgym.read_log(path)
                except roamgym.LogError as error:
                    assert len(str(error).splitlines()) == 1
                    continue
                scans = list(log)
            assert len(scans) == len(log) > 0
            for time, scan, odometry in scans:
                assert np.isfinite([time, *(odometry or ()), *scan.points.ravel()]).all()
            OccupancyGrid(0.5).add((0, 0, 0), scans[-1].scan)
            readable += 1
        return readable

    return run
