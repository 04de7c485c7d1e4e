"""Replace a large sample by a few thousand weighted points with the same likelihood.

Each narrow bin of ``|x| / sd`` becomes the two-point Gauss rule of the values in it, which has
their first three moments. A sum of smooth terms, such as a log-likelihood or a score, changes
by ``width**4 / 4320`` times a fourth derivative: below 1e-9 per term.
"""

import numpy as np

from .._kernels import kernels
from .threads import map_chunks
from .types import Floats

_BINS_PER_SD = 128
_BINS = 16 * _BINS_PER_SD  # values further out are kept as they are


def _aligned_table() -> Floats:
    """Zeros whose rows do not straddle cache lines, which would stall every update."""
    memory = np.zeros(4 * (_BINS + 2))
    return memory[-memory.ctypes.data % 32 // 8 :][: 4 * (_BINS + 1)].reshape(-1, 4)


def summarise(x: Floats, sd: float) -> tuple[Floats, Floats]:
    """Return the moments of each bin, which add over parts of a sample, and the far values."""
    scale = _BINS_PER_SD / sd

    def scan(part: slice) -> tuple[Floats, Floats]:
        values, moments = x[part], _aligned_table()
        kernels.bin_moments(values, scale, moments)
        far = values[np.abs(values) * scale >= _BINS] if moments[-1, 0] else values[:0]
        return moments[:-1], far

    moments, far = zip(*map_chunks(scan, x.size), strict=True)
    return sum(moments[1:], moments[0]), np.concatenate(far)


def gauss_rule(moments: Floats, far: Floats, sd: float) -> tuple[Floats, Floats]:
    """Turn the result of `summarise` into points and their counts."""
    (bins,) = moments[:, 0].nonzero()
    count = moments[bins, 0]
    mean, square, cube = moments[bins, 1:].T / count
    variance = square - mean * mean
    spread = variance > 1e-9
    skew = (cube - mean * (3 * variance + mean * mean)) / np.where(spread, variance, np.inf)
    gap = np.sqrt(skew * skew + 4 * variance * spread)
    upper_share = 0.5 - 0.5 * skew / np.where(spread, gap, 1)
    middle = bins + 0.5 + mean + 0.5 * skew
    points = np.concatenate([middle - 0.5 * gap, middle + 0.5 * gap]) * (sd / _BINS_PER_SD)
    counts = count * (1 - upper_share), count * upper_share, np.ones(far.size)
    return np.concatenate([points, far]), np.concatenate(counts)


def condense(x: Floats, sd: float) -> tuple[Floats, Floats]:
    """Return points and counts that stand for ``x`` in any smooth, even function of it."""
    return gauss_rule(*summarise(x, sd), sd)
