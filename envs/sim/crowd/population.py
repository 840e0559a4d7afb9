"""An episode's people, of whichever kind."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...core.geometry import Array
from ...core.jit import kernel
from ..people import POLITE_PERSON
from .person import PERSON
from .placing import WalkerArrays
from .replay import Replay
from .walking import walk


class Population(NamedTuple):
    """At most one of `polite` and `crowd` has anyone in it."""

    polite: Array = np.zeros(0, POLITE_PERSON)
    crowd: Array = np.zeros(0, PERSON)
    walkers: WalkerArrays | None = None  # what moves a crowd that walks
    recording: Replay | None = None  # and one that is replayed
    grace: float = 0.0  # s, as in the settings


@kernel
def walk_round_robot(people: Array, bodies: Array, *arrays: Any) -> None:
    """One step of the walkers. They take the robot for the disc round it, at the velocity of its last step."""
    body = bodies[0]
    cos, sin = math.cos(body.yaw), math.sin(body.yaw)
    vx, vy = cos * body.forward - sin * body.left, sin * body.forward + cos * body.left
    core = min(body.half_length, body.half_width) + body.rounding
    walk(people, arrays, (body.x, body.y, vx, vy, body.outer_radius), body.dt, core)
