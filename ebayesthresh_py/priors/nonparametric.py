"""The NPMLE of normal means, on a grid that follows the data however far they spread."""

import warnings
from itertools import pairwise

import numpy as np

from .._core import checks
from .._core.threads import part_of
from .._core.types import ConvergenceWarning, Floats
from ..solvers.likelihood import NormalLikelihood
from ..solvers.npmle import TOLERANCE, fit_mixture
from .discrete import DiscretePrior

MOST_ATOMS = 1000  # in one call of the solver
APART = 14  # noise sds, beyond which two groups of observations do not interact


def lattice(low: float, high: float, step: float, null_width: float = 0.0) -> Floats:
    """Return the multiples of ``step`` that span a range, without those just beside zero."""
    points = step * np.arange(np.floor(low / step), np.ceil(high / step) + 1)
    beside = (points != 0) & (np.abs(points) < null_width)
    if not beside.any():
        return points + 0.0
    return np.unique(np.concatenate([points[~beside], [-null_width, 0.0, null_width]]))


def grid_step(span: float, sd: float) -> float:
    """Return the step of a 300-point grid, but from 1/50 to 1/4 of the noise sd."""
    return float(np.clip(span / 300, sd / 50, sd / 4))


def _runs(x: Floats, far: float, widest: float) -> list[tuple[int, int]]:
    """Split sorted values at gaps above ``far``, and at their largest gap while too wide."""
    edges = [0, *((np.diff(x) > far).nonzero()[0] + 1).tolist(), x.size]
    pending, runs = list(pairwise(edges)), []
    while pending:
        start, stop = pending.pop()
        if x[stop - 1] - x[start] <= widest:
            runs.append((start, stop))
        else:
            inner = x[start:stop]  # favour the middle, so that evenly spaced data are halved
            weighted = np.diff(inner) * (1 + np.sin(np.linspace(0, np.pi, inner.size - 1)) / 100)
            cut = start + 1 + int(weighted.argmax())
            pending += [(start, cut), (cut, stop)]
    return sorted(runs)


def estimate_npmle(x: Floats, sd: Floats, *, null_width: float = 0.0) -> DiscretePrior:
    """Maximise the likelihood over all priors on a fine lattice through zero.

    Groups of observations that lie far apart have no atom in common, so each is solved alone.
    One even grid over a sample with a far outlier would be too coarse for the rest.
    """
    null_width = checks.number("null_width", null_width, checks.NON_NEGATIVE)
    finest, far = float(np.quantile(sd, 0.05)), APART * float(sd.max()) + 2 * null_width
    runs = [(0, x.size)]
    if np.ptp(x) > min(3 * far, MOST_ATOMS * finest / 4):
        order = x.argsort()
        x, sd = x[order], part_of(sd, order)
        runs = _runs(x, far, MOST_ATOMS * max(finest, float(np.median(sd)) / 4) / 4)

    grids, masses, gap = [], [], 0.0
    for start, stop in runs:
        values, spread = x[start:stop], part_of(sd, slice(start, stop))
        low, high = float(values.min()), float(values.max())
        if low == high and abs(low) >= null_width:
            grid, share = values[:1], np.ones(1)
        else:
            step = max(grid_step(high - low, finest), (high - low) / MOST_ATOMS)
            grid = lattice(low, high, step, null_width)
            share, error, _ = fit_mixture(
                NormalLikelihood.of(values, spread, grid), np.ones(values.size)
            )
            gap = max(gap, error)
        grids.append(grid)
        masses.append(share * values.size / x.size)

    atoms, place = np.unique(np.concatenate(grids), return_inverse=True)
    total = np.bincount(place, np.concatenate(masses)).astype(float)
    if any(x[start] - x[start - 1] <= far for start, _ in runs[1:]):
        likelihood = NormalLikelihood.of(x, sd, atoms)
        g = likelihood.mixture(total[total > 0], total.nonzero()[0])
        gap = max(float(likelihood.gradient(1 / (x.size * g)).max()) - 1, 0.0)
        if gap > TOLERANCE:
            warnings.warn(
                f"the data span hundreds of noise sds with no gap, so the NPMLE was fitted in "
                f"pieces, and its gap is {gap:.1e}. Check sdev.",
                ConvergenceWarning,
                stacklevel=2,
            )
    return DiscretePrior(atoms, total, gap, gap <= TOLERANCE, separates_zero=null_width > 0)
