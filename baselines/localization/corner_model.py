"""A sensor model that matches the corners in a scan with those of the plan, by place and by type."""

import math

import numpy as np

from ...envs.geometry import Array, Pose, to_world
from ...envs.jit import kernel
from ...envs.spec.plan import FloorPlan
from ..perception.lines import CONCAVE, CONVEX, SplitAndMergeSettings, find_shapes
from ..perception.scan import Scan

LEAST_CORNERS = 3
_GATE = 0.4  # m within which a seen corner is associated with a known one
_SURE = 0.05  # m of mean residual under which the pose is sure
_SIGHTINGS = 25  # of an unknown corner before it joins the map
_MAX_CANDIDATES = 200  # unknown corners whose sightings are counted
_CORNER_TURN = math.radians(35)  # of the walls, at least
_COST_SCALE, _OUTLIER_COST = 0.25, 1.5  # a corner costs the first times (residual / σ)², and at most the second
_NO_MATCH = 1e6  # m²


class CornerModel:
    def __init__(self, plan: FloorPlan) -> None:
        self.corners = plan_corners(plan)
        self._candidates = np.empty((0, 4))  # x, y, type, sightings

    def read(self, scan: Scan) -> Array | None:
        corners = find_shapes(scan.points, SplitAndMergeSettings()).corners
        return corners if len(corners) >= LEAST_CORNERS else None

    def costs(self, poses: Array, reading: Array, sigma: float) -> Array:
        return np.minimum(
            _COST_SCALE * _squared_residuals(poses, reading, self.corners) / sigma**2, _OUTLIER_COST
        ).mean(axis=1)

    def learn(self, pose: Pose, reading: Array) -> float:
        """The mean residual without outliers. While that is small, unknown corners are counted towards the map."""
        residuals = np.sqrt(_squared_residuals(np.array([pose]), reading, self.corners)[0])
        is_known = residuals < _GATE
        uncertainty = float(residuals[is_known].mean()) if is_known.any() else _GATE
        if uncertainty < _SURE and is_known.sum() >= LEAST_CORNERS:
            for (x, y), kind in zip(to_world(pose, reading[~is_known, :2]), reading[~is_known, 2], strict=True):
                seen = self._candidates
                same = (np.hypot(*(seen[:, :2] - (x, y)).T) < _SURE) & (seen[:, 2] == kind)
                seen[same, 3] += 1
                self.corners = np.vstack([self.corners, seen[same & (seen[:, 3] == _SIGHTINGS), :3]])
                self._candidates = seen if same.any() else np.vstack([seen[-_MAX_CANDIDATES:], (x, y, kind, 1)])
        return uncertainty


def plan_corners(plan: FloorPlan) -> Array:
    """(n, 3): x, y and type, wherever the walls turn by over 35°."""
    onward = {(ax, ay): (bx - ax, by - ay) for ax, ay, bx, by in plan.walls.tolist()}
    corners = []
    for ax, ay, bx, by in plan.walls.tolist():
        dx, dy = onward.get((bx, by), (0.0, 0.0))
        turn = math.atan2((bx - ax) * dy - (by - ay) * dx, (bx - ax) * dx + (by - ay) * dy)
        if abs(turn) > _CORNER_TURN:
            corners.append((bx, by, CONCAVE if turn > 0 else CONVEX))
    return np.array(corners).reshape(-1, 3)


@kernel
def _squared_residuals(poses: Array, seen: Array, known: Array) -> Array:
    """For each pose and seen corner, the squared distance to the nearest known one of its type."""
    squares = np.empty((len(poses), len(seen)))
    for i in range(len(poses)):
        cos, sin = math.cos(poses[i, 2]), math.sin(poses[i, 2])
        for k in range(len(seen)):
            x, y = poses[i, 0] + cos * seen[k, 0] - sin * seen[k, 1], poses[i, 1] + sin * seen[k, 0] + cos * seen[k, 1]
            least = _NO_MATCH
            for j in range(len(known)):
                square = (known[j, 0] - x) ** 2 + (known[j, 1] - y) ** 2 + _NO_MATCH * (known[j, 2] != seen[k, 2])
                least = square if square < least else least
            squares[i, k] = least
    return squares
