"""The plan that an agent is given, when it is not quite the building.

The plan is bent and the building is not, so a scene stays solvable, and is the same as its ideal twin.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...geometry import Array, Points
from ...spec.cabinet import Outline
from ...spec.plan import FloorPlan

_WAVELENGTHS = (10.0, 16.0)  # m over which the direction of the error goes once round
_SWAY = 1.0  # rad by which that direction also swings to and fro, along the other axis
_PIECE = 1.0  # m of wall that stay straight, at most


class _Bend:
    """Moves every point by the same distance, in a direction that changes smoothly from place to place."""

    def __init__(self, distance: float, rng: np.random.Generator) -> None:
        self._distance = distance
        self._axis, self._phase, self._sway_phase = rng.uniform(0, math.tau, 3).tolist()
        self._rate, self._sway_rate = (math.tau / rng.uniform(*_WAVELENGTHS, 2)).tolist()  # rad/m

    def __call__(self, points: Points) -> Points:
        (x, y), cos, sin = points.T, math.cos(self._axis), math.sin(self._axis)
        sway = _SWAY * np.sin(self._sway_rate * (cos * y - sin * x) + self._sway_phase)
        direction = self._rate * (cos * x + sin * y) + self._phase + sway
        return points + self._distance * np.column_stack([np.cos(direction), np.sin(direction)])

    def outline(self, corners: Outline) -> Outline:
        return tuple((x, y) for x, y in self(np.array(corners, float)).tolist())


def with_plan_error(fields: dict[str, Any], distance: float, rng: np.random.Generator) -> dict[str, Any]:
    """A task's fields of the briefing, with its plan and all that is marked on it `distance` metres off."""
    plan: FloorPlan | None = fields.get("plan")
    if plan is None or not distance:
        return fields
    bend, (left, bottom, right, top) = _Bend(distance, rng), plan.bounds
    bent = FloorPlan(
        bend(_in_pieces(plan.walls).reshape(-1, 2)).reshape(-1, 4),
        (left - distance, bottom - distance, right + distance, top + distance),
        plan.offset,
        cabinets=tuple(replace(cabinet, outline=bend.outline(cabinet.outline)) for cabinet in plan.cabinets),
        doors=tuple(map(bend.outline, plan.doors)),
        start_area=plan.start_area and bend.outline(plan.start_area),
        exit=plan.exit and (*bend.outline((plan.exit[:2],))[0], plan.exit[2]),
    )
    return fields | {"plan": bent} | ({"start_area": bent.start_area} if fields.get("start_area") else {})


def _in_pieces(walls: Array) -> Array:
    """Walls still meet exactly, since a piece's ends are weighted means of its wall's."""
    counts = np.maximum(np.ceil(np.hypot(*(walls[:, 2:] - walls[:, :2]).T) / _PIECE), 1).astype(int)
    whole, of = np.repeat(walls, counts, axis=0), np.repeat(counts, counts)[:, None]
    number = (np.arange(len(whole)) - np.repeat(np.cumsum(counts) - counts, counts))[:, None]
    return np.hstack([whole[:, :2] * (1 - share) + whole[:, 2:] * share for share in (number / of, (number + 1) / of)])
