"""What a walker has in mind. A crowd has one of these records beside each record of a person."""

from typing import Any, TypeAlias

import numpy as np

LONGEST_ROUTE = 200  # tiles
MOST_NEIGHBOURS = 10  # as in CrowdNav's test

Walker: TypeAlias = Any  # a record of WALKER
WALKER = np.dtype(
    [
        ("pace", "f8"),  # m/s: the preferred speed
        *((name, "f8") for name in ("aim_x", "aim_y")),  # where they head for now
        *((name, "f8") for name in ("wish_x", "wish_y")),  # m/s: the preferred velocity, smoothed
        *((name, "f8") for name in ("next_vx", "next_vy")),  # chosen, but not yet taken up
        ("look", "i8"),  # steps until they look round, and along their route, again
        ("delay", "f8"),  # s of late that they have been held up
        ("patience", "f8"),  # s of delay at which they go somewhere else
        ("startled", "f8"),  # s for which they will mind a robot that they have touched
        ("random", "u8"),
        *((name, "i4") for name in ("waypoint", "length")),  # the tile of the route that they aim at, and how many
        ("way_round", "i4"),  # how many of its first tiles lead round someone
        *((name, "?") for name in ("notices", "by_social_force", "crosses_circle", "walks_back")),
        ("neighbours", "i4", (MOST_NEIGHBOURS,)),  # whom they saw when they last looked round, nearest first
        ("neighbour_count", "i4"),
        ("route", "i1", (LONGEST_ROUTE, 2)),  # rows and columns of tiles, from `first_row` and `first_column`
        *((name, "i4") for name in ("first_row", "first_column")),
    ],
    align=True,
)
