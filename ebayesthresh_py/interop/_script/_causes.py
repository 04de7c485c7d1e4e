"""Compare two arrays, and name the usual slip of translation that would explain a difference."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._core.types import Floats
from .._judges.rows import ITERATIVE
from ._variables import Draw

#: A probability is compared in proportion down to this size. Below it, 1 - p has too few digits.
_LEAST_PROBABILITY = 1e-7
#: Values that are equal to this share agree, however little they vary.
_ROUNDING = 1e-13


class Gap(NamedTuple):
    #: The largest relative difference.
    size: float
    where: str
    cause: str = ""
    #: True if the cause is a rearrangement, which no inexact result further up could explain.
    is_slip: bool = False


def _beyond(ours: Floats, right: Floats, tolerance: float) -> tuple[float, np.ndarray]:
    """Differences are relative to how far R's values usually are from their median, at least."""
    known = right[np.isfinite(right)]
    distances = np.abs(known - np.median(known)) if known.size else known
    typical = distances[distances > 0] if distances.any() else np.abs(known)
    middle, least = (np.median(values) if values.size else 0 for values in (known, typical))
    with np.errstate(all="ignore"):
        scales = np.maximum(np.abs(right - middle), least)
        if tolerance <= ITERATIVE and np.all((known >= 0) & (known <= 1)):
            scales = np.minimum(scales, np.maximum(right, _LEAST_PROBABILITY))
        errors = np.abs(ours - right) / scales
    errors[np.isnan(errors)] = np.inf
    errors[np.isclose(ours, right, rtol=_ROUNDING, atol=0, equal_nan=True)] = 0
    return errors.max(initial=0), errors.ravel("F") > tolerance


def _rearrangements(ours: Any, right: Any) -> Iterator[tuple[str, Any, Any]]:
    """Yield a cause, and two arrays that are equal if it is the right one."""
    if ours.ndim > 1:
        yield "transposed", ours.T, right
    if max(ours.ndim, right.ndim) > 1:
        cause = "transposed: R fills and flattens a matrix by columns, and numpy by rows"
        yield cause, ours.ravel(), right.ravel("F")
        yield cause, ours.ravel("F"), right.ravel()
    for axis in range(min(ours.ndim, right.ndim)):
        a, b = np.moveaxis(ours, axis, 0), np.moveaxis(right, axis, 0)
        pairs = [(a[1:], b), (a[:-1], b), (a, b[1:]), (a, b[:-1])]
        if len(a) > 2:
            pairs += [(a[1:], b[:-1]), (a[:-1], b[1:])]
        # Stretches of one value are alike wherever they start.
        for first, second in (pair for pair in pairs if np.unique(pair[1]).size > 1):
            yield (
                "shifted by one index: R counts from 1, and its ranges include their end",
                first,
                second,
            )
    if ours.shape == right.shape and ours.dtype.kind == "f" and np.all(right % 1 == 0):
        cause = "shifted by one index: R counts from 1. If these are positions, ignore the variable"
        yield cause, np.abs(right - ours), np.ones(right.shape)


def _another_stream(draw: Draw) -> str:
    if draw.moved_by:
        return (
            f"another random stream. R's {draw.moved_by} draws random numbers, and ours does not. "
            "Set the seed again after that call, in both scripts"
        )
    return (
        "another random stream. Set one seed in both scripts, and draw with rbase.rnorm and its kin"
    )


def _constant(ours: Floats, right: Floats, tolerance: float, lengths: Collection[int]) -> str:
    usable = np.isfinite(ours) & np.isfinite(right) & (right != 0)
    if not usable.any():
        return ""
    factor, offset = np.median(ours[usable] / right[usable]), np.median((ours - right)[usable])
    if factor and not _beyond(ours / factor, right, tolerance)[1].any():
        # For two values the factor is a half or its root, which has many likelier causes.
        shares = [1 - 1 / length for length in lengths if length > 2]
        is_ddof = np.isclose([[factor], [factor**2]], shares, rtol=1e-9).any()
        hint = ", as if var or std lacked ddof=1" if is_ddof else ""
        return f"a constant factor: the port's is {factor:.7g} times R's{hint}"
    if not _beyond(ours - offset, right, tolerance)[1].any():
        return f"a constant offset: the port's is R's plus {offset:.7g}"
    return ""


def gap(
    ours: Any,
    right: Any,
    tolerance: float,
    draws: Sequence[Draw] = (),
    lengths: Collection[int] = (),
) -> Gap | None:
    """Both are arrays of floats, or both of text.

    ``draws`` went into R's, and the port is not known to have made them. ``lengths`` are those of
    the script's arrays.
    """
    ours, right = np.atleast_1d(ours.squeeze(), right.squeeze())
    is_text = right.dtype.kind != "f"

    def beyond(a: Any, b: Any) -> tuple[float, np.ndarray]:
        if a.shape != b.shape:
            return np.inf, np.ones(1, dtype=bool)
        return (np.inf, (a != b).ravel("F")) if is_text else _beyond(a, b, tolerance)

    if is_text and right.shape == (ours.size,):  # a matrix of text is stored flat, by rows
        ours = ours.ravel()
    size, differs = beyond(ours, right) if ours.size or right.size else (0.0, np.zeros(0, bool))
    if not differs.any():
        return None
    where = f"its shape is {right.shape} in R and {ours.shape} in the port"
    if ours.shape == right.shape:
        place = np.unravel_index(differs.argmax(), right.shape, order="F")
        values = (
            repr(str(side[place])) if is_text else f"{side[place]:.12g}".replace("nan", "missing")
            for side in (right, ours)
        )
        where = "it is {} in R and {} in the port".format(*values)
        if right.size > 1:
            in_r, here = (", ".join(str(index + first) for index in place) for first in (1, 0))
            count = f"{differs.sum():,} of {right.size:,} differ"
            where = f"at [{in_r}], which is [{here}] in Python, {where}; {count}"
    causes = (name for name, a, b in _rearrangements(ours, right) if not beyond(a, b)[1].any())
    cause = next(causes, "")
    is_alike = ours.shape == right.shape and not is_text
    constant = _constant(ours, right, tolerance, lengths) if is_alike else ""
    if draws and ours.size == right.size and (right.size == 1 or not (cause or constant)):
        return Gap(size, where, _another_stream(draws[0]))
    if not cause and not beyond(np.sort(ours, None), np.sort(right, None))[1].any():
        cause = "reordered: the values are the same"
    return Gap(size, where, cause or constant, bool(cause) and right.size > 1)
