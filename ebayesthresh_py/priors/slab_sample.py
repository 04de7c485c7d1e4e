"""Fit a spike-and-slab prior to a sample."""

import math

import numpy as np

from .._core.condense import condense_sizes
from .._core.types import Floats
from ..solvers.slab_weight import fit_weight, log_ratio, maximise_over_rate
from .slabs import ONE, Slab

#: The range that Johnstone and Silverman (2005, 6.3) search for the Laplace rate.
RATE_RANGE = 0.04, 3.0

_CONDENSE_ABOVE = 30_000


def _round_as_r(weight: float, lowest: float) -> float:
    """Move a weight to where R's 30 bisections of log(weight) would end, by up to 1e-8 of it.

    The median is steep at its threshold, so without this a few of R's estimates in a large
    sample would differ from ours by more than 1e-7.
    """
    if not 0 < lowest < weight < 1:
        return weight
    cell = math.log(lowest) / 2**30
    return math.exp(cell * (math.floor(math.log(weight) / cell) + 0.5))


class SlabSample:
    """Observations and their noise sd, with the marginal likelihood of a slab for them.

    With ``universal``, weights are limited to those whose thresholds are at most
    ``sd * sqrt(2 log n)``.
    """

    def __init__(self, x: Floats, sd: Floats, universal: bool) -> None:
        self.size, self.sd, self.universal = x.size, sd, universal
        self.x, self.counts = x, ONE
        if sd.size == 1 and x.size > _CONDENSE_ABOVE:
            self.x, self.counts = condense_sizes(x, float(sd[0]))
        self.sd_range = sd if sd.size == 1 else np.array([sd.min(), sd.max()])
        self._beta = np.empty(self.x.size)  # of the last slab fitted

    def fit_weight(self, slab: Slab, start: float | None = None, *, as_r: bool = False) -> float:
        """Return the maximum likelihood weight of ``slab``, rounded as R's is if ``as_r``."""
        lowest = slab.universal_weight(self.size, self.sd_range) if self.universal else 0.0
        slab.evaluate("beta", self.x, self.sd, out=self._beta)
        weight = fit_weight(self._beta, self.counts, lowest, start)
        return _round_as_r(weight, lowest) if as_r else weight

    def fit_laplace(self, unit: float = 1.0, *, as_r: bool = False) -> tuple[Slab, float]:
        """Return the best Laplace slab, and its weight.

        With ``as_r``, Bayes factors are capped and ``rate * unit`` is in `RATE_RANGE`. Otherwise
        the likelihood is exact, and the rate may be as low as the largest observation needs.
        """
        weight = None

        def profile(rate: float) -> float:
            nonlocal weight
            slab = Slab("laplace", np.array([rate / unit]))
            weight = self.fit_weight(slab, weight or None)
            if as_r:
                return log_ratio(self._beta, self.counts, weight)
            logs = slab.evaluate("log_density", self.x, self.sd, np.array([weight]))
            return float((self.counts * logs).sum())

        low, high = RATE_RANGE
        if not as_r:
            low = 1 / max(1 / low, 2 * float(np.abs(self.x).max()) / unit)
        slab = Slab("laplace", np.array([maximise_over_rate(profile, low, high) / unit]))
        return slab, self.fit_weight(slab, weight or None)
