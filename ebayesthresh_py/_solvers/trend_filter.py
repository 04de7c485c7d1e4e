"""Poisson deconvolution with a penalty on the differences of the log intensity.

The objective is eq. 15 of Madrid-Padilla, Polson and Scott (2015). It is not convex, so both
solvers take safeguarded Newton steps to the local minimum nearest their start.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._core.types import Floats
from .active_set import highest_peaks, non_negative_step

MAX_STEPS = 500
_TOLERANCE = 1e-11  # on the decrease that a step promises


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
        """Return the gradient; J, where the Hessian is ``J'J + diag(gradient)``; and a function
        that gives the change in the loss for a step, without cancellation."""
        intensity, means = np.exp(theta), self.means(theta)
        gradient = intensity * (self.exposure - (self.counts / means) @ self.blur)

        def rise(step: Floats) -> float:
            if (theta + step).max() > 50:
                return np.inf
            change = np.where(
                step < 1, intensity * np.expm1(step.clip(max=1)), np.exp(theta + step) - intensity
            )
            ratios = np.maximum(self.blur @ change / means, -1 + 1e-16)
            return float(self.exposure @ change - self.counts @ np.log1p(ratios))

        # Entries this small change nothing, and their products would be slow subnormal numbers.
        root = self.blur * (intensity * (intensity > 1e-60))
        root *= (np.sqrt(self.counts) / means)[:, None]
        return gradient, np.where(root > 1e-100, root, 0), rise


class Estimate(NamedTuple):
    theta: Floats
    #: Of order ``order + 1``. Under the L1 penalty most are exactly zero.
    differences: Floats
    converged: bool = True


def _step_length(
    rise: Callable[[Floats], float],
    step: Floats,
    promised: float,
    linear: float,
    quadratic: float = 0,
) -> float:
    """Backtrack to a sufficient decrease, or return 0. The penalty is quadratic along the step."""
    for length in 0.5 ** np.arange(40):
        if (
            rise(length * step) + length * (linear + length * quadratic)
            <= -1e-4 * length * promised
        ):
            return length
    return 0.0


def solve_l2(model: PoissonModel, order: int, tau: float, start: Estimate) -> Estimate:
    """Minimise ``loss + tau / 2 * sum(differences**2)``."""
    from scipy.linalg import lapack

    theta, size = start.theta, start.theta.size
    operator = np.diff(np.eye(size), order + 1, axis=0)
    penalty, diagonal = tau * (operator.T @ operator), np.diag_indices(size)
    for _ in range(MAX_STEPS):
        gradient, root, rise = model.derivatives(theta)
        differences = np.diff(theta, order + 1)
        slope, hessian = gradient + tau * (differences @ operator), root.T @ root + penalty
        base = hessian[diagonal] * (1 + 1e-15) + 1e-300
        # Where the exact Hessian is indefinite, give up its negative part by degrees.
        for kept, ridge in (1, 0), (0.7, 0), (0, 0), (0, 1e-12), (0, 1e-6):
            hessian[diagonal] = base * (1 + ridge) + np.where(gradient > 0, 1, kept) * gradient
            factor, failed = lapack.dpotrf(hessian)
            if not failed:
                break
        step = -lapack.dpotrs(factor, slope)[0]
        promised, bend = float(-slope @ step), np.diff(step, order + 1)
        linear, quadratic = tau * float(bend @ differences), tau / 2 * float(bend @ bend)
        length = _step_length(rise, step, promised, linear, quadratic)
        theta = theta + length * step
        if promised < _TOLERANCE or not length:
            break
    return Estimate(theta, np.diff(theta, order + 1), promised < 1e-6)


def knot_basis(size: int, order: int, center: int) -> Floats:
    """Return the matrix whose column i has a difference of 1 at i, and of 0 elsewhere.

    Each column vanishes on the side of its knot where ``center`` is, which keeps it small over
    the bulk of the data.
    """
    right = np.eye(size, size - order - 1, -order - 1)
    left = np.eye(size, size - order - 1)
    for _ in range(order + 1):
        right, left = right.cumsum(axis=0), -left[::-1].cumsum(axis=0)[::-1]
    return np.where(np.arange(size - order - 1) < center, left, right)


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
        knots = np.union1d(knots, highest_peaks(violations, 1 + 1e-9, 10 + knots.size))
        signs = np.where(
            differences[knots] == 0, -np.sign(duals[knots]), np.sign(differences[knots])
        )
        directions = np.hstack([polynomials, basis[:, knots] * signs])
        prices = np.append(np.zeros(order + 1), np.full(knots.size, tau / 2))
        slope, image = gradient @ directions + prices, root @ directions
        hessian = image.T @ image + (directions.T * gradient) @ directions
        scale = np.sqrt((image**2).sum(axis=0) + np.abs(gradient) @ directions**2) + 1e-100
        values, vectors = np.linalg.eigh(hessian / scale / scale[:, None])
        hessian = (vectors * np.maximum(np.abs(values), 1e-14)) @ vectors.T * scale * scale[:, None]
        sizes = np.append(np.zeros(order + 1), np.abs(differences[knots]))
        change = non_negative_step(hessian, -slope, sizes, free=order + 1)
        step, promised, cost = directions @ change, float(-slope @ change), float(prices @ change)
        length = _step_length(rise, step, promised, cost)
        theta = theta + length * step
        differences[knots] = signs * (sizes + length * change)[order + 1 :]
        if promised < _TOLERANCE or not length:
            break
    return Estimate(theta, differences, promised < 1e-6)
