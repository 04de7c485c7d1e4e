"""How far a prior is from the data, as the squared error that a better one would save.

By Tweedie's formula, the shrinkage in sds is the slope of the log marginal. If that is right,
``sd * g'(x) + g(x) * shrinkage`` has mean 0 for any smooth g (Stein 1981). The regression of
what is left on a few such g is an error in the posterior mean. With Student's noise the test is as
valid, but its cost in squared error is approximate.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri, stdtrit

from .._core.runtime.caller import warn_caller
from .._core.types import AssumptionWarning, Floats
from .._samples.sample import Batch, Sample
from ..likelihoods import Normal, Student
from ._base import PriorLike, null_value
from ._diagnostics import least_spread, some_of

#: The g are bumps at these quantiles of x. With fewer rows, the outer ones rest on too few.
_LEVELS, _LEAST_JUDGED = np.array([0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98]), 200
#: A misfit is plain if it passes a test at the first, and costs the second share of the noise
#: variance. That is about all the error that is left after shrinking a sparse sample.
_SIGNIFICANCE, _PLAIN = 1e-3, 0.1
#: Data with a spread of s noise sds have an excess of (1 / s - s)², which is plain below this. Of
#: fewer rows than the second, a few ties would decide the spread.
_NARROW, _LEAST_FOR_SPREAD = 0.85, 10
#: The slope of Student's log marginal is a central difference over this many sds.
_STEP = 0.01
_CHECK = "Check that x holds signed estimates, and se their standard errors in the same units."


class Misfit(NamedTuple):
    #: A lower bound, as a share of the noise variance.
    excess: float
    is_significant: bool

    def __str__(self) -> str:
        if not self.is_significant:
            return "no sign that the prior is wrong"
        return f"a better prior would save {self.excess:.2g} of the noise variance in squared error"


class TooNarrow(NamedTuple):
    """Effects can only add to the noise, so no prior fits such data."""

    spread: float

    def __str__(self) -> str:
        return f"the estimates vary only {self.spread:.2g} times as much as their noise alone would"


def _spread(prior: PriorLike, some: Batch) -> float:
    """Return the MAD of the z-scores over that of the noise."""
    noise = some.likelihood
    quartile = stdtrit(noise.df.max(), 0.75) if isinstance(noise, Student) else ndtri(0.75)
    z, middle = np.sort((some.x - null_value(prior, noise)) / some.sd), some.x.size // 2
    return float(np.sort(np.abs(z - z[middle]))[middle] / quartile)


def _shrinkage(prior: PriorLike, some: Batch) -> Floats:
    if isinstance(some.likelihood, Normal):
        return (prior.given(some).mean() - some.x) / some.sd
    above, below = (
        prior.given(some.with_x(some.x + step * some.sd)).log_density() for step in (_STEP, -_STEP)
    )
    return (above - below) / (2 * _STEP)


def misfit(prior: PriorLike, sample: Sample) -> Misfit | TooNarrow | None:
    """Return None if there are too few rows to tell, or the noise is of another kind."""
    if sample.size < _LEAST_FOR_SPREAD or not isinstance(sample.likelihood, Normal | Student):
        return None
    some = some_of(sample)
    if (width := _spread(prior, some)) < min(_NARROW, least_spread(some.size)):
        return TooNarrow(width)
    if sample.size < _LEAST_JUDGED:
        return None
    x, shrinkage = some.x, _shrinkage(prior, some)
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
    if isinstance(found, TooNarrow):
        advice = f"{_CHECK} If so, the errors are too large, which empirical_null=True corrects."
    elif found is None or not found.is_significant or found.excess <= _PLAIN:
        return False
    elif method == "auto":
        advice = _CHECK
    else:
        advice = "Use fit_estimates, which chooses the shape from the data."
    warn_caller(
        f'the prior of "{method}" does not suit these data: {found}. {advice}', AssumptionWarning
    )
    return True
