"""Public maps, found in the user's own copy of their source."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ..configs.errors import ConfigError

_EXPLORE_BENCH = ("loop", "corridor", "corner", "room", "loop_with_corridor", "room_with_corner")
_FIRST_SCENE = 16  # the number of `loop` in rl-cpp
_RL_CPP = "github.com/arvijj/rl-cpp"
_RL_CPP_RESOLUTION = 0.0375  # m a pixel


class Dataset(NamedTuple):
    source: str
    cases: Callable[[Path], list[dict[str, Any]]]  # as a suite lists them


def find_file(folder: Path, *names: str) -> Path | None:
    """The first of the named files that lies anywhere under a folder."""
    if not folder.is_dir():
        raise ConfigError(f"--data {folder}: no such folder")
    return next((path for name in names for path in sorted(folder.rglob(name))), None)


def explore_bench(folder: Path) -> list[dict[str, Any]]:
    """The six scenes, as the images of rl-cpp or as ROS maps under their names."""
    cases = []
    for number, name in enumerate(_EXPLORE_BENCH, _FIRST_SCENE):
        image = f"eval_exploration_{number}.png"
        path = find_file(folder, image, f"{name}.yaml")
        if path is None:
            raise ConfigError(f"--data {folder} has no {image}; it should hold a clone of {_RL_CPP}")
        cases.append({"name": name, "map": str(path), "resolution": _RL_CPP_RESOLUTION if path.name == image else None})
    return cases


DATASETS = {"explore-bench": Dataset(_RL_CPP, explore_bench)}
