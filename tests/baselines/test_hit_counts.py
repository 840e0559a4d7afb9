import numpy as np
import pytest
from scipy import ndimage

from roamgym import FloorPlan
from roamgym.baselines import Scan, raycast
from roamgym.baselines.mapping import beam_store, hit_counts
from roamgym.envs.geometry import to_world

ANGLES = np.radians(np.arange(360) - 180.0)


def line(start, end, count=60):
    return np.linspace(start, end, count)


def drawn(world, poses, spoil=lambda ranges, pose: ranges, range_max=12.0, sigma=0.01):
    """`world` is a plan, or gives one for the number of a scan."""
    beams, rng = beam_store.BeamStore(), np.random.default_rng(0)
    for i, pose in enumerate(poses):
        ranges = raycast(world(i) if callable(world) else world, pose, ANGLES, range_max)
        beams.add(Scan.from_ranges(spoil(ranges + rng.normal(0, sigma, 360), pose), ANGLES, range_max))
    grid = hit_counts.draw_map(beams, np.asarray(poses, float))
    beams.close()
    return grid


def centres(grid, cells):
    return (np.argwhere(cells)[:, ::-1] + 0.5) * grid.resolution + grid.origin


def count_in(grid, cells, left, bottom, right, top):
    x, y = centres(grid, cells).T
    return np.count_nonzero((left < x) & (x < right) & (bottom < y) & (y < top))


def area(grid):
    return grid.free.sum() * grid.resolution**2


def test_a_turned_rooms_walls_are_closed_and_thin(box):
    frame = (3.01, -7.02, 0.4)
    path = line((1, 1, 0), (7, 4, 6))
    path[:, :2] = to_world(frame, path[:, :2])
    grid = drawn(FloorPlan.from_polygons(to_world(frame, np.array(box(0, 0, 8, 5)))), path)
    assert not (ndimage.binary_dilation(grid.free) & ~grid.free & ~grid.occupied).any()
    assert grid.occupied.sum() * grid.resolution / 26 < 2  # cells thick
    assert area(grid) == pytest.approx(40, abs=1.3)


def test_someone_who_walks_by_leaves_no_trail_but_a_post_stays(box):
    def world(i):
        x = 1 + 0.13 * i
        return FloorPlan.from_polygons(box(0, 0, 10, 8), [box(x, 3, x + 0.3, 3.3), box(5.01, 1.01, 5.04, 1.04)])

    grid = drawn(world, line((8, 2, 0), (2, 2, 0)))
    assert count_in(grid, ~grid.free, 0.2, 2, 9.8, 7.8) == 0
    assert count_in(grid, grid.occupied, 4.9, 0.9, 5.15, 1.15) > 0


def test_someone_who_waits_beside_the_parked_robot_is_not_a_wall(room, box):
    visited = FloorPlan.from_polygons(box(0, 0, 10, 8), [box(3, 3, 3.3, 3.3)])
    grid = drawn(lambda i: visited if i < 200 else room, [*[(2, 2, 0)] * 200, *line((2, 2, 0), (6, 2, 1))])
    assert count_in(grid, grid.occupied, 1, 1, 9, 7) == 0


def test_a_thin_wall_that_is_grazed_from_both_sides_survives(box):
    plan = FloorPlan.from_polygons(box(0, 0, 14, 2), [box(2, 1.02, 12, 1.03)])
    grid = drawn(plan, [*line((0.5, 0.8, 0), (13.5, 0.8, 0)), *line((13.5, 1.25, 3), (0.5, 1.25, 3))])
    assert count_in(grid, grid.occupied, 2, 1, 12, 1.05) == 200


@pytest.mark.parametrize(("reading", "is_cleared"), [(np.inf, True), (np.nan, False)])
def test_glass_lets_no_floor_out_and_no_reading_clears_nothing(room, reading, is_cleared):
    def glass(ranges, pose):
        x, y = pose[0] + ranges * np.cos(ANGLES), pose[1] + ranges * np.sin(ANGLES)
        return np.where((y > 7.9) & (abs(x - 5) < 2), reading, ranges)

    grid = drawn(room, line((4.5, 2, 0), (5.5, 2, 0)), glass)
    assert centres(grid, grid.free)[:, 1].max() < 8.05
    assert count_in(grid, grid.free, 4.8, 7, 5.2, 7.5) == 80 * is_cleared


def test_dropouts_wear_no_wall_away(room):
    rng = np.random.default_rng(1)
    grid = drawn(room, line((2, 2, 0), (8, 6, 2)), lambda ranges, _: np.where(rng.random(360) < 0.6, np.inf, ranges))
    assert count_in(grid, grid.free, 0, 0, 10, 8) == grid.free.sum()
    assert area(grid) == pytest.approx(80, abs=2)


def test_the_middle_of_a_hall_beyond_the_lidars_range_is_floor(room):
    corners = [(1, 1, 0), (9, 1, 0), (9, 7, 0), (1, 7, 0), (1, 1, 0)]
    grid = drawn(room, np.vstack([line(*corners[i : i + 2], 30) for i in range(4)]), range_max=2.0)
    assert area(grid) == pytest.approx(80, abs=2)


def test_scans_that_see_nothing_give_the_robots_track(room):
    grid = drawn(room, [(5, 4, 0)], range_max=1.0)
    assert not grid.occupied.any()
    assert np.abs(centres(grid, grid.free) - (5, 4)).max() < 0.15


def test_beams_kept_on_disk_give_the_same_map(flat, monkeypatch):
    before = drawn(flat, path := line((1, 3.4, 0), (6, 3.4, 1)))
    monkeypatch.setattr(beam_store, "_IN_MEMORY", 5000)
    assert np.array_equal(drawn(flat, path).free, before.free)


def test_a_map_that_is_too_large_gets_coarser_cells(room, monkeypatch):
    monkeypatch.setattr(hit_counts, "_MAX_CELLS", 20_000)
    with pytest.warns(UserWarning, match="its cells are 0.1 m"):
        assert area(drawn(room, line((2, 2, 0), (8, 6, 2)))) == pytest.approx(80, abs=4)


def test_stray_returns_from_behind_a_wall_leave_nothing_there(room):
    def reflected(ranges, pose):
        return ranges + 2 * ((pose[0] < 3) & (np.abs(ANGLES) < 0.3))

    grid = drawn(room, line((2, 4, 0), (8, 4, 0)), reflected)
    assert centres(grid, grid.free | grid.occupied)[:, 0].max() < 10.1
