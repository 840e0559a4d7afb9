"""Subsumption (Brooks 1986): of behaviours in order of priority, the first with something to say drives."""

from collections.abc import Callable

from ....envs.geometry import Twist
from ..situation import STILL, Situation

Behaviour = Callable[[Situation], Twist | None]


class Subsumption:
    def __init__(self, **layers: Behaviour) -> None:
        self._layers = layers
        self.active = ""  # the name of the layer that drove last

    def __call__(self, now: Situation) -> Twist:
        for name, behaviour in self._layers.items():
            if (twist := behaviour(now)) is not None:
                self.active = name
                return twist
        self.active = ""
        return STILL
