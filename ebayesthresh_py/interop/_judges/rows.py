"""Measure the difference between two answers, field by field."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._core.types import Floats
from .._reference.base import flat

AGREES, FLAT, DEPARTS = "agrees", "agrees (flat)", "departure"
DIFFERS, UNVERIFIED = "DIFFERS", "unverified"

#: What a row compares with. Only a difference from R can be excused.
R, REFERENCE = "R", "reference"

#: The tolerances of docs/notes/comparing.md. These are for a grid, a formula, a mixture's mean
#: log-likelihood, and a root or the limit of an iteration.
GRID, CLOSED_FORM, LIKELIHOOD, ITERATIVE = 1e-12, 1e-9, 1e-8, 1e-7
#: For a convex program's objective and its solution, and where R's optimiser stops early.
OBJECTIVE, SOLUTION, EARLY_STOP = 1e-6, 1e-3, 1e-3

#: Parameters whose log-likelihoods differ by less than this cannot be told apart.
FLAT_GAIN = 0.01
#: What a long sum may lose to rounding, as a share of its size.
_ROUNDING = 1e-13


class Row(NamedTuple):
    """One line of a comparison."""

    field: str
    #: The largest difference, relative to the larger of the right value and the field's scale.
    difference: float
    where: str
    tolerance: float
    verdict: str
    #: Which elements are beyond the tolerance, flattened by columns.
    beyond: Any = True
    against: str = R


class Location(NamedTuple):
    """The scale of a field whose origin is arbitrary, so that its size says nothing."""

    scale: float


class MalformedError(Exception):
    """A result is not of a form that can be checked."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(f"{field}: {problem}")
        self.field, self.problem = field, problem


def holds(rows: list[Row]) -> bool:
    return all(row.verdict != DIFFERS for row in rows)


def worst_of(rows: list[Row]) -> Row:
    return max(
        rows, key=lambda row: (AGREES, FLAT, DEPARTS, UNVERIFIED, DIFFERS).index(row.verdict)
    )


def mismatch(field: str, where: str, tolerance: float = 0.0, against: str = R) -> Row:
    """A difference that has no size, such as a missing field."""
    return Row(field, np.inf, where, tolerance, DIFFERS, against=against)


def at_most(
    field: str, excess: float, tolerance: float, where: str = "", against: str = REFERENCE
) -> Row:
    """Judge an amount that should not be positive, such as the miss of a constraint."""
    excess = np.inf if np.isnan(excess) else max(float(excess), 0.0)
    verdict = AGREES if excess <= tolerance else DIFFERS
    return Row(field, excess, where, tolerance, verdict, against=against)


def as_numbers(value: Any) -> Floats | None:
    """Return real numbers as an array, with NaN for the masked, and anything else as None."""
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and not any(isinstance(item, str) for item in array.flat):
            array = np.array(array.tolist(), dtype=float)
    except (TypeError, ValueError):
        return None
    if array.dtype.kind not in "biuf":
        return None
    # R's NA is a signalling NaN, on which arithmetic warns.
    return np.where(np.isnan(array) | np.ma.getmask(value), np.nan, array)


def finite(result: Any, field: str, size: int | None = None) -> Floats:
    """Return a field, flat. It must be finite numbers."""
    if not (isinstance(result, Mapping) and field in result):
        raise MalformedError(field, "missing")
    values = as_numbers(result[field])
    if values is None or not np.isfinite(values).all():
        raise MalformedError(field, "not finite numbers")
    if size is not None and values.size != size:
        raise MalformedError(field, f"length {values.size}, not {size}")
    return flat(values)


def _same_text(ours: Any, theirs: Any) -> bool:
    first, second = (np.ravel(np.array(value, dtype=object)).tolist() for value in (ours, theirs))
    return all(isinstance(item, str) for item in first) and first == second


def _sizes(right: Floats, scale: Any, tolerance: float) -> Floats:
    """Return what each element's difference is relative to."""
    if not isinstance(scale, Location):
        scale = flat(scale)
        return np.maximum(scale if scale.size == right.size else scale.min(), np.abs(right))
    known = right[np.isfinite(right)]
    distances = np.abs(right - (np.median(known) if known.size else 0))
    return np.maximum(np.maximum(scale.scale, distances), np.abs(right) * _ROUNDING / tolerance)


