"""The method "laplace": zero, or a Laplace slab."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, pairwise
from typing import Any

import numpy as np

from .._core import checks
from .._core.types import Floats
from .._samples.sample import Batch, Sample
from ..posterior._base import Summary
from ._base import Prior
from ._distribution import Continuous
from ._docs import documented
from ._family import Family
from ._slab.formulas import Slab
from ._slab.likelihood import RATE_RANGE, SlabLikelihood, climb_from, fit_laplace_slabs
from ._slab.prior import SpikeSlabPosterior, SpikeSlabPrior

#: It takes this many precise observations to see a slab as narrow as their noise.
_ENOUGH_PRECISE = 10
#: For this many groups of up to this mean size, calls cost more than sums.
_MANY_GROUPS, _SMALL = 100, 1000
#: Then this many groups share a call.
_JOINED = 1000


@documented
@dataclass(eq=False, repr=False)
class LaplacePrior(SpikeSlabPrior):
    """Zero, or an effect with density ``rate / 2 * exp(-rate * |effect|)``.

    Parameters
    ----------
    {weight}
    rate : float
        One over the mean size of the effects that are not zero, in the data's units.
    {center}

    Examples
    --------
    >>> LaplacePrior(weight=0.1, rate=0.5).posterior([1, 3, -6]).median.round(3)
    array([ 0.   ,  1.604, -5.5  ])
    """

    rate: float
    _saved_as = "laplace"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.rate = checks.number("rate", self.rate, checks.POSITIVE)

    @property
    def _slab(self) -> Slab:
        return Slab.laplace(self.rate)

    @classmethod
    def map_groups(
        cls, summary: Summary, priors: Sequence[Any], samples: Sequence[Sample]
    ) -> Iterable[Any]:
        """Many small groups go through the kernel together."""
        is_plain = all(type(p) is LaplacePrior and not (p.center or p._trend) for p in priors)
        batches = [s for s in samples if isinstance(s, Batch) and s.full is None]
        is_small = sum(batch.x.size for batch in batches) <= _SMALL * len(batches)
        if not (is_plain and is_small and len(batches) == len(samples) >= _MANY_GROUPS):
            return super().map_groups(summary, priors, samples)
        runs = (slice(start, start + _JOINED) for start in range(0, len(batches), _JOINED))
        return chain.from_iterable(_together(summary, priors[run], batches[run]) for run in runs)

    def _continuous(self, sd: float) -> list[Continuous]:
        from scipy.stats import laplace

        parameters = [np.zeros(1), np.array([1 / self.rate])]
        return [Continuous(laplace, np.array([self.weight]), parameters)]

    def __repr__(self) -> str:
        return f"LaplacePrior(weight={self.weight:.4g}, rate={self.rate:.4g}{self._center_note})"


def _together(summary: Summary, priors: Sequence[Prior], batches: list[Batch]) -> Iterable[Floats]:
    """Return a summary of each batch from one call, with a weight and a rate for each value."""
    sizes, noise = [batch.x.size for batch in batches], batches[0].likelihood
    joined = Batch.concatenate(batches, all(batch.likelihood is noise for batch in batches))
    weights, rates = np.repeat(np.array([(p.weight, p.rate) for p in priors]).T, sizes, axis=1)
    values = summary(SpikeSlabPosterior(Slab("laplace", rates), weights, joined))
    return (values[start:stop] for start, stop in pairwise(accumulate(sizes, initial=0)))


def _finest_sd(sample: Sample, unit: float) -> float:
    """Return a noise sd that enough observations have for a slab of that width to be seen."""
    if sample.least_sd > unit / RATE_RANGE[1]:  # then it could not raise the cap on the rate
        return unit
    return sample.sd_quantile(min(_ENOUGH_PRECISE / sample.size, 0.5))


@dataclass(kw_only=True)
class LaplaceFamily(Family):
    """Fit the weight, and the rate unless it is given."""

    rate: float | None = None
    universalthresh: bool = False
    starts_from = (LaplacePrior,)

    def __post_init__(self) -> None:
        self.universalthresh = checks.flag("universalthresh", self.universalthresh)
        if self.rate is not None:
            self.rate = checks.number("rate", self.rate, checks.POSITIVE)

    def estimate(self, sample: Sample, start: Prior | None = None) -> Prior:
        return self.estimate_each([sample], start)[0]

    def estimate_each(self, samples: Sequence[Sample], start: Prior | None = None) -> list[Prior]:
        """Small samples are searched together, in one call of a kernel."""
        likelihoods = [SlabLikelihood.of(sample, self.universalthresh) for sample in samples]
        if self.rate is not None:
            slab, first = Slab.laplace(self.rate), start.weight if start else 0.0
            return [LaplacePrior(each.fit_weight(slab, first), self.rate) for each in likelihoods]
        merged, settings = [], []
        for sample, likelihood in zip(samples, likelihoods, strict=True):
            unit = sample.sd_quantile()
            settings.append(likelihood.rate_settings(unit, finest=_finest_sd(sample, unit)))
            merged.append(likelihood.with_tail_merged(settings[-1].low))
        if start is None:
            found = fit_laplace_slabs(merged, settings)
        else:
            pairs = zip(merged, settings, strict=True)
            found = [climb_from(*pair, (start.rate, start.weight)) for pair in pairs]
        return [LaplacePrior(weight, best) for best, weight in found]
