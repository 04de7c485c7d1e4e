"""The public function, and the choice of the number of slabs."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Literal

import numpy as np

from ..._core import checks
from ..._core.runtime.caller import warn_caller
from ..._core.runtime.progress import counted, shows_progress
from ..._core.types import ConvergenceWarning, Data, Floats, Form, NanPolicy, Plain
from ..._samples.observations import UNIT_SD, Observations
from ..._samples.sample import Batch, Sample
from ..._solvers.grids import lattice
from ..._solvers.npmle import fit_mixture
from ...fitting._groups import fit_groups
from ...posterior import Fit
from ...posterior._fit import log_likelihood
from .._discrete import DiscretePosterior
from .._docs import documented
from .monotone import MAX_STEPS, fit_monotone
from .parametric import Criterion, Slabs, fits_by_size
from .prior import SLABS, ShiftedPrior, SlabShape

#: On a lattice of step sd / 8, two neighbours match an effect's mean, and add a variance of at most
#: sd**2 / 256. That costs an observation a quarter of the square of that share, on average.
_LOST_TO_GRID = 4e-6
#: Beyond this, the NPMLE would cost more than the slabs that it saves.
_MOST_ATOMS = 2000


def _separates_zero(weights: Floats, locations: Floats, scales: Floats) -> bool:
    """A slab that is narrow and close to zero takes mass from the atom."""
    return bool(weights[np.hypot(locations, scales) < 0.5].sum() < 0.01)


def _parametric_prior(slab: SlabShape, slabs: Slabs, unit: float) -> ShiftedPrior:
    order = slabs.locations.argsort()
    weights, locations = slabs.weights[1:][order], slabs.locations[order]
    scales = np.sqrt(slabs.variances[order])
    is_the_atom = (locations == 0) & (scales == 0)
    return ShiftedPrior(
        slab,
        np.where(is_the_atom, 0, weights),
        locations * unit,
        scales * unit,
        converged=slabs.converged,
        separates_zero=_separates_zero(weights, locations, scales),
    )


def _monotone_prior(data: Batch, start: Slabs, unit: float) -> ShiftedPrior:
    fit, levels = fit_monotone(data.x, data.sd, start), np.unique(data.sd)
    order = fit.locations.argsort()
    weights, locations = fit.weights[1:][order], fit.locations[order]
    scales = np.sqrt(fit.taus[order]) * levels
    return ShiftedPrior(
        "normal",
        weights,
        locations * unit,
        scales * unit,
        noise_levels=levels * unit,
        converged=len(fit.history) < MAX_STEPS,
        separates_zero=_separates_zero(weights, locations, scales.min(axis=1)),
        history=[value - data.size * math.log(unit) for value in fit.history],
    )


def priors_by_size(
    sample: Sample, slab: SlabShape, sure: bool, monotone: bool, min_scale: float = 0.0
) -> Iterator[ShiftedPrior]:
    """Yield the fitted prior with one slab, then with two, and so on."""
    unit = sample.sd_quantile()
    standard = sample.in_units(unit)
    if monotone:  # the prior has a width for each noise sd, so it is as large as the data
        standard = standard.load()
    criterion = Criterion(slab, sure, (min_scale / unit) ** 2)
    for slabs in fits_by_size(standard.smoothed_over(16, above=500), criterion):
        if monotone:
            yield _monotone_prior(standard.load(), slabs, unit)
        else:
            yield _parametric_prior(slab, slabs, unit)


def _price(slabs: int, sample: Sample) -> float:
    """BIC charges ``log(n) / 2`` for each of a slab's three parameters."""
    return 1.5 * slabs * math.log(sample.size)


def bic(prior: ShiftedPrior, sample: Sample) -> float:
    """Zhang and Bhattacharya (2019), eq. 12: larger is better."""
    return log_likelihood(prior, sample) - _price(prior.weights.size, sample)


def _highest_likelihood(sample: Sample) -> float:
    """Return the NPMLE's log-likelihood plus a margin, or infinity if that would be costly."""
    step, (low, high) = sample.least_sd / 8, sample.x_range
    if not isinstance(sample, Batch) or high - low > _MOST_ATOMS * step:
        return math.inf
    likelihood = sample.in_units(1, low).likelihood(lattice(0, high - low, step))
    solution = fit_mixture(likelihood, sample.weights, tolerance=_LOST_TO_GRID)
    logs = DiscretePosterior(likelihood, solution.masses).log_marginal
    return float(sample.weights @ logs) + sample.size * (solution.gap + _LOST_TO_GRID) + 1


