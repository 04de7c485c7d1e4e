"""The method "gmleb": EM on a fine grid, stopped early (Jiang 2009, chapter 2)."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import wofz

from .._core import checks
from .._core.runtime.blas import one_blas_thread
from .._core.runtime.caller import warn_caller
from .._core.runtime.progress import counted
from .._core.runtime.threads import add_up, part_of
from .._core.types import ConvergenceWarning, Floats
from .._matrix.cells import normal_points
from .._matrix.factored import Factored, factor
from .._samples.sample import Batch, Sample
from .._solvers.lattices import inner_lattice, occupied_lattice, refined, warn_about_precise
from ..likelihoods import Normal
from ._base import Prior
from ._discrete import DiscretePrior, masses_on
from ._family import Family

MAX_STEPS = 100_000
_MOST_ATOMS = 4000
#: With unequal noise, a larger sample is merged in cells this fine. A mean moves by up to 3e-5 sd.
_MERGED_ABOVE, _FINENESS = 200_000, 8


def likelihood_slack(n: int) -> float:
    """Return q_n of eq. 2.14: the share of the highest likelihood that the theory needs."""
    return min(math.e * math.sqrt(2 * math.pi) / n**2, 1)


def zero_share(sample: Sample) -> float:
    """Estimate the share of means that are zero, by the Fourier method of section 2.3.2.

    It averages ``exp(t**2 / 2) cos(z t)`` over the data and over t up to ``sqrt(log(n) / 2)``.
    Faddeeva's function gives the integral for any z.
    """
    end = math.sqrt(math.log(max(sample.size, 2)) / 2)

    def integrals(batch: Batch) -> float:
        size = np.abs(batch.x / batch.sd)
        waves = np.exp(1j * size * end) * wofz((end + 1j * size) / math.sqrt(2))
        return float((batch.counts * waves.imag).sum())

    scale = math.sqrt(math.pi / 2) * math.exp(end**2 / 2) / end
    return scale * sample.total(integrals) / sample.size


def _grid_through_zero(sample: Sample) -> Floats:
    """Return the multiples of range / 999 within the range of the data and zero.

    Far outliers would make that coarser than the noise. It is then refined, near the data only.
    """
    low, high = min(sample.x_range[0], 0.0), max(sample.x_range[1], 0.0)
    step, sd = (high - low) / 999, sample.sd_quantile()
    if step == 0:
        return np.zeros(1)
    if step <= sd / 2:
        grid = inner_lattice(low, high, step)
    else:
        grid, step = occupied_lattice(sample, sd / 8, _MOST_ATOMS)
    if step > sd:
        warn_caller(
            f"the data are so spread out that the grid's step is {step / sd:g} noise sds. Check "
            'sdev, or use method "npmle".'
        )
        return grid
    if (finer := refined(sample, grid, lambda _: np.array(step))) is None:
        warn_about_precise(sample, step)
        return grid
    return finer


def _guaranteed_grid(sample: Sample) -> Floats:
    """Return the coarsest grid that Proposition 2.5 allows."""
    low, high = sample.x_range
    span = float((high - low) / sample.sd_range[0])
    size = math.ceil(span * math.sqrt(sample.size * (span**2 / 4 + 1 / 8))) + 1
    checks.fits_in_memory(
        2000 * size, f"The guaranteed grid of {size:,} points", "Pass guaranteed=False."
    )
    return np.linspace(low, high, size)


def _merged(*batches: Batch) -> Batch:
    rows = Batch.concatenate(batches, is_common=False)
    x, sd, counts = normal_points(rows.x, rows.sd, rows.weights, _FINENESS)
    return Batch(x, Normal(sd), counts)


def _classes(grid: Floats, size: int, batch: Batch) -> list[tuple[Factored, Floats]]:
    """Return the likelihood of each class of noise, and its observations' shares of the sample."""
    classes = factor(batch.x, batch.sd, grid)
    return [(each, part_of(batch.counts, each.rows) / size) for each in classes]


def _growth(masses: Floats, classes: list[tuple[Factored, Floats]]) -> Floats:
    """Return some observations' share of the factor by which a step of EM multiplies each mass."""
    return add_up([each.gradient(shares / each.mixture(masses)) for each, shares in classes])


@dataclass(kw_only=True)
class GmlebFamily(Family):
    """The options are those of `gmleb`. EM stops early, so a start shapes the result."""

    sparse: bool = False
    iterations: int = 100
    guaranteed: bool = False

    def __post_init__(self) -> None:
        self.sparse = checks.flag("sparse", self.sparse)
        self.guaranteed = checks.flag("guaranteed", self.guaranteed)
        if not self.guaranteed:
            self.iterations = checks.integer("iterations", self.iterations, 0)

    def _first_masses(self, grid: Floats, points: Sample, start: Prior | None) -> Floats:
        n, even = points.size, np.full(grid.size, 1 / grid.size)
        if start is not None:
            # EM cannot move mass to where there is none, so one observation's worth is spread out.
            return (n * masses_on(grid, start, points.sd_quantile()) + even) / (n + 1)
        if not self.sparse or grid.size == 1:
            return even
        at_zero = min(max(zero_share(points), 1 / grid.size), 1 - 1 / max(n, 2))
        return np.where(grid == 0, at_zero, (1 - at_zero) / (grid.size - 1))

    @one_blas_thread()
    def estimate(self, sample: Sample, start: Prior | None = None) -> DiscretePrior:
        steps = MAX_STEPS if self.guaranteed else self.iterations
        grid = _guaranteed_grid(sample) if self.guaranteed else _grid_through_zero(sample)
        if self.sparse:
            grid = np.union1d(grid, [0.0])
        n, points = sample.size, sample.smoothed_over(16, above=500)
        if not sample.is_common and n > _MERGED_ABOVE:
            points = sample.fold(_merged, _merged)
        masses = self._first_masses(grid, points, start)

        # Eq. 2.87. For n < 5 its bound is negative, so a small positive one takes its place.
        enough = max(-math.log(math.e * likelihood_slack(n)), 0.01) / n
        rows = points.derive(partial(_classes, grid, n))
        converged = not self.guaranteed
        for _ in counted(range(steps), "steps"):
            growth = rows.total(partial(_growth, masses))
            # Subnormal numbers are slow, and a mass this small cannot come back.
            masses = np.where(masses * growth > 1e-200, masses * growth, 0)
            if self.guaranteed and math.log(growth.max()) <= enough:
                converged = True
                break
        if not converged:
            warn_caller(f"EM did not meet its rule in {steps} steps", ConvergenceWarning)
        return DiscretePrior(grid, masses / masses.sum(), converged=converged)
