"""Turn users' values into flat, checked float64 arrays, or say what is wrong with them."""

import math
import numbers
import sys
from collections.abc import Collection
from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from .._kernels import kernels
from .containers import unpack
from .layout import Layout
from .runtime.caller import warn_caller
from .runtime.memory import memory_at_hand
from .runtime.threads import CHUNK, map_chunks
from .rvectors import from_r_vector, is_na_integer, is_r_object
from .types import AssumptionWarning, Data, Floats

Name = TypeVar("Name", bound=str)

#: Up to this many values, a call's fixed cost is more than threads or passes could save.
SMALL = 30_000

_HUGE = sys.float_info.max
#: A request for fewer bytes is not worth a look at the memory.
_MIN_CHECKED_BYTES = 1e7


class Range(NamedTuple):
    """The values that an argument may take."""

    low: float
    high: float
    description: str
    allow_missing: bool = False

    def or_missing(self, allowed: bool = True) -> "Range":
        return self._replace(allow_missing=allowed)


FINITE = Range(-_HUGE, _HUGE, "finite")
ANY_NUMBER = Range(-math.inf, math.inf, "a number")
POSITIVE = Range(sys.float_info.min, _HUGE, "positive and finite")
NON_NEGATIVE = Range(0.0, _HUGE, "finite and at least 0")
THRESHOLD = Range(0.0, math.inf, "at least 0")
DEGREES = Range(sys.float_info.min, math.inf, "positive")
PROBABILITY = Range(0.0, 1.0, "between 0 and 1")
POSITIVE_PROBABILITY = Range(sys.float_info.min, 1.0, "above 0 and at most 1")

#: For a caller that finds bad values in a pass of its own.
UNCHECKED = Range(-math.inf, math.inf, "anything", allow_missing=True)

_SCALAR = Layout(())
_NUMBERS = float, int, np.float64


@lru_cache(maxsize=256)
def _vector(size: int) -> Layout:
    return Layout((size,))


def is_small_vector(value: Data, allowed: Range = FINITE) -> bool:
    """True for a numpy vector that is not empty, and needs neither conversion nor threads."""
    return kernels.is_plain_vector(value, allowed.low, allowed.high, SMALL)


def is_number(value: Data, allowed: Range = FINITE) -> bool:
    """True for a number that needs no further check."""
    return type(value) in _NUMBERS and allowed.low <= value <= allowed.high


def plain(value: Data) -> Data:
    """Return an rpy2 vector or a lazy scalar as a Python value, and records as a DataFrame."""
    if value is None or type(value) in (str, float, int, bool):
        return value
    if isinstance(value, np.ndarray):
        if value.dtype.names and value.ndim == 1:
            import pandas as pd

            return pd.DataFrame(value)
        return value
    if hasattr(type(value), "__dask_graph__") and not hasattr(type(value), "shape"):
        return value.compute()
    return from_r_vector(value) if is_r_object(value) else value


def is_missing(value: Data) -> bool:
    """True for the spellings of R's NA and NULL: None, NaN, pandas' NA and rpy2's."""
    if value is None or type(value) is float:
        return value is None or math.isnan(value)
    value = plain(value)
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    if isinstance(value, int | np.integer):
        return is_na_integer(int(value))
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and is_missing(value.item())
    return value is None or type(value).__name__ == "NAType"


def _from_objects(name: str, items: np.ndarray, layout: Layout) -> Floats:
    values = np.empty(items.size)
    for i, item in enumerate(items):
        if is_missing(item):
            values[i] = math.nan
        elif isinstance(item, numbers.Real | np.bool_) or type(item).__name__ == "Decimal":
            values[i] = item
        else:
            kind = "text" if isinstance(item, str | bytes) else type(item).__name__
            raise TypeError(
                f"{name} must hold real numbers, but has {kind}{layout.position(i)}: "
                f"{item!r:.40}. Convert it to numbers first."
            )
    return values


