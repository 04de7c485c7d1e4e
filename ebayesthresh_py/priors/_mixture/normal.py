"""One normal distribution with its own mean and variance, and its place in a `MixturePrior`."""

from dataclasses import dataclass
from typing import NamedTuple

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


def _restricted(sample: Sample, variance: float, origin: float) -> tuple[float, float, NormalFit]:
    """Return twice the restricted log-likelihood, its derivative, and the fit."""

    def sums(batch: Batch) -> Floats:
        precisions, x = 1 / (noise_variance(batch) + variance), batch.x - origin
        once = batch.weights * precisions
        moments = [[w.sum(), w @ x, w @ x**2] for w in (once, once * precisions)]
        return np.append(moments, (batch.weights * np.log(precisions)).sum())

    total, first, second, squared, first_squared, second_squared, logs = sample.total(sums)
    mean = first / total
    height = logs - np.log(total) - (second - mean * first)
    slope = second_squared - mean * (2 * first_squared - mean * squared) - total + squared / total
    return height, slope, NormalFit(origin + mean, variance, 1 / total, np.sqrt(2 / squared))


def restricted_fit(sample: Sample) -> NormalFit:
    """Maximise the restricted likelihood (Patterson and Thompson 1971), near units of 1."""
    from scipy.optimize import brentq

    points = sample.binned()
    origin = float(np.median(sample.preview.x))
    least = sample.least_sd**2 / (100 * np.sqrt(sample.size))
    tried = np.append(0, np.geomspace(least, 4 * np.ptp(sample.x_range) ** 2 + 2 * least, _SCAN))
    heights, _, fits = zip(*(_restricted(points, v, origin) for v in tried), strict=True)
    best = int(np.argmax(heights))
    origin = fits[best].mean

    def slope(variance: float) -> float:
        return _restricted(sample, variance, origin)[1]

    low, high, variance = max(best - 1, 0), min(best + 1, _SCAN), 0.0
    while low and slope(tried[low]) <= 0:  # binning has moved the peak
        low, high = low - 1, low
    if sample.size > 1 and slope(tried[low]) > 0:
        while slope(tried[high]) > 0:
            high += 1
        variance = brentq(slope, tried[low], tried[high], xtol=1e-12 * least, rtol=1e-10)
    return _restricted(sample, variance, origin)[2]


def log_density(fit: NormalFit, points: Batch) -> Floats:
    """Return each point's marginal."""
    if not fit.variance:
        return points.likelihood.log_density(points.x, np.array([fit.mean]))
    normal = np.array([[1, fit.mean, np.sqrt(fit.variance)]])
    return MixturePrior(*as_components(normal, points.likelihood)).given(points).log_density()


@dataclass
class NormalFamily(Family):
    """Fay and Herriot's (1979) model, by REML. Without any spread it is a single atom."""

    accepts = Normal, Student
    starts_from = MixturePrior, DiscretePrior
    moderates = True

    def estimate(self, sample: Sample, start: Prior | None = None) -> Prior:
        unit = sample.sd_quantile()
        fit = restricted_fit(sample.in_units(unit))
        if not fit.variance:
            return DiscretePrior([unit * fit.mean], [1], separates_zero=False)
        normal = np.array([[1, unit * fit.mean, unit * np.sqrt(fit.variance)]])
        return MixturePrior(*as_components(normal, sample.likelihood), separates_zero=False)
