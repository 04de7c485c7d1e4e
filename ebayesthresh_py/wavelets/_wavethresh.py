"""The transform of R's wavethresh, with its filters, phase and layout."""

import time
from functools import cache
from typing import Any, Literal, TypeAlias, TypeVar, overload

import numpy as np

from .._core import checks
from .._core.rlist import RList, RObject, fields_of, inherits, replaced
from .._core.rvectors import is_r_object
from .._core.types import Data, Floats
from . import _symmetric
from ._docs import documented
from ._filters import PeriodicStep, circular_filter, daubechies, high_pass
from ._symmetric import Level
from ._waveslim import series

BoundaryRule: TypeAlias = Literal["periodic", "symmetric"]

_FAMILIES = {"DaubExPhase": ("ext. phase", 1), "DaubLeAsymm": ("least asymm", 4)}


class Wd(RList):
    """The result of `wd`. ``C`` and ``D`` hold every level, finest first; see `accessD`."""

    r_class = ("wd",)

    C: Floats
    D: Floats
    nlevels: int
    fl_dbase: RList
    filter: RList
    type: str
    bc: str
    date: str


AnyWd = TypeVar("AnyWd", bound=Wd | RObject)


def _low_pass(filter_number: int, family: str) -> Floats:
    first = _FAMILIES[checks.option("family", family, _FAMILIES)][1]
    allowed = checks.Range(first, 10, f"from {first} to 10 for {family}")
    number = checks.integer("filter_number", checks.number("filter_number", filter_number, allowed))
    return _tabled(family, number).copy()


@cache
def _tabled(family: str, number: int) -> Floats:
    if family == "DaubExPhase":
        return daubechies(f"db{number}")
    return daubechies(f"sym{number}", reverse=number not in (8, 9))


def _laid_out(levels: list[Level]) -> tuple[Floats, Floats]:
    """Return levels end to end, and R's table of each one's first index, last index and offset."""
    table, offset = [], 0
    for level in levels:
        table.append((level.first, level.last, offset))
        offset += level.values.size
    return np.concatenate([level.values for level in levels]), np.array(table, float)[::-1]


def assembled(smooths: list[Level], details: list[Level], filter: RList, type: str, bc: str) -> Wd:
    """Lay out levels, finest first, as R does. Its tables start from the coarsest."""
    (c, table_c), (d, table_d) = _laid_out(smooths), _laid_out(details)
    index = {"first.last.c": table_c, "ntotal": c.size, "first.last.d": table_d, "ntotal.d": d.size}
    fields = {"C": c, "D": d, "nlevels": len(details), "fl.dbase": RList(index)}
    return Wd({**fields, "filter": filter, "type": type, "bc": bc, "date": time.ctime()})


def _described(taps: Floats, family: str) -> RList:
    number = taps.size // 2
    name = "Haar wavelet" if number == 1 else f"Daub cmpct on {_FAMILIES[family][0]} N={number}"
    return RList({"H": taps, "G": None, "name": name, "family": family, "filter.number": number})


def _stationary_split(x: Floats, taps: Floats, level: int) -> list[Floats]:
    places = np.arange(taps.size)
    detail = circular_filter(x, high_pass(taps[::-1]), (places - 1) << level)
    return [circular_filter(x, taps, -(places << level)), -detail]


def wd(
    data: Data,
    filter_number: int = 10,
    family: Literal["DaubExPhase", "DaubLeAsymm"] = "DaubLeAsymm",
    type: Literal["wavelet", "station"] = "wavelet",
    bc: BoundaryRule = "periodic",
    verbose: bool = False,
    min_scale: int = 0,
    precond: bool = True,
) -> Wd:
    """Discrete wavelet transform, with the filters, phase and layout of R's wavethresh.

    Parameters
    ----------
    data : array_like
        A series whose length is a power of two.
    filter_number : int
        Vanishing moments: 1 to 10 for "DaubExPhase", 4 to 10 for "DaubLeAsymm".
    family : {"DaubLeAsymm", "DaubExPhase"}
        Daubechies' least asymmetric or extremal phase wavelets. Haar's is the latter's number 1.
    type : {"wavelet", "station"}
        Decimated or not. As in R, `wr` inverts the first, and ``AvBasis(convert(...))`` the second.
    bc : {"periodic", "symmetric"}
        The boundary rule. A stationary transform must be periodic.
    verbose : bool
        Ignored.
    min_scale : int
        Ignored; R needs it only for other boundary conditions.
    precond : bool
        Ignored, for the same reason.

    Returns
    -------
    Wd
        An `RList` of the smooths ``C`` and the details ``D`` of every level, finest first;
        ``nlevels``; their index ``fl_dbase``; ``filter``, ``type``, ``bc`` and ``date``. `accessD`
        and `putD` read and replace one level.

    Examples
    --------
    >>> accessD(wd([1, 2, 3, 4], 1, "DaubExPhase"), level=0).round(9)
    array([-2.])
    """
    values, taps = series("data", data), _low_pass(filter_number, family)
    decimated = checks.option("type", type, ("wavelet", "station")) == "wavelet"
    bc = checks.option("bc", bc, ("periodic", "symmetric"))
    if bc == "symmetric" and not decimated:
        raise ValueError('type="station" needs bc="periodic"')
    if values.size < 2 or values.size & (values.size - 1):
        raise ValueError(
            f"data has length {values.size}, which is not a power of two. modwt and denoise take "
            "any length."
        )
    smooths, details, step = [Level(0, values)], [], PeriodicStep.of_wavethresh(taps)
    for level in range(values.size.bit_length() - 1):
        if bc == "symmetric":
            smooth, detail = _symmetric.split(smooths[-1], taps)
        else:
            above = smooths[-1].values
            parts = step.split(above) if decimated else _stationary_split(above, taps, level)
            smooth, detail = Level(0, parts[0]), Level(0, parts[1])
        smooths.append(smooth)
        details.append(detail)
    return assembled(smooths, details, _described(taps, family), type, bc)


