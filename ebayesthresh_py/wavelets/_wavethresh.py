"""The periodic transform of R's wavethresh, with its filters, phase and layout."""

import copy
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core import checks
from .._core.rlist import RList
from .._core.rvectors import is_r_object, r_fields, with_fields
from .._core.types import Data, Floats
from ._filters import circular_filter, daubechies, high_pass, merge, split
from ._waveslim import series

_FAMILIES = {"DaubExPhase": ("ext. phase", 1), "DaubLeAsymm": ("least asymm", 4)}


class Wd(RList):
    """The result of `wd`. ``C`` and ``D`` hold every level, finest first; see `accessD`."""

    r_class = ("wd",)


def _low_pass(filter_number: int, family: str) -> Floats:
    first = _FAMILIES[checks.option("family", family, _FAMILIES)][1]
    allowed = checks.Range(first, 10, f"from {first} to 10 for {family}")
    number = checks.integer("filter_number", checks.number("filter_number", filter_number, allowed))
    if family == "DaubExPhase":
        return daubechies(f"db{number}")
    return daubechies(f"sym{number}", reverse=number not in (8, 9))


def _index(sizes: list[int]) -> Floats:
    """R's table of each level's first index, last index and offset. Level 0 is stored last."""
    offsets = sum(sizes) - np.cumsum(sizes)
    return np.column_stack([np.zeros(len(sizes)), np.subtract(sizes, 1), offsets])


