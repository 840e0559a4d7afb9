"""The steps of many worlds, each in one kernel call. They loop over the kernels that a single world uses."""

from typing import Any, TypeAlias

import numpy as np
from numba.typed import List

from ..core.geometry import Array
from ..core.jit import kernel
from .actuation import drive_late
from .crowd.replay import replay
from .crowd.sensing import list_people
from .crowd.stepping import walk_round_robot
from .crowd.touches import judge_touches
from .motion import MOVED, drive
from .people import SIDES, walk
from .sensors import sense
from .spinning_lidar import sense_late

# A typed list with a tuple of arrays for each world. Their shapes differ, so they cannot be rows of one array.
ArraysByRow: TypeAlias = Any


@kernel
def new_rows(arrays: Any, size: int) -> ArraysByRow:
    by_row = List()
    for _ in range(size):
        by_row.append(arrays)
    return by_row


@kernel
def set_row(by_row: ArraysByRow, row: int, arrays: Any) -> None:
    """As `by_row[row] = arrays`, which numba would compile anew in every process."""
    by_row[row] = arrays


@kernel
def walk_crowds(bodies: Array, rows: Array, crowds: ArraysByRow, walkers: ArraysByRow) -> None:
    for i in rows:
        if len(crowds[i]) and not bodies[i].is_among_recorded:
            walk_round_robot(crowds[i], bodies[i : i + 1], walkers[i])


@kernel
def replay_all(bodies: Array, rows: Array, crowds: ArraysByRow, recordings: ArraysByRow) -> None:
    for i in rows:
        if bodies[i].is_among_recorded:
            replay(crowds[i], bodies[i : i + 1], *recordings[i])


@kernel
def drive_all(
    bodies: Array, rows: Array, actions: Array, obstacles: ArraysByRow, crowds: ArraysByRow, memories: ArraysByRow
) -> Array:
    """Returns the row and the result (n, 2) of each step that its world has yet to finish."""
    unfinished, count = np.empty((len(rows), 2), np.int64), 0
    for i in rows:
        if bodies[i].is_imperfect:
            result = drive_late(bodies[i : i + 1], actions[i], obstacles[i][0], crowds[i], memories[i][0])
        else:
            result = drive(bodies[i : i + 1], actions[i], obstacles[i][0], crowds[i])
        unfinished[count, 0], unfinished[count, 1] = i, result
        count += result != MOVED
    return unfinished[:count]


@kernel
def walk_all(bodies: Array, rows: Array, obstacles: ArraysByRow) -> None:
    for i in rows:
        solids, people, clearance, corner = obstacles[i]
        if len(people):
            walk(people, bodies[i : i + 1], clearance, corner, solids)


@kernel
def judge_all(bodies: Array, rows: Array, crowds: ArraysByRow) -> None:
    for i in rows:
        judge_touches(bodies[i : i + 1], crowds[i])


@kernel
def list_all(bodies: Array, rows: Array, obstacles: ArraysByRow, crowds: ArraysByRow, out: Array) -> None:
    for i in rows:
        solids, polite, _, _ = obstacles[i]
        if len(crowds[i]):
            list_people(bodies[i : i + 1], solids, solids.shape[1], crowds[i], out[i])
        else:
            list_people(bodies[i : i + 1], solids, solids.shape[1] - SIDES * len(polite), polite, out[i])


@kernel
def sense_all(
    bodies: Array,
    rows: Array,
    obstacles: ArraysByRow,
    crowds: ArraysByRow,
    sensors: ArraysByRow,
    memories: ArraysByRow,
    out: Array,
) -> None:
    for i in rows:
        fan, sonars = sensors[i]
        if bodies[i].is_imperfect:
            history, scan = memories[i]
            sense_late(bodies[i : i + 1], obstacles[i][0], crowds[i], fan, sonars, history, scan, out[i])
        else:
            sense(bodies[i : i + 1], obstacles[i][0], crowds[i], fan, sonars, out[i])
