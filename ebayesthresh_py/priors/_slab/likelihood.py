"""Fit a slab's weight, and the Laplace rate, by marginal likelihood."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._core.numerics.condense import Bins
from ..._core.runtime.threads import CHUNK, add_up
from ..._core.types import Floats
from ..._kernels import kernels
from ..._samples.parts import Parts
from ..._samples.sample import VARIANCE_LOST, Batch, Sample
from ..._solvers.rate import Settings, fit_small_samples, maximise_over_rate
from ..._solvers.weight import fit_small_weight, log_ratio, score_sums, solve_weight, uncapping
from .formulas import Slab, universal_weight

#: The range that Johnstone and Silverman (2005, 6.3) search for the Laplace rate.
RATE_RANGE = 0.04, 3.0

#: Several sums over this many observations find them still in a cache.
_BLOCK = 1 << 15
_CONDENSE_ABOVE, _PILOT_ABOVE = 30_000, 200_000
#: R caps the Bayes factor at about this many noise sds.
_CAP = 35
#: From this many noise sds on, the spike has under 1e-30 of the density of a slab whose rate is
#: between this and 3.
_LINEAR_FROM, _LEAST_LINEAR_RATE = 16, 1e-20
#: The search for a weight starts here, or for a large sample at the fit to every so-many-th value.
_FIRST_WEIGHT, _STRIDE = 0.25, 61


def _round_as_r(weight: float, lowest: float) -> float:
    """Move a weight to where R's 30 bisections of log(weight) would end, by up to 1e-8 of it.

    The median is steep at its threshold, so without this a few of R's estimates in a large
    sample would differ from ours by more than 1e-7.
    """
    if not 0 < lowest < weight < 1:
        return weight
    cell = math.log(lowest) / 2**30
    return math.exp(cell * (math.floor(math.log(weight) / cell) + 0.5))


def weight_as_r(x: Floats, sd: float, family: str, a: float, universal: bool) -> float:
    """As `SlabLikelihood.fit_weight`, for a few values with one sd, at a fraction of the cost.

    The Laplace rate ``a`` is in noise units.
    """
    lowest = universal_weight(family, x.size, a) if universal else 0.0
    beta = kernels.FORMULAS[family]["beta"]
    return _round_as_r(fit_small_weight(beta, x, sd, 1.0, a / sd, lowest, 0.0), lowest)


class _Odds:
    """A batch under one slab. ``beta`` is each Bayes factor against zero, minus 1."""

    def __init__(self, slab: Slab, batch: Batch) -> None:
        self.slab, self.batch = slab, batch
        self.beta = slab.evaluate("beta", batch.x, batch.sd)

    def scores(self, weight: float) -> tuple[float, ...]:
        return score_sums(self.beta, self.batch.counts, weight)

    def log_likelihood(self, weight: float, uncaps: bool) -> float:
        """Up to a constant."""
        batch = self.batch
        total = log_ratio(self.beta, batch.counts, weight)
        if uncaps:
            total += uncapping(batch.x, batch.sd, self.slab.rate[0], batch.counts)
        return total


class SlabLikelihood(NamedTuple):
    """The marginal likelihood of a slab for a sample."""

    sample: Sample
    #: The size and the range of noise sds that bound the weight; None for no bound.
    universal: tuple[int, Floats] | None

    @classmethod
    def of(cls, sample: Sample, universal: bool) -> "SlabLikelihood":
        """With ``universal``, thresholds are to be at most ``sd * sqrt(2 log n)``."""
        sample, bound = sample.compact(), None
        if universal:
            bound = sample.size, sample.sd if sample.is_common else sample.sd_range
        if sample.size > _CONDENSE_ABOVE and sample.is_common:
            sample = sample.condensed(Bins.of_sizes(sample.sd_quantile()))
        return cls(sample, bound)

    def with_tail_merged(self, least_rate: float) -> "SlabLikelihood":
        """Replace a condensed sample's far points by their mean size.

        Their exact log density is linear in that, under a Laplace slab whose rate times the noise
        sd is at most 3, and not far smaller than any that data on one scale could need.
        """
        batch = self.sample
        if not isinstance(batch, Batch) or batch.counts.size == 1 or not batch.is_common:
            return self
        is_far = np.abs(batch.x) >= _LINEAR_FROM * batch.least_sd
        if least_rate < _LEAST_LINEAR_RATE or not is_far.any():
            return self
        count = batch.counts[is_far].sum()
        x = np.append(
            batch.x[~is_far], np.sum(np.abs(batch.x[is_far]) * batch.counts[is_far]) / count
        )
        return self._replace(
            sample=Batch(x, batch.likelihood, np.append(batch.counts[~is_far], count))
        )

    def lowest_weight(self, slab: Slab) -> float:
        return slab.universal_weight(*self.universal) if self.universal else 0.0

    def odds(self, slab: Slab) -> Parts[_Odds]:
        return self.sample.derive(partial(_Odds, slab))

    def _first_weight(self, slab: Slab) -> float:
        few = self.sample.preview
        if few.x.size > CHUNK:
            few = few.at(slice(None, None, _STRIDE))
        return _FIRST_WEIGHT if few is self.sample else self._replace(sample=few).fit_weight(slab)

    def best_weight(self, slab: Slab, odds: Parts[_Odds], lowest: float, start: float) -> float:
        """Search from ``start``, unless that is 0."""

        def summed(weight: float) -> tuple[float, ...]:
            return odds.total(lambda part: part.scores(weight))

        return solve_weight(summed, lowest, start or self._first_weight(slab))

    def fit_weight(self, slab: Slab, start: float = 0.0, *, as_r: bool = False) -> float:
        """Return the maximum likelihood weight of ``slab``, rounded as R's is if ``as_r``."""
        lowest = self.lowest_weight(slab)
        if (batch := _small(self.sample)) is None:
            weight = self.best_weight(slab, self.odds(slab), lowest, start)
        else:
            beta, rate = kernels.FORMULAS[slab.family]["beta"], slab.rate.item()
            weight = fit_small_weight(beta, batch.x, batch.sd, batch.counts, rate, lowest, start)
        return _round_as_r(weight, lowest) if as_r else weight

    def rate_settings(
        self, unit: float = 1.0, *, as_r: bool = False, finest: float = math.inf
    ) -> Settings:
        """Say how to search for the best Laplace slab.

        With ``as_r``, Bayes factors are capped and ``rate * unit`` is in `RATE_RANGE`. Otherwise
        the likelihood is exact, and the rate may be as low as the largest observation needs,
        and as high as a noise sd of ``finest`` can resolve.
        """
        (low, high), uncaps = RATE_RANGE, False
        if not as_r:
            largest = self.sample.largest
            low = 1 / max(1 / low, 2 * largest / unit)
            high = max(high, unit / finest)
            uncaps = largest >= _CAP * self.sample.least_sd
        if self.universal is None:
            return Settings(low, high, unit, uncaps)
        size, sd = self.universal
        return Settings(low, high, unit, uncaps, math.sqrt(2 * math.log(size)), sd[0], sd[-1])

    def fit_laplace(self, unit: float = 1.0, *, as_r: bool = False) -> tuple[Slab, float]:
        """Return the best Laplace slab, and its weight."""
        ((rate, weight),) = fit_laplace_slabs([self], [self.rate_settings(unit, as_r=as_r)])
        return Slab.laplace(rate), weight


