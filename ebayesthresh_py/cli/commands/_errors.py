"""Derive standard errors from what a table has in their place."""

from typing import Any

import click
import numpy as np
from scipy.special import stdtrit

from ..._core.checks import FINITE, PROBABILITY
from ..._core.types import Floats
from ...likelihoods._location import MOST_DF
from .._terminal import note
from ._options import stacked

#: The values that each option's column may have.
COLUMNS = {"t": FINITE, "p_value": PROBABILITY, "lower": FINITE, "upper": FINITE}
#: Rounding moves an estimate from the middle of its interval by less than this share of its width.
_OFF_CENTRE = 0.02
#: Ratios within a standard error of no effect have a median within about this much of 1.
_NEAR_ONE = 0.2

error_options = stacked(
    [
        click.option("--t", help="In place of --sdev: a column of t or z statistics."),
        click.option("--p-value", help="In place of --sdev: a column of two-sided p-values."),
        click.option("--lower", help="In place of --sdev, with --upper: columns of intervals."),
        click.option("--upper", help="See --lower."),
        click.option(
            "--given-level",
            type=click.FloatRange(0, 1, min_open=True, max_open=True),
            default=0.95,
            show_default=True,
            help="The level of --lower and --upper.",
        ),
    ]
)


def check_sources(sdev: str | None, columns: dict[str, str]) -> None:
    if ("lower" in columns) != ("upper" in columns):
        raise ValueError("--lower and --upper go together")
    if (sdev is not None) + len(columns.keys() - {"upper"}) > 1:
        raise ValueError("pass only one of --sdev, --t, --p-value, and --lower with --upper")


def _from_interval(x: Floats, lower: Floats, upper: Floats) -> Floats:
    """Return half the widths."""
    if count := np.sum((x < lower) | (x > upper)):
        raise ValueError(f"{count:,} estimates are not between --lower and --upper")
    is_wide = (upper > lower) & ~np.isnan(x)
    offsets = ((lower + upper) / 2 - x)[is_wide] / (upper - lower)[is_wide]
    if offsets.size and abs(np.median(offsets)) > _OFF_CENTRE:
        raise ValueError(
            "the estimates are not in the middle of their intervals. If they are ratios, take the "
            "logs of all three columns first."
        )
    return (upper - lower) / 2


def _check_not_ratios(x: Floats, sizes: Floats) -> None:
    """Estimates that are tested against 0 are near 0, and of both signs, where |t| is small."""
    weak = x[(sizes < 1) & ~np.isnan(x)]
    if weak.size > 1 and not (x < 0).any() and abs(np.median(weak) - 1) < _NEAR_ONE:
        note(
            "warning: the estimates are all positive, and the least significant are near 1. If "
            "they are ratios, such as odds ratios, these results are wrong: take their logs first."
        )


def standard_errors(x: Floats, df: Any, level: float, columns: dict[str, Floats]) -> Floats:
    """A statistic or a p-value is taken to be of a test against 0."""
    if df is None:
        note(
            "note: without --df, the errors are taken to be normal. With few replicates that gives "
            "too many discoveries. For limma, pass its df.total."
        )
    df = np.minimum(MOST_DF if df is None else df, MOST_DF)
    if "lower" in columns:
        return _from_interval(x, **columns) / stdtrit(df, (1 + level) / 2)
    if "t" in columns:
        sizes = np.abs(columns["t"])
    elif count := np.sum(columns["p_value"] == 0):
        raise ValueError(f"{count:,} p-values are 0, and so give no standard error. Use --t.")
    else:
        sizes = np.where(columns["p_value"] == 1, 0, -stdtrit(df, columns["p_value"] / 2))
    _check_not_ratios(x, sizes)
    if (is_lost := (sizes == 0) | (x == 0)).any():
        note(
            f"note: {is_lost.sum():,} rows are left out, since a value of 0 gives no standard error"
        )
    return np.abs(x) / np.where(is_lost, np.nan, sizes)
