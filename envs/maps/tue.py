"""The JSON maps of TU Eindhoven's robot courses: points, and segments between them."""

import itertools
import json
import math
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ...configs.errors import MapError
from ...configs.text import quoted, read_text
from ..core.cabinet import Cabinet, Outline
from ..core.export import JSON_FORMAT_VERSION, MAX_JSON_WALLS
from ..core.geometry import Point, along_arc
from ..core.plan import FloorPlan

_MAX_BYTES = 16 << 20
_KINDS = ("cabinets", "tables", "doors", "start_area")
_MOST_OUTLINES = 1_000  # of cabinets, and of each other kind
_MOST_CROSSINGS, _MOST_NEIGHBOURS = 20_000, 500_000  # pairs of segments that cross, and whose boxes meet
_END = 0.2  # m from a table's corner within which nobody docks
_SNAP = 1e-6  # m
_SMALLEST_ROBOT = 0.08  # m of radius: a cabinet that not even this one can get to is a mistake in the file


def read_json(path: Path) -> FloorPlan:
    text = read_text(path, MapError, _MAX_BYTES)
    try:
        return _plan(json.loads(text))
    except json.JSONDecodeError as cause:
        raise MapError(f"{path}, line {cause.lineno}: this is not JSON: {_fault(text, cause)}") from None
    except RecursionError:
        raise MapError(f"{path}: its nesting is too deep") from None
    except (ValueError, shapely.errors.GEOSException) as cause:
        raise MapError(f"{path}: {cause}") from None


def _fault(text: str, cause: json.JSONDecodeError) -> str:
    before, after = text[: cause.pos].rstrip(), text[cause.pos :].lstrip()
    if not before and not after:
        return "the file is empty"
    if after.startswith(("//", "/*", "#")):
        return "it allows no comments"
    if re.match(r",\s*[]}]", before[-1:] + after) or re.match(r",\s*[]}]", after):
        return "it allows no comma before a closing bracket"
    return cause.msg + quoted(after.partition("\n")[0])


def _plan(content: Any) -> FloorPlan:
    if not isinstance(content, dict):
        raise MapError("expected an object with points and walls")
    content = {key.strip().lower(): value for key, value in content.items()}
    if _number(content.get("roamgym_version", 1), "roamgym_version") != JSON_FORMAT_VERSION:
        raise MapError(
            f"roamgym_version is {content['roamgym_version']!r}, but this roamgym reads {JSON_FORMAT_VERSION}"
        )
    for key, most in {
        "points": 2 * MAX_JSON_WALLS,
        "walls": MAX_JSON_WALLS,
        **dict.fromkeys(_KINDS, _MOST_OUTLINES),
    }.items():
        if len(_listed(content, key)) > most:
            raise MapError(f"it has {len(content[key]):,} {key}, over the limit of {most:,}")
    if sum(len(pairs) for key in _KINDS for pairs in _listed(content, key) if isinstance(pairs, list)) > MAX_JSON_WALLS:
        raise MapError(f"its outlines are over the limit of {MAX_JSON_WALLS:,} segments")
    points = [_point(entry, f"points[{i}]") for i, entry in enumerate(_listed(content, "points", required=True))]
    walls = [_segment(pair, points, f"walls[{i}]") for i, pair in enumerate(_listed(content, "walls", required=True))]
    shapes = {
        key: [_outline(pairs, points, f"{key}[{i}]") for i, pairs in enumerate(_listed(content, key))] for key in _KINDS
    }
    sides = [pair for kind in shapes.values() for ring in kind for pair in itertools.pairwise(ring + ring[:1])]
    _check_crossings(shapely.linestrings(walls + sides))
    start = shapes["start_area"][0] if shapes["start_area"] else None
    solids = shapely.union_all([shapely.Polygon(outline) for outline in shapes["cabinets"] + shapes["tables"]])
    floor = _chosen(
        shapely.get_parts(shapely.difference(_enclosed(walls, points, start), solids, grid_size=_SNAP)), start
    )
    is_furnished = shapes["cabinets"] or shapes["tables"]
    reached = _chosen(shapely.get_parts(floor.buffer(-_SMALLEST_ROBOT)), None) if is_furnished else floor
    cabinets = [_served(Cabinet(outline), reached, f"cabinets[{i}]") for i, outline in enumerate(shapes["cabinets"])]
    for i, outline in enumerate(shapes["tables"]):
        cabinets.append(_served(Cabinet(outline, tuple(range(len(outline))), True), reached, f"tables[{i}]"))
    plan = FloorPlan._from_shape(shapely.simplify(floor, _SNAP), np.array(walls).reshape(-1, 2))
    way_out = content.get("exit")
    way_out = way_out and (*_point(way_out, "exit"), _number(way_out.get("yaw"), "exit.yaw"))
    return plan._furnished(cabinets, shapes["doors"], start, way_out or None)


def _listed(content: dict[str, Any], key: str, required: bool = False) -> list[Any]:
    value = content.get(key) or []
    if not isinstance(value, list) or (required and not value):
        raise MapError(f"{key} is missing, empty or not a list")
    return value


