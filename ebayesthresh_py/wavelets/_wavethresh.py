"""The transform of R's wavethresh, with its filters, phase and layout."""

import time
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from typing import Any, Literal, TypeAlias, TypeVar, overload

import numpy as np

from .._core import checks
from .._core.rlist import RList, RObject, fields_of, inherits, replaced
from .._core.runtime.threads import ALL
from .._core.rvectors import is_r_object
from .._core.types import Data, Floats
from .._kernels import kernels
from ._docs import documented
from ._filters import circular_filter, daubechies, high_pass, wavethresh_step
from ._symmetric import SymmetricStep, spans_below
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
    if not first <= (number := checks.integer("filter_number", filter_number)) <= 10:
        raise ValueError(f"filter_number must be from {first} to 10 for {family}, but is {number}")
    return _tabled(family, number).copy()


@cache
def _tabled(family: str, number: int) -> Floats:
    if family == "DaubExPhase":
        return daubechies(f"db{number}")
    return daubechies(f"sym{number}", reverse=number not in (8, 9))


def _laid_out(spans: list[tuple[int, int]]) -> Floats:
    """Return R's table of each level's first index, last index and offset, from the coarsest."""
    firsts, lasts = np.array(spans, float).T
    sizes = lasts - firsts + 1
    return np.column_stack([firsts, lasts, sizes.cumsum() - sizes])[::-1]


@lru_cache(maxsize=64)
def _tables(size: int, length: int, type: str, bc: str) -> tuple[Floats, Floats]:
    """Those of the smooths and of the details, for a series' size and a filter's length."""
    smooths, details = [(0, size - 1)], []
    for level in range(1, size.bit_length()):
        if bc == "symmetric":
            smooth, detail = spans_below(*smooths[-1], length)
        else:
            smooth = detail = 0, (size if type == "station" else size >> level) - 1
        smooths.append(smooth)
        details.append(detail)
    return _laid_out(smooths), _laid_out(details)


def assembled(
    smooths: Sequence[Floats], details: Sequence[Floats], filter: RList, type: str, bc: str
) -> Wd:
    """Lay out levels, finest first, as R does."""
    c, d = np.concatenate(smooths), np.concatenate(details)
    of_c, of_d = _tables(smooths[0].size, filter["H"].size, type, bc)
    index = RList(
        {
            "first.last.c": of_c.copy(),
            "ntotal": c.size,
            "first.last.d": of_d.copy(),
            "ntotal.d": d.size,
        }
    )
    fields = {"C": c, "D": d, "nlevels": len(details), "fl.dbase": index, "filter": filter}
    return Wd(fields | {"type": type, "bc": bc, "date": _date(int(time.time()))})


_date = lru_cache(maxsize=1)(time.ctime)


def steps_of(
    taps: Floats, bc: str, of_c: list[list[int]]
) -> list[kernels.PeriodicStep | SymmetricStep]:
    """Return the step between each level and the next, from the coarsest."""
    if bc == "symmetric":
        return [SymmetricStep(taps, first, last) for first, last, _ in of_c[1:]]
    return [wavethresh_step(taps)] * (len(of_c) - 1)


def _described(taps: Floats, family: str) -> RList:
    number = taps.size // 2
    name = "Haar wavelet" if number == 1 else f"Daub cmpct on {_FAMILIES[family][0]} N={number}"
    return RList({"H": taps, "G": None, "name": name, "family": family, "filter.number": number})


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
    smooths, details = [values], []
    if decimated:
        of_c = _tables(values.size, taps.size, type, bc)[0].astype(int).tolist()
        for step in reversed(steps_of(taps, bc, of_c)):
            smooth, detail = step.split(smooths[-1])
            smooths.append(smooth)
            details.append(detail)
    else:
        high = -high_pass(taps[::-1])
        for level in range(values.size.bit_length() - 1):
            details.append(circular_filter(smooths[-1], high, 2**level, -(2**level)))
            smooths.append(circular_filter(smooths[-1], taps, -(2**level)))
    return assembled(smooths, details, _described(taps, family), type, bc)


def _fields(transform: Any) -> Mapping[str, Any]:
    if not inherits(transform, Wd):
        raise TypeError(f"wd must be the result of wd(), not a {type(transform).__name__}")
    return fields_of(transform)


def part_of(transform: Any, *path: str) -> Any:
    """Return a field, or a field of a field, of one of our lists or of R's."""
    for name in path:
        transform = fields_of(transform)[name]
    return checks.plain(transform)


def level_count(transform: Any) -> int:
    return int(checks.plain(_fields(transform)["nlevels"]))


def index_table(transform: Any, kind: str) -> list[list[int]]:
    """Return each level's first index, last index and offset, from the coarsest."""
    table = part_of(transform, "fl.dbase", f"first.last.{kind}")
    return np.asarray(table, int).reshape(-1, 3).tolist()


def level_slices(transform: Any, boundary: bool = False, kind: str = "d") -> list[slice]:
    """Return where each level is in ``D``, or with ``kind="c"`` in ``C``, from the coarsest."""
    fields = _fields(transform)
    if (bc := checks.plain(fields["bc"])) == "interval":
        raise ValueError('transforms with bc = "interval" are not supported')
    table = index_table(transform, kind)
    if boundary or bc == "periodic":
        return [slice(offset, offset + last - first + 1) for first, last, offset in table]
    starts = [offset - first for first, _, offset in table]
    return [slice(start, start + 2**level) for level, start in enumerate(starts)]


def level_slice(transform: Any, level: int, boundary: bool = False, kind: str = "d") -> slice:
    places = level_slices(transform, boundary, kind)
    if (level := checks.integer("level", level, 0)) >= len(places):
        raise ValueError(f"level is {level}, but the finest is {len(places) - 1}")
    return places[level]


def stored(transform: Any, name: str, place: slice = ALL) -> Floats:
    """Return ``C`` or ``D``, or a part of it, not to be modified."""
    values = _fields(transform)[name]
    if type(values) is np.ndarray and checks.is_small_vector(part := values[place]):
        return part
    return checks.sample(name, values)[0][place]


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
    return stored(wd, "D", level_slice(wd, level, checks.flag("boundary", boundary))).copy()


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
    fields = _fields(wd)
    if checks.plain(fields["type"]) != "wavelet":
        raise ValueError('wr does not invert type="station"; use AvBasis(convert(wd))')
    if bc not in (None, own_bc := checks.plain(fields["bc"])):
        raise ValueError(f"bc is {bc!r}, but the transform was made with {own_bc!r}")
    start = level_slice(wd, start_level, True, "c")
    taps = checks.sample("filter$H", part_of(wd, "filter", "H"))[0]
    smooths, details = [stored(wd, "C", start)], stored(wd, "D")
    levels = zip(steps_of(taps, own_bc, index_table(wd, "c")), level_slices(wd, True), strict=True)
    for step, place in list(levels)[int(start_level) :]:
        smooths.append(step.merge(smooths[-1], details[place]))
    if not checks.flag("return_object", return_object):
        return smooths[-1] if len(smooths) > 1 else smooths[0].copy()
    result = replaced(wd, {"C": np.concatenate(smooths[::-1])})
    order = "C", "D", "fl.dbase", "nlevels", "filter", "type", "bc", "date"  # R's, after wr
    return result if is_r_object(result) else Wd({name: result[name] for name in order})
