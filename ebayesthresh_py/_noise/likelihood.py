"""The matrix of each observation's density at each atom of a mixing distribution.

Rows are divided by their largest entry, so that outliers and large counts do not underflow.
A large matrix is never held whole: products with it are formed a block at a time.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._core import checks
from .._core.condense import condense
from .._core.threads import ALL, add_up, map_chunks, part_of
from .._core.types import Floats, Indices
from .._kernels import kernels

_STORED_ENTRIES = 12_000_000
_BLOCK_ENTRIES = 1 << 18
_PILOT_ROWS = 4000


def _scaled(logs: Floats, height: Floats) -> Floats:
    return np.exp(logs - np.where(height > -np.inf, height, 0))


class Likelihood:
    """A model, its observations and its atoms.

    Parameters
    ----------
    log_density : callable
        Takes the ``data`` and then the ``atoms`` as arguments, and broadcasts.
    data : sequence of arrays
        Each has one value per observation, or one for all. The first has one per observation.
    atoms : sequence of arrays
        Each has one value per atom: one array for each parameter of the model.
    """

    def __init__(
        self, log_density: Callable[..., Floats], data: Sequence[Any], atoms: Sequence[Any]
    ) -> None:
        self.log_density, self.data, self.atoms = log_density, data, atoms
        self.rows, self.columns = data[0].size, atoms[0].size

    @staticmethod
    def from_matrix(matrix: Floats, atoms: Floats | None = None, log: bool = False) -> "Likelihood":
        """Wrap densities, or their logs, with a row for each observation."""

        def look_up(row: Indices, _: Floats, column: Indices) -> Floats:
            return matrix[row, column] if log else np.log(matrix[row, column])

        columns = np.arange(matrix.shape[1])
        return Likelihood(
            look_up, [np.arange(len(matrix))], [columns if atoms is None else atoms, columns]
        )

    def subset(self, rows: Any = ALL, columns: Any = ALL) -> Self:
        """Return the likelihood of some observations at some atoms."""
        data = [part_of(values, rows) for values in self.data]
        return type(self)(self.log_density, data, [values[columns] for values in self.atoms])

    def over_blocks(self, task: Callable[[slice], Any], columns: int) -> list[Any]:
        """Run a task on runs of observations, sized for blocks with this many atoms."""
        return map_chunks(task, self.rows, max(_BLOCK_ENTRIES // columns, 16))

    def log_block(self, part: slice, columns: Any = ALL) -> Floats:
        """Return unscaled log densities, with a row for each atom."""
        data = [part_of(values, part) for values in self.data]
        with np.errstate(divide="ignore", over="ignore"):
            return self.log_density(*data, *(values[columns, None] for values in self.atoms))

    def full(self) -> Floats:
        """Return the whole unscaled matrix, with a row for each observation."""
        checks.fits_in_memory(
            16 * self.rows * self.columns,
            f"The {self.rows:,} by {self.columns:,} likelihood matrix",
            "Fitting, predict and Lfdr do not need it.",
        )
        matrix = np.empty((self.rows, self.columns))
        self.over_blocks(
            lambda part: np.exp(self.log_block(part).T, out=matrix[part]), self.columns
        )
        return matrix

    @cached_property
    def _scanned(self) -> tuple[Indices, Floats, Floats | None]:
        """The `peaks`, and the scaled matrix if it is small enough to keep."""
        best, height = np.empty(self.rows, dtype=np.intp), np.empty(self.rows)
        is_kept = self.rows * self.columns <= _STORED_ENTRIES
        matrix = np.empty((self.columns, self.rows)) if is_kept else None

        def scan(part: slice) -> None:
            logs = self.log_block(part)
            best[part], height[part] = logs.argmax(axis=0), logs.max(axis=0)
            if matrix is not None:
                matrix[:, part] = _scaled(logs, height[part])

        # A density makes several temporary arrays, which should all stay in a cache.
        self.over_blocks(scan, 2 * self.columns)
        return best, height, matrix

    @cached_property
    def peaks(self) -> tuple[Indices, Floats]:
        """Each observation's likeliest atom, and its log density there."""
        return self._scanned[:2]

    @cached_property
    def _stored(self) -> Floats | None:
        return self._scanned[2]

    def _compute(self, part: slice, columns: Any) -> Floats:
        return _scaled(self.log_block(part, columns), self.peaks[1][part])

    def map_blocks(self, task: Callable[[slice, Floats], Any], columns: Any = ALL) -> list[Any]:
        """Return ``task(part, scaled block)`` for each run of observations."""
        stored, _ = self._stored, self.peaks
        return self.over_blocks(
            lambda part: task(
                part, self._compute(part, columns) if stored is None else stored[columns, part]
            ),
            self.atoms[0][columns].size,
        )

    def mixture(self, masses: Floats, columns: Any = ALL) -> Floats:
        """Return each observation's scaled density under masses at the given atoms."""
        return np.concatenate(self.map_blocks(lambda _, block: masses @ block, columns))

    def gradient(self, dual: Floats) -> Floats:
        """Return ``sum_i dual_i A_ij`` for every atom j."""
        return add_up(self.map_blocks(lambda part, block: block @ dual[part]))

    def gram(self, root: Floats, columns: Indices) -> Floats:
        """Return ``sum_i root_i**2 A_ij A_ik`` for the given atoms."""

        def product(part: slice, block: Floats) -> Floats:
            weighted = block * root[part]
            return weighted @ weighted.T

        return add_up(self.map_blocks(product, columns))

    def pilot(self, weights: Floats) -> "tuple[Likelihood, Floats] | None":
        """Return a much smaller problem whose solution is a good start, if that would pay."""
        if self.rows < 4 * _PILOT_ROWS:
            return None
        # Evenly spaced in weight along the likeliest atoms: a stratified sample.
        order = np.argsort(self.peaks[0], kind="stable")
        total = weights[order].cumsum()
        places = total.searchsorted((np.arange(_PILOT_ROWS) + 0.5) * (total[-1] / _PILOT_ROWS))
        return self.subset(order[places]), np.ones(_PILOT_ROWS)


