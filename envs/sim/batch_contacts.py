"""The contacts of many worlds, posed in one kernel call and applied in another. Box2D solves them in between."""

from collections.abc import Sequence

import numpy as np

from ..core.geometry import Array
from ..core.jit import kernel
from .batch_kernels import ArraysByRow
from .motion import TOUCHING, contact_problem, take_contact_step
from .world import World


def resolve_contacts(unfinished: Array, worlds: Sequence[World], bodies: Array, obstacles: ArraysByRow) -> None:
    """Finish each move of `unfinished` (row, result) that is TOUCHING, and write its new result. For no crowd."""
    edges, spans, wanted = _pose(unfinished, bodies, obstacles)
    moves = [
        world.contacts.resolve(edges[start:stop], *move) if result == TOUCHING else move
        for world, (result, start, stop), move in zip(worlds, spans.tolist(), wanted.tolist(), strict=True)
    ]
    _apply(unfinished, bodies, obstacles, np.array(moves))


@kernel
def _pose(unfinished: Array, bodies: Array, obstacles: ArraysByRow) -> tuple[Array, Array, Array]:
    """All the edges; each move's result, and where its edges start and stop; and the moves that are intended."""
    most, count = 0, 0
    for k in range(len(unfinished)):
        most += obstacles[unfinished[k, 0]][0].shape[1]
    edges, spans, moves = np.empty((most, 4)), np.empty((len(unfinished), 3), np.int64), np.empty((len(unfinished), 3))
    for k in range(len(unfinished)):
        i, result, start = unfinished[k, 0], unfinished[k, 1], count
        if result == TOUCHING:
            near, moves[k, 0], moves[k, 1], moves[k, 2] = contact_problem(bodies[i : i + 1], obstacles[i][0])
            for edge in range(len(near)):
                for part in range(4):
                    edges[count, part] = near[edge, part]
                count += 1
        spans[k, 0], spans[k, 1], spans[k, 2] = result, start, count
    return edges, spans, moves


@kernel
def _apply(unfinished: Array, bodies: Array, obstacles: ArraysByRow, moves: Array) -> None:
    for k in range(len(unfinished)):
        i, ahead, aside, turn = unfinished[k, 0], moves[k, 0], moves[k, 1], moves[k, 2]
        if unfinished[k, 1] == TOUCHING:
            unfinished[k, 1] = take_contact_step(bodies[i : i + 1], obstacles[i][0], ahead, aside, turn)
