"""One normal distribution with its own mean and variance, and its place in a `MixturePrior`."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaincinv

from ..._core.types import Floats
from ..._samples.sample import Batch, Sample
from ...likelihoods import Likelihood, Normal, Student
from .._base import Prior
from .._discrete import DiscretePrior
from .._family import Family
from .prior import MixturePrior

#: A normal is a mixture of uniforms whose half-widths are chi on 3 degrees of freedom. These
#: levels of it are closer together in the tail, and match the distribution function to 0.005.
_EDGES = 1 - np.linspace(1, 0, 13) ** 2
#: The search for the variance starts from the best of this many values.
_SCAN = 40
#: No row counts as more precise than this, whose square leaves six digits in the normal equations.
_LEAST_SD = 1e-5


def noise_variance(batch: Batch) -> Floats:
    """Of Student noise, one over its Fisher information, which is finite for any df."""
    if isinstance(batch.likelihood, Student):
        return batch.sd**2 * (1 + 2 / (batch.likelihood.df + 1))
    return batch.sd**2


def as_components(normals: Floats, likelihood: Likelihood) -> tuple[Floats, Floats]:
    """Return a `MixturePrior`'s two tables. Student noise needs uniforms for each normal."""
    if not isinstance(likelihood, Student):
        return normals, normals[:0]
    shares, halves = np.diff(_EDGES), np.sqrt(gammaincinv(1.5, (_EDGES[1:] + _EDGES[:-1]) / 2))
    halves /= np.sqrt(shares @ halves**2 / 3)
    weights, means, sds = normals.T[:, :, None]
    reach = np.maximum(sds * halves, 1e-12 * np.abs(means))  # which rounding must not lose
    return normals[:0], np.array([weights * shares, means - reach, means + reach]).reshape(3, -1).T


class NormalFit(NamedTuple):
    mean: float
    variance: float
    #: The variance of the first as an estimate, and the standard error of the second.
    of_mean: float
    error: float


class Regression(NamedTuple):
    """Twice the restricted log-likelihood at a variance, its derivative, and the fit there."""

    height: float
    slope: float
    coefficients: Floats
    covariance: Floats
    variance: float
    error: float


def _restricted(sample: Sample, design: Floats, variance: float, origin: Floats) -> Regression:
    """``origin`` has coefficients that are about right, so that the sums lose no digits."""

    def sums(batch: Batch) -> Floats:
        precisions = 1 / (noise_variance(batch).clip(_LEAST_SD**2) + variance)
        table = np.empty((1 + len(design), batch.x.size))
        table[:-1], table[-1] = design, batch.x - origin @ design
        once = table * (batch.weights * precisions)
        products = [once @ table.T, (once * precisions) @ table.T]
        return np.append(products, (batch.weights * np.log(precisions)).sum())

    totals = sample.total(sums)
    once, twice = totals[:-1].reshape(2, 1 + len(design), -1)
    covariance: Any = np.linalg.inv(once[:-1, :-1])
    step = covariance @ once[:-1, -1]
    residual = np.append(-step, 1)
    height = totals[-1] + np.linalg.slogdet(covariance)[1] - residual @ once @ residual
    slope = residual @ twice @ residual - once[0, 0] + np.sum(covariance * twice[:-1, :-1])
    return Regression(height, slope, origin + step, covariance, variance, np.sqrt(2 / twice[0, 0]))


def regression(sample: Sample, design: Floats) -> Regression:
    """Maximise the restricted likelihood (Patterson and Thompson 1971), near units of 1.

    The design has a row for each coefficient, the first being ones. If it has more, the sample is
    in memory.
    """
    from scipy.optimize import brentq

    points = sample.binned() if len(design) == 1 else sample
    origin = np.eye(len(design))[0] * np.median(sample.preview.x)
    least = max(sample.least_sd, _LEAST_SD) ** 2 / (100 * np.sqrt(sample.size))
    tried = np.append(0, np.geomspace(least, 4 * np.ptp(sample.x_range) ** 2 + 2 * least, _SCAN))
    if len(design) > 1:
        origin = _restricted(points, design, tried[-1], origin).coefficients
    fits = [_restricted(points, design, variance, origin) for variance in tried]
    best = int(np.argmax([fit.height for fit in fits]))
    origin = fits[best].coefficients

    def slope(variance: float) -> float:
        return _restricted(sample, design, variance, origin).slope

    low, high, variance = max(best - 1, 0), min(best + 1, _SCAN), 0.0
    while low and slope(tried[low]) <= 0:  # binning has moved the peak
        low, high = low - 1, low
    if sample.size > 1 and slope(tried[low]) > 0:
        while slope(tried[high]) > 0:
            high += 1
        variance = brentq(slope, tried[low], tried[high], xtol=1e-12 * least, rtol=1e-10)
    return _restricted(sample, design, variance, origin)


def restricted_fit(sample: Sample) -> NormalFit:
    """As `regression`, with a mean alone."""
    fit = regression(sample, np.ones((1, 1)))
    return NormalFit(fit.coefficients.item(), fit.variance, fit.covariance.item(), fit.error)


def normal_prior(mean: float, sd: float, likelihood: Likelihood) -> Prior:
    if not sd:
        return DiscretePrior([mean], [1], separates_zero=False)
    return MixturePrior(*as_components(np.array([[1, mean, sd]]), likelihood), separates_zero=False)


def log_density(fit: NormalFit, points: Batch) -> Floats:
    """Return each point's marginal."""
    return (
        normal_prior(fit.mean, np.sqrt(fit.variance), points.likelihood).given(points).log_density()
    )


@dataclass
class NormalFamily(Family):
    """Fay and Herriot's (1979) model, by REML. Without any spread it is a single atom."""

    accepts = Normal, Student
    starts_from = MixturePrior, DiscretePrior
    moderates = True

    def estimate(self, sample: Sample, start: Prior | None = None) -> Prior:
        unit = sample.sd_quantile()
        fit = restricted_fit(sample.in_units(unit))
        return normal_prior(unit * fit.mean, unit * np.sqrt(fit.variance), sample.likelihood)