def _get(transform: Any, *path: str) -> Any:
    if not inherits(transform, Wd):
        raise TypeError(f"wd must be the result of wd(), not a {type(transform).__name__}")
    return part_of(transform, *path)


def part_of(transform: Any, *path: str) -> Any:
    """Return a field, or a field of a field, of one of our lists or of R's."""
    for name in path:
        transform = fields_of(transform)[name]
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


@documented
def accessD(wd: Wd | RObject, level: int, boundary: bool = False) -> Floats:
    """Return the details at one level of a transform from `wd`.

    Parameters
    ----------
    {wd}
    {level}
    {beyond}

    Returns
    -------
    ndarray
        A copy of the coefficients.

    Examples
    --------
    >>> transform = wd([1, 3, 4, 8], 1, "DaubExPhase")
    >>> accessD(transform, level=1).round(4)
    array([-1.4142, -2.8284])
    """
    return stored(wd, "D")[level_slice(wd, level, checks.flag("boundary", boundary))].copy()


@documented
def putD(wd: AnyWd, level: int, v: Data, boundary: bool = False) -> AnyWd:
    """Return a copy of a transform with ``v`` as the details at a level.

    Parameters
    ----------
    {wd}
    {level}
    v : array_like
        The new details, as many as `accessD` returns.
    {beyond}

    Returns
    -------
    Wd
        A new transform, which is R's if ``wd`` is. Its smooths ``C`` are unchanged.

    Examples
    --------
    >>> transform = wd([1, 3, 4, 8], 1, "DaubExPhase")
    >>> wr(putD(transform, 1, [0, 0])).round(9)  # without the finest details, pairs are averaged
    array([2., 2., 6., 6.])
    """
    details = stored(wd, "D").copy()
    place = level_slice(wd, level, checks.flag("boundary", boundary))
    values = series("v", v)
    if values.size != details[place].size:
        raise ValueError(f"v has length {values.size}, but the level has {details[place].size}")
    details[place] = values
    return replaced(wd, {"D": details})


def index_table(transform: Any, kind: str) -> list[list[int]]:
    """Return each level's first index, last index and offset, from the coarsest."""
    return np.atleast_2d(part_of(transform, "fl.dbase", f"first.last.{kind}")).astype(int).tolist()


def _levels(transform: Any, values: Floats, kind: str) -> list[Level]:
    """Views of the levels of ``C`` or ``D``, with their coefficients beyond the boundary."""
    table = index_table(transform, kind)
    return [
        Level(first, values[offset : offset + last - first + 1]) for first, last, offset in table
    ]


@overload
def wr(
    wd: Wd | RObject,
    start_level: int = 0,
    verbose: bool = False,
    bc: BoundaryRule | None = None,
    return_object: Literal[False] = False,
) -> Floats: ...
@overload
def wr(
    wd: AnyWd,
    start_level: int = 0,
    verbose: bool = False,
    bc: BoundaryRule | None = None,
    *,
    return_object: Literal[True],
) -> AnyWd: ...
@overload
def wr(
    wd: AnyWd,
    start_level: int = 0,
    verbose: bool = False,
    bc: BoundaryRule | None = None,
    return_object: bool = False,
) -> Floats | AnyWd: ...
@documented
def wr(
    wd: Wd | RObject,
    start_level: int = 0,
    verbose: bool = False,
    bc: BoundaryRule | None = None,
    return_object: bool = False,
) -> Floats | Wd | RObject:
    """Invert `wd`, from the smooth at ``start_level`` and the details from there on.

    Parameters
    ----------
    {wd}
        It must have ``type="wavelet"``.
    start_level : int
        Details coarser than this level play no part.
    verbose : bool
        Ignored.
    bc : {"periodic", "symmetric"}, optional
        If given, it must be the transform's own boundary rule.
    return_object : bool
        Return the transform with its smooths ``C`` brought up to date, instead of the series.

    Returns
    -------
    ndarray or Wd
        The series; or with ``return_object`` a new transform, which is R's if ``wd`` is.

    Examples
    --------
    >>> wr(wd([1, 3, 4, 8], 1, "DaubExPhase")).round(9)
    array([1., 3., 4., 8.])
    """
    if _get(wd, "type") != "wavelet":
        raise ValueError('wr does not invert type="station"; use AvBasis(convert(wd))')
    if bc not in (None, own_bc := _get(wd, "bc")):
        raise ValueError(f"bc is {bc!r}, but the transform was made with {own_bc!r}")
    kept = level_slice(wd, start_level, True, "c").stop
    taps = checks.sample("filter$H", _get(wd, "filter", "H"))[0]
    smooths, details = stored(wd, "C").copy(), stored(wd, "D")
    of_c, of_d, step = (
        _levels(wd, smooths, "c"),
        _levels(wd, details, "d"),
        PeriodicStep.of_wavethresh(taps),
    )
    for smooth, above, detail in list(zip(of_c, of_c[1:], of_d, strict=False))[int(start_level) :]:
        if own_bc == "symmetric":
            above.values[:] = _symmetric.merge(smooth, detail, taps, above)
        else:
            above.values[:] = step.merge(smooth.values, detail.values)
    if not checks.flag("return_object", return_object):
        return smooths[level_slice(wd, level_count(wd), kind="c")].copy()
    result = replaced(wd, {"C": smooths[:kept]})
    order = "C", "D", "fl.dbase", "nlevels", "filter", "type", "bc", "date"  # R's, after wr
    return result if is_r_object(result) else Wd({name: result[name] for name in order})
