"""Thresholds to pass to `threshld`."""

import math

import numpy as np
from scipy.special import ndtri

from .._core import checks
from .._core.numerics.scale import standardise
from .._core.types import Data
from ._docs import documented


@documented
def universal_threshold(x: Data, sdev: float | None = 1) -> float:
    """Return ``sdev * sqrt(2 log n)``, which pure noise rarely exceeds.

    Parameters
    ----------
    {data}

    Returns
    -------
    float
        The threshold for n observations, in the units of ``x``.

    Examples
    --------
    >>> round(universal_threshold(np.zeros(1000)), 3)
    3.717
    """
    z, sd, _ = standardise(x, sdev)
    return sd * math.sqrt(2 * math.log(z.size))


@documented
def sure_threshold(x: Data, sdev: float | None = 1, hybrid: bool = True) -> float:
    """Return the soft threshold, up to the universal one, with the least estimated risk.

    For ``z = x / sdev``, Stein's unbiased estimate of the risk at a threshold t is
    ``n - 2 * sum(|z| <= t) + sum(minimum(|z|, t)**2)``.

    Parameters
    ----------
    {data}
    hybrid : bool
        Give the universal threshold, ``sdev * sqrt(2 log n)``, to data that look too sparse for
        Stein's estimate: those with ``mean(z**2) - 1 <= log2(n)**1.5 / sqrt(n)``.

    Returns
    -------
    float
        The threshold, in the units of ``x``, for ``threshld(x, t, hard=False)``.

    Examples
    --------
    >>> sure_threshold([0.1, -0.4, 0.9, -1.2, 0.3, 5, -3.5, 2.2])
    0.4
    """
    z, sd, _ = standardise(x, sdev)
    n, universal = z.size, universal_threshold(z)
    if checks.flag("hybrid", hybrid) and np.mean(z**2) - 1 <= math.log2(n) ** 1.5 / math.sqrt(n):
        return sd * universal
    sizes = np.append(0, np.sort(np.abs(z[np.abs(z) <= universal])))
    zeroed = np.arange(sizes.size)
    risks = (sizes**2).cumsum() + (n - zeroed) * sizes**2 - 2 * zeroed
    return sd * float(sizes[risks.argmin()])


@documented
def fdr_threshold(x: Data, sdev: float | None = 1, q: float = 0.05) -> float:
    """Return the hard threshold that keeps Benjamini and Hochberg's discoveries at level ``q``.

    It is the k-th largest ``|x|``, for the last k whose two-sided p-value is at most ``q * k / n``.

    Parameters
    ----------
    {data}
    q : float
        The false discovery rate, above 0 and at most 1.

    Returns
    -------
    float
        The threshold, in the units of ``x``. It is infinite if there are no discoveries.

    Examples
    --------
    >>> fdr_threshold([0.1, -0.5, 3.2, -4.0])
    3.2
    """
    z, sd, _ = standardise(x, sdev)
    level = checks.number("q", q, checks.POSITIVE_PROBABILITY)
    sizes = np.sort(np.abs(checks.array("x", x)[0]))[::-1]
    passed = sizes[sizes >= -sd * ndtri(level / 2 * np.arange(1, z.size + 1) / z.size)]
    return float(passed[-1]) if passed.size else math.inf
