"""Fit a spike-and-slab prior to a Dask array."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .._core.chunked import Chunked
from .._core.condense import size_bins
from .._core.types import Floats
from ..solvers.slab_weight import RATE_STEP, score_sums, solve_weight
from .slab_sample import SlabSample, log_likelihood
from .slabs import ONE, Slab

_MOST_FAR = 2_000_000  # values beyond the bins that are worth fetching


def chunked_sample(data: Chunked, universal: bool) -> SlabSample:
    """Return a sample in memory that stands for the data if there is one, else a `_Passes`."""
    survey = data.survey
    if whole := data.whole:
        return SlabSample(*whole, universal)
    if not data.one_sd:
        return _Passes(data, universal)
    bins = size_bins(float(data.sd[0]))
    if np.mean(np.abs(survey.x) > bins.width * bins.size) * survey.size > _MOST_FAR:
        return _Passes(data, universal)
    summary = data.fold(lambda x, _: bins.summarise(x), bins.merge)
    points, counts = bins.gauss_rule(*summary)
    return SlabSample(points, data.sd, universal, counts, survey.size)


class _Passes(SlabSample):
    """Every likelihood is a pass over the chunks. A subsample in memory gives the starts."""

    def __init__(self, data: Chunked, universal: bool) -> None:
        self.data, self.universal = data, universal
        self.size, self.sd_range = data.survey.size, data.survey.sd_range

    @cached_property
    def _pilot(self) -> SlabSample:
        x, sd, counts = self.data.stratified()
        return SlabSample(x, sd, self.universal, counts, self.size)

    def _largest(self) -> float:
        return float(np.abs(self.data.survey.x_range).max())

    def _best_weight(self, slab: Slab, lowest: float, start: float | None) -> float:
        def sums(weight: float) -> Sequence[float]:
            return self.data.total(
                lambda x, sd: score_sums(slab.evaluate("beta", x, sd), ONE, weight)
            )

        return solve_weight(sums, lowest, start or self._pilot.fit_weight(slab))

    def _log_likelihood(self, slab: Slab, weight: float, as_r: bool) -> float:
        return self.data.total(
            lambda x, sd: [
                log_likelihood(
                    slab, weight, x, sd, ONE, slab.evaluate("beta", x, sd) if as_r else None
                )
            ]
        )[0]

    def _profiles(self, slabs: list[Slab], weights: Floats, as_r: bool) -> tuple[Floats, Floats]:
        """Return each slab's best weight and likelihood, from a quadratic model about a weight."""

        def terms(x: Floats, sd: Floats) -> list[Any]:
            rows = []
            for slab, weight in zip(slabs, weights, strict=True):
                beta = slab.evaluate("beta", x, sd)
                height = log_likelihood(slab, weight, x, sd, ONE, beta if as_r else None)
                rows.append([height, *score_sums(beta, ONE, weight)[:2]])
            return [np.array(rows)]

        height, slope, bend = self.data.total(terms)[0].T
        best = np.clip(
            weights * (1 + slope / bend).clip(0.1), [self._lowest(slab) for slab in slabs], 1
        )
        step = best / weights - 1
        return best, height + step * (slope - step * bend / 2)

    def fit_laplace(self, unit: float = 1.0, *, as_r: bool = False) -> tuple[Slab, float]:
        """Take Newton steps from the pilot's fit, a pass each. If they fail, search in full."""
        slab, weight = self._pilot.fit_laplace(unit, as_r=as_r)
        low, high = (math.log(rate / unit) for rate in self._rate_range(unit, as_r))
        place, weights = math.log(slab.rate[0]), np.full(3, weight)
        for _ in range(12 * (weight > 0)):
            slabs = [Slab("laplace", np.exp([place + k * RATE_STEP])) for k in (-1, 0, 1)]
            best, (left, middle, right) = self._profiles(slabs, weights, as_r)
            bend = 2 * middle - left - right
            step = (
                RATE_STEP * (right - left) / (2 * bend)
                if bend > 0
                else math.copysign(1, right - left)
            )
            step = min(max(step, -0.5, low - place), 0.5, high - place)
            place += step
            slope = math.log(best[2] / best[0]) / (2 * RATE_STEP)
            settled = max(abs(step), np.abs(best / weights - 1).max()) < 1e-6
            weights = np.minimum(best * math.exp(np.clip(slope * step, -2, 2)), 1)
            if settled:
                slab = Slab("laplace", np.exp([place]))
                return slab, self.fit_weight(slab, float(weights[1]))
        return super().fit_laplace(unit, as_r=as_r)
