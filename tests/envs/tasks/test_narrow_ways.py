import numpy as np
import pytest

from roamgym import FloorPlan
from roamgym.envs.geometry import to_world
from roamgym.envs.maps.floor import Floor
from roamgym.envs.maps.wide_parts import WideParts
from roamgym.experiments.episode import make_env, simulation_of

BODY = 0.21  # m across a turtlebot3


@pytest.fixture
def nook(box):
    """A 6 m room whose upper right corner is walled off but for a gap."""
    return lambda gap: FloorPlan.from_polygons(box(0, 0, 6, 6), [box(3.9, 3.9, 6, 4), box(3.9, 4 + gap, 4, 6)])


def ends_in_the_nook(task, plan, options=None):
    env, ends = make_env(task, {"map": plan, "robot": "turtlebot3"}), []
    for seed in range(60):
        env.reset(seed=seed, options=options)
        scene = simulation_of(env).scene
        ends.append([min(end[:2]) > 4 for end in (scene.start, scene.goal or scene.start)])
    return np.array(ends)


@pytest.mark.parametrize("task", ["goal", "explore", "cover"])
def test_no_drawn_episode_needs_a_gap_that_is_barely_wider_than_the_body(nook, task):
    assert not ends_in_the_nook(task, nook(BODY + 0.07)).any()
    assert ends_in_the_nook(task, nook(BODY + 0.08)).any()


@pytest.mark.parametrize("options", [{"start": (1, 1, 0)}, {"goal": (1, 1)}])
def test_the_drawn_end_is_on_the_side_of_the_given_one(nook, options):
    assert not ends_in_the_nook("goal", nook(BODY + 0.07), options).any()


@pytest.mark.parametrize("thickness", [0.02, 0.1, 0.2, 0.3, 1.5])
@pytest.mark.parametrize("yaw", [0, 0.3, 0.785])
def test_parts_are_told_to_two_millimetres_wherever_the_grid_falls(box, thickness, yaw):
    for shift in (0.0, 0.013, 0.031):
        for gap, is_wide in ((0.288, False), (0.292, True)):
            shapes = (box(0, 0, 6, 4), box(2, -1, 2 + thickness, 2 + shift), box(2, 2 + shift + gap, 2 + thickness, 5))
            outline, *walls = (to_world((0, 0, yaw), np.array(corners, float)) for corners in shapes)
            a, b = map(tuple, to_world((0, 0, yaw), np.array([[1.0, 1.0], [5.0, 3.0]])))
            parts = WideParts(Floor(FloorPlan.from_polygons(outline, walls), BODY / 2), 0.145)
            assert parts.are_joined(a, b) == is_wide
