"""One file for each task: its scenes, reward terms and end conditions. `user` is for users' own."""

from typing import TypeAlias

from ...configs.errors import ConfigError, unknown
from ...configs.user_code import is_import_path
from .base import BaseTask
from .cover import Cover
from .escape import Escape
from .explore import Explore
from .goal import Goal
from .hospital import Hospital
from .user.task import USER_ENV_ID, Task, UserTaskKind

__all__ = ["FEATURES_IDS", "TASKS", "USER_ENV_ID", "BaseTask", "Task", "TaskKind", "UserTaskKind", "task_named"]

TASKS: dict[str, type[BaseTask]] = {task.name: task for task in (Explore, Cover, Goal, Hospital, Escape)}
FEATURES_IDS = {task.env_id.replace("-v", "Features-v"): task.name for task in (Explore, Cover, Goal, Hospital)}

# Either has `name`, `env_id`, `takes`, `options` and `measures_coverage`, and makes a `BaseTask` when it is called.
TaskKind: TypeAlias = type[BaseTask] | UserTaskKind


def task_named(task: object) -> TaskKind:
    """From a built-in task's name; or from a user's `Task`, given as a class, an object or an import path."""
    if task is None:
        raise ConfigError(f"{USER_ENV_ID} needs task=: your subclass of roamgym.Task, or its path package.module:Class")
    if not isinstance(task, str) or is_import_path(task):
        return UserTaskKind(task)
    if task not in TASKS:
        raise ConfigError(unknown("task", task, TASKS) + "; a task of your own is written package.module:Class")
    return TASKS[task]
