"""One file for each task: its set-up, reward terms and end conditions."""

from ...configs.errors import ConfigError, unknown
from .cover import Cover
from .escape import Escape
from .explore import Explore
from .goal import Goal
from .hospital import Hospital
from .task import Task

__all__ = ["TASKS", "Task", "task_named"]

TASKS: dict[str, type[Task]] = {task.name: task for task in (Explore, Cover, Goal, Hospital, Escape)}


def task_named(name: str) -> type[Task]:
    if name not in TASKS:
        raise ConfigError(unknown("task", name, TASKS))
    return TASKS[name]
