"""The homes of the HouseExpo data set (Li and others 2020): `verts` is one polygon round the floor, in metres."""

from typing import Any

import numpy as np
import shapely

from ....configs.errors import MapError
from ...geometry import Point
from ...spec.export import MAX_JSON_WALLS
from ...spec.plan import FloorPlan
from .json_file import check_crossings, number, with_thin_walls

_ROUNDING = 1e-6  # m within which a segment counts as lying on the floor's edge


def houseexpo_plan(content: dict[str, Any]) -> FloorPlan:
    vertices = content["verts"]
    if not isinstance(vertices, list) or len(vertices) < 3:
        raise MapError("verts should be a list of three or more [x, y] points")
    if len(vertices) > MAX_JSON_WALLS:
        raise MapError(f"it has {len(vertices):,} verts, over the limit of {MAX_JSON_WALLS:,}")
    outline = shapely.Polygon([_vertex(entry, f"verts[{i}]") for i, entry in enumerate(vertices)])
    floor = outline if outline.is_valid else _mended(outline)
    if not floor.area:
        raise MapError("verts enclose no floor")
    return FloorPlan._from_shape(floor)


def _vertex(entry: Any, place: str) -> Point:
    if not isinstance(entry, list) or len(entry) != 2:
        raise MapError(f"{place} should be like [0.0, 0.0]")
    return number(entry[0], f"{place}[0]"), number(entry[1], f"{place}[1]")


def _mended(outline: shapely.Polygon) -> shapely.Geometry:
    """All that an outline encloses, though it crosses or touches itself, as those traced from pixels often do.

    Where it runs into the floor and back along one line, that line stays as a wall.
    """
    corners = shapely.get_coordinates(outline)
    check_crossings(shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1)))
    floor = shapely.make_valid(outline, method="structure", keep_collapsed=False)
    return with_thin_walls(floor, outline.exterior.intersection(floor.buffer(-_ROUNDING)))
