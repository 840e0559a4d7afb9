import numpy as np
import pytest

from roamgym import ConfigError, FloorPlan, make_agent
from roamgym.experiments.episode import make_env, play

ROUND_THE_TOP = {"waypoints": [(1.2, 2), (1.2, 5), (6.8, 5), (6.8, 2)], "links": [(0, 1), (1, 2), (2, 3)]}
OPTIONS = {"start": (1.2, 1, 0), "order": [0, 1]}


@pytest.fixture
def ward(box):
    """A block in the middle, and a cabinet to each side of it. The short way is round the bottom."""
    plan = FloorPlan.from_polygons(box(0, 0, 8, 6), [box(2.5, 1.5, 5.5, 4)])
    cabinets = [(0.4, 1.6, 0), (7.6, 1.6, np.pi)]
    return make_env(
        "hospital", {"map": plan, "cabinets": cabinets, "people": 0, "clutter": 0, "closed_doors": 0, "pose": "exact"}
    )


def test_waypoint_fsm_keeps_to_the_users_links_and_shows_their_costs(ward):
    episode = play(ward, agent := make_agent("waypoint-fsm", **ROUND_THE_TOP), 0, OPTIONS)
    assert episode.outcome == "success"
    assert min(y for x, y, _ in episode.trail if 3 < x < 5) > 4
    assert agent.overlay().graph_costs[:3] == pytest.approx([3, 5.6, 3])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"links": [(0, 4)]}, "two of the 4 waypoints"),
        ({"links": [(0, 3)]}, "from waypoint 0 to 3 comes within"),
        ({"links": [(0, 1), (2, 3)]}, "do not lead from cabinet 0 to cabinet 1"),
        ({"waypoints": [(1.2, 2), (4, 3)], "links": []}, r"waypoint 1 at \(4, 3\)"),
        ({"waypoints": [(1.2, 2), (900, 3)], "links": []}, r"waypoint 1 at \(900, 3\)"),
        ({"waypoints": [(1.2, 2)], "links": []}, "no waypoint has a clear way to cabinet 1"),
    ],
)
def test_a_graph_that_cannot_work_is_refused(ward, change, cause):
    with pytest.raises(ConfigError, match=cause):
        play(ward, make_agent("waypoint-fsm", **ROUND_THE_TOP | change), 0, OPTIONS)


def test_prm_vfh_shows_a_roadmap_that_lies_on_the_floor(ward):
    obs, info = ward.reset(seed=0, options=OPTIONS | {"order": [1]})
    (agent := make_agent("prm-vfh")).reset(info["briefing"], 0)
    agent.act(obs)
    edges = agent.overlay().graph
    assert len(edges) > 50
    assert all(info["briefing"].plan.is_free(*middle) for middle in (edges[:, :2] + edges[:, 2:]) / 2)
