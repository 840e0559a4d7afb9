"""Scenes that are kept and played again, because drawing one costs as much as a thousand steps."""

from collections.abc import Callable
from typing import NamedTuple

from .maps.floor import Floor
from .tasks.scenes.scene import Scene

RENEWAL = 100  # once the pool is full, one reset in so many draws a new scene


class Prepared(NamedTuple):
    """No episode changes any of it."""

    layout: Floor
    origin: str  # the file or the user's generator that the layout came from
    scene: Scene


class ScenePool:
    """The environments of a batch share one."""

    def __init__(self, size: int) -> None:
        self._size = size
        self.clear()

    def __len__(self) -> int:
        return len(self._scenes)

    def clear(self) -> None:
        self._scenes: list[Prepared] = []  # the oldest first
        self._replays = 0  # since the last new scene

    def take(self, pick: int, prepare: Callable[[], Prepared]) -> Prepared:
        """The scene that the large random number `pick` chooses; or a new one, if there is room or one is due."""
        if len(self._scenes) == self._size and self._replays < RENEWAL - 1:
            self._replays += 1
            return self._scenes[pick % self._size]
        self._scenes.append(prepare())
        del self._scenes[: -self._size]
        self._replays = 0
        return self._scenes[-1]

    def __deepcopy__(self, memo: object) -> "ScenePool":
        twin = ScenePool(self._size)
        twin._scenes, twin._replays = list(self._scenes), self._replays
        return twin
