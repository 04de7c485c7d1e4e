"""Mixture weights by nonparametric maximum likelihood (Kiefer and Wolfowitz 1956).

The problem is to maximise ``sum_i w_i log g_i``, with ``g = A f``, over the simplex. With
``D_j = sum_i w_i A_ij / g_i``, no f is better by more than ``max(D) - 1``, so that is both the
stopping rule and a certificate. The solution has few atoms. Each round adds the local maxima of
D to the support, and takes a Newton step by non-negative least squares, which drops others.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._core.runtime.blas import one_blas_thread
from .._core.runtime.caller import warn_caller
from .._core.runtime.progress import remark
from .._core.types import ConvergenceWarning, Floats, Indices
from .._matrix.dense import DensityMatrix
from .._samples.parts import Chain, Parts, Whole
from .._samples.sample import Batch, Sample
from .active_set import highest_on_grid, non_negative_step

TOLERANCE = 1e-8
MAX_ROUNDS = 500

_TINY = 1e-300
#: An observation is starved if its density is under this share of the least at the optimum.
_STARVED = 0.1
#: A rough pilot is solved to the first gap. A fine one serves as a likeness below the second.
_ROUGHLY, _NEAR = 0.03, 1e-3


class Solution(NamedTuple):
    """Masses that sum to 1, and the certificate ``max(D) - 1`` that they reach."""

    masses: Floats
    gap: float
    converged: bool

    def checked(self, tolerance: float = TOLERANCE) -> "Solution":
        """Warn if the solver stopped short."""
        if not self.converged:
            warn_caller(
                f"the mixture solver stopped at a gap of {self.gap:.1e}, above {tolerance:.1e}",
                ConvergenceWarning,
            )
        return self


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


class _Rows(NamedTuple):
    """Some observations' likelihood, and their terms of the objective."""

    likelihood: DensityMatrix
    objective: _Objective | _Entropy

    @classmethod
    def weighted(cls, likelihood: DensityMatrix, weights: Floats) -> "_Rows":
        """Return rows whose objective is the weighted mean log-likelihood."""
        return cls(likelihood, _Objective(weights / weights.sum(), 1))

    def at(self, atoms: Indices) -> "_Rows":
        return self._replace(likelihood=self.likelihood.subset(columns=atoms))

    def densities(self, masses: Floats) -> Floats:
        (support,) = masses.nonzero()
        return np.maximum(self.likelihood.mixture(masses[support], support), _TINY)


class _Point:
    """Some observations' sums at given masses."""

    def __init__(self, masses: Floats, rows: _Rows) -> None:
        self.likelihood, self.objective = rows
        self.g = rows.densities(masses)

    def wanted(self) -> Floats:
        """Return the targets of observations that are starved of mass, by likeliest atom."""
        target = self.objective.target
        starved = self.g < _STARVED * target
        atoms = self.likelihood.peaks[0][starved]
        return np.bincount(atoms, target[starved], self.likelihood.columns).astype(float)

    @cached_property
    def dual(self) -> Floats:
        return self.objective.dual(self.g)

    def gradient(self) -> Floats:
        return self.likelihood.gradient(self.dual)

    def hessian(self, support: Indices) -> Floats:
        curvature = self.objective.curvature(self.g, self.dual)
        return self.likelihood.gram(np.sqrt(curvature), support)


class _Line:
    """Some observations' terms along a step from a `_Point`."""

    def __init__(self, support: Indices, step: Floats, point: _Point) -> None:
        self.objective, self.g, self.dual = point.objective, point.g, point.dual
        self.change = point.likelihood.mixture(step[step != 0], support[step != 0]) / point.g

    def longest(self) -> float:
        """Return the share of the step, up to 1, that starves no observation."""
        room = 1 - np.clip(_STARVED * self.objective.target / self.g, 1e-10, 0.5)
        return 1 / max(1, (-self.change / room).max())

    def fall(self, length: float) -> float:
        return self.objective.fall(self.g, self.dual, length * self.change)


