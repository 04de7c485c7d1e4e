"""Matrices whose products come from kernels, because their log densities are `Terms`."""

import math
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from .._core.numerics.condense import condense
from .._core.runtime.threads import ALL, add_up, map_chunks, part_of
from .._core.types import Floats, Indices
from .._kernels import kernels
from . import terms
from .dense import DensityMatrix, Pilot
from .terms import Terms

#: Recomputing costs little more than reading from memory, so only what fits a cache is stored.
_CACHED_ENTRIES = 2_000_000
#: A call of a kernel covers about this many entries, and at least this many observations.
_TASK_ENTRIES, _LEAST_ROWS = 1 << 19, 512
#: An entry costs about this many times less by the recurrence than directly.
_GAIN_OF_RECURRENCE = 4
_CACHED_ROWS = 1 << 15
_CONDENSE_ABOVE = 4000
LOG_2PI = math.log(2 * math.pi)


def normal_log_density(x: Floats, sd: Floats, mean: Floats) -> Floats:
    """Log density of N(mean, sd**2)."""
    return -0.5 * ((x - mean) / sd) ** 2 - (np.log(sd) + 0.5 * LOG_2PI)


def _given(sum_of_terms: Terms, *_: Floats) -> Terms:
    return sum_of_terms


class TermMatrix(DensityMatrix):
    """Its ``log_density`` takes flat arrays, and returns `Terms`."""

    @cached_property
    def _terms(self) -> Terms:
        with np.errstate(divide="ignore", over="ignore"):
            return self.log_density(*self.data, *self.atoms)

    def subset(self, rows: Any = ALL, columns: Any = ALL) -> Self:
        smaller = super().subset(rows, columns)
        if rows is ALL and "_terms" in vars(self):  # the observations' constants can be costly
            smaller._terms = self._terms.at_atoms(columns)
        return smaller

    def _over_rows(self, task: Any, columns: int) -> list[Any]:
        return map_chunks(task, self.rows, max(_TASK_ENTRIES // columns, _LEAST_ROWS))

    @cached_property
    def _factors(self) -> "list[TermMatrix] | None":
        """If each row is the outer product of two, over the axes of a grid: their matrices."""
        if self.width == self.columns or not (halves := self._terms.separated(self.width)):
            return None
        return [TermMatrix(partial(_given, half), self.data, [half.terms[0].at]) for half in halves]

    @cached_property
    def _highest(self) -> tuple[Indices, Floats]:
        """Each observation's likeliest atom, and the sum of its terms there."""
        if self._factors:
            (along, first), (down, second) = (factor._highest for factor in self._factors)
            return along + self.width * down, first + second
        observations, atoms = self._terms.of_observations, self._terms.of_atoms
        best, tops = np.empty(self.rows, dtype=np.intp), np.empty(self.rows)

        def scan(part: slice) -> None:
            kernels.likelihood_peaks(observations, atoms, part.start, best[part], tops[part])

        self._over_rows(scan, self.columns)
        return best, tops

    @cached_property
    def peaks(self) -> tuple[Indices, Floats]:
        best, tops = self._highest
        with np.errstate(invalid="ignore"):
            return best, tops + self._terms.constant

    @cached_property
    def _tops(self) -> Floats:
        """What to subtract from the sum of an observation's terms, to scale its row."""
        tops = self._highest[1]
        return np.where(tops > -np.inf, tops, 0)

    def _block(self, part: slice, columns: Any, tops: Floats | None) -> Floats:
        start, stop, _ = part.indices(self.rows)
        atoms = np.ascontiguousarray(self._terms.of_atoms[columns])
        block = np.empty((len(atoms), stop - start))
        kernels.likelihood_block(self._terms.of_observations, atoms, start, tops, block)
        return block

    def log_block(self, part: slice, columns: Any = ALL) -> Floats:
        return self._block(part, columns, None) + part_of(np.atleast_1d(self._terms.constant), part)

    def _compute(self, part: slice, columns: Any) -> Floats:
        return self._block(part, columns, self._tops[part])

    @cached_property
    def _stored(self) -> Floats | None:
        _ = self._tops, self._terms  # now, and not from several threads
        return self._compute(ALL, ALL) if self.rows * self.columns <= _CACHED_ENTRIES else None

    def mixture(self, masses: Floats, columns: Any = ALL) -> Floats:
        if self._stored is not None:
            return masses @ self._stored[columns]
        observations, atoms = self._terms.of_observations, self._terms.of_atoms[columns].copy()
        masses, tops, total = masses.copy(), self._tops, np.empty(self.rows)

        def mix(part: slice) -> None:
            kernels.likelihood_mixture(
                observations, atoms, part.start, tops[part], masses, total[part]
            )

        self._over_rows(mix, len(atoms))
        return total

    @property
    def gradient_cost(self) -> float:
        if self._stored is not None:
            return 0
        if self._factors:
            return sum(factor.columns for factor in self._factors)
        _, counts, is_quadratic = self._terms.runs.T
        by_recurrence = counts[(is_quadratic == 1) & (counts > 1)].sum()
        return float(self.columns - by_recurrence * (1 - 1 / _GAIN_OF_RECURRENCE))

    def _gradient_by_factors(self, dual: Floats, along: "TermMatrix", down: "TermMatrix") -> Floats:
        along_at, down_at = along._blocks(ALL), down._blocks(ALL)

        def product(part: slice) -> Floats:
            return (down_at(part) * dual[part]) @ along_at(part).T

        return add_up(self._over_rows(product, along.columns + down.columns)).ravel()

    def gradient(self, dual: Floats) -> Floats:
        if self._stored is not None:
            return self._stored @ dual
        if self._factors:
            return self._gradient_by_factors(dual, *self._factors)
        observations, atoms = self._terms.of_observations, self._terms.of_atoms
        runs, tops = self._terms.runs, self._tops

        def add(total: Floats, part: slice, some: slice) -> Floats:
            kernels.likelihood_gradient(
                observations, atoms, part.start, tops[part], dual[part], runs[some], total
            )
            return total

        if self.rows > self.columns:
            parts = self._over_rows(lambda part: add(np.zeros(self.columns), part, ALL), len(runs))
            return add_up(parts)
        total = np.zeros(self.columns)
        map_chunks(partial(add, total, slice(0, None)), len(runs), _TASK_ENTRIES // self.rows + 1)
        return total


class NormalMatrix(TermMatrix):
    """Normal observations with known sd. Their terms are relative to the nearest atom."""

    @classmethod
    def of(cls, x: Floats, sd: Floats, means: Floats) -> Self:
        return cls(normal_log_density, [x, sd], [means])

    def subset(self, rows: Any = ALL, columns: Any = ALL) -> Self:
        return DensityMatrix.subset(self, rows, columns)  # the nearest atoms change

    @cached_property
    def peaks(self) -> tuple[Indices, Floats]:
        (x, sd), (means,) = self.data, self.atoms
        order = np.argsort(means)
        midpoints = 0.5 * means[order[1:]] + 0.5 * means[order[:-1]]
        best, heights = np.empty(self.rows, dtype=np.intp), np.empty(self.rows)

        def scan(part: slice) -> None:
            best[part] = order[midpoints.searchsorted(x[part])]
            with np.errstate(over="ignore"):
                logs = normal_log_density(x[part], part_of(sd, part), means[best[part]])
            heights[part] = np.maximum(logs, -1e300)

        map_chunks(scan, self.rows, _CACHED_ROWS)
        return best, heights

    @cached_property
    def _terms(self) -> Terms:
        (x, sd), (means,), (best, heights) = self.data, self.atoms, self.peaks
        return terms.nearer(x, 1 / sd, means[best], means) + heights

    @cached_property
    def _tops(self) -> Floats:
        return np.zeros(self.rows)

    def log_block(self, part: slice, columns: Any = ALL) -> Floats:
        return DensityMatrix.log_block(self, part, columns)

    def pilot(self, weights: Floats) -> Pilot | None:
        x, sd = self.data
        if self.rows > _CONDENSE_ABOVE and np.ptp(sd) == 0 and np.ptp(weights) == 0:
            points, counts = condense(x, float(sd[0]))
            if points.size < self.rows / 2:
                return Pilot(self.of(points, sd[:1], self.atoms[0]), counts)
        return super().pilot(weights)