def measure(
    field: str, ours: Any, theirs: Any, tolerance: float, scale: Any = 1.0, against: str = R
) -> Row:
    """Compare two values, relative to the larger of theirs and ``scale``. NaN never agrees."""
    a, b = (None if value is None else as_numbers(value) for value in (ours, theirs))
    if a is None or b is None:
        if ours is theirs is None or (b is None and _same_text(ours, theirs)):
            return Row(field, 0, "", 0, AGREES, against=against)
        where = f"{ours!r:.30}, {against} {theirs!r:.30}"
        return mismatch(field, " ".join(where.split()), against=against)
    shapes = a.squeeze().shape, b.squeeze().shape
    if a.size != b.size or (min(map(len, shapes)) > 1 and shapes[0] != shapes[1]):
        return mismatch(field, f"shape {a.shape}, {against} {b.shape}", tolerance, against)
    shape, a, b = a.shape, flat(a), flat(b)
    with np.errstate(all="ignore"):
        errors = np.nan_to_num(
            np.abs(a - b) / _sizes(b, scale, tolerance), nan=np.inf, posinf=np.inf
        )
    errors[a == b] = 0
    if not errors.any():
        return Row(field, 0, "", tolerance, AGREES, against=against)
    worst = int(errors.argmax())
    where = str(list(map(int, np.unravel_index(worst, shape, order="F")))) if a.size > 1 else ""
    if errors[worst] <= tolerance:
        return Row(field, float(errors[worst]), where, tolerance, AGREES, against=against)
    where = f"{where} {a[worst]:.9g}, {against} {b[worst]:.9g}".strip()
    return Row(field, float(errors[worst]), where, tolerance, DIFFERS, errors > tolerance, against)


def measure_log(
    field: str, ours: Any, theirs: Any, tolerance: float, size: float, against: str = R
) -> Row:
    """Compare log-likelihoods, per observation. Their own size depends on the data's units."""
    row = measure(field, ours, theirs, 0, against=against)
    a, b = as_numbers(ours), as_numbers(theirs)
    if a is None or b is None or row.difference in (0, np.inf):
        return row._replace(tolerance=tolerance)
    excess = (np.abs(flat(a) - flat(b)) - _ROUNDING * np.abs(flat(b))).max() / size
    return at_most(field, excess, tolerance, row.where, against)


def no_worse(
    field: str, ours: float, theirs: float, tolerance: float, scale: float = 1.0, against: str = R
) -> Row:
    """Compare two values of an objective that is maximised: only a shortfall counts."""
    where = f"{ours:.10g}, {against} {theirs:.10g}"
    if not np.isfinite(ours) or np.isnan(theirs):
        return mismatch(field, where, tolerance, against)
    return at_most(
        field, (theirs - ours - _ROUNDING * abs(ours)) / scale, tolerance, where, against
    )


def excused_as_flat(row: Row) -> Row:
    """For a field in which two answers that are shown to be equally good may differ."""
    differs = row.verdict == DIFFERS and np.isfinite(row.difference)
    return row._replace(verdict=FLAT) if differs else row


def measure_all(
    ours: Any,
    theirs: Any,
    tolerance: float,
    scale: Any = 1.0,
    special: Mapping[str, Row | None] = {},
    against: str = R,
) -> list[Row]:
    """Compare two results, field by field if they are lists.

    ``scale`` is one for all fields, or a mapping from their names; others then have none.
    ``special`` has the rows of fields that are judged another way; None leaves a field out.
    """
    if not isinstance(ours, Mapping) and not isinstance(theirs, Mapping):
        own_scale = scale.get("value", 0.0) if isinstance(scale, Mapping) else scale
        return [measure("value", ours, theirs, tolerance, own_scale, against)]
    if not isinstance(ours, Mapping) or not isinstance(theirs, Mapping):
        return [mismatch("value", "only one side is a list", against=against)]
    rows = []
    if [name for name in ours if name in theirs] != list(theirs):
        names = f"{', '.join(map(str, ours))}; {against} {', '.join(theirs)}"
        rows.append(mismatch("(names)", names, against=against))
    for name in theirs:
        if name in special:
            rows += filter(None, [special[name]])
        elif name in ours:
            own_scale = scale.get(name, 0.0) if isinstance(scale, Mapping) else scale
            for row in measure_all(ours[name], theirs[name], tolerance, own_scale, {}, against):
                label = name if row.field == "value" else f"{name}${row.field}"
                rows.append(row._replace(field=label))
    return rows
