"""A first reading of a bag, and the choice of its topics and frames by the conventions of ROS (REP 105)."""

import re
from array import array
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ....configs.errors import LogError
from ....envs.geometry import Array
from ..beams import Beams
from ..clocks import RecorderClock
from ..log import NO_ODOMETRY
from ..messages import beams_of, frame_name, planar, pose_of, stamp_of, twist_of
from ..sweep import SAMPLE_PERIOD
from ..transforms import Transforms
from .bag import LASER_SCAN, ODOMETRY, TRANSFORMS, TWIST, TWIST_STAMPED, Bag, absolute, is_latched

_USUAL_SCANS = ("scan", "base_scan")
_USUAL_ODOMETRY = ("odom", "odometry/filtered", "odometry", "pose")
_USUAL_BASES = ("base_footprint", "base_link")
_TRUTH = re.compile(r"ground_?truth|true_pose|(\b|_)(truth|gt|mocap|vicon|gps)(\b|_)", re.I)
_MAX_SAMPLES = 1000  # scans to which their timing is fitted
_MAX_COMMAND = 1000.0  # m/s or rad/s; a larger number is damage
_TYPES = (LASER_SCAN, ODOMETRY, TRANSFORMS, TWIST, TWIST_STAMPED)
_LISTED = 12  # topics in a message


