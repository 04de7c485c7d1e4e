"""``ebayesthresh shrink``."""

import math
from pathlib import Path
from typing import Any, Literal

import click
import numpy as np

from .._core.checks import THRESHOLD
from .._core.progress import working
from ..posterior._fit import SUMMARIES, Fit
from ..priors._methods import Method, fit
from ._options import (
    PATH,
    Selection,
    method_option,
    number_in,
    plot_option,
    sdev_option,
    select,
    table_options,
)
from ._read import read_bytes
from ._terminal import note
from ._write import check_destinations, check_table_format, prepare_plot, write_plot, write_table

_COLUMNS = *SUMMARIES, "qvalue", "svalue"
_FDR = 0.05


def _center(text: str) -> float | Literal["estimate"]:
    if text == "estimate":
        return "estimate"
    if (number := number_in(text)) is None or not math.isfinite(number):
        raise ValueError(f"--center must be a number or 'estimate', not {text!r}")
    return number


def _summarise(result: Fit, chosen: Selection, center: float | str) -> None:
    note(f"Column {chosen.table.names[chosen.column]!r}: {result}")
    where = "at the centre" if center else "0"
    if chosen.sd is None:
        note(
            f"  The noise sd is estimated, on the assumption that most effects are {where}. "
            "See --sdev."
        )
    if not center:
        note(f"  non-zero median {np.count_nonzero(np.nan_to_num(result.median)):,}")
    scope = "" if chosen.by is None else " in each group"
    count = result.discoveries(_FDR).sum()
    note(f"  discoveries     {count:,} at a false discovery rate of {_FDR:.0%}{scope}, by qvalue")
    if not all(prior.separates_zero for prior in np.ravel(np.asarray(result.prior))):
        note("  This prior cannot tell zero from near zero, so do not rely on lfdr.")


@click.command()
@sdev_option
@method_option
@click.option("--df", help="Degrees of freedom of --sdev: a number or a column's name.")
@click.option("--center", default="0", help="What to shrink towards: a number or 'estimate'.")
@click.option("--by", help="A column whose values name groups, which are fitted separately.")
@click.option("-o", "--output", type=PATH, help="The default is standard output.")
@plot_option
@table_options
def shrink(
    file: str, method: Method, center: str, output: Path | None, plot: Path | None, **reading: Any
) -> None:
    """Add the posterior mean, median, sd, lfdr, lfsr, qvalue and svalue of a column to a table.

    FILE is CSV, TSV, plain columns, xlsx, Parquet or .rds, perhaps gzipped; - is standard input.
    If you do not know the shape of the effects, pass --method auto.
    """
    origin = _center(center)
    check_destinations(file, output, plot)
    check_table_format(output)
    prepare_plot(plot)
    chosen = select(read_bytes(file), sd_range=THRESHOLD, **reading)
    with working("fitting"):
        result = fit(
            chosen.x,
            chosen.sd,
            method,
            df=chosen.df,
            center=origin,
            by=chosen.by,
            nan_policy="omit",
        )
        summaries = {name: getattr(result, name) for name in _COLUMNS}
    for name, values in summaries.items():
        chosen.table.append(name, values, "posterior_")
    write_table(chosen.table, output)
    if plot:
        write_plot(result.plot(), plot)
    _summarise(result, chosen, origin)
