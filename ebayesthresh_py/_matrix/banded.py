"""A matrix in which each observation reaches only a short run of the atoms.

That is so when the data spread over hundreds of standard errors. The work is then linear in that
spread, where a dense matrix makes it cubic.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._core.runtime.threads import ALL
from .._core.types import Floats, Indices
from .dense import STORED_ENTRIES, DensityMatrix, Pilot

#: From a matrix's data, the first atom that each row reaches and the one after its last.
Bands: TypeAlias = Callable[[Sequence[Floats]], tuple[Indices, Indices]]

#: Narrower blocks than 2 to this power would cost more in calls than they save.
_LEAST_LOG_WIDTH = 8
#: The Hessian is solved for this many atoms at a time. An atom bears on a few tens of others.
WINDOW = 160
#: Rows that reach more atoms of the support than this add only to those windows of the Hessian.
#: They are heavy-tailed or noisy, and tie distant atoms too weakly for the rest to matter.
_MOST_TIED = 1000


def _windows(first: int, stop: int) -> Iterable[tuple[int, int, int]]:
    """Yield runs of the support, each with how many at its start the last one had too."""
    if stop - first <= _MOST_TIED:
        return [(first, stop, 0)] if stop > first else []
    half = WINDOW // 2
    starts = range(first - first % half, stop - half, half)
    return [(max(at, first), min(at + WINDOW, stop), half * (at > first)) for at in starts]


class _Block(NamedTuple):
    rows: Indices
    columns: slice
    matrix: DensityMatrix


class BandedMatrix(DensityMatrix):
    """Stands for ``whole`` in the solver, with zeros outside the bands. The atoms increase."""

    gradient_cost = 0

    def __init__(self, whole: DensityMatrix, bands: Bands) -> None:
        super().__init__(whole.log_density, whole.data, whole.atoms)
        self._whole, self._bands = whole, bands

    @cached_property
    def _places(self) -> list[tuple[Indices, slice]]:
        """Rows share a block if their bands are about as wide, and begin within that width."""
        first, stop = self._bands(self.data)
        log_width = np.ceil(np.log2(stop - first)).clip(_LEAST_LOG_WIDTH).astype(np.intp)
        keys = log_width * self.columns + (first >> log_width)
        order = keys.argsort(kind="stable")
        groups = np.split(order, 1 + np.flatnonzero(np.diff(keys[order])))
        return [(rows, slice(first[rows].min(), stop[rows].max())) for rows in groups]

    def _new_blocks(self) -> Iterable[_Block]:
        return (_Block(*place, self._whole.subset(*place)) for place in self._places)

    @cached_property
    def _kept_blocks(self) -> list[_Block]:
        """A small block stores its entries, so they are kept only if all of those fit."""
        entries = sum(rows.size * (run.stop - run.start) for rows, run in self._places)
        return list(self._new_blocks()) if entries <= STORED_ENTRIES else []

    def _each_block(self) -> Iterable[_Block]:
        return self._kept_blocks or self._new_blocks()

    @cached_property
    def peaks(self) -> tuple[Indices, Floats]:
        best, heights = np.empty(self.rows, dtype=np.intp), np.empty(self.rows)
        for rows, run, matrix in self._each_block():
            best[rows], heights[rows] = run.start + matrix.peaks[0], matrix.peaks[1]
        return best, heights

    def mixture(self, masses: Floats, columns: Any = ALL) -> Floats:
        every, total = np.zeros(self.columns), np.zeros(self.rows)
        every[columns] = masses
        for rows, run, matrix in self._each_block():
            (support,) = every[run].nonzero()
            if support.size:
                total[rows] = matrix.mixture(every[run][support], support)
        return total

    def gradient(self, dual: Floats) -> Floats:
        total = np.zeros(self.columns)
        for rows, run, matrix in self._each_block():
            total[run] += matrix.gradient(dual[rows])
        return total

    def gram(self, root: Floats, columns: Indices) -> Any:
        """The result is sparse. The ``columns`` increase."""
        from scipy.sparse import csr_array

        values, places = [], []
        for rows, run, matrix in self._each_block():
            first, stop = columns.searchsorted([run.start, run.stop])
            for start, end, known in _windows(first, stop):
                part = matrix.gram(root[rows], columns[start:end] - run.start)
                part[:known, :known] = 0
                values.append(part.ravel())
                places.append(np.mgrid[start:end, start:end].reshape(2, -1))
        return csr_array((np.concatenate(values), tuple(np.hstack(places))), (columns.size,) * 2)

    def pilot(self, weights: Floats) -> Pilot | None:
        self._whole.peaks = self.peaks  # which it would find by trying every atom
        pilot = self._whole.pilot(weights)
        return pilot and pilot._replace(matrix=BandedMatrix(pilot.matrix, self._bands))
