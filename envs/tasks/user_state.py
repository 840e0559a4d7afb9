"""What a user's task and reward terms are shown."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from ..core.geometry import Array, Point
from ..core.jit import kernel
from ..core.plan import FloorPlan
from ..sim.mount import true_scan
from ..sim.world import World


class State:
    """The truth at one moment, free of noise and in the map's frame. It is read-only, and no later step changes it."""

    pose: Array  # x and y in m, and yaw in rad
    velocity: Array  # over the last step, in the robot's frame: forward and left in m/s, and the turn in rad/s
    time: float  # s since the reset
    touched: bool  # whether the robot touched a wall or a person in the last step
    plan: FloorPlan  # with the boxes and shut doors that an agent is not told of

    _action: Array
    _body: Array
    _fan: Array
    _solids: Array
    _people: Array
    _crowd: Array | None
    _draw_place: Callable[[np.random.Generator], Point]

    def __init__(self, world: World, action: Array, draw_place: Callable[[np.random.Generator], Point]) -> None:
        motion, time, touched = _read(world.body)
        motion.setflags(write=False)
        solids, people = world.solids, world.people
        if len(people):  # who move within these arrays
            solids, people = solids.copy(), people.copy()
        vars(self).update(
            pose=motion[:3],
            velocity=motion[3:],
            time=time,
            touched=touched,
            plan=world.plan,
            _action=action,
            _body=np.frombuffer(bytearray(world.body.tobytes()), world.body.dtype),  # `copy` goes field by field
            _fan=world.fan,
            _solids=solids,
            _people=people,
            _crowd=None if world.crowd is None else people,
            _draw_place=draw_place,
        )

    @cached_property
    def action(self) -> Array:
        """The last action, clipped to [-1, 1]; zeros after a reset."""
        return _read_only(np.minimum(np.maximum(self._action, -1.0), 1.0))

    @cached_property
    def ranges(self) -> Array:
        """Metres along each beam of the lidar; its `range_max` where there is nothing nearer."""
        return _read_only(true_scan(self._body, self._solids, self._crowd, self._fan)[1])

    @cached_property
    def people(self) -> Array:
        """The x and y in metres of everyone who is there: (n, 2)."""
        return _read_only(np.column_stack([self._people["x"], self._people["y"]])[self._people["present"]])

    def random_place(self, rng: np.random.Generator) -> Point:
        """The x and y of a place that the robot can reach."""
        return self._draw_place(rng)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"cannot set state.{name}: the state is read-only")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"cannot delete state.{name}: the state is read-only")


def _read_only(array: Array) -> Array:
    array.setflags(write=False)
    return array


@kernel
def _read(bodies: Array) -> tuple[Array, float, bool]:
    body = bodies[0]
    return np.array([body.x, body.y, body.yaw, body.forward, body.left, body.turn]), body.steps * body.dt, body.touched
