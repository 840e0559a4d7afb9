"""From an action to a new pose. Free motion is the exact arc, and a step that touches anything goes to Box2D.

The exception is a disc on the flat of a single wall: most contacts are, and Box2D's answer has a closed form.
"""

import math

import numpy as np

from ..core.footprint import segment_gap, wall_gap
from ..core.geometry import Array, Twist, along_arc, is_within, wrap
from ..core.jit import kernel, lean_kernel
from .crowd.touches import is_blocked, note_start
from .noise import normal
from .odometry import update_odometry
from .state import Body

MOVED, STRAYED, TOUCHING, NOT_A_NUMBER = range(4)  # how a step went; STRAYED needs the nearby walls anew
REGATHER_DISTANCE = 0.75  # m that the robot may go from where the nearby walls were gathered

_SLIP = 0.01  # standard deviation of the wheels' speed, as a share of it
_LEAST_TURN = 1e-9  # rad under which an arc is taken for a straight line
_LEAST_ADVANCE = 0.002  # m that the sweep for a touch advances at least
_RESTING_OVERLAP = 0.0005  # m of overlap at which Box2D lets a body rest
_MAX_OVERLAP = 0.005  # m of overlap beyond which a resolved contact is not believed


@kernel
def drive(bodies: Array, action: Array, walls: Array, crowd: Array | None) -> int:
    """Set the velocity for a step, and take the step unless it would lead into a wall or one of the `crowd`."""
    body = bodies[0]
    if has_nan(action):
        return NOT_A_NUMBER
    _accelerate(body, action)
    travel = _travel(body)
    body.hit_wall = travel >= body.clearance and _sweep_touches(body, walls, travel)
    if body.has_people:
        note_start(body)
    if crowd is not None and len(crowd) and is_blocked(body, crowd):
        return TOUCHING
    if body.hit_wall:
        return _slide(bodies, walls) if body.half_length == 0 else TOUCHING
    body.clearance -= travel
    body.touched = False
    body.x, body.y, body.yaw = along_arc(
        body.x, body.y, body.yaw, body.forward * body.dt, body.left * body.dt, body.turn * body.dt
    )
    return _end_step(body)


@lean_kernel
def has_nan(action: Array) -> bool:
    found = False
    for value in action:
        found |= math.isnan(value)
    return found


@kernel
def _slide(bodies: Array, walls: Array) -> int:
    edges, ahead, aside, turn = contact_problem(bodies, walls)
    if len(edges) != 1:
        return TOUCHING
    x, y, dx, dy = edges[0, 0], edges[0, 1], edges[0, 2] - edges[0, 0], edges[0, 3] - edges[0, 1]
    length = math.sqrt(dx * dx + dy * dy)
    dx, dy = dx / length, dy / length
    place, along, away = -(x * dx + y * dy), ahead * dx + aside * dy, aside * dx - ahead * dy
    gap = x * dy - y * dx - bodies[0].rounding
    if min(place, place + along) < 0 or max(place, place + along) > length or gap < -_MAX_OVERLAP:
        return TOUCHING
    away = max(away, min(-gap - _RESTING_OVERLAP, 0.0))
    return take_contact_step(bodies, walls, along * dx - away * dy, along * dy + away * dx, turn)


@kernel
def _accelerate(body: Body, action: Array) -> None:
    forward, turn = min(max(action[0], -1.0), 1.0), min(max(action[len(action) - 1], -1.0), 1.0)
    left = min(max(action[1], -1.0), 1.0) if len(action) == 3 else 0.0
    if len(action) == 2:
        body.left = 0.0  # a slide along a wall leaves a differential drive no sideways momentum
    slip = body.noise * _SLIP
    scale = body.max_speed * max(1 + slip * normal(body), 0.0) / max(math.sqrt(forward**2 + left**2), 1.0)
    turn_rate = turn * body.max_turn_rate * max(1 + slip * normal(body), 0.0)
    wanted = (forward * scale * body.gain, left * scale * body.gain, turn_rate * body.gain)
    body.forward, body.left, body.turn = limited_velocity(body, (body.forward, body.left, body.turn), wanted)


