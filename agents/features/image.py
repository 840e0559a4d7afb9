"""The feature `image`: the robot's own map round it at several scales, turned so that it faces up."""

import math
import typing
from typing import Annotated

import numpy as np
from pydantic import Field

from ...configs.settings import Settings
from ...envs.geometry import Array
from ...envs.jit import lean_kernel, nogil_kernel
from .map_pyramid import LAYERS, LEVELS, SIDE, Layer, MapPyramids, index_of

_LEAST_SIDE = 36  # pixels: the convolutions of Stable-Baselines3's `CnnPolicy` fit in no smaller image
_WHITE = 255


class ImageSettings(Settings):
    cells: int = Field(32, ge=2, le=256)  # pixels along each side of a view
    spans: tuple[Annotated[float, Field(gt=0, le=200)], ...] = Field((3.0, 12.0, 48.0), min_length=1, max_length=8)  # m
    layers: tuple[Layer, ...] = Field(typing.get_args(Layer), min_length=1, max_length=LAYERS)

    @property
    def shape(self) -> tuple[int, int, int]:
        """A view that is too small has a black border."""
        side = max(self.cells, _LEAST_SIDE)
        return len(self.spans) * len(self.layers), side, side


class Scale(typing.NamedTuple):
    """A pixel adds up `samples` × `samples` cells of a level. They lie so close that no cell falls between them."""

    level: int
    samples: int
    pixel: float  # cells of level 0 along its side
    shades: Array  # by the sum: log(1 + it), over the same for cells that are all set


class Image:
    def __init__(self, settings: ImageSettings, maps: MapPyramids) -> None:
        self._settings, self._maps = settings, maps
        self._lanes = np.array([typing.get_args(Layer).index(layer) for layer in settings.layers])
        self.scales = [_scale(span / settings.cells / maps.cell) for span in settings.spans]

    def __call__(self, rows: Array) -> Array:
        """A channel for each span and, within that, for each layer."""
        settings, maps = self._settings, self._maps
        images = np.zeros((len(rows), *settings.shape), np.uint8)
        for k, scale in enumerate(self.scales):
            arguments = (rows, maps.counts, maps.viewers, self._lanes, scale, settings.cells, k * len(self._lanes))
            maps.run(_draw_views, np.arange(len(rows)), *arguments, images)
        return images


def _scale(pixel: float) -> Scale:
    """The finest level that two samples along a side cannot skip a cell of, whichever way they are turned."""
    level = min(max(math.ceil(math.log2(pixel / math.sqrt(2))), 0), LEVELS - 1)
    samples = math.ceil(pixel * math.sqrt(2) / (1 << level))
    most = (samples << level) ** 2
    shades = np.ceil(_WHITE * np.log1p(np.arange(most + 1)) / np.log1p(most))
    return Scale(level, samples, pixel, np.minimum(shades, _WHITE).astype(np.uint8))


@nogil_kernel
def _draw_views(
    items: Array, rows: Array, counts: Array, viewers: Array, lanes: Array, scale: Scale, cells: int, channel: int,
    images: Array,
) -> None:  # fmt: skip
    border, size, sums = (images.shape[2] - cells) // 2, 1 << scale.level, np.empty(LAYERS, np.int64)
    for i in items:
        grid, viewer = counts[rows[i]], viewers[rows[i]]
        cos, sin, reach = viewer.cos * scale.pixel, viewer.sin * scale.pixel, scale.pixel + size
        for v in range(cells):
            for u in range(cells):
                ahead, left = (cells - 1) / 2 - v, (cells - 1) / 2 - u
                x, y = viewer.x + cos * ahead - sin * left, viewer.y + sin * ahead + cos * left
                if viewer.columns[0] - reach < x < viewer.columns[1] + reach and (
                    viewer.rows[0] - reach < y < viewer.rows[1] + reach
                ):
                    _add_up(grid, scale.level, scale.samples, x / size, y / size, cos / size, sin / size, sums)
                    for layer in range(len(lanes)):
                        shade = scale.shades[min(sums[lanes[layer]], len(scale.shades) - 1)]
                        images[i, channel + layer, border + v, border + u] = shade


@lean_kernel
def _add_up(grid: Array, level: int, samples: int, x: float, y: float, cos: float, sin: float, sums: Array) -> None:
    """For the pixel at (x, y) with a side of (cos, sin), in the level's own cells."""
    floor = wall = frontier = visits = 0
    cos, sin = cos / samples, sin / samples
    x, y = x - (cos - sin) * (samples - 1) / 2, y - (sin + cos) * (samples - 1) / 2
    for ahead in range(samples):
        for left in range(samples):
            column, row = x + cos * ahead - sin * left, y + sin * ahead + cos * left
            if 0 <= row < SIDE >> level and 0 <= column < SIDE >> level:
                lanes = grid[index_of(level, int(row), int(column))]
                floor, wall, frontier, visits = (
                    floor + lanes[0],
                    wall + lanes[1],
                    frontier + lanes[2],
                    visits + lanes[3],
                )
    sums[0], sums[1], sums[2], sums[3] = floor, wall, frontier, visits