@dataclass
class Stream:
    """One topic's usable messages: for each its stamp, the time received and, of odometry, the pose."""

    frame: str = ""  # the lidar's, or the one whose pose the odometry gives
    rows: "array[float]" = field(default_factory=lambda: array("d"))
    unusable: int = 0
    covered: float = 0.0  # rad in which there were returns, summed over the scans
    samples: dict[int, Beams] = field(default_factory=dict)  # some of the scans, by their number
    _sampled: float = -np.inf  # when the latest of those was received

    def add_scan(self, message: Any, received: float) -> None:
        if (beams := beams_of(message)) is None:
            self.unusable += 1
            return
        if abs(received - self._sampled) >= SAMPLE_PERIOD and len(self.samples) < _MAX_SAMPLES:
            self.samples[len(self.rows) // 2], self._sampled = beams, received
        self.covered += np.count_nonzero(beams.has_return) * abs(beams.angles[-1] - beams.angles[0]) / len(beams.angles)
        self.rows.extend((stamp_of(message), received))


class Odometry(NamedTuple):
    topic: str
    frame: str
    times: Array  # (n, 2): stamp, time received
    poses: Array  # (n, 3)


class Survey:
    def __init__(self, bag: Bag) -> None:
        self._bag = bag
        self.lidars: dict[str, dict[str, Stream]] = defaultdict(dict)  # by topic, and then by frame
        self.commands: dict[str, array[float]] = defaultdict(lambda: array("d"))  # time received, forward, left, turn
        self._odometry: dict[str, Stream] = defaultdict(Stream)
        self._transforms: dict[str, Transforms] = defaultdict(Transforms)
        self._invalid: set[str] = set()  # topics with odometry that is no pose
        clock = RecorderClock()
        for topic, recorded, message in bag.messages(lambda topic: topic.type in _TYPES):
            received = recorded if is_latched(topic) else clock.steady(topic.name, recorded)
            if topic.type == TRANSFORMS:
                self._transforms[topic.name].add(message, received)
            elif topic.type == ODOMETRY:
                if pose := pose_of(message):
                    self._odometry[topic.name].frame = frame_name(message.child_frame_id)
                    self._odometry[topic.name].rows.extend((stamp_of(message), received, *pose))
                else:
                    self._invalid.add(topic.name)
            elif topic.type == LASER_SCAN:
                frame = frame_name(message.header.frame_id)
                self.lidars[topic.name].setdefault(frame, Stream(frame)).add_scan(message, received)
            else:
                twist = twist_of(message.twist if topic.type == TWIST_STAMPED else message)
                if twist and max(map(abs, twist)) < _MAX_COMMAND:
                    self.commands[topic.name].extend((received, *twist))
        self.scans = {  # of the lidars that share a topic, the one that sees most
            name: max(frames.values(), key=lambda stream: (stream.covered, len(stream.rows)))
            for name, frames in self.lidars.items()
        }

    @property
    def poseless(self) -> list[str]:
        """The odometry topics of which no message holds a pose."""
        return sorted(self._invalid - set(self._odometry))

    def scan_topic(self, given: str | None) -> str:
        names = sorted(name for name, stream in self.scans.items() if stream.rows)
        if not names:
            raise LogError(self._why_no_scans())
        if given is not None:
            if absolute(given) not in names:
                raise LogError(f"it has no scans on {given!r}; --scan-topic may be {listed(names)}")
            return absolute(given)
        # Several topics of one lidar are its raw scans and what was made of them, which has the longer name.
        is_one_lidar = len({(self.scans[name].frame, name.rpartition("/")[0]) for name in names}) == 1
        raw = [name for name in names if all(name[1:] in other for other in names)] if is_one_lidar else []
        if topic := _only(names) or _usual(names, _USUAL_SCANS, "") or _only(raw):
            return topic
        raise LogError(f"it has scans on {listed(names)}; choose one with --scan-topic")

    def transforms(self, scan_topic: str) -> Transforms:
        """Those of the lidar's own robot, where each robot has a /tf in its namespace."""
        own = [name for name in self._transforms if scan_topic.startswith(name.rpartition("/")[0] + "/")]
        merged = Transforms()
        for name in own or self._transforms:
            merged.merge(self._transforms[name])
        return merged

    def odometry(self, given: str | None, scan_topic: str, transforms: Transforms) -> Odometry | None:
        """From a topic if there is one, and otherwise from the transforms."""
        if given == NO_ODOMETRY:
            return None
        lidar, names = self.scans[scan_topic].frame, sorted(self._odometry)
        if given is not None:
            if absolute(given) in names:
                return self._from_topic(absolute(given))
            if absolute(given) in self._transforms and (found := _from_tf(self._transforms[absolute(given)], lidar)):
                return found._replace(topic=absolute(given))
            choices = [*names, *["/tf"] * bool(_from_tf(transforms, lidar)), NO_ODOMETRY]
            raise LogError(f"it has no odometry on {given!r}; --odom-topic may be {listed(choices)}")
        names = [name for name in names if not _TRUTH.search(name)]
        namespace = scan_topic.rpartition("/")[0]
        while namespace and not any(name.startswith(f"{namespace}/") for name in names):
            namespace = namespace.rpartition("/")[0]
        # A namespace with scans of its own, and without ours, is another robot's.
        others = {_root(name) for name in self.scans} - {_root(scan_topic), ""}
        names = [name for name in names if name.startswith(f"{namespace}/") and _root(name) not in others]
        if topic := _only(names) or _usual(names, _USUAL_ODOMETRY, namespace):
            return self._from_topic(topic)
        if (found := _from_tf(transforms, lidar)) or not names:
            return found
        raise LogError(f"it has odometry on {listed(names)}; choose one with --odom-topic")

    def _from_topic(self, topic: str) -> Odometry:
        rows = np.array(self._odometry[topic].rows).reshape(-1, 5)
        return Odometry(topic, self._odometry[topic].frame, rows[:, :2], rows[:, 2:])

    def _why_no_scans(self) -> str:
        if self._bag.faults:
            return f"no scan can be read, as {'; '.join(self._bag.faults)}"
        if self.scans:
            return f"the scans on {listed(sorted(self.scans))} have no beams, or angles that are not radians"
        topics = f"its topics are {listed(sorted(self._bag.topics))}" if self._bag.topics else "it has no topics"
        return f"it has no scans (messages of the type {LASER_SCAN}); {topics}"


def base_frame(transforms: Transforms, lidar: str, odometry: Odometry | None) -> str | None:
    """The robot's frame, if the transforms join it to the lidar's: the odometry's own, or else one of the usual."""
    frames = sorted({lidar, *(frame for link in transforms.links for frame in link)})
    joined = {frame: chain for frame in frames if (chain := transforms.chain(frame, lidar)) is not None}
    # A chain that passes through the odometry's frame is not rigid, and may lead to another robot.
    own = [frame for frame, chain in joined.items() if not any(_is_odom(link[0]) for link, _ in chain)]
    if odometry and odometry.frame in own:
        return odometry.frame
    return next((frame for base in _USUAL_BASES for frame in own if frame.rpartition("/")[2] == base), None)


def _from_tf(transforms: Transforms, lidar: str) -> Odometry | None:
    """The link from the odometry's frame that is nearest to the lidar's, or the only one."""
    links = [link for link in transforms.links if _is_odom(link[0]) and len(transforms.history(link)) > 1]
    steps = {link: len(chain) for link in links if (chain := transforms.chain(link[1], lidar)) is not None}
    if not steps and len({parent for parent, _ in links}) != 1:
        return None
    link = min(steps, key=steps.__getitem__) if steps else min(links, key=lambda link: "base" not in link[1])
    rows = transforms.history(link)
    return Odometry("/tf", link[1], rows[:, :2], np.array([planar(rigid) for rigid in rows[:, 2:].tolist()]))


def _is_odom(frame: str) -> bool:
    return "odom" in frame.rpartition("/")[2].lower()


def _usual(names: list[str], endings: tuple[str, ...], namespace: str) -> str | None:
    """The topic with the most usual name: right in the namespace, or else the only one that ends so."""
    for ending in endings:
        if f"{namespace}/{ending}" in names:
            return f"{namespace}/{ending}"
        if alike := [name for name in names if name.endswith(f"/{ending}")]:
            return _only(alike)
    return None


def _only(names: list[str]) -> str | None:
    return names[0] if len(names) == 1 else None


def _root(topic: str) -> str:
    """The outermost namespace."""
    return topic.split("/")[1] if topic.count("/") > 1 else ""


def listed(names: list[str]) -> str:
    shown = ", ".join(name if name.isprintable() else repr(name) for name in names[:_LISTED])
    return shown + (f" and {len(names) - _LISTED} more" if len(names) > _LISTED else "")
