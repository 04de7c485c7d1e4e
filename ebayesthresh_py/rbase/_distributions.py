"""R's other distributions, drawn from the same stream as `runif` and `rnorm`."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._core.checks import FINITE, NON_NEGATIVE, POSITIVE, PROBABILITY, Range
from .._core.types import Data, Floats
from . import _samplers
from ._docs import documented
from ._random import STREAM, parameters, rnorm
from ._samplers import Uniforms

_TRIALS = Range(0, 2**31 - 2, "from 0 to 2**31 - 2")
_MEAN_COUNT = Range(0, 1e15, "from 0 to 1e15")


def _draw(sampler: Callable[..., float], *columns: Floats) -> Floats:
    """Call a sampler once for each row of parameters."""
    rows = zip(*(column.tolist() for column in columns), strict=True)
    with STREAM.one_by_one() as uniforms:
        return np.array([sampler(uniforms, *row) for row in rows], dtype=float)


def _uniforms_where(drawn: np.ndarray) -> Floats:
    """R draws nothing for a distribution that is one point."""
    uniforms = np.full(drawn.size, 0.25)
    uniforms[drawn] = STREAM.uniform(int(drawn.sum()))
    return uniforms


def _chi_squared(uniforms: Uniforms, df: float, ncp: float = 0) -> float:
    """Non-centrality adds two degrees of freedom for each event of a Poisson count."""
    added = _samplers.gamma(uniforms, _samplers.poisson(uniforms, ncp / 2))
    return 2 * (added + _samplers.gamma(uniforms, df / 2))


def _student(uniforms: Uniforms, df: float) -> float:
    z = _samplers.normal(uniforms)
    if df == math.inf:
        return z
    variance = _chi_squared(uniforms, df) / df
    return z / math.sqrt(variance) if variance else math.copysign(math.inf, z)


@documented
def rexp(n: Data, rate: Data = 1) -> Floats:
    """Draw exponential numbers (Ahrens and Dieter 1972).

    Parameters
    ----------
    {n}
    rate : float or array_like
        The reciprocal of the mean.

    Returns
    -------
    {draws}

    Examples
    --------
    >>> from ebayesthresh_py.rbase import set_seed
    >>> set_seed(1)
    >>> rexp(3).round(4)
    array([0.7552, 1.1816, 0.1457])
    """
    (rates,) = parameters(n, rate=(rate, POSITIVE))
    return (1 / rates) * _draw(lambda uniforms, _: _samplers.exponential(uniforms), rates)


@documented
def rgamma(n: Data, shape: Data, rate: Data = None, scale: Data = None) -> Floats:
    """Draw gamma numbers (Ahrens and Dieter 1974, 1982).

    Parameters
    ----------
    {n}
    shape : float or array_like
        At least 0.
    rate, scale : float or array_like, optional
        Give one or the other; each is 1 by default. The mean is ``shape * scale``.

    Returns
    -------
    {draws}

    Examples
    --------
    >>> from ebayesthresh_py.rbase import set_seed
    >>> set_seed(1)
    >>> rgamma(3, shape=2).round(4)
    array([0.8309, 3.5708, 3.4632])
    """
    if scale is None:
        given = 1 if rate is None else rate
        shapes, rates = parameters(n, shape=(shape, NON_NEGATIVE), rate=(given, POSITIVE))
        scales = 1 / rates
    elif rate is None:
        shapes, scales = parameters(n, shape=(shape, NON_NEGATIVE), scale=(scale, NON_NEGATIVE))
    else:
        raise ValueError("give rate or scale, not both")
    return scales * _draw(_samplers.gamma, np.where(scales > 0, shapes, 0))


@documented
def rchisq(n: Data, df: Data, ncp: Data = None) -> Floats:
    """Draw chi-squared numbers.

    Parameters
    ----------
    {n}
    df : float or array_like
        Degrees of freedom.
    ncp : float or array_like, optional
        Non-centrality.

    Returns
    -------
    {draws}

    Examples
    --------
    >>> from ebayesthresh_py.rbase import set_seed
    >>> set_seed(1)
    >>> rchisq(3, df=1).round(4)
    array([0.1976, 1.1096, 0.4136])
    """
    given = 0 if ncp is None else ncp
    return _draw(_chi_squared, *parameters(n, df=(df, NON_NEGATIVE), ncp=(given, NON_NEGATIVE)))


@documented
def rt(n: Data, df: Data, ncp: Data = None) -> Floats:
    """Draw Student's t numbers.

    Parameters
    ----------
    {n}
    df : float or array_like
        Degrees of freedom, which may be infinite unless ``ncp`` is given.
    ncp : float or array_like, optional
        Non-centrality. As in R, giving one, even 0, changes the order of the draws.

    Returns
    -------
    {draws}

    Examples
    --------
    >>> from ebayesthresh_py.rbase import set_seed
    >>> set_seed(1)
    >>> rt(3, df=5).round(4)
    array([-0.6577, -0.5973,  0.5189])
    """
    if ncp is None:
        return _draw(_student, *parameters(n, df=(df, POSITIVE._replace(high=math.inf))))
    freedoms, shifts = parameters(n, df=(df, POSITIVE), ncp=(ncp, FINITE))
    return rnorm(shifts.size, shifts) / np.sqrt(rchisq(shifts.size, freedoms) / freedoms)


@documented
def rbeta(n: Data, shape1: Data, shape2: Data, ncp: Data = None) -> Floats:
    """Draw beta numbers (Cheng 1978).

    Parameters
    ----------
    {n}
    shape1, shape2 : float or array_like
        Positive. The mean is ``shape1 / (shape1 + shape2)``.
    ncp : float or array_like, optional
        Non-centrality. As in R, giving one, even 0, changes the method.

    Returns
    -------
    {draws}

    Examples
    --------
    >>> from ebayesthresh_py.rbase import set_seed
    >>> set_seed(1)
    >>> rbeta(3, 2, 5).round(4)
    array([0.1755, 0.3243, 0.1456])
    """
    first, second = parameters(n, shape1=(shape1, POSITIVE), shape2=(shape2, POSITIVE))
    if ncp is None:
        return _draw(_samplers.beta, first, second)
    part = rchisq(first.size, 2 * first, ncp)
    return part / (part + rchisq(first.size, 2 * second))


@documented
def rbinom(n: Data, size: Data, prob: Data) -> NDArray[np.int64]:
    """Draw binomial counts (Kachitvichyanukul and Schmeiser 1988).

    Parameters
    ----------
    {n}
    size : float or array_like
        The number of trials, below 2**31 - 1.
    prob : float or array_like
        The chance of success.

    Returns
    -------
    {draws}

    Examples
    --------
    >>> from ebayesthresh_py.rbase import set_seed
    >>> set_seed(1)
    >>> rbinom(5, 10, 0.3)
    array([2, 2, 3, 5, 2])
    """
    trials, chances = parameters(n, size=(size, _TRIALS), prob=(prob, PROBABILITY))
    if (fractional := trials != np.round(trials)).any():
        first = fractional.argmax()
        raise ValueError(f"size must be whole, but is {trials[first]:g} at position {first}")
    return _draw(_samplers.binomial, trials, chances).astype(np.int64)


@documented
def rpois(n: Data, lambda_: Data) -> NDArray[np.int64]:
    """Draw Poisson counts (Ahrens and Dieter 1982).

    Parameters
    ----------
    {n}
    lambda_ : float or array_like
        The mean.

    Returns
    -------
    {draws}

    Examples
    --------
    >>> from ebayesthresh_py.rbase import set_seed
    >>> set_seed(1)
    >>> rpois(5, [1, 2, 5, 20, 100])
    array([  0,   1,   5,  25, 112])
    """
    return _draw(_samplers.poisson, *parameters(n, lambda_=(lambda_, _MEAN_COUNT))).astype(np.int64)


@documented
def rlnorm(n: Data, meanlog: Data = 0, sdlog: Data = 1) -> Floats:
    """Draw log-normal numbers.

    Parameters
    ----------
    {n}
    meanlog, sdlog : float or array_like
        The mean and standard deviation of their logarithm.

    Returns
    -------
    {draws}

    Examples
    --------
    >>> from ebayesthresh_py.rbase import set_seed
    >>> set_seed(1)
    >>> rlnorm(3).round(4)
    array([0.5345, 1.2016, 0.4336])
    """
    means, sds = parameters(n, meanlog=(meanlog, FINITE), sdlog=(sdlog, NON_NEGATIVE))
    return np.exp(rnorm(means.size, means, sds))


@documented
def rweibull(n: Data, shape: Data, scale: Data = 1) -> Floats:
    """Draw Weibull numbers, by inversion.

    Parameters
    ----------
    {n}
    shape, scale : float or array_like
        The chance of exceeding x is ``exp(-(x / scale)**shape)``.

    Returns
    -------
    {draws}

    Examples
    --------
    >>> from ebayesthresh_py.rbase import set_seed
    >>> set_seed(1)
    >>> rweibull(3, shape=2).round(4)
    array([1.1516, 0.9942, 0.7464])
    """
    shapes, scales = parameters(n, shape=(shape, POSITIVE), scale=(scale, NON_NEGATIVE))
    return scales * (-np.log(_uniforms_where(scales > 0))) ** (1 / shapes)


@documented
def rcauchy(n: Data, location: Data = 0, scale: Data = 1) -> Floats:
    """Draw Cauchy numbers, by inversion.

    Parameters
    ----------
    {n}
    location, scale : float or array_like
        The median, and half the interquartile range.

    Returns
    -------
    {draws}

    Examples
    --------
    >>> from ebayesthresh_py.rbase import set_seed
    >>> set_seed(1)
    >>> rcauchy(3).round(4)
    array([ 1.1025,  2.3538, -4.2926])
    """
    centres, scales = parameters(n, location=(location, FINITE), scale=(scale, NON_NEGATIVE))
    return centres + scales * np.tan(np.pi * _uniforms_where(scales > 0))
