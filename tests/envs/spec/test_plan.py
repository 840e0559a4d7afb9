import pickle

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from roamgym import FloorPlan, MapError, load_map


def test_overlapping_obstacles_count_once(box):
    plan = FloorPlan.from_polygons(box(0, 0, 10, 8)[::-1], [box(1, 1, 3, 3), box(2, 2, 4, 4), box(9, 0, 12, 1)])
    assert plan.free_area == pytest.approx(80 - 7 - 1)
    assert plan.bounds == (0, 0, 10, 8)
    assert plan.is_free([0.5, 2.5, 9.5, 11, np.nan], 0.5 + np.array([0, 2, 0, 2, 0])).tolist() == [1, 0, 0, 0, 0]


def test_the_first_row_is_the_highest_and_yaw_turns_about_the_origin():
    free = np.array([[1, 0, 0], [0, 0, 0]])
    assert FloorPlan.from_array(free, 1.0, (10, 20)).is_free(10.5, 21.5) is True
    turned = FloorPlan.from_array(free, 1.0, (10, 20, np.pi / 2))
    assert turned.is_free(8.5, 20.5)
    assert turned.bounds == pytest.approx((8, 20, 10, 23))


@given(st.integers(0, 10_000), st.sampled_from([0.0, 0.7, 2.0]))
def test_traced_walls_stay_within_a_cell_of_the_edges(seed, blur):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).random((24, 31)), blur)
    free = noise > np.quantile(noise, 0.4)
    plan = FloorPlan.from_array(free[::-1], 1.0)
    rows, columns = np.nonzero(free)
    edges = shapely.union_all(shapely.box(columns, rows, columns + 1, rows + 1)).boundary
    walls = shapely.multilinestrings(plan.walls.reshape(-1, 2, 2))
    assert shapely.hausdorff_distance(edges, walls, densify=0.25) < 1
    assert plan.free_area == pytest.approx(free.sum(), rel=0.04)


def test_a_slanted_wall_is_one_line_and_a_lone_pixel_keeps_its_square():
    rows, columns = np.mgrid[:100, :300]
    free = rows < columns / 3
    free[10, 200] = False
    plan = FloorPlan.from_array(free, 1.0)
    assert len(plan.walls) < 16
    assert plan.is_free([200.05, 200.95, 201.05], [89.05, 89.95, 89.5]).tolist() == [False, False, True]


def test_a_far_map_is_moved_and_saved_where_it_was(tmp_path):
    with pytest.warns(UserWarning, match="offset"):
        plan = FloorPlan.from_array(np.ones((20, 20)), 0.1, (500_000.5, 4_000_000))
    assert plan.offset == (500_000, 4_000_000)
    assert plan.bounds == pytest.approx((0.5, 0, 2.5, 2))
    plan.save(tmp_path / "far.yaml")
    with pytest.warns(UserWarning, match="offset"):
        assert load_map(tmp_path / "far.yaml") == plan


def test_a_plan_of_polygons_survives_saving(flat, tmp_path):
    flat.save(tmp_path / "flat.yaml")
    again = load_map(tmp_path / "flat.yaml")
    xs, ys = np.random.default_rng(0).uniform(-1, 8, (2, 2000))
    assert (again.is_free(xs, ys) == flat.is_free(xs, ys)).all()


def test_plans_are_immutable_values(flat, room):
    again = pickle.loads(pickle.dumps(flat))
    assert again == flat != room
    with pytest.raises(ValueError, match="read-only"):
        again.walls[0] = 0


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: FloorPlan.from_polygons([(0, 0), (1, 1), (1, 0), (0, 1)]), "Self-intersection"),
        (lambda: FloorPlan.from_polygons([(0, 0), (1, 0), (0, 1)], [[(0, 0), (1, 1)]]), "obstacle 0"),
        (lambda: FloorPlan.from_polygons([(0, 0), (9000, 0), (0, 9000)]), "metres"),
        (lambda: FloorPlan.from_array(np.zeros((4, 4)), 0.1), "no floor"),
        (lambda: FloorPlan.from_array(np.ones((4, 4)), -1), "resolution"),
        (lambda: FloorPlan.from_array(np.ones(4), 1), "2D"),
    ],
)
def test_bad_plans(make, cause):
    with pytest.raises(MapError, match=cause):
        make()
