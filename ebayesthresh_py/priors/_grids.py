"""The grids that priors on atoms are fitted on: lattices through zero that follow the data."""

import math
from itertools import pairwise

import numpy as np

from .._core.types import Floats
from .._samples.sample import Batch, Sample

#: Noise sds beyond which two groups of observations do not interact.
APART = 14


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
