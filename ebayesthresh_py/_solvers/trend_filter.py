"""Poisson deconvolution with a penalty on the differences of the log intensity.

The objective is eq. 15 of Madrid-Padilla, Polson and Scott (2015). It is not convex, so both
solvers take safeguarded Newton steps to the local minimum nearest their start.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._core.types import Floats, Indices
from .active_set import highest_peaks, non_negative_step

MAX_STEPS = 500
#: A solver stops when a step's predicted decrease in the objective is below the first. If it stops
#: for another reason, it has converged if that is below the second, far less than matters to a fit.
_TOLERANCE, _ACCEPTABLE = 1e-11, 1e-6
#: Towards a spike, theta can fall for ever. So L2 also stops after this many steps in a row that
#: predict less than the second number, and hardly less than the step before.
_MAX_STALLED, _STALLED_BELOW = 10, 1e-7
#: The step lengths to try, and the share of its predicted decrease that one must gain (Armijo).
_LENGTHS, _ARMIJO = [0.5**halvings for halvings in range(40)], 1e-4
#: An old Hessian serves while each step predicts under this share of what the last one did, since
#: convergence is then nearly as fast as Newton's.
_REUSE_BELOW = 0.02
#: A trial log intensity above this, far beyond any count, is refused before it can overflow.
_MAX_THETA = 50
#: A start on the path is extrapolated from this many of the last solutions.
_EXTRAPOLATED_FROM = 5


class PoissonModel(NamedTuple):
    """Counts with means ``blur @ exp(theta)``.

    Only cells with a count have a row. ``exposure`` has the column sums over all cells.
    """

    blur: Floats
    counts: Floats
    exposure: Floats

    def means(self, theta: Floats) -> Floats:
        return np.maximum(self.blur @ np.exp(theta), 1e-150)

    def loss(self, theta: Floats) -> float:
        """Minus the log-likelihood, eq. 14."""
        return float(self.exposure @ np.exp(theta) - self.counts @ np.log(self.means(theta)))

    def derivatives(self, theta: Floats) -> tuple[Floats, Floats, Callable[[Floats], float]]:
        """Return the `_Expansion`'s gradient, root and rise."""
        local = _Expansion(self, theta)
        return local.gradient, local.root(), local.rise


class _Expansion:
    """A model's loss near one theta."""

    def __init__(self, model: PoissonModel, theta: Floats) -> None:
        self.model, self.theta = model, theta
        self.intensity, self.means = np.exp(theta), model.means(theta)
        self.gradient = self.intensity * (model.exposure - (model.counts / self.means) @ model.blur)

    def root(self) -> Floats:
        """Return J, where the Hessian is ``J'J + diag(gradient)``."""
        # Entries this small change nothing, and their products would be slow subnormal numbers.
        root = self.model.blur * (self.intensity * (self.intensity > 1e-60))
        root *= (np.sqrt(self.model.counts) / self.means)[:, None]
        root[root < 1e-100] = 0
        return root

    def rise(self, step: Floats) -> float:
        """Return the change in the loss, without cancellation."""
        moved, (blur, counts, exposure) = self.theta + step, self.model
        if moved.max() > _MAX_THETA:
            return np.inf
        change = self.intensity * np.expm1(np.minimum(step, 1))
        if step.max() > 1:
            change = np.where(step < 1, change, np.exp(moved) - self.intensity)
        ratios = np.maximum(blur @ change / self.means, -1 + 1e-16)
        return float(exposure @ change - counts @ np.log1p(ratios))


class Estimate(NamedTuple):
    theta: Floats
    #: Of order ``order + 1``. Under the L1 penalty most are exactly zero.
    differences: Floats
    converged: bool = True


def _step_length(
    rise: Callable[[Floats], float],
    step: Floats,
    predicted: float,
    linear: float,
    quadratic: float = 0,
) -> float:
    """Backtrack to a sufficient decrease, or return 0. The penalty is quadratic along the step."""
    for length in _LENGTHS:
        change = rise(length * step) + length * (linear + length * quadratic)
        if change <= -_ARMIJO * length * predicted:
            return length
    return 0.0


def _stencil(order: int) -> Floats:
    """Return the weights of one difference."""
    return np.array([(-1.0) ** (order + 1 - k) * math.comb(order + 1, k) for k in range(order + 2)])


@lru_cache(maxsize=1)
def _roughness(size: int, order: int) -> tuple[tuple[Indices, ...], Floats]:
    """Return the places and values of the entries of the sum of squared differences' matrix."""
    operator = np.diff(np.eye(size), order + 1, axis=0)
    matrix = operator.T @ operator
    return matrix.nonzero(), matrix[matrix.nonzero()]


def _factor(local: _Expansion, order: int, tau: float) -> Floats:
    """Return the Hessian's Cholesky factor. If it is indefinite, give up its negative part."""
    from scipy.linalg import lapack

    root, gradient = local.root(), local.gradient
    hessian, (band, roughness) = root.T @ root, _roughness(gradient.size, order)
    hessian[band] += tau * roughness
    base = hessian.diagonal() * (1 + 1e-15) + 1e-300
    # Keep less and less of the negative diagonal, and at last add a ridge against rounding.
    for kept, ridge in (1, 0), (0.7, 0), (0, 0), (0, 1e-12), (0, 1e-6):
        np.fill_diagonal(hessian, base * (1 + ridge) + np.where(gradient > 0, 1, kept) * gradient)
        factor, failed = lapack.dpotrf(hessian.T, lower=True, clean=False, overwrite_a=True)
        if not failed:
            break
        hessian = np.tril(hessian) + np.tril(hessian, -1).T  # that triangle was left alone
    return factor


