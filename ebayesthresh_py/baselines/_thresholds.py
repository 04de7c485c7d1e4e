"""Thresholds to pass to `threshld`."""

import math

import numpy as np
from scipy.special import ndtri

from .._core import checks
from .._core.scale import standardise
from .._core.types import Data


def universal_threshold(x: Data, sdev: float | None = 1) -> float:
    """Return ``sdev * sqrt(2 log n)``, which pure noise rarely exceeds.

    >>> round(universal_threshold(np.zeros(1000)), 3)
    3.717
    """
    z, sd, _ = standardise(x, sdev)
    return sd * math.sqrt(2 * math.log(z.size))


def sure_threshold(x: Data, sdev: float | None = 1, hybrid: bool = True) -> float:
    """Return the soft threshold, up to the universal one, with the least estimated risk.

    With ``hybrid``, data that look too sparse for Stein's estimate get the universal threshold.
    """
    z, sd, _ = standardise(x, sdev)
    n, universal = z.size, universal_threshold(z)
    if checks.flag("hybrid", hybrid) and np.mean(z**2) - 1 <= math.log2(n) ** 1.5 / math.sqrt(n):
        return sd * universal
    sizes = np.append(0, np.sort(np.abs(z[np.abs(z) <= universal])))
    zeroed = np.arange(sizes.size)
    risks = (sizes**2).cumsum() + (n - zeroed) * sizes**2 - 2 * zeroed
    return sd * float(sizes[risks.argmin()])


def fdr_threshold(x: Data, sdev: float | None = 1, q: float = 0.05) -> float:
    """Return the hard threshold that keeps Benjamini and Hochberg's discoveries at level ``q``.

    It is infinite if there are none.

    >>> fdr_threshold([0.1, -0.5, 3.2, -4.0])
    3.2
    """
    z, sd, _ = standardise(x, sdev)
    level = checks.number("q", q, checks.POSITIVE_PROBABILITY)
    sizes = np.sort(np.abs(checks.array("x", x)[0]))[::-1]
    passed = sizes[sizes >= -sd * ndtri(level / 2 * np.arange(1, z.size + 1) / z.size)]
    return float(passed[-1]) if passed.size else math.inf
