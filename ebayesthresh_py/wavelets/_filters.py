"""One level of a periodic wavelet transform along one axis, in waveslim's convention.

With low-pass filter g and high-pass ``h[l] = (-1)**l * g[L - 1 - l]``, a decimated coefficient is
``sum_l h[l] x[2t + 1 - l]``, and an undecimated one is ``sum_l h[l] x[t - gap * l]``.
"""

import math
from typing import Any

import numpy as np

from .._core.threads import map_chunks
from .._core.types import Floats
from .._kernels import kernels


def daubechies(name: str, reverse: bool = False) -> Floats:
    """Return the low-pass filter of one of PyWavelets' orthogonal wavelets."""
    import pywt

    try:
        wavelet = pywt.Wavelet(name)
    except (ValueError, TypeError, AttributeError):
        wavelet = None
    if wavelet is None or not wavelet.orthogonal:
        raise ValueError(f"wavelet must be orthogonal: haar, dbN, symN or coifN, not {name!r}")
    return np.array(wavelet.dec_lo if reverse else wavelet.rec_lo)


def high_pass(low: Floats) -> Floats:
    return low[::-1] * (-1) ** np.arange(low.size)


def filter_bank(low: Floats) -> Any:
    """Return the filters as a PyWavelets wavelet."""
    import pywt

    high = high_pass(low)
    return pywt.Wavelet(filter_bank=[low, high, low[::-1], high[::-1]])


def split(x: Floats, low: Floats, axis: int = -1) -> tuple[Floats, Floats]:
    """Return the smooth and the detail coefficients, each half as long."""
    import pywt

    centred = np.roll(x, low.size // 2 - 1, axis)  # PyWavelets centres its filters
    return pywt.dwt(centred, filter_bank(low), "periodization", axis)


def merge(smooth: Floats, detail: Floats, low: Floats, axis: int = -1) -> Floats:
    """Invert `split`."""
    import pywt

    smooth, detail = (np.require(part, requirements="W") for part in (smooth, detail))
    centred = pywt.idwt(smooth, detail, filter_bank(low), "periodization", axis)
    return np.roll(centred, 1 - low.size // 2, axis)


def circular_filter(
    x: Floats, taps: Floats, lags: np.ndarray, axis: int = 0, onto: Floats | None = None
) -> Floats:
    """Return ``sum_l taps[l] x[t - lags[l]]`` along an axis, added to ``onto`` in place."""
    flat, period = np.ravel(x), math.prod(x.shape[axis:])
    shifts = (-lags % x.shape[axis] * (period // x.shape[axis])).astype(np.intp)
    result = np.zeros(x.shape) if onto is None else onto
    out, taps = result.reshape(-1), np.ascontiguousarray(taps)
    map_chunks(
        lambda part: kernels.add_filtered(flat, period, taps, shifts, part.start, part.stop, out),
        flat.size,
    )
    return result
