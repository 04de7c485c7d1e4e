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


def log_likelihood(
    slab: Slab, weight: float, x: Floats, sd: Floats, counts: Floats, beta: Floats | None
) -> float:
    """Return the log-likelihood up to a constant: R's, if its capped ``beta`` is given."""
    if beta is not None:
        return log_ratio(beta, counts, weight)
    return float((counts * slab.evaluate("log_density", x, sd, np.array([weight]))).sum())


class SlabSample:
    """Observations and their noise sd, with the marginal likelihood of a slab for them.

    With ``universal``, weights are limited to those whose thresholds are at most
    ``sd * sqrt(2 log n)``. With ``counts``, the points stand for ``size`` observations.
    """

    def __init__(
        self, x: Floats, sd: Floats, universal: bool, counts: Floats = ONE, size: int = 0
    ) -> None:
        self.size, self.sd, self.universal = size or x.size, sd, universal
        self.x, self.counts = x, counts
        if sd.size == 1 and not size and x.size > _CONDENSE_ABOVE:
            self.x, self.counts = condense_sizes(x, float(sd[0]))
        self.sd_range = sd if sd.size == 1 else np.array([sd.min(), sd.max()])
        self._beta = np.empty(self.x.size)  # of the last slab fitted

    def _largest(self) -> float:
        return float(np.abs(self.x).max())

    def _best_weight(self, slab: Slab, lowest: float, start: float | None) -> float:
        slab.evaluate("beta", self.x, self.sd, out=self._beta)
        return fit_weight(self._beta, self.counts, lowest, start)

    def _log_likelihood(self, slab: Slab, weight: float, as_r: bool) -> float:
        """Return the likelihood of the last slab fitted."""
        return log_likelihood(
            slab, weight, self.x, self.sd, self.counts, self._beta if as_r else None
        )

    def _lowest(self, slab: Slab) -> float:
        return slab.universal_weight(self.size, self.sd_range) if self.universal else 0.0

    def _rate_range(self, unit: float, as_r: bool) -> tuple[float, float]:
        low, high = RATE_RANGE
        return (low if as_r else 1 / max(1 / low, 2 * self._largest() / unit)), high

    def fit_weight(self, slab: Slab, start: float | None = None, *, as_r: bool = False) -> float:
        """Return the maximum likelihood weight of ``slab``, rounded as R's is if ``as_r``."""
        lowest = self._lowest(slab)
        weight = self._best_weight(slab, lowest, start)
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
            return self._log_likelihood(slab, weight, as_r)

        rate = maximise_over_rate(profile, *self._rate_range(unit, as_r))
        slab = Slab("laplace", np.array([rate / unit]))
        return slab, self.fit_weight(slab, weight or None)
