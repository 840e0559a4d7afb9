"""Map prediction: a straight wall that runs out of sight most likely goes on."""

import math

from ...envs.geometry import Array, Pose, to_world
from ...envs.jit import kernel
from ..mapping.layered_grid import LayeredGrid
from ..perception.lines import SplitAndMergeSettings, find_shapes
from ..perception.scan import Scan

_MIN_LENGTH = 0.6  # m of a line that is extended
_SPLITTING = SplitAndMergeSettings(shortest=_MIN_LENGTH)
_MAX_FACTOR, _MAX_EXTENSION = 2.0, 2.5  # times its length, and m, by which it is extended at most
_MAX_FREE_CELLS = 3  # in a row that an extension may cross


def predict_walls(graph: LayeredGrid, grid: LayeredGrid, pose: Pose, scan: Scan) -> None:
    """Mark the layer `predicted_wall` from the ends of the scan's lines, as far as floor that has been seen."""
    lines = to_world(pose, find_shapes(scan.points, _SPLITTING).lines.reshape(-1, 2)).reshape(-1, 4)
    _extend(graph["predicted_wall"], graph.frame.plain, grid["odds"], grid.frame.plain, lines)


@kernel
def _extend(
    predicted_wall: Array,
    frame: tuple[float, float, float],
    odds: Array,
    fine: tuple[float, float, float],
    lines: Array,
) -> None:
    for ax, ay, bx, by in lines:
        length = math.hypot(bx - ax, by - ay)
        for x, y, side in ((ax, ay, -1), (bx, by, 1)):
            dx, dy, free_run = side * (bx - ax) / length * fine[2], side * (by - ay) / length * fine[2], 0
            for step in range(int(min(_MAX_FACTOR * length, _MAX_EXTENSION) / fine[2])):
                row, column = int((y + step * dy - fine[1]) / fine[2]), int((x + step * dx - fine[0]) / fine[2])
                is_inside = 0 <= row < odds.shape[0] and 0 <= column < odds.shape[1]
                log_odds = odds[row, column] if is_inside else 0
                free_run = free_run + 1 if log_odds < 0 else 0
                if free_run > _MAX_FREE_CELLS:
                    break
                row, column = int((y + step * dy - frame[1]) / frame[2]), int((x + step * dx - frame[0]) / frame[2])
                if log_odds == 0 and 0 <= row < predicted_wall.shape[0] and 0 <= column < predicted_wall.shape[1]:
                    predicted_wall[row, column] = True
