"""Read rpy2's atomic vectors as numpy or pandas values, without importing rpy2."""

import sys
from typing import Any

import numpy as np

_NA_INTEGER = -(2**31)


def is_r_object(value: object) -> bool:
    """True for rpy2's vectors, lists and NULL, and for its NA constants."""
    sexp = sys.modules.get("rpy2.rinterface_lib.sexp")
    return sexp is not None and (
        isinstance(value, sexp.Sexp) or type(value).__module__ == sexp.__name__
    )


def without_named_list(value: Any) -> Any:
    """Under numpy2ri, rpy2 3.6 gives an R list as a NamedList. Make that a dict, or else a list."""
    if type(value) is not getattr(sys.modules.get("rpy2.rlike.container"), "NamedList", None):
        return value
    names, items = list(value.names()), [without_named_list(item) for item in value.values()]
    if len({name for name in names if isinstance(name, str) and name}) < len(items):
        return items
    return dict(zip(map(str, names), items, strict=True))


def is_na_integer(values: Any) -> Any:
    """Where numbers are R's integer NA, as rpy2 leaves it in lists and in converted arrays.

    Unless rpy2 is in use, that number is only a number.
    """
    return "rpy2.rinterface" in sys.modules and values == _NA_INTEGER


def r_items(value: Any) -> list[Any]:
    """Return the elements of an R list or text vector, past any conversion rules that are in force.

    Those would turn them into numpy or pandas values, and in a new thread there are none at all.
    """
    ri = sys.modules["rpy2.rinterface"]
    return list((ri.StrSexpVector if value.typeof.name == "STRSXP" else ri.ListSexpVector)(value))


def r_attribute(value: Any, name: str) -> Any:
    """Return an attribute of an R object, or None."""
    try:
        return value.do_slot(name)
    except LookupError:
        return None


def _numbers(value: Any, dtype: type) -> np.ndarray:
    """Copy through numpy's array interface.

    Each call of rpy2 3.5's ``memoryview`` drops a reference to None, and after some thousands
    Python 3.11 aborts.
    """
    return np.array(value if len(value) else [], dtype=dtype).ravel(order="F")


def _elements(value: Any) -> np.ndarray:
    kind = value.typeof.name
    if kind == "REALSXP":
        return _numbers(value, np.float64)
    if kind in ("INTSXP", "LGLSXP"):
        codes = _numbers(value, np.int64)
        missing = codes == _NA_INTEGER
        if (levels := r_attribute(value, "levels")) is not None:
            return np.append(_elements(levels), np.array(None))[np.where(missing, 0, codes) - 1]
        if missing.any():
            return np.where(missing, np.nan, codes)
        return codes.astype(bool) if kind == "LGLSXP" else codes
    if kind == "STRSXP":
        return np.array(
            [None if is_r_object(text) else text for text in r_items(value)], dtype=object
        )
    raise TypeError(f"cannot use an R object of type {kind}; pass a numeric vector or matrix")


def from_r_vector(value: Any) -> Any:
    """Convert as R users expect: length 1 is a scalar, NA is NaN, and names become an index."""
    if type(value).__name__.startswith(("NA", "NULL")):
        return None
    if "data.frame" in value.rclass:
        import pandas as pd

        names = _elements(r_attribute(value, "names"))
        frame = pd.DataFrame(dict(enumerate(map(_elements, r_items(value)))))
        frame.columns = pd.Index(names)  # which need not be distinct
        rows = r_attribute(value, "row.names")
        return frame.set_axis(_elements(rows)) if rows.typeof.name == "STRSXP" else frame
    values = _elements(value)
    if (dim := r_attribute(value, "dim")) is not None:
        values = values.reshape(tuple(dim), order="F")
        labels = r_items(dimnames) if (dimnames := r_attribute(value, "dimnames")) else []
    else:
        labels = [r_attribute(value, "names")]
    labels = [_elements(axis) if axis else None for axis in labels]
    if values.ndim > 2 or all(axis is None for axis in labels):
        return values.item() if values.shape == (1,) else values
    import pandas as pd

    return pd.Series(values, *labels) if values.ndim == 1 else pd.DataFrame(values, *labels)


def r_fields(value: Any) -> dict[str, Any]:
    """Return the elements of a named R list, still as R objects."""
    return dict(zip(r_attribute(value, "names"), r_items(value), strict=True))


def _with_attributes_of(model: Any, made: Any) -> Any:
    for name in model.list_attrs():
        made.do_slot_assign(name, model.do_slot(name))
    return made


def with_fields(value: Any, changed: dict[str, np.ndarray]) -> Any:
    """Return a copy of an R list, of the same rpy2 class, with new numbers in some elements."""
    ri = sys.modules["rpy2.rinterface"]
    fields = r_fields(value)
    for name, numbers in changed.items():
        vector = ri.FloatSexpVector.from_memoryview(np.array(numbers, float).flatten("F").data)
        fields[name] = _with_attributes_of(fields[name], vector)
    return type(value)(_with_attributes_of(value, ri.ListSexpVector(list(fields.values()))))
