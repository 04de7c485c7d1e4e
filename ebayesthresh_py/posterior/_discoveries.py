"""Select observations by their chance of error, without sorting them all."""

import math
from functools import partial

import numpy as np

from .._core.parts import Parts
from .._core.types import Floats

_MOST_BINS = 1 << 16


def least_excluded(chances: Parts[Floats], size: int, rate: float) -> float:
    """Return the least chance left out of the largest set whose mean chance is at most ``rate``.

    One pass finds its bin, and another sorts that bin. Tied observations stay together.
    """
    bins = min(size, _MOST_BINS)

    def cells(values: Floats) -> np.ndarray:
        return np.minimum((values * bins).astype(np.intp), bins - 1)

    def members(cell: int, values: Floats) -> tuple[Floats, np.ndarray]:
        return np.unique(values[cells(values) == cell], return_counts=True)

    excess = chances.total(lambda values: np.bincount(cells(values), values - rate, bins))
    before = np.append(0, excess.cumsum())
    if before[-1] <= 0:
        return math.inf
    cell = int((before[1:] > 0).argmax())
    values, counts = chances.joined(partial(members, cell))
    order = values.argsort()
    within = before[cell] + (counts * (values - rate))[order].cumsum() <= 0
    return float(values[order[min(int(within.sum()), values.size - 1)]])
