"""Huber's least favourable density for a contaminated normal."""

import math

import numpy as np
from scipy.special import ndtr

from .._core import checks
from .._core.checks import FINITE, POSITIVE
from .._core.types import Data, Floats
from .._noise import densities
from ..rbase._uniroot import uniroot


def hubereps(k: float) -> float:
    """Return the share of contamination for which Huber's density bends at ``k``.

    The odds ``eps / (1 - eps)`` are ``2 pdf(k) / k - 2 cdf(-k)``. Between 0.01 and 0.3 the result
    is R's, which is accurate to about 3e-5. Outside, where R fails, it is exact.

    >>> round(hubereps(1.345), 4)
    0.0579
    """
    k = checks.number("k", k, POSITIVE)
    odds = math.sqrt(2 / math.pi) * math.exp(-k * k / 2) / k - 2 * float(ndtr(-k))
    exact = max(odds / (1 + odds), 0.0)
    return uniroot(lambda eps: odds - eps / (1 - eps), 0.01, 0.3) if 0.01 < exact < 0.3 else exact


def huber_constants(k: float, heps: float | None) -> tuple[Floats, Floats]:
    """Check ``k`` and ``heps``, which follows from ``k`` by default."""
    share = hubereps(k) if checks.is_missing(heps) else heps
    share = checks.number("heps", share, checks.Range(0, 1 - 1e-16, "at least 0 and below 1"))
    return np.array([checks.number("k", k, POSITIVE)]), np.array([share])


def dhuber(
    x: Data, mu: Data = 0, sigma: Data = 1, k: float = 1.642, heps: float | None = None
) -> Data:
    """Huber's density: normal within ``k * sigma`` of ``mu``, with exponential tails beyond.

    It is scaled by ``1 - heps``, and the default ``heps``, `hubereps` of ``k``, makes its area 1.

    >>> round(dhuber(3, k=1.5, heps=0.1), 6)
    0.012286
    """
    (values, center, sd), layout = checks.broadcast(
        x=(x, FINITE), mu=(mu, FINITE), sigma=(sigma, POSITIVE)
    )
    return layout.restore(np.exp(densities.huber(values, sd, *huber_constants(k, heps), center)))
