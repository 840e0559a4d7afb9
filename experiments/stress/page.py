"""The page of a search: one file that needs no network."""

import shlex
from pathlib import Path

from ..comparison.charts import png_of, result_of, trajectory
from ..comparison.jobs import Workload
from ..comparison.report import write_html
from ..episode import simulation_of
from ..task_defaults import default_agent
from .conditions import Group
from .hunt import Hunt
from .witness import CAUTIOUS


def summary(hunt: Hunt) -> str:
    count, agent = len(hunt.failures), hunt.workload.suite.agents[0].label
    found = f"{count} distinct failure{'s' * (count != 1)}" if count else "no failure"
    words = f"Found {found} of {agent} in {hunt.tried:,} episode{'s' * (hunt.tried != 1)}."
    words += " That is as many as a suite holds, so the search ended there." * hunt.is_full
    return words + f" It lost {hunt.unwitnessed} more, but so did the witness." * bool(hunt.unwitnessed)


def in_common(group: Group) -> list[str]:
    """Sentences."""
    found = [f"{one}: in {one.lost:.0%} of these and {one.won:.0%} of the won scenes." for one in group.conditions]
    found = found or ["Nothing sets these apart from the won scenes, or they are too few to tell."]
    return found + [f"Most are still lost with these at their least: {', '.join(group.needless)}."] * bool(
        group.needless
    )


def write_page(out: Path, hunt: Hunt, groups: list[Group], found: Workload | None, witness: str | None) -> None:
    """`found` has the groups' failures as its cases, in order."""
    suite, scenes = hunt.workload.suite, []
    for case, (scene, record) in enumerate(failure.shrunk for group in groups for failure in group.failures):
        assert found
        picture = png_of(trajectory(simulation_of(found.started_env(case, scene.seed)), record))
        result, command = record.measures.get("error") or result_of(record), found.replay_command((0, case, scene.seed))
        scenes.append((case + 1, picture, result, command))
    shown = iter(scenes)
    write_html(
        out / "report.html",
        Path(__file__).with_name("page.html.j2"),
        suite=suite,
        agent=suite.agents[0].label,
        summary=summary(hunt),
        witness=witness or f"{default_agent(suite.task)}, given the map and at {CAUTIOUS:.0%} of the top speed",
        again=shlex.join(["roamgym", "compare", str(out / "suite.yaml"), "--out", "results"]),
        groups=[(group.kind, in_common(group), [next(shown) for _ in group.failures]) for group in groups],
    )
