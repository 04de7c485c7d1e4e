"""One level of wavethresh's transform with symmetric boundaries.

Each level keeps every coefficient whose wavelet overlaps the level above, so it is longer than
half of that level, and its first index is at or below 0.
"""

from functools import lru_cache

import numpy as np

from .._core.types import Floats, Indices
from ._filters import wavethresh_step


def spans_below(first: int, last: int, length: int) -> list[tuple[int, int]]:
    """Return the first and last index of the smooth and of the details, for a filter's length."""
    return [((first + 2 - length) // 2, last // 2), (first // 2, (last + length - 2) // 2)]


@lru_cache(maxsize=256)
def _frame(first: int, last: int, length: int) -> tuple[Indices, slice, list[slice]]:
    """Extend a level by reflection, far enough that a periodic step does not wrap.

    Return the source of each place, where the level is, and where its halves are after the step.
    """
    before, after = length + first % 2, length + (last + 1) % 2
    sources = np.pad(np.arange(last - first + 1), (before, after), mode="symmetric")
    origin = (first - before) // 2
    halves = [slice(a - origin, b - origin + 1) for a, b in spans_below(first, last, length)]
    return sources, slice(before, -after), halves


class SymmetricStep:
    """As `kernels.PeriodicStep`, for a level with these first and last indices."""

    def __init__(self, taps: Floats, first: int, last: int) -> None:
        self._step = wavethresh_step(taps)
        self._sources, self._inside, self._halves = _frame(first, last, taps.size)

    def split(self, x: Floats, axis: int = 0) -> tuple[Floats, Floats]:
        smooth, detail = self._step.split(x.take(self._sources, axis), axis)
        return smooth[_along(axis, self._halves[0])], detail[_along(axis, self._halves[1])]

    def merge(self, smooth: Floats, detail: Floats, axis: int = 0) -> Floats:
        shape = list(smooth.shape)
        shape[axis] = self._sources.size // 2
        padded = np.zeros((2, *shape))
        padded[0][_along(axis, self._halves[0])] = smooth
        padded[1][_along(axis, self._halves[1])] = detail
        return self._step.merge(padded[0], padded[1], axis)[_along(axis, self._inside)]


def _along(axis: int, part: slice) -> tuple[slice, ...]:
    return (slice(None), part) if axis else (part,)
