"""The method "npmle": any prior, on a grid that follows the data however far they spread."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._core import checks
from .._core.runtime.caller import warn_caller
from .._core.types import AssumptionWarning, Floats, GridWarning, Indices
from .._matrix.banded import BandedMatrix
from .._matrix.dense import DensityMatrix
from .._samples.parts import Whole
from .._samples.sample import Batch, Sample
from .._solvers.grids import Estimates, automatic_grid
from .._solvers.lattices import even_grid
from .._solvers.npmle import TOLERANCE, Rows, fit_weights, require_possible
from ..likelihoods import Likelihood, Location
from ..likelihoods import _fields as fields
from ..likelihoods._names import CUSTOM, name_of
from ._base import Prior
from ._discrete import DiscretePrior, masses_on
from ._family import Family
from ._offset import with_offset

#: A grid of more points is worth a banded matrix. It may have so many, whose vectors take a few
#: megabytes, if each row reaches few of them.
_BANDED_ABOVE, _MOST_BANDED = 1500, 1 << 20
#: A row that reaches more points than this may tie 4,000 atoms together, and makes that much of the
#: Hessian dense. The grid is then kept to a size at which all of it could be.
_WIDEST_BAND, _MOST_DENSE = 32_000, 8193
#: A band ends where the log density is this far below its peak. At the optimum, such an entry is
#: under 1e-10 of its row's total for up to 1e9 rows. A normal density falls so far in 10 errors.
_NEGLIGIBLE, _FIRST_REACH = 45.0, 10.0


def _estimates(batch: Batch) -> Estimates:
    """Check what may be a user's method."""
    found = batch.likelihood.estimates(batch.x)
    name = f"from {type(batch.likelihood).__name__}.estimates"
    if not (isinstance(found, tuple | list) and len(found) == 2):
        raise TypeError(f"there must be two results {name}: the estimates and their errors")
    values, errors = found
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


def _widest_band(sample: Sample, grid: Floats) -> int:
    def of_batch(batch: Batch) -> int:
        first, stop = _bands(batch.likelihood, grid, [batch.x, *fields.columns(batch.likelihood)])
        return int((stop - first).max())

    return sample.fold(of_batch, max)


def _matrix(grid: Floats, batch: Batch) -> DensityMatrix:
    matrix = batch.matrix(grid)
    if grid.size <= _BANDED_ABOVE:
        return matrix
    return BandedMatrix(matrix, partial(_bands, batch.likelihood, grid))


def _check_own(batch: Batch) -> None:
    """Warn if a user's density and estimates disagree, since the grid would then miss the data."""
    likelihood, (values, errors) = batch.likelihood, _estimates(batch)
    scale, steps = likelihood.scale, np.array([[0], [-3], [-1], [1], [3]])
    with np.errstate(all="ignore"):
        ends = scale.forward(np.array(scale.allowed[:2]))
        places = scale.backward(np.clip(scale.forward(values) + steps * errors, *ends))
        logs = np.asarray(likelihood.log_density(batch.x, places))
        if logs.shape != places.shape:
            return  # the matrix will say so
        gains = np.nan_to_num(logs[1:] - logs[0], nan=0)
    # At a true peak nothing gains, and a step of three errors loses 4.5.
    if np.mean(gains.max(axis=0) > 0.25) > 0.1 or gains.min() > -1:
        warn_caller(
            f"{type(likelihood).__name__}.log_density does not peak at its estimates, or hardly "
            "falls within three of their errors, so the fit may be far off. Check that it is a "
            "log, that it takes x and then theta, and that the estimates are of theta.",
            AssumptionWarning,
        )


def grid_for(sample: Sample, margin: float) -> Floats:
    """Return an even grid where that suffices, and otherwise the automatic one."""
    if isinstance(sample.likelihood, Location) and (even := even_grid(sample, margin)) is not None:
        return even
    estimates, scale = sample.derive(_estimates), sample.likelihood.scale
    grid = automatic_grid(estimates, scale, _MOST_BANDED)
    if grid.points.size > _WIDEST_BAND and _widest_band(sample, grid.points) > _WIDEST_BAND:
        grid = automatic_grid(estimates, scale, _MOST_DENSE)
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
        grid, width = grid_for(sample, self.null_width), self.null_width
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
        if (name := name_of(sample.likelihood)) == CUSTOM:
            _check_own(sample.preview.at(slice(None, None, 1 + sample.preview.size // 1000)))
        if sample.moves is not None:
            sample = with_offset(sample.load())
        grid = self._grid(sample)
        matrix_of = partial(_matrix, grid)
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
        separates_zero = self.null_width > 0
        return DiscretePrior(
            grid, masses, gap, converged, separates_zero, likelihood=name, null=self.null
        )
