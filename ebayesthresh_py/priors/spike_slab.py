"""A spike at zero plus a Laplace or quasi-Cauchy slab (Johnstone and Silverman 2005)."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx

from .._core import checks
from .._core.chunked import Chunked
from .._core.scale import typical_sd
from .._core.types import Floats
from .base import Prior
from .chunked_slab_sample import chunked_sample
from .slab_sample import SlabSample
from .slabs import Slab


@dataclass
class SpikeSlabPrior(Prior):
    """Zero with probability ``1 - weight``, and otherwise from the slab."""

    weight: float

    @property
    @abstractmethod
    def _slab(self) -> Slab: ...

    def _evaluate(self, quantity: str, x: Floats, sd: Floats, *level: Floats) -> Floats:
        return self._slab.evaluate(quantity, x, sd, np.array([self.weight], dtype=float), *level)

    def log_density(self, x: Floats, sd: Floats) -> Floats:
        return self._evaluate("log_density", x, sd) - np.log(sd)

    def mean(self, x: Floats, sd: Floats) -> Floats:
        return self._evaluate("mean", x, sd)

    def deviation(self, x: Floats, sd: Floats) -> Floats:
        return self._evaluate("sd", x, sd)

    def lfdr(self, x: Floats, sd: Floats) -> Floats:
        return self._evaluate("lfdr", x, sd)

    def lfsr(self, x: Floats, sd: Floats) -> Floats:
        return self._evaluate("lfsr", x, sd)

    def quantile(self, x: Floats, sd: Floats, level: Floats) -> Floats:
        return self._evaluate("quantile", x, sd, level)

    def median(self, x: Floats, sd: Floats) -> Floats:
        return self._evaluate("median", x, sd)

    def point_masses(self, sd: float) -> tuple[Floats, Floats]:
        return np.zeros(1), np.array([1 - self.weight])

    def thresholds(self, sdev: float = 1.0) -> tuple[float, float]:
        sd = np.array([checks.number("sdev", sdev, checks.POSITIVE)])
        threshold = float(self._slab.threshold(np.array([self.weight], dtype=float), sd)[0])
        return -threshold, threshold


@dataclass(repr=False)
class LaplacePrior(SpikeSlabPrior):
    """The slab has density ``rate / 2 * exp(-rate * |effect|)``, in the data's units."""

    rate: float

    @property
    def _slab(self) -> Slab:
        return Slab("laplace", np.array([self.rate], dtype=float))

    def density(self, effects: Floats, sd: float) -> Floats:
        return self.weight * self.rate / 2 * np.exp(-self.rate * np.abs(effects))

    def __repr__(self) -> str:
        return f"LaplacePrior(weight={self.weight:.4g}, rate={self.rate:.4g})"


@dataclass(repr=False)
class CauchyPrior(SpikeSlabPrior):
    """The quasi-Cauchy slab is a prior for ``effect / sdev``: it widens with each noise sd."""

    @property
    def _slab(self) -> Slab:
        return Slab("cauchy")

    def density(self, effects: Floats, sd: float) -> Floats:
        size = np.abs(effects) / sd
        standard = 1 / math.sqrt(2 * math.pi) - size * erfcx(size / math.sqrt(2)) / 2
        return self.weight * standard / sd

    def __repr__(self) -> str:
        return f"CauchyPrior(weight={self.weight:.4g}) on effect / sdev"


def estimate_laplace(
    x: Floats, sd: Floats, *, rate: float | None = None, universalthresh: bool = False
) -> LaplacePrior:
    """Fit the weight, and the rate unless it is given."""
    sample = SlabSample(x, sd, checks.flag("universalthresh", universalthresh))
    return _laplace(sample, rate, lambda: typical_sd(sd))


def estimate_chunked_laplace(
    data: Chunked, *, rate: float | None = None, universalthresh: bool = False
) -> LaplacePrior:
    """As `estimate_laplace`, for a Dask array."""
    sample = chunked_sample(data, checks.flag("universalthresh", universalthresh))
    return _laplace(
        sample, rate, lambda: float(data.sd[0]) if data.one_sd else data.median(lambda x, sd: sd)
    )


def _laplace(sample: SlabSample, rate: float | None, unit: Callable[[], float]) -> LaplacePrior:
    if rate is None:
        slab, weight = sample.fit_laplace(unit())
    else:
        slab = Slab("laplace", np.array([checks.number("rate", rate, checks.POSITIVE)]))
        weight = sample.fit_weight(slab)
    return LaplacePrior(weight, float(slab.rate[0]))


def estimate_cauchy(x: Floats, sd: Floats, *, universalthresh: bool = False) -> CauchyPrior:
    """Fit the weight."""
    sample = SlabSample(x, sd, checks.flag("universalthresh", universalthresh))
    return CauchyPrior(sample.fit_weight(Slab("cauchy")))


def estimate_chunked_cauchy(data: Chunked, *, universalthresh: bool = False) -> CauchyPrior:
    """As `estimate_cauchy`, for a Dask array."""
    sample = chunked_sample(data, checks.flag("universalthresh", universalthresh))
    return CauchyPrior(sample.fit_weight(Slab("cauchy")))
