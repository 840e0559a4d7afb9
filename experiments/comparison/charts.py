"""The pictures of a comparison."""

import io

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from ...envs.geometry import Array
from ...envs.simulation import Simulation
from ..people_paths import CrowdView
from ..visualization import drawing
from ..visualization.pictures import pixels_of
from .record import CROWD, Record
from .statistics import Curves

_COLOURS = (drawing.BLUE, drawing.RED, drawing.GREEN, drawing.ORANGE, drawing.PURPLE, "#56b4e9", drawing.INK, "#8c6d31")
_DASHES = ("-", "--", ":")


def colour_of(agent: int) -> str:
    return _COLOURS[agent % len(_COLOURS)]


def curve_chart(curves: Curves, labels: list[str], ranking: list[int], along: str) -> bytes:
    figure = Figure((5.6, 3.8), dpi=160, layout="constrained")
    axes, lines = figure.add_subplot(), []
    for agent in ranking:
        mean, margin, colour = 100 * curves.mean[agent], 100 * curves.margin[agent], colour_of(agent)
        axes.fill_between(
            curves.along, mean - margin, np.minimum(mean + margin, 100), color=colour, alpha=0.16, linewidth=0
        )
        lines += axes.plot(curves.along, mean, _DASHES[agent // len(_COLOURS) % 3], color=colour, linewidth=1.6)
    axes.set(xlabel=along, ylabel="coverage, %", xlim=(0, curves.along[-1]), ylim=(0, 101))
    axes.grid(color="#e3e5e9")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    legend = axes.legend(lines, [" "] * len(lines), loc="lower right", framealpha=0.85, edgecolor="none")
    for text, agent in zip(legend.get_texts(), ranking, strict=True):  # a label may start with _ or hold $
        text.set(text=labels[agent][-40:], parse_math=False)
    return _png(pixels_of(figure))


def trajectory(simulation: Simulation, record: Record) -> bytes:
    """`simulation` has been reset to the record's episode."""
    box = drawing.view_box(simulation, np.array(record.trail))
    across, up = np.ptp(box, axis=0)
    figure = Figure((3.4, float(np.clip(3.4 * up / across, 1.2, 4.6))), dpi=140)
    axes = figure.add_axes((0.01, 0.01, 0.98, 0.98))
    drawing.frame_box(axes, box)
    axes.set(xticks=[], yticks=[], xlabel="", ylabel="")
    drawing.draw_scene(axes, simulation)
    if crowd := record.measures.get(CROWD):
        drawing.draw_people(axes, CrowdView.from_lists(crowd))
        drawing.draw_tracks(axes, np.reshape(crowd["tracks"], (-1, 4)))
    if record.trail:
        drawing.draw_trail(axes, np.array(record.trail))
        axes.plot(*record.trail[-1], "o", color=drawing.RED, markeredgecolor=drawing.INK, markersize=5.5, zorder=7)
    return _png(pixels_of(figure))


def _png(pixels: Array) -> bytes:
    Image.fromarray(pixels).save(data := io.BytesIO(), "PNG")
    return data.getvalue()
