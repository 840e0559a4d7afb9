"""What the episodes in a folder were played with beyond their suite, and whether that is still the same."""

import contextlib
import os
import warnings
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from .script_digest import PYTHON
from .used_files import ABSENT, file_digest

USES = "uses"  # among an episode's measures: the digest of each thing that no earlier episode of its agent has listed
FILE, CODE = "file ", "code "  # how those are named: by a path from the folder, or by an import path


class Provenance:
    def __init__(self, folder: Path) -> None:
        self._folder = folder.resolve()
        self._used: dict[int, set[tuple[str, str]]] = defaultdict(set)  # by agent: names and digests

    def restore(self, agent: int, uses: Mapping[str, str]) -> None:
        self._used[agent].update(uses.items())

    def added(self, agent: int, files: Mapping[str, str], code: Mapping[str, str]) -> dict[str, str]:
        """Of what an episode has used, the part that the journal lacks."""
        uses = {FILE + self._relative(path): digest for path, digest in files.items()}
        uses |= {CODE + name: digest for name, digest in code.items()}
        known = self._used[agent]
        new = {name: digest for name, digest in uses.items() if (name, digest) not in known}
        for name in new.keys() & {name for name, _ in known}:
            if name.startswith(FILE):
                warnings.warn(f"{self._shown(name)} has changed while the comparison ran", stacklevel=1)
        self.restore(agent, new)
        return new

    def changed(self, agent: int, code: Mapping[str, str]) -> list[str]:
        """What differs from when the agent's episodes were played. It warns of what cannot be checked any more."""
        changed, unchecked = set[str](), set[str]()
        for name, then in self._used[agent]:
            if name.startswith(FILE):
                now = file_digest(Path(self._shown(name)))
                is_known = now != ABSENT
            else:
                now, is_known = code.get(name.removeprefix(CODE), ABSENT), then.startswith(f"{PYTHON} ")
            if now != then:
                (changed if is_known else unchecked).add(self._shown(name))
        if unchecked and not changed:
            warnings.warn(
                f"the episodes in {self._folder} used {', '.join(sorted(unchecked))}, which cannot be checked from "
                "here; if that has changed since, choose another --out",
                stacklevel=1,
            )
        return sorted(changed)

    def _relative(self, path: str) -> str:
        """So that a project can be moved together with its results."""
        with contextlib.suppress(ValueError):  # it is on another drive
            return Path(os.path.relpath(path, self._folder)).as_posix()
        return path

    def _shown(self, name: str) -> str:
        return os.path.normpath(self._folder / name.removeprefix(FILE)) if name.startswith(FILE) else name
