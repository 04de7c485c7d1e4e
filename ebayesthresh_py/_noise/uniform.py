"""Observations that are uniform from zero to an atom."""

from functools import cached_property
from typing import Any

import numpy as np

from .._core.threads import ALL
from .._core.types import Floats, Indices
from .likelihood import Likelihood


class UniformLikelihood(Likelihood):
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
        widths = np.diff(upper, prepend=0)
        density = isotonic_regression(totals[ends] / widths, weights=widths, increasing=False).x
        masses = np.zeros(self.columns)
        masses[ends] = -np.diff(density, append=0) * upper
        return masses
