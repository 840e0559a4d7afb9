"""Public maps, found in the user's own copy of their source."""

from pathlib import Path

from ..configs.errors import ConfigError
from ..envs.core.plan import FloorPlan
from ..envs.maps.load import load_map

_EXPLORE_BENCH = ("loop", "corridor", "corner", "room", "loop_with_corridor", "room_with_corner")
_FIRST_SCENE = 16  # the number of `loop` in rl-cpp
_RL_CPP_RESOLUTION = 0.0375  # m a pixel


def find_file(folder: Path, *names: str) -> Path | None:
    """The first of the named files that lies anywhere under a folder."""
    if not folder.is_dir():
        raise ConfigError(f"--data {folder}: no such folder")
    return next((path for name in names for path in sorted(folder.rglob(name))), None)


def explore_bench(folder: Path) -> dict[str, FloorPlan]:
    """The six scenes, from a clone of arvijj/rl-cpp or as ROS maps under their names."""
    scenes = {}
    for number, name in enumerate(_EXPLORE_BENCH, _FIRST_SCENE):
        image = f"eval_exploration_{number}.png"
        path = find_file(folder, image, f"{name}.yaml")
        if path is None:
            raise ConfigError(f"--data {folder} has no {image}; it should hold a clone of github.com/arvijj/rl-cpp")
        scenes[name] = load_map(path, _RL_CPP_RESOLUTION)
    return scenes