def _unwrap(name: str, value: Data) -> tuple[np.ndarray, Layout]:
    if type(value) is np.ndarray and not value.dtype.names:
        return value, Layout(value.shape)
    return unpack(name, plain(value))


def _check_range(name: str, values: Floats, layout: Layout, allowed: Range) -> None:
    if allowed is UNCHECKED:
        return
    low, high, description, allow_missing = allowed
    if values.size <= CHUNK and not kernels.count_outside(values, low, high):
        return
    if not any(
        map_chunks(lambda part: kernels.count_outside(values[part], low, high), values.size)
    ):
        return
    bad = (values < low) | (values > high)
    if not allow_missing:
        bad |= np.isnan(values)
    if not bad.any():
        return
    first = int(bad.argmax())
    where = layout.position(first)
    if math.isnan(values[first]):
        remedy = "Remove or fill the missing values." if where else "Give a number."
        raise ValueError(f"{name} is missing (NaN, NA or masked){where}. {remedy}")
    raise ValueError(f"{name} must be {description}, but is {values[first]:g}{where}")


def array(
    name: str, value: Data, allowed: Range = FINITE, order: Literal["C", "F"] | None = "F"
) -> tuple[Floats, Layout]:
    """Return ``value`` flat and contiguous, with its layout. The result may share its memory.

    Matrices are flattened by columns, as in R; ``order=None`` takes whichever order is free.
    """
    if type(value) in _NUMBERS:
        if allowed.low <= value <= allowed.high:
            return kernels.single(value), _SCALAR
    elif kernels.is_plain_vector(value, allowed.low, allowed.high, CHUNK):
        return value, _vector(value.size)
    items, layout = _unwrap(name, value)
    if items.ndim > 1:
        layout = layout._replace(order=order or ("F" if items.flags.f_contiguous else "C"))
    items = items.ravel(layout.order)
    if items.dtype.kind in "biuf":
        values = np.ascontiguousarray(items, dtype=np.float64)
        if not values.flags.aligned:
            values = values.copy()
        is_plain_floats = isinstance(value, np.ndarray) and value.dtype.kind == "f"
        if not is_plain_floats and np.any(missing := is_na_integer(values)):
            values = np.where(missing, math.nan, values)
    elif items.dtype.kind in "mMV":
        raise TypeError(f"{name} must hold real numbers, not {items.dtype}. Convert it first.")
    else:
        values = _from_objects(name, items.astype(object), layout)
    _check_range(name, values, layout, allowed)
    return values, layout


def sample(
    name: str, value: Data, allowed: Range = FINITE, order: Literal["C", "F"] | None = "F"
) -> tuple[Floats, Layout]:
    """As `array`, for data that something is estimated from, which cannot be empty."""
    values, layout = array(name, value, allowed, order)
    if not values.size:
        raise ValueError(f"{name} is empty; at least one observation is needed")
    return values, layout


def _conform(name: str, values: Floats, layout: Layout, lead_name: str, lead: Layout) -> Floats:
    if values.size == 1 or (layout is lead and len(lead.shape) == 1):
        return values
    if values.size != (size := math.prod(lead.shape)):
        raise ValueError(
            f"{name} has length {values.size} but {lead_name} has length {size}. "
            "Lengths must be equal or 1; nothing is recycled."
        )
    if layout.shape != lead.shape and min(len(layout.shape), len(lead.shape)) > 1:
        raise ValueError(f"{name} has shape {layout.shape} but {lead_name} has shape {lead.shape}")
    layout.require_labels_of(lead, name, lead_name)
    if len(layout.shape) == 1 < len(lead.shape):
        by_rows, by_columns = values.reshape(lead.shape), values.reshape(lead.shape, order="F")
        if not np.array_equal(by_rows, by_columns, equal_nan=True):
            warn_caller(
                f"{name} is flat and {lead_name} has shape {lead.shape}, so they are paired by "
                f"columns, as in R. numpy's ravel goes by rows. Give {name} that shape.",
                AssumptionWarning,
            )
    if lead.order == "C":  # a flat partner of a matrix lists it by columns, as in R
        return values.reshape(lead.shape, order="F").ravel()
    return values


