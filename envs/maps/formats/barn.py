"""The Gazebo worlds of the BARN challenge: upright cylinders on an open plane."""

import math
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ....configs.errors import MapError
from ....configs.text import read_text
from ...geometry import rectangle, regular_polygon
from ...spec.plan import FloorPlan

_MAX_BYTES = 16 << 20
_ARENA = np.array([[-6.0, -0.3], [1.5, 15.0]])  # holds the challenge's field, start and goal; its edge is a wall
_MOST_MODELS = 5_000
_SIDES = 16
_OVERSIZE = 1.013  # gives the polygon the circle's area, and joins cylinders that touch


def read_world(path: Path) -> FloorPlan:
    text = read_text(path, MapError, _MAX_BYTES)
    if "<!DOCTYPE" in text:
        raise MapError(f"{path}: a world file should have no DOCTYPE")
    try:
        models = ElementTree.fromstring(text.lstrip()).findall("world/model")
    except ElementTree.ParseError as cause:
        raise MapError(f"{path}: this is not XML: {cause}") from None
    if len(models) > _MOST_MODELS:
        raise MapError(f"{path}: it has {len(models):,} models, over the limit of {_MOST_MODELS:,}")
    cylinders = []
    for model in models:
        if model.find("link/collision/geometry/plane") is not None:
            continue
        try:
            x, y = map(float, model.findtext("pose", "").split()[:2])
            radius = float(model.findtext("link/collision/geometry/cylinder/radius", ""))
        except ValueError:
            radius = x = y = math.nan
        if not (radius > 0 and math.isfinite(x + y + radius)):
            raise MapError(f"{path}: the model {model.get('name')} is not a cylinder with a pose, as BARN's are")
        cylinders.append(regular_polygon((x, y), radius * _OVERSIZE, _SIDES))
    if not cylinders:
        raise MapError(f"{path}: there are no cylinders in it; only BARN's worlds can be read")
    points = np.vstack([_ARENA, *cylinders])
    low, high = points.min(axis=0), points.max(axis=0)
    (x, y), (length, width) = (low + high) / 2, high - low
    try:
        return FloorPlan.from_polygons(rectangle((x, y, 0.0), length, width), cylinders)
    except MapError as cause:
        raise MapError(f"{path}: {cause}") from None
