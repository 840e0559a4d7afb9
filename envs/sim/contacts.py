"""Box2D resolves the contacts of a kinematic robot, which has no mass and no friction."""

import math
from typing import Any

from ..geometry import Array, Pose
from ..geometry.footprint import Shape
from .box2d import ITERATIONS, UNITS, ScratchWorld, room_for, set_edges

_STRIDE, _SWING = 0.1, 0.3  # m and rad in one Box2D step, at most


class _ContactWorld(ScratchWorld):
    def __init__(self, shape: Shape, size: int) -> None:
        super().__init__(shape, friction=0.0)
        self.edges = self.add_edges(size)


class Contacts:
    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self._worlds: dict[int, _ContactWorld] = {}

    def resolve(self, edges: Array, ahead: float, aside: float, turn: float) -> Pose:
        """Where the body gets to when it tries a move among edges (n, 4), all in its own frame."""
        size = room_for(len(edges))
        local = self._worlds.get(size) or self._worlds.setdefault(size, _ContactWorld(self._shape, size))
        set_edges(local.edges, edges)
        robot = local.robot
        robot.transform = ((0.0, 0.0), 0.0)
        parts = 1 + int(max(math.hypot(ahead, aside) / _STRIDE, abs(turn) / _SWING))
        for _ in range(parts):
            robot.linearVelocity, robot.angularVelocity = (ahead * UNITS, aside * UNITS), turn
            local.world.Step(1 / parts, *ITERATIONS)
        position = robot.position
        return position.x / UNITS, position.y / UNITS, robot.angle

    def __reduce__(self) -> tuple[Any, ...]:
        return Contacts, (self._shape,)
