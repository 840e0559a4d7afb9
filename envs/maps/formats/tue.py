"""The JSON maps of TU Eindhoven's robot courses: points, and segments between them."""

import itertools
import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ....configs.errors import MapError
from ...geometry import Point, along_arc
from ...spec.cabinet import Cabinet, Outline
from ...spec.export import JSON_FORMAT_VERSION, MAX_JSON_WALLS
from ...spec.plan import FloorPlan
from .json_file import check_crossings, number, with_thin_walls

_KINDS = ("cabinets", "tables", "doors", "start_area")
_MOST_OUTLINES = 1_000  # of cabinets, and of each other kind
_CORNER_MARGIN = 0.2  # m from a table's corner within which nobody docks
_DOCK_CANDIDATES = 41  # places tried along each side of a table
_OFF_CENTRE_COST = 0.01  # m of clearance that a dock must gain for each metre from the middle of its side
_SNAP = 1e-6  # m
_SMALLEST_ROBOT = 0.08  # m of radius: a cabinet that not even this one can get to is a mistake in the file


def tue_plan(content: dict[str, Any]) -> FloorPlan:
    if number(content.get("roamgym_version", 1), "roamgym_version") != JSON_FORMAT_VERSION:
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
    check_crossings(shapely.linestrings(walls + sides))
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
    way_out = way_out and (*_point(way_out, "exit"), number(way_out.get("yaw"), "exit.yaw"))
    return plan._furnished(cabinets, shapes["doors"], start, way_out or None)


def _listed(content: dict[str, Any], key: str, required: bool = False) -> list[Any]:
    value = content.get(key) or []
    if not isinstance(value, list) or (required and not value):
        raise MapError(f"{key} is missing, empty or not a list")
    return value


def _point(entry: Any, place: str) -> Point:
    if not isinstance(entry, dict):
        raise MapError(f'{place} should be like {{"x": 0.0, "y": 0.0}}')
    entry = {key.lower(): value for key, value in entry.items()}
    return number(entry.get("x"), f"{place}.x"), number(entry.get("y"), f"{place}.y")


def _segment(pair: Any, points: list[Point], place: str) -> tuple[Point, Point]:
    if not isinstance(pair, list) or len(pair) != 2:
        raise MapError(f"{place} should be a pair of indices into points")
    one, other = (number(index, place) for index in pair)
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


def _enclosed(walls: list[tuple[Point, Point]], points: list[Point], start: Outline | None) -> shapely.Geometry:
    lines = shapely.get_parts(shapely.union_all(shapely.linestrings(walls), grid_size=_SNAP))
    for end, count in Counter(line.coords[i] for line in lines for i in (0, -1)).items():
        if count == 1:
            index = min(range(len(points)), key=lambda i: math.dist(points[i], end))
            raise MapError(f"the walls do not close: one ends at point {index} {points[index]} and meets no other")
    faces, bridges, *_ = shapely.polygonize_full(lines)
    return with_thin_walls(_chosen(shapely.get_parts(faces), start), bridges)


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
        tried = np.linspace(-1, 1, _DOCK_CANDIDATES) * max(width / 2 - _CORNER_MARGIN, 0) * cabinet.is_table
        points = shapely.points([along_arc(*middle, 0.0, shift, 0.0)[:2] for shift in tried])
        clearances = shapely.distance(reached.boundary, points) * shapely.contains(reached, points)
        if clearances.any():
            fronts.append(front)
            shifts.append(float(tried[(clearances - _OFF_CENTRE_COST * np.abs(tried)).argmax()]))
    if not fronts:
        x, y, _ = cabinet.docks[0]
        raise MapError(f"{place} cannot be reached: there is no way to ({x:.2f}, {y:.2f}), before its first segment")
    return replace(cabinet, fronts=tuple(fronts), shifts=tuple(shifts) if cabinet.is_table else ())
