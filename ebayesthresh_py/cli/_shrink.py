"""``ebayesthresh shrink``."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from .._fit import ESTIMATORS, fit
from ..posterior._fit import SUMMARIES
from ._options import PATH, sdev_option, select, table_options
from ._read import read_bytes
from ._terminal import note, progress
from ._write import check_destinations, check_table_format, prepare_plot, write_plot, write_table


@click.command()
@sdev_option
@click.option(
    "-m", "--method", type=click.Choice(list(ESTIMATORS)), default="laplace", show_default=True
)
@click.option("-o", "--output", type=PATH, help="The default is standard output.")
@click.option("--plot", type=PATH, help="Save a picture of the fit.")
@table_options
def shrink(
    file: str, sdev: str | None, method: str, output: Path | None, plot: Path | None, **reading: Any
) -> None:
    """Add the posterior mean, median, sd, lfdr and lfsr of a column to a table.

    FILE is CSV, TSV, plain columns, xlsx, Parquet or .rds, perhaps gzipped; - is standard input.
    """
    check_destinations(file, output, plot)
    check_table_format(output)
    prepare_plot(plot)
    table, index, x, sd = select(read_bytes(file), sdev, **reading)
    result = fit(x, sd, method, nan_policy="omit")
    for name in progress(SUMMARIES, "computing", "columns"):
        if (used := table.append(name, getattr(result, name), "posterior_")) != name:
            note(f"note: the table has a column {name!r} already, so the new one is {used!r}")
    write_table(table, output)
    if plot:
        write_plot(result.plot(), plot)

    note(f"Column {table.names[index]!r}: {result}")
    if sd is None:
        note("  The noise sd is estimated, on the assumption that most effects are 0. See --sdev.")
    note(f"  non-zero median {np.count_nonzero(np.nan_to_num(result.median)):,}")
    if result.prior.separates_zero:
        note(
            f"  discoveries     {result.discoveries(0.05).sum():,} at a false discovery rate of 5%"
        )
    else:
        note("  This prior cannot tell zero from near zero, so do not rely on lfdr.")
