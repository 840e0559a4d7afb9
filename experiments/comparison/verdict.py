"""One sentence on who won."""

from typing import Any

from .measures import MEASURES
from .statistics import Estimate, Results
from .suite import ALL

_LEAST_EPISODES = 5  # under which the bootstrap's interval is too narrow to name a winner by


def verdict(results: Results, summary: list[dict[str, Any]], differences: list[dict[str, Any]]) -> str:
    """The first in rank wins if it is clearly ahead of each other agent, in a measure that the ranking goes by."""
    best, *others = (results.suite.agents[agent].label for agent in results.ranking)
    means = {(row["agent"], row["measure"]): row["mean"] for row in summary if row["map"] == ALL}
    if not others:
        return f"{best} succeeded in {means[best, 'success']:.0%} of its episodes."
    gaps = {(row["versus"], row["measure"]): row for row in differences if row["agent"] == best}

    def leads(other: str, must_be_clear: bool) -> list[str]:
        found = {name: Estimate(*(gaps[other, name][key] for key in Estimate._fields)) for name in results.ranked_by}
        ahead = [name for name, gap in found.items() if (gap.mean or 0) * MEASURES[name].sign > 0]
        clear = [name for name in ahead if found[name].is_clear and found[name].episodes >= _LEAST_EPISODES]
        return clear if must_be_clear else ahead

    def figures(other: str, name: str) -> str:
        measure, (what, _, unit) = MEASURES[name], MEASURES[name].title.partition(", ")
        one, two = (
            measure.show(means[agent, name]) + f" {unit}".rstrip().replace(" %", "%") for agent in (best, other)
        )
        return f"{what} {one} against {two}"

    rival = next((other for other in others if not leads(other, True)), None)
    if rival is None:
        return f"{best} won, ahead of {others[0]}: {figures(others[0], leads(others[0], True)[0])}."
    if not (names := leads(rival, False)):
        return f"{best} and {rival} are level."
    return f"{best} ranks first, but its lead over {rival} could be chance: {figures(rival, names[0])}."
