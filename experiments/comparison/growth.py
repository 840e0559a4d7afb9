"""Growing a results folder by more agents, cases or seeds. Nothing that it holds is dropped unasked."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from ...configs.errors import ConfigError, unknown
from .identity import changed_keys, described
from .suite import Suite, distinct_names

_GROWING = {"agents", "cases", "episodes", "seed"}


class Places(NamedTuple):
    """For each agent and case of a stored suite, its place in the present one. None drops its episodes."""

    agents: list[int | None]
    cases: list[int | None]


def joined(stored: dict[str, Any], suite: Suite) -> Suite:
    """The suite with all that a stored one has besides. If they differ in more than that, the folder refuses it."""
    if set(changed_keys(stored, suite)) - _GROWING:
        return suite
    old, places = _parsed(stored), places_in(stored, suite)
    agents, cases = list(suite.agents), list(suite.cases)
    if None in places.agents:
        agents = [agent if i is None else suite.agents[i] for agent, i in zip(old.agents, places.agents, strict=True)]
        agents += [agent for i, agent in enumerate(suite.agents) if i not in places.agents]
    if None in places.cases:
        cases = [*old.cases, *(case for i, case in enumerate(suite.cases) if i not in places.cases)]
        if len({case.name for case in cases}) < len(cases):  # one has been changed
            return suite
        for at, i in enumerate(places.cases):
            cases[at] = cases[at] if i is None else suite.cases[i].model_copy(update={"name": cases[at].name})
        names = distinct_names([case.name for case in cases])
        cases = [case.model_copy(update={"name": name}) for case, name in zip(cases, names, strict=True)]
    first, end = min(old.seed, suite.seed), max(old.seed + old.episodes, suite.seed + suite.episodes)
    if end - first > old.episodes + suite.episodes:  # there is a gap between the two
        return suite
    grown = {"agents": tuple(agents), "cases": tuple(cases), "seed": first, "episodes": end - first}
    return suite.model_copy(update=grown)


def places_in(stored: dict[str, Any], suite: Suite) -> Places:
    """Agents are told by their labels. Cases are told by all but their names, which may have gained a number."""
    labels = {agent.label: i for i, agent in enumerate(suite.agents)}
    free: dict[str, list[int | None]] = {}
    for i, case in enumerate(described(suite)["cases"]):
        free.setdefault(_content(case), []).append(i)
    cases = [(free.get(_content(case)) or [None]).pop(0) for case in stored["cases"]]
    return Places([labels.get(agent["label"]) for agent in stored["agents"]], cases)


def stored_part(stored: dict[str, Any], suite: Suite) -> Suite:
    """Of a suite, the part that stands where the stored one stood; or the whole, if it does not hold all of that."""
    places, old = places_in(stored, suite), _parsed(stored)
    first, count = old.seed, old.episodes
    if None in places.agents + places.cases or not suite.seed <= first <= suite.seed + suite.episodes - count:
        return suite
    names = [case.name for case in old.cases]
    agents = tuple(suite.agents[i or 0] for i in places.agents)
    cases = tuple(
        suite.cases[i or 0].model_copy(update={"name": name}) for i, name in zip(places.cases, names, strict=True)
    )
    return suite.model_copy(update={"agents": agents, "cases": cases, "seed": first, "episodes": count})


def kept_notice(asked: Suite, suite: Suite, folder: Path) -> str:
    """What the results hold beyond what was asked for, or else ""."""
    labels = {agent.label for agent in asked.agents}
    kept = [agent.label for agent in suite.agents if agent.label not in labels]
    if more := len(suite.cases) - len(asked.cases):
        kept.append(f"{more} more map{'s' * (more > 1)}")
    if suite.episodes > asked.episodes:
        kept.append(f"the seeds {suite.seed} to {suite.seed + suite.episodes - 1}")
    return f"These results take in what {folder} held already: {', '.join(kept)}." * bool(kept)


def check_again(again: Collection[str], suite: Suite) -> None:
    labels = [agent.label for agent in suite.agents]
    for label in again:
        if label not in labels:
            raise ConfigError("--again: " + unknown("agent", label, labels))


def _content(case: dict[str, Any]) -> str:
    return json.dumps({key: value for key, value in case.items() if key != "name"}, sort_keys=True)


def _parsed(stored: dict[str, Any]) -> Suite:
    return Suite.parse(stored, "the folder's suite")
