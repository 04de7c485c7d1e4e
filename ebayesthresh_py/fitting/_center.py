"""Estimate the value that effects gather around, as the mode of a unimodal prior."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.runtime.blas import one_blas_thread
from .._core.types import Floats
from .._samples.sample import Batch, Sample
from ..priors._mixture.normal import log_density, restricted_fit
from ..priors._mixture.posterior import shares_of
from ..priors._mixture.weights import ZEROS, Dictionary, default_scales

#: The search starts from the best of these quantiles of the data.
_LEVELS = np.array([0.02, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.98])
#: A symmetric prior locates its mode far more precisely, so a skewed one must gain this much
#: log-likelihood: Akaike's penalty for the four or so more components that get weight.
_PRICE_OF_SKEW = 4.0
_ROUGHLY = 1e-7


def _height(points: Batch, dictionary: Dictionary, center: float, zeros: float = ZEROS) -> float:
    """Return the log-likelihood of the best prior with this centre, and its penalty if asked."""
    centred = points.in_units(1, center)
    weights = dictionary.solve(centred, tolerance=_ROUGHLY).masses
    logs = dictionary.matrix(centred).log_block(slice(None), weights > 0)
    marginal = shares_of(weights[weights > 0], logs)[1]
    return float(centred.weights @ marginal + zeros * np.log(weights[0]))


def _best(points: Batch, dictionary: Dictionary, places: Floats) -> tuple[float, float]:
    from scipy.optimize import minimize_scalar

    heights = [_height(points, dictionary, place) for place in places]
    best = int(np.argmax(heights))
    low, high = places[max(best - 1, 0)], places[min(best + 1, places.size - 1)]
    found = minimize_scalar(
        lambda shift: -_height(points, dictionary, places[best] + shift),
        bounds=(low - places[best], high - places[best]),
        options={"xatol": 1e-3 * points.sd_range[0]},
    )
    return max((heights[best], places[best]), (-found.fun, places[best] + found.x))


@one_blas_thread()
def estimate_center(sample: Sample) -> float:
    """Return the mode of the likeliest symmetric prior, unless a skewed one is clearly better.

    If one normal distribution does about as well, its mean is far more precise than either.
    """
    unit, origin = sample.sd_quantile(), sample.median()
    points = sample.in_units(unit, origin).binned()
    order = points.x.argsort()
    ranks = points.weights[order].cumsum().searchsorted(_LEVELS * points.size)
    places = np.unique(points.x[order[ranks]])
    scales = default_scales(points)[::-2][::-1]  # half as many will do
    scales = np.append(scales, 2 * scales[-1])  # and they must reach from any centre
    symmetric, skewed = Dictionary.uniforms(-scales, scales), Dictionary.one_sided(scales)
    (height, center), (skewed_height, mode) = (
        _best(points, d, places) for d in (symmetric, skewed)
    )
    best = _height(points, symmetric, center, 0)
    if skewed_height > height + _PRICE_OF_SKEW:
        center, best = mode, _height(points, skewed, mode, 0) - _PRICE_OF_SKEW
    plain = restricted_fit(points)
    if (
        plain.variance > 3 * plain.error
        and points.weights @ log_density(plain, points) > best - _PRICE_OF_SKEW
    ):
        center = plain.mean
    return origin + unit * float(center)


def likeliest_center(height: Callable[[float], float], low: float, high: float) -> float:
    """Find a peak of a profile likelihood, by Brent's method with the tolerance of R's optimize."""
    from scipy.optimize import minimize_scalar

    options: Any = {"xatol": np.finfo(float).eps ** 0.25}
    return float(minimize_scalar(lambda at: -height(at), bounds=(low, high), options=options).x)
