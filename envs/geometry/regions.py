"""Connected-component labelling by runs of cells and union-find (He, Chao and Suzuki 2008)."""

import numpy as np

from ..jit import kernel, lean_kernel, unsigned
from . import Array


def label(cells: Array) -> tuple[Array, Array]:
    """The labels of `scipy.ndimage.label`, several times as fast on a floor; and each label's number of cells.

    Label 0, of the cells that are not set, is counted as none.
    """
    rows, columns = cells.shape
    padded = np.zeros(rows * (columns + 1) + 1, bool)  # with a gap before and after each row
    padded[1:].reshape(rows, columns + 1)[:, :columns] = cells
    runs = (padded[1:] != padded[:-1]).nonzero()[0].reshape(-1, 2)
    labels, sizes = np.zeros((rows, columns), np.int32), np.zeros(len(runs) + 1, np.int64)
    count = _label_runs(runs, np.arange(len(runs)), labels, sizes)
    return labels, sizes[: count + 1]


@kernel
def _label_runs(runs: Array, parents: Array, labels: Array, sizes: Array) -> int:
    """A run is where it starts and stops, in rows that are one longer than those of `labels`."""
    width, below, count = labels.shape[1] + 1, 0, 0
    for run in range(len(runs)):
        while runs[below, 1] <= runs[run, 0] - width:
            below += 1
        other = below
        while runs[other, 0] < runs[run, 1] - width:
            one, two = _root(parents, run), _root(parents, other)
            parents[max(one, two)] = min(one, two)
            other += 1
    for run in range(len(runs)):  # a parent comes before its children, and by then holds its label
        count += parents[run] == run
        parents[run] = number = count if parents[run] == run else parents[parents[run]]
        row = runs[run, 0] // width
        for column in range(unsigned(runs[run, 0] - row * width), unsigned(runs[run, 1] - row * width)):
            labels[row, column] = number
        sizes[number] += runs[run, 1] - runs[run, 0]
    return count


@lean_kernel
def _root(parents: Array, run: int) -> int:
    while parents[run] != run:
        parents[run] = parents[parents[run]]
        run = parents[run]
    return run
