"""Efron's (2016) prior: masses on a grid whose log is a spline, with a penalty on its size."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._core.types import Floats
from .._matrix.dense import DensityMatrix, Pilot

#: Newton's method stops at this gain in the log-likelihood for each observation.
_LEAST_GAIN, _MOST_STEPS = 1e-16, 200
#: Fits to data with outliers have coefficients of about this size.
_FAR_START = 50.0
#: Less than this is lost in the error of differences.
_LEAST_CURVATURE = 1e-8
#: Enough to tell one minimum from another.
_ROUGHLY: Any = {"gtol": 1e-5, "ftol": 0.0}


def _masses(basis: Floats, coefficients: Floats) -> Floats:
    logs = basis @ coefficients
    masses = np.exp(logs - logs.max())
    return masses / masses.sum()


class _Held:
    """A small likelihood's two products, from one matrix and without threads."""

    def __init__(self, matrix: Floats) -> None:
        self._matrix = matrix

    def mixture(self, masses: Floats) -> Floats:
        return masses @ self._matrix

    def gradient(self, dual: Floats) -> Floats:
        return self._matrix @ dual


def _cost(
    coefficients: Floats,
    matrix: DensityMatrix | _Held,
    shares: Floats,
    basis: Floats,
    penalty: float,
) -> tuple[float, Floats]:
    """Return minus the penalised log-likelihood per observation, and its gradient."""
    masses = _masses(basis, coefficients)
    g = np.maximum(matrix.mixture(masses), 1e-300)
    score = (masses * (matrix.gradient(shares / g) - 1)) @ basis
    norm = math.hypot(*coefficients)
    value = penalty * norm - float(shares @ np.log(g))
    return value, penalty * coefficients / (norm or 1) - score


def _inverse_curvature(coefficients: Floats, problem: tuple[Any, ...]) -> Floats:
    """Return a positive definite matrix that is close to the inverse of the cost's Hessian."""
    from scipy.optimize import approx_fprime

    def gradient(point: Floats) -> Any:
        return _cost(point, *problem)[1]

    hessian = approx_fprime(coefficients, gradient, 1e-6)
    values, vectors = np.linalg.eigh(np.atleast_2d(hessian + hessian.T) / 2)
    inverse = (vectors / np.maximum(np.abs(values), _LEAST_CURVATURE)) @ vectors.T
    return (inverse + inverse.T) / 2


def best_coefficients(matrix: DensityMatrix, basis: Floats, c0: float) -> tuple[Floats, bool]:
    """Return the best of the minima that several starts lead to, and whether it was reached.

    Outliers give the cost more than one: the spline can thicken a whole tail, or raise its end.
    """
    from scipy.optimize import minimize

    size, df = matrix.rows, basis.shape[1]
    whole = matrix, np.full(size, 1 / size), basis, c0 / size
    # The penalty has a corner at 0, which is the minimum unless the score there outweighs it.
    slope = _cost(np.zeros(df), *whole)[1]
    if np.linalg.norm(slope) <= c0 / size:
        return np.zeros(df), True
    pilot = matrix.pilot(np.ones(size)) or Pilot(matrix, np.ones(size))
    held = _Held(np.hstack(pilot.matrix.map_blocks(lambda _, block: block)))
    rough = held, pilot.weights / pilot.weights.sum(), basis, c0 / size
    far = _FAR_START * np.eye(df)
    starts = np.vstack([-1e-3 * slope / np.linalg.norm(slope), far, -far])
    fits = [minimize(_cost, x, rough, "L-BFGS-B", jac=True, options=_ROUGHLY) for x in starts]
    if pilot.is_rough:
        start = min(fits, key=lambda fit: _cost(fit.x, *whole)[0]).x
    else:
        start = min(fits, key=lambda fit: fit.fun).x
        start = minimize(_cost, start, rough, jac=True, options={"gtol": 1e-10}).x
    options: Any = {"gtol": 1e-10, "hess_inv0": _inverse_curvature(start, rough)}
    found = minimize(_cost, start, whole, jac=True, options=options)
    return found.x, bool(np.abs(found.jac).max() < 1e-6)


