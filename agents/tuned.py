"""The folder of `roamgym tune`, which is an agent: another agent's name, and settings for it."""

import os
from pathlib import Path
from typing import Any

from pydantic import Field

from ..configs.atomic import write_text
from ..configs.settings import Settings, check_version
from ..configs.text import read_yaml, yaml_text
from .catalogue import built_in

FILE_NAME, _FORMAT_VERSION = "tuned.yaml", 1


class Tuned(Settings):
    agent: str = Field(min_length=1)
    settings: dict[str, Any] = Field(default_factory=dict)

    def write(self, folder: Path) -> None:
        write_text(folder / FILE_NAME, yaml_text({"version": _FORMAT_VERSION, **self.model_dump(mode="json")}))


def read_tuned(name: str, folder: Path = Path()) -> Tuned | None:
    """None unless the name is that of such a folder."""
    path = folder / Path(name).expanduser() / FILE_NAME
    if name.lower() in built_in() or not os.path.isfile(path):  # noqa: PTH113 (`is_file` raises on a long name)
        return None
    return Tuned.parse(check_version(read_yaml(path), _FORMAT_VERSION, path), path)
