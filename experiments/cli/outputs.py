"""The files that a command is to write. What would fail or lose a file is refused before the work is done."""

import contextlib
import itertools
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ...configs.errors import ConfigError
from ...configs.file_access import watching_files
from ...envs.maps.load import files_of
from ...envs.maps.map_set import MapSet, is_map_set
from ...envs.spec.export import image_for

_YAML = (".yaml", ".yml")
_KINDS = {  # the flag, and the endings that it takes
    "plot": ("--plot", (".png", ".pdf", ".svg", ".jpg", ".jpeg")),
    "video": ("--video", (".gif", ".mp4")),
    "poses": ("--poses", (".tum", ".txt")),
    "own_map": ("--save-map", _YAML),
    "plan": ("--save", (*_YAML, ".json")),
    "robot": ("--save", _YAML),
}


class _OutputIsRead(BaseException):
    """No `Exception`, so that no reader takes it for a fault of its file, and goes on."""


@contextlib.contextmanager
def guarding(maps: Any = None, log: Path | None = None, **files: Path | None) -> Iterator[None]:
    """Check the files that the block writes, given by their kind, and stop it as soon as it reads one of them.

    That covers every input, such as the base of a robot. Only a set of `maps` and a `log` are not read in full.
    """
    named = {kind: path for kind, path in files.items() if path}
    for kind, path in named.items():
        _check_name(path, *_KINDS[kind])
    saved = named.get("own_map") or named.get("plan")
    image = saved.with_suffix(".png") if saved and saved.suffix.lower() in _YAML else None
    targets = [*named.values(), *filter(None, [image])]
    for one, other in itertools.combinations(targets, 2):
        if one.resolve() == other.resolve():
            raise ConfigError(f"two outputs would be written to {other}, as a ROS map has an image; rename one")
    present = [target for target in targets if target.exists()]

    def refuse_to_read(path: Path, is_writing: bool) -> None:
        if not is_writing and (target := _among(path, present)):
            raise _OutputIsRead(f"that would write over {target}, which is an input; choose another name")

    try:
        for file in _map_files(maps, present):
            if target := _among(file, present):
                raise ConfigError(f"that would write {target} over the map itself; choose another name")
        if log:
            for file in (log, (log if log.is_dir() else log.parent) / "metadata.yaml"):  # which describes a ROS 2 bag
                refuse_to_read(file, False)
        if saved and image and image.exists() and image_for(saved) != image:
            raise ConfigError(f"the image of {saved} would replace {image}, which is not ours; choose another name")
        with watching_files(refuse_to_read if present else None):
            yield
    except _OutputIsRead as refusal:
        raise ConfigError(*refusal.args) from None


def _check_name(path: Path, flag: str, suffixes: Sequence[str]) -> None:
    if path.suffix.lower() not in suffixes:
        raise ConfigError(f"{flag} {path}: the name should end in {' or '.join(suffixes)}")
    try:
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if path.is_dir() or not folder.is_dir():
            raise ConfigError(f"{flag} {path}: {'it is a folder' if path.is_dir() else f'{folder} is not a folder'}")
    except OSError as cause:  # the name is too long, or a folder is closed to this user
        raise ConfigError(f"{flag} {path}: {cause.strerror}") from None


def _among(path: Path, targets: Sequence[Path]) -> Path | None:
    """The target that is the same file, by whatever link or letter case."""
    for target in targets:
        with contextlib.suppress(OSError, ValueError):
            if path.samefile(target):
                return target
    return None


def _map_files(choices: Any, targets: Sequence[Path]) -> Iterator[Path]:
    """Each map's files. Of a folder or a pattern, only the maps that have a target's name but for its ending."""
    stems = tuple(f"{target.stem}." for target in targets)
    for choice in choices if isinstance(choices, list) else [choices]:
        if stems and isinstance(choice, str | os.PathLike):
            if is_map_set(path := Path(choice).expanduser()):
                maps = MapSet(path, None)
                alike = [maps.folder / name for name in maps.names if Path(name).name.startswith(stems)]
                yield from itertools.chain.from_iterable(map(files_of, alike))
            else:
                yield from files_of(path)
