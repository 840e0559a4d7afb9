"""A run in TensorBoard, under the tags of `compare`: the policy, and each agent beside it as a level line."""

from collections.abc import Mapping
from pathlib import Path

from ..comparison.curves import CURVE_TAGS
from ..output.event_log import EventLog, run_names
from .evaluation import EvaluationResult


class TensorBoardLog:
    def __init__(self, folder: Path, levels: Mapping[str, EvaluationResult], steps: int) -> None:
        """`steps` is where training goes on from. What a killed run logged after that is hidden.

        Curves run along seconds or metres, not training steps. An agent beside the policy keeps its curves,
        and the policy's make way for those of the best policy at the end.
        """
        self._levels = list(levels.values())
        policy, *beside = (folder / name for name in run_names(["policy", *levels]))
        self._policy = EventLog(policy, lambda tag, step: tag in CURVE_TAGS or step > steps)
        self._beside = [
            EventLog(path, lambda tag, step: not steps or (tag not in CURVE_TAGS and step > steps)) for path in beside
        ]
        if not steps:
            for log, result in zip(self._beside, self._levels, strict=True):
                log.add(result.summary_points(0) + result.curve_points())

    def add_progress(self, values: Mapping[str, float], steps: int) -> None:
        self._policy.add((tag, steps, value) for tag, value in values.items())

    def add_evaluation(self, result: EvaluationResult, steps: int) -> None:
        for log, its_result in zip([self._policy, *self._beside], [result, *self._levels], strict=True):
            log.add(its_result.summary_points(steps))

    def close(self, best: EvaluationResult | None) -> None:
        if best:
            self._policy.add(best.curve_points())
        for log in (self._policy, *self._beside):
            log.close()
