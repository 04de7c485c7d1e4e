"""The integral in the non-central t density, whose tails underflow in scipy's version.

It is that of ``t**(power - 1) * exp(-(t - z)**2 / 2)`` over t > 0. In log t it has one peak, and
the kernel takes Laplace's approximation there. The log of the factor that corrects it is small,
and smooth in ``z / sqrt(z**2 + 4 * power)`` and ``1 / power``, so it is a Chebyshev series in both.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from .._core.types import Floats

#: With this many terms in each variable, the error is below 1e-10 for df >= 1, and 1e-8 for any.
_IN_PLACE, _IN_POWER = 48, 24
_NEGLIGIBLE = 1e-13


def _correction(place: Floats, power: Floats) -> Floats:
    """By the trapezoid rule after a sinh map about the peak, which converges geometrically."""
    peak_squared = power * (1 + place) / (1 - place)
    width, step = (power + peak_squared) ** -0.5, 0.04
    total = np.zeros(width.shape)
    for node in np.arange(-4, 2, step):
        shift = width * (4 * math.sinh(node))
        growth = np.expm1(shift)
        total += math.cosh(node) * np.exp(power * (shift - growth) - 0.5 * peak_squared * growth**2)
    return np.log(total * 4 * step)


@cache
def _coefficients() -> Floats:
    places, inverses = chebyshev.chebpts1(_IN_PLACE), chebyshev.chebpts1(_IN_POWER)
    values = _correction(places, 2 / (1 + inverses[:, None]))
    by_power = chebyshev.chebfit(inverses, values, _IN_POWER - 1)
    return chebyshev.chebfit(places, by_power.T, _IN_PLACE - 1).astype(float)


def correction_series(power: Floats) -> Floats:
    """Return a column of coefficients for each power. Their number is even."""
    series = _coefficients() @ chebyshev.chebvander(2 / power - 1, _IN_POWER - 1).T
    (needed,) = (np.abs(series[:, power.argmin()]) > _NEGLIGIBLE).nonzero()
    return series[: needed[-1] // 2 * 2 + 2]
