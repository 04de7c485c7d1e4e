"""What the Laplace and quasi-Cauchy priors share."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from ..._core import checks
from ..._core.types import Floats
from ..._samples.sample import Batch
from ...posterior._base import Posterior
from .._base import SavablePrior
from .formulas import Slab


@dataclass
class SpikeSlabPosterior(Posterior):
    slab: Slab
    weight: Floats
    batch: Batch

    def _evaluate(self, quantity: str, *level: Floats) -> Floats:
        return self.slab.evaluate(quantity, self.batch.x, self.batch.sd, self.weight, *level)

    def log_density(self) -> Floats:
        return self._evaluate("log_density") - np.log(self.batch.sd)

    def mean(self) -> Floats:
        return self._evaluate("mean")

    def deviation(self) -> Floats:
        return self._evaluate("sd")

    def lfdr(self) -> Floats:
        return self._evaluate("lfdr")

    def lfsr(self) -> Floats:
        return self._evaluate("lfsr")

    def quantile(self, level: Floats) -> Floats:
        return self._evaluate("quantile", level)

    def cdf(self, bound: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self._evaluate("cdf", bound / self.batch.sd)

    def at_least(self, bound: Floats) -> Floats:
        return replace(self, batch=self.batch.with_x(-self.batch.x)).cdf(-bound)

    def median(self) -> Floats:
        return self._evaluate("median")


@dataclass(eq=False)
class SpikeSlabPrior(SavablePrior):
    """Zero with probability ``1 - weight``, and otherwise from the slab."""

    weight: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self.weight = checks.number("weight", self.weight, checks.PROBABILITY)

    @property
    @abstractmethod
    def _slab(self) -> Slab: ...

    def _given(self, batch: Batch) -> Posterior:
        return SpikeSlabPosterior(self._slab, np.array([self.weight], dtype=float), batch)

    def _point_masses(self, sd: float) -> tuple[Floats, Floats]:
        return np.zeros(1), np.array([1 - self.weight])

    def thresholds(self, sdev: float = 1.0) -> tuple[float, float]:
        sd = np.array([checks.number("sdev", sdev, checks.POSITIVE)])
        threshold = float(self._slab.threshold(np.array([self.weight], dtype=float), sd)[0])
        return self.center - threshold, self.center + threshold
