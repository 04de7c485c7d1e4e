"""Densities that are step functions of the atom, for which the NPMLE is an isotonic regression."""

from functools import cached_property
from typing import Any

import numpy as np

from .._core.runtime.threads import ALL
from .._core.types import Floats, Indices
from .dense import DensityMatrix


class UniformMatrix(DensityMatrix):
    """With an atom at every observation the matrix is n by n, but its products are running sums.

    The atoms increase.
    """

    _stored = None

    @cached_property
    def peaks(self) -> tuple[Indices, Floats]:
        (upper,) = self.atoms
        best = upper.searchsorted(self.data[0]).clip(max=upper.size - 1)
        return best, self.log_density(self.data[0], upper[best])

    def mixture(self, masses: Floats, columns: Any = ALL) -> Floats:
        (upper,), (best, _) = self.atoms, self.peaks
        heights = np.zeros(upper.size)
        heights[columns] = masses / upper[columns]
        return (heights[::-1].cumsum()[::-1] * upper)[best]

    def gradient(self, dual: Floats) -> Floats:
        (upper,), (best, _) = self.atoms, self.peaks
        return np.bincount(best, dual * upper[best], upper.size).cumsum() / upper

    def solution(self, weights: Floats) -> Floats:
        """The density is the decreasing regression of the histogram (Grenander 1956)."""
        from scipy.optimize import isotonic_regression

        totals = np.bincount(self.peaks[0], weights / weights.sum())
        (ends,) = totals.nonzero()
        upper = self.atoms[0][ends]
        upper = upper / np.sqrt(upper[0]) / np.sqrt(upper[-1])  # so that no density overflows
        widths = np.diff(upper, prepend=0)
        density = isotonic_regression(totals[ends] / widths, weights=widths, increasing=False).x
        masses = np.zeros(self.columns)
        masses[ends] = -np.diff(density, append=0) * upper
        return masses


class CurrentStatusMatrix(DensityMatrix):
    """Each outcome says whether the atom is at most x. Its products are running sums too."""

    _stored = None

    @cached_property
    def _ranks(self) -> tuple[Indices, Indices, np.ndarray]:
        """The order of the atoms, how many are at most each x, and whether its outcome is 1."""
        (x, outcome), order = self.data, self.atoms[0].argsort()
        below = self.atoms[0][order].searchsorted(x, "right")
        return order, below, np.broadcast_to(outcome == 1, x.shape)

    @cached_property
    def peaks(self) -> tuple[Indices, Floats]:
        order, _, is_one = self._ranks
        best = np.where(is_one, order[0], order[-1])
        return best, self.log_density(*self.data, self.atoms[0][best])

    def _totals(self, values: Floats) -> tuple[Floats, Floats]:
        """Sum over the ones and over the zeros, by the number of atoms that are at most x."""
        order, below, is_one = self._ranks
        totals = np.bincount(2 * below + is_one, values, 2 * order.size + 2).astype(float)
        return totals[1::2], totals[::2]

    def mixture(self, masses: Floats, columns: Any = ALL) -> Floats:
        (order, below, is_one), every = self._ranks, np.zeros(self.columns)
        every[columns] = masses
        at_most = np.append(0, every[order].cumsum())
        above = np.append(every[order[::-1]].cumsum()[::-1], 0)
        return np.where(is_one, at_most[below], above[below])

    def gradient(self, dual: Floats) -> Floats:
        (ones, zeros), total = self._totals(dual), np.empty(self.columns)
        total[self._ranks[0]] = ones[:0:-1].cumsum()[::-1] + zeros[:-1].cumsum()
        return total

    def solution(self, weights: Floats) -> Floats:
        """The distribution function is the increasing regression of the outcomes."""
        from scipy.optimize import isotonic_regression

        ones, zeros = self._totals(weights)
        totals, levels = ones + zeros, np.zeros(0)
        # With no atom below x, or with all, the outcome is certain.
        seen = 1 + totals[1:-1].nonzero()[0]
        if seen.size:
            levels = isotonic_regression(ones[seen] / totals[seen], weights=totals[seen]).x
        masses = np.zeros(self.columns)
        masses[self._ranks[0][np.append(0, seen)]] = np.diff(levels.clip(0, 1), prepend=0, append=1)
        return masses
