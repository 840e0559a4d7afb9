"""The steps of many worlds in one kernel call. It loops over the kernels that a single world uses."""

import functools
import types
from typing import Any, TypeAlias

import numpy as np
from numba.typed import List

from ..core.geometry import Array
from ..core.jit import kernel, nogil_kernel
from .actuation import drive_late
from .crowd.replay import replay
from .crowd.sensing import list_people
from .crowd.stepping import walk_round_robot
from .crowd.touches import judge_touches
from .motion import MOVED, drive
from .noise import two_places
from .people import SIDES, walk
from .sensors import sense
from .spinning_lidar import sense_late

# A typed list with a tuple of arrays for each world. Their shapes differ, so they cannot be rows of one array.
ArraysByRow: TypeAlias = Any

_score_step: Any = None  # in `_advance`, these two stand for the kernels that `advance_kernel` is given
_add_reward: Any = None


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


@functools.cache
def advance_kernel(score_step: Any, add_reward: Any) -> Any:
    """`_advance` for one task.

    numba cannot cache a kernel that has others as arguments or in a closure, so they become globals of a copy.
    Their names hold digests of their source, and so the copy's name tells the cache of any change in them.
    """
    copy = types.FunctionType(_advance.__code__, globals() | {"_score_step": score_step, "_add_reward": add_reward})
    copy.__qualname__ += score_step.py_func.__qualname__ + add_reward.py_func.__qualname__
    return nogil_kernel(copy)


def _advance(
    rows: Array, has_moved: bool, senses: bool, step_limit: int,
    steps_left: Array, commands: Array, rewards: Array, terms: Array, readings: Array,
    bodies: Array, scores: Array, obstacles: ArraysByRow, task_arrays: ArraysByRow, sensors: ArraysByRow,
    memories: ArraysByRow, crowds: ArraysByRow, walkers: ArraysByRow, recordings: ArraysByRow, lists_people: Any,
) -> Array:  # fmt: skip
    """Take each row's steps until none is left or its episode ends, and then write its readings if `senses`.

    A row stops short at a move that its world has to finish. Those rows are returned with their results, as (n, 2),
    and go on in a call with `has_moved`. The last five arguments are None while no world needs them, which spares
    compiling their branches.
    """
    unfinished, count = np.empty((len(rows), 2), np.int64), 0
    for i in rows:
        body, result, must_move = bodies[i : i + 1], MOVED, not has_moved
        solids, polite, clearance, corner = obstacles[i]
        fan, sonars = sensors[i]
        crowd = None if crowds is None else crowds[i]
        while steps_left[i]:
            if must_move:
                if walkers is not None and len(crowds[i]) and not body[0].is_among_recorded:
                    walk_round_robot(crowds[i], body, walkers[i])
                if recordings is not None and body[0].is_among_recorded:
                    replay(crowds[i], body, *recordings[i])
                if memories is not None and body[0].is_imperfect:
                    result = drive_late(body, commands[i], solids, crowd, memories[i][0])
                else:
                    result = drive(body, commands[i], solids, crowd)
                if result != MOVED:
                    break
            if crowds is not None and len(crowds[i]):
                judge_touches(body, crowds[i])
            if len(polite):
                walk(polite, body, clearance, corner, solids)
            _score_step(body, scores[i : i + 1], *task_arrays[i])
            _add_reward(scores[i], i, rewards, terms)
            has_ended = scores[i].outcome != 0 or 0 < step_limit <= body[0].steps
            steps_left[i], must_move = 0 if has_ended else steps_left[i] - 1, True
            if steps_left[i] and memories is not None and body[0].is_imperfect:  # its lidar keeps the scan
                sense_late(body, solids, crowd, fan, sonars, memories[i][0], memories[i][1], readings[i])
            elif steps_left[i]:  # nobody sees these readings, so only the noise of the lidar and each sonar is drawn
                for _ in range(1 + len(sonars)):
                    two_places(body[0])
        if result != MOVED:
            unfinished[count, 0], unfinished[count, 1] = i, result
            count += 1
        elif senses:
            if memories is not None and body[0].is_imperfect:
                sense_late(body, solids, crowd, fan, sonars, memories[i][0], memories[i][1], readings[i])
            else:
                sense(body, solids, crowd, fan, sonars, readings[i])
            if lists_people is not None:
                if crowds is not None and len(crowds[i]):
                    list_people(body, solids, solids.shape[1], crowds[i], readings[i])
                else:
                    list_people(body, solids, solids.shape[1] - SIDES * len(polite), polite, readings[i])
    return unfinished[:count]
