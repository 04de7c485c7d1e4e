"""One level of wavethresh's transform with symmetric boundaries.

Each level keeps every coefficient whose wavelet overlaps the level above, so it is longer than
half of that level, and its first index is at or below 0.
"""

from typing import NamedTuple

import numpy as np

from .._core.types import Floats, Indices


class Level(NamedTuple):
    """The coefficients of one level, and the index of the first."""

    first: int
    values: Floats

    @property
    def last(self) -> int:
        return self.first + self.values.size - 1


def _filters(taps: Floats) -> list[tuple[Indices, Floats]]:
    """Return the offsets and weights of the smooth and of the details.

    Coefficient k is ``sum(weights * above[2 * k + offsets])``.
    """
    steps = np.arange(taps.size)
    return [(steps, taps), (1 - steps, -taps * (-1) ** steps)]


def split(above: Level, taps: Floats) -> tuple[Level, Level]:
    """Return the smooth and the details."""
    padded, parts = np.pad(above.values, taps.size, mode="symmetric"), []
    for offsets, weights in _filters(taps):
        first, last = (above.first + 1 - offsets.max()) // 2, (above.last - offsets.min()) // 2
        places = 2 * np.arange(first, last + 1)[:, None] + (offsets - above.first + taps.size)
        parts.append(Level(first, padded[places] @ weights))
    return parts[0], parts[1]


def merge(smooth: Level, details: Level, taps: Floats, above: Level) -> Floats:
    """Invert `split`, over the indices of ``above``."""
    total = np.zeros(above.values.size)
    for part, (offsets, weights) in zip((smooth, details), _filters(taps), strict=True):
        places = 2 * np.arange(part.first, part.last + 1)[:, None] + offsets - above.first
        inside = (places >= 0) & (places < total.size)
        total += np.bincount(places[inside], np.outer(part.values, weights)[inside], total.size)
    return total
