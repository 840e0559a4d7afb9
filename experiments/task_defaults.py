"""What the commands use for a task unless they are told otherwise: its arguments, agents and training settings."""

import os
from typing import Any

from ..agents.features.wrapper import user_task_features
from ..configs.settings import merged
from ..configs.shipped import USER_TASK_DEFAULTS, read_named, shipped_names
from ..configs.text import read_yaml
from ..configs.user_code import is_import_path
from ..envs.tasks import Task, task_named

_BUILT_IN_AGENTS = {
    "explore": "tour",
    "cover": "tour",
    "goal": "navigator",
    "hospital": "courier",
    "escape": "gap-seeker",
}


def is_users_task(choice: object) -> bool:
    """Whether it is a user's task, as a class, an object or an import path; and not a name or a file of settings."""
    return isinstance(choice, type | Task) or (is_import_path(choice) and not os.path.exists(str(choice)))  # noqa: PTH110


def normalised_task(task: Any) -> Any:
    """A built-in task's name may be in any letter case, but an import path may not."""
    if not isinstance(task, str):
        return task
    return task.strip() if is_import_path(task.strip()) else task.strip().lower()


def default_arguments(task: Any) -> Any:
    return task_named(task).takes()


def default_agent(task: Any) -> str:
    return default_agents(task)[0] if is_users_task(task) else _BUILT_IN_AGENTS[task]


def default_agents(users_task: Any) -> list[str]:
    kind: Any = task_named(users_task)
    return read_yaml(USER_TASK_DEFAULTS)["agents"]["with_goal" if kind.goal_radius else "without_goal"]


def default_training(task: str) -> dict[str, Any]:
    kind: Any = task_named(task)
    if not is_users_task(task):
        return read_named(kind.name, "training", "", "task")[0]
    features = user_task_features(bool(kind.goal_radius), kind.observations)
    return merged(read_yaml(USER_TASK_DEFAULTS)["training"], {"features": features})


def hybrid_notice(agent: str, parts: str, task: str) -> str:
    """So that nobody takes a classical planner's work for a network's."""
    notice = f"{agent} is a hybrid: it leans on {parts}."
    has_recipe = f"{task}-quick" in shipped_names("training")
    return notice + f" `roamgym train {task}-quick` learns a policy with no planner." * has_recipe
