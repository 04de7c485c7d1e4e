"""Mixture weights by nonparametric maximum likelihood (Kiefer and Wolfowitz 1956).

The problem is to maximise ``sum_i w_i log g_i``, with ``g = A f``, over the simplex. With
``D_j = sum_i w_i A_ij / g_i``, no f is better by more than ``max(D) - 1``, so that is both the
stopping rule and a certificate. The solution has few atoms. Each round adds the local maxima of
D to the support, and takes a Newton step by non-negative least squares, which drops others.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._core.runtime.blas import one_blas_thread
from .._core.runtime.caller import warn_caller
from .._core.runtime.progress import remark
from .._core.types import ConvergenceWarning, Floats, Indices
from .._matrix.dense import DensityMatrix
from .._samples.parts import Chain, Parts, Whole
from .._samples.sample import Batch, Sample
from .active_set import banded_step, highest_on_grid, non_negative_step

TOLERANCE = 1e-8
MAX_ROUNDS = 500

_TINY = 1e-300
#: At the optimum ``g_i >= w_i``, with rows scaled to a peak of 1. No start or step may leave a
#: density under this share of that bound, since Newton's method can at most double it in a round.
_LEAST_SHARE = 0.1
#: A pilot that is only a sample has sums that are right to about this, so it is solved no further.
_SAMPLING_ERROR = 0.03
#: Below this gap the masses hardly move, and a merged pilot's Hessian is as good as the exact one.
_NEARLY_SOLVED = 1e-3
#: The start has this many atoms, and a round adds at least this many. Solutions have tens.
_FIRST_ATOMS, _NEW_ATOMS = 12, 20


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


class Objective(Protocol):
    """A convex function of the densities g, to minimise with ``sum(f)`` added."""

    @property
    def target(self) -> Floats:
        """A lower bound on each density at the optimum."""

    def dual(self, g: Floats) -> Floats:
        """Return minus the derivative."""

    def curvature(self, g: Floats, dual: Floats) -> Floats:
        """Return the second derivative."""

    def fall(self, g: Floats, dual: Floats, change: Floats) -> float:
        """Return the decrease when g is multiplied by 1 + change, without cancellation."""


class _LogLikelihood(NamedTuple):
    """The `Objective` ``-sum(target * log(g))``. Its minimiser over f >= 0 sums to 1."""

    target: Floats

    def dual(self, g: Floats) -> Floats:
        return self.target / g

    def curvature(self, g: Floats, dual: Floats) -> Floats:
        return dual / g

    def fall(self, g: Floats, dual: Floats, change: Floats) -> float:
        return float((dual * g * np.log1p(change)).sum())


class Rows(NamedTuple):
    """Some observations' densities at the atoms, and their terms of the objective."""

    matrix: DensityMatrix
    objective: Objective

    @classmethod
    def weighted(cls, matrix: DensityMatrix, weights: Floats, total: float = 0.0) -> "Rows":
        """Return terms of the mean log-likelihood. ``total`` is the weight of all the parts."""
        return cls(matrix, _LogLikelihood(weights / (total or weights.sum())))

    @staticmethod
    def of(sample: Sample, matrix_of: Callable[[Batch], DensityMatrix]) -> "Parts[Rows]":
        """Return the rows of a sample, wherever that is."""
        size = sample.size
        return sample.derive(lambda batch: Rows.weighted(matrix_of(batch), batch.weights, size))

    def at(self, atoms: Indices) -> "Rows":
        return self._replace(matrix=self.matrix.subset(columns=atoms))

    def densities(self, masses: Floats) -> Floats:
        (support,) = masses.nonzero()
        return np.maximum(self.matrix.mixture(masses[support], support), _TINY)


