"""All that the outputs show, worked out once from the journal."""

from typing import Any, NamedTuple

import numpy as np

from ..episode import simulation_of
from .charts import trajectory
from .folder import ResultsFolder
from .jobs import SEEDS_SHOWN, Workload
from .statistics import Results, coverage_curves, curve_ends

_SHOWN = 8  # episodes whose trajectories are drawn, at most


class Thumbnail(NamedTuple):
    picture: bytes
    measures: dict[str, Any]


class Analysis:
    def __init__(self, workload: Workload, folder: ResultsFolder) -> None:
        suite, self.workload = workload.suite, workload
        self.versions = folder.versions
        self.results = Results(suite, folder.records(), workload.robot.max_speed, workload.has_people, workload.runs)
        self.summary, self.differences = self.results.summary(), self.results.differences()
        self.curves = []
        if "coverage" in self.results.names:
            self.curves = coverage_curves(suite, folder.records(), curve_ends(self.results))
        # The first seeds of evenly spaced cases, chosen blind to how they went.
        cases = np.unique(np.linspace(0, len(suite.cases) - 1, _SHOWN).round().astype(int)).tolist()
        self.gallery: dict[tuple[int, int], list[Thumbnail]] = {}
        for case in cases:
            for seed in suite.seeds[: min(_SHOWN // len(cases), SEEDS_SHOWN)]:
                records = [folder.read((agent, case, seed)) for agent in range(len(suite.agents))]
                if any(record.time_limit for record in records):
                    env = workload.started_env(case, seed)
                    self.gallery[case, seed] = [
                        Thumbnail(trajectory(simulation_of(env), record), record.measures) for record in records
                    ]