def normal_log_density(x: Floats, sd: Floats, mean: Floats) -> Floats:
    """Log density of N(mean, sd**2)."""
    return -0.5 * ((x - mean) / sd) ** 2 - (np.log(sd) + 0.5 * math.log(2 * math.pi))


class NormalLikelihood(Likelihood):
    """Normal observations with known sd. Its blocks come from a kernel."""

    @classmethod
    def of(cls, x: Floats, sd: Floats, means: Floats) -> Self:
        return cls(normal_log_density, [x, sd], [means])

    @cached_property
    def peaks(self) -> tuple[Indices, Floats]:
        (x, sd), (means,) = self.data, self.atoms
        order = np.argsort(means)
        best = order[(0.5 * means[order[1:]] + 0.5 * means[order[:-1]]).searchsorted(x)]
        with np.errstate(over="ignore"):
            return best, np.maximum(normal_log_density(x, sd, means[best]), -1e300)

    @cached_property
    def _kernel_rows(self) -> tuple[Floats, Floats, Floats]:
        x, sd = self.data
        return np.ascontiguousarray(x), np.ones(self.rows) / sd, self.atoms[0][self.peaks[0]]

    def _compute(self, part: slice, columns: Any) -> Floats:
        x, precision, nearest = (values[part] for values in self._kernel_rows)
        means = np.ascontiguousarray(self.atoms[0][columns])
        block = np.empty((means.size, x.size))
        kernels.normal_block(x, precision, nearest, means, block)
        return block

    @cached_property
    def _stored(self) -> Floats | None:
        # Recomputing costs little more than reading from memory, so store only what fits a cache.
        _ = self._kernel_rows
        return self._compute(ALL, ALL) if self.rows * self.columns <= 2_000_000 else None

    def gradient(self, dual: Floats) -> Floats:
        if self._stored is not None:
            return dual @ self._stored.T
        means, rows = np.ascontiguousarray(self.atoms[0]), self._kernel_rows

        def product(part: slice) -> Floats:
            x, precision, nearest = (values[part] for values in rows)
            total = np.empty(means.size)
            kernels.normal_gradient(x, precision, nearest, means, dual[part], total)
            return total

        return add_up(map_chunks(product, self.rows, 4096))

    def pilot(self, weights: Floats) -> "tuple[Likelihood, Floats] | None":
        x, sd = self.data
        if self.rows > _PILOT_ROWS and np.ptp(sd) == 0 and np.ptp(weights) == 0:
            points, counts = condense(x, float(sd[0]))
            if points.size < self.rows / 2:
                return self.of(points, sd[:1], self.atoms[0]), counts
        return super().pilot(weights)
