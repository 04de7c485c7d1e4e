"""The posterior of observations whose noise sd is 0 or infinite."""

import numpy as np

from .._core.types import Floats


def of_exact(name: str, x: Floats, center: float, *arguments: Floats) -> Floats:
    """Return a summary of effects that are known to be x."""
    if name in ("mean", "median", "quantile"):
        return x
    if name in ("lfdr", "lfsr"):
        return (x == center).astype(float)
    if name == "cdf":
        return (x <= arguments[0]).astype(float)
    return np.zeros(x.size)


def of_unbounded(name: str, weight: float, *arguments: Floats) -> Floats:
    """Return a summary of an atom at zero plus a symmetric slab that is infinitely wide."""
    side = weight / 2
    if name == "quantile":
        return np.select([arguments[0] < side, arguments[0] > 1 - side], [-np.inf, np.inf], 0.0)
    if name == "cdf":
        bound = arguments[0]
        return np.select([np.isinf(bound), bound < 0], [bound > 0, side], 1 - side)
    values = {"lfdr": 1 - weight, "lfsr": 1 - side, "deviation": np.inf if weight else 0.0}
    return np.array([values.get(name, 0.0)])
