"""The rewards of an action that is held for several steps."""

from collections.abc import Iterable, Mapping
from typing import Any

Step = tuple[Any, Any, bool, bool, dict[str, Any]]  # as Gymnasium's `step` gives it


def summed(terms: Mapping[str, float], more: Mapping[str, float]) -> dict[str, float]:
    return {term: terms.get(term, 0.0) + reward for term, reward in more.items()}


def as_one_step(steps: Iterable[Step]) -> Step:
    """The last of some steps, with the rewards of all. It takes none after the one that ends the episode."""
    total, terms = 0.0, dict[str, float]()
    for obs, reward, terminated, truncated, info in steps:  # noqa: B007
        total, terms = total + float(reward), summed(terms, info["rewards"])
        if terminated or truncated:
            break
    return obs, total, terminated, truncated, {**info, "rewards": terms}
