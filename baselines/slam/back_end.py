"""The back end: a pose graph with a node for each submap, and the decision of which loop closures to believe."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...envs.geometry import Pose, composed, relative
from .local_slam import FIRM_SUPPORT, ORIGIN, Doubts
from .loop_closure import driving_for, find_closure, is_contradicted, view_from, window_after
from .pose_graph import Constraint, PoseGraph, Solution, along_own_axes, composed_all, limited
from .submap import Submap

_CHAIN_SIGMAS = (0.01, 0.01, 0.002)  # m, m and rad of the front end's drift, for the root of each metre driven
_ODOMETRY_DRIFT = 0.03  # the share by which a distance is off that only the odometry has measured
_LOOP_SIGMAS = (0.02, 0.02, 0.004)  # how well two submaps can agree, however good the match
_LOOP_LENGTH = 1.0  # m of driving that drift as much as a loop closure does
_REACH = 6.0  # m from the middle of an old submap within which it is tried, beyond the drift
_MOST_TRIES = 3  # old submaps at a time
_CONSISTENT = 4.0  # χ² of a loop closure under which the graph is left alone
_FALSE_LOOP = 16.0  # χ² of the worst constraint that it may bend, after optimising
_AGREEMENT = (0.25, 0.06)  # m and rad within which two leaps say the same
_SPREAD = 0.03  # m more for each metre between them
_CONVINCING, _CONVINCING_ALONE = 20.0, 45.0  # evidence, of several leaps that agree and of a single one
_OVERWHELMING = 80.0  # evidence against which the graph must be what is wrong
_LEAP_MEMORY = 8  # nodes for which a leap waits to be confirmed
_LOCAL_NODES = 8  # before that of the latest loop closure, which a small correction moves too
_ITERATIONS = 6


class _Loop(NamedTuple):
    constraint: Constraint
    support: float  # these two as in `Match`
    overlap: float

    def evidence(self) -> float:
        """High for a place that fits well and could not be mistaken for a stretch of corridor."""
        return self.support * self.overlap


class BackEnd:
    def __init__(self, submaps: list[Submap], submap_length: float) -> None:
        self._submaps, self._length = submaps, submap_length
        self.frames = np.zeros((1, 3))  # where each node's submap lies
        self.drift = 0.0  # rad/m of the front end's heading
        self.chain: list[Constraint] = []  # from each node to the next
        self._loops: dict[tuple[int, int], Constraint] = {}
        self._links: list[tuple[int, int, float]] = []  # nodes whose relative pose is known, as if after so many metres
        self._middles = np.zeros((1, 3))  # for each node, the pose at which tracking in it began
        self._shown = self._middles.copy()  # where those lay when the map was last drawn
        self._last_closed = 0  # the node of the latest firm loop closure
        self._leaps: list[_Loop] = []  # that wait to be confirmed

    @property
    def node(self) -> int:
        """The present one."""
        return len(self.frames) - 1

    def frame(self, node: int) -> Pose:
        x, y, yaw = self.frames[node].tolist()
        return x, y, yaw

    def start_at(self, pose: Pose) -> None:
        self._middles[0] = self._shown[0] = pose

    def add_node(self, pose: Pose, doubts: Doubts) -> None:
        """The front end goes on in the next submap."""
        old, covariance = self.node, np.diag(np.square(_CHAIN_SIGMAS) * self._length + np.square(doubts.lost))
        covariance[:2, :2] += _ODOMETRY_DRIFT**2 * doubts.unobserved * np.trace(doubts.unobserved)
        information = np.linalg.inv(along_own_axes(covariance, pose[2]))
        self.chain.append(Constraint(old, pose, old + 1, pose, information, driven=self._length))
        self._links.append((old, old + 1, self._length + np.trace(doubts.unobserved) + driving_for(*doubts.lost[1:])))
        here = composed(self.frame(old), pose)
        frame = composed(composed(here, (0.0, 0.0, self.drift * self._length)), relative(pose, ORIGIN))
        self.frames, self._middles = np.vstack([self.frames, frame]), np.vstack([self._middles, pose])
        self._shown = np.vstack([self._shown, here])

    def has_moved(self, metres: float) -> bool:
        """True once each time that some node has moved so far."""
        middles = composed_all(self.frames, self._middles)
        if has := bool(np.hypot(*(middles - self._shown)[:, :2].T).max() > metres):
            self._shown = middles
        return has

    def close_loops(self, pose: Pose) -> bool:
        """Try the old submaps near the front end's pose. Returns whether the frames have changed."""
        node, before, view = self.node, self.frames, None
        for old, metres in self._candidates(pose):
            view = view_from(pose, self._submaps[node]) if view is None else view
            guess = relative(self.frame(old), composed(self.frame(node), pose))
            if (closure := find_closure(self._submaps[old], view, guess, window_after(metres))) is None:
                continue
            match = closure.match
            information = limited(along_own_axes(match.information, match.pose[2]), _LOOP_SIGMAS)
            loop = _Loop(Constraint(old, match.pose, node, pose, information), match.support, match.overlap)
            if not closure.is_leap:
                self._add([loop], is_leap=False)
            elif not is_contradicted(self._submaps[old], self._submaps[node], pose, view, match):
                self._add_leap(loop)
        return self.frames is not before

    def _candidates(self, pose: Pose) -> list[tuple[int, float]]:
        """Old nodes, each with the metres of driving by which it may have drifted against the present one."""
        node = self.node
        if node < 3:
            return []
        one, other, lengths = zip(*self._links, strict=True)
        graph = sparse.csr_matrix((lengths, (one, other)), (node + 1, node + 1))
        metres = csgraph.dijkstra(graph, directed=False, indices=node)[: node - 2]
        here = composed(self.frame(node), pose)
        distances = np.hypot(*(composed_all(self.frames, self._middles)[: node - 2, :2] - here[:2]).T)
        near = [
            old
            for old in np.argsort(distances, kind="stable").tolist()
            if distances[old] < _REACH + window_after(metres[old]).metres and (old, node) not in self._loops
        ]
        # Half go to the nearest of those that may have drifted most, which have the most to tell.
        far = [old for old in near if metres[old] > metres[near].max() / 2][: _MOST_TRIES - 1]
        return [(old, float(metres[old])) for old in list(dict.fromkeys(far + near))[:_MOST_TRIES]]

    def _add_leap(self, loop: _Loop) -> None:
        """A leap is believed if it is very distinctive, or once others, from other submaps, have said the same."""
        self._leaps = [leap for leap in self._leaps if leap.constraint.other >= self.node - _LEAP_MEMORY] + [loop]
        agreeing = [leap for leap in self._leaps if self._agree(leap.constraint, loop.constraint)]
        best = list({leap.constraint.other: leap for leap in sorted(agreeing, key=_Loop.evidence)}.values())
        is_convincing = sum(map(_Loop.evidence, best)) > (_CONVINCING if len(best) > 1 else _CONVINCING_ALONE)
        if is_convincing and self._add(best, is_leap=True):
            self._leaps = []

    def _agree(self, earlier: Constraint, later: Constraint) -> bool:
        since = relative(*(composed(self.frame(each.other), each.in_other) for each in (earlier, later)))
        then, now = (composed(self.frame(each.one), each.in_one) for each in (earlier, later))
        x, y, yaw = relative(now, composed(then, since))
        return math.hypot(x, y) < _AGREEMENT[0] + _SPREAD * math.hypot(*since[:2]) and abs(yaw) < _AGREEMENT[1]

    def _add(self, loops: list[_Loop], is_leap: bool) -> bool:
        """Keep loop closures, unless the graph cannot take them without breaking. Returns whether it did."""
        present, new = Solution(self.frames, self.drift), [loop.constraint for loop in loops]
        if PoseGraph(new).chi2(present).max() > _CONSISTENT:
            # A small correction moves only the latest nodes, so that it costs no more as the log grows.
            fixed = 1 if is_leap else max(self._last_closed - _LOCAL_NODES, 1)
            graph = PoseGraph([each for each in (*self.chain, *self._loops.values()) if each.other >= fixed] + new)
            solution, before = graph.optimised(present, _ITERATIONS, fixed), graph.chi2(present)
            before[-len(new) :] = 0
            is_overwhelming = len(new) > 1 and sum(map(_Loop.evidence, loops)) > _OVERWHELMING
            if (graph.chi2(solution) - before).max() > _FALSE_LOOP and not is_overwhelming:
                return False
            self.frames, self.drift = solution
        for constraint, support, _ in loops:
            self._loops[constraint.one, constraint.other] = constraint._replace(is_doubtful=True)
            if support > FIRM_SUPPORT:
                self._links.append((constraint.one, constraint.other, _LOOP_LENGTH))
                self._last_closed = self.node
        return True