def _small(sample: Sample) -> Batch | None:
    return sample if isinstance(sample, Batch) and sample.x.size <= CHUNK else None


def climb_from(
    likelihood: SlabLikelihood, settings: Settings, start: tuple[float, float] | None
) -> tuple[float, float]:
    """Return the best rate and weight near a ``start``, or anywhere. Each step is a pass."""
    rate, weight = start or (None, 0.0)
    trend = _Trend(weight, 0.0 if rate is None else math.log(rate * settings.unit))
    profile = _RateProfile(likelihood, settings.unit, settings.uncaps, trend)
    best = maximise_over_rate(profile, settings, rate)
    return best, likelihood.fit_weight(Slab.laplace(best), trend.weight)


def _fit_large(likelihood: SlabLikelihood, settings: Settings) -> tuple[float, float]:
    """Climb from the fit to a pilot, if there is a smaller one."""
    sample, start = likelihood.sample, None
    pilot = sample.pilot()
    if pilot is sample and pilot.x.size > _PILOT_ABOVE and pilot.counts.size == 1:
        pilot = sample.binned()
        pilot = pilot.with_sd(pilot.sd * math.sqrt(1 - VARIANCE_LOST))
    if pilot is not sample:
        (start,) = fit_laplace_slabs([likelihood._replace(sample=pilot)], [settings])
    return climb_from(likelihood, settings, start)


