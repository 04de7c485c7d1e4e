"""Thresholds, and the weights that correspond to them."""

from functools import partial

import numpy as np

from .._core import checks
from .._core.checks import FINITE, PROBABILITY, THRESHOLD
from .._core.lazy import is_lazy, map_elements
from .._core.types import Data, Floats
from ._arguments import elementwise, family_of
from ._weights import wandafromx, wfromx


def tfromw(
    w: Data, s: Data = 1, prior: str = "laplace", bayesfac: bool = False, a: Data = 0.5
) -> Data:
    """Threshold implied by a prior weight: 0 for a weight of 1, and ``inf`` for a weight of 0.

    Parameters
    ----------
    w, s, prior, a
        As for `postmed`.
    bayesfac : bool
        Return the point where zero has posterior probability one half, instead of the largest
        ``|x|`` whose posterior median is zero (Johnstone and Silverman 2005, 6.2).

    Examples
    --------
    >>> tfromw([0.01, 0.1, 0.5], prior="cauchy").round(6)
    array([3.814433, 2.968399, 1.797138])
    """
    if (is_lazy(w, s, a) and family_of(prior) == "laplace") or is_lazy(w):
        return map_elements(partial(tfromw, prior=prior, bayesfac=bayesfac), w=w, s=s, a=a)
    slab, sd, (weight,), layout = elementwise(prior, s, a, w=(w, PROBABILITY))
    return layout.restore(slab.threshold(weight, sd, checks.flag("bayesfac", bayesfac)))


def wfromt(tt: Data, s: Data = 1, prior: str = "laplace", a: Data = 0.5) -> Data:
    """Prior weight whose posterior median has the threshold ``tt``: the inverse of `tfromw`.

    >>> round(wfromt(tfromw(0.1)), 12)
    0.1
    """
    slab, sd, (threshold,), layout = elementwise(prior, s, a, tt=(tt, THRESHOLD))
    return layout.restore(slab.evaluate("weight_from_threshold", threshold, sd))


def tfromx(
    x: Data,
    s: Data = 1,
    prior: str = "laplace",
    bayesfac: bool = False,
    a: float | None = 0.5,
    universalthresh: bool = True,
) -> Data:
    """Estimate the threshold from data: `wfromx`, then `tfromw`.

    With ``a=None`` the Laplace rate is estimated too, by `wandafromx`. The result has one value
    for each value of ``s``.

    >>> round(tfromx([0.1, -0.4, 0.9, -1.2, 0.3, 5, -3.5, 2.2]), 4)
    1.1236
    """
    if family_of(prior) == "laplace" and checks.is_missing(a):
        weight, a = wandafromx(x, s, universalthresh).values()
    else:
        weight = wfromx(x, s, prior, a, universalthresh)  # type: ignore[arg-type]
    return tfromw(weight, s, prior, bayesfac, a)


def apply_threshold(x: Floats, threshold: Floats, hard: bool) -> Floats:
    """Hard or soft thresholding of checked arrays."""
    if hard:
        return np.where(np.abs(x) >= threshold, x, 0.0)
    return x - np.clip(x, -threshold, threshold)


def threshld(x: Data, t: Data, hard: bool = True) -> Data:
    """Set values with ``|x| < t`` to zero. Unless ``hard``, also move the rest ``t`` towards zero.

    >>> threshld([-3, -1, 0.5, 2], 1)
    array([-3., -1.,  0.,  2.])
    >>> threshld([-3, -1, 0.5, 2], 1, hard=False)
    array([-2.,  0.,  0.,  1.])
    """
    if is_lazy(x, t):
        return map_elements(partial(threshld, hard=hard), x=x, t=t)
    (values, threshold), layout = checks.broadcast(x=(x, FINITE), t=(t, THRESHOLD))
    return layout.restore(apply_threshold(values, threshold, checks.flag("hard", hard)))
