"""Running a comparison from start to finish."""

import contextlib
import math
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from ...configs.errors import ConfigError, MapError
from ...envs.maps.load import load_map
from ...envs.spec.plan import FloorPlan
from ..arguments import listed
from ..output.tables import write_csv
from .analysis import Analysis
from .cluster import play_on_cluster
from .folder import ResultsFolder
from .jobs import Workload
from .measures import columns_of
from .pool import play_locally, usable_cores
from .report import write_report
from .statistics import Estimate
from .suite import Suite, load_suite
from .tensorboard_log import write_tensorboard
from .versions import this_version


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
) -> Comparison:
    """Play a suite and write its results, or go on with it if `out` holds part of them.

    `suite` is a task (built in, or your own as a class or an import path), a shipped suite, a YAML file or a mapping.
    The arguments up to `episode_timeout` replace the suite's own, but for `arguments`, which are laid over them.
    """
    folder = Path(out).expanduser()
    changes: dict[str, Any] = {"agents": agents, "episodes": episodes, "seed": seed, "arguments": arguments}
    changes |= {"episode_timeout": episode_timeout}
    if maps is not None:
        changes["maps"] = [_as_file(choice, folder) for choice in listed(maps)]
    return run_suite(load_suite(suite, changes, Path(data) if data else None), folder, jobs, cluster, progress)


def run_suite(suite: Suite, out: Path, jobs: int | None, cluster: str | None, progress: bool) -> Comparison:
    if jobs is not None and (cluster or not isinstance(jobs, int) or jobs < 1):
        raise ConfigError(f"jobs is {jobs!r}, but should be 1 or more, and left out on a cluster")
    cases = tuple(case.model_copy(update={"map": _as_file(case.map, out)}) for case in suite.cases)
    workload = Workload(suite := suite.model_copy(update={"cases": cases}))  # a task's default map may be a plan
    columns = ["outcome", *columns_of(suite.task_name, workload.has_people), "error"]
    with ResultsFolder(out, workload, columns) as folder:
        _play_the_rest(workload, folder, jobs or usable_cores(), cluster, progress)
        folder.write_episodes()
        analysis = Analysis(workload, folder)
        write_csv(out / "summary.csv", ["agent", "map", "measure", *Estimate._fields, "unreached"], analysis.summary)
        write_csv(out / "differences.csv", ["agent", "versus", "measure", *Estimate._fields], analysis.differences)
        write_tensorboard(out / "tensorboard", analysis)
        write_report(out / "report.html", analysis)
    errors = [(suite.agents[key[0]].label, error) for key, _, error in analysis.results.failures if error]
    return Comparison(
        out, suite.task_name, analysis.summary, analysis.differences, errors, analysis.versions, workload.notes
    )


def _play_the_rest(
    workload: Workload, folder: ResultsFolder, workers: int, cluster: str | None, progress: bool
) -> None:
    size, done = workload.suite.size, len(folder.places)
    if done == size:
        return
    if progress and (others := [name for name in folder.versions if name != this_version()]):
        print(
            f"{folder.path} holds episodes of roamgym {' and '.join(others)}, and goes on under {this_version()}, "
            "whose agents may differ.",
            file=sys.stderr,
        )
    left = (key for key in workload.episodes() if key not in folder.places)
    if cluster:
        records = play_on_cluster(workload.remote_jobs(left), cluster)
    else:
        records = play_locally(map(workload.job, left), min(workers, size - done))
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=Console(stderr=True), disable=not progress, refresh_per_second=2)
    with contextlib.closing(records), bar:
        episodes = bar.add_task("episodes", total=size, completed=done)
        for record in records:
            folder.add(record)
            bar.advance(episodes)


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
