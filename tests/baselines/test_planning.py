import itertools
import math
import typing

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from roamgym.baselines.planning.astar import astar
from roamgym.baselines.planning.graph_search import Order, search
from roamgym.baselines.planning.planners import WEIGHS_COSTS, Planner, PlannerSettings, plan
from roamgym.baselines.planning.smoothing import SmoothingSettings, kept_clear, smooth
from roamgym.baselines.planning.uninformed import search_grid
from roamgym.envs.geometry.dijkstra import dijkstra
from roamgym.envs.geometry.raster import Frame


def graph_of(cost):
    edges = {}
    for row, column in np.argwhere(np.isfinite(cost)):
        for v in range(max(row - 1, 0), min(row + 2, cost.shape[0])):
            for u in range(max(column - 1, 0), min(column + 2, cost.shape[1])):
                if (v, u) != (row, column) and np.isfinite(cost[v, u] + cost[v, column] + cost[row, u]):
                    weight = np.hypot(v - row, u - column) * (cost[row, column] + cost[v, u]) / 2
                    edges[row * cost.shape[1] + column, v * cost.shape[1] + u] = weight
    return sparse.csr_matrix((list(edges.values()), np.array(list(edges)).T), (cost.size, cost.size))


def random_grid(seed, dearest):
    rng = np.random.default_rng(seed)
    cost = np.where(rng.random((14, 19)) < 0.28, np.inf, rng.uniform(1, dearest, (14, 19)))
    start, goal = map(tuple, rng.choice(np.argwhere(np.isfinite(cost)), 2).tolist())
    graph = graph_of(cost)
    return (cost, start, goal, graph, sparse.csgraph.dijkstra(graph, indices=start[0] * 19 + start[1]).reshape(14, 19))


@given(st.integers(0, 10_000), st.sampled_from([1, 4, 300]))
def test_astar_and_the_sweep_agree_with_scipy(seed, dearest):
    cost, start, goal, graph, best = random_grid(seed, dearest)
    ways = dijkstra(cost, start)
    assert ways.costs == pytest.approx(best, rel=1e-5)
    for path in (astar(cost, start, goal), ways.path_to(goal)):
        if np.isinf(best[goal]):
            assert path is None
            continue
        moves = [graph[a, b] for a, b in zip(path[:-1] @ (19, 1), path[1:] @ (19, 1), strict=True)]
        assert (tuple(path[0]), tuple(path[-1])) == (start, goal)
        assert all(moves)
        assert sum(moves) == pytest.approx(best[goal], rel=1e-5)


@given(st.integers(0, 10_000))
def test_a_sweep_stops_at_the_cheapest_wanted_cell(seed):
    cost, start, _, _, best = random_grid(seed, 3)
    wanted = np.random.default_rng(seed + 1).random(cost.shape) < 0.05
    found = dijkstra(cost, start, wanted).found
    assert (best[found] if found else np.inf) == pytest.approx(best[wanted].min(initial=np.inf), rel=1e-5)


def test_a_wide_front_outgrows_the_first_buckets():
    costs = dijkstra(np.ones((600, 600)), (300, 300)).costs
    assert (costs[0, 0], costs[300, 0]) == pytest.approx((300 * 2**0.5, 300), rel=1e-4)


def test_a_cell_off_the_grid_is_refused():
    with pytest.raises(ValueError, match="outside"):
        astar(np.ones((3, 3)), (0, 0), (3, 0))


@given(st.integers(0, 10_000))
def test_the_optimal_planners_agree_with_scipy_and_the_rest_find_a_way(seed):
    cost, start, goal, graph, best = random_grid(seed, 4)
    for planner in ("astar", "dijkstra", "wavefront", "breadth-first", "depth-first"):
        path = plan(cost, 0.05, start, goal, np.random.default_rng(0), PlannerSettings(planner=planner))
        assert (path is None) == np.isinf(best[goal])
        if path is not None and planner in WEIGHS_COSTS:
            assert sum(graph[a, b] for a, b in itertools.pairwise(path @ (19, 1))) == pytest.approx(
                best[goal], rel=1e-5
            )
    if np.isfinite(best[goal]):
        moves = sparse.csgraph.shortest_path(graph, unweighted=True, indices=start[0] * 19 + start[1])
        assert len(search_grid(cost, start, goal, depth_first=False)) - 1 == moves[goal[0] * 19 + goal[1]]


@given(st.integers(0, 10_000))
def test_graph_searches_agree_with_scipy(seed):
    _, start, goal, graph, best = random_grid(seed, 4)
    for order in typing.get_args(Order):
        path = search(
            lambda i: zip(graph[i].indices.tolist(), graph[i].data.tolist(), strict=True),
            *(row * 19 + column for row, column in (start, goal)),
            order,
            lambda i: math.dist(divmod(i, 19), goal),
        )
        assert (path is None) == np.isinf(best[goal])
        if path and order in ("dijkstra", "astar"):
            assert sum(graph[a, b] for a, b in itertools.pairwise(path)) == pytest.approx(best[goal])


@pytest.mark.parametrize("planner", typing.get_args(Planner))
@pytest.mark.parametrize("seed", range(4))
def test_no_planners_path_touches_an_obstacle(started, planner, seed):
    scene = started("Goal", seed, map=["obstacles", "maze"][seed % 2])[0]._simulation.scene
    frame, rng = scene.floor.frame, np.random.default_rng(seed)
    cost = np.where(scene.floor.clearance > 0.15, 1, np.inf)
    ends = frame.cell(scene.start), frame.cell(scene.goal)
    path = plan(cost, frame.size, *ends, rng, PlannerSettings(planner=planner))
    assert (tuple(path[0]), tuple(path[-1])) == ends
    walls = shapely.multilinestrings(scene.floor.plan.walls.reshape(-1, 2, 2))
    assert shapely.LineString(frame.centres(path)).distance(walls) > 0.105
    row, column = ends[1]
    cost[row - 2 : row + 3, column - 2 : column + 3], cost[row, column] = np.inf, 1
    assert plan(cost, frame.size, *ends, rng, PlannerSettings(planner=planner, prm={"rounds": 2})) is None


CORNER = np.array([[1, 1], [2, 1], [3, 1], [3, 2], [3, 3]], float)


def test_smoothing_reaches_its_fixed_point():
    points = smooth(CORNER, SmoothingSettings())
    pull = 0.5 * (CORNER - points)[1:-1] + 0.1 * np.diff(points, 2, axis=0)
    assert np.abs(pull).max() < 1e-4
    assert (points[[0, -1]] == CORNER[[0, -1]]).all()
    assert (smooth(CORNER[1:4], SmoothingSettings()) == CORNER[1:4]).all()


def test_smoothing_gives_way_to_a_wall():
    y, x = (np.mgrid[:80, :80] + 0.5) * 0.05
    clearance = np.hypot(np.maximum(x - 2.8, 0), np.maximum(1.2 - y, 0)).astype(np.float32)
    points, frame = smooth(CORNER, SmoothingSettings()), Frame(0.0, 0.0, 0.05)
    assert (kept_clear(points, CORNER, clearance, frame, 0.19) == CORNER).all()
    assert (kept_clear(points, CORNER, clearance + 1, frame, 0.19) == points).all()
