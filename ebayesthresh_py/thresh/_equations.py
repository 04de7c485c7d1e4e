"""The equations whose roots are thresholds and medians, and R's bisection solver.

They are here for scripts that call them. Our own root searches run in the kernels.
"""

import math
from collections.abc import Callable
from typing import Any, overload

import numpy as np
from scipy.special import erfcx, ndtr

from .._core import checks
from .._core.checks import ANY_NUMBER, FINITE, POSITIVE_PROBABILITY
from .._core.runtime.progress import shows_progress
from .._core.types import Data, Floats, Form, Plain
from ._arguments import elementwise
from ._docs import documented


def _normal_pdf(z: Floats) -> Floats:
    """It is 0 in floating point at 40, so clipping there only keeps the square finite."""
    return np.exp(-0.5 * np.minimum(np.abs(z), 40) ** 2) / math.sqrt(2 * math.pi)


def _cauchy_null_term(z: Floats, pdf: Floats, weight: Floats) -> Floats:
    return z * (z * pdf) * (math.sqrt(math.pi / 2) * (1 / weight - 1))


@overload
def laplace_threshzero(x: float, s: float = 1, w: float = 0.5, a: float = 0.5) -> float: ...
@overload
def laplace_threshzero(
    x: float, s: Form | Plain = 1, w: Form | Plain = 0.5, a: Form | Plain = 0.5
) -> Form: ...
@overload
def laplace_threshzero(x: Form | Plain, s: Data = 1, w: Data = 0.5, a: Data = 0.5) -> Form: ...
@documented
def laplace_threshzero(x: Form | Plain, s: Data = 1, w: Data = 0.5, a: Data = 0.5) -> float | Form:
    """A function of ``x`` that is zero at the Laplace posterior median's threshold.

    With ``t = x/s - s*a``, it is ``Phi(t) - phi(t) * (1/w + beta_laplace(x, s, a)) / (s*a)``, where
    Phi and phi are the standard normal distribution function and density (Xu 2017, eq. 2.16).

    Parameters
    ----------
    x : float or array_like
        Trial thresholds.
    {laplace_s}
    {w}
        It must be above 0.
    {laplace_a}

    Returns
    -------
    {each}

    Examples
    --------
    >>> laplace_threshzero([2, 3], w=0.1).round(4)  # the threshold lies between
    array([-1.8877,  0.179 ])
    """
    slab, sd, (values, weight), layout = elementwise(
        "laplace", s, a, x=(x, FINITE), w=(w, POSITIVE_PROBABILITY)
    )
    rate = sd * slab.rate
    past = values / sd - rate
    beta = slab.evaluate("beta", values, sd)
    return layout.restore(ndtr(past) - _normal_pdf(past) * (1 / weight + beta) / rate)


@overload
def cauchy_threshzero(z: float, w: float) -> float: ...
@overload
def cauchy_threshzero(z: float, w: Form | Plain) -> Form: ...
@overload
def cauchy_threshzero(z: Form | Plain, w: Data) -> Form: ...
@documented
def cauchy_threshzero(z: Form | Plain, w: Data) -> float | Form:
    """A function of ``z`` whose positive zero is the quasi-Cauchy posterior median's threshold.

    It is ``Phi(z) - z * phi(z) - 1/2 - z**2 * exp(-z**2 / 2) * (1/w - 1) / 2``, where Phi and phi
    are the standard normal distribution function and density (Johnstone and Silverman 2005, 6.4).

    Parameters
    ----------
    z : float or array_like
        Trial thresholds, for noise of sd 1.
    {w}
        It must be above 0.

    Returns
    -------
    {each}

    Examples
    --------
    >>> cauchy_threshzero([2, 3], 0.1).round(4)  # the threshold lies between
    array([-2.0668,  0.0354])
    """
    (values, weight), layout = checks.broadcast(z=(z, FINITE), w=(w, POSITIVE_PROBABILITY))
    pdf = _normal_pdf(values)
    signal = ndtr(values) - values * pdf - 0.5
    return layout.restore(signal - _cauchy_null_term(values, pdf, weight))


