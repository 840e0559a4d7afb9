"""The ways in that need the `rl` extra. They say so if it is missing, and import torch only when called."""

from pathlib import Path
from typing import Any

from ...agents.features.settings import load_features
from ...agents.targets.policy import METHOD
from ...configs.errors import ConfigError, require_extra, unknown
from ...configs.settings import merged
from ...envs.tasks import TASKS, USER_ENV_ID
from ..task_defaults import is_users_task
from .folder import RunFolder
from .recipe import Recipe, load_recipe, own_values
from .targets.recipe import TargetsRecipe, load_targets_recipe


def require_rl(what: str) -> None:
    require_extra("rl", what, "stable_baselines3", "torch", "onnx")


def make_sb3_env(id: str, num_envs: int = 1, features: Any = None, **arguments: Any) -> Any:
    """The native vector environment as a Stable-Baselines3 `VecEnv`; with `features`, as `WithFeatures` shows it."""
    tasks = {task.env_id: name for name, task in TASKS.items()} | {USER_ENV_ID: None}
    if (env_id := str(id).removeprefix("roamgym:")) not in tasks:
        raise ConfigError(unknown("environment", id, tasks))
    require_rl("make_sb3_env")
    from .sb3_env import Sb3Env

    task = arguments.pop("task", tasks[env_id])
    return Sb3Env(task, num_envs, None if features is None else load_features(features), arguments)


def train(source: str, out: Path, changes: dict[str, Any], resume: bool, minutes: float | None) -> dict[str, Any]:
    """`source` is a task or a training file. With nothing to resume, a run starts."""
    recipe: Recipe | TargetsRecipe
    if (values := own_values(source)).get("method") == METHOD:
        folder, recipe = RunFolder(out, TargetsRecipe), load_targets_recipe(values, changes, source)
    else:
        folder, recipe = RunFolder(out, Recipe), load_recipe(source, changes)
        if source.lower() in TASKS or is_users_task(source):
            values = {"task": recipe.task}  # its defaults may have changed since the run began
    if resume and folder.is_begun:
        values.pop("steps", None)
        recipe = folder.stored_recipe(merged(values, changes))
    else:
        folder.check_is_free()
    require_rl("roamgym train")
    from .run import Training

    return Training(recipe, folder, minutes).run()
