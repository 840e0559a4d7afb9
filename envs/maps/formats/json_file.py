"""What the JSON map formats share: reading the file, and checking its numbers and segments."""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ....configs.errors import MapError
from ....configs.text import quoted, read_text
from ...spec.plan import FloorPlan

_MAX_BYTES = 16 << 20
_MAX_COORDINATE = 1e8  # m
_MOST_CROSSINGS, _MOST_NEIGHBOURS = 20_000, 500_000  # pairs of segments that cross, and whose boxes meet
_QUERY_SIZE = 16  # segments looked up at once, so that a tangle is refused before all its pairs are listed
_FEW_NEIGHBOURS = 5  # for each segment; with no more than these, crossings are not worth counting
_THIN_WALL = 0.01  # m of thickness for a wall that was drawn with none


def read_json(path: Path, to_plan: Callable[[dict[str, Any]], FloorPlan]) -> FloorPlan:
    """`to_plan` is given the file's object, with its keys in lower case. Its errors gain the file's name."""
    text = read_text(path, MapError, _MAX_BYTES)
    try:
        content = json.loads(text)
        if not isinstance(content, dict):
            raise MapError("expected an object with points and walls, or with verts")
        return to_plan({key.strip().lower(): value for key, value in content.items()})
    except json.JSONDecodeError as cause:
        raise MapError(f"{path}, line {cause.lineno}: this is not JSON: {_syntax_fault(text, cause)}") from None
    except RecursionError:
        raise MapError(f"{path}: its nesting is too deep") from None
    except (ValueError, shapely.errors.GEOSException) as cause:
        raise MapError(f"{path}: {cause}") from None


def number(value: Any, place: str) -> float:
    try:
        if not isinstance(value, bool) and abs(parsed := float(value)) < _MAX_COORDINATE:
            return parsed
    except (TypeError, ValueError, OverflowError):
        pass
    raise MapError(f"{place} is {str(value)[:40]!r}, but should be a number")


def check_crossings(lines: np.ndarray) -> None:
    """Joining the walls costs by their crossings, which can grow with the square of their number."""
    tree, neighbours, crossings = shapely.STRtree(lines), 0, 0
    for first in range(0, len(lines), _QUERY_SIZE):
        some = lines[first : first + _QUERY_SIZE]
        ours, theirs = tree.query(some)
        neighbours += len(ours)
        if len(ours) > _FEW_NEIGHBOURS * len(some) and neighbours <= 2 * _MOST_NEIGHBOURS:
            crossings += int(np.count_nonzero(shapely.crosses(some[ours], lines[theirs])))
        if crossings > 2 * _MOST_CROSSINGS or neighbours > 2 * _MOST_NEIGHBOURS:
            raise MapError(
                f"its walls are too tangled: the limit is {_MOST_CROSSINGS:,} crossings, "
                f"and {_MOST_NEIGHBOURS:,} pairs whose bounding boxes meet"
            )


def with_thin_walls(floor: shapely.Geometry, lines: shapely.Geometry) -> shapely.Geometry:
    """The floor less walls that have floor on both sides. They need a thickness, as they bound no face."""
    return floor.difference(lines.buffer(_THIN_WALL / 2, cap_style="square"))


def _syntax_fault(text: str, cause: json.JSONDecodeError) -> str:
    before, after = text[: cause.pos].rstrip(), text[cause.pos :].lstrip()
    if not before and not after:
        return "the file is empty"
    if after.startswith(("//", "/*", "#")):
        return "it allows no comments"
    if re.match(r",\s*[]}]", before[-1:] + after) or re.match(r",\s*[]}]", after):
        return "it allows no comma before a closing bracket"
    return cause.msg + quoted(after.partition("\n")[0])
