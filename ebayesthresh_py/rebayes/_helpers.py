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
    """Estimate the false discovery rate of selecting ``stat > lambda_``: the mean of ``1 - v``.

    ``v`` is each item's probability of being a true discovery, as from `Lfdr`. If nothing is
    selected, the rate is 0; but to `Finv` it is undefined there, as in R.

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
    """Solve ``F(x, **kwargs) = y``, widening ``interval`` if need be. As in R, to about 1e-4.

    The interval is not widened to where ``F`` is NaN. If ``F`` never reaches ``y``, as when no
    threshold has so low a false discovery rate, this raises ValueError.

    >>> round(Finv(27, lambda x, power: x**power, power=3), 4)
    3.0
    """
    target, (ends, _) = checks.number("y", y), checks.array("interval", interval)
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

    >>> traprule([0, 1, 3], [1, 2, 5])
    8.5
    """
    points, layout = checks.sample("x", x)
    heights = checks.partner("y", y, FINITE, "x", layout) * np.ones(points.size)
    return float(np.diff(points) @ (heights[1:] + heights[:-1]) / 2)


def L1norm(F: StepFunction, G: StepFunction, eps: float = 1e-6) -> float:
    """Return the area between two distribution functions, from `rbase.stepfun` or `rbase.ecdf`.

    Each must start within ``eps`` of 0 and end within ``eps`` of 1.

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
