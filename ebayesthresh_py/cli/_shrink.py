"""``ebayesthresh shrink``."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from ..posterior._fit import SUMMARIES
from ..priors._methods import Method, fit
from ._options import PATH, method_option, plot_option, sdev_option, select, table_options
from ._read import read_bytes
from ._terminal import note, working
from ._write import check_destinations, check_table_format, prepare_plot, write_plot, write_table


@click.command()
@sdev_option
@method_option
@click.option("-o", "--output", type=PATH, help="The default is standard output.")
@plot_option
@table_options
def shrink(
    file: str,
    sdev: str | None,
    method: Method,
    output: Path | None,
    plot: Path | None,
    **reading: Any,
) -> None:
    """Add the posterior mean, median, sd, lfdr and lfsr of a column to a table.

    FILE is CSV, TSV, plain columns, xlsx, Parquet or .rds, perhaps gzipped; - is standard input.
    """
    check_destinations(file, output, plot)
    check_table_format(output)
    prepare_plot(plot)
    table, index, x, sd = select(read_bytes(file), sdev, **reading)
    with working("fitting"):
        result = fit(x, sd, method, nan_policy="omit")
        summaries = {name: getattr(result, name) for name in SUMMARIES}
    for name, values in summaries.items():
        table.append(name, values, "posterior_")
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
