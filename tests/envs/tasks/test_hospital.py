import math

import numpy as np
import pytest
import shapely

from roamgym import ConfigError

QUIET = {"people": 0, "clutter": 0, "noise": 0}


@pytest.fixture
def standing(started, room):
    """Cabinets done after so many steps at a pose, before a front at (5, 8) that faces down."""

    def visits(start, steps=10, action=(0, 0, 0), order=(0, 1)):
        cabinets = [(5, 8, -math.pi / 2), (2, 2, 0)]
        env, *_ = started("Hospital", map=room, cabinets=cabinets, options={"start": start, "order": order}, **QUIET)
        obs, *_, info = [env.step(action) for _ in range(steps)][-1]
        assert info["rewards"]["visit"] == 5 * obs["visited"][0]
        return info["visited"]

    return visits


def test_a_visit_is_a_second_of_standing_still_before_the_right_front(standing):
    up = math.pi / 2
    assert [standing(pose) for pose in [(5, 7.7, up), (5.19, 7.61, up + 0.25)]] == [1, 1]
    assert [standing(pose) for pose in [(5.21, 7.7, up), (5, 7.59, up), (5, 7.7, up + 0.27)]] == [0, 0, 0]
    assert standing((5, 7.7, up), steps=9) == standing((5, 7.7, up), action=(0, 0.1, 0)) == 0
    assert standing((5, 7.7, up), order=(1, 0)) == 0


@pytest.mark.parametrize("seed", range(25))
def test_every_listed_cabinet_can_be_reached_through_wide_gaps(started, seed):
    env, obs, info = started("Hospital", seed)
    told, start = info["briefing"], shapely.Point(info["pose"][:2])
    assert 5 <= len(told.plan.cabinets) <= 9
    assert 60 <= told.plan.free_area <= 150
    assert len(set(told.order)) == 3
    assert len(env.plan.walls) - len(told.plan.walls) == 4 * (3 + 1)
    assert shapely.Polygon(told.start_area).contains(start)
    assert not obs["pose"].any()
    assert "goal" not in obs
    floor, extra = (
        shapely.multilinestrings(walls.reshape(-1, 2, 2)) for walls in np.split(env.plan.walls, [len(told.plan.walls)])
    )
    wide = shapely.get_parts(shapely.build_area(floor).buffer(-0.335).difference(extra.buffer(0.335)))
    reached = min(wide, key=start.distance)
    assert all(reached.distance(shapely.Point(told.plan.cabinets[i].docks[0][:2])) < 0.1 for i in told.order)


def test_the_exact_pose_comes_with_the_next_dock(started):
    _, obs, info = started("Hospital", pose="exact")
    told = info["briefing"]
    assert np.hypot(*obs["goal"]) == pytest.approx(
        math.dist(told.plan.cabinets[told.order[0]].docks[0][:2], info["pose"][:2])
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "no cabinets"),
        ({"cabinets": [(0, 2, math.pi)]}, "cabinet 0 cannot be reached"),
        ({"cabinets": [(0, 2, 0)], "options": {"order": [1]}}, "cabinets are 0 to 0"),
        ({"cabinets": [(0, 2, 0)], "closed_doors": 1}, "only 0 can be shut"),
    ],
)
def test_mistakes_are_named(started, room, arguments, cause):
    with pytest.raises(ConfigError, match=cause):
        started("Hospital", map=room, **arguments)


def test_standing_still_loses_the_escape_and_three_metres_win_it(started):
    env, _, info = started("Escape")
    while "outcome" not in info:
        _, _, terminated, _, info = env.step([0, 0, 0])
    assert (info["outcome"], info["time"], terminated) == ("standstill", pytest.approx(30), True)
    mouth = env.plan.exit
    _, info = env.reset(seed=0, options={"start": mouth})
    while "outcome" not in info:
        info = env.step([0.5, 0, 0])[4]
    assert (info["outcome"], info["distance"]) == ("success", pytest.approx(3, abs=0.03))