class Accuracy(NamedTuple):
    """The delta method's results, from Theorems 1 and 2 of Efron (2016)."""

    masses: Floats
    #: The penalty's information over the data's.
    ratio: float
    of_coefficients: Floats
    of_masses: Floats
    bias: Floats


@dataclass
class CountedModel:
    """A small problem: ``chances`` has a row for each outcome, and a column for each atom."""

    chances: Floats
    #: How often each outcome was seen; or None, if each row is one observation.
    counts: Floats | None
    basis: Floats
    c0: float

    @property
    def _counts(self) -> Floats:
        return np.ones(len(self.chances)) if self.counts is None else self.counts

    def _cost(self, coefficients: Floats) -> tuple[float, Floats]:
        size = self._counts.sum()
        problem = _Held(self.chances.T), self._counts / size, self.basis, self.c0 / size
        value, gradient = _cost(coefficients, *problem)
        return value * size, gradient * size

    def cost(self, coefficients: Floats) -> float:
        """Return minus the penalised log-likelihood."""
        return self._cost(np.asarray(coefficients, float))[0]

    def _parts(self, coefficients: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the masses, each outcome's chance and score, and the penalty's curvature."""
        masses, norm = _masses(self.basis, coefficients), math.hypot(*coefficients)
        marginal = np.maximum(self.chances @ masses, 1e-300)
        scores = (
            self.chances @ (masses[:, None] * self.basis) / marginal[:, None] - masses @ self.basis
        )
        across = np.eye(coefficients.size) - np.outer(coefficients, coefficients) / norm**2
        return masses, marginal, scores, self.c0 / norm * across

    def _hessian(self, coefficients: Floats) -> Floats:
        masses, marginal, scores, of_penalty = self._parts(coefficients)
        excess = masses * ((self._counts / marginal) @ self.chances - self._counts.sum())
        centred = self.basis - masses @ self.basis
        return (scores.T * self._counts) @ scores - (centred.T * excess) @ centred + of_penalty

    def solve(self, start: Floats) -> tuple[Floats, bool]:
        """Return the minimum that Newton's method finds, and whether it got there."""
        slope = self._cost(0 * start)[1]
        if np.linalg.norm(slope) <= self.c0:  # the penalty's corner, which is left by a hair
            return -1e-12 * slope / np.linalg.norm(slope), True
        point = start if start.any() else -1e-3 * slope / np.linalg.norm(slope)
        value, gradient = self._cost(point)
        for _ in range(_MOST_STEPS):
            bends, axes = np.linalg.eigh(self._hessian(point))
            step = -axes @ (gradient @ axes / np.maximum(np.abs(bends), _LEAST_CURVATURE))
            if -step @ gradient < _LEAST_GAIN * self._counts.sum():
                return point, True
            step *= min(1, max(math.hypot(*point), 1) / math.hypot(*step))
            while (tried := self._cost(point + step))[0] > value + 1e-13 * abs(value):
                step /= 2
            point, (value, gradient) = point + step, tried
            if math.hypot(*point) < 1e-6:  # it has stalled at the corner
                point = -1e-3 * slope / np.linalg.norm(slope)
                value, gradient = self._cost(point)
        return point, False

    def accuracy(self, coefficients: Floats) -> Accuracy:
        masses, marginal, scores, of_penalty = self._parts(coefficients)
        expected = 1 if self.counts is None else self.counts.sum() * marginal
        information = (scores.T * expected) @ scores
        inverse = np.linalg.pinv(information + of_penalty, hermitian=True)
        covariance = inverse @ information @ inverse
        slopes = masses[:, None] * (self.basis - masses @ self.basis)
        bias = -slopes @ inverse @ (self.c0 * coefficients / np.linalg.norm(coefficients))
        ratio = float(np.trace(of_penalty) / np.trace(information))
        return Accuracy(masses, ratio, covariance, slopes @ covariance @ slopes.T, bias)