def fit_laplace_slabs(
    likelihoods: Sequence[SlabLikelihood], settings: Sequence[Settings]
) -> list[tuple[float, float]]:
    """Return the best rate and weight for each sample. The small ones are fitted together."""
    batches = {k: b for k, each in enumerate(likelihoods) if (b := _small(each.sample)) is not None}
    together = fit_small_samples(list(batches.values()), [settings[k] for k in batches])
    found = dict(zip(batches, together, strict=True))
    return [found.get(k) or _fit_large(each, settings[k]) for k, each in enumerate(likelihoods)]


@dataclass
class _Trend:
    """The last weight found, at a log rate, and the slope of its log: a start for the next."""

    weight: float = 0.0
    place: float = 0.0
    slope: float = 0.0

    def at(self, places: Floats) -> Floats:
        growth = np.exp(np.clip(self.slope * (places - self.place), -2, 2))
        return np.minimum(self.weight * growth, 1)


class _RateProfile(NamedTuple):
    """The `Profile` of a Laplace slab, whose places are ``log(rate * unit)``."""

    likelihood: SlabLikelihood
    unit: float
    uncaps: bool
    trend: _Trend

    def _slab(self, place: float) -> Slab:
        return Slab.laplace(math.exp(place) / self.unit)

    def height(self, place: float) -> float:
        likelihood, slab, uncaps = self.likelihood, self._slab(place), self.uncaps
        odds, lowest = likelihood.odds(slab), likelihood.lowest_weight(slab)
        weight = likelihood.best_weight(slab, odds, lowest, self.trend.weight)
        self.trend.weight, self.trend.place = weight, place
        return odds.total(lambda part: part.log_likelihood(weight, uncaps))

    def heights(self, places: Sequence[float]) -> tuple[Floats, bool] | None:
        """Each is the top of a Taylor series in the weight, about what the trend predicts."""
        if not self.trend.weight:
            return None
        slabs, weights = list(map(self._slab, places)), self.trend.at(np.array(places))
        uncaps = self.uncaps

        def expansions(batch: Batch) -> Floats:
            rows = []
            for slab, weight in zip(slabs, weights, strict=True):
                odds = _Odds(slab, batch)
                rows.append([odds.log_likelihood(weight, uncaps), *odds.scores(weight)])
            return np.array(rows)

        def in_cache(batch: Batch) -> Floats:
            return add_up(batch.over_blocks(lambda block, _: expansions(block), _BLOCK))

        height, slope, bend, twist = self.likelihood.sample.total(in_cache).T
        lowest = [self.likelihood.lowest_weight(slab) for slab in slabs]
        best = np.clip(weights * (1 + slope / bend.clip(1e-300)).clip(0.1), lowest, 1)
        step = best / weights - 1
        self.trend.weight, self.trend.place = float(best[1]), places[1]
        self.trend.slope = math.log(best[-1] / best[0]) / (places[-1] - places[0])
        gain = step * slope - step**2 * bend / 2 + step**3 * twist / 3
        return height + gain, bool(abs(step[1]) < 1e-4)
