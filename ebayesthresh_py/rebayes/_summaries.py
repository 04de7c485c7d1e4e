"""Quantiles, samples and smoothed versions of a fitted mixing distribution."""

import copy
from collections.abc import Mapping
from typing import Any, Literal, TypeVar, overload

import numpy as np

from .._core import checks
from .._core.checks import NON_NEGATIVE, POSITIVE, PROBABILITY
from .._core.rlist import RList
from .._core.runtime.progress import shows_progress
from .._core.types import Data, Floats, Form, Plain
from ..rbase import sample
from ._docs import documented
from ._inputs import columns_of
from ._results import field

Fitted = Mapping[str, Any]
Result = TypeVar("Result", bound=RList)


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


@overload
def qKW(g: Fitted, q: float) -> float: ...
@overload
def qKW(g: Fitted, q: Form | Plain) -> Form: ...
@documented
def qKW(g: Fitted, q: Form | Plain) -> float | Form:
    """Return the first grid points at which a fit's distribution function is above ``q``.

    Parameters
    ----------
    {g}
    {q}

    Returns
    -------
    float, ndarray or Series
        The quantiles, in the form of ``q``.

    Examples
    --------
    >>> qKW({"x": [0, 1, 2], "y": [0.2, 0.5, 0.3]}, [0.1, 0.5, 0.9])
    array([0., 1., 2.])
    """
    return _quantiles(*distribution("g", g), q)


@overload
def qKW2(g: Fitted, q: float) -> float: ...
@overload
def qKW2(g: Fitted, q: Form | Plain) -> Form: ...
@documented
def qKW2(g: Fitted, q: Form | Plain) -> float | Form:
    """Return quantiles of the means in a joint distribution of means and variances.

    Each is the first point of ``u`` at which the marginal distribution function is above ``q``.

    Parameters
    ----------
    {g_joint}
    {q}

    Returns
    -------
    float, ndarray or Series
        The quantiles, in the form of ``q``.

    Examples
    --------
    >>> fit = {"u": [0, 1, 2], "v": [1, 3], "fuv": [0.1, 0.3, 0.2, 0.1, 0.2, 0.1]}
    >>> qKW2(fit, [0.1, 0.5, 0.9])
    array([0., 1., 2.])
    """
    u, _, masses = _bivariate("g", g)
    return _quantiles(u, masses.sum(axis=1), q)


@documented
def rKW(n: int, g: Fitted) -> Floats:
    """Draw from a fitted mixing distribution, with the stream that `rbase.set_seed` seeds.

    Parameters
    ----------
    n : int
        The number of draws.
    {g}

    Returns
    -------
    ndarray
        Grid points, drawn with replacement.

    Examples
    --------
    >>> from ebayesthresh_py.rbase import set_seed
    >>> set_seed(1)
    >>> rKW(5, {"x": [0, 1, 2], "y": [0.2, 0.5, 0.3]})
    array([1., 1., 2., 0., 1.])
    """
    points, masses = distribution("g", g)
    return points[sample(points.size, checks.integer("n", n, 0), True, masses) - 1]


@documented
def bwKW(g: Fitted, k: float = 1, minbw: float = 0.1) -> float:
    """Return a bandwidth for smoothing a mixing distribution.

    Parameters
    ----------
    {g}
    k : float
        The positive multiplier.
    minbw : float
        The least bandwidth.

    Returns
    -------
    float
        ``k`` times the mean distance from the median, and at least ``minbw``.

    Examples
    --------
    >>> bwKW({"x": [0, 1, 2], "y": [0.2, 0.5, 0.3]})
    0.5
    """
    spread = checks.number("k", k, POSITIVE) * _spread(*distribution("g", g))
    return max(spread, checks.number("minbw", minbw, NON_NEGATIVE))


