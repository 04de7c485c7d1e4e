"""Grids, weights, counts and histograms, as REBayes's models take them."""

from collections.abc import Mapping, Sized
from typing import Any, NamedTuple

import numpy as np

from .._core import checks
from .._core.checks import FINITE, NON_NEGATIVE, POSITIVE, Range
from .._core.layout import Layout
from .._core.runtime.caller import warn_caller
from .._core.rvectors import is_r_object, r_fields
from .._core.types import Data, Floats
from .._solvers.npmle import TOLERANCE

#: How far most of R's default grids reach beyond the data.
PAD = 1e-4
NO_HIST = "Pass hist=False"


def grid(name: str, value: Data, low: float, high: float, allowed: Range = FINITE) -> Floats:
    """Return the points given, or, given one number, that many points from low to high.

    As in R, default points out of range are dropped.
    """
    points, _ = checks.sample(name, value)
    if points.size > 1:
        return checks.array(name, points, allowed)[0].copy()
    size = checks.integer(name, points[0])
    checks.fits_in_memory(200 * size, f"A grid of {size:,} points", f"Lower {name}.")
    points = np.linspace(low, high, size)
    if size == 1:
        return points.clip(allowed.low)
    return points[(points >= allowed.low) & (points <= allowed.high)]


def padded(values: Floats, pad: float = PAD) -> tuple[float, float]:
    """Return the ends of most of R's default grids."""
    return values.min() - pad, values.max() + pad


def product_grid(fast: Floats, slow: Floats) -> list[Floats]:
    """Return the coordinates of a two-dimensional grid, flattened by columns."""
    checks.fits_in_memory(
        100 * fast.size * slow.size, f"A {fast.size:,} by {slow.size:,} grid", "Use fewer points."
    )
    return [np.tile(fast, slow.size), np.repeat(slow, fast.size)]


def weights_of(value: Data, lead_name: str, lead: Layout, name: str = "weights") -> Floats:
    """Return one weight per observation: those given, or equal ones that sum to 1."""
    size = int(np.prod(lead.shape))
    if checks.is_missing(value):
        return np.full(size, 1 / size)
    weights = checks.partner(name, value, NON_NEGATIVE, lead_name, lead)
    if not weights.any():
        raise ValueError(f"{name} is zero everywhere; at least one must be positive")
    return weights * np.ones(size)


def whole(name: str, values: Floats) -> Floats:
    """Check that counts are whole numbers."""
    if (fractional := values != np.round(values)).any():
        first = fractional.argmax()
        raise ValueError(f"{name} must hold counts, but is {values[first]:g} at position {first}")
    return values


def successes(name: str, x: Data, trials_name: str, trials: Data) -> tuple[Floats, Floats, Layout]:
    """Check binomial counts and their numbers of trials."""
    counts, layout = checks.sample(name, x, NON_NEGATIVE)
    totals = checks.partner(trials_name, trials, NON_NEGATIVE, name, layout) * np.ones(counts.size)
    if (excess := whole(name, counts) > whole(trials_name, totals)).any():
        raise ValueError(f"{name} is above {trials_name}{layout.position(int(excess.argmax()))}")
    return counts, totals, layout


def indicator(name: str, value: Data, lead_name: str, lead: Layout) -> Floats:
    """Check values that are 0 or 1."""
    return whole(name, checks.partner(name, value, Range(0, 1, "0 or 1"), lead_name, lead))


def collapse_rows(
    layout: Layout, remedy: str, weights: Floats, *columns: Floats
) -> tuple[Floats, list[Floats], Layout]:
    """Merge equal observations into cells, sorted by the last column first.

    Return the cells' weights, columns and layout. Warn if that parts results from their labels.
    """
    code = np.zeros(weights.size, dtype=np.intp)
    for column in reversed(columns):
        if column.size > 1:
            levels, ranks = np.unique(column, return_inverse=True)
            code = np.unique(code * levels.size + ranks, return_inverse=True)[1]
    _, first = np.unique(code, return_index=True)
    cells = [column[first] if column.size > 1 else column for column in columns]
    if layout.rows is not None and not np.array_equal(code, np.arange(code.size)):
        warn_caller(
            "as in R, equal observations are merged and sorted, so g and dy do not line up with "
            f"your rows, and have no labels. {remedy}."
        )
    return np.bincount(code, weights).astype(float), cells, Layout(first.shape)


def bin_midpoints(name: str, breaks: Data, x: Floats, pad: float) -> Floats:
    """Move each value to the middle of its histogram bin."""
    edges = grid(name, breaks, *padded(x, pad))
    checks.increasing(name, edges, strictly=False)
    if edges.size < 2 or x.min() < edges[0] or x.max() > edges[-1]:
        raise ValueError(f"{name} must give at least two bin edges, which span the data")
    bins = np.minimum(edges.searchsorted(x, side="right"), edges.size - 1)
    return 0.5 * (edges[bins - 1] + edges[bins])


def columns_of(name: str, table: Any, *required: str) -> Mapping[str, Any]:
    """Check a data frame or a dict of columns."""
    if is_r_object(table) and table.typeof.name == "VECSXP" and "data.frame" not in table.rclass:
        table = r_fields(table)
    table = checks.plain(table)
    if not hasattr(table, "keys") or any(column not in table for column in required):
        raise ValueError(f"{name} must be a DataFrame or dict with {', '.join(required)}")
    return table


class Options(NamedTuple):
    """What R passes through ``...`` to its solver."""

    tolerance: float
    alpha: float


def ignore_control(control: Any) -> None:
    """Warn about MOSEK's settings, if there are any."""
    if control is not None and not (isinstance(control, Sized) and len(control) == 0):
        warn_caller("control is for MOSEK, and is ignored")


def solver_options(options: Mapping[str, Any]) -> Options:
    """Check ``rtol``, ``alpha``, ``verb`` and ``control``."""
    ignore_control(options.get("control"))
    at_most_one = Range(FINITE.low, 1, "at most 1 (above 1, R's program has only the solution 0)")
    return Options(
        checks.number("rtol", options.get("rtol", TOLERANCE), POSITIVE),
        checks.number("alpha", options.get("alpha", 0.0), at_most_one),
    )
