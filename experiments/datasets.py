"""Public maps and recorded pedestrians, found in the user's own copy of their source."""

import csv
import functools
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..configs.errors import ConfigError
from ..configs.text import read_text
from ..envs.geometry import arc_lengths
from ..envs.sim.people.track_file import read_tracks
from .crossings import centre_of

_EXPLORE_BENCH = ("loop", "corridor", "corner", "room", "loop_with_corridor", "room_with_corner")
_FIRST_SCENE = 16  # the number of `loop` in rl-cpp
_RL_CPP = "github.com/arvijj/rl-cpp"
_RL_CPP_RESOLUTION = 0.0375  # m a pixel
_BARN = "github.com/Daffan/the-barn-challenge"
_BARN_START, _BARN_GOAL = (-2.25, 3.0, 1.57), (-2.25, 13.0)
_BARN_CELL, _BARN_FIRST_CELL = 0.15, (-4.575, 5.075)  # m
_STDR = "github.com/stdr-simulator-ros-pkg/stdr_simulator"
_TUE = "github.com/winsmen/emc2019 and github.com/Sarthakushirke/Mobile-Robot-Control"
_HOUSE_EXPO = "github.com/TeaganLi/HouseExpo, with its json.tar.gz unpacked"
# How the names of ten of its homes begin.
_HOMES = "01e53c56 02cdcbf3 0aeb5024 0b9a23c7 0d212af7 0e1b7541 272ac183 2a34224a 2deaa98e 2e33f6cb"
_OPENTRAJ = "github.com/crowdbotp/OpenTraj"
# Each scene's folder under `datasets` there, and its frames a second.
_PEDESTRIANS = {
    "eth": ("ETH/seq_eth", 15),
    "hotel": ("ETH/seq_hotel", 25),
    "zara01": ("UCY/zara01", 25),
    "zara02": ("UCY/zara02", 25),
    "students03": ("UCY/students03", 25),
}
_ROW_PERIOD = 0.4  # s between a person's rows, in all of them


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
    files = {name: f"eval_exploration_{number}.png" for number, name in enumerate(_EXPLORE_BENCH, _FIRST_SCENE)}
    return named_maps(_RL_CPP, files, folder)


def named_maps(source: str, files: dict[str, str], folder: Path) -> list[dict[str, Any]]:
    """`files` has each case's file in the source. A ROS or JSON map with the case's name serves too."""
    cases = []
    for name, file in files.items():
        if (path := find_file(folder, file, f"{name}.yaml", f"{name}.json")) is None:
            raise ConfigError(f"--data {folder} has no {file}; it should hold a clone of {source}")
        resolution = _RL_CPP_RESOLUTION if path.suffix == ".png" else None
        cases.append({"name": name, "map": str(path), "resolution": resolution})
    return cases


def _of_files(source: str, files: dict[str, str]) -> Dataset:
    return Dataset(source, functools.partial(named_maps, source, files))


def barn(folder: Path, worlds: range) -> list[dict[str, Any]]:
    """Those of the worlds that are there: as the challenge's own files, or as ROS maps with a table of lengths."""
    table = find_file(folder, "reference_lengths.csv")
    files = {path.name: path for path in sorted(folder.rglob("*_[0-9]*.*"), reverse=True)}
    rows = csv.DictReader(read_text(table, ConfigError, 1 << 20).splitlines()) if table else ()
    lengths = {row.get("map"): row.get("reference_length") for row in rows}
    cases = []
    for number in worlds:
        case: dict[str, Any] = {"name": f"world {number}", "start": _BARN_START, "goal": _BARN_GOAL}
        if (name := f"world_{number:03}.yaml") in files and name in lengths:
            cases.append(case | {"map": str(files[name]), "reference_length": lengths[name]})
        elif (name := f"world_{number}.world") in files:
            length = _reference_length(
                files.get(f"path_{number}.npy", files[name].parent / f"path_files/path_{number}.npy")
            )
            cases.append(case | {"map": str(files[name]), "reference_length": length})
    if not cases:
        raise ConfigError(f"--data {folder} has no world_{worlds[0]}.world; it should hold a clone of {_BARN}")
    if len(cases) < len(worlds):
        warnings.warn(f"{folder} holds {len(cases)} of the suite's {len(worlds)} worlds; playing those", stacklevel=2)
    return cases


def _reference_length(path: Path) -> float:
    """From the start through the grid cells of the challenge's own path, to the goal."""
    try:
        points = np.load(path, allow_pickle=False).reshape(-1, 2) * _BARN_CELL + _BARN_FIRST_CELL
    except (OSError, ValueError, EOFError, TypeError) as cause:
        raise ConfigError(f"{path}: cannot read the world's reference path: {cause}") from None
    return float(arc_lengths(np.vstack([_BARN_START[:2], points, _BARN_GOAL]))[-1])


def pedestrians(folder: Path) -> list[dict[str, Any]]:
    """Those of the five scenes that are there: as OpenTraj lays them out, or as files under the scenes' names."""
    cases: list[dict[str, Any]] = []
    for name, (place, frame_rate) in _PEDESTRIANS.items():
        scene = Path(place).name
        files = [f"{stem}{suffix}" for stem in (name, scene) for suffix in (".txt", ".csv", ".tsv")]
        if path := find_file(folder, f"{scene}/obsmat.txt", *files, *["obsmat.txt"] * (folder.name == scene)):
            tracks = read_tracks(path, frame_rate)
            gaps = np.delete(np.diff(tracks.times), tracks.starts[1:-1] - 1)
            if not np.isclose(period := np.median(gaps), _ROW_PERIOD):
                warnings.warn(
                    f"{path}: at {frame_rate} frames a second its rows are {period:.3g} s apart, and not "
                    f"{_ROW_PERIOD} s as in {place}/obsmat.txt, so its people may walk at the wrong pace",
                    stacklevel=2,
                )
            floor = {"generator": "open-floor", "centre": list(centre_of(tracks))}
            crowd = {"tracks": str(path), "frame_rate": frame_rate}
            cases.append({"name": name, "map": floor, "crowd": crowd, "crossing": True})
    found = [case["name"] for case in cases]
    if not found:
        raise ConfigError(
            f"--data {folder} has no ETH/seq_eth/obsmat.txt, nor eth.txt; it should hold a clone of {_OPENTRAJ}"
        )
    if missing := [name for name in _PEDESTRIANS if name not in found]:
        warnings.warn(f"{folder} lacks the scenes {', '.join(missing)}; playing {', '.join(found)}", stacklevel=2)
    return cases


DATASETS = {
    "pedestrians": Dataset(_OPENTRAJ, pedestrians),
    "explore-bench": Dataset(_RL_CPP, explore_bench),
    "lawns": _of_files(_RL_CPP, {f"lawn_{number}": f"eval_mowing_{number}.png" for number in (9, 10, 11)}),
    "stdr-small": _of_files(_STDR, {name: f"{name}.yaml" for name in ("sparse_obstacles", "simple_rooms")}),
    "stdr-large": _of_files(_STDR, {name: f"{name}.yaml" for name in ("hospital_section", "frieburg")}),
    "homes": _of_files(_HOUSE_EXPO, {start: f"{start}*.json" for start in _HOMES.split()}),
    "tue": _of_files(_TUE, {"hospital_2019": "finalmap.json", "restaurant_2024": "5_final_challenge/maps/*.json"}),
    "barn": Dataset(_BARN, functools.partial(barn, worlds=range(300))),
    "barn-50": Dataset(_BARN, functools.partial(barn, worlds=range(3, 300, 6))),
}
