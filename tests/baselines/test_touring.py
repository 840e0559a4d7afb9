import itertools

import numpy as np
import pytest
from scipy.sparse import csgraph, lil_matrix

from roamgym import FloorPlan
from roamgym.baselines.exploration.tour_order import Legs, Objective, best_order
from roamgym.baselines.exploration.visibility import visibility_of
from roamgym.baselines.mapping.costmap import CostMap, InflationSettings
from roamgym.baselines.mapping.occupancy import GridSettings, LogOddsGrid
from roamgym.baselines.planning.coarse_graph import SOLID, CoarseGraph
from roamgym.baselines.planning.coarse_search import UNREACHABLE, dijkstra_on_graph
from roamgym.envs.geometry.dijkstra import MOVES


@pytest.fixture
def graph(box):
    """Two rooms with a wall thinner than a block between them, and a door narrower than one at y = 3.1."""
    plan = FloorPlan.from_polygons(box(0, 0, 8, 4), [box(4.1, 0, 4.15, 2.95), box(4.1, 3.28, 4.15, 4)])
    grid = LogOddsGrid(GridSettings(), 0.08)
    costs = CostMap(grid, InflationSettings(), 0.09)
    grid.add_walls(plan.walls)
    grid["odds"][grid["odds"] == 0] = -1
    graph = CoarseGraph(costs, 8, 1.0)
    graph.refresh(costs.refresh(), "odds", 0.08)
    inside = plan.is_free(*graph.places(np.arange(graph["kind"].size)).T)
    return graph, (2 * (inside & (graph.flat("kind") != SOLID))).astype(np.uint8)


def test_the_graph_keeps_a_thin_wall_and_a_narrow_door_and_its_costs_are_dijkstras(graph):
    (graph, node_costs), columns = graph, graph[0].shape[1]
    links, start = graph.flat("links"), graph.node_at((3.5, 0.6))
    costs, came_by = np.empty(len(node_costs), np.int32), np.empty(len(node_costs), np.uint8)
    dijkstra_on_graph(start, links, node_costs, columns, (0.0, (0.0, 0.0), 0), costs, came_by, np.empty(0, np.int64))
    assert 5 < costs[graph.node_at((4.7, 0.6))] * 0.04 < 6.5
    matrix = lil_matrix((len(node_costs),) * 2)
    for node, (move, (up, across)) in itertools.product(np.flatnonzero(node_costs), enumerate(MOVES)):
        if links[node] >> move & 1 and node_costs[there := node + up * columns + across]:
            matrix[node, there] = 10 if move < 4 else 14
    assert (np.where(costs < UNREACHABLE, costs, np.inf) == csgraph.dijkstra(matrix, indices=start)).all()


def test_visibility_fills_a_room_and_does_not_pass_a_wall(graph):
    graph, node_costs = graph
    layers = (
        graph.flat("kind"),
        graph.flat("links"),
        np.zeros(len(node_costs), bool),
        np.full(len(node_costs), 99, "f4"),
    )
    sample, far_away = np.array([graph.node_at((3, 1))]), graph.node_at((7, 0.5))
    seen = visibility_of(sample, far_away, layers, node_costs, graph.shape[1], 15.0, 0.4).bits[:, 0] > 0
    x, y = graph.places(np.arange(len(node_costs))).T
    assert seen[(node_costs > 0) & (x < 3.9)].mean() > 0.95
    assert not seen[(x > 4.2) & (y < 2.9)].any()


@pytest.mark.parametrize(
    ("haste", "price", "expected"),
    [(0, 99, [1, 2]), (9, 99, [2, 1]), (0, 1, [2])],
    ids=["shortest", "hasty", "careless"],
)
def test_the_order_follows_the_objective(haste, price, expected):
    places, weights = np.array([0.0, -20, 50]), np.array([1.0, 100])  # a pocket close behind, and a hall far ahead
    seen = np.array([[a | b for b in (0, 1, 2)] for a in (0, 1, 2)], np.uint64)[..., None]
    legs = Legs(np.abs(places[:, None] - places), np.zeros((3, 3)), seen)
    assert best_order(legs, weights, Objective(haste / 101, float(price), (0.0, 0.0), 0.0), 0).tolist() == expected