class _Point:
    """Some observations' sums at given masses."""

    def __init__(self, masses: Floats, rows: Rows) -> None:
        self.matrix, self.objective = rows
        self.g = rows.densities(masses)

    def shortfall(self) -> Floats:
        """Return the targets of observations whose density is far too low, by likeliest atom."""
        target = self.objective.target
        is_low = self.g < _LEAST_SHARE * target
        if is_low.any():
            require_possible(self.matrix)  # or no mass would help
        atoms = self.matrix.peaks[0][is_low]
        return np.bincount(atoms, target[is_low], self.matrix.columns).astype(float)

    @cached_property
    def dual(self) -> Floats:
        return self.objective.dual(self.g)

    def gradient(self) -> Floats:
        return self.matrix.gradient(self.dual)

    def hessian(self, support: Indices) -> Any:
        curvature = self.objective.curvature(self.g, self.dual)
        return self.matrix.gram(np.sqrt(curvature), support)


class _Line:
    """Some observations' terms along a step from a `_Point`."""

    def __init__(self, support: Indices, step: Floats, point: _Point) -> None:
        self.objective, self.g, self.dual = point.objective, point.g, point.dual
        self.change = point.matrix.mixture(step[step != 0], support[step != 0]) / point.g

    def longest(self) -> float:
        """Return the share of the step, up to 1, that leaves no density far too low."""
        room = 1 - np.clip(_LEAST_SHARE * self.objective.target / self.g, 1e-10, 0.5)
        return 1 / max(1, (-self.change / room).max())

    def fall(self, length: float) -> float:
        return self.objective.fall(self.g, self.dual, length * self.change)


