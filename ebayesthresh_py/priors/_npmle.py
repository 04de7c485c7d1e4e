"""The method "npmle": any prior, on a grid that follows the data however far they spread."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._core import checks
from .._core.runtime.caller import warn_caller
from .._core.types import Floats, GridWarning, Indices
from .._matrix.banded import BandedMatrix
from .._matrix.dense import DensityMatrix
from .._samples.parts import Whole
from .._samples.sample import Batch, Sample
from .._solvers.grids import MOST_POINTS, Estimates, automatic_grid
from .._solvers.lattices import even_grid
from .._solvers.npmle import TOLERANCE, Rows, fit_weights, require_possible
from ..likelihoods import Likelihood, Location
from ..likelihoods import _fields as fields
from ..likelihoods._names import name_of
from ._base import Prior
from ._discrete import DiscretePrior, masses_on
from ._family import Family

#: A grid of more points is worth a banded matrix, if a row reaches under this share of them. It may
#: then have up to so many points, whose vectors take a few megabytes.
_BANDED_ABOVE, _NARROW, _MOST_BANDED = 1500, 0.25, 1 << 20
#: A band ends where the log density is this far below its peak. At the optimum, such an entry is
#: under 1e-10 of its row's total for up to 1e9 rows. A normal density falls so far in 10 errors.
_NEGLIGIBLE, _FIRST_REACH = 45.0, 10.0


def _estimates(batch: Batch) -> Estimates:
    """Check what may be a user's method."""
    values, errors = batch.likelihood.estimates(batch.x)
    name = f"from {type(batch.likelihood).__name__}.estimates"
    values, layout = checks.array(f"the estimate {name}", values, batch.likelihood.scale.allowed)
    if values.size != batch.x.size:
        raise ValueError(f"there must be an estimate {name} for each observation")
    return Estimates(
        values, checks.partner(f"the error {name}", errors, checks.POSITIVE, "x", layout)
    )


def _bands(kind: Likelihood, grid: Floats, data: Sequence[Floats]) -> tuple[Indices, Indices]:
    """Widen each observation's run of atoms until its density is negligible beyond both ends."""
    x, likelihood = data[0], fields.with_columns(kind, data[1:])
    values, errors = likelihood.estimates(x)
    points, centres = likelihood.scale.forward(grid), likelihood.scale.forward(values)
    beside = (points.searchsorted(centres) + np.array([[-1], [0]])).clip(0, grid.size - 1)
    reach = _FIRST_REACH * errors * np.ones(x.size)
    with np.errstate(all="ignore"):
        least = likelihood.log_density(x, grid[beside]).max(axis=0) - _NEGLIGIBLE
        while True:
            first = (points.searchsorted(centres - reach) - 1).clip(0)
            last = points.searchsorted(centres + reach, "right").clip(max=grid.size - 1)
            is_high = likelihood.log_density(x, grid[[first, last]]) > least
            is_short = (is_high[0] & (first > 0)) | (is_high[1] & (last < grid.size - 1))
            if not is_short.any():
                return first, last + 1
            reach[is_short] *= 2


def _is_banded(sample: Sample, grid: Floats) -> bool:
    if grid.size <= _BANDED_ABOVE:
        return False
    some = sample.preview.at(slice(None, None, 1 + sample.preview.x.size // 1000))
    first, stop = _bands(some.likelihood, grid, [some.x, *fields.columns(some.likelihood)])
    return bool(np.mean(stop - first) < _NARROW * grid.size)


def _matrix(grid: Floats, is_banded: bool, batch: Batch) -> DensityMatrix:
    matrix = batch.matrix(grid)
    return BandedMatrix(matrix, partial(_bands, batch.likelihood, grid)) if is_banded else matrix


def _grid_for(sample: Sample, margin: float) -> Floats:
    """Return an even grid where that suffices, and otherwise the automatic one."""
    if isinstance(sample.likelihood, Location) and (even := even_grid(sample, margin)) is not None:
        return even
    estimates, scale = sample.derive(_estimates), sample.likelihood.scale
    grid = automatic_grid(estimates, scale, _MOST_BANDED)
    if grid.points.size > MOST_POINTS and not _is_banded(sample, grid.points):
        grid = automatic_grid(estimates, scale, MOST_POINTS)
    if not grid.is_fine:
        warn_caller(
            f"the data span too many standard errors for a grid of {grid.points.size:,} points, so "
            "the estimates are rounded to it, and their intervals are wrong. Check the errors' "
            "units. Data that precise need no shrinkage.",
            GridWarning,
        )
    return grid.points


@dataclass(kw_only=True)
class NonparametricFamily(Family):
    """Maximise the likelihood over all priors on a fine grid (Kiefer and Wolfowitz 1956)."""

    null_width: float = 0.0
    null: float | None = None
    accepts = (Likelihood,)

    def __post_init__(self) -> None:
        self.null_width = checks.number("null_width", self.null_width, checks.NON_NEGATIVE)
        if self.null is not None:
            self.null = checks.number("null", self.null)

    def _grid(self, sample: Sample) -> Floats:
        """It goes through the null value, and has no other point within ``null_width`` of that."""
        grid, width = _grid_for(sample, self.null_width), self.null_width
        null = 0.0 if isinstance(sample.likelihood, Location) else self.null
        if null is None:
            if width:
                raise ValueError("null_width is a distance from null, so pass that too")
            return grid
        allowed = sample.likelihood.scale.allowed
        added = [checks.number("null", null, allowed)] if grid[0] <= null <= grid[-1] else []
        if (is_near := (grid != null) & (np.abs(grid - null) < width)).any():
            added = [null - width, null, null + width]
        return np.union1d(grid[~is_near], np.clip(added, allowed.low, allowed.high)) + 0.0

    def estimate(self, sample: Sample, start: Prior | None = None) -> DiscretePrior:
        grid = self._grid(sample)
        matrix_of = partial(_matrix, grid, _is_banded(sample, grid))
        masses = None
        if start is not None:
            masses = masses_on(grid, start)
        elif not isinstance(sample, Batch):
            masses = fit_weights(
                Rows.of(sample.pilot(), matrix_of), tolerance=TOLERANCE / 10
            ).masses
        rows = Rows.of(sample, matrix_of)
        if isinstance(rows, Whole):
            require_possible(rows.part.matrix, at="at its own estimate. Check the likelihood.")
        masses, gap, converged = fit_weights(rows, start=masses).checked()
        separates_zero, name = self.null_width > 0, name_of(sample.likelihood)
        return DiscretePrior(
            grid, masses, gap, converged, separates_zero, likelihood=name, null=self.null
        )
