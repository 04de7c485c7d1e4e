"""Running means and step-up values: what follows from the ranks of a value among all the data's."""

from typing import NamedTuple

import numpy as np

from .._core.runtime.threads import map_chunks
from .._core.types import Floats
from .._kernels import kernels
from .._samples.parts import Parts, Whole

#: Of more values than this in Dask, only so many bits are kept, which bounds the memory.
_MOST_EXACT, _BITS = 2_000_000, 13
#: A thread looks up this many values at a time.
_SEARCHED = 1 << 19


def _rounded_up(values: Floats) -> Floats:
    fractions, exponents = np.frexp(values)
    return np.ldexp(np.ceil(np.ldexp(fractions, _BITS)), exponents - _BITS)


def _collapse_sorted(ordered: Floats) -> tuple[Floats, Floats]:
    """Return the distinct values and their counts, with less memory than `np.unique` takes."""
    is_first = np.ones(ordered.size + 1, dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=is_first[1:-1])
    ordered, starts = ordered[is_first[:-1]], np.flatnonzero(is_first)
    return ordered, np.subtract(starts[1:], starts[:-1], dtype=float)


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
            distinct, counts = _collapse_sorted(np.sort(values))
            return cls(distinct, counts, distinct * counts, is_rounded)

        return parts.fold(tally, lambda a, b: collapsed(*np.hstack([a[:3], b[:3]])))

    def _look_up(self, results: Floats, values: Floats) -> Floats:
        """Return the result of the greatest tallied value up to each value, or else that value."""
        found = np.empty(values.size)

        def search(part: slice) -> None:
            order = values[part].argsort()
            ordered = values[part][order]
            keys = _rounded_up(ordered) if self.is_rounded else ordered
            places = np.empty(keys.size, dtype=np.intp)
            kernels.count_up_to(self.values, keys, places)
            found[part][order] = np.where(places > 0, results[places - 1], ordered)

        map_chunks(search, values.size, _SEARCHED)
        return found

    def running_mean(self, values: Floats) -> Floats:
        """Return the mean of all the tallied values that are at most each of these."""
        means = self.sums.cumsum()
        means /= self.counts.cumsum()
        return self._look_up(means, values)

    def step_up(self, values: Floats, nulls: float = 1) -> Floats:
        """Return the least level at which Benjamini and Hochberg reject each of these p-values."""
        levels = self.counts.cumsum()
        np.divide(self.values, levels, out=levels)
        np.minimum.accumulate(levels[::-1], out=levels[::-1])
        found = self._look_up(levels, values)
        found *= nulls
        return np.minimum(found, 1, out=found)
