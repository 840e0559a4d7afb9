import math

import numpy as np
import pytest

from roamgym import FloorPlan, make_agent
from roamgym.experiments.episode import make_env, play

LIDAR = {"beams": 720, "fov": math.tau, "range_max": 10}
DISC = {"radius": 0.25, "max_speed": 1.0, "max_turn_rate": 2.0, "lidar": LIDAR}


def test_alone_it_takes_up_its_speed_in_the_published_relaxation_time():
    env = make_env("goal", {"map": "open-floor", "robot": DISC | {"holonomic": True}, "max_time": 2, "noise": 0})
    episode = play(env, make_agent("social-force"), 0, {"start": (0, 0, 2), "goal": (9, 0)})
    steps, dt = np.diff(np.array(episode.trail)[:, :2], axis=0), episode.briefing.dt
    assert steps[:, 0] / dt == pytest.approx(1 - np.exp(-np.arange(1, len(steps) + 1) * dt / 0.5), abs=1e-3)
    assert steps[:, 1] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("robot", ["turtlebot3", "turtlebot4", "pico"])
def test_it_turns_round_and_passes_a_pillar(box, robot):
    plan = FloorPlan.from_polygons(box(0, 0, 8, 5), [[(3.5, 2.7), (4, 2.3), (4.5, 2.7), (4, 3.1)]])
    env = make_env("goal", {"map": plan, "robot": robot})
    episode = play(env, make_agent("social-force"), 0, {"start": (1, 2.4, 3), "goal": (7, 2.4)})
    assert (episode.outcome, episode.info["collisions"]) == ("success", 0)


@pytest.mark.parametrize("holonomic", [True, False])
@pytest.mark.parametrize("yaw", [0, 2])
def test_it_tracks_someone_on_a_collision_course_and_steps_aside(tmp_path, holonomic, yaw):
    along, aside = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
    (x0, y0), (x1, y1) = 8 * along + 0.2 * aside, -12 * along + 0.2 * aside
    (path := tmp_path / "oncoming.txt").write_text(f"0 1 {x0} {y0}\n20 1 {x1} {y1}\n")
    crowd, agent, tracks = {"tracks": path, "frame_rate": 1}, make_agent("social-force"), []
    env = make_env("goal", {"map": "open-floor", "robot": DISC | {"holonomic": holonomic}, "crowd": crowd})
    options = {"start": (0, 0, yaw), "goal": tuple(8 * along), "moment": 0}
    episode = play(env, agent, 0, options, lambda _: tracks.append(agent.overlay().tracks))
    assert (episode.outcome, episode.info["collisions"]) == ("success", 0)
    assert (np.array(episode.trail)[:, :2] @ aside).min() < -0.25
    after_two_seconds = tracks[round(2 / episode.briefing.dt) + 1]
    assert after_two_seconds.tolist() == [pytest.approx([*(6 * along + 0.2 * aside), *-along], abs=0.1)]
