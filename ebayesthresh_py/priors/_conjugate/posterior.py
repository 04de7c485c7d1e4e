"""The posterior under a mixture of conjugate components, which is another such mixture."""

import numpy as np
from scipy.special import ndtri

from ..._core.types import Floats
from ...posterior._base import Posterior
from .._mixture.posterior import shares_of
from .._pairs import Pair

#: On the link's scale, this spans every positive float.
_WIDEST = 745.0
#: The search for a quantile stops when the normal score is this close. The step that it then takes
#: leaves about the cube of that.
_CLOSE = 1e-3
#: Enough bisections to exhaust the floats, which is the worst case.
_MOST_STEPS = 80


class ConjugatePosterior(Posterior):
    """Its arrays have a row for each component, and a column for each observation."""

    def __init__(
        self, pair: Pair, prior: tuple[Floats, ...], x: Floats, k: Floats, null: float
    ) -> None:
        weights, a, b = prior
        self.pair, self.x, self.k, self.null = pair, x, k, null
        self.shares, self._log_marginal = shares_of(weights, pair.log_marginal(a, b, x, k))
        self.a, self.b = np.broadcast_arrays(*pair.updated(a, b, x, k))

    def _average(self, values: Floats) -> Floats:
        """A component that is ruled out does not count, even if its moment is infinite."""
        return (self.shares * np.where(self.shares > 0, values, 0)).sum(axis=0)

    def log_density(self) -> Floats:
        return self._log_marginal + self.pair.log_constant(self.x, self.k)

    def mean(self) -> Floats:
        return self._average(self.pair.moments(self.a, self.b)[0])

    def deviation(self) -> Floats:
        means, sds = self.pair.moments(self.a, self.b)
        mean = self._average(means)
        with np.errstate(invalid="ignore"):  # in units of the mean, so that no square overflows
            relative = self._average((sds / mean) ** 2 + (means / mean - 1) ** 2)
        return np.where(mean < np.inf, mean * np.sqrt(relative), np.inf)

    def _on_link(self, bound: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return self.pair.link(bound.clip(0, self.pair.inverse_link(np.inf)))

    def cdf(self, bound: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self._average(self.pair.below(self._on_link(bound), self.a, self.b)).clip(0, 1)

    def lfdr(self) -> Floats:
        return np.zeros(self.x.size)

    def lfsr(self) -> Floats:
        null = np.array([self.null])
        above = self._average(self.pair.above(self._on_link(null), self.a, self.b))
        return np.minimum(self.cdf(null), above)

    def quantile(self, level: Floats) -> Floats:
        """Halley's method on the normal score, which is nearly straight on the link's scale."""
        size, target = self.x.size, ndtri(level) * np.ones(self.x.size)
        modes, variances = self.pair.peak(self.a, self.b)
        middle = self._average(modes)
        spread = np.sqrt(self._average(variances + (modes - middle) ** 2))
        y = np.clip(middle + target * spread, 1 - _WIDEST, _WIDEST - 1)
        low, high, is_open = np.full(size, -_WIDEST), np.full(size, _WIDEST), np.ones(size, bool)
        # A component with a tiny share of the smaller tail cannot move the quantile.
        counts = self.shares > 1e-9 * np.minimum(level, 1 - level)
        for _ in range(_MOST_STEPS):
            (rows,) = is_open.nonzero()
            if not rows.size:
                break
            excess, slope, bend = self._score_at(y, counts & is_open, rows)
            excess -= target[rows]
            low[rows] = np.where(excess < 0, y[rows], low[rows])
            high[rows] = np.where(excess > 0, y[rows], high[rows])
            with np.errstate(all="ignore"):
                step = excess / slope
                tried = y[rows] - step / (1 - step * bend / 2).clip(0.5, 2)
            is_inside = (tried >= low[rows]) & (tried <= high[rows])
            # Otherwise bisect, but within a reach that doubles, since the bracket starts out huge.
            reach = spread[rows] + np.abs(y[rows] - middle[rows])
            halved = np.clip((low[rows] + high[rows]) / 2, y[rows] - reach, y[rows] + reach)
            moved = np.where(is_inside & (np.abs(tried - y[rows]) <= 2 * reach), tried, halved)
            is_close = np.abs(excess) < _CLOSE
            moved = np.where(is_close & (moved != tried), y[rows], moved)
            is_open[rows] = ~is_close & (moved != y[rows])
            y[rows] = moved
        with np.errstate(over="ignore"):
            return self.pair.inverse_link(y)

    def _score_at(self, y: Floats, used: np.ndarray, rows: np.ndarray) -> tuple[Floats, ...]:
        """Return the normal score of the cdf in some rows, its slope, and the slope of its log."""
        owners, shares = used.nonzero()[1], self.shares[used]
        given = y[owners], self.a[used], self.b[used]
        with np.errstate(all="ignore"):
            cdf = np.bincount(owners, shares * self.pair.below(*given), y.size)[rows]
            densities = shares * np.exp(self.pair.log_slope(*given))
            density = np.bincount(owners, densities, y.size)[rows]
            bend = np.bincount(owners, densities * self.pair.bend(*given), y.size)[rows] / density
            score = ndtri(np.minimum(cdf, 1))
            slope = density * np.sqrt(2 * np.pi) * np.exp(score**2 / 2)
            return score, slope, bend + score * slope
