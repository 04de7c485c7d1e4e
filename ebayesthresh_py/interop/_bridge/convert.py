"""Convert values between Python and R. Nothing is ever written into R source."""

import atexit
from collections.abc import Callable, Mapping
from functools import cache
from itertools import count
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..._core import checks
from ..._core.containers import unpack
from ..._core.layout import is_pandas
from ..._core.rlist import RList, python_name
from ..._core.rvectors import from_r_vector, is_r_object, r_attribute, r_items
from ..._core.types import Labelled
from ...rbase._stepfun import StepFunction
from .session import CALLBACK_ERRORS, LOCK, r_function, rinterface, strings

if TYPE_CHECKING:
    from rpy2.rinterface import Sexp

#: What an R object becomes. Which of these depends on its value, and some stay rpy2's objects.
FromR: TypeAlias = float | str | np.ndarray | Labelled | RList | list[Any] | Any | None

#: The bits of R's NA_real_, a NaN with 1954 in its low word.
_NA_REAL = np.array(0x7FF00000000007A2, dtype=np.uint64)

#: The Python functions that R may still call, by number. R's collector says when it cannot.
_FUNCTIONS: dict[int, Callable[..., Any]] = {}
_NUMBERS = count()
#: A collection takes some milliseconds, so `to_r` asks for one only after this many functions.
_BETWEEN_RELEASES = 50

_CLOSURES = """
function(callback) {
    freed <- numeric()
    free <- function(holder) freed <<- c(freed, holder$number)
    make <- function(number) {
        force(number)
        reg.finalizer(environment(), free)
        function(...) {
            reply <- callback(number, list(...))
            if (!is.list(reply)) stop("the Python function was interrupted")
            if (is.null(reply$error)) reply$value else stop(reply$error, call. = FALSE)
        }
    }
    collect <- function() {
        gc(full = FALSE)
        on.exit(freed <<- numeric())
        freed
    }
    list(make, collect)
}
"""


def r_list(items: Mapping[str, Any]) -> Any:
    """Return a named R list of values that are R objects already."""
    result = rinterface().ListSexpVector(list(items.values()))
    if items:
        result.do_slot_assign("names", strings(*items))
    return result


def _vector(values: np.ndarray) -> Any:
    ri = rinterface()
    flat = values.ravel(order="F")
    if flat.dtype.kind == "b":
        return ri.BoolSexpVector(flat.tolist())
    if flat.dtype.kind in "UO" and any(isinstance(item, str) for item in flat):
        return strings(*(ri.NA_Character if checks.is_missing(s) else str(s) for s in flat))
    numbers, _ = checks.array("the value", flat, checks.Range(-np.inf, np.inf, "real", True))
    if not numbers.size:
        return ri.FloatSexpVector([])
    # numpy has one NaN for R's two, and in data it means "missing".
    bits = np.where(np.isnan(numbers), _NA_REAL, numbers.view(np.uint64))
    return ri.FloatSexpVector.from_memoryview(bits.view(np.float64).data)


def _call_back(number: Any, arguments: Any) -> Any:
    try:
        values = [from_r(value) for value in r_items(arguments)]
        named = list(
            zip(r_attribute(arguments, "names") or [""] * len(values), values, strict=True)
        )
        keywords = {python_name(name): value for name, value in named if name}
        result = _FUNCTIONS[int(number[0])](*(v for name, v in named if not name), **keywords)
        return r_list({"value": to_r(result)})
    except BaseException as error:  # it cannot cross R's frames, so R is told to stop
        CALLBACK_ERRORS.append(error)
        return r_list({"error": strings(f"{type(error).__name__}: {error}")})


@cache
def _closures() -> list[Any]:
    """R holds only a raw pointer to the callback, and crashes if Python has freed it."""
    atexit.register(_closures.cache_clear)  # while rpy2 can still release them
    callback = rinterface().rternalize(_call_back)
    return [*r_items(r_function(_CLOSURES)(callback)), callback]


def _closure(function: Callable[..., Any]) -> Any:
    if (number := next(_NUMBERS)) % _BETWEEN_RELEASES == 0:
        release_functions()
    _FUNCTIONS[number] = function
    return _closures()[0](to_r(number))


def release_functions() -> None:
    """Let go of the Python functions that R no longer holds."""
    with LOCK:
        for number in list(_closures()[1]()):
            del _FUNCTIONS[int(number)]


def to_r(value: Any) -> "Sexp":
    """Convert a Python value to an R object.

    None is NULL, NaN and masked values are NA, numbers are doubles, a Series is a named vector,
    a DataFrame is a matrix with dimnames, and a mapping is a named list.

    Parameters
    ----------
    value : object
        One of those, or text, booleans, an array, a function or an rpy2 object.

    Returns
    -------
    rpy2.rinterface.Sexp
        The object, to pass to any R function through rpy2.

    Examples
    --------
    >>> tuple(to_r(np.eye(2)).rclass)  # doctest: +SKIP
    ('matrix', 'array')
    """
    with LOCK:
        ri = rinterface()
        if is_r_object(value):
            return value if isinstance(value, ri.Sexp) else r_function("c")(value)
        if value is None:
            return ri.NULL
        if isinstance(value, Mapping):
            result = r_list({str(name): to_r(item) for name, item in value.items()})
            for name, item in getattr(value, "r_attributes", {}).items():
                result.do_slot_assign(name, to_r(item))
            return result
        if isinstance(value, StepFunction):
            return r_function("stats::stepfun")(to_r(value.x), to_r(value.y))
        if callable(value):
            return _closure(value)
        if isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(float), np.nan)
        elif isinstance(value, list | tuple) and any(map(np.ma.isMaskedArray, value)):
            value = unpack("a list for R", value)[0]
        values = np.asarray(value)
        result = _vector(values)
        if values.ndim > 1:
            result.do_slot_assign("dim", ri.IntSexpVector(values.shape))
        if is_pandas(value):
            labels = [strings(*map(str, axis)) for axis in value.axes]
            if values.ndim == 1:
                result.do_slot_assign("names", labels[0])
            else:
                result.do_slot_assign("dimnames", ri.ListSexpVector(labels))
        return result


def from_r(value: Any) -> FromR:
    """Convert an R object to a Python value.

    NULL is None, NA is NaN (None in text), a vector of length 1 is a scalar, names and dimnames
    become pandas labels, a named list is an `RList`, and a list without names is a list.

    Parameters
    ----------
    value : object
        An rpy2 object. R's functions, expressions and environments come back as they are, and so
        does anything that is not R's.

    Returns
    -------
    scalar, ndarray, Series, DataFrame, RList, list or None
        The value in Python.

    Examples
    --------
    >>> from_r(to_r({"w": 0.1, "x": [1, None]})).x  # doctest: +SKIP
    array([ 1., nan])
    """
    with LOCK:
        if not is_r_object(value):
            return value
        kind = value.typeof.name if hasattr(value, "typeof") else "NILSXP"
        if kind == "S4SXP":  # the Matrix package's classes
            return from_r(r_function("function(x) Matrix::as.matrix(x)")(value))
        if kind in ("CLOSXP", "LANGSXP", "SYMSXP", "ENVSXP"):
            return value
        if kind != "VECSXP" or "data.frame" in value.rclass:
            return from_r_vector(value)
        items = [from_r(item) for item in r_items(value)]
        names = r_attribute(value, "names")
        if names is None or len(set(names) - {""}) < len(items):
            return items
        attributes = {
            name: from_r(value.do_slot(name)) for name in value.list_attrs() if name != "names"
        }
        return RList.from_r_parts(dict(zip(names, items, strict=True)), attributes)