@overload
def cauchy_medzero(x: float, z: float, w: float) -> float: ...
@overload
def cauchy_medzero(x: float, z: Form | Plain, w: Form | Plain) -> Form: ...
@overload
def cauchy_medzero(x: Form | Plain, z: Data, w: Data) -> Form: ...
@documented
def cauchy_medzero(x: Form | Plain, z: Data, w: Data) -> float | Form:
    """A function of ``x`` that is zero at the quasi-Cauchy posterior median given data ``z``.

    For positive ``x`` and ``z``, it is a positive multiple of one half minus the posterior
    probability of an effect above ``x`` (Johnstone and Silverman 2005, eq. 22).

    Parameters
    ----------
    x : float or array_like
        Trial values of the median.
    z : float or array_like
        Observations, each an effect plus standard normal noise.
    {w}
        It must be above 0.

    Returns
    -------
    {each}

    Examples
    --------
    >>> cauchy_medzero([3, 4], z=4, w=0.1).round(4)  # the median lies between
    array([-0.1602,  0.2036])
    """
    (median, values, weight), layout = checks.broadcast(
        x=(x, FINITE), z=(z, FINITE), w=(w, POSITIVE_PROBABILITY)
    )
    gap = values - median
    mills = math.sqrt(math.pi / 2) * erfcx(median / math.sqrt(2))
    tail = ndtr(gap) - _normal_pdf(gap) * (values + (1 - median * values) * mills)
    pdf = _normal_pdf(values)
    half = 0.5 - math.sqrt(math.pi / 2) * pdf
    return layout.restore(half + _cauchy_null_term(values, pdf, weight) - tail)


@overload
def vecbinsolv(
    zf: float, fun: Callable[..., Data], tlo: float, thi: float, nits: int = 30, **kwargs: Any
) -> float: ...
@overload
def vecbinsolv(
    zf: float,
    fun: Callable[..., Data],
    tlo: Form | Plain,
    thi: Form | Plain,
    nits: int = 30,
    **kwargs: Any,
) -> Form: ...
@overload
def vecbinsolv(
    zf: Form | Plain, fun: Callable[..., Data], tlo: Data, thi: Data, nits: int = 30, **kwargs: Any
) -> Form: ...
@shows_progress
@documented
def vecbinsolv(
    zf: Form | Plain, fun: Callable[..., Data], tlo: Data, thi: Data, nits: int = 30, **kwargs: Any
) -> float | Form:
    """Solve ``fun(t, **kwargs) = zf`` element by element, by bisection.

    Parameters
    ----------
    zf : float or array_like
        Right-hand sides.
    fun : callable
        Takes and returns a flat array, and increases in each element.
    tlo, thi : float or array_like
        The interval to search. Where it holds no solution, the result is near the closer end.
    nits : int
        Number of halvings. The result is the middle of the last interval.
    **kwargs
        Passed to ``fun``.

    Returns
    -------
    {each}

    Examples
    --------
    >>> vecbinsolv([2, 9], lambda t, power: t**power, 0, 4, power=2).round(6)
    array([1.414214, 3.      ])
    """
    if not callable(fun):
        raise TypeError(f"fun must be a function, not {type(fun).__name__}")
    columns, layout = checks.broadcast(zf=(zf, FINITE), tlo=(tlo, FINITE), thi=(thi, FINITE))
    target, low, high = np.broadcast_arrays(*columns)
    if (low > high).any():
        raise ValueError(f"tlo is above thi{layout.position(int((low > high).argmax()))}")
    for _ in range(checks.integer("nits", nits)):
        middle = 0.5 * (low + high)
        value, _ = checks.array("the result of fun", fun(middle.copy(), **kwargs), ANY_NUMBER)
        if value.size != middle.size:
            raise ValueError(f"fun returned {value.size} values for {middle.size} equations")
        low, high = np.where(value <= target, middle, low), np.where(value <= target, high, middle)
    return layout.restore(0.5 * (low + high))
