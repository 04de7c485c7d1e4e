"""False discovery rates, inversion, integration and a distance between distributions."""

import math
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

import numpy as np

from .._core import checks
from .._core.checks import FINITE, NON_NEGATIVE
from .._core.rlist import python_name
from .._core.types import Data
from ..rbase._stepfun import StepFunction
from ..rbase._uniroot import uniroot

#: True while `Finv` runs. The 0 of an empty selection would then look like a change of sign.
_INVERTING = ContextVar("inverting", default=False)
_FINITE_OR_UNDEFINED = FINITE._replace(allow_missing=True)


def ThreshFDR(lambda_: float, stat: Data, v: Data) -> float:
    """Estimate the false discovery rate of selecting ``stat > lambda_``.

    Parameters
    ----------
    lambda_ : float
        The threshold.
    stat : array_like
        The statistic by which items are selected.
    v : array_like
        Each item's probability of being a true discovery, as from `Lfdr`.

    Returns
    -------
    float
        The mean of ``1 - v`` over the selected items. If there are none, the rate is 0; but to
        `Finv` it is undefined there, as in R.

    Examples
    --------
    >>> round(ThreshFDR(2, [1, 2, 3, 4], [0.1, 0.2, 0.4, 0.8]), 6)
    0.4
    """
    statistics, layout = checks.sample("stat", stat)
    chances = checks.partner("v", v, FINITE, "stat", layout)
    selected = statistics > checks.number("lambda_", lambda_)
    if not selected.any():
        return math.nan if _INVERTING.get() else 0.0
    return float(((1 - chances) * selected).sum() / selected.sum())


def Finv(y: float, F: Callable[..., float], interval: Data = (0, 1), **kwargs: Any) -> float:
    """Solve ``F(x, **kwargs) = y`` for x.

    Parameters
    ----------
    y : float
        The target value.
    F : callable
        A function from a number to a number, such as `ThreshFDR`.
    interval : (float, float)
        Where to look first. It is widened if need be, but not to where ``F`` is NaN.
    **kwargs
        Passed on to ``F``.

    Returns
    -------
    float
        The solution; as in R, to about 1e-4.

    Raises
    ------
    ValueError
        If ``F`` never reaches ``y``, as when no threshold has so low a false discovery rate.

    Examples
    --------
    >>> round(Finv(27, lambda x, power: x**power, power=3), 4)
    3.0
    """
    target = checks.number("y", y)
    ends, _ = checks.array("interval", interval)
    if ends.size != 2 or ends[0] == ends[1]:
        raise ValueError("interval must hold two different numbers")
    if not callable(F):
        raise TypeError(f"F must be a function, not {type(F).__name__}")
    extra = {python_name(name): value for name, value in kwargs.items()}

    def excess(x: float) -> float:
        return checks.number(f"F({x:g})", F(x, **extra), _FINITE_OR_UNDEFINED) - target

    token = _INVERTING.set(True)
    try:
        return uniroot(excess, float(ends.min()), float(ends.max()))
    finally:
        _INVERTING.reset(token)


def traprule(x: Data, y: Data) -> float:
    """Integrate ``y`` over ``x`` by the trapezoid rule.

    Parameters
    ----------
    x : array_like
        Points, in the order of integration.
    y : float or array_like
        The height at each point.

    Returns
    -------
    float
        The integral from the first point to the last.

    Examples
    --------
    >>> traprule([0, 1, 3], [1, 2, 5])
    8.5
    """
    points, layout = checks.sample("x", x)
    heights = checks.partner("y", y, FINITE, "x", layout) * np.ones(points.size)
    return float(np.diff(points) @ (heights[1:] + heights[:-1]) / 2)


def L1norm(F: StepFunction, G: StepFunction, eps: float = 1e-6) -> float:
    """Return the area between two distribution functions.

    Parameters
    ----------
    F, G : StepFunction
        From `rbase.stepfun` or `rbase.ecdf`.
    eps : float
        Each must start within this of 0 and end within this of 1.

    Returns
    -------
    float
        The integral of ``abs(F - G)``, which is the Wasserstein distance of order 1.

    Examples
    --------
    >>> from ebayesthresh_py.rbase import ecdf
    >>> L1norm(ecdf([0, 1]), ecdf([0, 3]))
    1.0
    """
    eps = checks.number("eps", eps, NON_NEGATIVE)
    for name, function in ("F", F), ("G", G):
        if not isinstance(function, StepFunction):
            raise TypeError(f"{name} must come from rbase.stepfun or rbase.ecdf")
        if abs(function.y[0]) > eps or abs(function.y[-1] - 1) > eps:
            raise ValueError(
                f"{name} must run from 0 to 1, not {function.y[0]:g} to {function.y[-1]:g}"
            )
    knots = np.union1d(F.x, G.x)
    return float(np.abs(F(knots) - G(knots))[:-1] @ np.diff(knots))
