"""Even grids through zero, for effects under noise. They serve wherever they are small enough."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .._core.runtime.caller import warn_caller
from .._core.types import Floats, GridWarning
from .._samples.sample import Batch, Sample
from ..likelihoods import Normal
from .grids import capped_union

#: Two clusters of observations that are this many normal sds apart do not interact: the density
#: halfway is 2e-11 of the peak.
APART = 14
#: The most points that a cluster's lattice may have, and that precise observations may add.
_MOST_POINTS = 1000


def lattice(low: float, high: float, step: float) -> Floats:
    """Return the multiples of ``step`` that span a range."""
    return step * np.arange(np.floor(low / step), np.ceil(high / step) + 1) + 0.0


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

    while (cells := sample.fold(cells_of, partial(capped_union, most))).size > most:
        step *= 2
    return step * cells + 0.0, step


def refined(sample: Sample, grid: Floats, step_at: Callable[[Floats], Floats]) -> Floats | None:
    """Add a point beside each observation whose noise sd is below the grid's step at its x.

    The points are multiples of the step halved, so that close observations share them. Return None
    if there would be too many.
    """
    if sample.least_sd >= np.max(step_at(grid)):
        return grid

    def points_of(per_sd: float, batch: Batch) -> Floats:
        precise = batch.at(np.broadcast_to(batch.sd < step_at(batch.x), batch.x.shape))
        step = step_at(precise.x)
        fine = step * 2 ** np.floor(np.log2(precise.sd / per_sd / step))
        return np.unique(fine * np.round(precise.x / fine))[: _MOST_POINTS + 1]

    for per_sd in 8, 1:
        points = sample.fold(partial(points_of, per_sd), partial(capped_union, _MOST_POINTS))
        if points.size <= _MOST_POINTS:
            return np.union1d(grid, points) + 0.0
    return None


def warn_about_precise(sample: Sample, step: float) -> None:
    warn_caller(
        f"the prior's grid has a step of {step:.3g}, but some noise sds are as small as "
        f"{sample.least_sd:.3g}. Those estimates are rounded to the grid, and their intervals "
        'are wrong. Use method="auto".',
        GridWarning,
    )


def _step(span: Floats, sd: float) -> Floats:
    """Return the step of R's 300 points, but at most 1/4 of the sd. Below 1/50 it gains nothing."""
    return np.clip(span / 300, sd / 50, sd / 4)


def _over_clusters(sample: Sample, finest: float, margin: float) -> Floats | None:
    """Give each cluster its own step, so that a far outlier does not coarsen the rest."""
    lows, highs = sample.x_range[:1], sample.x_range[1:]
    far = APART * sample.sd_range[1] + 2 * margin
    if highs[0] - lows[0] > min(3 * far, _MOST_POINTS * finest / 4):
        values = sample.outline(finest)[0]
        (gaps,) = (np.diff(values) > far).nonzero()
        lows, highs = values[np.append(0, gaps + 1)], values[np.append(gaps, -1)]
        if np.max(highs - lows) > _MOST_POINTS * max(finest, sample.sd_quantile() / 4) / 4:
            return None
    # A lone value is its own best atom.
    is_wide, spans = highs > lows, highs - lows
    steps = np.where(is_wide, np.maximum(_step(spans, finest), spans / _MOST_POINTS), 0)
    grids = map(lattice, lows[is_wide], highs[is_wide], steps[is_wide])
    grid = np.unique(np.concatenate([lows[~is_wide], *grids]))
    edges = highs[:-1] / 2 + lows[1:] / 2
    return refined(sample, grid, lambda x: steps[edges.searchsorted(x)])


def _over_all(sample: Sample, finest: float) -> Floats | None:
    """Under heavy tails, distant observations bear on each other, so there is one step."""
    low, high = sample.x_range
    step = float(_step(high - low, finest))
    if high - low <= step * _MOST_POINTS / 2:
        grid = lattice(low, high, step)
    else:
        grid, step = occupied_lattice(sample, step, _MOST_POINTS // 2)
    if step > sample.sd_quantile():
        return None
    return refined(sample, grid, lambda _: np.array(step))


def even_grid(sample: Sample, margin: float = 0.0) -> Floats | None:
    """Return None if the data spread too far. An atom may be a ``margin`` away from the data."""
    finest = sample.sd_quantile(0.05)  # the few that are more precise get points of their own
    if isinstance(sample.likelihood, Normal):
        return _over_clusters(sample, finest, margin)
    return _over_all(sample, finest)
