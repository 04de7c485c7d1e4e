"""Mixture weights by nonparametric maximum likelihood (Kiefer and Wolfowitz 1956).

The problem is to maximise ``sum_i w_i log g_i``, with ``g = A f``, over the simplex. With
``D_j = sum_i w_i A_ij / g_i``, no f is better by more than ``max(D) - 1``, so that is both the
stopping rule and a certificate. The solution has few atoms. Each round adds the local maxima of
D to the support, and takes a Newton step by non-negative least squares, which drops others.
"""

from typing import NamedTuple

import numpy as np

from .._core.caller import warn_caller
from .._core.types import ConvergenceWarning, Floats, Indices
from .active_set import highest_peaks, non_negative_step
from .likelihood import Likelihood

TOLERANCE = 1e-8
MAX_ROUNDS = 500

_TINY = 1e-300


class Solution(NamedTuple):
    """Masses that sum to 1, and the certificate ``max(D) - 1`` that they reach."""

    masses: Floats
    gap: float
    converged: bool


class _Objective(NamedTuple):
    """A convex function of g with derivative ``-(target / g) ** power``, to add to ``sum(f)``.

    A power of 1 is minus the log-likelihood; others are Renyi divergences. The function is
    homogeneous, so its minimiser over f >= 0 is the one over the simplex, up to scale.
    """

    target: Floats
    power: float

    def dual(self, g: Floats) -> Floats:
        return self.target / g if self.power == 1 else (self.target / g) ** self.power

    def curvature(self, g: Floats, dual: Floats) -> Floats:
        return self.power * dual / g

    def best_scale(self, g: Floats, total: float) -> float:
        """Return the best multiple of masses that have this total and give g."""
        return ((self.dual(g) * g).sum() / total) ** (1 / self.power)

    def fall(self, g: Floats, dual: Floats, change: Floats) -> float:
        """Return the decrease when g is multiplied by 1 + change, without cancellation."""
        logs = np.log1p(change)
        if self.power != 1:
            logs = np.expm1((1 - self.power) * logs) / (1 - self.power)
        return float((dual * g * logs).sum())


class _Entropy(NamedTuple):
    """As `_Objective`, for Renyi's alpha = 1: ``sum(weights * exp(-1 - rates * g))``."""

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


def _cover(likelihood: Likelihood, target: Floats, masses: Floats) -> Floats:
    """Give mass to the likeliest atoms of observations that a start all but rules out.

    At the optimum every scaled density is at least its target. Newton's method can only double
    a density that is far too small, which for an outlier would take hundreds of rounds.
    """
    while True:
        support = masses.nonzero()[0]
        g = likelihood.mixture(masses[support], support)
        starved = g < 0.1 * target
        if not starved.any():
            return np.maximum(g, _TINY)
        wanted = np.bincount(likelihood.peaks[0][starved], target[starved], masses.size)
        atoms = wanted.nonzero()[0]
        atoms = atoms[:: 1 + atoms.size // 30]  # their neighbours may then be covered too
        masses[atoms] += wanted[atoms]


def _iterate(
    likelihood: Likelihood, objective: _Objective | _Entropy, masses: Floats, tolerance: float
) -> Solution:
    g = _cover(likelihood, objective.target, masses)
    for remaining in reversed(range(MAX_ROUNDS)):
        best_scale = objective.best_scale(g, masses.sum())
        masses *= best_scale
        g *= best_scale
        dual = objective.dual(g)
        gradient = likelihood.gradient(dual)
        gap = float(gradient.max() - 1)
        if gap <= tolerance or not remaining:
            break

        (support,) = masses.nonzero()
        support = np.union1d(support, highest_peaks(gradient, 1, 20 + support.size))
        hessian = likelihood.gram(np.sqrt(objective.curvature(g, dual)), support)
        slope = gradient[support] - 1
        step = non_negative_step(hessian, slope, masses[support])
        change = likelihood.mixture(step, support) / g

        # Starve no observation (see _cover), then backtrack until the objective falls enough.
        room = 1 - np.clip(0.1 * objective.target / g, 1e-10, 0.5)
        length = 1 / max(1, (-change / room).max())
        promised = 0.1 * (slope @ step)
        while objective.fall(g, dual, length * change) < length * (promised + step.sum()) - 1e-15:
            length /= 2
        if length < 1e-12 or not step.any():
            break
        masses[support] = np.maximum(masses[support] + length * step, 0)
        g = np.maximum(g * (1 + length * change), _TINY)
    return Solution(masses / masses.sum(), max(gap, 0.0), gap <= tolerance)


def _maximum_entropy(likelihood: Likelihood, weights: Floats, tolerance: float) -> Solution:
    row_scale = np.exp(likelihood.peaks[1])
    totals = likelihood.gradient(row_scale)
    if totals.max() <= np.e:
        raise ValueError("with alpha = 1 these data bind no constraint, so there is no estimate")
    # From this atom the objective is below its value at 0, so every round has a best scale.
    start = np.zeros(likelihood.columns)
    start[totals.argmax()] = 1
    return _iterate(likelihood, _Entropy(weights, row_scale / weights), start, tolerance)


def _solve(likelihood: Likelihood, weights: Floats, alpha: float, tolerance: float) -> Solution:
    if alpha == 1:
        return _maximum_entropy(likelihood, weights, tolerance)
    best, log_scale = likelihood.peaks
    target = weights / weights.sum()
    if alpha:  # unlike the likelihood, a Renyi divergence depends on the scale of each row
        logs = np.log(target) - alpha * log_scale
        target = np.exp(logs - logs.max())
        target /= target.sum()
    if not alpha and (pilot := likelihood.pilot(weights)):
        start = _solve(*pilot, 0, 0.1 * tolerance).masses
    else:
        levels = np.bincount(best, target).cumsum().searchsorted((np.arange(12) + 0.5) / 12)
        start = np.bincount(levels, minlength=likelihood.columns) / 12
    return _iterate(likelihood, _Objective(target, 1 / (1 - alpha)), start, tolerance)


def require_possible(likelihood: Likelihood, rows: Indices | None = None, at: str = "") -> None:
    """Raise unless each observation has a positive, finite density at some atom."""
    heights = likelihood.peaks[1]
    if not np.isfinite(heights).all():
        first = int(np.isfinite(heights).argmin())
        size = "zero" if heights[first] < 0 else "no finite"
        raise ValueError(
            f"the observation at position {first if rows is None else rows[first]} has {size} "
            f"likelihood {at or 'on the whole grid. Widen the grid, or drop the observation.'}"
        )


def fit_mixture(
    likelihood: Likelihood, weights: Floats, alpha: float = 0.0, tolerance: float = TOLERANCE
) -> Solution:
    """Return the mixing distribution that maximises the weighted log-likelihood.

    With ``alpha`` < 1 but not 0, minimise the Renyi divergence whose dual maximises
    ``sum(weights * nu**alpha) / alpha`` subject to ``A' nu <= 1``. With 1, the dual
    maximises ``-sum(weights * nu * log(nu))``.
    """
    (rows,) = weights.nonzero()
    if rows.size < weights.size:
        likelihood, weights = likelihood.subset(rows), weights[rows]
    require_possible(likelihood, rows)
    solution = _solve(likelihood, weights, alpha, tolerance)
    if not solution.converged:
        warn_caller(
            f"the mixture solver stopped at a gap of {solution.gap:.1e}, above {tolerance:.1e}",
            ConvergenceWarning,
        )
    return solution
