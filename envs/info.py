"""The `info` of a step, for one episode and in columns for a batch.

Kernels gather the numbers, because reading a record's fields from Python costs more than the step itself.
"""

from typing import Any

import numpy as np

from .core.geometry import Array
from .core.jit import kernel
from .tasks.reward import SUCCESS, TERMS, term_rewards, total_reward


def step_info(
    body: Array, score: Array, terms: tuple[str, ...], has_coverage: bool, has_people: bool
) -> tuple[float, int, dict[str, Any]]:
    """The last step's reward, outcome and info."""
    pose, time, distance, collisions, outcome, coverage, visited, at_fault, intrusion, rewards, total = _read(
        body, score
    )
    info = {
        "pose": pose,
        "time": time,
        "distance": distance,
        "collisions": collisions,
        "is_success": outcome == SUCCESS,
        "rewards": dict(zip(terms, rewards, strict=False)),
    }
    if has_coverage:
        info["coverage"] = coverage
    if "visit" in terms:
        info["visited"] = visited
    if has_people:
        info["at_fault"], info["intrusion"] = at_fault, intrusion
    return total, outcome, info


def step_infos(
    bodies: Array, scores: Array, terms: tuple[str, ...], has_coverage: bool, rewards: Array
) -> list[dict[str, Any]]:
    """The `step_info` of each row, with the terms in that row of `rewards`."""
    poses, *numbers, coverage, visited, _ = _read_all(bodies, scores)
    infos = [
        {
            "pose": pose,
            "time": time,
            "distance": distance,
            "collisions": collisions,
            "is_success": is_success,
            "rewards": dict(zip(terms, its_rewards, strict=False)),
        }
        for pose, time, distance, collisions, is_success, its_rewards in zip(
            poses, *(column.tolist() for column in (*numbers, rewards)), strict=True
        )
    ]
    for key, column, is_wanted in (("coverage", coverage, has_coverage), ("visited", visited, "visit" in terms)):
        for info, value in zip(infos, column.tolist(), strict=True) if is_wanted else ():
            info[key] = value
    if people := people_columns(bodies):
        at_fault, intrusion = people["at_fault"].tolist(), people["intrusion"].tolist()
        for row in people["_at_fault"].nonzero()[0].tolist():
            infos[row]["at_fault"], infos[row]["intrusion"] = at_fault[row], intrusion[row]
    return infos


def people_columns(bodies: Array) -> dict[str, Array]:
    """What episodes with people add, and its masks."""
    has_people = bodies["has_people"]
    if not has_people.any():
        return {}
    intrusion = bodies["intruding_steps"] / np.maximum(bodies["steps"], 1)
    columns = {"at_fault": bodies["at_fault"].copy(), "intrusion": intrusion}
    return columns | {"_" + key: has_people.copy() for key in columns}


def info_columns(bodies: Array, scores: Array, terms: tuple[str, ...], has_coverage: bool) -> dict[str, Any]:
    pose, time, distance, collisions, is_success, coverage, visited, rewards = _read_all(bodies, scores)
    columns = {"pose": pose, "time": time, "distance": distance, "collisions": collisions, "is_success": is_success}
    columns["rewards"] = dict(zip(terms, rewards, strict=False))
    if has_coverage:
        columns["coverage"] = coverage
    if "visit" in terms:
        columns["visited"] = visited
    return columns


@kernel
def _read(bodies: Array, scores: Array) -> tuple[Any, ...]:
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
        body.at_fault,
        body.intruding_steps / max(body.steps, 1),
        term_rewards(score),
        total_reward(score),
    )


@kernel
def _read_all(bodies: Array, scores: Array) -> tuple[Any, ...]:
    count = len(bodies)
    poses, terms, is_success = np.empty((count, 3)), np.empty((len(TERMS), count)), np.empty(count, np.bool_)
    times, distances, coverages = np.empty(count), np.empty(count), np.empty(count)
    collisions, visited = np.empty(count, np.int64), np.empty(count, np.int64)
    for i in range(count):
        body, score = bodies[i], scores[i]
        poses[i, 0], poses[i, 1], poses[i, 2] = body.x, body.y, body.yaw
        times[i], distances[i], coverages[i] = body.steps * body.dt, body.distance, score.coverage
        collisions[i], visited[i], is_success[i] = body.collisions, body.visited, score.outcome == SUCCESS
        for place, reward in enumerate(term_rewards(score)):
            terms[place, i] = reward
    return poses, times, distances, collisions, is_success, coverages, visited, terms
