"""The ends of equal-tailed intervals."""

import numpy as np

from .._core.types import Floats
from .._samples.sample import Batch
from ._base import PriorLike

#: Moving an end by this share of the mean's distance lengthens an interval by less than that share.
_NEAR = 0.05


def interval_end(prior: PriorLike, level: float, batch: Batch) -> Floats:
    """Return a quantile, or the end of the parameter's range if that is near and fits the data.

    A smooth prior's quantile is never exactly 0, though a rate with no events may well be. Brown,
    Cai and DasGupta (2001) mend Jeffreys's interval in the same way.
    """
    posterior, scale = prior.given(batch), batch.likelihood.scale
    ends = posterior.quantile(np.array([level]))
    edge = scale.low if level < 0.5 else scale.high
    if edge not in (0, 1):
        return ends
    with np.errstate(all="ignore"):
        is_possible = batch.likelihood.log_density(batch.x, np.array([edge])) > -np.inf
    if not is_possible.any():
        return ends
    is_near = np.abs(ends - edge) < _NEAR * np.abs(posterior.mean() - edge)
    return np.where(is_possible & is_near, edge, ends)
