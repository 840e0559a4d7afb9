"""Box2D resolves contacts. No other module knows of it.

A Box2D world here is a scratch pad, not the building: the robot at the origin and a few edges, which are
rewritten for each step that touches something. So a reset builds no world, a step's cost does not depend
on the map, float32 never meets a large coordinate, and there is no hidden state to copy or pickle.
"""

import math
import warnings
from typing import Any

from ..geometry import Array, Pose
from ..geometry.footprint import Shape

with warnings.catch_warnings():
    # Its SWIG types warn on import, and crash the interpreter if warnings are errors.
    warnings.simplefilter("ignore", DeprecationWarning)
    import Box2D

_UNITS = 10.0  # in a metre. Box2D's skin is 0.01 units, and it lets bodies overlap by up to 0.015
_SKIN = 0.01  # units
_STRIDE, _SWING = 0.1, 0.3  # m and rad in one Box2D step, at most
_FAR = 4000.0  # units from the robot at which unused edges are parked
_EXACT_SIZES = 4  # edges up to which each count has a world of its own; above, each power of two has
_ITERATIONS = (8, 3)  # of velocity and position


class _ContactWorld:
    """A world with the robot and a fixed number of edges."""

    def __init__(self, shape: Shape, size: int) -> None:
        self.world = Box2D.b2World(gravity=(0, 0), doSleep=False)
        self.world.warmStarting = False
        half_length, half_width, radius = (part * _UNITS for part in shape)
        if radius:
            outline = Box2D.b2CircleShape(radius=radius - _SKIN)
        else:
            outline = Box2D.b2PolygonShape(box=(half_length - 2 * _SKIN, half_width - 2 * _SKIN))
        self.robot = self.world.CreateBody(Box2D.b2BodyDef(type=Box2D.b2_dynamicBody))
        fixture = Box2D.b2FixtureDef(shape=outline, density=1.0, friction=0.0)
        self.robot.CreateFixture(fixture)
        # A static edge keeps the bounding box that it was made with. This one always holds the robot, so
        # every edge has one lasting contact, and the solver takes them in the same order every time.
        everywhere = Box2D.b2EdgeShape(vertices=[(-_FAR, -_FAR), (_FAR, _FAR)])
        fixture.shape = everywhere  # the definition does not own its shape, so a name keeps it alive
        ground = self.world.CreateBody(Box2D.b2BodyDef())
        self.edges = [ground.CreateFixture(fixture).shape for _ in range(size)]


class Contacts:
    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self._worlds: dict[int, _ContactWorld] = {}

    def resolve(self, edges: Array, ahead: float, aside: float, turn: float) -> Pose:
        """Where the body gets to when it tries a move among edges (n, 4), all in its own frame."""
        count = len(edges)
        size = count if count <= _EXACT_SIZES else 1 << (count - 1).bit_length()
        local = self._worlds.get(size) or self._worlds.setdefault(size, _ContactWorld(self._shape, size))
        for edge, (ax, ay, bx, by) in zip(local.edges, edges.tolist(), strict=False):
            edge.vertex1, edge.vertex2 = (ax * _UNITS, ay * _UNITS), (bx * _UNITS, by * _UNITS)
        for edge in local.edges[count:]:
            edge.vertex1, edge.vertex2 = (_FAR, 0.0), (_FAR, 1.0)
        robot = local.robot
        robot.transform = ((0.0, 0.0), 0.0)
        parts = 1 + int(max(math.hypot(ahead, aside) / _STRIDE, abs(turn) / _SWING))
        for _ in range(parts):
            robot.linearVelocity, robot.angularVelocity = (ahead * _UNITS, aside * _UNITS), turn
            local.world.Step(1 / parts, *_ITERATIONS)
        position = robot.position
        return position.x / _UNITS, position.y / _UNITS, robot.angle

    def __reduce__(self) -> tuple[Any, ...]:
        return Contacts, (self._shape,)