def wd(
    data: Data,
    filter_number: int = 10,
    family: str = "DaubLeAsymm",
    type: str = "wavelet",
    bc: str = "periodic",
    verbose: bool = False,
    min_scale: int = 0,
    precond: bool = True,
) -> Wd:
    """Discrete wavelet transform of a series whose length is a power of two.

    Parameters
    ----------
    filter_number : int
        Vanishing moments: 1 to 10 for "DaubExPhase", 4 to 10 for "DaubLeAsymm".
    type : {"wavelet", "station"}
        Decimated or not. As in R, `wr` inverts only the first.
    bc : {"periodic"}
    verbose, min_scale, precond
        Ignored; R needs the last two only for other boundary conditions.

    Examples
    --------
    >>> accessD(wd([1, 2, 3, 4], 1, "DaubExPhase"), level=0).round(9)
    array([-2.])
    """
    smooth, taps = series("data", data), _low_pass(filter_number, family)
    decimated = checks.option("type", type, ("wavelet", "station")) == "wavelet"
    checks.option("bc", bc, ("periodic",))
    if smooth.size < 2 or smooth.size & (smooth.size - 1):
        raise ValueError(
            f"data has length {smooth.size}, which is not a power of two. modwt and denoise take "
            "any length."
        )
    # This is waveslim's step with the filter reversed, the details negated and the smooth advanced.
    low, smooths, details = taps[::-1], [smooth], []
    for level in range(smooth.size.bit_length() - 1):
        if decimated:
            smooth, detail = split(smooth, low)
            smooth = np.roll(smooth, 1 - low.size // 2)
        else:
            detail = circular_filter(smooth, high_pass(low), (np.arange(low.size) - 1) << level)
            smooth = circular_filter(smooth, taps, -(np.arange(low.size) << level))
        smooths.append(smooth)
        details.append(-detail)
    sizes_c, sizes_d = ([part.size for part in reversed(parts)] for parts in (smooths, details))
    index = {"first.last.c": _index(sizes_c), "ntotal": sum(sizes_c)}
    index |= {"first.last.d": _index(sizes_d), "ntotal.d": sum(sizes_d)}
    number = taps.size // 2
    name = "Haar wavelet" if number == 1 else f"Daub cmpct on {_FAMILIES[family][0]} N={number}"
    return Wd(
        {
            "C": np.concatenate(smooths),
            "D": np.concatenate(details),
            "nlevels": len(details),
            "fl.dbase": RList(index),
            "filter": RList(
                {"H": taps, "G": None, "name": name, "family": family, "filter.number": number}
            ),
            "type": type,
            "bc": bc,
            "date": time.ctime(),
        }
    )


def is_wd(value: Any) -> bool:
    """True for our `wd` objects and for R's."""
    return isinstance(value, Wd) or (is_r_object(value) and "wd" in value.rclass)


def _get(transform: Any, *path: str) -> Any:
    if not is_wd(transform):
        raise TypeError(f"wd must be the result of wd(), not a {type(transform).__name__}")
    for name in path:
        transform = (transform if isinstance(transform, Mapping) else r_fields(transform))[name]
    return checks.plain(transform)


def level_count(transform: Any) -> int:
    return int(_get(transform, "nlevels"))


def level_slice(transform: Any, level: int, boundary: bool = False, kind: str = "d") -> slice:
    """Return where a level is in ``D``, or with ``kind="c"`` in ``C``."""
    if _get(transform, "bc") == "interval":
        raise ValueError('transforms with bc = "interval" are not supported')
    table = np.atleast_2d(_get(transform, "fl.dbase", f"first.last.{kind}"))
    if (level := checks.integer("level", level, 0)) >= len(table):
        raise ValueError(f"level is {level}, but the finest is {len(table) - 1}")
    first, last, offset = map(int, table[level])
    if boundary or _get(transform, "type") == "station":
        return slice(offset, offset + last - first + 1)
    return slice(offset - first, offset - first + 2**level)


def stored(transform: Any, name: str) -> Floats:
    """Return ``C`` or ``D``, not to be modified."""
    return checks.sample(name, _get(transform, name))[0]


def replaced(transform: Any, **fields: Floats) -> Any:
    """Return a copy with other coefficients."""
    if is_r_object(transform):
        return with_fields(transform, fields)
    result = copy.copy(transform)
    result.update(fields)
    return result


def accessD(wd: Any, level: int, boundary: bool = False) -> Floats:
    """Return the details at a level, from 0 (coarsest) to ``nlevels - 1``."""
    return stored(wd, "D")[level_slice(wd, level, checks.flag("boundary", boundary))].copy()


def putD(wd: Any, level: int, v: Data, boundary: bool = False) -> Any:
    """Return a copy of a transform with ``v`` as the details at a level."""
    details, place = (
        stored(wd, "D").copy(),
        level_slice(wd, level, checks.flag("boundary", boundary)),
    )
    values = series("v", v)
    if values.size != details[place].size:
        raise ValueError(f"v has length {values.size}, but the level has {details[place].size}")
    details[place] = values
    return replaced(wd, D=details)


def wr(
    wd: Any,
    start_level: int = 0,
    verbose: bool = False,
    bc: str | None = None,
    return_object: bool = False,
) -> Any:
    """Invert `wd`, from the smooth at ``start_level`` and the details from there on.

    With ``return_object``, return the transform with its smooths ``C`` brought up to date.
    """
    if (_get(wd, "type"), _get(wd, "bc"), bc or "periodic") != ("wavelet", "periodic", "periodic"):
        raise ValueError('wr inverts only transforms with type="wavelet" and bc="periodic"')
    low = checks.sample("filter$H", _get(wd, "filter", "H"))[0][::-1]
    smooths, details = stored(wd, "C").copy(), stored(wd, "D")
    smooth = smooths[level_slice(wd, start_level, kind="c")]
    for level in range(int(start_level), level_count(wd)):
        smooth = merge(np.roll(smooth, low.size // 2 - 1), -details[level_slice(wd, level)], low)
        smooths[level_slice(wd, level + 1, kind="c")] = smooth
    if not checks.flag("return_object", return_object):
        return smooth
    result = replaced(wd, C=smooths[: level_slice(wd, start_level, kind="c").stop])
    order = "C", "D", "fl.dbase", "nlevels", "filter", "type", "bc", "date"  # R's, after wr
    return result if is_r_object(result) else Wd({name: result[name] for name in order})
