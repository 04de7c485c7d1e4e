"""The NPMLE of a Dask array: the rounds of `solvers.npmle`, with a pass for each sum."""

import warnings
from functools import partial
from typing import Any

import numpy as np

from .._core import checks
from .._core.chunked import Chunked
from .._core.condense import Bins
from .._core.types import ConvergenceWarning, Floats, Indices
from ..solvers.active_set import highest_peaks, non_negative_step
from ..solvers.likelihood import NormalLikelihood
from ..solvers.npmle import TOLERANCE, fit_mixture
from .discrete import DiscretePrior
from .nonparametric import MOST_ATOMS, estimate_npmle, grid_step, lattice

MAX_ROUNDS = 60

_LENGTHS = np.append(1, 0.9 * 0.5 ** np.arange(0, 12, 2))


def _grid(data: Chunked, null_width: float) -> Floats:
    """Return the lattice of `estimate_npmle`, or for widely spread data its occupied part."""
    (low, high), finest = data.survey.x_range, float(np.quantile(data.survey.sd, 0.05))
    if high - low <= MOST_ATOMS * finest / 4:
        return lattice(low, high, grid_step(high - low, finest), null_width)
    step = finest / 4
    cells = data.fold(
        lambda x, _: np.unique(np.floor(x / step))[: 4 * MOST_ATOMS],
        lambda a, b: np.union1d(a, b)[: 4 * MOST_ATOMS],
    )
    if cells.size == 4 * MOST_ATOMS:
        raise ValueError(
            'the data cover too many noise sds for "npmle" on a Dask array. Check sdev.'
        )
    points = step * np.union1d(cells, cells + 1)
    return np.union1d(points[np.abs(points) >= null_width], [-null_width, 0.0, null_width]) + 0.0


def _start(data: Chunked, grid: Floats) -> Floats:
    """Solve for condensed data, which is usually final, or else for a subsample."""
    low, high = data.survey.x_range
    if data.one_sd and (size := 64 * (high - low) / data.sd[0]) < 20_000:
        bins, sd = Bins(float(data.sd[0]) / 64, int(size) + 1), data.sd
        x, counts = bins.gauss_rule(*data.fold(lambda x, _: bins.summarise(x - low), bins.merge))
        x += low
    else:
        x, sd, counts = data.stratified()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return fit_mixture(
            NormalLikelihood.of(x, sd, grid), counts, tolerance=TOLERANCE / 10
        ).masses


class _Sums:
    """Means over the data at given masses. g is each observation's scaled density."""

    def __init__(self, grid: Floats, masses: Floats, size: int) -> None:
        self.grid, self.masses, self.size = grid, masses, size

    def _mixture(self, x: Floats, sd: Floats) -> tuple[NormalLikelihood, Floats]:
        likelihood, (support,) = NormalLikelihood.of(x, sd, self.grid), self.masses.nonzero()
        return likelihood, np.maximum(likelihood.mixture(self.masses[support], support), 1e-100)

    def gradient(self, x: Floats, sd: Floats) -> list[Floats]:
        """Return the gradient, and the share of observations starved of mass, by nearest atom."""
        likelihood, g = self._mixture(x, sd)
        starved = np.bincount(likelihood.peaks[0][g < 0.1 / self.size], minlength=self.grid.size)
        return [likelihood.gradient(1 / (self.size * g)), starved / self.size]

    def hessian(self, support: Indices, x: Floats, sd: Floats) -> list[Floats]:
        likelihood, g = self._mixture(x, sd)
        return [likelihood.gram(1 / g, support) / self.size]

    def gains(self, support: Indices, step: Floats, x: Floats, sd: Floats) -> list[Any]:
        """Return the rise in log-likelihood for each step length, or -inf if it starves a value."""
        likelihood, g = self._mixture(x, sd)
        change, least = (
            likelihood.mixture(step, support) / g,
            np.clip(0.1 / (self.size * g), 1e-10, 0.5) - 1,
        )
        return [
            np.log1p(length * change).sum() / self.size
            if np.all(length * change >= least)
            else -np.inf
            for length in _LENGTHS
        ]


def estimate_chunked_npmle(data: Chunked, *, null_width: float = 0.0) -> DiscretePrior:
    """As `estimate_npmle`. The certificate is computed on all the data."""
    null_width = checks.number("null_width", null_width, checks.NON_NEGATIVE)
    if whole := data.whole:
        return estimate_npmle(*whole, null_width=null_width)
    grid = _grid(data, null_width)
    masses = _start(data, grid)
    for remaining in reversed(range(MAX_ROUNDS)):
        masses = masses / masses.sum()
        sums = _Sums(grid, masses, data.survey.size)
        gradient, starved = data.total(sums.gradient)
        if (gap := max(float(gradient.max()) - 1, 0.0)) <= TOLERANCE or not remaining:
            break
        if starved.any():
            masses = masses + starved
            continue
        (support,) = masses.nonzero()
        support = np.union1d(support, highest_peaks(gradient, 1, 20 + support.size))
        (hessian,) = data.total(partial(sums.hessian, support))
        step = non_negative_step(hessian, gradient[support] - 1, masses[support])
        gains = np.array(data.total(partial(sums.gains, support, step))) - _LENGTHS * step.sum()
        if not (enough := gains >= 0.1 * _LENGTHS * ((gradient[support] - 1) @ step) - 1e-15).any():
            break
        masses[support] = np.maximum(masses[support] + _LENGTHS[enough][0] * step, 0)
    if gap > TOLERANCE:
        warnings.warn(
            f"the mixture solver stopped at a gap of {gap:.1e}", ConvergenceWarning, stacklevel=3
        )
    return DiscretePrior(grid, masses, gap, gap <= TOLERANCE, separates_zero=null_width > 0)
