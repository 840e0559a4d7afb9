"""Playing the episodes that a results folder lacks, on this machine or on a cluster."""

import contextlib
import sys
from dataclasses import dataclass

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from ...configs.errors import ConfigError
from .cluster import play_on_cluster
from .folder import ResultsFolder
from .jobs import Workload
from .pool import play_locally, usable_cores
from .versions import this_version


@dataclass(frozen=True)
class Runner:
    jobs: int | None = None
    cluster: str | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        if self.jobs is not None and (self.cluster or not isinstance(self.jobs, int) or self.jobs < 1):
            raise ConfigError(f"jobs is {self.jobs!r}, but should be 1 or more, and left out on a cluster")

    def play_the_rest(self, workload: Workload, folder: ResultsFolder) -> None:
        size, done = workload.suite.size, len(folder.entries)
        if done == size:
            return
        if self.progress and (others := [name for name in folder.versions if name != this_version()]):
            print(
                f"{folder.path} holds episodes of roamgym {' and '.join(others)}, and goes on under {this_version()}, "
                "whose agents may differ.",
                file=sys.stderr,
            )
        left = (key for key in workload.episodes() if key not in folder.entries)
        if self.cluster:
            records = play_on_cluster(workload.remote_jobs(left), self.cluster)
        else:
            records = play_locally(map(workload.job, left), min(self.jobs or usable_cores(), size - done))
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        bar = Progress(*columns, console=Console(stderr=True), disable=not self.progress, refresh_per_second=2)
        with contextlib.closing(records), bar:
            episodes = bar.add_task("episodes", total=size, completed=done)
            for record in records:
                folder.add(record)
                bar.advance(episodes)
