"""R's other distributions, drawn from the same stream as `runif` and `rnorm`."""

import math

import numpy as np
from numpy.typing import NDArray

from .._core.checks import FINITE, NON_NEGATIVE, POSITIVE, PROBABILITY, Range
from .._core.types import Data, Floats
from .._kernels import samplers
from ._docs import documented
from ._random import STREAM, count_of, parameter, rnorm

_TRIALS = Range(0, 2**31 - 2, "from 0 to 2**31 - 2")
_MEAN_COUNT = Range(0, 1e15, "from 0 to 1e15")
_DEGREES = POSITIVE._replace(high=math.inf)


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
    size = count_of(n)
    return STREAM.draw(samplers.EXPONENTIAL, size, parameter("rate", rate, POSITIVE, size))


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
    size = count_of(n)
    shapes = parameter("shape", shape, NON_NEGATIVE, size)
    if scale is None:
        scales = 1.0 if rate is None else 1 / parameter("rate", rate, POSITIVE, size)
    elif rate is None:
        scales = parameter("scale", scale, NON_NEGATIVE, size)
    else:
        raise ValueError("give rate or scale, not both")
    return STREAM.draw(samplers.GAMMA, size, shapes, scales)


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
    size = count_of(n)
    freedoms = parameter("df", df, NON_NEGATIVE, size)
    shifts = 0.0 if ncp is None else parameter("ncp", ncp, NON_NEGATIVE, size)
    return STREAM.draw(samplers.CHI_SQUARED, size, freedoms, shifts)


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
    size = count_of(n)
    if ncp is None:
        return STREAM.draw(samplers.STUDENT, size, parameter("df", df, _DEGREES, size))
    freedoms, shifts = parameter("df", df, POSITIVE, size), parameter("ncp", ncp, FINITE, size)
    return rnorm(size, shifts) / np.sqrt(rchisq(size, freedoms) / freedoms)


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
    size = count_of(n)
    first = parameter("shape1", shape1, POSITIVE, size)
    second = parameter("shape2", shape2, POSITIVE, size)
    if ncp is None:
        return STREAM.draw(samplers.BETA, size, first, second)
    part = rchisq(size, 2 * first, ncp)
    return part / (part + rchisq(size, 2 * second))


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
    count = count_of(n)
    trials = parameter("size", size, _TRIALS, count)
    chances = parameter("prob", prob, PROBABILITY, count)
    if type(size) is not int and np.any(fractional := trials != np.round(trials)):
        first = np.argmax(fractional)
        value = np.ravel(trials)[first]
        raise ValueError(f"size must be whole, but is {value:g} at position {first}")
    return STREAM.draw(samplers.BINOMIAL, count, trials, chances).astype(np.int64)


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
    size = count_of(n)
    means = parameter("lambda_", lambda_, _MEAN_COUNT, size)
    return STREAM.draw(samplers.POISSON, size, means).astype(np.int64)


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
    size = count_of(n)
    means = parameter("meanlog", meanlog, FINITE, size)
    sds = parameter("sdlog", sdlog, NON_NEGATIVE, size)
    return np.exp(STREAM.draw(samplers.NORMAL, size, means, sds))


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
    size = count_of(n)
    shapes = parameter("shape", shape, POSITIVE, size)
    scales = parameter("scale", scale, NON_NEGATIVE, size)
    return STREAM.draw(samplers.WEIBULL, size, shapes, scales)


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
    size = count_of(n)
    centres = parameter("location", location, FINITE, size)
    scales = parameter("scale", scale, NON_NEGATIVE, size)
    return STREAM.draw(samplers.CAUCHY, size, centres, scales)
