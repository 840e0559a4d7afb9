"""Reward and termination, as far as they are the same in every task."""

import math
from typing import Any, TypeAlias

import numpy as np

from ..core.geometry import Array
from ..core.jit import kernel
from ..sim.state import Body
from .arguments import Arguments

OUTCOMES = ("", "success", "collision", "standstill", "failure", "timeout")
RUNNING, SUCCESS, COLLISION, STANDSTILL, FAILURE, TIMEOUT = range(6)
TERMS = ("progress", "time", "collision", "success", "visit")  # a task has the first few of these
TIME_ROUNDING = 1e-9  # s by which a sum of steps may fall short of a round time
_STILL_SPEED, _STILL_TURN_RATE = 0.02, 0.05  # m/s and rad/s under which a robot stands still

Score: TypeAlias = Any  # a record of SCORE
SCORE = np.dtype(
    [(f"{term}_weight", "f8") for term in TERMS]
    + [(term, "f8") for term in TERMS]  # the last step's rewards
    + [("user_reward", "f8")]  # the sum of its terms that are written in Python
    + [("coverage", "f8"), ("max_steps", "i8"), ("collisions", "i8"), ("outcome", "i8"), ("collision_ends", "?")],
    align=True,
)


def initial_score(arguments: Arguments) -> Array:
    """An array of one record, as every episode starts."""
    score = np.zeros(1, SCORE)
    for term in type(arguments.rewards).model_fields:
        score[f"{term}_weight"] = getattr(arguments.rewards, term)
    score["collision_ends"] = arguments.on_collision == "terminate"
    return score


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
def score_step(body: Body, score: Score, progress: float, outcome: int) -> None:
    """Record a step's rewards and outcome, given the task's own progress and outcome."""
    if body.touched and score.collision_ends:
        outcome = COLLISION
    elif outcome == RUNNING and body.steps >= score.max_steps:
        outcome = TIMEOUT
    score.outcome = outcome
    score.progress = score.progress_weight * progress + 0.0  # so that no term reads -0.0
    score.time = score.time_weight / score.max_steps
    score.collision = score.collision_weight * (body.collisions - score.collisions + (outcome == STANDSTILL)) + 0.0
    score.success = score.success_weight * (outcome == SUCCESS)
    score.collisions = body.collisions


@kernel
def add_reward(score: Score, row: int, totals: Array, terms: Array) -> None:
    """Add the last step's reward to a row of `totals`, and its parts to the columns of `terms`."""
    totals[row] += total_reward(score)
    for place, reward in enumerate(term_rewards(score)):
        terms[row, place] += reward


@kernel
def add_rewards(scores: Array, rows: Array, totals: Array, terms: Array) -> None:
    for i in rows:
        add_reward(scores[i], i, totals, terms)


@kernel
def term_rewards(score: Score) -> tuple[float, ...]:
    """In the order of TERMS."""
    return score.progress, score.time, score.collision, score.success, score.visit


@kernel
def total_reward(score: Score) -> float:
    return score.progress + score.time + score.collision + score.success + score.visit + score.user_reward