def partner(name: str, value: Data, allowed: Range, lead_name: str, lead: Layout) -> Floats:
    """Check an argument that has one value, or one for each element of another argument."""
    return _conform(name, *array(name, value, allowed), lead_name, lead)


def broadcast(**arguments: tuple[Data, Range]) -> tuple[list[Floats], Layout]:
    """Check the arguments of an element-wise function. The first long one sets the layout."""
    checked, lead_name, lead, rank = [], "", _SCALAR, -1
    for name, (value, allowed) in arguments.items():
        values, layout = array(name, value, allowed)
        checked.append((name, values, layout))
        if (own := 2 if values.size != 1 else len(layout.shape) > 0) > rank:
            lead_name, lead, rank = name, layout, own
    return [_conform(name, v, layout, lead_name, lead) for name, v, layout in checked], lead


def matrix(name: str, value: Data, allowed: Range = FINITE) -> tuple[Floats, Layout]:
    """Check a matrix that is not empty. A sparse one is made dense."""
    values, layout = sample(
        name, value.toarray() if hasattr(value, "toarray") else value, allowed, None
    )
    if len(layout.shape) != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {layout.shape}")
    return values.reshape(layout.shape, order=layout.order), layout


def increasing(name: str, values: Floats, strictly: bool = True) -> None:
    """Check the order of an array."""
    later, earlier = values[1:], values[:-1]
    if np.count_nonzero(wrong := later <= earlier if strictly else later < earlier):
        raise ValueError(f"{name} must increase, but does not at position {wrong.argmax() + 1}")


def number(name: str, value: Data, allowed: Range = FINITE) -> float:
    """Check an argument that is a single number."""
    if type(value) in _NUMBERS and allowed.low <= value <= allowed.high:
        return float(value)
    values, _ = array(name, value, allowed)
    if values.size != 1:
        raise ValueError(f"{name} must be a single number, but has length {values.size}")
    return float(values[0])


def integer(name: str, value: Data, minimum: int = 1) -> int:
    """Check a whole number. As in R, 20.0 will do."""
    if type(value) is int and minimum <= value < 2**53:
        return value
    result = number(name, value)
    if result != int(result) or result < minimum:
        raise ValueError(f"{name} must be a whole number, at least {minimum}, but is {result:g}")
    return int(result)


def flag(name: str, value: Any) -> bool:
    """Check a logical argument."""
    if value is True or value is False:
        return value
    value = plain(value)
    if isinstance(value, numbers.Real | np.bool_) and value in (0, 1):
        return bool(value)
    raise TypeError(f"{name} must be True or False, not {value!r:.40}")


def option(name: str, value: Any, valid: Collection[Name], *, by_initial: bool = False) -> Name:
    """Check a choice among names. With ``by_initial``, only its first letter counts, as in R."""
    if type(value) is str and value in valid:
        return value  # type: ignore[return-value]
    value = plain(value)
    if isinstance(value, str):
        for candidate in valid:
            if value == candidate or (by_initial and value[:1] == candidate[0]):
                return candidate
    raise ValueError(f"{name} must be one of {', '.join(map(repr, valid))}, not {value!r:.40}")


def fits_in_memory(size: float, request: str, alternative: str) -> None:
    """Refuse at once a request whose ``size`` in bytes exceeds the memory at hand."""
    if size > _MIN_CHECKED_BYTES and size > (available := memory_at_hand()):
        raise MemoryError(
            f"{request} would need {size / 1e9:,.1f} GB, and the limit is the "
            f"{available / 1e9:,.1f} GB of memory at hand. {alternative}"
        )