@documented
def bwKW2(g: Fitted, k: float = 1) -> Floats:
    """Return bandwidths for smoothing a joint distribution of means and variances.

    Parameters
    ----------
    {g_joint}
    k : float
        The positive multiplier.

    Returns
    -------
    ndarray
        For the margins of ``u`` and then ``v``: ``k`` times the mean distance from the median,
        and at least 0.1.

    Examples
    --------
    >>> fit = {"u": [0, 1, 2], "v": [1, 3], "fuv": [0.1, 0.3, 0.2, 0.1, 0.2, 0.1]}
    >>> bwKW2(fit).round(2)
    array([0.5, 0.8])
    """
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


@overload
def KWsmooth(f: Result, bw: float | None = None, k: Literal[1, 2, 3] = 2) -> Result: ...
@overload
def KWsmooth(f: Fitted, bw: float | None = None, k: Literal[1, 2, 3] = 2) -> RList: ...
@shows_progress
@documented
def KWsmooth(f: Fitted, bw: float | None = None, k: Literal[1, 2, 3] = 2) -> RList:
    """Return a copy of a fit whose ``y`` is a kernel-smoothed density.

    Parameters
    ----------
    f : mapping
        Masses ``y`` at increasing, equally spaced points ``x``, as from `GLmix`.
    bw : float, optional
        The bandwidth; `bwKW` by default.
    {kernel}

    Returns
    -------
    RList
        Of the same class as ``f``, if that is a fit. Other fields, such as ``dy``, are those of
        the original, but the certificate ``gap`` is dropped.

    Examples
    --------
    >>> KWsmooth({"x": [0, 1, 2, 3, 4], "y": [0, 0, 1, 0, 0]}, bw=2).y.round(2)
    array([0.  , 0.26, 0.47, 0.26, 0.  ])
    """
    points, masses = distribution("f", f)
    bandwidth = bwKW(f) if checks.is_missing(bw) else checks.number("bw", bw, POSITIVE)
    smooth = _smooth(points, masses, bandwidth, k)
    return _with_fields(f, y=smooth / (smooth.sum() * (points[1] - points[0])))


@overload
def KW2smooth(f: Result, bw: Data = None, k: Literal[1, 2, 3] = 2) -> Result: ...
@overload
def KW2smooth(f: Fitted, bw: Data = None, k: Literal[1, 2, 3] = 2) -> RList: ...
@shows_progress
@documented
def KW2smooth(f: Fitted, bw: Data = None, k: Literal[1, 2, 3] = 2) -> RList:
    """Return a copy of a joint fit whose masses ``fuv`` are kernel-smoothed.

    Parameters
    ----------
    f : mapping
        Masses ``fuv`` over increasing, equally spaced means ``u`` and variances ``v``, as from
        `GLVmix` or `WGLVmix`.
    bw : float or (float, float), optional
        The bandwidths for ``u`` and ``v``, or one for both; `bwKW2` by default.
    {kernel}

    Returns
    -------
    RList
        Of the same class as ``f``, if that is a fit. ``fuv`` still sums to 1, and the two
        bandwidths are added as ``bw``. Other fields, such as ``du``, are those of the original,
        but the certificate ``gap`` is dropped.

    Examples
    --------
    >>> fit = {"u": [0, 1, 2], "v": [1, 2], "fuv": [0, 1, 0, 0, 0, 0]}
    >>> KW2smooth(fit, bw=2).fuv.reshape(2, 3).round(2)  # a row for each variance
    array([[0.17, 0.3 , 0.17],
           [0.1 , 0.17, 0.1 ]])
    """
    u, v, masses = _bivariate("f", f)
    widths = bwKW2(f) if checks.is_missing(bw) else checks.array("bw", bw, POSITIVE)[0]
    if widths.size not in (1, 2):
        raise ValueError(f"bw must have length 1 or 2, but has length {widths.size}")
    smooth = _smooth(v, _smooth(u, masses, widths[0], k).T, widths[-1], k)
    return _with_fields(f, fuv=smooth.ravel() / smooth.sum(), bw=widths * np.ones(2))
