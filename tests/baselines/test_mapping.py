import itertools

import numpy as np
import pytest
import shapely

from roamgym import FloorPlan
from roamgym.baselines.exploration.exploration_map import ExplorationMap
from roamgym.baselines.exploration.node_costs import CostWeights, path_measures, weighted_costs
from roamgym.baselines.mapping.brushfire import brushfire
from roamgym.baselines.mapping.costmap import InflationSettings
from roamgym.baselines.mapping.occupancy import GridSettings, LogOddsGrid
from roamgym.baselines.mapping.skeleton import ends_and_junctions
from roamgym.baselines.perception.scan import read_scan
from roamgym.baselines.planning.subgoals import Subgoals, SubgoalSettings
from roamgym.envs.jit import compiler


@pytest.fixture
def surveyed(started):
    def look(plan, poses, survey=None, scans=3):
        survey = survey or ExplorationMap(GridSettings(), InflationSettings(), 0.08, 0.013, None)
        for pose in poses:
            env, _, info = started(map=plan, options={"start": pose})
            for _ in range(scans):
                obs = env.step([0, 0.3])[0]
                survey.add(
                    tuple(obs["pose"].tolist()),
                    read_scan(info["briefing"].robot.lidar, obs["lidar"], range_sigma=info["briefing"].range_sigma),
                )
        survey.refresh()
        return survey

    return look


def test_redrawing_from_the_scans_that_slam_keeps_compiles_nothing(started):
    _, obs, info = started()
    scan, grid = (
        read_scan(info["briefing"].robot.lidar, obs["lidar"], range_sigma=0.0),
        LogOddsGrid(GridSettings(), 0.1),
    )
    grid.add((0.0, 0.0, 0.0), scan)
    before = compiler.seconds
    grid.add((0.0, 0.0, 0.0), scan._replace(ranges=scan.ranges.astype(np.float32)))
    assert compiler.seconds == before


def test_the_map_matches_the_plan_as_it_grows(surveyed, flat):
    grid = surveyed(flat, [(1, 1, 0), (3, 3.4, 0), (6, 3, 0), (6, 0.5, 0), (3.8, 0.5, 0)]).grid
    cells = np.argwhere(grid["odds"] < 0)
    points = grid.frame.centres(cells)
    true = shapely.distance(shapely.points(points), shapely.multilinestrings(flat.walls.reshape(-1, 2, 2)))
    assert flat.is_free(*points.T).mean() > 0.999
    assert len(cells) * 0.05**2 > 0.93 * flat.free_area
    near = (true > 0.08) & (true < 0.3)
    errors = grid["clearance"][tuple(cells[near].T)] - true[near]
    assert np.abs(errors).mean() < 0.012
    assert errors.max() < 0.03
    assert not grid["frontier"].any()


def test_grazing_beams_leave_no_frontier_along_a_wall(surveyed, box):
    survey = surveyed(FloorPlan.from_polygons(box(0, 0, 20, 1)), [(1, 0.5, 0)], scans=1)
    frontiers = survey.grid.frame.centres(np.argwhere(survey.wanted()))
    assert frontiers[:, 0].min() > 3.6  # beams land a cell apart from 2.1 m on
    assert frontiers[:, 0].max() == pytest.approx(8, abs=0.1)


def test_what_has_gone_leaves_the_map_but_a_thin_post_stays(surveyed, box):
    post = box(6, 5, 6.03, 5.03)
    survey = surveyed(FloorPlan.from_polygons(box(0, 0, 10, 8), [post, box(5, 2, 5.4, 2.4)]), [(5.5, 4, 0)])
    surveyed(FloorPlan.from_polygons(box(0, 0, 10, 8), [post]), [(5.5, 4, 0), (2, 2, 0)], survey, 40)
    assert survey.costs.clearance_along((5.2, 2.4), (5.2, 2.4)) > 0.3
    assert survey.costs.clearance_along((6, 5), (6, 5)) < 0.05


def test_no_jump_to_a_subgoal_behind_a_wall(surveyed, box):
    plan = FloorPlan.from_polygons(box(0, 0, 4, 4), [box(1.98, 0, 2.02, 2)])
    costs = surveyed(plan, [(1, 1, 0), (3, 1, 0), (2, 3, 0)]).costs
    corners = [(1.7, 0.5), (1.7, 2.3), (2.3, 2.3), (2.3, 0.5)]
    path = np.vstack([np.linspace(a, b, 30) for a, b in itertools.pairwise(corners)])
    subgoals = Subgoals(path, costs, SubgoalSettings())
    assert np.hypot(*np.diff(subgoals.points, axis=0).T).max() <= 1
    subgoals.advance((1.7, 0.5))
    subgoals.advance((1.7, 1.4))
    assert subgoals.index >= 2
    assert costs.clearance_along((1.7, 1.4), subgoals.current) > 0.1


def test_brushfire_is_the_distance_to_the_nearest_obstacle():
    occupied = np.random.default_rng(0).random((15, 20)) < 0.05
    apart = np.argwhere(np.ones_like(occupied))[:, None] - np.argwhere(occupied)
    assert brushfire(occupied, 0.1).ravel() == pytest.approx(0.1 * np.hypot(*apart.T).min(axis=0))


def test_a_t_has_three_ends_and_a_junction():
    free = np.zeros((40, 61), bool)
    free[3:8, 3:58] = free[3:37, 28:33] = True
    nodes = ends_and_junctions(free)
    assert len(nodes) == 4
    for place in [(5, 5), (5, 55), (5, 30), (34, 30)]:
        assert np.abs(nodes - place).max(axis=1).min() <= 2


def test_node_costs_are_scaled_over_the_candidates():
    measures = np.array([[0.2, 9, 0.5, 1], [0.6, 1, 0.5, 3], [0.4, 3, 0.5, 2]])
    assert weighted_costs(measures, CostWeights()) == pytest.approx([4, 9, 4 + 1 + 0.5])
    assert weighted_costs(measures[:1], CostWeights()) == [0]


def test_rotation_sums_turns_and_not_headings():
    path = np.array([(i, 0) for i in range(20)] + [(20, i) for i in range(21)])
    covered = np.zeros((30, 30), bool)
    covered[:10] = True
    assert path_measures(path, covered, 0.05, np.pi / 2) == pytest.approx((2, 10 / 41, np.pi / 2))
