"""How far a prior is from the data, as the squared error that a better one would save.

By Tweedie's formula, the shrinkage in sds is the slope of the log marginal. If that is right,
``sd * g'(x) + g(x) * shrinkage`` has mean 0 for any smooth g (Stein 1981). The regression of
what is left on a few such g is an error in the posterior mean.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from .._core.runtime.caller import warn_caller
from .._core.types import AssumptionWarning
from .._samples.sample import Sample
from ..likelihoods import Normal
from ._base import PriorLike
from ._diagnostics import some_of

#: The g are bumps at these quantiles of x. With fewer rows, the outer ones rest on too few.
_LEVELS, _LEAST_JUDGED = np.array([0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98]), 200
#: A misfit is plain if it passes a test at the first, and costs the second share of the noise
#: variance. That is about all the error that is left after shrinking a sparse sample.
_SIGNIFICANCE, _PLAIN = 1e-3, 0.1


class Misfit(NamedTuple):
    #: A lower bound, as a share of the noise variance.
    excess: float
    is_significant: bool

    def __str__(self) -> str:
        if not self.is_significant:
            return "no sign that the prior is wrong"
        return f"a better prior would save {self.excess:.2g} of the noise variance in squared error"


def misfit(prior: PriorLike, sample: Sample) -> Misfit | None:
    """Return None if there are too few rows to tell, or the noise is not normal."""
    if sample.size < _LEAST_JUDGED or not isinstance(sample.likelihood, Normal):
        return None
    some = some_of(sample)
    x, shrinkage = some.x, (prior.given(some).mean() - some.x) / some.sd
    places = np.sort(x)[(_LEVELS * x.size).astype(np.intp), None]
    widths = np.maximum(np.median(np.diff(places, axis=0)), some.sd)
    offsets = ((x - places) / widths).clip(-30, 30)
    bumps = np.exp(-0.5 * offsets**2)
    residuals = bumps * (shrinkage - offsets * (some.sd / widths))
    mean, spread = residuals.mean(axis=1), np.cov(residuals) / x.size
    # A little ridge keeps bumps that nearly coincide from being told apart.
    ridge = 1e-3 * np.eye(_LEVELS.size)
    inverse = np.linalg.inv(bumps @ bumps.T / x.size + ridge)
    excess = mean @ inverse @ mean - np.sum(inverse * spread)
    statistic = mean @ np.linalg.solve(spread + ridge / x.size, mean)
    return Misfit(excess, excess > 0 and statistic > chdtri(_LEVELS.size, _SIGNIFICANCE))


def warn_of_misfit(method: str, prior: PriorLike, sample: Sample) -> bool:
    """Return True if it warned."""
    found = misfit(prior, sample)
    if is_plain := found is not None and found.is_significant and found.excess > _PLAIN:
        warn_caller(
            f'the prior of "{method}" does not suit these data: {found}. Use fit_estimates, which '
            "chooses the shape from the data.",
            AssumptionWarning,
        )
    return is_plain