def _newton_step(factor: Floats, slope: Floats) -> Floats:
    from scipy.linalg import blas

    return -blas.dtrsv(factor, blas.dtrsv(factor, slope, lower=True), lower=True, trans=True)


def solve_l2(model: PoissonModel, order: int, tau: float, start: Estimate) -> Estimate:
    """Minimise ``loss + tau / 2 * sum(differences**2)``."""
    theta, stencil = start.theta, _stencil(order)
    factor, predicted, stalled = None, np.inf, 0
    for _ in range(MAX_STEPS):
        local, differences = _Expansion(model, theta), np.correlate(theta, stencil)
        slope = local.gradient + tau * np.convolve(differences, stencil)
        if factor is not None:
            step = _newton_step(factor, slope)
        is_fresh = factor is None or -slope @ step > _REUSE_BELOW * predicted
        if is_fresh:
            factor = _factor(local, order, tau)
            step = _newton_step(factor, slope)
        predicted, previous, changes = float(-slope @ step), predicted, np.correlate(step, stencil)
        linear, quadratic = tau * float(changes @ differences), tau / 2 * float(changes @ changes)
        length = _step_length(local.rise, step, predicted, linear, quadratic)
        theta = theta + length * step
        stalled = stalled + 1 if 0.9 * previous < predicted < _STALLED_BELOW else 0
        # A step with an old Hessian leaves more behind it.
        if predicted < (_TOLERANCE if is_fresh else _TOLERANCE / 100):
            break
        if stalled == _MAX_STALLED or not length:
            break
    return Estimate(theta, np.diff(theta, order + 1), predicted < _ACCEPTABLE)


def predict_l2(
    model: PoissonModel, order: int, tau: float, solved: dict[float, Estimate]
) -> Estimate:
    """Return a start: the last solution, or an extrapolation in log(tau) if that is better."""

    def objective(estimate: Estimate) -> float:
        return model.loss(estimate.theta) + tau / 2 * float(np.sum(estimate.differences**2))

    taus = list(solved)[-_EXTRAPOLATED_FROM:]
    last, places = solved[taus[-1]], [math.log(each) - math.log(tau) for each in taus]
    # Lagrange's weights, at a place of 0.
    weights = [math.prod(b / (b - a) for b in places if b != a) for a in places]
    theta = np.array(weights) @ np.array([solved[each].theta for each in taus])
    guess = Estimate(theta, np.diff(theta, order + 1))
    return guess if theta.max() < _MAX_THETA and objective(guess) < objective(last) else last


def splines(size: int, order: int, center: int, knots: Indices) -> Floats:
    """Return a column for each knot, whose only non-zero difference of this order is 1 there.

    These are the discrete truncated powers. Each is 0 on the side of its knot where ``center`` is.
    """
    places, rightward = np.arange(size)[:, None], knots >= center
    distances = np.where(rightward, places - knots, knots + order - places)
    powers = np.array([0, *(math.comb(k, order - 1) for k in range(size))], dtype=float)
    return powers[np.maximum(distances, 0)] * np.where(rightward, 1, (-1) ** order)


def knot_basis(size: int, order: int, center: int) -> Floats:
    """Return the matrix whose column i has a difference of 1 at i, and of 0 elsewhere.

    Each column vanishes on the side of its knot where ``center`` is, which keeps it small over
    the bulk of the data.
    """
    return splines(size, order + 1, center, np.arange(size - order - 1))


def solve_l1(
    model: PoissonModel, order: int, tau: float, start: Estimate, basis: Floats
) -> Estimate:
    """Minimise ``loss + tau / 2 * sum(abs(differences))``. An infinite tau fits a polynomial.

    theta is a polynomial plus one column of ``basis`` per knot. Each round adds the knots that
    violate the optimality condition most, fixes every knot's sign, and takes a Newton step over
    non-negative sizes, which drops other knots exactly.
    """
    theta, differences = start.theta, start.differences.copy()
    polynomials = np.polynomial.legendre.legvander(np.linspace(-1, 1, theta.size), order)
    for _ in range(MAX_STEPS):
        gradient, root, rise = model.derivatives(theta)
        duals = gradient @ basis
        (knots,) = differences.nonzero()
        violations = np.where(differences == 0, 2 * np.abs(duals) / tau, 0)
        # The knots may at most double, plus a few so that there can be a first.
        knots = np.union1d(knots, highest_peaks(violations, 1 + 1e-9, 10 + knots.size))
        signs = np.where(
            differences[knots] == 0, -np.sign(duals[knots]), np.sign(differences[knots])
        )
        directions = np.hstack([polynomials, basis[:, knots] * signs])
        penalty_slopes = np.append(np.zeros(order + 1), np.full(knots.size, tau / 2))
        slope, image = gradient @ directions + penalty_slopes, root @ directions
        hessian = image.T @ image + (directions.T * gradient) @ directions
        scale = np.sqrt((image**2).sum(axis=0) + np.abs(gradient) @ directions**2) + 1e-100
        values, vectors = np.linalg.eigh(hessian / scale / scale[:, None])
        hessian = (vectors * np.maximum(np.abs(values), 1e-14)) @ vectors.T * scale * scale[:, None]
        sizes = np.append(np.zeros(order + 1), np.abs(differences[knots]))
        change = non_negative_step(hessian, -slope, sizes, free=order + 1)
        step, predicted, cost = (
            directions @ change,
            float(-slope @ change),
            float(penalty_slopes @ change),
        )
        length = _step_length(rise, step, predicted, cost)
        theta = theta + length * step
        differences[knots] = signs * (sizes + length * change)[order + 1 :]
        if predicted < _TOLERANCE or not length:
            break
    return Estimate(theta, differences, predicted < _ACCEPTABLE)
