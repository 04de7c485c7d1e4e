"""One pass over a large sample of unknown noise that checks it, bins it, and brackets its MAD."""

import math
import sys
from typing import NamedTuple

import numpy as np

from .._core.numerics.condense import Bins
from .._core.numerics.scale import MAD_TO_SD, collect, mad_about, middle
from .._core.types import Floats

#: Below this size, separate passes cost less.
WORTHWHILE_FROM = 200_000
#: The rough estimate of the sd comes from about this many values.
_GLANCE = 2000


class BinnedMoments(NamedTuple):
    """The result of `Bins.summarise`, for bins of ``|x|`` that suit a rough estimate of the sd."""

    bins: Bins
    moments: Floats
    far: Floats

    @classmethod
    def of(cls, x: Floats) -> "BinnedMoments | None":
        """Return None if a value is not finite, or the rough estimate is of no use."""
        sd = mad_about(x[:: x.size // _GLANCE | 1])
        if not math.sqrt(sys.float_info.min) < sd < math.inf:
            return None
        bins = Bins.of_sizes(sd)
        moments, far = bins.summarise(x)
        return cls(bins, moments, far) if np.isfinite(far).all() else None

    def noise_sd(self, x: Floats) -> float:
        """As `mad_about`. The counts say which few values could be the median."""
        ranks = (x.size - 1) // 2, x.size // 2
        first, last = self.moments[:, 0].cumsum().searchsorted(ranks, "right")
        if last == self.bins.size:
            return mad_about(x)
        slack = 1e-9  # for rounding at the edges of bins
        low, high = (first - slack) * self.bins.width, (last + 1 + slack) * self.bins.width
        below, kept = collect(x, 0.0, low, high)
        return MAD_TO_SD * middle(kept, x.size, below)

    def serves_for(self, bins: Bins) -> bool:
        """True if its bins are about as fine as these."""
        return bins.ends is None and 0.8 < self.bins.width / bins.width < 1.25
