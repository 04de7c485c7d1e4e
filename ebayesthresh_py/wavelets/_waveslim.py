"""The transforms of R's waveslim, with its filters, phase and names."""

import math
import warnings
from functools import cache
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from .._core import checks
from .._core.rlist import RList, RObject, fields_of, inherits
from .._core.rvectors import r_attribute
from .._core.types import Data, Floats
from ._docs import documented
from ._filters import circular_filter, daubechies, high_pass, waveslim_step

FilterName: TypeAlias = Literal["haar", "d4", "d6", "d8", "d16", "la8", "la16", "la20"]
Boundary: TypeAlias = Literal["periodic", "reflection"]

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

    if TYPE_CHECKING:  # the names depend on the number of levels, but every field is an array

        def __getattr__(self, name: str) -> Floats: ...


class Dwt(Transform):
    """The result of `dwt`: details ``d1`` to ``dJ``, and the smooth ``sJ``."""

    r_class = ("dwt",)

    d1: Floats


class Modwt(Transform):
    """The result of `modwt`: details ``d1`` to ``dJ``, and the smooth ``sJ``."""

    r_class = ("modwt",)

    d1: Floats


class Dwt2d(Transform):
    """The result of `dwt_2d`: three bands of details to a level, and the smooth ``LLJ``."""

    r_class = ("dwt.2d",)

    LH1: Floats
    HL1: Floats
    HH1: Floats


def _low_pass(wf: str) -> Floats:
    """It is not to be modified."""
    return _tabled(checks.option("wf", wf, FILTERS))


@cache
def _tabled(wf: str) -> Floats:
    return daubechies(*FILTERS[wf])


def series(name: str, x: Data) -> Floats:
    """Check a one-dimensional signal."""
    if checks.is_small_vector(x):
        return x
    values, layout = checks.sample(name, x)
    if values.size != max(layout.shape, default=1):
        raise ValueError(f"{name} must be one-dimensional, but has shape {layout.shape}")
    return values


def _extended(x: Data, boundary: Boundary) -> tuple[Floats, Boundary]:
    values = series("x", x)
    boundary = checks.option("boundary", boundary, ("periodic", "reflection"))
    if boundary == "reflection":
        values = np.concatenate([values, values[::-1]])
    return values, boundary


def _require_halvings(size: int, levels: int) -> None:
    if levels >= size.bit_length() or size % 2**levels:  # the first spares a huge power
        raise ValueError(
            f"a length of {size} cannot be halved {levels} times. Use fewer levels, or modwt or "
            "denoise, which take any length."
        )


def _attribute(y: Any, name: str) -> str:
    return y.r_attributes[name] if isinstance(y, RList) else checks.plain(r_attribute(y, name))


def _parts(y: Any, kind: type[Transform]) -> tuple[list[Floats], Floats]:
    """Return the arrays of one of our transforms or of R's, and its low-pass filter."""
    if not inherits(y, kind):
        raise TypeError(f"y must be the result of {kind.r_class[0]}, not a {type(y).__name__}")
    check = (lambda *item: checks.matrix(*item)[0]) if kind is Dwt2d else series
    fields = fields_of(y)
    return [check(name, fields[name]) for name in fields], _low_pass(_attribute(y, "wavelet"))


def _same_shape(*parts: Floats) -> None:
    if len({part.shape for part in parts}) > 1:
        raise ValueError(
            f"a level's coefficients differ in shape: {[part.shape for part in parts]}"
        )


@documented
def dwt(x: Data, wf: FilterName = "la8", n_levels: int = 4, boundary: Boundary = "periodic") -> Dwt:
    """Discrete wavelet transform, with the filters and phase of R's waveslim.

    Each level splits the last smooth into details and a new smooth, both half as long. The
    transform is orthonormal, so white noise has the same sd at every level.

    Parameters
    ----------
    x : array_like
        A series whose length, after any reflection, is a multiple of ``2**n_levels``.
    {wf}
    n_levels : int
        The number J of levels.
    {boundary}

    Returns
    -------
    Dwt
        An `RList` of the details ``d1`` (finest) to ``dJ``, then the smooth ``sJ``.

    Examples
    --------
    >>> dwt([1, 2, 3, 4], "haar", 2).d2.round(9)
    array([2.])
    """
    smooth, boundary = _extended(x, boundary)
    low = _low_pass(wf)
    levels = checks.integer("n_levels", n_levels)
    _require_halvings(smooth.size, levels)
    fields = {}
    step = waveslim_step(low)
    for level in range(1, levels + 1):
        smooth, fields[f"d{level}"] = step.split(smooth)
    return Dwt({**fields, f"s{levels}": smooth}, {"wavelet": wf, "boundary": boundary})


