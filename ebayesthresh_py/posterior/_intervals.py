"""The ends of equal-tailed intervals, and a check of what they assume."""

import math
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from operator import methodcaller
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._core.runtime.caller import warn_caller
from .._core.types import AssumptionWarning, Floats
from .._samples.sample import Batch, Sample
from ..likelihoods import LOG, Binomial, Poisson, SampleVariance
from ..likelihoods import _fields as fields
from ._base import Posterior, PriorLike

#: Moving an end by this share of the mean's distance lengthens an interval by less than that share.
_NEAR = 0.05
#: A mean is judged from this many rows on, and by a test at 0.1%. It must also be a whole sd of the
#: prior away, where the coverage of rows with no information falls to 83%.
_LEAST_JUDGED, _SURELY = 10, 3.3


def _with_error_of_shift(prior: PriorLike, level: float, batch: Batch, ends: Floats) -> Floats:
    """A row's shift is an estimate. Add, in squares, how far its error could move the mean.

    For a normal prior this is the second term of Prasad and Rao's (1990) mean squared error.
    """
    if prior._trend is None or not prior._trend.covariance.any():
        return ends
    nudged, scale = copy(prior), batch.likelihood.scale
    nudged._trend = replace(prior._trend, nudge=float(ndtri(level)))
    summary = methodcaller("median" if scale is LOG else "mean")  # a variance may have no mean
    middle, moved = (scale.forward(summary(each.given(batch))) for each in (prior, nudged))
    side = math.copysign(1, level - 0.5)
    reach = side * (scale.forward(ends) - middle)
    # A row's own data bound that. With no events, twice their normal limit is about the exact one.
    with np.errstate(all="ignore"):
        most = 2 * abs(ndtri(level)) * batch.likelihood.estimates(batch.x)[1]
    most = np.where(batch.likelihood.is_informative(), most, np.inf)
    further = np.hypot(reach.clip(0), np.minimum(np.abs(moved - middle), most)) - reach.clip(0)
    limits = scale.forward(np.array([scale.low, scale.high]))
    return np.where(
        further > 0, scale.backward((middle + side * (reach + further)).clip(*limits)), ends
    )


def _end(prior: PriorLike, level: float, batch: Batch) -> Floats:
    """Return a quantile, or the end of the parameter's range if that is near and fits the data.

    A smooth prior's quantile is never exactly 0, though a rate with no events may well be. Brown,
    Cai and DasGupta (2001) mend Jeffreys's interval in the same way.
    """
    posterior, scale = prior.given(batch), batch.likelihood.scale
    ends = _with_error_of_shift(prior, level, batch, posterior.quantile(np.array([level])))
    edge = scale.low if level < 0.5 else scale.high
    if edge not in (0, 1):
        return ends
    with np.errstate(all="ignore"):
        is_possible = batch.likelihood.log_density(batch.x, np.array([edge])) > -np.inf
    if not is_possible.any():
        return ends
    is_near = np.abs(ends - edge) < _NEAR * np.abs(posterior.mean() - edge)
    return np.where(is_possible & is_near, edge, ends)


def interval_end(priors: Sequence[PriorLike], level: float, batch: Batch) -> Floats:
    """Return the outermost of the ends under several priors."""
    ends = [_end(prior, level, batch) for prior in priors]
    return np.min(ends, axis=0) if level < 0.5 else np.max(ends, axis=0)


def _departs_by_size(prior: Any, some: Batch) -> bool:
    """True if the fifth of the rows that are shrunk most lie clearly away from the prior's mean."""
    sizes = fields.columns(some.likelihood)[0]
    if sizes.size < 5 * _LEAST_JUDGED:
        return False
    small = some.at(sizes <= np.quantile(sizes, 0.2))
    weights = fields.columns(small.likelihood)[0]
    (own, noise), weights = small.likelihood.estimates(small.x), weights / weights.sum()
    pooled, mean, sd = weights @ own, prior.mean(), prior.std()
    if not np.isfinite(sd):
        return False
    # Rows that all have no event agree with each other, so the noise is a floor to their spread.
    scale = small.likelihood.scale
    distance = np.abs(np.diff(scale.forward(np.array([pooled, mean])))).item()
    is_sure = distance > _SURELY * np.linalg.norm(weights * noise)
    error = np.linalg.norm(weights * (own - pooled))
    return bool(is_sure and abs(pooled - mean) > max(sd, _SURELY * float(error)))


def check_intervals(pairs: Iterable[tuple[PriorLike, Sample]]) -> None:
    """Warn if counts or variances depend on their sizes, which the prior does not."""
    for prior, sample in pairs:
        is_sized = isinstance(sample.likelihood, Poisson | Binomial | SampleVariance)
        if is_sized and prior._trend is None and _departs_by_size(prior, sample.preview):
            size = next(iter(vars(sample.likelihood)))
            warn_caller(
                f"the rows with the least {size} differ from the others, but are shrunk towards "
                f"them, so their intervals cover too little. Pass the log of {size} as covariates.",
                AssumptionWarning,
            )
            return


def count_outside(ends: Floats, estimates: Any) -> int:
    """Count those outside their intervals by half the width, or about two sds."""
    (lower, upper), values = ends, np.asarray(estimates, float)
    with np.errstate(invalid="ignore"):
        return int(np.sum(np.maximum(lower - values, values - upper) > (upper - lower) / 2))


def check_medians(ends: Floats, medians: Any) -> None:
    if count := count_outside(ends, medians):
        warn_caller(
            f"{count:,} of the estimates lie well outside their intervals. Those rows are unlike "
            "the rest, so the fitted prior may pull them too far. Check them, or fit them apart.",
            AssumptionWarning,
        )


def shortest_intervals(posterior: Posterior, level: float) -> Floats:
    """Return the two ends of each, from among 21 ways to share the rest between the tails."""
    lower = np.linspace(0, 1 - level, 21)[:, None]
    ends = np.array(
        [
            [posterior.quantile(at.clip(1e-12, 1 - 1e-12)) for at in side]
            for side in (lower, lower + level)
        ]
    )
    return np.take_along_axis(ends, (ends[1] - ends[0]).argmin(axis=0)[None, None], axis=1)[:, 0]
