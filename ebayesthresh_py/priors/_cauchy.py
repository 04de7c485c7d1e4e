"""The method "cauchy": zero, or a quasi-Cauchy slab."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx

from .._core import checks
from .._core.types import Floats
from .._samples.sample import Sample
from ._docs import documented
from ._limits import of_unbounded
from ._slab.formulas import Slab
from ._slab.likelihood import SlabLikelihood
from ._slab.prior import SpikeSlabPrior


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

    _family = "cauchy"

    @property
    def _slab(self) -> Slab:
        return Slab("cauchy")

    def _evaluate_alone(self, name: str, *arguments: Floats) -> Floats:
        return of_unbounded(name, self.weight, *arguments)

    def _density(self, effects: Floats, sd: float) -> Floats:
        size = np.abs(effects) / sd
        standard = 1 / math.sqrt(2 * math.pi) - size * erfcx(size / math.sqrt(2)) / 2
        return self.weight * standard / sd

    def __repr__(self) -> str:
        return f"CauchyPrior(weight={self.weight:.4g}{self._center_note}) on effect / sdev"


def estimate(sample: Sample, *, universalthresh: bool = False) -> CauchyPrior:
    """Fit the weight."""
    likelihood = SlabLikelihood.of(sample, checks.flag("universalthresh", universalthresh))
    return CauchyPrior(likelihood.fit_weight(Slab("cauchy")))