def _unreflected(signal: Floats, y: Any) -> Floats:
    return signal[: signal.size // 2] if _attribute(y, "boundary") == "reflection" else signal


def idwt(y: Dwt | RObject) -> Floats:
    """Invert `dwt`: rebuild a series from its details and its smooth.

    Parameters
    ----------
    y : Dwt
        The result of `dwt`, ours or R's through rpy2. Its coefficients may have been changed.

    Returns
    -------
    ndarray
        The series, at its original length even if it was reflected.

    Examples
    --------
    >>> y = dwt([1, 3, 4, 8], "haar", 2)
    >>> idwt(y).round(9)
    array([1., 3., 4., 8.])
    >>> y.d1 = np.zeros(2)  # without the finest details, pairs are averaged
    >>> idwt(y).round(9)
    array([2., 2., 6., 6.])
    """
    (*details, smooth), low = _parts(y, Dwt)
    step = waveslim_step(low)
    for detail in reversed(details):
        smooth = step.merge(smooth, detail)
    return _unreflected(smooth, y)


@documented
def modwt(
    x: Data, wf: FilterName = "la8", n_levels: int = 4, boundary: Boundary = "periodic"
) -> Modwt:
    """Maximal overlap (translation-invariant) wavelet transform, for a series of any length.

    It filters as `dwt` does, but keeps every coefficient, so every level is as long as the series.
    White noise of sd 1 has sd ``2**(-j/2)`` at level j.

    Parameters
    ----------
    x : array_like
        A series whose length, after any reflection, is at least ``2**n_levels``.
    {wf}
    n_levels : int
        The number J of levels.
    {boundary}

    Returns
    -------
    Modwt
        An `RList` of the details ``d1`` (finest) to ``dJ``, then the smooth ``sJ``.

    Examples
    --------
    >>> modwt([1, 2, 4, 8, 16], "haar", 1).d1.round(9)  # half of each step, wrapping round
    array([-7.5,  0.5,  1. ,  2. ,  4. ])
    """
    smooth, boundary = _extended(x, boundary)
    low = _low_pass(wf) / math.sqrt(2)
    if (levels := checks.integer("n_levels", n_levels)) > math.log2(smooth.size):
        raise ValueError(f"n_levels is {levels}, but a length of {smooth.size} allows fewer")
    fields, high = {}, high_pass(low)
    for level in range(levels):
        fields[f"d{level + 1}"] = circular_filter(smooth, high, 2**level)
        smooth = circular_filter(smooth, low, 2**level)
    return Modwt({**fields, f"s{levels}": smooth}, {"wavelet": wf, "boundary": boundary})


def imodwt(y: Modwt | RObject) -> Floats:
    """Invert `modwt`: rebuild a series from its details and its smooth.

    Parameters
    ----------
    y : Modwt
        The result of `modwt`, ours or R's through rpy2. Its coefficients may have been changed.

    Returns
    -------
    ndarray
        The series, at its original length even if it was reflected.

    Examples
    --------
    >>> imodwt(modwt([1, 2, 4, 8, 16], "haar", 2)).round(9)
    array([ 1.,  2.,  4.,  8., 16.])
    """
    (*details, smooth), low = _parts(y, Modwt)
    _same_shape(smooth, *details)
    low = low / math.sqrt(2)
    high = high_pass(low)
    for level, detail in reversed(list(enumerate(details))):
        smooth = circular_filter(smooth, low, -(2**level))
        circular_filter(detail, high, -(2**level), onto=smooth)
    return _unreflected(smooth, y)


@documented
def dwt_2d(x: Data, wf: FilterName, J: int = 4, boundary: Boundary = "periodic") -> Dwt2d:
    """Periodic two-dimensional discrete wavelet transform.

    Each level filters the last smooth along its rows and down its columns, and halves both sides.

    Parameters
    ----------
    x : array_like
        A matrix. Both sides must be multiples of ``2**J``.
    {wf}
    J : int
        The number of levels.
    boundary : {"periodic", "reflection"}
        As in R, the transform is periodic for both. "reflection" gives a warning.

    Returns
    -------
    Dwt2d
        An `RList` of ``LH1``, ``HL1``, ``HH1``, ..., ``LLJ``. The first letter says whether the
        low-pass or the high-pass filter ran along each row, and the second the same down each
        column.

    Examples
    --------
    >>> y = dwt_2d([[1, 2], [5, 8]], "haar", 1)
    >>> {name: round(band.item(), 9) for name, band in y.items()}
    {'LH1': 5.0, 'HL1': 2.0, 'HH1': 1.0, 'LL1': 8.0}
    """
    smooth, _ = checks.matrix("x", x)
    low = _low_pass(wf)
    levels = checks.integer("J", J)
    if checks.option("boundary", boundary, ("periodic", "reflection")) != "periodic":
        warnings.warn("as in R, dwt_2d is periodic whatever boundary says", stacklevel=2)
    for size in smooth.shape:
        _require_halvings(size, levels)
    fields = {}
    step = waveslim_step(low)
    for level in range(1, levels + 1):
        row_low, row_high = step.split(smooth, 1)
        smooth, fields[f"LH{level}"] = step.split(row_low)
        fields[f"HL{level}"], fields[f"HH{level}"] = step.split(row_high)
    attributes = {"J": levels, "wavelet": wf, "boundary": boundary}
    return Dwt2d({**fields, f"LL{levels}": smooth}, attributes)


def idwt_2d(y: Dwt2d | RObject) -> Floats:
    """Invert `dwt_2d`: rebuild a matrix from its details and its smooth.

    Parameters
    ----------
    y : Dwt2d
        The result of `dwt_2d`, ours or R's through rpy2. Its coefficients may have been changed.

    Returns
    -------
    ndarray
        The matrix. R rounds its result to seven digits; this does not.

    Examples
    --------
    >>> idwt_2d(dwt_2d([[1, 2], [5, 8]], "haar", 1)).round(9)
    array([[1., 2.],
           [5., 8.]])
    """
    (*details, smooth), low = _parts(y, Dwt2d)
    step = waveslim_step(low)
    for start in reversed(range(0, len(details), 3)):
        lh, hl, hh = details[start : start + 3]
        _same_shape(smooth, lh, hl, hh)
        smooth = step.merge(step.merge(smooth, lh), step.merge(hl, hh), 1)
    return smooth
