import numpy as np
import pytest
import shapely

from roamgym import ConfigError
from roamgym.envs.maps.source import resolve_map

AREAS = {"rooms": (80, 300), "maze": (80, 300), "obstacles": (50, 150)}


@pytest.mark.parametrize("name", AREAS)
@pytest.mark.parametrize("gap", [0.7, 1.1])
def test_layouts_vary_and_can_be_reached_through_the_gap(name, gap):
    plans = [resolve_map(name).draw(np.random.default_rng(seed), gap) for seed in range(40)]
    areas, loops, slanted = [plan.free_area for plan in plans], 0, 0
    for plan in plans:
        floor = shapely.build_area(shapely.multilinestrings(plan.walls.reshape(-1, 2, 2)))
        assert floor.geom_type == "Polygon"
        assert floor.area == pytest.approx(plan.free_area)
        wide = shapely.get_parts(floor.buffer(0.002 - gap / 2))
        assert (shapely.area(wide) > 0.01).sum() == 1
        along = np.abs(plan.walls[:, 2:] - plan.walls[:, :2])
        loops, slanted = loops + bool(floor.interiors), slanted + (along.min(axis=1) > 0.2).any()
    low, high = AREAS[name]
    assert low <= min(areas) < 1.4 * low
    assert 0.8 * high < max(areas) <= high
    assert min(loops, slanted) > 10


@pytest.mark.parametrize("name", AREAS)
@pytest.mark.parametrize("area", [20, 1000])
def test_a_given_area(name, area):
    plan = resolve_map({"generator": name, "area": area}).draw(np.random.default_rng(1))
    assert plan.free_area == pytest.approx(area, rel=0.05)


@pytest.mark.parametrize(("choice", "nearest"), [("room", "rooms"), ({"generator": "maze", "aera": 90}, "area")])
def test_misspellings(choice, nearest):
    with pytest.raises(ConfigError, match=f"nearest is '{nearest}'"):
        resolve_map(choice)
