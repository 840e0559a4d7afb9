"""Telling the storage formats of bags apart, and what their readers share."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

ROS1_MAGIC, MCAP_MAGIC, SQLITE_MAGIC = b"#ROSBAG V", b"\x89MCAP0\r\n", b"SQLite format 3\0"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
SUFFIXES = (".bag", ".bag.active", ".db3", ".mcap", ".db3.zstd", ".mcap.zstd")
MAX_RECORD = 2**30  # bytes; a larger length is damage


class Topic(NamedTuple):
    name: str
    type: str  # as ROS 2 spells it: "sensor_msgs/msg/LaserScan"
    encoding: str  # "ros1" or "cdr"


class Record(NamedTuple):
    topic: Topic
    received: int  # ns, by the recorder's clock
    data: bytes


Wanted = Callable[[Topic], bool]


class DamageError(Exception):
    """A file can be read no further, or had parts that could not be. The message says why."""


def magic(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(len(SQLITE_MAGIC))


def is_bag(path: Path) -> bool:
    if path.is_dir() or path.name == "metadata.yaml" or path.name.lower().endswith(SUFFIXES):
        return True
    return magic(path).startswith((ROS1_MAGIC, MCAP_MAGIC, SQLITE_MAGIC))
