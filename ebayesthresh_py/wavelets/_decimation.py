"""PyWavelets' ``dwt`` and ``idwt`` along one axis of a large array, in threads.

PyWavelets copies each line before filtering it, which is slow for any axis but the last. Along the
others we add up whole rows instead, with reflected edges.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.runtime.threads import map_chunks
from .._core.types import Floats, Indices
from .._kernels import kernels

#: A few arrays of this many values fit in a cache.
SLAB = 1 << 16


def _by_lines(
    transform: Callable[..., Sequence[Floats]], arrays: Sequence[Floats]
) -> Sequence[Floats]:
    """Run a transform of the last axis on a few lines at a time."""
    arrays = [np.require(array, requirements="W") for array in arrays]
    *others, length = arrays[0].shape
    if not others or arrays[0].size <= SLAB:
        return transform(*arrays)
    lines = [array.reshape(-1, length) for array in arrays]
    first = transform(*(array[0] for array in lines))
    results = [np.empty((len(lines[0]), line.size)) for line in first]

    def fill(part: slice) -> None:
        for result, values in zip(results, transform(*(a[part] for a in lines)), strict=True):
            result[part] = values

    map_chunks(fill, len(lines[0]), max(SLAB // length, 1))
    return [result.reshape(*others, -1) for result in results]


class _Sum(NamedTuple):
    """``out[t] = sum_k weights[t, k] x[sources[t, k]]`` along an axis."""

    x: Floats
    sources: Indices
    weights: Floats
    out: Floats
    adds: bool = False


def _run(sums: list[_Sum], axis: int) -> None:
    """Do all the sums for a few rows at a time, since they share an input or an output."""
    shape = sums[0].out.shape
    before, after = math.prod(shape[:axis]), math.prod(shape[axis + 1 :])
    inputs = [np.ascontiguousarray(each.x).reshape(before, -1, after) for each in sums]

    def fill(part: slice) -> None:
        for x, (_, sources, weights, out, adds) in zip(inputs, sums, strict=True):
            rows = out.reshape(before, -1, after)
            kernels.sum_rows(x, sources, weights, part.start, part.stop, rows, adds)

    map_chunks(fill, before * shape[axis], max(SLAB // after, 1))


def _empty(like: Floats, axis: int, length: int) -> Floats:
    return np.empty((*like.shape[:axis], length, *like.shape[axis + 1 :]))


def split(x: Floats, wavelet: Any, mode: str, axis: int) -> Sequence[Floats]:
    """Return the smooth and the detail coefficients. Only the last axis has a choice of mode."""
    import pywt

    if axis == x.ndim - 1:
        return _by_lines(lambda lines: pywt.dwt(lines, wavelet, mode), [x])
    assert mode == "symmetric"
    taps, x = wavelet.dec_len, np.ascontiguousarray(x)
    length = pywt.dwt_coeff_len(x.shape[axis], taps, mode)
    reflected = np.pad(np.arange(x.shape[axis], dtype=np.intp), taps, "symmetric")
    sources = reflected[taps + 2 * np.arange(length)[:, None] + 1 - np.arange(taps)]
    sums = [
        _Sum(x, sources, np.tile(weights, (length, 1)), _empty(x, axis, length))
        for weights in (wavelet.dec_lo, wavelet.dec_hi)
    ]
    _run(sums, axis)
    return [each.out for each in sums]


def merge(smooth: Floats, detail: Floats, wavelet: Any, mode: str, axis: int, size: int) -> Floats:
    """Invert `split`, for an axis that had this size."""
    import pywt

    if axis == smooth.ndim - 1:
        (whole,) = _by_lines(
            lambda *lines: [pywt.idwt(*lines, wavelet, mode)[..., :size]], [smooth, detail]
        )
        return whole
    places, steps = np.arange(size, dtype=np.intp)[:, None], np.arange(wavelet.rec_len // 2)
    sources, taps = places // 2 + steps, places % 2 + wavelet.rec_len - 2 - 2 * steps
    out = _empty(smooth, axis, size)
    from_smooth = _Sum(smooth, sources, np.array(wavelet.rec_lo)[taps], out)
    from_detail = _Sum(detail, sources, np.array(wavelet.rec_hi)[taps], out, adds=True)
    _run([from_smooth, from_detail], axis)
    return out
