"""The posterior under an atom at zero plus components."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..._core.runtime.threads import ALL
from ..._core.types import Floats, Indices
from ..._kernels import kernels
from ..._samples.sample import Batch
from ...posterior._base import Posterior
from ...posterior._composite import InBlocks
from .._base import SavablePrior
from .components import Components, Uniforms

_LEAST_LEVEL, _GREATEST_LEVEL = 1e-300, 1 - 1e-16
#: A quantile is found to this many posterior sds, or to this share of its bracket.
_TOLERANCES: Any = {"fatol": 1e-11, "xatol": 1e-15, "xrtol": 0.0}


def shares_of(weights: Floats, logs: Floats) -> tuple[Floats, Floats]:
    """From a row of log densities for each component, return their shares and the log marginal."""
    with np.errstate(divide="ignore"):
        shares = np.add(logs, np.log(weights)[:, None], order="C")
    kernels.scale_columns(shares, top := shares.max(axis=0), shares, 0)
    total = shares.sum(axis=0)
    shares /= total
    return shares, top + np.log(total)


class _MixturePosterior(Posterior):
    def __init__(
        self, batch: Batch, weights: Floats, groups: Sequence[Components], points: Floats
    ) -> None:
        """``weights`` has the atom's first. ``points`` are the components that have no width."""
        self.groups, self.points = groups, points
        at_zero = batch.likelihood.log_density(batch.x, np.zeros(1))
        logs = np.vstack([at_zero, *(g.log_density for g in groups)])
        shares, self.log_marginal = shares_of(weights, logs)
        self.null, self.shares = shares[0], shares[1:]

    def _each(self, compute: Callable[[Components], Floats]) -> Floats:
        """Return a row for each component."""
        rows = [np.broadcast_to(compute(group), group.log_density.shape) for group in self.groups]
        return np.vstack([self.shares[:0], *rows])

    def _slab_mass(self, bound: Floats, rows: Indices | slice = ALL) -> Floats:
        """Return the probability of an effect that is at most ``bound``, but not at the atom."""
        shares, total = self.shares[:, rows], np.zeros(self.null[rows].size)
        for group in self.groups:
            own, shares = np.split(shares, [len(group.log_density)])
            total += (own * group.cdf(bound, rows)).sum(axis=0)
        return total

    def log_density(self) -> Floats:
        return self.log_marginal

    def mean(self) -> Floats:
        return (self.shares * self._each(lambda group: group.mean())).sum(axis=0)

    def deviation(self) -> Floats:
        means = self._each(lambda group: group.mean())
        mean = (self.shares * means).sum(axis=0)
        squares = self._each(lambda group: group.deviation()) ** 2 + (means - mean) ** 2
        return np.sqrt((self.shares * squares).sum(axis=0) + self.null * mean**2)

    def lfdr(self) -> Floats:
        return self.null

    def lfsr(self) -> Floats:
        return np.minimum(self.cdf(np.zeros(1)), self.at_least(np.zeros(1)))

    def at_least(self, bound: Floats) -> Floats:
        slabs = (self.shares * self._each(lambda group: group.at_least(bound))).sum(axis=0)
        return np.minimum(slabs + np.where(bound <= 0, self.null, 0), 1)

    def cdf(self, bound: Floats) -> Floats:
        return np.minimum(self._slab_mass(bound) + np.where(bound >= 0, self.null, 0), 1)

    def quantile(self, level: Floats) -> Floats:
        negative, result = self._slab_mass(np.zeros(1)), np.zeros(self.null.size)
        slab_total = self.shares.sum(axis=0)
        is_moved = (level < negative) | (level > negative + self.null)
        (rows,) = (is_moved & (slab_total > 0)).nonzero()
        if rows.size:
            wanted = np.where(level > negative, level - self.null, level)[rows] / slab_total[rows]
            wanted = wanted.clip(_LEAST_LEVEL, _GREATEST_LEVEL)
            result[rows] = self._slab_quantile(wanted, slab_total[rows], rows)
        return result

    def _within(self, level: Floats, which: Indices, rows: Indices) -> Floats:
        """Return the quantile for each pair of a component and an observation."""
        if len(self.groups) == 1:
            return self.groups[0].quantile(level, which, rows)
        found, first = np.empty(level.size), 0
        for group in self.groups:
            (own,) = ((which >= first) & (which < first + len(group.log_density))).nonzero()
            if own.size:
                found[own] = group.quantile(level[own], which[own] - first, rows[own])
            first += len(group.log_density)
        return found

    def _in_turn(self, mass: Floats, rows: Indices) -> Floats:
        """Count this much probability through the components in turn, and return where it ends."""
        ends = self.shares.cumsum(axis=0)
        # The last component with any share takes what rounding leaves.
        mass = np.minimum(mass, ends[-1, rows])
        which = np.zeros(rows.size, np.intp)
        for step in 2 ** np.arange(len(ends).bit_length())[::-1]:  # a binary search in each row
            tried = np.minimum(which + step, len(ends))
            which = np.where(ends[tried - 1, rows] < mass, tried, which)
        share = np.maximum(self.shares[which, rows], _LEAST_LEVEL)
        level = (mass - np.where(which > 0, ends[which - 1, rows], 0)) / share
        return self._within(level.clip(_LEAST_LEVEL, _GREATEST_LEVEL), which, rows)

    def draws(self, levels: Floats) -> Floats:
        """A level picks a component, and what is left of it picks a quantile there."""
        masses, found = (levels - self.null).ravel(), np.zeros(levels.size)
        (moved,) = (masses > 0).nonzero()
        if self.groups and moved.size:
            found[moved] = self._in_turn(masses[moved], moved % self.null.size)
        return found.reshape(levels.shape)

    def _slab_quantile(self, level: Floats, slab_total: Floats, rows: Indices) -> Floats:
        """A mixture's quantile lies between those of its components."""
        first, *others = self.groups
        if len(self.shares) == 1:
            return first.quantile(level, np.zeros_like(rows), rows)
        if not others and isinstance(first, Uniforms) and first.are_in_order:
            return self._in_turn(level * slab_total, rows)
        counts = self.shares[:, rows] > 1e-13 * np.minimum(level, 1 - level) * slab_total
        (which, places), own = counts.nonzero(), np.zeros(counts.shape)
        own[counts] = self._within(level[places], which, rows[places])
        low = own.min(axis=0, where=counts, initial=np.inf)
        high = own.max(axis=0, where=counts, initial=-np.inf)
        (unsettled,) = (low < high).nonzero()
        if not unsettled.size:
            return low
        from scipy.optimize.elementwise import find_root

        def effect(share: Floats, which: Indices) -> Floats:
            return (1 - share) * low[which] + share * high[which]

        def excess(share: Floats, which: np.ndarray) -> Floats:
            """On the scale of normal scores, where it is nearly straight."""
            which = which.astype(np.intp)
            reached = self._slab_mass(effect(share, which), rows[which]) / slab_total[which]
            return ndtri(reached.clip(_LEAST_LEVEL, _GREATEST_LEVEL)) - ndtri(level[which])

        found = find_root(excess, (0.0, 1.0), args=(unsettled,), tolerances=_TOLERANCES)
        # Without a change of sign, the quantile is at an end.
        share = np.where(found.success, found.x, found.f_bracket[0] < 0)
        quantiles, error = effect(share, unsettled), 4e-15 * (high - low)[unsettled]
        for point in self.points:
            quantiles[np.abs(quantiles - point) <= error + 4e-16 * abs(point)] = point
        result = low.copy()
        result[unsettled] = quantiles
        return result


class AtomAndComponents(SavablePrior):
    """A prior that is an atom plus components."""

    @abstractmethod
    def _components(self, batch: Batch) -> tuple[Floats, Sequence[Components]]:
        """Return the weights, with the atom's first, and the components in that order."""

    def _given_block(self, batch: Batch) -> Posterior:
        points = self._point_masses(float(batch.sd[0]))[0][1:]
        return _MixturePosterior(batch, *self._components(batch), points)

    def _given(self, batch: Batch) -> Posterior:
        return InBlocks(self._given_block, batch)
