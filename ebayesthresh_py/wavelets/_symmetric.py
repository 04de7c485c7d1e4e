"""One level of wavethresh's transform with symmetric boundaries.

Each level keeps every coefficient whose wavelet overlaps the level above, so it is longer than
half of that level, and its first index is at or below 0.
"""

from typing import NamedTuple

import numpy as np

from .._core.types import Floats


class Level(NamedTuple):
    first: int
    values: Floats

    @property
    def last(self) -> int:
        return self.first + self.values.size - 1


def _windows(level: Level, taps: int, is_detail: bool) -> np.ndarray:
    """Return, for each coefficient and tap, the index in the level above that they pair."""
    starts = 2 * np.arange(level.first, level.last + 1)[:, None]
    return starts + (1 - np.arange(taps) if is_detail else np.arange(taps))


def _filters(taps: Floats) -> tuple[Floats, Floats]:
    return taps, -taps * (-1) ** np.arange(taps.size)


def split(above: Level, taps: Floats) -> tuple[Level, Level]:
    """Return the smooth and the details."""
    ranges = [
        ((above.first + 2 - taps.size) // 2, above.last // 2),
        (above.first // 2, (above.last + taps.size - 2) // 2),
    ]
    padded = np.pad(above.values, taps.size, mode="symmetric")
    parts = []
    for is_detail, (first, last), weights in zip(
        (False, True), ranges, _filters(taps), strict=True
    ):
        places = _windows(Level(first, np.empty(last - first + 1)), taps.size, is_detail)
        parts.append(Level(first, padded[places - above.first + taps.size] @ weights))
    return parts[0], parts[1]


def merge(smooth: Level, details: Level, taps: Floats, above: Level) -> Floats:
    """Invert `split`, over the indices of ``above``."""
    total = np.zeros(above.values.size)
    for is_detail, part, weights in zip(
        (False, True), (smooth, details), _filters(taps), strict=True
    ):
        places = _windows(part, taps.size, is_detail) - above.first
        inside = (places >= 0) & (places < total.size)
        total += np.bincount(places[inside], np.outer(part.values, weights)[inside], total.size)
    return total
