"""TensorBoard event files, written without torch or TensorFlow. Each agent is a run, with the same tags."""

import io
import re
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from PIL import Image
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from ...configs.atomic import replacing
from .analysis import Analysis

CURVE_TAGS = ("coverage/by_time", "coverage/by_distance")
_NAME_LENGTH = 100
_NAME_BYTES = 240  # of the 255 that file systems allow, which leaves room to tell two names apart

Entry = tuple[int, Summary.Value]  # a step, and what is logged at it


def write_tensorboard(folder: Path, analysis: Analysis) -> None:
    for agent, name in enumerate(run_names(agent.label for agent in analysis.results.suite.agents)):
        write_events(folder / name / "events.out.tfevents.0.roamgym", _entries(analysis, agent))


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


def write_events(path: Path, entries: Iterable[Entry]) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        writer, now = RecordWriter(file), time.time()
        writer.write(Event(wall_time=now, file_version="brain.Event:2").SerializeToString())
        for step, value in entries:
            writer.write(Event(wall_time=now, step=step, summary=Summary(value=[value])).SerializeToString())


def _entries(analysis: Analysis, agent: int) -> Iterator[Entry]:
    suite = analysis.results.suite
    for tag, curves in zip(CURVE_TAGS, analysis.curves, strict=False):
        for step, value in zip(curves.along, curves.mean[agent], strict=True):
            yield int(step), Summary.Value(tag=tag, simple_value=value)
    for row in analysis.summary[: len(suite.agents) * len(analysis.results.names)]:
        if row["agent"] == suite.agents[agent].label and row["mean"] is not None:
            levels = {row["measure"]: row["mean"]}
            if row["measure"] == "success":
                levels |= {"success_low": row["low"], "success_high": row["high"]}
            for name, level in levels.items():
                for step in (0, 1):  # a level line is easier to see than a point
                    yield step, Summary.Value(tag=f"summary/{name}", simple_value=level)
    for (case, seed), thumbnails in analysis.gallery.items():
        width, height = Image.open(io.BytesIO(thumbnails[agent].picture)).size
        image = Summary.Image(width=width, height=height, colorspace=3, encoded_image_string=thumbnails[agent].picture)
        yield 0, Summary.Value(tag=f"trajectories/{suite.cases[case].name}, seed {seed}", image=image)
