"""The family's options, and the choice of the number of slabs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..._core import checks
from ..._core.runtime.caller import warn_caller
from ..._core.runtime.progress import counted
from ..._core.types import ConvergenceWarning, Floats
from ..._samples.sample import Batch, Sample
from ..._solvers.lattices import lattice
from ..._solvers.npmle import Rows, fit_weights
from ...posterior._base import log_likelihood
from ...posterior._discrete import DiscretePosterior
from .._base import Prior
from .._family import Family
from .monotone import MAX_STEPS, fit_monotone
from .parametric import Criterion, Slabs, fits_by_size
from .prior import SLABS, ShiftedPrior, SlabShape

#: On a lattice of step sd / 8, two neighbours match an effect's mean, and add a variance of at most
#: sd**2 / 256. That costs an observation a quarter of the square of that share, on average.
_LOST_TO_GRID = 4e-6
#: Beyond this, the NPMLE would cost more than the slabs that it saves.
_MOST_ATOMS = 2000


def _separates_zero(weights: Floats, locations: Floats, scales: Floats) -> bool:
    """A slab that is narrow and close to zero takes mass from the atom.

    Within half a noise sd, one observation's log-likelihood ratio has a mean of at most 1/8.
    """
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
    sample: Sample,
    slab: SlabShape,
    sure: bool,
    monotone: bool,
    min_scale: float = 0.0,
    start: Prior | None = None,
) -> Iterator[ShiftedPrior]:
    """Yield the fitted prior with one slab, then with two, and so on.

    The fit with as many slabs as ``start`` descends from there.
    """
    unit = sample.sd_quantile()
    standard = sample.in_units(unit)
    if monotone:  # the prior has a width for each noise sd, so it is as large as the data
        standard = standard.load()
    criterion = Criterion(slab, sure, (min_scale / unit) ** 2)
    given = None
    if start is not None:
        variances = start.variances_at(np.array([unit]))[:, 0] / unit**2
        given = Slabs(
            np.append(start.null_weight, start.weights), start.locations / unit, variances
        )
    for slabs in fits_by_size(standard.smoothed_over(16, above=500), criterion, given):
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
    matrix = sample.in_units(1, low).matrix(lattice(0, high - low, step))
    solution = fit_weights(Rows.weighted(matrix, sample.weights), tolerance=_LOST_TO_GRID)
    logs = DiscretePosterior(matrix, solution.masses).log_marginal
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


@dataclass(kw_only=True)
class ShiftedFamily(Family):
    """The options are those of `shifted_slab`."""

    slab: SlabShape | None = None
    components: int | str = 1
    criterion: str = "mml"
    monotone: bool = False
    max_components: int = 6
    min_scale: float = 0.0
    starts_from = (ShiftedPrior,)

    def __post_init__(self) -> None:
        self.monotone = checks.flag("monotone", self.monotone)
        self.slab = checks.option("slab", self._shape, SLABS)
        self.criterion = checks.option("criterion", self.criterion, ("mml", "sure"))
        self.min_scale = checks.number("min_scale", self.min_scale, checks.NON_NEGATIVE)
        if self.monotone and (self.criterion == "sure" or self.min_scale or self.slab != "normal"):
            raise ValueError(
                'monotone=True needs slab="normal" and criterion="mml", and no min_scale'
            )
        if isinstance(self.components, str):
            checks.option("components, if it is not a number,", self.components.lower(), ("bic",))
            self.max_components = checks.integer("max_components", self.max_components)
        else:
            self.components = checks.integer("components", self.components)

    @property
    def _shape(self) -> SlabShape:
        return self.slab or ("normal" if self.monotone else "laplace")

    def estimate(self, sample: Sample, start: Prior | None = None) -> ShiftedPrior:
        most = self.max_components if isinstance(self.components, str) else self.components
        if start is not None and start.weights.size > most:
            raise ValueError(f"start has {start.weights.size} slabs, so pass as many components")
        sure = self.criterion == "sure"
        priors = priors_by_size(sample, self._shape, sure, self.monotone, self.min_scale, start)
        if isinstance(self.components, str):
            # A monotone prior varies with the noise, so it can be likelier than any single prior.
            bound = math.inf if self.monotone else _highest_likelihood(sample)
            prior = _best_by_bic(priors, most, sample, bound)
        else:
            prior = next(islice(priors, most - 1, None))
        if not prior.converged:
            warn_caller("the fit of the slabs stopped short", ConvergenceWarning)
        return prior