@kernel
def limited_velocity(body: Body, last: Twist, wanted: Twist) -> Twist:
    """The velocity nearest to `wanted` that the acceleration limits allow one step after `last`."""
    forward, left, turn = last
    more_forward, more_left = wanted[0] - forward, wanted[1] - left
    share = min(body.max_acceleration * body.dt / math.sqrt(more_forward**2 + more_left**2), 1.0)
    most = body.max_turn_acceleration * body.dt
    return forward + share * more_forward, left + share * more_left, min(max(wanted[2], turn - most), turn + most)


@kernel
def _travel(body: Body) -> float:
    """The farthest that the body's outline can move in this step."""
    swing = abs(body.turn) * (body.outer_radius - body.rounding)
    return (math.sqrt(body.forward**2 + body.left**2) + swing) * body.dt


@kernel
def _sweep_touches(body: Body, walls: Array, travel: float) -> bool:
    """Conservative advancement along the arc. If nothing is touched, `clearance` is left as from the start."""
    shape = (body.half_length, body.half_width, body.rounding)
    done = max(body.clearance, _LEAST_ADVANCE)
    while True:
        done = min(done, travel)
        time = body.dt * done / travel if travel > 0 else 0.0
        x, y, yaw = along_arc(body.x, body.y, body.yaw, body.forward * time, body.left * time, body.turn * time)
        gap = wall_gap(shape, walls, x, y, yaw, REGATHER_DISTANCE)
        if gap <= 0:
            return True
        if done + gap > travel or done == travel:
            body.clearance = done + gap
            return False
        done += max(gap, _LEAST_ADVANCE)


@kernel
def _end_step(body: Body) -> int:
    body.steps += 1
    body.distance += math.sqrt(body.forward**2 + body.left**2) * body.dt
    update_odometry(body)
    return STRAYED if (body.x - body.anchor_x) ** 2 + (body.y - body.anchor_y) ** 2 > REGATHER_DISTANCE**2 else MOVED


@kernel
def contact_problem(bodies: Array, walls: Array) -> tuple[Array, float, float, float]:
    """In the body's frame: the walls (n, 4) that this step can reach, and the move that it intends."""
    body = bodies[0]
    shape = (body.half_length, body.half_width, body.rounding)
    reach = _travel(body) + _MAX_OVERLAP
    cos, sin = math.cos(body.yaw), math.sin(body.yaw)
    edges, count = np.empty((walls.shape[1], 4)), 0
    for i in range(walls.shape[1]):
        ax, ay, bx, by = (walls[0, i] - body.x, walls[1, i] - body.y, walls[2, i] - body.x, walls[3, i] - body.y)
        if is_within(ax, ay, bx, by, body.outer_radius + reach):
            ax, ay, bx, by = (cos * ax + sin * ay, cos * ay - sin * ax, cos * bx + sin * by, cos * by - sin * bx)
            if segment_gap(shape, ax, ay, bx, by) < reach:
                edges[count, 0], edges[count, 1], edges[count, 2], edges[count, 3] = ax, ay, bx, by
                count += 1
    x, y, _ = along_arc(0.0, 0.0, 0.0, body.forward * body.dt, body.left * body.dt, body.turn * body.dt)
    return edges[:count], x, y, body.turn * body.dt


@kernel
def take_contact_step(bodies: Array, walls: Array, ahead: float, aside: float, turn: float) -> int:
    """Make the move, given in the body's frame, that the contact allowed."""
    body = bodies[0]
    cos, sin = math.cos(body.yaw), math.sin(body.yaw)
    x, y = body.x + cos * ahead - sin * aside, body.y + sin * ahead + cos * aside
    # The solver is iterative, and can give way where the body is wedged. The body then stays put.
    if wall_gap((body.half_length, body.half_width, body.rounding), walls, x, y, body.yaw + turn, 0.0) < -_MAX_OVERLAP:
        ahead = aside = turn = 0.0
    else:
        body.x, body.y, body.yaw = x, y, wrap(body.yaw + turn)
    cos, sin = math.cos(turn / 2), math.sin(turn / 2)
    time = body.dt * (sin / (turn / 2) if _LEAST_TURN < abs(turn) < math.pi else 1.0)  # from a chord to its arc
    body.forward, body.left = (cos * ahead + sin * aside) / time, (cos * aside - sin * ahead) / time
    body.turn = turn / body.dt
    body.collisions += not body.touched
    body.touched, body.clearance = True, 0.0
    return _end_step(body)
