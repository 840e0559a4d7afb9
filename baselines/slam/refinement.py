"""The final optimisation. Submaps move as wholes while the robot drives; here each keyframe moves by itself.

Each is matched again with the submaps that it went into and with some others round it, as in Cartographer.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from ...envs.geometry import Array, relative
from .back_end import BackEnd
from .local_slam import ORIGIN
from .pose_graph import Constraint, PoseGraph, Solution, along_own_axes, composed_all, limited, relative_all
from .scan_matcher import align
from .submap import Submap

_NEAR = 3.0  # m from a submap's keyframes within which another keyframe is matched with it
_MOST_OTHERS = 3  # submaps for each keyframe, beyond its own two
_GUESS_SIGMAS = (0.1, 0.05)  # m and rad
_LEAST_OVERLAP = 0.45
_MATCH_SIGMAS = (0.015, 0.015, 0.003)  # m, m and rad: how well a keyframe can agree with a submap at best
_STEP_INFORMATION = np.diag(np.power([0.02, 0.02, 0.01], -2))  # of the front end's move from a keyframe to the next
_ITERATIONS = 5


def refine_keyframes(
    back: BackEnd, submaps: Sequence[Submap], nodes: Array, poses: Array, surfels: Sequence[Array]
) -> Array:
    """Moves the back end's frames, and returns the keyframes' new poses in the frames of their `nodes`."""
    frames = back.frames
    first, placed = len(frames), composed_all(frames[nodes], poses)
    constraints = back.chain + [
        Constraint(first + i, tuple(step), first + i + 1, ORIGIN, _STEP_INFORMATION, driven=math.hypot(*step[:2]))
        for i, step in enumerate(relative_all(poses[:-1], poses[1:]).tolist())
    ]
    constraints.append(Constraint(0, tuple(poses[0].tolist()), first, ORIGIN, _STEP_INFORMATION))
    for node, keyframes in enumerate(_keyframes_by_submap(nodes, placed, first)):
        index, frame = submaps[node].index, tuple(frames[node].tolist())
        for i in keyframes:
            guess = relative(frame, tuple(placed[i].tolist()))
            match = align(index, surfels[i].astype(float), guess, guess, _GUESS_SIGMAS)
            if match.overlap > _LEAST_OVERLAP:
                information = limited(along_own_axes(match.information, match.pose[2]), _MATCH_SIGMAS)
                constraints.append(Constraint(node, match.pose, first + i, ORIGIN, information, is_doubtful=True))
    solved, back.drift = PoseGraph(constraints).optimised(
        Solution(np.vstack([frames, placed]), back.drift), _ITERATIONS
    )
    back.frames = solved[:first]
    return relative_all(solved[nodes], solved[first:])


def _keyframes_by_submap(nodes: Array, placed: Array, count: int) -> list[list[int]]:
    """Of the other submaps near a keyframe, the oldest are taken, so that every pass is tied to the same ones."""
    keyframes: list[list[int]] = [[] for _ in range(count)]
    tree = KDTree(placed[:, :2])
    for i, node in enumerate(nodes.tolist()):
        near = tree.query_ball_point(placed[i, :2], _NEAR)
        others = [other for other in np.unique(nodes[near]).tolist() if not node <= other <= node + 1]
        others = others[:: math.ceil(len(others) / _MOST_OTHERS) or 1]
        for submap in (*range(node, min(node + 2, count)), *others):
            keyframes[submap].append(i)
    return keyframes
