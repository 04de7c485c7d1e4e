"""Replace a large sample by a few thousand weighted points with the same likelihood.

Each narrow bin becomes the two-point Gauss rule of the values in it, which has their first three
moments. A sum of smooth terms, such as a log-likelihood or a score, changes by
``width**4 / 4320`` times a fourth derivative: about 1e-9 per term at most.
"""

from typing import NamedTuple

import numpy as np

from ..._kernels import kernels
from ..runtime.threads import CHUNK, add_up, map_chunks
from ..types import Floats
from .scale import rough_median

#: Values further than this many sds from the median stay as they are, so that an outlier cannot
#: call for millions of empty bins.
_MAX_SDS = 100


class Bins(NamedTuple):
    """Equal bins over the range ``ends``, or without one, bins of ``|x|`` from 0."""

    width: float
    size: int
    ends: tuple[float, float] | None = None

    @classmethod
    def of_sizes(cls, sd: float) -> "Bins":
        """Return bins for any even function that is smooth over ``sd``: 128 to an sd, for 16."""
        return cls(sd / 128, 16 * 128)

    @classmethod
    def around(cls, center: float, x_range: Floats, sd: float, per_sd: int) -> "Bins":
        """Return bins for any function that is smooth over ``sd``."""
        low, high = max(x_range[0], center - _MAX_SDS * sd), min(x_range[1], center + _MAX_SDS * sd)
        return cls(sd / per_sd, int((high - low) / sd * per_sd) + 1, (low, high))

    def hold(self, x: Floats) -> np.ndarray:
        """Mark the values that are in a bin."""
        if self.ends is None:
            return np.abs(x) < self.width * self.size
        return (x >= self.ends[0]) & (x <= self.ends[1])

    def _table(self) -> Floats:
        """Zeros whose rows do not straddle cache lines, which would stall every update."""
        memory = np.zeros(4 * (self.size + 2))
        aligned = memory[-memory.ctypes.data % 32 // 8 :]
        return aligned[: 4 * (self.size + 1)].reshape(-1, 4)

    def summarise(self, x: Floats) -> tuple[Floats, Floats]:
        """Return each bin's moments, which add over parts of a sample, and the values beyond."""
        scale, origin, outside = 1 / self.width, 0.0, x[:0]
        if self.ends is not None:
            inside, origin = self.hold(x), self.ends[0]
            x, outside = x[inside] - origin, x[~inside]

        def scan(part: slice) -> tuple[Floats, Floats]:
            moments, far = self._table(), np.empty(part.stop - part.start)
            count = kernels.bin_moments(x[part], scale, moments, far)
            return moments[:-1], far[:count] + origin

        moments, far = zip(*map_chunks(scan, x.size, 2 * CHUNK), strict=True)
        return add_up(list(moments)), np.concatenate([*far, outside])

    @staticmethod
    def merge(first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        """Combine the results of `summarise` for two parts of a sample."""
        return first[0] + second[0], np.append(first[1], second[1])

    def gauss_rule(self, moments: Floats, far: Floats) -> tuple[Floats, Floats]:
        """Turn the result of `summarise` into points and their counts."""
        points, counts = np.empty((2, 2 * self.size))
        found = kernels.gauss_rules(moments, points, counts)
        points = points[:found] * self.width + (0.0 if self.ends is None else self.ends[0])
        return np.concatenate([points, far]), np.concatenate([counts[:found], np.ones(far.size)])


def condense(x: Floats, sd: float, bins_per_sd: int = 64) -> tuple[Floats, Floats]:
    """Return points and counts that stand for ``x`` in any function that is smooth over ``sd``."""
    bins = Bins.around(rough_median(x), np.array([x.min(), x.max()]), sd, bins_per_sd)
    return bins.gauss_rule(*bins.summarise(x))
