"""wavethresh's stationary transform in packet order, and its inverse by averaging."""

from functools import lru_cache
from typing import Any, overload

import numpy as np

from .._core import checks
from .._core.rlist import RList, RObject, fields_of, inherits
from .._core.types import Floats, Indices
from ._filters import circular_filter, high_pass
from ._wavethresh import Wd, assembled, level_count, level_slices, part_of, stored


class Wst(RList):
    """The result of `convert`. Row j of ``wp`` has level j's details, and of ``Carray`` its smooth.

    The last row of each is the data.
    """

    r_class = ("wst",)

    wp: Floats
    Carray: Floats
    nlevels: int
    filter: RList
    date: str


@lru_cache(maxsize=4)
def _packet_orders(levels: int) -> Indices:
    """Return each level's places in packet order, from the coarsest.

    Each halving puts a packet's even places before its odd ones.
    """
    packets = [np.arange(2**levels)[None, :]]
    for level in reversed(range(levels)):
        halves = np.stack([packets[-1][:, ::2], packets[-1][:, 1::2]], axis=1)
        packets.append(halves.reshape(-1, 2**level))
    return np.array([each.ravel() for each in packets[::-1]])


def _in_time_order(wst: Any, name: str) -> Floats:
    rows = checks.matrix(name, part_of(wst, name))[0]
    if rows.shape[1] != 2 ** (len(rows) - 1):
        raise ValueError(f"{name} has shape {rows.shape}, but j + 1 rows need 2**j columns")
    ordered = np.empty(rows.shape)
    for target, order, row in zip(ordered, _packet_orders(len(rows) - 1), rows, strict=True):
        target[order] = row
    if name == "Carray":  # R does not reorder the coarsest smooth, which is constant
        ordered[0] = rows[0]
    return ordered


def _filter(transform: Any) -> RList:
    fields = fields_of(fields_of(transform)["filter"])
    return RList({name: checks.plain(value) for name, value in fields.items()})


def _to_packets(wd: Any) -> Wst:
    if part_of(wd, "type") != "station":
        raise ValueError('convert takes a transform from wd(type="station")')
    levels, smooths, details = level_count(wd), stored(wd, "C"), stored(wd, "D")
    wp, carray = np.empty((2, levels + 1, 2**levels))
    of_c, of_d = level_slices(wd, kind="c"), level_slices(wd)
    for level, order in enumerate(_packet_orders(levels)):
        carray[level] = smooths[of_c[level]][order if level else ...]
        wp[level] = details[of_d[level]][order] if level < levels else carray[level]
    fields = {"wp": wp, "Carray": carray, "nlevels": levels, "filter": _filter(wd)}
    return Wst({**fields, "date": part_of(wd, "date")})


@overload
def convert(wd: Wd) -> Wst: ...
@overload
def convert(wd: Wst) -> Wd: ...
@overload
def convert(wd: RObject) -> Wst | Wd: ...
def convert(wd: Wd | Wst | RObject) -> Wst | Wd:
    """Change a stationary transform from time order to packet order, or back.

    Parameters
    ----------
    wd : Wd or Wst
        The result of ``wd(type="station")`` or of `convert`, ours or R's through rpy2.

    Returns
    -------
    Wst or Wd
        The same coefficients in the other order. `AvBasis` inverts a ``Wst``, whose ``wp`` and
        ``Carray`` have a row of details and of smooths for each level, and last the data.

    Examples
    --------
    >>> from ebayesthresh_py.wavelets import wd
    >>> convert(wd([1, 4, 2, 8], 1, "DaubExPhase", type="station")).wp.shape
    (3, 4)
    """
    if inherits(wd, Wd):
        return _to_packets(wd)
    if not inherits(wd, Wst):
        raise TypeError(f"convert takes the result of wd() or convert(), not a {type(wd).__name__}")
    smooths, details = _in_time_order(wd, "Carray")[::-1], _in_time_order(wd, "wp")[-2::-1]
    return assembled(list(smooths), list(details), _filter(wd), "station", "periodic")


def AvBasis(wst: Wst | RObject, Ccode: bool = True) -> Floats:
    """Invert a stationary transform, as the average over all its shifts.

    Parameters
    ----------
    wst : Wst
        The result of `convert`, ours or R's through rpy2.
    Ccode : bool
        Ignored; in R it chooses between two implementations.

    Returns
    -------
    ndarray
        The series, from the coarsest smooth and all the details.

    References
    ----------
    Coifman and Donoho (1995), Translation-invariant de-noising.

    Examples
    --------
    >>> from ebayesthresh_py.wavelets import wd
    >>> AvBasis(convert(wd([1, 4, 2, 8], 1, "DaubExPhase", type="station"))).round(9)
    array([1., 4., 2., 8.])
    """
    if not inherits(wst, Wst):
        raise TypeError(f"wst must be the result of convert(), not a {type(wst).__name__}")
    taps = checks.sample("filter$H", part_of(wst, "filter", "H"))[0] / 2
    smooth = _in_time_order(wst, "Carray")[0]
    details = _in_time_order(wst, "wp")[:-1]
    high = -high_pass(taps[::-1])
    for level, detail in enumerate(details):
        gap = 2 ** (len(details) - 1 - level)
        smooth = circular_filter(smooth, taps, gap)
        circular_filter(detail, high, -gap, gap, onto=smooth)
    return smooth
