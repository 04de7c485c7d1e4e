"""Thresholds, and the weights that correspond to them."""

from functools import partial
from typing import overload

from .._core import checks
from .._core.checks import FINITE, PROBABILITY, THRESHOLD
from .._core.runtime.progress import shows_progress
from .._core.types import Data, Form, Plain
from .._kernels import kernels
from .._samples.lazy import is_lazy, map_elements
from ._arguments import PriorName, elementwise, family_of
from ._docs import documented
from ._weights import wandafromx, wfromx


@overload
def tfromw(
    w: float, s: float = 1, prior: PriorName = "laplace", bayesfac: bool = False, a: float = 0.5
) -> float: ...
@overload
def tfromw(
    w: float,
    s: Form | Plain = 1,
    prior: PriorName = "laplace",
    bayesfac: bool = False,
    a: Form | Plain = 0.5,
) -> Form: ...
@overload
def tfromw(
    w: Form | Plain,
    s: Data = 1,
    prior: PriorName = "laplace",
    bayesfac: bool = False,
    a: Data = 0.5,
) -> Form: ...
@shows_progress
@documented
def tfromw(
    w: Form | Plain,
    s: Data = 1,
    prior: PriorName = "laplace",
    bayesfac: bool = False,
    a: Data = 0.5,
) -> float | Form:
    """Threshold implied by a prior weight: 0 for a weight of 1, and ``inf`` for a weight of 0.

    The posterior median of an effect is zero while its observation is within the threshold.

    Parameters
    ----------
    {w}
    {s}
    {prior}
    {bayesfac}
    {a}

    Returns
    -------
    {lazy_each}

    Examples
    --------
    >>> tfromw([0.01, 0.1, 0.5], prior="cauchy").round(6)
    array([3.814433, 2.968399, 1.797138])
    """
    if (is_lazy(w, s, a) and family_of(prior) == "laplace") or is_lazy(w):
        return map_elements(partial(tfromw, prior=prior, bayesfac=bayesfac), w=w, s=s, a=a)
    slab, sd, (weight,), layout = elementwise(prior, s, a, w=(w, PROBABILITY))
    return layout.restore(slab.threshold(weight, sd, checks.flag("bayesfac", bayesfac)))


@overload
def wfromt(tt: float, s: float = 1, prior: PriorName = "laplace", a: float = 0.5) -> float: ...
@overload
def wfromt(
    tt: float, s: Form | Plain = 1, prior: PriorName = "laplace", a: Form | Plain = 0.5
) -> Form: ...
@overload
def wfromt(tt: Form | Plain, s: Data = 1, prior: PriorName = "laplace", a: Data = 0.5) -> Form: ...
@documented
def wfromt(
    tt: Form | Plain, s: Data = 1, prior: PriorName = "laplace", a: Data = 0.5
) -> float | Form:
    """Prior weight whose posterior median has the threshold ``tt``: the inverse of `tfromw`.

    The weight is the prior probability that an effect is not zero.

    Parameters
    ----------
    tt : float or array_like
        Thresholds, from 0 to ``inf``, in the units of the data.
    {s}
    {prior}
    {a}

    Returns
    -------
    {each}

    Examples
    --------
    >>> wfromt([0, 2, 4]).round(4)
    array([1.    , 0.3686, 0.0035])
    >>> round(wfromt(tfromw(0.1)), 12)
    0.1
    """
    slab, sd, (threshold,), layout = elementwise(prior, s, a, tt=(tt, THRESHOLD))
    return layout.restore(slab.evaluate("weight_from_threshold", threshold, sd))


@overload
def tfromx(
    x: Data,
    s: float = 1,
    prior: PriorName = "laplace",
    bayesfac: bool = False,
    a: float | None = 0.5,
    universalthresh: bool = True,
) -> float: ...
@overload
def tfromx(
    x: Data,
    s: Form | Plain,
    prior: PriorName = "laplace",
    bayesfac: bool = False,
    a: float | None = 0.5,
    universalthresh: bool = True,
) -> Form: ...
@shows_progress
@documented
def tfromx(
    x: Data,
    s: Form | Plain = 1,
    prior: PriorName = "laplace",
    bayesfac: bool = False,
    a: float | None = 0.5,
    universalthresh: bool = True,
) -> float | Form:
    """Estimate the threshold from data: `wfromx`, then `tfromw`.

    The share of non-zero effects is fitted by marginal maximum likelihood, and sets the threshold.

    Parameters
    ----------
    {sample}
    {s}
    {prior}
    {bayesfac}
    {optional_a}
    {universalthresh}

    Returns
    -------
    float, ndarray, Series, DataFrame or Dask array
        One threshold for each value of ``s``, in its form. The quasi-Cauchy prior has only one.

    Examples
    --------
    >>> round(tfromx([0.1, -0.4, 0.9, -1.2, 0.3, 5, -3.5, 2.2]), 4)
    1.1236
    """
    if family_of(prior) == "laplace" and checks.is_missing(a):
        weight, a = wandafromx(x, s, universalthresh).values()
    else:
        weight = wfromx(x, s, prior, a, universalthresh)  # type: ignore[arg-type]
    return tfromw(weight, s, prior, bayesfac, a)


@overload
def threshld(x: float, t: float, hard: bool = True) -> float: ...
@overload
def threshld(x: float, t: Form | Plain, hard: bool = True) -> Form: ...
@overload
def threshld(x: Form | Plain, t: Data, hard: bool = True) -> Form: ...
@documented
def threshld(x: Form | Plain, t: Data, hard: bool = True) -> float | Form:
    """Set values with ``|x| < t`` to zero, by hard or soft thresholding.

    Parameters
    ----------
    x : float or array_like
        The values.
    t : float or array_like
        The threshold, from 0 to ``inf``: one for all or one each.
    hard : bool
        Keep the other values as they are. If False, move them ``t`` towards zero.

    Returns
    -------
    {lazy_each}

    Examples
    --------
    >>> threshld([-3, -1, 0.5, 2], 1)
    array([-3., -1.,  0.,  2.])
    >>> threshld([-3, -1, 0.5, 2], 1, hard=False)
    array([-2.,  0.,  0.,  1.])
    """
    if checks.is_small_vector(x) and checks.is_number(t, THRESHOLD) and type(hard) is bool:
        return kernels.apply_threshold(x, float(t), hard)  # type: ignore[arg-type, return-value]
    if is_lazy(x, t):
        return map_elements(partial(threshld, hard=hard), x=x, t=t)
    (values, threshold), layout = checks.broadcast(x=(x, FINITE), t=(t, THRESHOLD))
    return layout.restore(kernels.apply_threshold(values, threshold, checks.flag("hard", hard)))
