"""Quantiles, samples and smoothed versions of a fitted mixing distribution."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core import checks
from .._core.checks import NON_NEGATIVE, POSITIVE, PROBABILITY
from .._core.rlist import RList
from .._core.types import Data, Floats
from ..rbase import sample
from ._inputs import columns_of
from ._results import field

Fitted = Mapping[str, Any]


def _masses(name: str, fit: Fitted, key: str, size: int) -> Floats:
    masses = checks.sample(f"{name}['{key}']", fit[key], NON_NEGATIVE)[0]
    if masses.size != size or not masses.any():
        raise ValueError(
            f"{name}['{key}'] must have {size} masses, not all zero, but has {masses.size}"
        )
    return masses


def distribution(name: str, fit: Fitted) -> tuple[Floats, Floats]:
    """Return the grid ``x`` and the masses ``y`` of a fit."""
    fit = columns_of(name, fit, "x", "y")
    points = field(fit, "x")
    return points, _masses(name, fit, "y", points.size)


def _bivariate(name: str, fit: Fitted) -> tuple[Floats, Floats, Floats]:
    fit = columns_of(name, fit, "u", "v", "fuv")
    u, v = field(fit, "u"), field(fit, "v")
    return u, v, _masses(name, fit, "fuv", u.size * v.size).reshape(u.size, v.size, order="F")


def _quantiles(points: Floats, masses: Floats, q: Data) -> Data:
    levels, layout = checks.array("q", q, PROBABILITY)
    # R accumulates in extended precision, which decides a level that equals a partial sum.
    total = masses.astype(np.longdouble).sum().astype(float)
    cumulative = (masses / total).astype(np.longdouble).cumsum().astype(float)
    return layout.restore(points[cumulative[:-1].searchsorted(levels, side="right")])


def _spread(points: Floats, masses: Floats) -> float:
    return float(np.abs(points - _quantiles(points, masses, 0.5)) @ masses)


def qKW(g: Fitted, q: Data) -> Data:
    """Return the first grid points at which a fit's distribution function is above ``q``.

    >>> qKW({"x": [0, 1, 2], "y": [0.2, 0.5, 0.3]}, [0.1, 0.5, 0.9])
    array([0., 1., 2.])
    """
    return _quantiles(*distribution("g", g), q)


def qKW2(g: Fitted, q: Data) -> Data:
    """As `qKW`, for the means ``u`` of a `GLVmix` fit."""
    u, _, masses = _bivariate("g", g)
    return _quantiles(u, masses.sum(axis=1), q)


def rKW(n: int, g: Fitted) -> Floats:
    """Draw from a fitted mixing distribution, with the stream that `rbase.set_seed` seeds."""
    points, masses = distribution("g", g)
    return points[sample(points.size, checks.integer("n", n, 0), True, masses) - 1]


def bwKW(g: Fitted, k: float = 1, minbw: float = 0.1) -> float:
    """Return a bandwidth: ``k`` times the mean distance from the median, and at least ``minbw``."""
    spread = checks.number("k", k, POSITIVE) * _spread(*distribution("g", g))
    return max(spread, checks.number("minbw", minbw, NON_NEGATIVE))


def bwKW2(g: Fitted, k: float = 1) -> Floats:
    """Return `bwKW` of each margin of a `GLVmix` fit."""
    u, v, masses = _bivariate("g", g)
    margins = {"x": u, "y": masses.sum(axis=1)}, {"x": v, "y": masses.sum(axis=0)}
    return np.array([bwKW(margin, k) for margin in margins])


def _smooth(points: Floats, masses: Floats, bandwidth: float, k: int) -> Floats:
    """Convolve along the first axis."""
    from scipy.ndimage import convolve1d

    k = checks.integer("k", checks.number("k", k, checks.Range(1, 3, "1, 2 or 3")))
    steps = np.diff(points)
    if steps.size == 0 or not np.allclose(steps, steps[0], rtol=1e-6, atol=0) or steps[0] <= 0:
        raise ValueError("smoothing needs an increasing, equally spaced grid")
    offsets = np.arange(1 - points.size, points.size) * (steps.mean() / bandwidth)
    kernel = np.exp(-0.5 * offsets**2) if k == 1 else np.maximum(1 - offsets**2, 0) ** k
    return convolve1d(masses, kernel, axis=0, mode="constant")


def _with_fields(fit: Fitted, **fields: Any) -> RList:
    result = copy.copy(fit) if isinstance(fit, RList) else RList(fit)
    vars(result).pop("gap", None)  # the certificate was for the masses being replaced
    result.update(fields)
    return result


def KWsmooth(f: Fitted, bw: float | None = None, k: int = 2) -> RList:
    """Return a copy of a fit whose ``y`` is a kernel-smoothed density.

    ``bw`` is `bwKW` by default. The kernel ``k`` is 1 for Gaussian, 2 for biweight or 3 for
    triweight. Other fields, such as ``dy``, are those of the original fit.
    """
    points, masses = distribution("f", f)
    bandwidth = bwKW(f) if checks.is_missing(bw) else checks.number("bw", bw, POSITIVE)
    smooth = _smooth(points, masses, bandwidth, k)
    return _with_fields(f, y=smooth / (smooth.sum() * (points[1] - points[0])))


def KW2smooth(f: Fitted, bw: Data = None, k: int = 2) -> RList:
    """As `KWsmooth`, for a `GLVmix` fit. ``fuv`` still sums to 1, and ``bw`` is added."""
    u, v, masses = _bivariate("f", f)
    widths = bwKW2(f) if checks.is_missing(bw) else checks.array("bw", bw, POSITIVE)[0]
    if widths.size not in (1, 2):
        raise ValueError(f"bw must have length 1 or 2, but has length {widths.size}")
    smooth = _smooth(v, _smooth(u, masses, widths[0], k).T, widths[-1], k)
    return _with_fields(f, fuv=smooth.ravel() / smooth.sum(), bw=widths * np.ones(2))
