"""Mixture weights that minimise a Renyi divergence, as REBayes's ``alpha`` asks.

The rounds are those of `npmle`, with another objective. An alpha of 0 is the likelihood itself.
"""

from typing import NamedTuple

import numpy as np

from .._core.runtime.blas import one_blas_thread
from .._core.types import Floats
from .._matrix.dense import DensityMatrix
from .._samples.parts import Whole
from .npmle import TOLERANCE, Rows, Solution, first_masses, fit_weights, iterate, require_possible


class _Renyi(NamedTuple):
    """The `Objective` with derivative ``-(target / g) ** power``.

    It is homogeneous, so its minimiser over f >= 0 is the one over the simplex, up to scale.
    """

    target: Floats
    power: float

    def dual(self, g: Floats) -> Floats:
        return (self.target / g) ** self.power

    def curvature(self, g: Floats, dual: Floats) -> Floats:
        return self.power * dual / g

    def best_scale(self, g: Floats, total: float) -> float:
        """Return the best multiple of masses that have this total and give g."""
        return ((self.dual(g) * g).sum() / total) ** (1 / self.power)

    def fall(self, g: Floats, dual: Floats, change: Floats) -> float:
        rest, logs = 1 - self.power, np.log1p(change)
        return float((dual * g * (np.expm1(rest * logs) / rest if rest else logs)).sum())


class _Entropy(NamedTuple):
    """As `_Renyi`, for alpha = 1: ``sum(weights * exp(-1 - rates * g))``."""

    weights: Floats
    rates: Floats

    @property
    def target(self) -> Floats:
        """The optimum may leave an observation with no density at all."""
        return np.zeros(self.weights.size)

    def dual(self, g: Floats) -> Floats:
        return self.weights * self.rates * np.exp(-1 - self.rates * g)

    def curvature(self, g: Floats, dual: Floats) -> Floats:
        return self.rates * dual

    def best_scale(self, g: Floats, total: float) -> float:
        from scipy.optimize import brentq

        def excess(log_scale: float) -> float:
            with np.errstate(over="ignore"):
                return float(self.dual(np.exp(log_scale) * g) @ g) - total

        return np.exp(brentq(excess, -700, 700, xtol=1e-15))

    def fall(self, g: Floats, dual: Floats, change: Floats) -> float:
        terms, rise = self.weights * np.exp(-1 - self.rates * g), -self.rates * g * change
        with np.errstate(over="ignore", invalid="ignore"):
            directly = self.weights * np.exp(-1 - self.rates * g + rise) - terms
            return -float(np.where(rise < 1, terms * np.expm1(rise), directly).sum())


def _entropy_problem(matrix: DensityMatrix, weights: Floats) -> tuple[_Entropy, Floats]:
    row_scale = np.exp(matrix.peaks[1])
    totals = matrix.gradient(row_scale)
    if totals.max() <= np.e:
        raise ValueError("with alpha = 1 these data bind no constraint, so there is no estimate")
    # From this atom the objective is below its value at 0, so every round has a best scale.
    start = np.zeros(matrix.columns)
    start[totals.argmax()] = 1
    return _Entropy(weights, row_scale / weights), start


def _renyi_problem(matrix: DensityMatrix, weights: Floats, alpha: float) -> tuple[_Renyi, Floats]:
    # Unlike the likelihood, a Renyi divergence depends on the scale of each row.
    logs = np.log(weights) - alpha * matrix.peaks[1]
    target = np.exp(logs - logs.max())
    objective = _Renyi(target / target.sum(), 1 / (1 - alpha))
    return objective, first_masses(Rows(matrix, objective))


@one_blas_thread()
def minimise_divergence(
    matrix: DensityMatrix, weights: Floats, alpha: float = 0.0, tolerance: float = TOLERANCE
) -> Solution:
    """Return the best masses for weights that may be zero, and warn if the solver stops short.

    With ``alpha`` < 1 the dual maximises ``sum(weights * nu**alpha) / alpha`` subject to
    ``A' nu <= 1``. With 1, it maximises ``-sum(weights * nu * log(nu))``.
    """
    (used,) = weights.nonzero()
    if used.size < weights.size:
        matrix, weights = matrix.subset(used), weights[used]
    require_possible(matrix, used)
    if alpha == 0:
        rows = Rows.weighted(matrix, weights)
        return fit_weights(rows, tolerance=tolerance).checked(tolerance)
    objective: _Renyi | _Entropy
    if alpha == 1:
        objective, start = _entropy_problem(matrix, weights)
    else:
        objective, start = _renyi_problem(matrix, weights, alpha)
    rows = Rows(matrix, objective)

    def best_scale(masses: Floats) -> float:
        return objective.best_scale(rows.densities(masses), masses.sum())

    return iterate(Whole(rows), start, tolerance, best_scale).checked(tolerance)
