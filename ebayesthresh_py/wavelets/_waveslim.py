"""The transforms of R's waveslim, with its filters, phase and names."""

import math
import warnings
from typing import Any

import numpy as np

from .._core import checks
from .._core.rlist import RList
from .._core.rvectors import is_r_object, r_attribute, r_fields
from .._core.types import Data, Floats
from ._filters import circular_filter, daubechies, high_pass, merge, split

#: waveslim has the same least asymmetric filters as PyWavelets, in reverse.
FILTERS = {
    "haar": ("haar", False),
    **{f"d{2 * n}": (f"db{n}", False) for n in (2, 3, 4, 8)},
    **{f"la{2 * n}": (f"sym{n}", True) for n in (4, 8, 10)},
}


class Transform(RList):
    """Coefficients by name, finest first. R's attributes are ``wavelet`` and ``boundary``."""

    @property
    def wavelet(self) -> str:
        return self.r_attributes["wavelet"]

    @property
    def boundary(self) -> str:
        return self.r_attributes["boundary"]


class Dwt(Transform):
    r_class = ("dwt",)


class Modwt(Transform):
    r_class = ("modwt",)


class Dwt2d(Transform):
    r_class = ("dwt.2d",)


def _low_pass(wf: str) -> Floats:
    return daubechies(*FILTERS[checks.option("wf", wf, FILTERS)])


def series(name: str, x: Data) -> Floats:
    """Check a one-dimensional signal."""
    values, layout = checks.sample(name, x)
    if values.size != max(layout.shape, default=1):
        raise ValueError(f"{name} must be one-dimensional, but has shape {layout.shape}")
    return values


def _extended(x: Data, boundary: str) -> tuple[Floats, str]:
    values, boundary = (
        series("x", x),
        checks.option("boundary", boundary, ("periodic", "reflection")),
    )
    return (
        np.concatenate([values, values[::-1]]) if boundary == "reflection" else values
    ), boundary


def _require_halvings(size: int, levels: int) -> None:
    if levels > 62 or size % 2**levels:
        raise ValueError(
            f"a length of {size} cannot be halved {levels} times. Use fewer levels, or modwt or "
            "denoise, which take any length."
        )


def _parts(y: Any, kind: type[Transform]) -> tuple[list[Floats], Floats]:
    """Return the arrays of one of our transforms or of R's, and its low-pass filter."""
    if is_r_object(y) and kind.r_class[0] in y.rclass:
        fields, wf = r_fields(y), r_attribute(y, "wavelet")
    elif isinstance(y, kind):
        fields, wf = dict(y), y.wavelet
    else:
        raise TypeError(f"y must be the result of {kind.r_class[0]}, not a {type(y).__name__}")
    check = (lambda *item: checks.matrix(*item)[0]) if kind is Dwt2d else series
    return [check(name, value) for name, value in fields.items()], _low_pass(wf)


def _same_shape(*parts: Floats) -> None:
    if len({part.shape for part in parts}) > 1:
        raise ValueError(
            f"a level's coefficients differ in shape: {[part.shape for part in parts]}"
        )


def dwt(x: Data, wf: str = "la8", n_levels: int = 4, boundary: str = "periodic") -> Dwt:
    """Discrete wavelet transform.

    Parameters
    ----------
    x : array_like
        A series whose length, after any reflection, is a multiple of ``2**n_levels``.
    wf : {"haar", "d4", "d6", "d8", "d16", "la8", "la16", "la20"}
    n_levels : int
    boundary : {"periodic", "reflection"}
        "reflection" appends the reversed series, so there are twice as many coefficients.

    Returns
    -------
    Dwt
        The details ``d1`` (finest) to ``dJ``, then the smooth ``sJ``.

    Examples
    --------
    >>> dwt([1, 2, 3, 4], "haar", 2).d2.round(9)
    array([2.])
    """
    (smooth, boundary), low = _extended(x, boundary), _low_pass(wf)
    _require_halvings(smooth.size, levels := checks.integer("n_levels", n_levels))
    fields = {}
    for level in range(1, levels + 1):
        smooth, fields[f"d{level}"] = split(smooth, low)
    return Dwt({**fields, f"s{levels}": smooth}, {"wavelet": wf, "boundary": boundary})


