"""The options that the subcommands share, and the column of data that they select."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from .._core.checks import DEGREES, POSITIVE, Range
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


def number_in(text: str | None) -> float | None:
    """Return an option's value if it is a number, with either decimal mark."""
    if text is None:
        return None
    by_point = _numbers.parse(text, ".")
    return _numbers.parse(text, ",") if by_point is None else by_point


class Selection(NamedTuple):
    """A table, and the data chosen from it. Missing values are NaN, and missing labels None."""

    table: Table
    column: int
    x: Floats
    sd: Floats | float | None
    df: Floats | float | None
    by: list[str | None] | None

    @property
    def present(self) -> np.ndarray:
        present = ~np.isnan(self.x)
        for values in self.sd, self.df:
            if values is not None:
                present &= ~np.isnan(values)
        if self.by is not None:
            present &= np.array([label is not None for label in self.by])
        return present


def _numbers_of(
    table: Table, flag: str, text: str | None, single: Range, in_column: Range, used: list[int]
) -> Floats | float | None:
    """Return an option that is a number or a column's name. Add that column to ``used``."""
    if text is None:
        return None
    if (number := number_in(text)) is not None:
        if not single.low <= number <= single.high:
            raise ValueError(f"{flag} must be positive, not {text}")
        return number
    used.append(table.find(text))
    return table.numbers(used[-1], in_column)


def select(
    data: bytes,
    sdev: str | None,
    df: str | None = None,
    by: str | None = None,
    sd_range: Range = POSITIVE,
    **given: Any,
) -> Selection:
    """Read a table, and the columns that the options name."""
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(given["delimiter"], given["delimiter"])
    if delimiter is not None and len(delimiter) != 1:
        raise ValueError(f"--delimiter must be one character, 'tab' or 'space', not {delimiter!r}")
    options = ReadOptions(**{**given, "delimiter": delimiter})
    table = read_table(data, options)
    used = [] if by is None else [table.find(by)]
    labels = table.labels(used[0]) if used else None
    sd = _numbers_of(table, "--sdev", sdev, POSITIVE, sd_range, used)
    degrees = _numbers_of(table, "--df", df, DEGREES, DEGREES, used)
    index = table.find(options.column) if options.column else table.only_numeric(used)
    selection = Selection(table, index, table.numbers(index), sd, degrees, labels)
    if (missing := (~selection.present).nonzero()[0]).size:
        note(
            f"note: {missing.size:,} of {len(table.rows):,} rows have a missing value, "
            f"the first in row {table.rows[missing[0]]}"
        )
    if table.ends_with_total:
        selection.x[-1] = math.nan
        note(f"note: row {table.rows[-1]} is labelled as a total, so it is left out of the fit")
    return selection
