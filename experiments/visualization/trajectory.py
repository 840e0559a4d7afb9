"""A picture of a robot's path on a map."""

from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap

from ...baselines.mapping.trinary_map import TrinaryMap
from ...envs.geometry import Array, Points
from ...envs.spec.plan import FloorPlan
from . import drawing
from .pictures import annotate, panels_for, save_figure

_MARGIN = 0.5  # m round the path
_MOST_POINTS = 200_000  # of the returns that are drawn


def save_trajectory_picture(
    map_: FloorPlan | TrinaryMap, poses: Array, title: str, caption: str, path: Path, returns: Points | None = None
) -> None:
    """`poses` (n, 3) and the lidar's `returns` (n, 2) are in the frame of `map_`: for a plan, less its `offset`."""
    corners = np.array(map_.wall_box if isinstance(map_, FloorPlan) else map_.box)
    corners = np.vstack([corners, poses[:, :2] - _MARGIN, poses[:, :2] + _MARGIN])
    (left, bottom), (right, top) = corners.min(axis=0), corners.max(axis=0)
    frame = FloorPlan.from_polygons([(0, 0), (right - left, 0), (right - left, top - bottom), (0, top - bottom)])
    figure, (axes,) = panels_for(frame, 1)
    axes.set(xlim=np.add(axes.get_xlim(), left), ylim=np.add(axes.get_ylim(), bottom))
    if isinstance(map_, FloorPlan):
        drawing.draw_plan(axes, map_)
    else:
        x1, y1 = map_.origin
        colours = ListedColormap([drawing.UNKNOWN, "white", drawing.INK])
        cells = map_.free + np.uint8(2) * map_.occupied
        # A picture has fewer pixels than a large map has cells. Each shows the most solid of its cells.
        step = -(-max(cells.shape) // 2000)
        cells = np.pad(cells, [(0, -side % step) for side in cells.shape])
        x2, y2 = x1 + cells.shape[1] * map_.resolution, y1 + cells.shape[0] * map_.resolution
        cells = cells.reshape(len(cells) // step, step, -1, step).max(axis=(1, 3))
        axes.set_facecolor(drawing.UNKNOWN)
        axes.imshow(cells, colours, vmin=0, vmax=2, origin="lower", extent=(x1, x2, y1, y2), interpolation_stage="rgba")
    if returns is not None and len(returns):
        some = returns[:: -(-len(returns) // _MOST_POINTS)]
        axes.plot(*some.T, ".", color=drawing.RED, markersize=0.8, markeredgewidth=0, zorder=3, rasterized=True)
        axes.plot([], [], ".", color=drawing.RED, label="returns")
    axes.plot(*poses[:, :2].T, color=drawing.BLUE, linewidth=0.5, zorder=4, label="path")
    axes.plot(*poses[0, :2], "o", color=drawing.GREEN, markersize=5, zorder=5, label="start")
    axes.plot(*poses[-1, :2], "s", color=drawing.ORANGE, markersize=4, zorder=5, label="end")
    annotate(figure, title, caption)
    save_figure(figure, path)