def _number(value: Any, place: str) -> float:
    try:
        if not isinstance(value, bool) and abs(number := float(value)) < 1e8:
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise MapError(f"{place} is {str(value)[:40]!r}, but should be a number")


def _point(entry: Any, place: str) -> Point:
    if not isinstance(entry, dict):
        raise MapError(f'{place} should be like {{"x": 0.0, "y": 0.0}}')
    entry = {key.lower(): value for key, value in entry.items()}
    return _number(entry.get("x"), f"{place}.x"), _number(entry.get("y"), f"{place}.y")


def _segment(pair: Any, points: list[Point], place: str) -> tuple[Point, Point]:
    if not isinstance(pair, list) or len(pair) != 2:
        raise MapError(f"{place} should be a pair of indices into points")
    one, other = (_number(index, place) for index in pair)
    for index in (one, other):
        if not (index.is_integer() and 0 <= index < len(points)):
            raise MapError(f"{place} names point {index:g}, but the points are 0 to {len(points) - 1}")
    return points[int(one)], points[int(other)]


def _outline(pairs: Any, points: list[Point], place: str) -> Outline:
    """Counter-clockwise, and starting with the first segment, however the segments are ordered."""
    if not isinstance(pairs, list) or len(pairs) < 3:
        raise MapError(f"{place} should be a list of three or more segments")
    segments = [_segment(pair, points, f"{place}[{i}]") for i, pair in enumerate(pairs)]
    for point, count in Counter(end for segment in segments for end in segment).items():
        if count != 2:
            raise MapError(f"{place} does not close at point {points.index(point)} {point}")
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(segments)))
    if len(faces) != 1:
        raise MapError(f"{place} should be one outline that does not cross itself")
    ring = list(shapely.orient_polygons(faces[0]).exterior.coords)
    first = next(i for i in range(len(ring) - 1) if set(ring[i : i + 2]) == set(segments[0]))
    return tuple(ring[first:-1] + ring[:first])


def _check_crossings(lines: np.ndarray) -> None:
    """Joining the walls costs by their crossings, which can grow with the square of their number."""
    tree, neighbours, crossings = shapely.STRtree(lines), 0, 0
    for first in range(0, len(lines), 16):
        some = lines[first : first + 16]
        ours, theirs = tree.query(some)
        neighbours += len(ours)
        if len(ours) > 5 * len(some) and neighbours <= 2 * _MOST_NEIGHBOURS:  # few neighbours are few crossings
            crossings += int(np.count_nonzero(shapely.crosses(some[ours], lines[theirs])))
        if crossings > 2 * _MOST_CROSSINGS or neighbours > 2 * _MOST_NEIGHBOURS:
            raise MapError(
                f"its walls are too tangled: the limit is {_MOST_CROSSINGS:,} crossings, "
                f"and {_MOST_NEIGHBOURS:,} pairs whose bounding boxes meet"
            )


def _enclosed(walls: list[tuple[Point, Point]], points: list[Point], start: Outline | None) -> shapely.Geometry:
    lines = shapely.get_parts(shapely.union_all(shapely.linestrings(walls), grid_size=_SNAP))
    for end, count in Counter(line.coords[i] for line in lines for i in (0, -1)).items():
        if count == 1:
            index = min(range(len(points)), key=lambda i: math.dist(points[i], end))
            raise MapError(f"the walls do not close: one ends at point {index} {points[index]} and meets no other")
    faces, bridges, *_ = shapely.polygonize_full(lines)
    # A wall with floor on both sides is given a thickness, as it bounds no face.
    return _chosen(shapely.get_parts(faces), start).difference(bridges.buffer(0.005, cap_style="square"))


def _chosen(faces: np.ndarray, start: Outline | None) -> shapely.Geometry:
    if not len(faces) or not shapely.area(faces).max():
        raise MapError("the walls enclose no floor")
    areas = shapely.area(shapely.intersection(faces, shapely.Polygon(start)) if start else faces)
    if not areas.max():
        raise MapError("start_area lies outside the walls")
    return faces[areas.argmax()]


def _served(cabinet: Cabinet, reached: shapely.Geometry, place: str) -> Cabinet:
    """With the fronts that can be got to. A table is docked at where it has most room."""
    fronts, shifts = [], []
    for front, middle, width in zip(cabinet.fronts, cabinet.middles, cabinet.widths, strict=True):
        tried = np.linspace(-1, 1, 41) * max(width / 2 - _END, 0) * cabinet.is_table
        points = shapely.points([along_arc(*middle, 0.0, shift, 0.0)[:2] for shift in tried])
        rooms = shapely.distance(reached.boundary, points) * shapely.contains(reached, points)
        if rooms.any():
            fronts.append(front)
            shifts.append(float(tried[(rooms - 0.01 * np.abs(tried)).argmax()]))
    if not fronts:
        x, y, _ = cabinet.docks[0]
        raise MapError(f"{place} cannot be reached: there is no way to ({x:.2f}, {y:.2f}), before its first segment")
    return replace(cabinet, fronts=tuple(fronts), shifts=tuple(shifts) if cabinet.is_table else ())
