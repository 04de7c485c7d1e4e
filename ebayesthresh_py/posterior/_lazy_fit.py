"""The result of `fit` for a Dask array."""

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from .._core import checks
from .._core.chunked import Chunked, is_lazy, tally
from .._core.types import Data, Floats
from ..priors.base import Prior
from ._fit import LEVEL, Fit
from ._observations import Observations, omits
from ._plot import plot_fit

_BINS = 1 << 16


def _discovery_limit(data: Chunked, prior: Prior, rate: float) -> float:
    """Return the least lfdr that is not a discovery. One pass finds its bin, another sorts that."""

    def binned(x: Floats, sd: Floats) -> tuple[Floats, Any]:
        chances = prior.lfdr(x, sd)
        return chances, np.minimum((chances * _BINS).astype(np.intp), _BINS - 1)

    def excess(x: Floats, sd: Floats) -> list[Any]:
        chances, cells = binned(x, sd)
        return [np.bincount(cells, chances - rate, _BINS)]

    totals = np.append(0, data.total(excess)[0].cumsum())
    if totals[-1] <= 0:
        return np.inf
    cell = int((totals[1:] > 0).argmax())

    def members(x: Floats, sd: Floats) -> list[Floats]:
        chances, cells = binned(x, sd)
        return tally(chances[cells == cell])

    values, counts = tally(*data.joined(members))
    within = totals[cell] + (counts * (values - rate)).cumsum() <= 0
    return float(values[min(int(within.sum()), values.size - 1)])


class LazyFit(Fit):
    """A `Fit` whose per-observation results are Dask arrays. Totals take a pass over the data."""

    def __init__(self, method: str, data: Chunked, prior: Prior) -> None:
        self.method, self._chunks, self._priors = method, data, [prior]

    def _summary(self, name: str) -> Data:
        return self._chunks.map(getattr(self.prior, name))

    def _per_group(self, compute: Callable[[Prior, Floats, Floats], Floats]) -> Data:
        prior = self.prior
        return float(self._chunks.total(lambda x, sd: [compute(prior, x, sd).sum()])[0])

    @property
    def x(self) -> Data:
        return self._chunks.x

    @property
    def sdev(self) -> Data:
        return self._chunks.map_sd(np.copy)

    @property
    def prior(self) -> Any:
        return self._priors[0]

    def quantile(self, q: Data) -> Data:
        (levels, form), prior = checks.sample("q", q, LEVEL), self.prior
        arrays = [
            self._chunks.map(lambda x, sd, at=level: prior.quantile(x, sd, at))
            for level in levels[:, None]
        ]
        return np.stack(arrays) if form.shape else arrays[0]

    def sample(self, n: int = 1, rng: Any = None) -> Data:
        import dask.array as da

        prior, source = (
            self.prior,
            da.random.default_rng(int(np.random.default_rng(rng).integers(2**63))),
        )
        levels = (
            source.random(self.x.shape, chunks=self.x.chunks) for _ in range(checks.integer("n", n))
        )
        return da.stack(
            [self._chunks.map(prior.quantile, level.clip(LEVEL.low)) for level in levels]
        )

    def _discoveries(self, rate: float) -> Data:
        prior = self.prior
        limit = _discovery_limit(self._chunks, prior, rate)
        return self._chunks.map(lambda x, sd: prior.lfdr(x, sd) < limit, fill=False)

    def posterior(self, new: Data, sdev: Data = None, nan_policy: str = "raise") -> Fit:
        if sdev is None and not self._chunks.one_sd:
            raise ValueError("the fitted data had unequal noise, so pass sdev for the new data")
        sdev = self.sdev if sdev is None else sdev
        if is_lazy(new):
            return LazyFit(self.method, Chunked.of(new, sdev, omits(nan_policy)), self.prior)
        return Fit(self.method, Observations.check(new, sdev, nan_policy, name="new"), self._priors)

    def to_frame(self) -> NoReturn:
        raise TypeError("a table would load all the data. Use posterior(x.compute()).to_frame().")

    def plot(self, which: int = 0, level: float = 0.95) -> Any:
        """As `Fit.plot`, with a random sample of the data."""
        survey = self._chunks.survey
        sd = self._chunks.sd if self._chunks.one_sd else survey.sd
        return plot_fit(self.prior, survey.x, sd, checks.number("level", level, LEVEL))

    def __repr__(self) -> str:
        size = self._chunks.survey.size
        return f'Fit by "{self.method}" to {size:,} observations in Dask\n  prior  {self.prior}'
