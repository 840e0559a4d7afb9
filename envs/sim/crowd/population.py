"""An episode's people, of whichever kind."""

from typing import NamedTuple

import numpy as np

from ...core.geometry import Array
from ..people import POLITE_PERSON
from .person import PERSON
from .placing import WalkerArrays
from .replay import Replay


class Population(NamedTuple):
    """At most one of `polite` and `crowd` has anyone in it."""

    polite: Array = np.zeros(0, POLITE_PERSON)
    crowd: Array = np.zeros(0, PERSON)
    walkers: WalkerArrays | None = None  # what moves a crowd that walks
    recording: Replay | None = None  # and one that is replayed
    grace: float = 0.0  # s, as in the settings
