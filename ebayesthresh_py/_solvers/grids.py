"""The grids that priors on atoms are fitted on: lattices through zero that follow the data."""

import math
from functools import partial
from itertools import pairwise

import numpy as np

from .._core.runtime.caller import warn_caller
from .._core.types import Floats, GridWarning
from .._samples.sample import Batch, Sample

#: Noise sds beyond which two groups of observations do not interact.
APART = 14
#: The most points that precise observations may add to a grid.
_MOST_ADDED = 1000


def lattice(low: float, high: float, step: float, null_width: float = 0.0) -> Floats:
    """Return the multiples of ``step`` that span a range, without those just beside zero."""
    points = step * np.arange(np.floor(low / step), np.ceil(high / step) + 1)
    beside = (points != 0) & (np.abs(points) < null_width)
    if not beside.any():
        return points + 0.0
    return np.unique(np.concatenate([points[~beside], [-null_width, 0.0, null_width]]))


def inner_lattice(low: float, high: float, step: float) -> Floats:
    """Return the multiples of ``step`` within a range."""
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return step * np.arange(first, last + 1, dtype=float)


def occupied_lattice(sample: Sample, step: float, most: int) -> tuple[Floats, float]:
    """Return zero and the multiples of a step nearest to the data, and that step.

    The step is doubled until there are at most ``most`` of them.
    """

    def cells_of(batch: Batch) -> Floats:
        return np.unique(np.append(np.round(batch.x / step), 0))[: most + 1]

    def merge(first: Floats, second: Floats) -> Floats:
        return np.union1d(first, second)[: most + 1]

    while (cells := sample.fold(cells_of, merge)).size > most:
        step *= 2
    return step * cells + 0.0, step


def runs(ordered: Floats, far: float, widest: float) -> Floats:
    """Split values at gaps above ``far``, and at their largest gap while too wide.

    Return a row for each run, with its least and its greatest value.
    """
    (after_gaps,) = (np.diff(ordered) > far).nonzero()
    pending, found = list(pairwise([0, *(after_gaps + 1), ordered.size])), []
    while pending:
        start, stop = pending.pop()
        inner = ordered[start:stop]
        if inner[-1] - inner[0] <= widest:
            found.append((inner[0], inner[-1]))
            continue
        # Favour the middle, so that evenly spaced data are halved.
        favour = 1 + np.sin(np.linspace(0, np.pi, inner.size - 1)) / 100
        cut = start + 1 + int((np.diff(inner) * favour).argmax())
        pending += [(start, cut), (cut, stop)]
    return np.array(sorted(found))


def refined(sample: Sample, grid: Floats, step: float) -> Floats:
    """Add a point beside each observation whose noise sd is below the grid's step.

    The points are multiples of the step halved, so that close observations share them.
    """
    if sample.sd_range[0] >= step:
        return grid

    def points_of(per_sd: float, batch: Batch) -> Floats:
        precise = batch.at(np.broadcast_to(batch.sd < step, batch.x.shape))
        fine = step * 2 ** np.floor(np.log2(precise.sd / per_sd / step))
        return np.unique(fine * np.round(precise.x / fine))[: _MOST_ADDED + 1]

    def merge(first: Floats, second: Floats) -> Floats:
        return np.union1d(first, second)[: _MOST_ADDED + 1]

    for per_sd in 8, 1:
        if (points := sample.fold(partial(points_of, per_sd), merge)).size <= _MOST_ADDED:
            return np.union1d(grid, points) + 0.0
    warn_about_precise(sample, step)
    return grid


def warn_about_precise(sample: Sample, step: float) -> None:
    warn_caller(
        f"the prior's grid has a step of {step:.3g}, but some noise sds are as small as "
        f"{sample.sd_range[0]:.3g}. Those estimates are rounded to the grid, and their intervals "
        'are wrong. Use method="auto".',
        GridWarning,
    )
