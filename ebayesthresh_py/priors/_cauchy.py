"""The method "cauchy": zero, or a quasi-Cauchy slab."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx

from .._core import checks
from .._core.types import Floats
from .._samples.sample import Sample
from ._base import Prior
from ._distribution import Continuous
from ._docs import documented
from ._family import Family
from ._slab.formulas import Slab
from ._slab.likelihood import SlabLikelihood
from ._slab.prior import SpikeSlabPrior


class _QuasiCauchy:
    """The slab, with scipy's methods (Johnstone and Silverman 2005). Its scale may be infinite."""

    def pdf(self, t: Floats, scale: Floats) -> Floats:
        size = np.abs(t) / scale
        return (1 / math.sqrt(2 * math.pi) - size * erfcx(size / math.sqrt(2)) / 2) / scale

    def cdf(self, t: Floats, scale: Floats) -> Floats:
        size = np.abs(t) / np.where(np.isinf(t), 1, scale)
        tail = erfcx(size / math.sqrt(2)) / 2
        return np.where(t < 0, tail, 1 - tail)

    def rvs(self, scale: Floats, size: int, random_state: np.random.Generator) -> Floats:
        """It is normal with variance ``1 / b - 1``, where b is the square of a uniform variable."""
        b = (1 - random_state.random(size)) ** 2
        return scale * random_state.normal(0, np.sqrt(1 / b - 1))

    def mean(self, scale: Floats) -> Floats:
        return np.zeros(scale.size)

    def std(self, scale: Floats) -> Floats:
        return np.full(scale.size, np.inf)

    def support(self, scale: Floats) -> tuple[float, float]:
        return -np.inf, np.inf


@documented
@dataclass(eq=False, repr=False)
class CauchyPrior(SpikeSlabPrior):
    """Zero, or quasi-Cauchy. It is a prior for ``effect / sdev``, so it widens with the noise.

    Parameters
    ----------
    {weight}
    {center}

    Examples
    --------
    >>> CauchyPrior(weight=0.1).posterior([1, 6]).median.round(2)
    array([0.  , 5.67])
    """

    _saved_as = "cauchy"

    @property
    def _slab(self) -> Slab:
        return Slab("cauchy")

    def _continuous(self, sd: float) -> list[Continuous]:
        return [Continuous(_QuasiCauchy(), np.array([self.weight]), [np.array([sd])])]

    def __repr__(self) -> str:
        return f"CauchyPrior(weight={self.weight:.4g}{self._center_note}) on effect / sdev"


@dataclass(kw_only=True)
class CauchyFamily(Family):
    """Fit the weight."""

    universalthresh: bool = False
    starts_from = (CauchyPrior,)

    def __post_init__(self) -> None:
        self.universalthresh = checks.flag("universalthresh", self.universalthresh)

    def estimate(self, sample: Sample, start: Prior | None = None) -> CauchyPrior:
        likelihood = SlabLikelihood.of(sample, self.universalthresh)
        return CauchyPrior(likelihood.fit_weight(Slab("cauchy"), start.weight if start else 0.0))
