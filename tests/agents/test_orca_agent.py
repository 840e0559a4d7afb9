import pytest

from roamgym import ConfigError, FloorPlan, make_agent
from roamgym.experiments.comparison.jobs import Workload
from roamgym.experiments.comparison.suite import load_suite
from roamgym.experiments.episode import make_env, play


def test_it_says_what_observation_it_needs(room):
    with pytest.raises(ConfigError, match="observe_people=10"):
        play(make_env("goal", {"map": room}), make_agent("orca"), 0)


def test_it_crosses_the_circle_about_as_often_as_published(box):
    """0.43 in 10.86 s. The bounds are 2.5 standard errors of so few episodes."""
    suite = Workload(load_suite("circle-crossing", {"agents": ["orca"]}, None)).suite
    env = make_env("goal", suite.arguments | {"map": FloorPlan.from_polygons(box(-8, -8, 8, 8))})
    rows = [play(env, make_agent("orca"), seed, suite.cases[0].options).measures() for seed in range(100)]
    times = [row["time"] for row in rows if row["success"]]
    assert 30 < len(times) < 56
    assert sum(times) / len(times) == pytest.approx(10.86, abs=0.7)


@pytest.mark.parametrize("robot", ["turtlebot3", "jackal", "pico"])
def test_it_turns_round_and_passes_a_pillar(box, robot):
    plan = FloorPlan.from_polygons(box(0, 0, 8, 5), [[(3.5, 2.7), (4, 2.3), (4.5, 2.7), (4, 3.1)]])
    env = make_env("goal", {"map": plan, "robot": robot, "observe_people": 2})
    episode = play(env, make_agent("orca"), 0, {"start": (1, 2.4, 3), "goal": (7, 2.4)})
    assert (episode.outcome, episode.info["collisions"]) == ("success", 0)


@pytest.mark.parametrize("radius", [0.15, 0.45])
def test_it_passes_someone_who_stands_as_closely_as_their_size_allows(tmp_path, room, radius):
    (path := tmp_path / "standing.txt").write_text("0 1 5 4.1\n100 1 5 4.1\n")
    crowd, agent = {"tracks": path, "frame_rate": 1, "radius": radius}, make_agent("orca", padding=0.03)
    env = make_env("goal", {"map": room, "robot": "turtlebot4", "crowd": crowd, "observe_people": 2})
    episode = play(env, agent, 0, {"start": (3, 4, 0), "goal": (7, 4), "moment": 0})
    gap = min(abs(complex(x - 5, y - 4.1)) for x, y, _ in episode.trail) - radius - episode.briefing.robot.radius
    assert episode.outcome == "success"
    assert 0.03 < gap < 0.15
    assert agent.overlay().tracks.tolist() == [pytest.approx([5, 4.1, 0, 0], abs=1e-4)]


def test_the_radius_that_it_measures_through_noise_serves_as_well_as_the_true_one(tmp_path):
    (path := tmp_path / "standing.txt").write_text("0 1 0.1 0\n100 1 0.1 0\n")
    suite = load_suite("circle-crossing", {}, None)
    crowd = {"tracks": path, "frame_rate": 1, "radius": 0.3}
    env = make_env(
        "goal", {"map": "open-floor", "robot": suite.arguments["robot"], "crowd": crowd, "observe_people": 1}
    )
    gaps = []
    for radius in (None, 0.3):
        trail = play(env, make_agent("orca", person_radius=radius), 0, suite.cases[0].options | {"moment": 0}).trail
        gaps.append(min(abs(complex(x - 0.1, y)) for x, y, _ in trail))
    assert gaps[0] == pytest.approx(gaps[1], abs=0.002)
