"""A run in TensorBoard, under the tags of `compare`: the policy, and each agent beside it as a level line."""

from collections.abc import Mapping
from pathlib import Path

from torch.utils.tensorboard import SummaryWriter

from ..comparison.board import CURVE_TAGS, run_names
from .evaluation import Verdict


class Board:
    def __init__(self, folder: Path, levels: Mapping[str, Verdict], steps: int) -> None:
        """`steps` is where training goes on from. TensorBoard hides what a killed run logged after that."""
        self._folder, self._levels = folder, list(levels.values())
        self._names = run_names(["policy", *levels])
        self._policy = SummaryWriter(folder / self._names[0], purge_step=steps + 1 if steps else None, flush_secs=5)
        self._beside = [SummaryWriter(folder / name, flush_secs=5) for name in self._names[1:]]
        if not steps:
            for writer, verdict in zip(self._beside, self._levels, strict=True):
                _add_means(writer, verdict, 0)
                _add_curves(writer, verdict)

    def add_progress(self, values: Mapping[str, float], steps: int) -> None:
        for tag, value in values.items():
            self._policy.add_scalar(tag, value, steps)

    def add_evaluation(self, verdict: Verdict, steps: int) -> None:
        for writer, its_verdict in zip([self._policy, *self._beside], [verdict, *self._levels], strict=True):
            _add_means(writer, its_verdict, steps)

    def close(self, best: Verdict | None) -> None:
        if best:
            _add_curves(self._policy, best)
        for writer in (self._policy, *self._beside):
            writer.close()


def _add_means(writer: SummaryWriter, verdict: Verdict, steps: int) -> None:
    for name, mean in verdict.means.items():
        writer.add_scalar(f"summary/{name}", mean, steps)


def _add_curves(writer: SummaryWriter, verdict: Verdict) -> None:
    for tag, curve in zip(CURVE_TAGS, verdict.curves, strict=False):
        for step, value in curve:
            writer.add_scalar(tag, value, step)
