"""The error of a trajectory on relations: relative poses that are known to be right (Kümmerle and others 2009)."""

import math
import re
import warnings
from pathlib import Path

import numpy as np

from ..configs.errors import ConfigError
from ..configs.text import quoted, read_text
from ..envs.geometry import Array, relative

TOLERANCE = 0.05  # s between a relation's time and its scan's
_MAX_BYTES = 64 << 20
_COLUMNS = ("t1", "t2", "x", "y", "z", "roll", "pitch", "yaw")
_LARGEST = 1e12  # s or m; larger numbers are no times or lengths, and would overflow


def read_relations(path: Path) -> Array:
    """Rows of (t1, t2, x, y, yaw): the pose at time t2 in the frame of the pose at t1."""
    rows = []
    for number, line in enumerate(read_text(path, ConfigError, _MAX_BYTES).split("\n"), 1):
        text = line.partition("#")[0].strip()
        if not text or tuple(re.split(r"[\s,;]+", text.lower())) == _COLUMNS:
            continue
        if (values := _numbers(text)) is None:
            raise ConfigError(f"{path}, line {number}: expected the eight numbers {' '.join(_COLUMNS)}{quoted(text)}")
        rows.append([*values[:4], values[-1]])
    if not rows:
        raise ConfigError(f"{path}: there are no relations in it; each is a line {' '.join(_COLUMNS)}")
    return np.array(rows)


def _numbers(text: str) -> list[float] | None:
    """A comma is a decimal sign if spaces or semicolons alone part the line into eight, and a separator otherwise."""
    for separator in (r"[\s;]+", r"\s*,\s*"):
        try:
            values = [float(word.replace(",", ".")) for word in re.split(separator, text.replace("−", "-"))]
        except ValueError:
            continue
        if len(values) == len(_COLUMNS) and all(abs(value) < _LARGEST for value in values):
            return values
    return None


def relation_errors(relations: Array, times: Array, poses: Array) -> dict[str, float]:
    """The mean errors, in metres and degrees, on the relations that have a scan at both of their times."""
    scans = _nearest(times, relations[:, :2])
    is_matched = (np.abs(times[scans] - relations[:, :2]) <= TOLERANCE).all(axis=1)
    matched = int(is_matched.sum())
    if not matched:
        raise ConfigError(
            f"--relations: none has scans within {TOLERANCE} s of its times, which run from "
            f"{relations[:, :2].min():.2f} to {relations[:, :2].max():.2f}, and the log's from {times.min():.2f} to "
            f"{times.max():.2f}; are they for this log?"
        )
    if matched < len(relations):
        warnings.warn(
            f"{len(relations) - matched:,} of {len(relations):,} relations have no scan within {TOLERANCE} s of one "
            "of their times, and are left out",
            stacklevel=2,
        )
    pairs = zip(relations[is_matched, 2:].tolist(), poses[scans[is_matched]].tolist(), strict=True)
    errors = np.array([relative(tuple(true), relative(tuple(a), tuple(b))) for true, (a, b) in pairs])
    return {
        "relations": len(relations),
        "relations_matched": matched,
        "translation_error": float(np.hypot(errors[:, 0], errors[:, 1]).mean()),
        "rotation_error_deg": math.degrees(np.abs(errors[:, 2]).mean()),
    }


def _nearest(times: Array, wanted: Array) -> Array:
    """The index of the time that is nearest to each wanted one. `times` need not be in order."""
    order = np.argsort(times, kind="stable")
    after = np.searchsorted(times[order], wanted)
    earlier, later = order[np.maximum(after - 1, 0)], order[np.minimum(after, len(times) - 1)]
    return np.where(np.abs(times[earlier] - wanted) < np.abs(times[later] - wanted), earlier, later)
