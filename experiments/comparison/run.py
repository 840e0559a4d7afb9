"""Running a comparison from start to finish."""

import contextlib
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...configs.errors import ConfigError, MapError
from ...envs.maps.load import load_map
from ...envs.spec.plan import FloorPlan
from ..arguments import listed
from ..output.tables import write_csv
from .analysis import Analysis
from .folder import ResultsFolder
from .growth import check_again, joined, kept_notice
from .jobs import Workload
from .journal import stored_suite
from .paper import write_figures, write_tables
from .report import write_report
from .runner import Runner
from .statistics import Estimate
from .suite import AgentSpec, Suite, load_suite
from .sweep import with_sweep
from .tensorboard_log import write_tensorboard


@dataclass(frozen=True)
class Comparison:
    """A finished comparison. `summary` and `differences` hold the rows of the CSV files of those names."""

    out: Path
    task: str
    summary: list[dict[str, Any]] = field(repr=False)
    differences: list[dict[str, Any]] = field(repr=False)
    errors: list[tuple[str, str]] = field(repr=False)  # the agent and the reason, for each episode that had one
    versions: dict[str, int] = field(default_factory=dict)  # how many episodes each version of roamgym played
    notes: list[str] = field(default_factory=list, repr=False)  # on agents that are hybrids, or several runs

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"versions": {}, "notes": []} | state)  # which older pickles lack

    @property
    def report(self) -> Path:
        return self.out / "report.html"


def compare(
    suite: str | os.PathLike[str] | Mapping[str, Any] | type,
    out: str | os.PathLike[str] = "results",
    *,
    agents: Sequence[Any] | None = None,
    maps: Sequence[Any] | None = None,
    episodes: int | None = None,
    seed: int | None = None,
    arguments: Mapping[str, Any] | None = None,
    episode_timeout: float | None = None,
    data: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    progress: bool = True,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    again: Sequence[Any] = (),
) -> Comparison:
    """Play a suite and write its results, or play only what is new if `out` holds some.

    `suite` is a task (built in, or your own as a class or an import path), a shipped suite, a YAML file or a mapping.
    The arguments up to `episode_timeout` replace the suite's own, but for `arguments`, which are laid over them.
    `sweep` maps a setting to its values. `again` names agents whose episodes in `out` are played anew.
    """
    folder = Path(out).expanduser()
    changes: dict[str, Any] = {"agents": agents, "episodes": episodes, "seed": seed, "arguments": arguments}
    changes |= {"episode_timeout": episode_timeout}
    if maps is not None:
        changes["maps"] = [_as_file(choice, folder) for choice in listed(maps)]
    chosen = with_sweep(load_suite(suite, changes, Path(data) if data else None), sweep or {})
    return run_suite(chosen, folder, Runner(jobs, cluster, progress), again)


def run_suite(suite: Suite, out: Path, runner: Runner, again: Any = ()) -> Comparison:
    cases = tuple(case.model_copy(update={"map": _as_file(case.map, out)}) for case in suite.cases)
    asked = suite.model_copy(update={"cases": cases})  # a task's default map may be a plan
    suite = joined(stored, asked) if (stored := stored_suite(out)) else asked
    again = [AgentSpec.parse(agent, "again").label for agent in listed(again)]
    check_again(again, suite)
    kept = kept_notice(asked, suite, out)
    try:
        workload = Workload(suite)
    except (ConfigError, MapError) as error:
        error.args = (f"{error}. {kept}",) if kept else error.args
        raise
    with ResultsFolder(out, workload, again) as folder:
        runner.play_the_rest(workload, folder)
        folder.write_episodes()
        analysis = Analysis(workload, folder)
        write_csv(out / "summary.csv", ["agent", "map", "measure", *Estimate._fields, "unreached"], analysis.summary)
        write_csv(out / "differences.csv", ["agent", "versus", "measure", *Estimate._fields], analysis.differences)
        write_tables(out, analysis)
        write_tensorboard(out / "tensorboard", analysis)
        write_report(out / "report.html", analysis)
        write_figures(out / "figures", analysis)
    errors = [(suite.agents[key[0]].label, error) for key, _, error in analysis.results.failures if error]
    notes = workload.notes + [kept] * bool(kept)
    return Comparison(out, suite.task_name, analysis.summary, analysis.differences, errors, analysis.versions, notes)


def _as_file(choice: Any, out: Path) -> Any:
    """A plan is saved with the results and played from there, so that the suite can be run again."""
    if not isinstance(choice, FloorPlan):
        return choice
    path = out / "maps" / f"plan-{choice._digest.hex()[:8]}.json"
    if choice._image is None:  # JSON keeps exact walls and cabinets, but only one connected floor
        with contextlib.suppress(MapError):
            choice.save(path)
            if math.isclose(load_map(path).free_area, choice.free_area, abs_tol=1e-3):
                return path
        path.unlink(missing_ok=True)
    choice._save_ros(path.with_suffix(".yaml"), keep_yaw=True)
    return path.with_suffix(".yaml")
