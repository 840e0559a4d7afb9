"""TensorBoard's event files, written without torch or TensorFlow. Each agent is a run: a folder of its own."""

import io
import re
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import BinaryIO

from PIL import Image
from tensorboard.backend.event_processing.event_file_loader import LegacyEventFileLoader
from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from tensorboard.compat.proto.summary_pb2 import DATA_CLASS_BLOB_SEQUENCE, DATA_CLASS_SCALAR, Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from ...configs.atomic import replacing
from .tags import description_of

_PREFIX = "events.out.tfevents."  # then the time in whole seconds
_NAME_LENGTH = 100
_NAME_BYTES = 240  # of the 255 that file systems allow, which leaves room to tell two names apart

Point = tuple[str, int, float | bytes]  # a tag, a step, and a number or a picture


def run_names(labels: Iterable[str]) -> list[str]:
    """A folder's name for each label, safe and distinct on any file system."""
    names: list[str] = []
    for label in labels:
        name = re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", label).strip(". ")[-_NAME_LENGTH:]
        name = name.encode(errors="replace")[-_NAME_BYTES:].decode(errors="ignore") or "agent"
        while name.lower() in map(str.lower, names):
            name += "_"
        names.append(name)
    return names


def write_run(folder: Path, points: Iterable[Point]) -> None:
    """A whole run, in place of what an earlier call wrote."""
    with replacing(folder / f"{_PREFIX}0.roamgym") as scratch, scratch.open("wb") as file:
        _write(file, [_opening(), *map(_event, points)])


class EventLog:
    """A run that a resumed training adds to, so that no loader shows its steps going back."""

    def __init__(self, folder: Path, is_stale: Callable[[str, int], bool]) -> None:
        """`is_stale(tag, step)` says which of the points that the folder holds are to be hidden.

        A loader hides every point from the step of a START event on, whatever its tag, so the good ones among them
        are written again. Earlier files are left as they are, because a running TensorBoard may be reading them.
        """
        folder.mkdir(parents=True, exist_ok=True)
        earlier = sorted(folder.glob(f"{_PREFIX}*"))
        shown = [(event, is_stale(event.summary.value[0].tag, event.step)) for event in _shown_points(earlier)]
        self._file = (folder / _name_after(earlier)).open("xb")
        _write(self._file, [_opening()])
        if stale_steps := [event.step for event, stale in shown if stale]:
            start = Event(wall_time=time.time(), step=min(stale_steps), session_log=SessionLog(status=SessionLog.START))
            # Twice, because TensorBoard's Python loader takes a run's first START for its beginning, and hides nothing.
            good = [event for event, stale in shown if not stale and event.step >= start.step]
            _write(self._file, [start, start, *good])

    def add(self, points: Iterable[Point]) -> None:
        """They reach the file at once, so a killed run loses none."""
        _write(self._file, map(_event, points))

    def close(self) -> None:
        self._file.close()


def _opening() -> Event:
    return Event(wall_time=time.time(), file_version="brain.Event:2")


def summary_of(tag: str, content: float | bytes) -> Summary:
    """TensorBoard's own loader keeps a description only beside the class of the data."""
    if isinstance(content, bytes):
        width, height = Image.open(io.BytesIO(content)).size
        image = Summary.Image(width=width, height=height, colorspace=3, encoded_image_string=content)
        value, plugin, kind = Summary.Value(tag=tag, image=image), "images", DATA_CLASS_BLOB_SEQUENCE
    else:
        value, plugin, kind = Summary.Value(tag=tag, simple_value=content), "scalars", DATA_CLASS_SCALAR
    value.metadata.summary_description, value.metadata.data_class = description_of(tag), kind
    value.metadata.plugin_data.plugin_name = plugin
    return Summary(value=[value])


def _event(point: Point) -> Event:
    tag, step, content = point
    return Event(wall_time=time.time(), step=step, summary=summary_of(tag, content))


def _write(file: BinaryIO, events: Iterable[Event]) -> None:
    writer = RecordWriter(file)
    for event in events:
        writer.write(event.SerializeToString())
    file.flush()


def _shown_points(files: list[Path]) -> list[Event]:
    """The points that no START event has hidden. A file that a kill cut short is read as far as it is whole."""
    points: list[Event] = []
    for file in files:
        for event in LegacyEventFileLoader(str(file)).Load():
            if event.session_log.status == SessionLog.START:
                points = [point for point in points if point.step < event.step]
            elif event.summary.value:
                points.append(event)
    return points


def _name_after(files: list[Path]) -> str:
    """Loaders read files in the order of their names, so the new one must come last even if the clock is behind."""
    times = [int(found[0]) for file in files if (found := re.match(r"\d+", file.name.removeprefix(_PREFIX)))]
    return f"{_PREFIX}{max(int(time.time()), max(times, default=0) + 1):010d}.roamgym"
