"""The matrix of each observation's density at each atom of a mixing distribution.

Rows are divided by their largest entry, so that outliers and large counts do not underflow.
A large matrix is never held whole: products with it are formed a block at a time.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from .._core import checks
from .._core.runtime.threads import ALL, add_up, map_chunks, part_of
from .._core.types import Floats, Indices
from .._kernels import kernels
from .cells import cells_of, matching_points, sliced, stratified_draw

#: A matrix with more entries (half a gigabyte) is computed again for each product.
STORED_ENTRIES = 64_000_000
_MOST_TASKS = 64
#: A block of this many entries stays in a cache.
_BLOCK_ENTRIES = 1 << 18
#: A pilot that is a sample has at least this many rows, and one in this many.
_PILOT_ROWS, _THINNING = 1000, 16
#: Cutting a cell into this many pieces cuts its error about 250 times, which is enough.
_MOST_PIECES = 4


class Pilot(NamedTuple):
    """A much smaller problem whose solution is a good start."""

    matrix: "DensityMatrix"
    weights: Floats
    #: True for a mere sample, whose sums are right only to a few percent.
    is_rough: bool = False


class DensityMatrix:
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
        self, log_density: Callable[..., Any], data: Sequence[Any], atoms: Sequence[Any]
    ) -> None:
        self.log_density, self.data, self.atoms = log_density, data, atoms
        self.rows, self.columns = data[0].size, atoms[0].size

    @staticmethod
    def from_matrix(
        matrix: Floats, atoms: Floats | None = None, log: bool = False
    ) -> "DensityMatrix":
        """Wrap densities, or their logs, with a row for each observation."""

        def look_up(row: Indices, _: Floats, column: Indices) -> Floats:
            return matrix[row, column] if log else np.log(matrix[row, column])

        columns = np.arange(matrix.shape[1])
        return DensityMatrix(
            look_up, [np.arange(len(matrix))], [columns if atoms is None else atoms, columns]
        )

    @cached_property
    def width(self) -> int:
        """The length of a row, if the atoms are a flattened grid in two dimensions; else of all.

        It is read from the atoms, because a `subset` of a grid may or may not be one.
        """
        if len(self.atoms) != 2:
            return self.columns
        along = self.atoms[0]
        (row_starts,) = (along == along[0]).nonzero()
        width = int(row_starts[1]) if row_starts.size > 1 else 1
        has_whole_rows = width > 1 and along.size % width == 0
        is_grid = has_whole_rows and np.array_equal(along[width:], along[:-width])
        return width if is_grid else self.columns

    def subset(self, rows: Any = ALL, columns: Any = ALL) -> Self:
        """Return the matrix of some observations at some atoms."""
        data = [part_of(values, rows) for values in self.data]
        return type(self)(self.log_density, data, [values[columns] for values in self.atoms])

    def over_blocks(self, task: Callable[[slice], Any], columns: int) -> list[Any]:
        """Run a task on runs of observations, sized for blocks with this many atoms."""
        return map_chunks(task, self.rows, max(_BLOCK_ENTRIES // columns, 16))

    def log_block(self, part: slice, columns: Any = ALL) -> Floats:
        """Return unscaled log densities, with a row for each atom."""
        data = [part_of(values, part) for values in self.data]
        atoms = [values[columns, None] for values in self.atoms]
        with np.errstate(divide="ignore", over="ignore"):
            logs = self.log_density(*data, *atoms)
        shape = len(atoms[0]), len(range(self.rows)[part])  # on which the kernels rely
        return logs if logs.shape == shape else np.broadcast_to(logs, shape)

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
        is_kept = self.rows * self.columns <= STORED_ENTRIES
        matrix = np.empty((self.columns, self.rows)) if is_kept else None

        def scan(part: slice) -> None:
            logs = np.ascontiguousarray(self.log_block(part), float)
            kernels.column_peaks(logs, best[part], height[part])
            if matrix is not None:
                kernels.scale_columns(logs, height[part], matrix, part.start)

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
        logs = np.ascontiguousarray(self.log_block(part, columns), float)
        kernels.scale_columns(logs, self.peaks[1][part], scaled := np.empty(logs.shape), 0)
        return scaled

    def _blocks(self, columns: Any) -> Callable[[slice], Floats]:
        """Return a source of scaled blocks that several threads may call."""
        stored = self._stored
        _ = self.peaks  # now, and not from several threads
        if stored is None:
            return lambda part: self._compute(part, columns)
        return lambda part: stored[columns, part]

    def map_blocks(self, task: Callable[[slice, Floats], Any], columns: Any = ALL) -> list[Any]:
        """Return ``task(part, scaled block)`` for each run of observations."""
        block_at = self._blocks(columns)
        return self.over_blocks(
            lambda part: task(part, block_at(part)), self.atoms[0][columns].size
        )

    def mixture(self, masses: Floats, columns: Any = ALL) -> Floats:
        """Return each observation's scaled density under masses at the given atoms."""
        return np.concatenate(self.map_blocks(lambda _, block: masses @ block, columns))

    def gradient(self, dual: Floats) -> Floats:
        """Return ``sum_i dual_i A_ij`` for every atom j."""
        return add_up(self.map_blocks(lambda part, block: block @ dual[part]))

    @property
    def gradient_cost(self) -> float:
        """The cost of a `gradient`, in columns computed afresh."""
        return self.columns if self._stored is None else 0

    def gram(self, root: Floats, columns: Indices) -> Floats:
        """Return ``sum_i root_i**2 A_ij A_ik`` for the given atoms."""
        block_at = self._blocks(columns)
        rows = max(_BLOCK_ENTRIES // columns.size, 16)

        def product(part: slice) -> Floats:
            total = np.zeros((columns.size, columns.size))
            for start in range(part.start, part.stop, rows):
                some = slice(start, min(start + rows, part.stop))
                block = block_at(some)
                block *= root[some]
                total += block @ block.T
            return total

        # Each task returns a matrix, so there must not be many.
        return add_up(map_chunks(product, self.rows, max(rows, self.rows // _MOST_TASKS)))

    def solution(self, weights: Floats) -> Floats | None:
        """Return the masses with the highest likelihood, if the model has them in closed form."""
        return None

    def pilot(self, weights: Floats) -> Pilot | None:
        """Return None if a pilot would not pay."""
        if self.rows < 4 * _PILOT_ROWS:
            return None
        return self._merged(weights) or self._stratified(weights)

    def _merged(self, weights: Floats) -> Pilot | None:
        """Merge observations that have the same likeliest atom and similar data."""
        varying = [place for place, column in enumerate(self.data) if np.ptp(column)]
        columns = [self.data[place] for place in varying]
        if not columns or any(column.dtype != float for column in columns):
            return None
        cells = cells_of(self.peaks[0], columns)
        size = np.minimum(np.bincount(cells), 2 ** len(columns)).sum()
        if size > self.rows / 2:
            return None
        # A grid that is coarse beside the noise makes wide cells. Finer ones save exact rounds.
        if (pieces := min(self.rows // (_THINNING * size), _MOST_PIECES)) > 1:
            cells = sliced(cells, columns[0], pieces)
        points, counts = matching_points(cells, weights, columns)
        data = [column[:1] for column in self.data]
        for place, column in zip(varying, points, strict=True):
            data[place] = column
        data[0] = data[0] * np.ones(counts.size)
        small = type(self)(self.log_density, data, self.atoms)
        # A point may be just outside the values that the model allows.
        with np.errstate(invalid="ignore"):
            return Pilot(small, counts) if np.isfinite(small.peaks[1]).all() else None

    def _stratified(self, weights: Floats) -> Pilot:
        """Take a weighted sample along the likeliest atoms, in which rare ones have more."""
        size = max(_PILOT_ROWS, self.rows // _THINNING)
        rows, counts = stratified_draw(self.peaks[0], weights, size)
        return Pilot(self.subset(rows), counts, is_rough=True)


class UnmergedMatrix(DensityMatrix):
    """For a density that may be defined only at real observations, as one of whole numbers is."""

    def _merged(self, weights: Floats) -> None:
        return None
