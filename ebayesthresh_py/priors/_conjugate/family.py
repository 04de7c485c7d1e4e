"""The methods "conjugate" and "auto" for counts and variances, and the prior behind intervals."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.special import softmax

from ..._core import checks
from ..._core.runtime.blas import one_blas_thread
from ..._core.runtime.caller import warn_caller
from ..._core.types import AssumptionWarning, ConvergenceWarning, Floats
from ..._matrix.cells import stratified_draw
from ..._samples.sample import Batch, Sample
from ...likelihoods import Binomial, Poisson, SampleVariance
from ...likelihoods._names import name_of
from ...posterior._trend import SHIFT
from .._auto.clusters import variance_lift
from .._base import Prior
from .._discrete import DiscretePrior
from .._family import Family
from .._pairs import PAIRS
from .moments import by_moments
from .prior import PRIORS, ConjugatePrior, InverseGammaPrior, size_of
from .search import ROUGHLY, Mixture, Search

#: Mixtures are fitted to at most this many points, drawn from this many strata of the estimates.
#: A larger sample would lower the squared error by under 0.5%.
_MOST_POINTS, _STRATA = 3000, 64
#: "auto" adds components for as long as each gains this much log-likelihood, up to this many. One
#: that gains less has lost half its penalty, and more seldom make that up.
_LEAST_GAIN, _MOST_COMPONENTS = 1.5, 15
#: A fit with less weight is left out of the average, which makes its posterior cheaper.
_LEAST_WEIGHT = 0.05
#: This many rows' worth of weight goes to a broad component, so that a new row far from all the
#: others is not pulled back to them. It adds about 1% to the squared error at most.
_UNLIKE_THE_REST = 0.1
#: Among several components, each is at least as wide as this share of what its variance could be.
_SHARE_OF_LIFT = 0.25


def _search(sample: Sample, points: Batch) -> Search:
    pair = PAIRS[name_of(sample.likelihood)]
    if points.x.size > _MOST_POINTS:
        own = pair.own_location(points.x, size_of(points))
        strata = np.digitize(own, np.linspace(own.min(), own.max(), _STRATA))
        drawn, counts = stratified_draw(strata, points.weights, _MOST_POINTS)
        points = points.at(drawn)
        points.counts = counts
    most = sample.range_of(next(iter(vars(sample.likelihood))))[1]
    return Search(pair, points, sample.size, float(most))


def _prior_of(search: Search, mixture: Mixture, null: float | None) -> ConjugatePrior:
    if not mixture.converged:
        warn_caller("the fit of the prior stopped short", ConvergenceWarning)
    kind, parameters = PRIORS[name_of(search.points.likelihood)], search.parameters(mixture)
    return kind(*parameters, weights=mixture.weights, null=null, converged=mixture.converged)


def _mixture_of(prior: Prior, search: Search) -> Mixture:
    """The atoms of a discrete prior become the narrowest of components."""
    if isinstance(prior, ConjugatePrior):
        weights, a, b = prior.components
        return Mixture(weights, prior.pair.peak(a, b)[0], 1 / prior.pair.strength(a, b))
    with np.errstate(divide="ignore"):
        locations = search.pair.link(prior.atoms)
    # An atom at an end moves in by half an event in all the data, as under Jeffreys's prior.
    k = np.sum(search.sizes * search.points.weights) * np.ones(2)
    if np.isinf(locations).any():
        ends = search.pair.own_location(np.array([0, k[0]]), k)
        locations = np.where(np.isinf(locations), ends[(locations > 0) * 1], locations)
    return Mixture(prior.masses, locations, np.full(locations.size, search.least_variance))


def _pooled(sample: Sample) -> float:
    """Return the estimate if every observation has the same parameter."""

    def sums(batch: Batch) -> Floats:
        weights = size_of(batch) * batch.weights
        return np.array([(weights * batch.likelihood.estimates(batch.x)[0]).sum(), weights.sum()])

    total, weight = sample.total(sums)
    return min(total / weight, sample.likelihood.scale.high)


def _pooled_with_shifts(batch: Batch, shifts: Floats, plain: float) -> float:
    """The likeliest value lies within the greatest shift of the one that ignores them."""
    from scipy.optimize import minimize_scalar

    pair, reach = PAIRS[name_of(batch.likelihood)], np.abs(shifts).max() + 1e-9

    def cost(step: float) -> float:
        return -batch.likelihood.log_density(batch.x, pair.shifted(plain, shifts + step)).sum()

    best = minimize_scalar(cost, bounds=(-reach, reach), options={"xatol": 1e-10})
    return float(pair.shifted(plain, np.array(best.x)))


def _is_at_an_end(sample: Sample) -> bool:
    """True if there is no event, no success or no failure in all the data."""
    least, greatest = sample.x_range
    if greatest == 0:
        return True
    return isinstance(sample.likelihood, Binomial) and least > 0 and _pooled(sample) == 1


def _has_single_trials(sample: Sample) -> bool:
    """If so, warn."""
    is_single = isinstance(sample.likelihood, Binomial) and sample.range_of("trials")[1] == 1
    if is_single and sample.size > 1:
        warn_caller(
            "with one trial in each row, the data cannot show whether the chances differ, so like "
            "rows get their pooled share. Add up the rows of each unit first.",
            AssumptionWarning,
        )
    return is_single


@dataclass(kw_only=True)
class _OfCounts(Family):
    """What the two methods share."""

    null: float | None = None
    accepts = Poisson, Binomial, SampleVariance
    starts_from = ConjugatePrior, DiscretePrior

    def __post_init__(self) -> None:
        if self.null is not None:
            self.null = checks.number("null", self.null)

    def _starts(self, search: Search, start: Prior | None, size: int) -> Iterator[Mixture]:
        """A prior with this many components is one more start."""
        if start is not None:
            start.check(search.points.likelihood)
            if (mixture := _mixture_of(start, search)).weights.size == size:
                yield mixture

    def _without_spread(self, sample: Sample) -> DiscretePrior:
        name, value = name_of(sample.likelihood), _pooled(sample)
        if sample.moves is not None and not _is_at_an_end(sample):
            value = _pooled_with_shifts(sample.load(), sample.moves[SHIFT], value)
        return DiscretePrior([value], [1], likelihood=name, null=self.null)


@dataclass(kw_only=True)
class ConjugateFamily(_OfCounts):
    """One conjugate distribution, by maximum likelihood. Without any spread it is a single atom."""

    #: For variances: match the moments of their logs instead, as limma does.
    moments: bool = False

    def _by_moments(self, sample: Sample) -> Prior:
        rows = sample.load()
        if not isinstance(rows.likelihood, SampleVariance) or rows.covariates is not None:
            raise ValueError("moments is for variances, without covariates")
        df, (variance,) = by_moments(rows.x, rows.likelihood.df)
        if not 0 < df < math.inf:
            return DiscretePrior(
                [variance], [1], likelihood=name_of(rows.likelihood), null=self.null
            )
        return InverseGammaPrior(df / 2, variance * df / 2, null=self.null)

    @one_blas_thread()
    def estimate(self, sample: Sample, start: Prior | None = None) -> Prior:
        if checks.flag("moments", self.moments):
            return self._by_moments(sample)
        if _has_single_trials(sample) or _is_at_an_end(sample):
            return self._without_spread(sample)
        stride = 1 + sample.preview.size // _MOST_POINTS
        search = _search(sample, sample.preview.at(slice(None, None, stride)))
        starts = chain(search.single_starts(), self._starts(search, start, 1))
        best = search.polish(search.best_of(starts, ROUGHLY), sample)
        if best.variances[0] < 1.01 * search.least_variance:
            return self._without_spread(sample)
        return _prior_of(search, best, self.null)


def _penalty(parameters: int, n: int) -> float:
    """The greater of Hurvich and Tsai's (1989) corrected AIC and Hannan and Quinn's (1979).

    The second takes over near n = 50. Without it, pure noise would get a second component as
    often in a large sample as in a small one.
    """
    return parameters * max(n / max(n - parameters - 1, 1), math.log(math.log(max(n, 3))))


class ConjugateMixtureFamily(_OfCounts):
    """Mixtures of one, two or more conjugate components, averaged by an information criterion.

    The weights are those of Buckland, Burnham and Augustin (1997).
    """

    adapts = True

    def _fits(
        self, search: Search, cells: Batch, start: Prior | None
    ) -> Iterator[tuple[float, Mixture]]:
        """Yield each fit with its criterion, as a log-likelihood."""
        starts, last = search.single_starts(), -np.inf
        # Beyond the points that are fitted, a gain must also exceed the noise of drawing them.
        least_gain = _LEAST_GAIN * math.sqrt(max(search.size / _MOST_POINTS, 1))
        for size in range(1, _MOST_COMPONENTS + 1):
            fit = search.best_of(chain(starts, self._starts(search, start, size)), ROUGHLY)
            height = search.log_likelihood(fit, cells)
            yield height - _penalty(3 * size - 1, search.size), fit
            if height < last + least_gain or size >= search.size:
                return
            starts, last = search.larger_starts(fit), height

    @one_blas_thread()
    def estimate(self, sample: Sample, start: Prior | None = None) -> Prior:
        if _has_single_trials(sample) or _is_at_an_end(sample):
            return self._without_spread(sample)
        cells = sample.binned()
        search = _search(sample, cells)
        criteria, fits = zip(*self._fits(search, cells, start), strict=True)
        shares = softmax(np.array(criteria))
        kept = {i: _smoothed(search, fits[i]) for i in np.flatnonzero(shares >= _LEAST_WEIGHT)}
        parts = [[shares[i] * fit.weights, fit.locations, fit.variances] for i, fit in kept.items()]
        weights, locations, variances = np.hstack(parts)
        converged = all(fit.converged for fit in kept.values())
        average = Mixture(weights / weights.sum(), locations, variances, converged)
        average = _with_broad(search, average, _UNLIKE_THE_REST / sample.size)
        return _prior_of(search, average, self.null)


def _uncertainties(search: Search, mixture: Mixture) -> tuple[Floats, Floats]:
    """Return the variance of each location, and what moves each variance to its posterior mean.

    These are the two terms that Morris (1983) adds. On the likelihood's scale the model is about
    normal, with a noise variance of 1 / k.
    """
    points, variances = search.points, mixture.variances[:, None]
    rows = points.weights * search.posterior(mixture, points)[0]
    # Relative to the most precise observation, so that no square overflows.
    precisions = 1 / (search.most / search.sizes + search.most * variances)
    least = precisions.min(axis=1)  # as if a component had one observation at least
    of_location = 1 / np.maximum((rows * precisions).sum(axis=1), least)
    error = np.sqrt(2 / np.maximum((rows * precisions**2).sum(axis=1), least**2))
    lift = variance_lift(search.most * mixture.variances, error)
    return of_location / search.most, lift / search.most


def _smoothed(search: Search, mixture: Mixture) -> Mixture:
    """Make no component surer of its place than its rows allow, which the maximum often is."""
    points, (of_location, lift) = search.points, _uncertainties(search, mixture)
    least = of_location + (_SHARE_OF_LIFT * lift if mixture.weights.size > 1 else 0)
    # A component whose rows have no event would be a spike at 0. It gets Jeffreys's posterior.
    rows = search.posterior(mixture, points)[0] * points.weights
    x, k = rows @ points.x, rows @ search.sizes
    k = np.maximum(k, search.sizes.min())
    is_spike = search.pair.room(x, k) < 0.5
    locations = np.where(is_spike, search.pair.own_location(x + 1e-300, k), mixture.locations)
    variances = np.where(is_spike, 1 / k, np.maximum(mixture.variances, least))
    return mixture._replace(locations=locations, variances=variances)


def _with_broad(search: Search, mixture: Mixture, share: float) -> Mixture:
    """Add a component with twice the sd of the unshrunk estimates."""
    pair, points, scale = search.pair, search.points, search.points.likelihood.scale
    centres = scale.forward(pair.inverse_link(mixture.locations))
    middle = mixture.weights @ centres
    spread = mixture.weights @ (mixture.variances + (centres - middle) ** 2 / pair.unit_variance)
    noise = np.exp(-points.weights @ np.log(search.sizes) / search.size)
    variance = min(float(4 * (spread + noise)), 1 / pair.vaguest)
    return mixture.with_another(share, pair.link(scale.backward(middle)), variance)


@one_blas_thread()
def widened(prior: Prior, sample: Sample, share: float, slopes: int = 0) -> ConjugatePrior:
    """Return a prior whose intervals allow for this one having been estimated from the sample.

    Each component widens by its own uncertainty, and by what fitting some slopes took from its
    variance. A broad one then takes this share of the weight, for whatever the fit could not see.
    """
    search = _search(sample, sample.binned())
    mixture = _mixture_of(prior, search)
    of_location, lift = _uncertainties(search, mixture)
    of_slopes = of_location * mixture.weights * slopes / (1 - slopes / sample.size)
    mixture = mixture._replace(variances=mixture.variances + of_location + lift + of_slopes)
    return _prior_of(search, _with_broad(search, mixture, share), prior.null)
