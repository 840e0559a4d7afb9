"""The candidate targets as a table: a row for each, and a column for each feature."""

import numpy as np

from ...envs.geometry import Array

REGRET_RANGE = 20.0  # m that fill the column `regret`

# Each feature x is shown as x / (|x| + scale), so that the scale is shown as 0.5. None is for one from -1 to 1.
SCALES = {
    "is_candidate": None,  # 0 in a row of padding, as all else is
    "regret": None,  # what going there first adds to the cost of the best tour
    "path": 5.0,  # m, with the costs of turning and of narrow places
    "turn": None,  # to the path, as a share of half a turn
    "gain": 5.0,  # m² that are expected to be seen on the way
    "gain_rate": 1.0,  # m² of that for each metre
    "own_gain": 2.0,  # m² of it that the way to no other candidate shows
    "isolation": 5.0,  # m of path from there to the nearest other candidate
    "detour": 5.0,  # m by which the other candidates are farther from there than from here, on average
    "is_current": None,  # whether the robot was already driving there
    "is_planned": None,  # whether the best tour goes there at all
    "unseen": 30.0,  # m² that are expected to be left near the known floor; the same in every row
    "known": 150.0,  # m² of floor that are done; likewise
}
FEATURES = tuple(SCALES)


def table_of(values: dict[str, Array | float], count: int) -> Array:
    table = np.empty((count, len(FEATURES)), np.float32)
    for column, (name, scale) in enumerate(SCALES.items()):
        value = values[name]
        table[:, column] = value / (np.abs(value) + scale) if scale else value
    return table.clip(-1, 1)
