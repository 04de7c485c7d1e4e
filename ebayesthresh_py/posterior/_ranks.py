"""Running means and step-up values: what follows from the ranks of a value among all the data's."""

from typing import NamedTuple

import numpy as np

from .._core.parts import Parts, Whole
from .._core.types import Floats

#: Of more values than this in Dask, only so many bits are kept, which bounds the memory.
_MOST_EXACT, _BITS = 2_000_000, 13


def _rounded_up(values: Floats) -> Floats:
    fractions, exponents = np.frexp(values)
    return np.ldexp(np.ceil(np.ldexp(fractions, _BITS)), exponents - _BITS)


def _places(ordered: Floats, values: Floats) -> np.ndarray:
    """Count the ordered values that are at most each value. Searching in order is much faster."""
    order, places = values.argsort(), np.empty(values.size, dtype=np.intp)
    places[order] = ordered.searchsorted(values[order], "right")
    return places


class Tally(NamedTuple):
    """The distinct values in increasing order, with the count and the sum of those behind each."""

    values: Floats
    counts: Floats
    sums: Floats
    is_rounded: bool

    @classmethod
    def of(cls, parts: Parts[Floats], size: int) -> "Tally":
        is_rounded = size > _MOST_EXACT and not isinstance(parts, Whole)

        def collapsed(keys: Floats, counts: Floats, sums: Floats) -> Tally:
            distinct, places = np.unique(keys, return_inverse=True)
            counts, sums = (np.bincount(places, column).astype(float) for column in (counts, sums))
            return cls(distinct, counts, sums, is_rounded)

        def tally(values: Floats) -> Tally:
            if is_rounded:
                return collapsed(_rounded_up(values), np.ones(values.size), values)
            distinct, counts = np.unique(values, return_counts=True)
            return cls(distinct, counts.astype(float), distinct * counts, is_rounded)

        return parts.fold(tally, lambda a, b: collapsed(*np.hstack([a[:3], b[:3]])))

    def _look_up(self, results: Floats, values: Floats) -> Floats:
        """Return the result of the greatest tallied value up to each value, or else that value."""
        places = _places(self.values, _rounded_up(values) if self.is_rounded else values)
        return np.where(places > 0, results[places - 1], values)

    def running_mean(self, values: Floats) -> Floats:
        """Return the mean of all the tallied values that are at most each of these."""
        return self._look_up(self.sums.cumsum() / self.counts.cumsum(), values)

    def step_up(self, values: Floats, nulls: float = 1) -> Floats:
        """Return the least level at which Benjamini and Hochberg reject each of these p-values."""
        levels = np.minimum.accumulate((self.values / self.counts.cumsum())[::-1])[::-1]
        return np.minimum(nulls * self._look_up(levels, values), 1)
