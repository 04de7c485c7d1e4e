"""The options that the subcommands share, and the column of data that they select."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from .._core.types import Floats
from ..priors._methods import ESTIMATORS
from . import _numbers
from ._layout import ReadOptions
from ._read import read_table
from ._table import Table
from ._terminal import note

PATH = click.Path(dir_okay=False, readable=False, path_type=Path)

_TABLE_OPTIONS = [
    click.argument("file", type=click.Path(exists=True, dir_okay=False, allow_dash=True)),
    click.option(
        "-c", "--column", help="Name or number of the data's column, if several are numeric."
    ),
    click.option("--delimiter", help="Between cells: one character, 'tab' or 'space'."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--encoding", help="Of a text file, such as cp1251."),
    click.option("--skip", type=click.IntRange(0), help="Rows above the table."),
    click.option("--header/--no-header", default=None, help="Whether the first row has names."),
    click.option("--sheet", help="Of a workbook. The default is the first."),
]

method_option = click.option(
    "-m", "--method", type=click.Choice(list(ESTIMATORS)), default="laplace", show_default=True
)
plot_option = click.option("--plot", type=PATH, help="Save a picture of the result.")
sdev_option = click.option(
    "-s", "--sdev", help="Noise sd: a number or a column's name. The default estimates it."
)


def table_options(function: Callable[..., Any]) -> Any:
    """Add FILE and the options that make up `ReadOptions`."""
    for option in reversed(_TABLE_OPTIONS):
        function = option(function)
    return function


def fixed_sd(sdev: str | None) -> float | None:
    """Return --sdev if it is a number."""
    if sdev is None or (value := _numbers.parse(sdev, ".") or _numbers.parse(sdev, ",")) is None:
        return None
    if not 0 < value < math.inf:
        raise ValueError(f"--sdev must be positive, not {sdev}")
    return value


class Selection(NamedTuple):
    """A table, and the data and noise sd chosen from it. Missing values are NaN."""

    table: Table
    column: int
    x: Floats
    sd: Floats | float | None

    @property
    def present(self) -> np.ndarray:
        return ~np.isnan(self.x + (0 if self.sd is None else self.sd))


def select(data: bytes, sdev: str | None, **given: Any) -> Selection:
    """Read a table, and the columns that the options name."""
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(given["delimiter"], given["delimiter"])
    if delimiter is not None and len(delimiter) != 1:
        raise ValueError(f"--delimiter must be one character, 'tab' or 'space', not {delimiter!r}")
    options = ReadOptions(**{**given, "delimiter": delimiter})
    table = read_table(data, options)
    number = fixed_sd(sdev)
    sd_index = table.find(sdev) if sdev is not None and number is None else None
    index = table.find(options.column) if options.column else table.only_numeric(sd_index)
    sd = number if sd_index is None else table.numbers(sd_index, positive=True)
    selection = Selection(table, index, table.numbers(index), sd)
    if (missing := (~selection.present).nonzero()[0]).size:
        note(
            f"note: {missing.size:,} of {len(table.rows):,} rows have a missing value, "
            f"the first in row {table.rows[missing[0]]}"
        )
    if table.ends_with_total:
        selection.x[-1] = math.nan
        note(f"note: row {table.rows[-1]} is labelled as a total, so it is left out of the fit")
    return selection
