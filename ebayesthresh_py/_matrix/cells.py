"""Replace observations by fewer: by points with their mean and covariance, or by a draw."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from .._core.types import Floats, Indices

#: Values share a class if they agree in sign, in exponent and in this many more bits. The first
#: column needs few, because the label says much of it.
_BITS_OF_FIRST, _BITS = 0, 3
_MANTISSA = 52
#: Keys within this range are renumbered by counting, and others by sorting.
_MOST_COUNTED = 1 << 22
#: A drawn row stands for its stratum's weight to this power. At 0 the sample is proportional, and
#: misses outliers; at 1 every stratum gets as many rows, and the bulk gets too few.
_OVERSAMPLING = 0.75


def renumbered(keys: np.ndarray) -> Indices:
    """Return the rank of each key among the distinct keys, which are whole numbers."""
    least = keys.min()
    if not keys.max() - least <= _MOST_COUNTED:
        return np.unique(keys, return_inverse=True)[1]
    keys = (keys - least).astype(np.intp, copy=False)
    return (np.cumsum(np.bincount(keys) > 0) - 1)[keys]


def cells_of(labels: Indices, columns: Sequence[Floats]) -> Indices:
    """Number the groups of observations that have one label, and similar values in each column."""
    for place, column in enumerate(columns):
        dropped = _MANTISSA - (_BITS if place else _BITS_OF_FIRST)
        bits = np.ascontiguousarray(column).view(np.uint64) >> np.uint64(dropped)
        classes = renumbered(bits.astype(np.intp))
        labels = renumbered(labels * (classes.max() + 1) + classes)
    return labels


def sliced(cells: Indices, column: Floats, pieces: int) -> Indices:
    """Cut each cell into equal pieces along a column."""
    low, high = np.full(cells.max() + 1, np.inf), np.full(cells.max() + 1, -np.inf)
    np.minimum.at(low, cells, column)
    np.maximum.at(high, cells, column)
    along = (column - low[cells]) / np.where(high > low, high - low, 1)[cells]
    return renumbered(cells * pieces + np.minimum(along * pieces, pieces - 1).astype(np.intp))


def matching_points(
    cells: Indices, weights: Floats, columns: Sequence[Floats]
) -> tuple[list[Floats], Floats]:
    """Return the corners of a parallelepiped for each cell, and their weights.

    A sum of smooth terms then changes only through third and higher moments. A cell with no more
    observations than corners keeps them.
    """
    signs = np.array(list(product((-1.0, 1.0), repeat=len(columns))))
    is_merged = np.bincount(cells) > len(signs)
    totals = np.bincount(cells, weights)
    shares = weights / totals[cells]
    means = np.array([np.bincount(cells, shares * column) for column in columns])
    # In units of each cell's size, so that squares neither overflow nor underflow.
    units = np.where(means == 0, 1, means)
    offsets = [
        c / unit[cells] - (mean / unit)[cells]
        for c, mean, unit in zip(columns, means, units, strict=True)
    ]
    covariances = np.zeros((totals.size, len(columns), len(columns)))
    for i, offset in enumerate(offsets):
        for j in range(i + 1):
            covariances[:, i, j] = np.bincount(cells, shares * offset * offsets[j])
    variances, axes = np.linalg.eigh(covariances[is_merged])
    steps = (axes * np.sqrt(variances.clip(0))[:, None]) @ signs.T
    corners = means.T[is_merged, :, None] + units.T[is_merged, :, None] * steps
    kept = ~is_merged[cells]
    points = [np.append(corners[:, i], column[kept]) for i, column in enumerate(columns)]
    return points, np.append(np.repeat(totals[is_merged] / len(signs), len(signs)), weights[kept])


def normal_points(x: Floats, sd: Floats, weights: Floats, fineness: int) -> list[Floats]:
    """Return fewer normal observations, their sds and their weights, with much the same likelihood.

    ``fineness`` is the number of cells in x to an sd. The density bends about three times as fast
    in the log of the sd, at three sds out, so that has three times as many to a unit.
    """
    classes = np.round(3 * fineness * np.log(sd / sd.min()))
    places = np.floor(x / (sd.min() * np.exp(classes / (3 * fineness))) * fineness)
    cells = renumbered(renumbered(places) * (classes.max() + 1) + classes)
    if sd.size == 1:
        (points,), counts = matching_points(cells, weights, [x])
        return [points, sd, counts]
    (points, sds), counts = matching_points(cells, weights, [x, sd])
    return [points, sds, counts]


def stratified_draw(strata: Indices, weights: Floats, size: int) -> tuple[Indices, Floats]:
    """Return a systematic sample of rows, with more from rare strata, and what each stands for."""
    order = np.argsort(strata, kind="stable")
    multiples = np.bincount(strata, weights)[strata[order]] ** _OVERSAMPLING
    total = (weights[order] / multiples).cumsum()
    places = total.searchsorted((np.arange(size) + 0.5) * (total[-1] / size))
    return order[places], multiples[places] * (total[-1] / size)
