"""General maximum likelihood empirical Bayes: EM on a fine grid, stopped early."""

import math
import warnings

import numpy as np
from scipy.special import wofz

from .._core import checks
from .._core.condense import condense
from .._core.scale import typical_sd
from .._core.types import ConvergenceWarning, Data, Floats
from ..posterior import Fit, Observations
from ..priors.discrete import DiscretePrior
from ..solvers.likelihood import NormalLikelihood

MAX_STEPS = 100_000
_MOST_ATOMS = 4000


def likelihood_slack(n: int) -> float:
    """Return q_n of eq. 2.14: the share of the highest likelihood that the theory needs."""
    return min(math.e * math.sqrt(2 * math.pi) / n**2, 1)


def zero_share(z: Floats, counts: Floats) -> float:
    """Estimate the share of means that are zero, by the Fourier method of section 2.3.2.

    It averages ``exp(t**2 / 2) cos(z t)`` over the data and over t up to ``sqrt(log(n) / 2)``.
    Faddeeva's function gives the integral for any z.
    """
    end, size = math.sqrt(math.log(max(counts.sum(), 2)) / 2), np.abs(z)
    waves = (np.exp(1j * size * end) * wofz((end + 1j * size) / math.sqrt(2))).imag
    return (
        math.sqrt(math.pi / 2)
        * math.exp(end**2 / 2)
        / end
        * float(np.average(waves, weights=counts))
    )


def _grid_through_zero(x: Floats, sd: float) -> Floats:
    """Return the multiples of range / 999 within the range of the data and zero.

    Far outliers would make that coarser than the noise. It is then refined, near the data only.
    """
    low, high = min(float(x.min()), 0.0), max(float(x.max()), 0.0)
    step = (high - low) / 999
    if step == 0:
        return np.zeros(1)
    if step <= sd / 2:
        return step * np.arange(
            math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1, dtype=float
        )
    step = sd / 8
    while (cells := np.unique(np.append(np.round(x / step), 0))).size > _MOST_ATOMS:
        step *= 2
    if step > sd:
        warnings.warn(
            f"the data are so spread out that the grid's step is {step / sd:g} noise sds. Check "
            'sdev, or use method "npmle".',
            stacklevel=2,
        )
    return step * cells + 0.0


def _guaranteed_grid(x: Floats, sd: float) -> Floats:
    """Return the coarsest grid that Proposition 2.5 allows."""
    span = float(np.ptp(x)) / sd
    size = math.ceil(span * math.sqrt(x.size * (span**2 / 4 + 1 / 8))) + 1
    checks.fits_in_memory(
        2000 * size, f"The guaranteed grid of {size:,} points", "Pass guaranteed=False."
    )
    return np.linspace(x.min(), x.max(), size)


def estimate_gmleb(
    x: Floats, sd: Floats, *, sparse: bool = False, iterations: int = 100, guaranteed: bool = False
) -> DiscretePrior:
    """Fit the prior of `gmleb` to checked data."""
    sparse, guaranteed = checks.flag("sparse", sparse), checks.flag("guaranteed", guaranteed)
    steps, n = MAX_STEPS if guaranteed else checks.integer("iterations", iterations, 0), x.size
    grid = (
        _guaranteed_grid(x, float(sd.min()))
        if guaranteed
        else _grid_through_zero(x, typical_sd(sd))
    )
    points, counts = condense(x, float(sd[0]), 16) if sd.size == 1 and n > 500 else (x, np.ones(n))
    masses = np.full(grid.size, 1 / grid.size)
    if sparse and (grid := np.union1d(grid, [0.0])).size > 1:
        at_zero = min(max(zero_share(points / sd, counts), 1 / grid.size), 1 - 1 / max(n, 2))
        masses = np.where(grid == 0, at_zero, (1 - at_zero) / (grid.size - 1))

    # Eq. 2.87. For n < 5 its bound is negative, so a small positive one stands in.
    enough = max(-math.log(math.e * likelihood_slack(n)), 0.01) / n
    likelihood, done = NormalLikelihood.of(points, sd, grid), not guaranteed
    for _ in range(steps):
        growth = likelihood.gradient(counts / (n * likelihood.mixture(masses)))
        # Subnormal numbers are slow, and a mass this small cannot come back.
        masses = np.where(masses * growth > 1e-200, masses * growth, 0)
        if guaranteed and (done := math.log(growth.max()) <= enough):
            break
    if not done:
        warnings.warn(
            f"EM did not meet its rule in {steps} steps", ConvergenceWarning, stacklevel=2
        )
    return DiscretePrior(grid, masses / masses.sum(), converged=done)


def gmleb(
    x: Data,
    sdev: Data = 1,
    sparse: bool = False,
    *,
    iterations: int = 100,
    guaranteed: bool = False,
    nan_policy: str = "raise",
    axis: int | None = None,
) -> Fit:
    """Estimate normal means by GMLEB: the Bayes rule for a prior fitted by 100 steps of EM.

    The early stop is part of the estimator, and leaves the prior smooth. Run to convergence, it
    becomes ``fit(method="npmle")``.

    Parameters
    ----------
    x, sdev, nan_policy, axis
        As for `fit`.
    sparse : bool
        S-GMLEB: start with the estimated share of zeros as the mass at zero, not evenly.
    iterations : int
        Steps of EM.
    guaranteed : bool
        Use instead the grid and stopping rule of section 2.7.2, which guarantee a likelihood close
        enough to the maximum for the theory. The grid grows as ``sqrt(n) * range**2``.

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
    options = {"sparse": sparse, "iterations": iterations, "guaranteed": guaranteed}
    return Fit.estimate(
        "gmleb", Observations.check(x, sdev, nan_policy, axis), estimate_gmleb, **options
    )