def _cover(rows: Parts[Rows], masses: Floats) -> tuple[Floats, Parts[_Point]]:
    """Give mass to the likeliest atoms of observations that a start all but rules out."""
    while True:
        point = rows.derive(partial(_Point, masses))
        wanted = point.total(_Point.shortfall)
        (atoms,) = wanted.nonzero()
        if not atoms.size:
            return masses, point
        # A few at a time, because their neighbours may then be covered too.
        most = max(30, int(np.count_nonzero(masses)) // 2)
        atoms = atoms[:: 1 + atoms.size // most]
        masses = masses.copy()
        masses[atoms] += wanted[atoms]


def _step_length(line: Parts[_Line], promised: float) -> float:
    """Backtrack until the objective falls by what is promised for each unit of length."""
    length = line.fold(_Line.longest, min)
    while line.total(partial(_Line.fall, length=length)) < length * promised - 1e-15:
        length /= 2
    return length


def _hessian_of(pilot: Rows, masses: Floats, support: Indices) -> Any:
    """Return None if the masses all but rule out a row, which then stands for no real ones."""
    point = _Point(masses, pilot)
    return None if point.shortfall().any() else point.hessian(support)


def iterate(
    rows: Parts[Rows],
    masses: Floats,
    tolerance: float,
    best_scale: Callable[[Floats], float] = lambda masses: 1 / masses.sum(),
    width: int = 0,
    pilot: Rows | None = None,
) -> Solution:
    """Improve the masses. ``best_scale`` gives their best multiple: by default, a likelihood's.

    ``width`` is that of a two-dimensional grid. A small ``pilot`` gives the Hessian, for
    as long as that closes the gap quickly.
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
            support, highest_on_grid(gradient, width or masses.size, 1, _NEW_ATOMS + support.size)
        )
        hessian = None
        if pilot is not None and gap < min(_NEARLY_SOLVED, last_gap / 3):
            hessian = _hessian_of(pilot, masses, support)
        if hessian is None:
            hessian = point.total(partial(_Point.hessian, support=support))
        slope = gradient[support] - 1
        newton_step = non_negative_step if isinstance(hessian, np.ndarray) else banded_step
        step = newton_step(hessian, slope, masses[support])
        if not step.any():
            break
        line = point.derive(partial(_Line, support, step))
        length = _step_length(line, 0.1 * (slope @ step) + step.sum())
        if length < 1e-12:
            break
        masses[support] = np.maximum(masses[support] + length * step, 0)
    remark()
    return Solution(masses / masses.sum(), max(gap, 0.0), gap <= tolerance)


def first_masses(rows: Rows) -> Floats:
    """Return equal masses at quantiles of the observations' likeliest atoms."""
    totals = np.bincount(rows.matrix.peaks[0], rows.objective.target).cumsum()
    levels = totals.searchsorted((np.arange(_FIRST_ATOMS) + 0.5) / _FIRST_ATOMS)
    return np.bincount(levels, minlength=rows.matrix.columns) / _FIRST_ATOMS


def _settle_nearby(rows: Rows, pilot: Rows, masses: Floats, tolerance: float) -> Floats:
    """Solve on the support and its neighbours, so that one pass over all the atoms may do."""
    (nearby,) = np.convolve(masses, np.ones(3))[1:-1].nonzero()
    if nearby.size > rows.matrix.gradient_cost / 3:
        return masses
    rows, pilot = rows.at(nearby), pilot.at(nearby)
    if not np.isfinite(rows.matrix.peaks[1]).all():
        return masses
    settled = np.zeros(masses.size)
    settled[nearby] = iterate(Whole(rows), masses[nearby], tolerance, pilot=pilot).masses
    return settled


def _solve_from_pilot(rows: Rows, tolerance: float) -> Solution:
    matrix, weights, merged = rows.matrix, rows.objective.target, None
    if (known := matrix.solution(weights)) is not None:
        start = known
    elif (pilot := matrix.pilot(weights)) is None:
        start = first_masses(rows)
    elif pilot.is_rough:
        drawn = Rows.weighted(pilot.matrix, pilot.weights)
        start = _solve_from_pilot(drawn, _SAMPLING_ERROR).masses
    else:
        merged = Rows.weighted(pilot.matrix, pilot.weights)
        start = _solve_from_pilot(merged, 0.1 * tolerance).masses
        start = _settle_nearby(rows, merged, start, tolerance)
    return iterate(Whole(rows), start, tolerance, width=matrix.width, pilot=merged)


def require_possible(matrix: DensityMatrix, rows: Indices | None = None, at: str = "") -> None:
    """Raise unless each observation has a positive, finite density at some atom."""
    heights = matrix.peaks[1]
    if not np.isfinite(heights).all():
        first = int(np.isfinite(heights).argmin())
        size = "zero" if heights[first] < 0 else "no finite"
        raise ValueError(
            f"the observation at position {first if rows is None else rows[first]} has {size} "
            f"likelihood {at or 'on the whole grid. Widen the grid, or drop the observation.'}"
        )


def _with_pseudocounts(rows: Parts[Rows], pseudocounts: Floats) -> Parts[Rows]:
    total, (atoms,) = 1 + pseudocounts.sum(), pseudocounts.nonzero()
    certain = DensityMatrix.from_matrix(1.0 * (atoms[:, None] == np.arange(pseudocounts.size)))
    scaled = rows.derive(lambda part: Rows.weighted(part.matrix, part.objective.target, total))
    return Chain(scaled, Whole(Rows.weighted(certain, pseudocounts[atoms], total)))


@one_blas_thread()
def fit_weights(
    rows: Rows | Parts[Rows],
    *,
    start: Floats | None = None,
    pseudocounts: Floats | None = None,
    tolerance: float = TOLERANCE,
) -> Solution:
    """Return the masses with the highest likelihood. `Solution.checked` warns if it stops short.

    ``pseudocounts`` are more observations that are known to come from each atom, as shares of the
    sample's size. They, and rows that are not in memory, need a ``start``.
    """
    if isinstance(rows, Rows):
        rows = Whole(rows)
    if pseudocounts is not None and pseudocounts.any():
        rows = _with_pseudocounts(rows, pseudocounts)
    if start is not None:
        return iterate(rows, start, tolerance)
    if not isinstance(rows, Whole):
        raise TypeError("only a plain problem in memory can do without a start")
    return _solve_from_pilot(rows.part, tolerance)
