"""A run's folder: its settings, its checkpoint, its best policy and its evaluations."""

import contextlib
import errno
import importlib.metadata
import io
import math
import platform
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ...agents.learned.policy_file import FILE_NAME
from ...agents.registry import runs_in
from ...configs.atomic import replacing, write_text
from ...configs.errors import ConfigError
from ...configs.locking import only_writer
from ...configs.settings import Settings, check_version
from ...configs.text import read_yaml, yaml_text
from ..output.tables import write_csv
from .recipe import FORMAT_VERSION, Recipe, changed
from .targets.recipe import TargetsRecipe

CHECKPOINT_VERSION = 1
SETTINGS, _CHECKPOINT, _EVALUATIONS, _VERSIONS = "settings.yaml", "checkpoint.pt", "evaluations.csv", "versions.yaml"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS)
_PACKAGES = ("roamgym", "gymnasium", "numpy", "numba", "stable-baselines3", "torch", "onnx")


class RunFolder:
    def __init__(self, path: Path, kind: type[Recipe | TargetsRecipe] = Recipe) -> None:
        self.path, self._kind = path, kind

    @property
    def is_begun(self) -> bool:
        return (self.path / SETTINGS).is_file()

    @property
    def has_checkpoint(self) -> bool:
        return (self.path / _CHECKPOINT).exists()

    def has_used(self, minutes: float | None) -> bool:
        """Whether the run was last given so many minutes, and came to their end."""
        state = self.read_checkpoint() if minutes else None
        return bool(minutes and state and state.get("spent", 0) >= state.get("allowed", math.inf) == 60 * minutes)

    def check_is_free(self) -> None:
        if self.is_begun:
            raise ConfigError(f"{self.path} already holds a run; go on with --resume, or choose another --out")
        if runs_in(self.path):
            raise ConfigError(f"{self.path} holds the runs of --seeds; give that again, or choose another --out")
        for name in (FILE_NAME, _CHECKPOINT, _EVALUATIONS, _VERSIONS, "tensorboard"):
            if (self.path / name).exists():
                raise ConfigError(f"{self.path} already holds {name}, which would be overwritten; choose another --out")

    def stored_recipe(self, changes: Mapping[str, Any]) -> Any:
        """Of the settings of a run that has begun, only the number of steps can change."""
        path = self.path / SETTINGS
        values = check_version(read_yaml(path), FORMAT_VERSION, path)
        old, new = changed(values, {}, path, self._kind), changed(values, changes, path, self._kind)
        if differing := [key for key, value in old if key != "steps" and value != getattr(new, key)]:
            raise ConfigError(
                f"{self.path} holds a different run ({', '.join(differing)} changed); choose another --out"
            )
        return new

    @contextlib.contextmanager
    def writing(self, recipe: Settings) -> Iterator[None]:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            file = (self.path / ".lock").open("ab")
        except OSError as cause:
            raise ConfigError(f"cannot use {self.path} for a run: {cause.strerror}") from None
        with file, only_writer(file, f"another training run is writing to {self.path} right now"), self._on_full_disk():
            is_new = not (self.path / _VERSIONS).exists()
            if is_new or recipe != self.stored_recipe({}):
                self._write_yaml(SETTINGS, {"version": FORMAT_VERSION, **recipe.model_dump(mode="json")})
            if is_new:
                versions = {name: importlib.metadata.version(name) for name in _PACKAGES}
                self._write_yaml(_VERSIONS, {"python": platform.python_version(), **versions})
            yield

    def read_checkpoint(self) -> dict[str, Any] | None:
        import torch

        if not self.has_checkpoint:
            return None
        path = self.path / _CHECKPOINT
        try:
            state = dict(torch.load(path, weights_only=True))  # tensors and plain values: it runs no code
        except Exception:  # a damaged file can raise anything
            raise ConfigError(f"{path} is damaged, or is not a checkpoint of roamgym train") from None
        return check_version(state, CHECKPOINT_VERSION, path)

    def write_checkpoint(self, state: dict[str, Any]) -> None:
        import torch

        content = io.BytesIO()  # torch would turn a full disk into an error that does not say so
        torch.save({"version": CHECKPOINT_VERSION, **state}, content)
        with replacing(self.path / _CHECKPOINT) as scratch:
            scratch.write_bytes(content.getbuffer())

    def write_results(self, policy: bytes, evaluations: list[dict[str, Any]]) -> None:
        with replacing(self.path / FILE_NAME) as scratch:
            scratch.write_bytes(policy)
        columns = list({key: None for row in evaluations for key in row})
        write_csv(self.path / _EVALUATIONS, columns, (dict.fromkeys(columns) | row for row in evaluations))

    @contextlib.contextmanager
    def _on_full_disk(self) -> Iterator[None]:
        try:
            yield
        except OSError as cause:
            if cause.errno not in _NO_ROOM:
                raise
            raise ConfigError(f"cannot write to {self.path}: {cause.strerror}; --resume goes on") from None

    def _write_yaml(self, name: str, values: dict[str, Any]) -> None:
        write_text(self.path / name, yaml_text(values))
