"""Transform a signal that has gaps: fill them, and tell which coefficients they spoil."""

import math
from itertools import permutations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core.types import Floats
from ._filters import high_pass
from ._pyramid import Band

#: The noise is estimated from details that touch no gap, if they are this share of the values.
#: Fewer would give a rough estimate, from only a corner of the signal.
_MIN_CLEAN = 0.2
#: Otherwise it comes from differences of this many values in a row, which cancel a cubic.
_DIFFERENCE_WIDTH = 5
#: Gaps are filled again until the first filling's influence has fallen to about this share; but
#: only so many times, since each costs a transform.
_EM_TOLERANCE, _MAX_REFILLS = 0.02, 8


def _downsampled(x: Floats) -> Floats:
    """Add up the pairs along every axis."""
    for axis, size in enumerate(x.shape):
        x = np.add.reduceat(x, np.arange(0, size, 2), axis)
    return x


def _upsampled(x: Floats, shape: tuple[int, ...]) -> Floats:
    """Interpolate linearly between the middles of the pairs."""
    for axis, size in enumerate(shape):
        places = np.arange(size)
        others = (places // 2 + 2 * (places % 2) - 1).clip(0, x.shape[axis] - 1)
        x = 0.75 * x.take(places // 2, axis) + 0.25 * x.take(others, axis)
    return x


def _local_means(sums: Floats, counts: Floats, enough: int) -> Floats:
    """Return local means. A cell with under ``enough`` values borrows from a coarser grid."""
    if sums.size == 1 or counts.min() >= enough:
        return sums / counts
    coarser = _upsampled(
        _local_means(_downsampled(sums), _downsampled(counts), 2**sums.ndim), sums.shape
    )
    borrowed = np.maximum(enough - counts, 0)
    return (sums + borrowed * coarser) / (counts + borrowed)


def filled(x: Floats, present: np.ndarray) -> Floats:
    """Fill the gaps smoothly, from more values the further away they are (Gortler et al. 1996)."""
    return _local_means(np.where(present, x, 0), present.astype(float), 1)


def em_rounds(present: np.ndarray) -> int:
    """Return how many times to fill the gaps and denoise. Scattered gaps need the most.

    The error is taken to fall each round by the number of gaps per value, along the worst axis.
    """
    gaps = max(np.count_nonzero(np.diff(present, axis=axis)) for axis in range(present.ndim)) / 2
    rate = min(gaps / np.count_nonzero(present), 0.9)  # below 1, so that its log is negative
    return 1 + min(int(math.log(_EM_TOLERANCE) / math.log(rate)), _MAX_REFILLS) if rate else 1


def _divided_differences(x: Floats) -> Floats:
    """Return details that allow for the spacing of the values (Gasser et al. 1986)."""
    places = np.flatnonzero(~np.isnan(x))
    width = min(_DIFFERENCE_WIDTH, places.size)
    windows = sliding_window_view(places, width)
    weights = np.ones(windows.shape)
    for j, k in permutations(range(width), 2):
        weights[:, j] /= windows[:, j] - windows[:, k]
    sums = np.sum(weights * x.ravel()[windows], axis=1)
    details = np.full(x.shape, np.nan)
    details.flat[windows[:, width // 2]] = sums / np.linalg.norm(weights, axis=1)
    return details


def clean_details(x: Floats, low: Floats) -> Floats | None:
    """Return a diagonal detail for each value, NaN where it touches a gap; or None, if most do."""
    from scipy.ndimage import convolve1d

    details, high = x, high_pass(low)
    for axis in range(x.ndim):
        details = convolve1d(details, high, axis, mode="constant", cval=np.nan)
    clean, present = (np.count_nonzero(~np.isnan(values)) for values in (details, x))
    return details if clean >= _MIN_CLEAN * present else None


def finest_details(x: Floats, low: Floats) -> Floats:
    """Return details that have the sd of the noise and touch no gap, in place among NaN."""
    details = clean_details(x, low)
    return _divided_differences(x) if details is None else details


def coverage(present: np.ndarray, band: Band) -> np.ndarray:
    """Return about what share of the data under each coefficient is present."""
    from scipy.ndimage import uniform_filter

    shares = uniform_filter(present.astype(np.float32), (1 << band.level) + 1)
    shape = band.values[band.inside].shape
    if band.is_decimated:
        for axis, (size, count) in enumerate(zip(present.shape, shape, strict=True)):
            places = (np.arange(count) - (count - 1) / 2) * 2**band.level + (size - 1) / 2
            shares = shares.take(places.astype(np.intp), axis, mode="clip")
    return shares
