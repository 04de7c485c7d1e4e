"""The method "gmleb": EM on a fine grid, stopped early (Jiang 2009, chapter 2)."""

import math
from functools import partial

import numpy as np
from scipy.special import wofz

from .._core import checks
from .._core.runtime.blas import one_blas_thread
from .._core.runtime.caller import warn_caller
from .._core.runtime.progress import counted, shows_progress
from .._core.runtime.threads import add_up, part_of
from .._core.types import ConvergenceWarning, Data, Floats, Form, NanPolicy, Plain
from .._matrix.factored import Factored, factor
from .._samples.observations import UNIT_SD, Observations
from .._samples.sample import Batch, Sample
from .._solvers.grids import inner_lattice, occupied_lattice, refined
from ..fitting._groups import fit_groups
from ..posterior import Fit
from ._discrete import DiscretePrior
from ._docs import documented

MAX_STEPS = 100_000
_MOST_ATOMS = 4000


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
        return refined(sample, inner_lattice(low, high, step), step)
    grid, step = occupied_lattice(sample, sd / 8, _MOST_ATOMS)
    if step > sd:
        warn_caller(
            f"the data are so spread out that the grid's step is {step / sd:g} noise sds. Check "
            'sdev, or use method "npmle".'
        )
        return grid
    return refined(sample, grid, step)


def _guaranteed_grid(sample: Sample) -> Floats:
    """Return the coarsest grid that Proposition 2.5 allows."""
    low, high = sample.x_range
    span = float((high - low) / sample.sd_range[0])
    size = math.ceil(span * math.sqrt(sample.size * (span**2 / 4 + 1 / 8))) + 1
    checks.fits_in_memory(
        2000 * size, f"The guaranteed grid of {size:,} points", "Pass guaranteed=False."
    )
    return np.linspace(low, high, size)


def _classes(grid: Floats, size: int, batch: Batch) -> list[tuple[Factored, Floats]]:
    """Return the likelihood of each class of noise, and its observations' shares of the sample."""
    classes = factor(batch.x, batch.sd, grid)
    return [(each, part_of(batch.counts, each.rows) / size) for each in classes]


def _growth(masses: Floats, classes: list[tuple[Factored, Floats]]) -> Floats:
    """Return some observations' share of the factor by which a step of EM multiplies each mass."""
    return add_up([each.gradient(shares / each.mixture(masses)) for each, shares in classes])


@one_blas_thread()
def estimate(
    sample: Sample, *, sparse: bool = False, iterations: int = 100, guaranteed: bool = False
) -> DiscretePrior:
    """Fit the prior of `gmleb`."""
    sparse, guaranteed = checks.flag("sparse", sparse), checks.flag("guaranteed", guaranteed)
    steps = MAX_STEPS if guaranteed else checks.integer("iterations", iterations, 0)
    grid = _guaranteed_grid(sample) if guaranteed else _grid_through_zero(sample)
    if sparse:
        grid = np.union1d(grid, [0.0])
    n, points = sample.size, sample.smoothed_over(16, above=500)
    masses = np.full(grid.size, 1 / grid.size)
    if sparse and grid.size > 1:
        at_zero = min(max(zero_share(points), 1 / grid.size), 1 - 1 / max(n, 2))
        masses = np.where(grid == 0, at_zero, (1 - at_zero) / (grid.size - 1))

    # Eq. 2.87. For n < 5 its bound is negative, so a small positive one stands in.
    enough = max(-math.log(math.e * likelihood_slack(n)), 0.01) / n
    rows = points.derive(partial(_classes, grid, n))
    converged = not guaranteed
    for _ in counted(range(steps), "steps"):
        growth = rows.total(partial(_growth, masses))
        # Subnormal numbers are slow, and a mass this small cannot come back.
        masses = np.where(masses * growth > 1e-200, masses * growth, 0)
        if guaranteed and math.log(growth.max()) <= enough:
            converged = True
            break
    if not converged:
        warn_caller(f"EM did not meet its rule in {steps} steps", ConvergenceWarning)
    return DiscretePrior(grid, masses / masses.sum(), converged=converged)


@shows_progress
@documented
def gmleb(
    x: Form | Plain,
    sdev: Data = UNIT_SD,
    sparse: bool = False,
    *,
    iterations: int = 100,
    guaranteed: bool = False,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
) -> Fit[Form]:
    """Estimate normal means by GMLEB: the Bayes rule for a prior fitted by 100 steps of EM.

    The early stop is part of the estimator, and leaves the prior smooth. Run to convergence, it
    becomes ``fit(method="npmle")``.

    Parameters
    ----------
    {x}
    {sdev}
    sparse : bool
        S-GMLEB: start with the estimated share of zeros as the mass at zero, not evenly.
    iterations : int
        Steps of EM.
    guaranteed : bool
        Use instead the grid and stopping rule of section 2.7.2, which guarantee a likelihood close
        enough to the maximum for the theory. The grid grows as ``sqrt(n) * range**2``.
    {nan_policy}
    {axis}

    Returns
    -------
    Fit
        The estimates are its ``mean``.

    References
    ----------
    Jiang (2009), Topics in high-dimensional inference, section 2.3.2.

    Examples
    --------
    >>> truth = np.repeat([0, 5], [950, 50])
    >>> estimates = gmleb(np.random.default_rng(0).normal(truth), sparse=True).mean
    >>> bool(np.sum((estimates - truth) ** 2) < 100)
    True
    """
    estimator = partial(estimate, sparse=sparse, iterations=iterations, guaranteed=guaranteed)
    return fit_groups("gmleb", Observations.check(x, sdev, nan_policy, axis), estimator)
