import json
import math

import numpy as np
import pytest

from roamgym import MapError, load_map
from roamgym.envs.maps.source import resolve_map

POINTS = [(0, 0), (5, 0), (5, 4), (0, 4), (2, 2), (3, 2), (3, 2.5), (2, 2.5), (4, 0), (4, 4)]
ROOM = [[0, 1], [2, 1], [2, 3], [3, 0]]
CABINET = [[5, 4], [6, 7], [5, 6], [4, 7]]


@pytest.fixture
def read(tmp_path):
    def load(**changes):
        content = {"points": [{"x": x, "y": y} for x, y in POINTS], "walls": ROOM, "cabinets": [CABINET], **changes}
        (tmp_path / "m.json").write_text(json.dumps(content), "utf-16")
        return load_map(tmp_path / "m.json")

    return load


def test_the_first_segment_is_the_front_in_any_order_and_direction(read):
    plan = read()
    assert plan.free_area == pytest.approx(19.5)
    assert plan.cabinets[0].docks == (pytest.approx((2.5, 1.7, math.pi / 2)),)
    assert len(read(cabinets=[], tables=[CABINET]).cabinets[0].docks) == 4


def test_the_floor_holds_the_start_area_or_is_the_largest(read):
    walls = [*ROOM, [8, 9]]
    assert read(walls=walls, cabinets=[]).free_area == pytest.approx(16)
    assert read(walls=walls, cabinets=[], start_area=[[[8, 1], [1, 2], [2, 8]]]).free_area == pytest.approx(4)


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        ({"walls": [*ROOM, [3, 99]]}, r"walls\[4\] names point 99"),
        ({"walls": [*ROOM, [-1, 0]]}, r"walls\[4\] names point -1"),
        ({"walls": ROOM[:3]}, "do not close: one ends at point [03]"),
        ({"cabinets": [CABINET[:3]]}, r"cabinets\[0\] does not close at point [47]"),
        (
            {"walls": [*ROOM, [8, 9]], "cabinets": [CABINET, [[1, 2], [2, 8], [8, 1]]]},
            r"cabinets\[1\] cannot be reached",
        ),
        ({"points": [{"x": "a", "y": 0}]}, r"points\[0\].x"),
        ({"points": None}, "points is missing"),
        ({"roamgym_version": 2}, "roamgym_version"),
    ],
)
def test_a_broken_map_is_refused_with_the_place(read, changes, place):
    with pytest.raises(MapError, match=place):
        read(**changes)


@pytest.mark.parametrize("name", ["hospital", "escape-room", "rooms"])
@pytest.mark.parametrize("seed", range(4))
def test_a_generated_map_survives_saving(tmp_path, name, seed):
    plan = resolve_map(name).draw(np.random.default_rng(seed))
    plan.save(tmp_path / "m.json")
    again = load_map(tmp_path / "m.json")
    assert again.free_area == pytest.approx(plan.free_area, abs=1e-3)
    assert np.ravel([c.docks[0][:2] for c in again.cabinets]) == pytest.approx(
        np.ravel([c.docks[0][:2] for c in plan.cabinets]), abs=1e-4
    )
    assert (len(again.doors), again.exit) == (len(plan.doors), plan.exit)
    assert np.ravel(again.start_area or []) == pytest.approx(np.ravel(plan.start_area or []), abs=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" ", "is empty"),
        ('// mine\n{"walls": []}', "line 1.*no comments"),
        ('{"walls": [\n[0, 1],\n]}', "no comma before a closing bracket"),
        ("```json\n{}", "at '```json'"),
    ],
)
def test_what_is_not_json_is_named(tmp_path, text, cause):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(MapError, match=cause):
        load_map(tmp_path / "a.json")
