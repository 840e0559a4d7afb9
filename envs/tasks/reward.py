"""Reward and termination, as far as they are the same in every task."""

import math
from typing import Any

from ..geometry import Array
from ..jit import kernel
from ..sim.state import COLLISION, RUNNING, STANDSTILL, SUCCESS, TIMEOUT, Body
from .arguments import Arguments

TIME_ROUNDING = 1e-9  # s by which a sum of steps may fall short of a round time
_STILL_SPEED, _STILL_TURN_RATE = 0.02, 0.05  # m/s and rad/s under which a robot stands still


def set_rules(score: Array, arguments: Arguments) -> None:
    for term in type(arguments.rewards).model_fields:
        score[f"{term}_weight"] = getattr(arguments.rewards, term)
    score["collision_ends"] = arguments.on_collision == "terminate"


@kernel
def is_still(body: Body) -> bool:
    return body.forward**2 + body.left**2 < _STILL_SPEED**2 and abs(body.turn) < _STILL_TURN_RATE


@kernel
def route_progress(state: Any, route_left: float) -> float:
    """Metres by which the route has become shorter than `state.route_left`, which is brought up to date.

    Close to a wall the distance field has no value. What is gained there is paid when the robot is back.
    """
    if not math.isfinite(route_left):
        return 0.0
    gained, state.route_left = state.route_left - route_left, route_left
    return gained if math.isfinite(gained) else 0.0


@kernel
def score_step(body: Body, progress: float, outcome: int) -> None:
    """Record a step's rewards and outcome, given the task's own progress and outcome."""
    score = body.score
    if body.touched and score.collision_ends:
        outcome = COLLISION
    elif outcome == RUNNING and body.steps >= score.max_steps:
        outcome = TIMEOUT
    score.outcome = outcome
    score.progress = score.progress_weight * progress
    score.time = score.time_weight / score.max_steps
    score.collision = score.collision_weight * (body.collisions - score.collisions + (outcome == STANDSTILL))
    score.success = score.success_weight * (outcome == SUCCESS)
    score.collisions = body.collisions


@kernel
def add_users_score(bodies: Array, reward: float, outcome: int) -> bool:
    """To a step that has been scored; a collision outranks their outcome. Returns whether it goes on a held action."""
    body = bodies[0]
    body.score.user_reward = reward
    if outcome != RUNNING and body.score.outcome != COLLISION:
        body.score.outcome = outcome
    return body.report.steps_held > 0