def _best_by_bic(
    priors: Iterator[ShiftedPrior], most: int, sample: Sample, bound: float
) -> ShiftedPrior:
    """Stop when even a log-likelihood at the bound could not pay for another slab."""
    scored = []
    for slabs in counted(range(1, most + 1), "slabs"):
        prior = next(priors)
        scored.append((bic(prior, sample), prior))
        score, best = max(scored, key=lambda pair: pair[0])
        if score >= bound - _price(slabs + 1, sample):
            break
    return best


def estimate(
    sample: Sample,
    *,
    slab: SlabShape | None = None,
    components: int | str = 1,
    criterion: str = "mml",
    monotone: bool = False,
    max_components: int = 6,
    min_scale: float = 0.0,
) -> ShiftedPrior:
    """Fit the prior of `shifted_slab`."""
    monotone = checks.flag("monotone", monotone)
    slab = checks.option("slab", slab or ("normal" if monotone else "laplace"), SLABS)
    sure = checks.option("criterion", criterion, ("mml", "sure")) == "sure"
    min_scale = checks.number("min_scale", min_scale, checks.NON_NEGATIVE)
    if monotone and (sure or min_scale or slab != "normal"):
        raise ValueError('monotone=True needs slab="normal" and criterion="mml", and no min_scale')
    priors = priors_by_size(sample, slab, sure, monotone, min_scale)
    if isinstance(components, str):
        checks.option("components, if it is not a number,", components.lower(), ("bic",))
        most = checks.integer("max_components", max_components)
        # A monotone prior varies with the noise, so it can be likelier than any single prior.
        bound = math.inf if monotone else _highest_likelihood(sample)
        prior = _best_by_bic(priors, most, sample, bound)
    else:
        prior = next(islice(priors, checks.integer("components", components) - 1, None))
    if not prior.converged:
        warn_caller("the fit of the slabs stopped short", ConvergenceWarning)
    return prior


@shows_progress
@documented
def shifted_slab(
    x: Form | Plain,
    sdev: Data = UNIT_SD,
    slab: SlabShape | None = None,
    components: int | Literal["bic"] = 1,
    criterion: Literal["mml", "sure"] = "mml",
    monotone: bool = False,
    *,
    max_components: int = 6,
    min_scale: float = 0.0,
    nan_policy: NanPolicy = "raise",
    axis: int | None = None,
) -> Fit[Form]:
    """Fit an atom at zero plus slabs that have their own weight, location and scale.

    Where signals cluster away from zero, this shrinks them towards their cluster.

    Parameters
    ----------
    {x}
    {sdev}
    slab : {"laplace", "normal"}
        The default is "laplace", or "normal" with ``monotone``.
    components : int or "bic"
        The number of slabs, or the best by BIC.
    criterion : {"mml", "sure"}
        Maximise the marginal likelihood, or minimise Stein's estimate of the mean's squared error.
    monotone : bool
        For unequal ``sdev``: let each slab's width, in noise units, be any decreasing function of
        ``sdev``. That helps when the size of the signals is related to their noise.
    max_components : int
        The most slabs that BIC chooses among.
    min_scale : float
        The least standard deviation of a slab, in the data's units. It keeps a slab from
        collapsing to a point, which makes the posterior median jump.
    {nan_policy}
    {axis}

    Returns
    -------
    Fit
        Its ``prior`` has ``weights``, ``locations``, ``scales``, and the posterior median's
        ``thresholds(sdev)`` and ``penalty(effects, sdev)``.

    References
    ----------
    Zhang and Bhattacharya (2019), Empirical Bayes, SURE and sparse normal mean models.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(np.repeat([0, 7], 500))
    >>> shifted_slab(x).prior.locations.round()
    array([7.])
    """
    estimator = partial(
        estimate,
        slab=slab,
        components=components,
        criterion=criterion,
        monotone=monotone,
        max_components=max_components,
        min_scale=min_scale,
    )
    return fit_groups("shifted", Observations.check(x, sdev, nan_policy, axis), estimator)
