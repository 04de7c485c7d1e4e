"""One level of a periodic wavelet transform along one axis, in waveslim's convention.

With low-pass filter g and high-pass ``h[l] = (-1)**l * g[L - 1 - l]``, a decimated coefficient is
``sum_l h[l] x[2t + 1 - l]``, and an undecimated one is ``sum_l h[l] x[t - gap * l]``.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._core.runtime.threads import CHUNK, map_chunks
from .._core.types import Floats, Indices
from .._kernels import kernels

_StepMaker: TypeAlias = Callable[[Floats], kernels.PeriodicStep]

#: A filter is corrected until its errors are below the first number, which is near rounding.
_TOLERANCE, _MAX_NEWTON_STEPS = 1e-14, 100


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


def _orthogonalised(low: Floats) -> Floats:
    """Return a nearby filter that is orthogonal to its even shifts, with four vanishing moments."""
    size = low.size
    moments = np.vander(np.linspace(-1, 1, size), 4).T * (-1) ** np.arange(size)
    for _ in range(_MAX_NEWTON_STEPS):
        padded = np.pad(low, size)
        later, earlier = (
            np.array([padded[size + sign * lag :][:size] for lag in range(0, size, 2)])
            for sign in (1, -1)
        )
        errors = np.append(later @ low, moments @ low)
        errors[0] -= 1
        if np.abs(errors).max() < _TOLERANCE:
            break
        low = low - np.linalg.lstsq(np.vstack([later + earlier, moments]), errors, 1e-10)[0]
    return low


def named_filter(name: str) -> Floats:
    """Return the low-pass filter with which a convolution gives PyWavelets' coefficients."""
    low = daubechies(name, reverse=True)
    # PyWavelets calls its cut-off Meyer filter orthogonal, though its energy is off by 0.2%.
    return low if abs(low @ low - 1) < 1e-8 else _orthogonalised(low)


def high_pass(low: Floats) -> Floats:
    high = low[::-1].copy()
    high[1::2] *= -1
    return high


def filter_bank(low: Floats) -> Any:
    """Return the filters as a PyWavelets wavelet."""
    import pywt

    high = high_pass(low)
    return pywt.Wavelet(filter_bank=[low, high, low[::-1], high[::-1]])


def _by_value(make: _StepMaker) -> _StepMaker:
    """Remember what is made from each filter, since a small transform takes less time."""
    made = lru_cache(maxsize=64)(lambda taps: make(np.frombuffer(taps)))
    return lambda taps: made(taps.tobytes())


@_by_value
def waveslim_step(low: Floats) -> kernels.PeriodicStep:
    lead = 2 - low.size
    return kernels.PeriodicStep(low[::-1], lead, high_pass(low)[::-1], lead)


@_by_value
def wavethresh_step(taps: Floats) -> kernels.PeriodicStep:
    return kernels.PeriodicStep(taps, 0, high_pass(taps), 2 - taps.size)


class AxisFilter(NamedTuple):
    """``sum_l taps[l] x[t - lags[l]]`` along one axis of flattened arrays, circularly."""

    taps: Floats
    shifts: Indices
    period: int

    @classmethod
    def of(cls, taps: Floats, lags: np.ndarray, shape: tuple[int, ...], axis: int) -> "AxisFilter":
        assert taps.size % 2 == 0  # the kernel takes them in pairs
        stride = math.prod(shape[axis + 1 :])
        shifts = (-lags % shape[axis] * stride).astype(np.intp)
        return cls(np.ascontiguousarray(taps), shifts, shape[axis] * stride)

    def apply(self, x: Floats, out: Floats, start: int = 0, add: bool = False) -> Floats:
        """Write the results from ``start`` on to ``out``, or add them to it."""
        kernels.apply_filter(x, self.period, self.taps, self.shifts, start, out, add)
        return out


def circular_filter(
    x: Floats, taps: Floats, gap: int, lag: int = 0, onto: Floats | None = None
) -> Floats:
    """Return ``sum_l taps[l] x[t - lag - gap * l]``, added to ``onto`` in place."""
    x, add = np.ascontiguousarray(x), onto is not None
    out = np.empty(x.size) if onto is None else onto
    if x.size <= CHUNK:
        kernels.filter_series(x, taps, lag, gap, 0, out, add)
    else:
        map_chunks(lambda i: kernels.filter_series(x, taps, lag, gap, i.start, out[i], add), x.size)
    return out
