"""What a run takes from the policy that it starts from: `warm_start`, which is `--from`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...agents.learned.network import ANY_POLICIES, DIRECT_POLICIES, HARD_POLICIES, TEAM_POLICIES, shipped_policy
from ...agents.learned.policy_file import FILE_NAME, PolicyFile
from ...agents.registry import model_file
from ...configs.errors import ConfigError
from .folder import SETTINGS, RunFolder

_OF_A_RUN = {"algo", "features", "network", "circular"}
_SHIPPED: dict[str, Mapping[str, tuple[str, ...]]] = {
    "ppo-direct": DIRECT_POLICIES,
    "ppo-any": ANY_POLICIES,
    "ppo-team": TEAM_POLICIES,
    "ppo-hard": HARD_POLICIES,
}


def settings_from(source: str, task: str) -> dict[str, Any]:
    """Those that must be as they were, for its weights to fit."""
    if (Path(source) / SETTINGS).is_file() and not (run := RunFolder(Path(source)).stored_recipe({})).quick_keys:
        return {"quick": False, "actions": None, "memory": None} | run.model_dump(include=_OF_A_RUN)
    if not (metadata := _policy(source, task).metadata).network:
        raise ConfigError(f"cannot start from {source}: its file holds no critic; give the folder of its run")
    return {"algo": "ppo", "quick": True, "features": metadata.features.model_dump(), **metadata.network}


def stored_weights(source: str, task: str) -> dict[str, Any]:
    import onnx
    import torch

    from .export import STATE

    policy = _policy(source, task)
    if not policy.metadata.network:
        raise ConfigError(f"cannot start from {source} with quick, actions, memory or imitate: it learnt without them")
    return {
        tensor.name.removeprefix(STATE): torch.tensor(onnx.numpy_helper.to_array(tensor))
        for tensor in onnx.load_from_string(policy.content).graph.initializer
        if tensor.name.startswith(STATE)
    }


def _policy(source: str, task: str) -> PolicyFile:
    if recipes := _SHIPPED.get(source.lower(), {}).get(task):
        return shipped_policy(recipes[0])
    if not (path := model_file(source)) or path.suffix != Path(FILE_NAME).suffix or not path.is_file():
        raise ConfigError(
            f"cannot start from {source}: it is not the folder of a run, a policy, or one of ours to train on in {task}"
        )
    return PolicyFile.read(path)
