"""Where each parameter stands among all of them, with 1 the largest (Laird and Louis 1989).

The posteriors are independent. So a unit's rank is 1 plus the number of others above it, and at a
given value that count is a sum of independent trials. A few draws of every unit give the count's
distribution, and each unit's own posterior is then used exactly. The draws have a fixed seed.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from .._core.runtime.caller import warn_caller
from .._core.runtime.threads import CHUNK
from .._core.types import AssumptionWarning, Floats
from .._samples.sample import Batch, Sample
from ._base import Posterior, PriorLike

#: About this many quantiles are computed for the draws, and for the nodes of each expectation. An
#: error in a count then stays a small part of that count's own sd.
_BUDGET = 100_000
#: The least and the most draws of each unit, and nodes. Each count of draws is a multiple of twice
#: the nodes from 128 up, so that a unit which overlaps no other gets a whole number exactly.
_DRAWS, _NODES = (8, 512), (16, 64)


def _within_budget(size: int, limits: tuple[int, int]) -> int:
    return int(np.clip(2 ** round(math.log2(_BUDGET / size)), *limits))


class Ranking:
    """Of one sample. Each public method gives a value for each unit of one of its batches."""

    def __init__(self, prior: PriorLike, sample: Sample) -> None:
        self.prior, self.size = prior, sample.size + sum(sample.limits)
        #: The units that are drawn: all of them in memory, and a random share of a Dask array.
        self.drawn: Batch = (sample.full or sample) if isinstance(sample, Batch) else sample.preview

    def _at_each(
        self, batch: Batch, values: Floats, summary: Callable[[Posterior, Floats], Floats]
    ) -> Floats:
        """Evaluate a summary at rows of values, which have a column for each unit."""
        size, rows = batch.x.size, max(CHUNK // batch.x.size, 1)
        parts = []
        for block in np.split(values * np.ones(size), range(rows, len(values), rows)):
            repeated = batch.at(np.tile(np.arange(size), len(block)))
            parts.append(summary(self.prior.given(repeated), block.ravel()).reshape(-1, size))
        return np.vstack(parts)

    def _quantiles(self, batch: Batch, levels: Floats) -> Floats:
        return self._at_each(batch, levels, lambda posterior, own: posterior.quantile(own))

    @cached_property
    def _order(self) -> np.ndarray:
        """The drawn units by their data, so that the order of the rows decides nothing."""
        return self.drawn.order()

    @cached_property
    def draws(self) -> Floats:
        """A row for each joint draw. Each unit has one in every stratum of its posterior."""
        rng, size = np.random.default_rng(0), self.drawn.x.size
        count = _within_budget(size, _DRAWS)
        strata = rng.permuted(np.tile(np.arange(count)[:, None], size), axis=0)
        levels = np.empty((count, size))
        levels[:, self._order] = (strata + rng.uniform(0.01, 0.99, strata.shape)) / count
        return self._quantiles(self.drawn, levels)

    @cached_property
    def _pooled(self) -> Floats:
        return np.sort(self.draws, axis=None)

    def _above(self, ordered: Floats, values: Floats, side: str = "right") -> Floats:
        """Return how many units are expected above each value; with "left", or equal to it."""
        below = ordered.searchsorted(values, side)  # type: ignore[call-overload]
        return self.size * (1 - below / ordered.size)

    def expected(self, batch: Batch) -> Floats:
        """Units that tie share their ranks equally."""
        count = _within_budget(self.size, _NODES)
        nodes = self._quantiles(batch, (np.arange(count)[:, None] + 0.5) / count)
        # Of those at or above a node, half a unit on average is the unit itself.
        ahead = (self._above(self._pooled, nodes) + self._above(self._pooled, nodes, "left")) / 2
        return np.clip(0.5 + ahead.mean(axis=0), 1, self.size)

    @cached_property
    def _pairs(self) -> tuple[Floats, Floats]:
        """The greater and the lesser of two draws of a unit, which straddle a value by chance."""
        first, second = self.draws[::2], self.draws[1::2]
        greater, lesser = np.maximum(first, second), np.minimum(first, second)
        return np.sort(greater, axis=None), np.sort(lesser, axis=None)

    def _others_above(self, batch: Batch, values: Floats, side: str) -> tuple[Floats, Floats]:
        """Return the mean and the variance of the count, without each unit's own part in it."""
        own = 1 - self.prior.given(batch).cdf(self._beside(values, side))
        greater, lesser = (self._above(ordered, values, side) for ordered in self._pairs)
        variance = (greater - lesser) / 2 * (1 - 1 / len(self.draws))  # strata differ a bit more
        above, variance = (
            self._above(self._pooled, values, side),
            (variance - own * (1 - own)).clip(0),
        )
        if (weight := self.size / self.drawn.x.size) > 1:
            # The drawn units are a sample. If none is beyond a value, up to 3 could well have been.
            variance += weight * np.maximum(above * (1 - above / self.size), 3 * weight)
        return above - own, variance

    def _beside(self, values: Floats, side: str) -> Floats:
        """Step past an atom, by more than adding and taking away the centre can round it."""
        step = 1e-15 * (np.abs(values).clip(max=1e300) + abs(self.prior.center)) + 1e-300
        return values + step if side == "right" else values - step

    def bound(self, level: float, batch: Batch) -> Floats:
        """Return a quantile of the rank. A tie counts for the unit below 1/2, and against it above.

        The unit's own uncertainty and that of the count add in squares, as normal errors would.
        """
        side, sign = ("right", -1) if level < 0.5 else ("left", 1)
        middle, end = self._quantiles(batch, np.array([[0.5], [1 - level]]))
        at_middle, _ = self._others_above(batch, middle, side)
        at_end, variance = self._others_above(batch, end, side)
        reach = np.sqrt((at_end - at_middle) ** 2 + ndtri(level) ** 2 * variance)
        return np.clip(1 + np.round(at_middle + sign * reach), 1, self.size)

    def check_top(self, count: int) -> None:
        """Warn if the cut is known from so few drawn units that its rank is 10% off."""
        share = self.drawn.x.size / self.size
        if share < 1 and share * min(count, self.size - count) < 100 and count < self.size:
            warn_caller(
                f"of a Dask array, {share:.1%} of the rows stand for the rest, which is too few "
                "to place so extreme a cut. Use x.compute(), or a fraction nearer to 1/2.",
                AssumptionWarning,
            )

    def in_top(self, count: int, batch: Batch) -> Floats:
        """Given the others, a unit must beat the one that is ``count``-th among them."""
        if count >= self.size:
            return np.ones(batch.x.size)
        size = self.drawn.x.size
        place = int(np.clip(round(count * size / self.size), 1, size - 1))
        ordered = np.partition(self.draws, [size - place - 1, size - place])
        first_out, last_in = ordered[:, [size - place - 1]], ordered[:, [size - place]]
        own = self.draws if batch is self.drawn else np.full((1, 1), -np.inf)
        was_in = own >= last_in

        def chance_of_tie(cut: Floats) -> Floats:
            """Units that tie at the cut share the places that are left."""
            above = (self.draws > cut).sum(axis=1, keepdims=True) - (own > cut)
            tied = (self.draws == cut).sum(axis=1, keepdims=True) - (own == cut)
            return (place - above) / (tied + 1)

        cuts = np.where(was_in, first_out, last_in)
        shares = np.where(was_in, chance_of_tie(first_out), chance_of_tie(last_in))
        beyond, reached = (
            1 - self._at_each(batch, self._beside(cuts, side), lambda p, bound: p.cdf(bound))
            for side in ("right", "left")
        )
        chances = (beyond + shares * (reached - beyond)).mean(axis=0).clip(0, 1)
        return self._same_for_equals(chances) if batch is self.drawn else chances

    def _same_for_equals(self, values: Floats) -> Floats:
        ordered = np.array(np.broadcast_arrays(*self.drawn.columns))[:, self._order]
        kinds = np.empty(values.size, dtype=np.intp)
        kinds[self._order] = np.append(0, (ordered[:, 1:] != ordered[:, :-1]).any(axis=0).cumsum())
        return (np.bincount(kinds, values) / np.bincount(kinds))[kinds]
