"""Huber's least favourable density for a contaminated normal."""

import math
from typing import overload

import numpy as np
from scipy.special import ndtr

from .._core import checks
from .._core.checks import FINITE, POSITIVE
from .._core.types import Data, Floats, Form, Plain
from .._matrix.by_terms import TermMatrix
from ..rbase._uniroot import uniroot
from . import _log_densities as densities
from ._docs import documented


def hubereps(k: float) -> float:
    """Return the share of contamination for which Huber's density bends at ``k``.

    The odds ``eps / (1 - eps)`` are ``2 pdf(k) / k - 2 cdf(-k)``.

    Parameters
    ----------
    k : float
        Where the normal centre gives way to exponential tails. It is positive.

    Returns
    -------
    float
        The share. Between 0.01 and 0.3 it is R's, which is accurate to about 3e-5. Outside, where
        R fails, it is exact.

    Examples
    --------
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


@overload
def dhuber(
    x: float, mu: float = 0, sigma: float = 1, k: float = 1.642, heps: float | None = None
) -> float: ...
@overload
def dhuber(
    x: float,
    mu: Form | Plain = 0,
    sigma: Form | Plain = 1,
    k: float = 1.642,
    heps: float | None = None,
) -> Form: ...
@overload
def dhuber(
    x: Form | Plain, mu: Data = 0, sigma: Data = 1, k: float = 1.642, heps: float | None = None
) -> Form: ...
@documented
def dhuber(
    x: Form | Plain, mu: Data = 0, sigma: Data = 1, k: float = 1.642, heps: float | None = None
) -> float | Form:
    """Return Huber's density: normal within ``k * sigma`` of ``mu``, with exponential tails.

    Parameters
    ----------
    x : float or array_like
        Where to evaluate it.
    mu : float or array_like
        The centre.
    sigma : float or array_like
        The positive scale.
    {huber}

    Returns
    -------
    float, ndarray or Series
        The density, in the form of the first of ``x``, ``mu`` and ``sigma`` that is a vector.

    Examples
    --------
    >>> round(dhuber(3, k=1.5, heps=0.1), 6)
    0.012286
    """
    (values, center, sd), layout = checks.broadcast(
        x=(x, FINITE), mu=(mu, FINITE), sigma=(sigma, POSITIVE)
    )
    data = [(values - center) * np.ones(sd.size), sd, *huber_constants(k, heps)]
    logs = TermMatrix(densities.huber, data, [np.zeros(1)]).log_block(slice(None))[0]
    return layout.restore(np.exp(logs))
