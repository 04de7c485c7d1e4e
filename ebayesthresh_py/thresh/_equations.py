"""The equations whose roots are thresholds and medians, and R's bisection solver.

They are here for scripts that call them. Our own root searches run in the kernels.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import erfcx, ndtr

from .._core import checks
from .._core.checks import FINITE, POSITIVE_PROBABILITY
from .._core.types import Data, Floats
from ._arguments import elementwise


def _normal_pdf(z: Floats) -> Floats:
    return np.exp(-0.5 * np.clip(z, -40, 40) ** 2) / math.sqrt(2 * math.pi)


def _cauchy_null_term(z: Floats, weight: Floats) -> Floats:
    return math.sqrt(math.pi / 2) * z * (z * _normal_pdf(z)) * (1 / weight - 1)


def laplace_threshzero(x: Data, s: Data = 1, w: Data = 0.5, a: Data = 0.5) -> Data:
    """A function of ``x`` that is zero at the Laplace posterior median's threshold.

    Xu (2017), eq. 2.16. The arguments are those of `postmed`.
    """
    slab, sd, (values, weight), layout = elementwise(
        "laplace", s, a, x=(x, FINITE), w=(w, POSITIVE_PROBABILITY)
    )
    rate = sd * slab.rate
    past = values / sd - rate
    beta = slab.evaluate("beta", values, sd)
    return layout.restore(ndtr(past) - _normal_pdf(past) * (1 / weight + beta) / rate)


def cauchy_threshzero(z: Data, w: Data) -> Data:
    """A function of ``z`` whose positive zero is the quasi-Cauchy posterior median's threshold.

    Johnstone and Silverman (2005), section 6.4.
    """
    (values, weight), layout = checks.broadcast(z=(z, FINITE), w=(w, POSITIVE_PROBABILITY))
    signal = ndtr(values) - values * _normal_pdf(values) - 0.5
    return layout.restore(signal - _cauchy_null_term(values, weight))


def cauchy_medzero(x: Data, z: Data, w: Data) -> Data:
    """A function of ``x`` that is zero at the quasi-Cauchy posterior median given data ``z``.

    Johnstone and Silverman (2005), eq. 22.
    """
    (median, values, weight), layout = checks.broadcast(
        x=(x, FINITE), z=(z, FINITE), w=(w, POSITIVE_PROBABILITY)
    )
    gap = values - median
    mills = math.sqrt(math.pi / 2) * erfcx(median / math.sqrt(2))
    tail = ndtr(gap) - _normal_pdf(gap) * (values + (1 - median * values) * mills)
    half = 0.5 - math.sqrt(math.pi / 2) * _normal_pdf(values)
    return layout.restore(half + _cauchy_null_term(values, weight) - tail)


def vecbinsolv(
    zf: Data, fun: Callable[..., Data], tlo: Data, thi: Data, nits: int = 30, **kwargs: Any
) -> Data:
    """Solve ``fun(t, **kwargs) = zf`` element by element, by bisection.

    Parameters
    ----------
    zf : array_like
        Right-hand sides.
    fun : callable
        Takes and returns a flat array, and increases in each element.
    tlo, thi : float or array_like
        The interval to search. Where it holds no solution, the result is near the closer end.
    nits : int
        Number of halvings. The result is the middle of the last interval.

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
    any_number = checks.Range(-math.inf, math.inf, "a number")
    for _ in range(checks.integer("nits", nits)):
        middle = 0.5 * (low + high)
        value, _ = checks.array("the result of fun", fun(middle.copy(), **kwargs), any_number)
        if value.size != middle.size:
            raise ValueError(f"fun returned {value.size} values for {middle.size} equations")
        low, high = np.where(value <= target, middle, low), np.where(value <= target, high, middle)
    return layout.restore(0.5 * (low + high))
