"""The method "npmle": any prior, on a grid that follows the data however far they spread."""

import numpy as np

from .._core import checks
from .._core.runtime.caller import warn_caller
from .._core.types import ConvergenceWarning, Floats
from .._samples.sample import Batch, Sample
from .._solvers.grids import APART, lattice, occupied_lattice, refined, runs
from .._solvers.npmle import TOLERANCE, fit_to_sample
from ..likelihoods._location import Normal
from ._discrete import DiscretePrior

TAKES_ANY_NOISE = True

MOST_ATOMS = 1000  # in one call of the solver


def grid_step(span: float, sd: float) -> float:
    """Return the step of a 300-point grid, but from 1/50 to 1/4 of the noise sd."""
    return float(np.clip(span / 300, sd / 50, sd / 4))


def _clear_of_zero(grid: Floats, null_width: float) -> Floats:
    return grid[(grid == 0) | (np.abs(grid) >= null_width)]


def _fit_with_heavy_tails(sample: Sample, finest: float, null_width: float) -> DiscretePrior:
    """Under such noise even distant observations bear on each other, so there is one grid."""
    step = grid_step(float(np.ptp(sample.x_range)), finest)
    low, high = sample.x_range
    if high - low <= step * MOST_ATOMS / 2:
        grid = lattice(low, high, step)
    else:
        grid, step = occupied_lattice(sample, step, MOST_ATOMS // 2)
    grid = np.union1d(refined(sample, grid, step), [-null_width, null_width]) + 0.0
    grid = _clear_of_zero(grid, null_width)
    masses, gap, converged = fit_to_sample(sample, lambda batch: batch.likelihood(grid))
    return DiscretePrior(grid, masses, gap, converged, separates_zero=null_width > 0)


def _fit_piece(piece: Sample, finest: float, null_width: float) -> tuple[Floats, Floats, float]:
    """Return a grid, the number of observations at each of its points, and the gap."""
    low, high = piece.x_range
    if low == high and abs(low) >= null_width:
        return np.array([low]), np.array([float(piece.size)]), 0.0
    step = max(grid_step(high - low, finest), (high - low) / MOST_ATOMS)
    grid = lattice(low, high, step, null_width)
    grid = _clear_of_zero(refined(piece, grid, step), null_width)
    solution = fit_to_sample(piece, lambda batch: batch.likelihood(grid))
    return grid, solution.masses * piece.size, solution.gap


def _gap_of_pieces(sample: Sample, atoms: Floats, masses: Floats) -> float:
    """Return the certificate of pieces that were cut where the data have no gap."""
    (support,), size = masses.nonzero(), sample.size

    def gradient(batch: Batch) -> Floats:
        likelihood = batch.likelihood(atoms)
        return likelihood.gradient(1 / (size * likelihood.mixture(masses[support], support)))

    gap = max(float(sample.total(gradient).max()) - 1, 0.0)
    if gap > TOLERANCE:
        warn_caller(
            f"the data span hundreds of noise sds with no gap, so the NPMLE was fitted in "
            f"pieces, and its gap is {gap:.1e}. Check sdev.",
            ConvergenceWarning,
        )
    return gap


def estimate(sample: Sample, *, null_width: float = 0.0) -> DiscretePrior:
    """Maximise the likelihood over all priors on a fine lattice through zero.

    Groups of observations that lie far apart have no atom in common, so each is solved alone.
    One even grid over a sample with a far outlier would be too coarse for the rest.
    """
    null_width = checks.number("null_width", null_width, checks.NON_NEGATIVE)
    finest, far = sample.sd_quantile(0.05), APART * sample.sd_range[1] + 2 * null_width
    if not isinstance(sample.noise, Normal):
        return _fit_with_heavy_tails(sample, finest, null_width)
    pieces, was_cut = [sample], False
    if np.ptp(sample.x_range) > min(3 * far, MOST_ATOMS * finest / 4):
        widest = MOST_ATOMS * max(finest, sample.sd_quantile() / 4) / 4
        starts, ends = runs(sample.outline(finest)[0], far, widest).T
        pieces, was_cut = list(sample.split(starts)), bool(np.any(starts[1:] - ends[:-1] <= far))

    grids, counts, gaps = zip(*(_fit_piece(p, finest, null_width) for p in pieces), strict=True)
    atoms, places = np.unique(np.concatenate(grids), return_inverse=True)
    masses = np.bincount(places, np.concatenate(counts) / sample.size).astype(float)
    gap = _gap_of_pieces(sample, atoms, masses) if was_cut else max(gaps)
    return DiscretePrior(atoms, masses, gap, gap <= TOLERANCE, separates_zero=null_width > 0)
