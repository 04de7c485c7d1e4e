"""Measure the difference between two answers, field by field."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

AGREES, DIFFERS, DEPARTS, FLAT = "agrees", "DIFFERS", "departure", "agrees (flat)"

CLOSED_FORM = 1e-9
ITERATIVE = 1e-7
EARLY_STOP = 1e-3

#: Parameters whose log-likelihoods differ by less than this cannot be told apart.
FLAT_GAIN = 0.01


def flat(value: Any) -> np.ndarray:
    """Return an argument or result as R would list it."""
    return np.asarray(value, dtype=float).ravel(order="F")


class Row(NamedTuple):
    """One line of a comparison."""

    field: str
    #: The largest difference, relative to max(1, size of R's value, noise sd).
    difference: float
    where: str
    tolerance: float
    verdict: str
    #: Which elements are beyond the tolerance, flattened by columns.
    beyond: Any = True


def mismatch(field: str, where: str, tolerance: float = 0.0) -> Row:
    """A difference that has no size, such as a missing field."""
    return Row(field, np.inf, where, tolerance, DIFFERS)


def _is_text(value: Any) -> bool:
    return any(isinstance(item, str) for item in np.asarray(value).flat[:1])


def measure(field: str, ours: Any, theirs: Any, tolerance: float, scale: Any = 1.0) -> Row:
    """Compare two values. A NaN agrees only with a NaN, or with None."""
    texts = [np.ravel(value).tolist() for value in (ours, theirs) if _is_text(value)]
    if texts:
        same = len(texts) == 2 and texts[0] == texts[1]
        return Row(field, 0, "", 0, AGREES) if same else mismatch(field, f"{ours!r}, R {theirs!r}")
    a, b = np.asarray(ours, dtype=float), np.asarray(theirs, dtype=float)
    if a.size != b.size or (
        a.squeeze().ndim == b.squeeze().ndim and a.squeeze().shape != b.squeeze().shape
    ):
        return mismatch(field, f"shape {a.shape}, R {b.shape}", tolerance)
    shape, a, b = a.shape, a.ravel(order="F"), b.ravel(order="F")
    scale = np.ravel(scale, order="F")
    size = np.maximum(np.maximum(1, scale if scale.size == b.size else scale.max()), np.abs(b))
    with np.errstate(invalid="ignore"):
        errors = np.nan_to_num(np.abs(a - b) / size, nan=np.inf, posinf=np.inf)
    errors[(a == b) | (np.isnan(a) & np.isnan(b))] = 0
    if not errors.any():
        return Row(field, 0, "", tolerance, AGREES)
    worst = int(errors.argmax())
    where = str(list(map(int, np.unravel_index(worst, shape, order="F")))) if a.size > 1 else ""
    if errors[worst] <= tolerance:
        return Row(field, float(errors[worst]), where, tolerance, AGREES)
    where = f"{where} {a[worst]:.9g}, R {b[worst]:.9g}".strip()
    return Row(field, float(errors[worst]), where, tolerance, DIFFERS, errors > tolerance)


def no_worse(
    field: str, ours: float, theirs: float, tolerance: float, relative: bool = True
) -> Row:
    """Compare two values of an objective that is maximised: only a shortfall counts."""
    shortfall = (theirs - ours) / max(1, abs(theirs) * relative) if np.isfinite(theirs) else 0.0
    verdict = AGREES if shortfall <= tolerance and np.isfinite(ours) else DIFFERS
    return Row(field, max(shortfall, 0), f"{ours:.10g}, R {theirs:.10g}", tolerance, verdict)


def measure_all(
    ours: Any,
    theirs: Any,
    tolerance: float,
    scale: Any = 1.0,
    special: Mapping[str, Row | None] = {},
) -> list[Row]:
    """Compare two results, field by field if they are lists.

    ``special`` has the rows of fields that are judged another way; None leaves a field out.
    """
    if not isinstance(ours, Mapping) and not isinstance(theirs, Mapping):
        return [measure("value", ours, theirs, tolerance, scale)]
    if not isinstance(ours, Mapping) or not isinstance(theirs, Mapping):
        return [mismatch("value", "only one side is a list")]
    rows = []
    if [name for name in ours if name in theirs] != list(theirs):
        rows.append(mismatch("(names)", f"{', '.join(ours)}; R {', '.join(theirs)}"))
    for name in theirs:
        if name in special:
            rows += filter(None, [special[name]])
        elif name in ours:
            for row in measure_all(ours[name], theirs[name], tolerance, scale):
                rows.append(
                    row._replace(field=name if row.field == "value" else f"{name}${row.field}")
                )
    return rows