def _unreflected(signal: Floats, y: Any) -> Floats:
    boundary = checks.plain(r_attribute(y, "boundary")) if is_r_object(y) else y.boundary
    return signal[: signal.size // 2] if boundary == "reflection" else signal


def idwt(y: Any) -> Floats:
    """Invert `dwt`."""
    (*details, smooth), low = _parts(y, Dwt)
    for detail in reversed(details):
        _same_shape(smooth, detail)
        smooth = merge(smooth, detail, low)
    return _unreflected(smooth, y)


def modwt(x: Data, wf: str = "la8", n_levels: int = 4, boundary: str = "periodic") -> Modwt:
    """Maximal overlap (translation-invariant) transform, as `dwt` but for any length.

    Every level is as long as the series. White noise of sd 1 has sd ``2**(-j/2)`` at level j.
    """
    (smooth, boundary), low = _extended(x, boundary), _low_pass(wf) / math.sqrt(2)
    if (levels := checks.integer("n_levels", n_levels)) > math.log2(smooth.size):
        raise ValueError(f"n_levels is {levels}, but a length of {smooth.size} allows fewer")
    fields = {}
    for level in range(1, levels + 1):
        lags = np.arange(low.size) << (level - 1)
        fields[f"d{level}"] = circular_filter(smooth, high_pass(low), lags)
        smooth = circular_filter(smooth, low, lags)
    return Modwt({**fields, f"s{levels}": smooth}, {"wavelet": wf, "boundary": boundary})


def imodwt(y: Any) -> Floats:
    """Invert `modwt`."""
    (*details, smooth), low = _parts(y, Modwt)
    _same_shape(smooth, *details)
    low = low / math.sqrt(2)
    for level, detail in reversed(list(enumerate(details))):
        leads = -(np.arange(low.size) << level)
        smooth = circular_filter(
            detail, high_pass(low), leads, onto=circular_filter(smooth, low, leads)
        )
    return _unreflected(smooth, y)


def dwt_2d(x: Data, wf: str, J: int = 4, boundary: str = "periodic") -> Dwt2d:
    """Periodic two-dimensional transform, with fields ``LH1``, ``HL1``, ``HH1``, ..., ``LLJ``.

    The first letter says whether the low-pass or the high-pass filter ran along each row, and
    the second the same down each column. Both sides must be multiples of ``2**J``.
    """
    (smooth, _), low, levels = checks.matrix("x", x), _low_pass(wf), checks.integer("J", J)
    if checks.option("boundary", boundary, ("periodic", "reflection")) != "periodic":
        warnings.warn("as in R, dwt_2d is periodic whatever boundary says", stacklevel=2)
    for size in smooth.shape:
        _require_halvings(size, levels)
    fields = {}
    for level in range(1, levels + 1):
        row_low, row_high = split(smooth, low, 1)
        smooth, fields[f"LH{level}"] = split(row_low, low, 0)
        fields[f"HL{level}"], fields[f"HH{level}"] = split(row_high, low, 0)
    attributes = {"J": levels, "wavelet": wf, "boundary": boundary}
    return Dwt2d({**fields, f"LL{levels}": smooth}, attributes)


def idwt_2d(y: Any) -> Floats:
    """Invert `dwt_2d`. R rounds its result to seven digits; this does not."""
    (*details, smooth), low = _parts(y, Dwt2d)
    for start in reversed(range(0, len(details), 3)):
        lh, hl, hh = details[start : start + 3]
        _same_shape(smooth, lh, hl, hh)
        smooth = merge(merge(smooth, lh, low, 0), merge(hl, hh, low, 0), low, 1)
    return smooth
