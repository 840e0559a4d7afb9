"""Turning a step's events into rewards and an outcome, the same way for every task."""

import math
from typing import Any, TypeAlias

import numpy as np

from ..core.geometry import Array
from ..core.jit import kernel

OUTCOMES = ("", "success", "collision", "standstill", "timeout")
RUNNING, SUCCESS, COLLISION, STANDSTILL, TIMEOUT = range(5)
TERMS = ("progress", "time", "collision", "success", "visit")
_STILL = (0.02, 0.05)  # m/s and rad/s under which a robot stands still

Score: TypeAlias = Any  # a record of SCORE
SCORE = np.dtype(
    [(f"{term}_weight", "f8") for term in TERMS]
    + [(term, "f8") for term in TERMS]  # the last step's rewards
    + [("coverage", "f8"), ("max_steps", "i8"), ("collisions", "i8"), ("outcome", "i8"), ("collision_ends", "?")],
    align=True,
)


@kernel
def is_still(body: Any) -> bool:
    return body.forward**2 + body.left**2 < _STILL[0] ** 2 and abs(body.turn) < _STILL[1]


@kernel
def route_gained(tally: Array, place: int, left: float) -> float:
    """How much shorter the route has become than `tally[place]`, which is brought up to date.

    Nearer a wall than the routes go there is no length, and what is gained there is paid when the robot is back.
    """
    if not math.isfinite(left):
        return 0.0
    gained, tally[place] = tally[place] - left, left
    return gained if math.isfinite(gained) else 0.0


@kernel
def settle(body: Any, score: Score, progress: float, outcome: int) -> None:
    """Record a step, given the task's own progress and verdict."""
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
def report(bodies: Array, scores: Array) -> tuple[Any, ...]:
    """What `info` needs, in one call: reading a record's fields from Python costs more than the step."""
    body, score = bodies[0], scores[0]
    pose = np.empty(3)
    pose[0], pose[1], pose[2] = body.x, body.y, body.yaw
    return (
        pose,
        body.steps * body.dt,
        body.distance,
        body.collisions,
        score.outcome,
        score.coverage,
        body.visited,
        _terms(score),
        _total(score),
    )


@kernel
def report_all(bodies: Array, scores: Array) -> tuple[Any, ...]:
    """The same for a fleet, in columns."""
    count = len(bodies)
    poses, reals, terms = np.empty((count, 3)), np.empty((3, count)), np.empty((len(TERMS), count))
    wholes, has_won = np.empty((2, count), np.int64), np.empty(count, np.bool_)
    for i in range(count):
        body, score = bodies[i], scores[i]
        poses[i, 0], poses[i, 1], poses[i, 2] = body.x, body.y, body.yaw
        reals[0, i], reals[1, i], reals[2, i] = body.steps * body.dt, body.distance, score.coverage
        wholes[0, i], wholes[1, i], has_won[i] = body.collisions, body.visited, score.outcome == SUCCESS
        for place, reward in enumerate(_terms(score)):
            terms[place, i] = reward
    return poses, reals[0], reals[1], wholes[0], has_won, reals[2], wholes[1], terms


@kernel
def add_rewards(scores: Array, rows: Array, totals: Array, terms: Array) -> None:
    for i in rows:
        totals[i] += _total(scores[i])
        for place, reward in enumerate(_terms(scores[i])):
            terms[i, place] += reward


@kernel
def _terms(score: Score) -> tuple[float, ...]:
    return score.progress, score.time, score.collision, score.success, score.visit


@kernel
def _total(score: Score) -> float:
    return score.progress + score.time + score.collision + score.success + score.visit
