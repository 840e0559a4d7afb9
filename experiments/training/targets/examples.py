"""Examples to learn the unseen floor from: an explorer's partial maps, each beside the true floor."""

import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import ndimage

from ....agents.registry import make_agent
from ....agents.targets.map_layers import LAYERS, PIXEL, map_layers, pooled
from ....baselines.mapping.occupancy import LogOddsGrid
from ....envs.geometry import Array
from ....envs.geometry.raster import Frame
from ....envs.maps.floor import Floor
from ...episode import Episode, make_env, play, simulation_of

SIDE = 96  # pixels of an example
PLANES = len(LAYERS) + 3  # the map's layers; the floor and the near floor, as shares; and the root of a pixel's weight
_HASTY = {"crowd": None, "review": 1.5, "viewpoints": 4}  # `tour`, made cheaper
_DT = 0.25  # s
_FIRST_PERIOD, _PERIOD_GROWTH = 3.0, 0.06  # s between examples, and how much longer for each second of the episode
_MARGIN = 3.0  # m beyond the known floor that an example shows, if it has room
_NEAR, _COUNTED, _BORDER = (
    20,
    25,
    3,
)  # steps of a pixel beyond known floor: near floor; all that counts; what weighs more
_BORDER_FACTOR = 3  # on the root of the weight


class ExampleSource:
    def __init__(self, task: str, arguments: Mapping[str, Any]) -> None:
        self._env = make_env(task, {**arguments, "dt": _DT, "pose": "exact"})
        self._agent = make_agent("tour", **_HASTY)

    def episode(self, seed: int) -> list[bytes]:
        """The examples of one episode, compressed."""
        examples, rng, due = list[bytes](), np.random.default_rng(seed), 0.0
        floor: Floor | None = None

        def watch(episode: Episode) -> None:
            nonlocal due, floor
            time, radius = episode.info["time"], episode.briefing.robot.outer_radius
            if time > due:
                due = time + (_FIRST_PERIOD + _PERIOD_GROWTH * time) * rng.uniform(0.5, 1.5)
                floor = floor or Floor(simulation_of(self._env).world.plan, radius)
                examples.append(zlib.compress(example_of(self._agent.map.grid, floor, rng).tobytes(), 1))

        play(self._env, self._agent, seed, watch=watch)
        return examples


def unpacked(example: bytes) -> Array:
    return np.frombuffer(zlib.decompress(example), np.uint8).reshape(PLANES, SIDE, SIDE)


def example_of(grid: LogOddsGrid, floor: Floor, rng: np.random.Generator) -> Array:
    """The planes, from 0 to 255. Near floor is that which lies a short drive beyond the floor that is known."""
    frame, shape, odds = _window(grid, rng), (SIDE, SIDE), grid["odds"]
    free, occupied = layers = map_layers(grid, frame, shape)
    is_open = (odds == 0) & (grid["clearance"] > floor.radius)
    unknown = pooled(is_open, grid.frame, frame, shape)
    true_floor = pooled(is_open & _floor_on(floor, grid.frame, odds.shape), grid.frame, frame, shape)
    true_floor /= np.maximum(unknown, 1e-6)

    is_floor = _floor_on(floor, frame, shape)
    known = is_floor & (free > 0)
    is_near = ndimage.binary_dilation(ndimage.binary_dilation(known, iterations=_NEAR, mask=is_floor))
    counted, border = (
        ndimage.binary_dilation(ndimage.binary_dilation(known & (occupied == 0), iterations=steps, mask=occupied == 0))
        for steps in (_COUNTED, _BORDER)
    )
    weights = unknown * np.where(border, 1, counted / _BORDER_FACTOR)
    return np.rint(255 * np.stack([*layers, true_floor, true_floor * is_near, weights]).clip(0, 1)).astype(np.uint8)


def _window(grid: LogOddsGrid, rng: np.random.Generator) -> Frame:
    """Anywhere that it holds all the known floor, or else anywhere within that."""
    is_free, corner, size = grid["odds"] < 0, [], grid.frame.size
    for axis, start in enumerate(grid.frame[:2]):
        low, high = start + size * np.flatnonzero(is_free.any(axis=axis))[[0, -1]]
        ends = sorted((low - _MARGIN, high + _MARGIN - SIDE * PIXEL))
        corner.append(round(rng.uniform(*ends) / size) * size)
    return Frame(corner[0], corner[1], PIXEL)


def _floor_on(floor: Floor, frame: Frame, shape: tuple[int, ...]) -> Array:
    """Whether the robot can be at the centre of each cell of a grid. The rim of the floor's own grid is wall."""
    rows, columns = (
        ((start + (np.arange(count) + 0.5) * frame.size - corner) / floor.frame.size).astype(int).clip(0, most - 1)
        for start, corner, count, most in zip(
            (frame.y, frame.x), (floor.frame.y, floor.frame.x), shape, floor.regions.shape, strict=True
        )
    )
    return (floor.regions == floor.largest)[rows][:, columns]
