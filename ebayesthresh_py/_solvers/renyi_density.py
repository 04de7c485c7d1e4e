"""Heavy-tailed densities of maximum Renyi entropy (Koenker and Mizera 2010), for alpha < 0.

With ``f = g**(1 / (alpha - 1))``, the problem is to minimise a smooth convex function of g whose
gradient is ``shares - widths * f``, with the differences of g of some order either non-negative or
penalised. In the tails g can be 1e20 times its value at the mode. An interior-point method then
sees only the tails, so this is an active-set Newton method, which stops on probabilities.
"""

import numpy as np

from .._core.runtime.blas import one_blas_thread
from .._core.types import Floats, Indices
from .active_set import highest_peaks, non_negative_step
from .trend_filter import splines

#: How far the optimality conditions may be missed, as a share of the probability.
TOLERANCE = 1e-11
#: After this many rounds the caller turns to its conic solver.
MAX_ROUNDS = 600
#: How far a difference of g may be from its kink, as a share of g.
_DRIFT = 1e-8


def _basis(size: int, order: int, anchor: int, knots: Indices) -> Floats:
    """Return polynomials, then for each knot a spline whose only difference is 1 there.

    The splines point away from the anchor, so that adding them up near it cancels nothing.
    """
    powers = ((np.arange(size)[:, None] - anchor) / size) ** np.arange(order)
    return np.hstack([powers, splines(size, order, anchor - order // 2, knots)])


def _knot_slopes(gradient: Floats, order: int, anchor: int) -> Floats:
    """Return the derivative along every spline of `_basis`."""
    from_left = from_right = gradient
    for _ in range(order):
        from_left, from_right = -from_left.cumsum()[:-1], from_right[::-1].cumsum()[::-1][1:]
    return np.where(np.arange(from_left.size) >= anchor - order // 2, from_right, from_left)


def _has_kinks(g: Floats, kinks: Floats, order: int) -> bool:
    """False if g keeps the rounding errors of much larger values that it passed through."""
    return bool((np.abs(np.diff(g, order) - kinks) <= _DRIFT * (g[order:] + g[:-order])).all())


def _rebuilt(g: Floats, kinks: Floats, order: int) -> Floats:
    """Make g afresh from its least values and its kinks."""
    anchor, (knots,) = int(g.argmin()), kinks.nonzero()
    basis = _basis(g.size, order, anchor, knots)
    bent = basis[:, order:] @ kinks[knots]
    near = np.arange(order) + np.clip(anchor - order // 2, 0, g.size - order)
    return bent + basis[:, :order] @ np.linalg.solve(basis[near, :order], (g - bent)[near])


def _step(hessian: Floats, descent: Floats, point: Floats, order: int) -> Floats:
    """Take Newton's step, with the knots' coefficients kept non-negative.

    That is solved for the new point, whose tail coefficients would round away the step near the
    mode. So a positive coefficient is left free, unless the step would take it below 0.
    """
    is_free = point > 0
    is_free[:order] = True
    while True:
        first = np.argsort(~is_free, kind="stable")
        step = np.empty(point.size)
        step[first] = non_negative_step(
            hessian[np.ix_(first, first)], descent[first], point[first], free=int(is_free.sum())
        )
        crossed = is_free & (point + step < 0)
        crossed[:order] = False
        if not crossed.any():
            return step
        is_free &= ~crossed


@one_blas_thread()
def fit_renyi_density(
    shares: Floats, widths: Floats, alpha: float, order: int, penalty: float
) -> Floats | None:
    """Return the density relative to the uniform, or None if it was not reached.

    ``shares`` of the data and the grid's ``widths`` each sum to 1. A ``penalty`` of 0 stands for
    the shape constraint.
    """
    size, exponent = shares.size, 1 / (alpha - 1)
    g, kinks, unit = np.ones(size), np.zeros(size - order), float(size) ** (order - 1)
    for _ in range(MAX_ROUNDS):
        f, anchor = g**exponent, int(g.argmin())
        gradient = shares - widths * f
        slopes = _knot_slopes(gradient, order, anchor)
        signs = np.where(kinks != 0, np.sign(kinks), -np.sign(slopes) if penalty > 0 else 1)
        gains = (-signs * slopes - penalty) / unit
        (active,) = kinks.nonzero()
        # The knots may at most double, plus a few so that there can be a first.
        knots = np.union1d(active, highest_peaks(gains, TOLERANCE, 5 + active.size))
        basis = _basis(size, order, anchor, knots) * np.append(np.ones(order), signs[knots] / unit)
        descent = np.append(-gradient @ basis[:, :order], gains[knots])
        if np.abs(descent).max() <= TOLERANCE:
            if _has_kinks(g, kinks, order):
                return f
            if (g := _rebuilt(g, kinks, order)).min() <= 0:
                return None
            continue

        hessian = basis.T @ (basis * (-exponent * widths * f / g)[:, None])
        point = np.append(np.zeros(order), np.abs(kinks[knots]) * unit)
        step = _step(hessian, descent, point, order)
        change = basis @ step
        # Keep a tenth of g. Then halve until the slope, which began at -1, is at most 1 / 2.
        length = 1 / max(1, (-change / g).max() / 0.9)
        while (widths * (f - (g + length * change) ** exponent)) @ change > 1.5 * descent @ step:
            length /= 2
            if length < 1e-12:  # only rounding error is left
                return None
        kinks[knots] = signs[knots] * np.maximum(point + length * step, 0)[order:] / unit
        g = g + length * change
        if g.max() > 1e200:  # the density is heading for 0 somewhere
            return None
    return None
