"""The messages of a bag of any storage format."""

import contextlib
import functools
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from ....configs.scratch import scratch_folder
from . import db3, mcap, ros1
from .compression import unpack_file, unpacked
from .formats import MCAP_MAGIC, ROS1_MAGIC, SQLITE_MAGIC, ZSTD_MAGIC, DamageError, Record, Topic, Wanted, magic
from .parts import Span, part_name, parts_in

LASER_SCAN, ODOMETRY, TRANSFORMS = "sensor_msgs/msg/LaserScan", "nav_msgs/msg/Odometry", "tf2_msgs/msg/TFMessage"
TWIST, TWIST_STAMPED = "geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"

_DAMAGE = (DamageError, KeyError, TypeError, ValueError, struct.error)
_RENAMED = {"tf/msg/tfMessage": TRANSFORMS}


class Message(NamedTuple):
    topic: Topic
    received: float  # s, by the recorder's clock
    content: Any  # with the fields of its ROS 2 type


class Bag:
    """A file, or a folder of the files of one recording. Reading `messages` to the end fills in the attributes."""

    def __init__(self, path: Path) -> None:
        path = path.parent if path.name == "metadata.yaml" else path
        listed = list(dict.fromkeys(map(part_name, listed_files(metadata(path)))))
        self._files = parts_in(path, listed, _span) if path.is_dir() else [path]
        self._missing = sorted(set(listed) - {part_name(file.name) for file in self._files})
        if len(listed) <= len(self._files):  # they have only been renamed
            self._missing = []
        self.topics: dict[str, Topic] = {}  # all of them, wanted or not
        self.faults: list[str] = []  # why some of the bag could not be read

    def messages(self, wanted: Wanted) -> Iterator[Message]:
        """Those of the `wanted` topics, in the order in which they were stored."""
        self.faults, undecoded = [f"its file {name!r} is missing" for name in self._missing], 0
        for file in self._files:
            try:
                for topic, received, data in _records(file, lambda topic: wanted(self._note(topic))):
                    topic = self._note(topic)
                    if (content := _decoded(topic, data)) is None:
                        undecoded += 1
                    else:
                        yield Message(topic, received / 1e9, content)
            except _DAMAGE as error:
                why = str(error) if isinstance(error, DamageError) else "a record of it is damaged"
                self.faults.append(f"{file.name}: {why}" if len(self._files) > 1 else why)
        if undecoded:
            self.faults.append(f"{undecoded:,} of its messages cannot be decoded")

    def _note(self, topic: Topic) -> Topic:
        topic = Topic(absolute(topic.name), _RENAMED.get(topic.type, topic.type), topic.encoding)
        self.topics[topic.name] = topic
        return topic


def metadata(folder: Path) -> dict[str, Any]:
    """What a ROS 2 bag's metadata.yaml says; nothing if that cannot be read."""
    try:
        return dict(yaml.safe_load((folder / "metadata.yaml").read_bytes())["rosbag2_bagfile_information"])
    except (OSError, yaml.YAMLError, KeyError, TypeError, ValueError):
        return {}


def listed_files(about: dict[str, Any]) -> list[str]:
    names = about.get("relative_file_paths")
    return list(map(str, names)) if isinstance(names, list) else []


def absolute(topic: str) -> str:
    return "/" + topic.strip("/")


def is_latched(topic: Topic) -> bool:
    """Recorders repeat such a topic's messages in each part, some with their old times."""
    return topic.name.endswith("tf_static")


@functools.cache
def message_types(encoding: str) -> Typestore:
    """The standard messages, which have not changed between releases of ROS."""
    if encoding != "ros1":
        return get_typestore(Stores.ROS2_HUMBLE)
    store = get_typestore(Stores.ROS1_NOETIC)
    if TRANSFORMS not in store.types:
        store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TRANSFORMS))
    return store


def _decoded(topic: Topic, data: bytes) -> Any:
    store = message_types(topic.encoding)
    try:
        if topic.encoding == "ros1":
            return store.deserialize_ros1(data, topic.type)
        return store.deserialize_cdr(unpacked(data, "zstd") if data.startswith(ZSTD_MAGIC) else data, topic.type)
    except (SerdeError, AssertionError, AttributeError, IndexError, TypeError, ValueError, struct.error):
        return None


def _records(path: Path, wanted: Wanted) -> Iterator[Record]:
    start = magic(path)
    with path.open("rb") as file:
        if start.startswith(ROS1_MAGIC):
            yield from ros1.records(file, wanted)
        elif start.startswith(MCAP_MAGIC):
            yield from mcap.records(file, wanted)
        elif start.startswith(SQLITE_MAGIC):
            yield from db3.records(path, wanted)
        elif start.startswith(ZSTD_MAGIC):
            with scratch_folder() as folder:
                with (folder / "bag").open("wb") as plain:
                    unpack_file(file, plain)
                yield from _records(folder / "bag", wanted)
        else:
            raise DamageError("it does not begin as a ROS 1 bag, an MCAP file or an SQLite file does")


def _span(path: Path) -> Span | None:
    """None for a file with no message that can be read."""
    first = last = None
    with contextlib.suppress(*_DAMAGE):
        for _, last, _ in _records(path, lambda topic: not is_latched(topic)):
            first = last if first is None else first
    return None if first is None or last is None else (first / 1e9, last / 1e9)