def _cover(rows: Parts[_Rows], masses: Floats) -> tuple[Floats, Parts[_Point]]:
    """Give mass to the likeliest atoms of observations that a start all but rules out.

    At the optimum every scaled density is at least its target. Newton's method can only double
    a density that is far too small, which for an outlier would take hundreds of rounds.
    """
    while True:
        point = rows.derive(partial(_Point, masses))
        wanted = point.total(_Point.wanted)
        (atoms,) = wanted.nonzero()
        if not atoms.size:
            return masses, point
        atoms = atoms[:: 1 + atoms.size // 30]  # their neighbours may then be covered too
        masses = masses.copy()
        masses[atoms] += wanted[atoms]


def _step_length(line: Parts[_Line], promised: float) -> float:
    """Backtrack until the objective falls by what is promised for each unit of length."""
    length = line.fold(_Line.longest, min)
    while line.total(partial(_Line.fall, length=length)) < length * promised - 1e-15:
        length /= 2
    return length


def _hessian_of(likeness: _Rows, masses: Floats, support: Indices) -> Floats | None:
    """Return None if the masses all but rule out a row, which then is not like the others."""
    point = _Point(masses, likeness)
    return None if point.wanted().any() else point.hessian(support)


def _iterate(
    rows: Parts[_Rows],
    masses: Floats,
    tolerance: float,
    best_scale: Callable[[Floats], float] = lambda masses: 1 / masses.sum(),
    width: int = 0,
    likeness: _Rows | None = None,
) -> Solution:
    """Improve the masses. ``best_scale`` gives their best multiple: by default, a likelihood's.

    ``width`` is that of a two-dimensional grid. A small ``likeness`` of the rows gives the Hessian,
    for as long as that closes the gap quickly.
    """
    masses, point = _cover(rows, masses)
    gap = np.inf
    for round_ in range(MAX_ROUNDS):
        scale = best_scale(masses)
        masses = masses * scale
        if round_ > 0 or abs(scale - 1) > 1e-14:  # or the start's point will do
            point = rows.derive(partial(_Point, masses))
        gradient = point.total(_Point.gradient)
        gap, last_gap = float(gradient.max() - 1), gap
        if gap <= tolerance or round_ == MAX_ROUNDS - 1:
            break
        remark(f"gap {gap:.0e}")

        (support,) = masses.nonzero()
        support = np.union1d(
            support, highest_on_grid(gradient, width or masses.size, 1, 20 + support.size)
        )
        hessian = None
        if likeness is not None and gap < min(_NEAR, last_gap / 3):
            hessian = _hessian_of(likeness, masses, support)
        if hessian is None:
            hessian = point.total(partial(_Point.hessian, support=support))
        slope = gradient[support] - 1
        step = non_negative_step(hessian, slope, masses[support])
        if not step.any():
            break
        line = point.derive(partial(_Line, support, step))
        length = _step_length(line, 0.1 * (slope @ step) + step.sum())
        if length < 1e-12:
            break
        masses[support] = np.maximum(masses[support] + length * step, 0)
    remark()
    return Solution(masses / masses.sum(), max(gap, 0.0), gap <= tolerance)


def _minimise_divergence(rows: _Rows, masses: Floats, tolerance: float) -> Solution:
    def best_scale(masses: Floats) -> float:
        return rows.objective.best_scale(rows.densities(masses), masses.sum())

    return _iterate(Whole(rows), masses, tolerance, best_scale)


def _maximum_entropy(likelihood: DensityMatrix, weights: Floats, tolerance: float) -> Solution:
    row_scale = np.exp(likelihood.peaks[1])
    totals = likelihood.gradient(row_scale)
    if totals.max() <= np.e:
        raise ValueError("with alpha = 1 these data bind no constraint, so there is no estimate")
    # From this atom the objective is below its value at 0, so every round has a best scale.
    start = np.zeros(likelihood.columns)
    start[totals.argmax()] = 1
    objective = _Entropy(weights, row_scale / weights)
    return _minimise_divergence(_Rows(likelihood, objective), start, tolerance)


def _first_masses(likelihood: DensityMatrix, target: Floats) -> Floats:
    """Return equal masses at a dozen quantiles of the observations' likeliest atoms."""
    totals = np.bincount(likelihood.peaks[0], target).cumsum()
    levels = totals.searchsorted((np.arange(12) + 0.5) / 12)
    return np.bincount(levels, minlength=likelihood.columns) / 12


def _minimise_renyi(
    likelihood: DensityMatrix, weights: Floats, alpha: float, tolerance: float
) -> Solution:
    # Unlike the likelihood, a Renyi divergence depends on the scale of each row.
    logs = np.log(weights) - alpha * likelihood.peaks[1]
    target = np.exp(logs - logs.max())
    target /= target.sum()
    rows = _Rows(likelihood, _Objective(target, 1 / (1 - alpha)))
    return _minimise_divergence(rows, _first_masses(likelihood, target), tolerance)


def _settle_nearby(rows: _Rows, likeness: _Rows, masses: Floats, tolerance: float) -> Floats:
    """Solve on the support and its neighbours, so that one pass over all the atoms may do."""
    (nearby,) = np.convolve(masses, np.ones(3))[1:-1].nonzero()
    if nearby.size > rows.likelihood.gradient_cost / 3:
        return masses
    rows, likeness = rows.at(nearby), likeness.at(nearby)
    if not np.isfinite(rows.likelihood.peaks[1]).all():
        return masses
    settled = np.zeros(masses.size)
    settled[nearby] = _iterate(Whole(rows), masses[nearby], tolerance, likeness=likeness).masses
    return settled


def _maximise(likelihood: DensityMatrix, weights: Floats, tolerance: float) -> Solution:
    rows, likeness = _Rows.weighted(likelihood, weights), None
    if (known := likelihood.solution(weights)) is not None:
        start = known
    elif (pilot := likelihood.pilot(weights)) is None:
        start = _first_masses(likelihood, rows.objective.target)
    elif pilot.is_rough:
        start = _maximise(pilot.likelihood, pilot.weights, _ROUGHLY).masses
    else:
        likeness = _Rows.weighted(pilot.likelihood, pilot.weights)
        start = _maximise(pilot.likelihood, pilot.weights, 0.1 * tolerance).masses
        start = _settle_nearby(rows, likeness, start, tolerance)
    return _iterate(Whole(rows), start, tolerance, width=likelihood.width, likeness=likeness)


def require_possible(likelihood: DensityMatrix, rows: Indices | None = None, at: str = "") -> None:
    """Raise unless each observation has a positive, finite density at some atom."""
    heights = likelihood.peaks[1]
    if not np.isfinite(heights).all():
        first = int(np.isfinite(heights).argmin())
        size = "zero" if heights[first] < 0 else "no finite"
        raise ValueError(
            f"the observation at position {first if rows is None else rows[first]} has {size} "
            f"likelihood {at or 'on the whole grid. Widen the grid, or drop the observation.'}"
        )


@one_blas_thread()
def fit_mixture(
    likelihood: DensityMatrix, weights: Floats, alpha: float = 0.0, tolerance: float = TOLERANCE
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
    if alpha == 1:
        solution = _maximum_entropy(likelihood, weights, tolerance)
    elif alpha:
        solution = _minimise_renyi(likelihood, weights, alpha, tolerance)
    else:
        solution = _maximise(likelihood, weights, tolerance)
    return solution.checked(tolerance)


def fit_weights(
    sample: Sample,
    likelihood_of: Callable[[Batch], DensityMatrix],
    start: Floats,
    tolerance: float = TOLERANCE,
    first_count: float = 0.0,
) -> Solution:
    """Maximise the likelihood from a start, wherever the observations are, and without a warning.

    The first atom is favoured by ``first_count`` more observations that are known to come from it.
    """
    size = sample.size + first_count
    rows = sample.derive(lambda b: _Rows(likelihood_of(b), _Objective(b.weights / size, 1)))
    if first_count:
        known = DensityMatrix.from_matrix(np.eye(1, start.size))
        rows = Chain(rows, Whole(_Rows(known, _Objective(np.array([first_count / size]), 1))))
    return _iterate(rows, start, tolerance)


def fit_to_sample(sample: Sample, likelihood_of: Callable[[Batch], DensityMatrix]) -> Solution:
    """As `fit_mixture`, wherever the observations are. The certificate is for all of them."""
    stand_in = sample.stand_in()
    if stand_in is sample:
        return fit_mixture(likelihood_of(stand_in), stand_in.weights)
    start = _maximise(likelihood_of(stand_in), stand_in.weights, 0.1 * TOLERANCE).masses
    return fit_weights(sample, likelihood_of, start).checked()
