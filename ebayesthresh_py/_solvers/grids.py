"""The automatic grid: as fine near each observation's own estimate as its standard error needs."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._core.types import Floats
from .._samples.parts import Parts
from ..likelihoods import LINEAR, Scale

#: The most points that a dense matrix should have. Its products take milliseconds a thousand rows.
MOST_POINTS = 4097
#: There are this many points to a standard error, for this many on each side of an estimate. The
#: nearest point then costs an observation at most 0.002 of log-likelihood.
_POINTS_PER_ERROR, _REACH = 8, 2
#: The range is halved at least this often, which is about as fine as R's 300 points. Beyond the
#: second depth, a step is lost in the rounding of the range's ends.
LEAST_DEPTH, _MOST_DEPTH = 8, 50
#: An even grid is preferred up to this size, since `KWsmooth` needs one.
MOST_EVEN = 1025


class Estimates(NamedTuple):
    """Observations' own estimates, and their standard errors on a `Scale`."""

    values: Floats
    errors: Any


class Grid(NamedTuple):
    points: Floats
    #: False if the limit on its size leaves it less than a point to a standard error.
    is_fine: bool = True


def quantiles(values: Floats, most: int) -> Floats:
    """Return the distinct values, or that many of them at even ranks."""
    distinct = np.unique(values)
    return distinct[np.unique(np.linspace(0, distinct.size - 1, most).round().astype(np.intp))]


def capped_union(most: int, first: Floats, second: Floats) -> Floats:
    """Keep one point more than ``most``, which is enough to show that there are too many."""
    return np.union1d(first, second)[: most + 1]


def _extremes(part: Estimates) -> Floats:
    """Return numbers to minimise over the parts."""
    return np.array([part.values.min(), -part.values.max(), np.min(part.errors)])


def automatic_grid(
    estimates: Parts[Estimates], scale: Scale, most: int, least_depth: int = LEAST_DEPTH
) -> Grid:
    """Return points within the range of the estimates, which is where an NPMLE's atoms are.

    They are the ends of the range's halves, quarters and so on, down to the depth that is needed
    in each place, so that close observations share them.
    """
    least, minus_greatest, least_error = estimates.fold(_extremes, lambda a, b: np.minimum(a, b))
    ends = np.array([least, -minus_greatest])
    low, high = scale.forward(ends)
    if low == high:
        return Grid(ends[:1])

    def depths_for(errors: Any) -> Any:
        needed = np.log2(high - low) + np.log2(_POINTS_PER_ERROR / errors)
        return np.maximum(np.ceil(needed), least_depth)

    even = 2 ** int(depths_for(least_error)) + 1
    if scale is LINEAR and even <= min(most, MOST_EVEN):
        return Grid(np.linspace(ends[0], ends[1], even))

    def points_near(coarser: int, reach: int, part: Estimates) -> Floats:
        centres = scale.forward(part.values)
        depths = depths_for(part.errors * np.ones(centres.size)) - coarser
        shallowest, around = max(least_depth - coarser, 0), np.arange(-reach, reach + 1)
        points = [low + np.linspace(0, 1, 2**shallowest + 1) * (high - low)]
        for depth in np.unique(depths[depths > shallowest]):
            # Measured from a far outlier, the other estimates would lose their digits.
            origin, step = low if depth <= _MOST_DEPTH else 0.0, np.ldexp(high - low, -int(depth))
            cells = np.unique(np.round((centres[depths == depth] - origin) / step))[: most + 1]
            points.append(origin + step * np.ravel(cells[:, None] + around))
            if depth > _MOST_DEPTH:  # where the floats are too far apart to hit by rounding
                points.append(centres[np.abs(centres) > step * 2.0**_MOST_DEPTH])
        return np.unique(np.concatenate(points).clip(low, high))[: most + 1]

    def grid_at(coarser: int, reach: int) -> Floats | None:
        points = estimates.fold(partial(points_near, coarser, reach), partial(capped_union, most))
        return np.unique(scale.backward(points).clip(*ends)) if points.size <= most else None

    # The spacing is within a factor of two of what is needed, so the reach in steps is twice.
    for coarser in range(_POINTS_PER_ERROR.bit_length()):
        if (points := grid_at(coarser, (2 * _REACH * _POINTS_PER_ERROR) >> coarser)) is not None:
            return Grid(points)
    values = estimates.fold(
        lambda part: quantiles(part.values, most), lambda *pair: quantiles(np.hstack(pair), most)
    )
    if values.size < most or most < MOST_POINTS:
        return Grid(values, is_fine=values.size < most)
    # Each estimate keeps its nearest point, which is equally far for all in their own errors.
    while (points := grid_at(coarser, 0)) is None:
        coarser += 1
    return Grid(points, is_fine=2**coarser <= _POINTS_PER_ERROR)
