"""The options that the subcommands share."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from ..tables import _numbers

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
    click.option("--skip-footer", type=click.IntRange(0), help="Rows below the table."),
    click.option("--keep-totals", is_flag=True, help="Fit rows that add up others too."),
    click.option("--header/--no-header", default=None, help="Whether the first row has names."),
    click.option("--sheet", help="Of a workbook. The default is the first with a table."),
]

plot_option = click.option("--plot", type=PATH, help="Save a picture of the result.")
sdev_option = click.option(
    "-s",
    "--sdev",
    help="Noise sd: a number, a column's name, or column:3. The default estimates it.",
)


def method_option(methods: Sequence[str], shown: str | bool = True) -> Callable[..., Any]:
    choice = click.Choice(methods)
    return click.option("-m", "--method", type=choice, default="laplace", show_default=shown)


def stacked(options: Sequence[Callable[..., Any]]) -> Callable[[Callable[..., Any]], Any]:
    """Return one decorator that adds these options, in this order."""

    def add(function: Callable[..., Any]) -> Any:
        for option in reversed(options):
            function = option(function)
        return function

    return add


#: Adds FILE and the options that make up `ReadOptions`.
table_options = stacked(_TABLE_OPTIONS)


def number_in(text: str | None) -> float | None:
    """Return an option's value if it is a number, with either decimal mark."""
    if text is None:
        return None
    by_point = _numbers.parse(text, ".")
    if "," in text and _numbers.is_ambiguous(text):
        raise ValueError(f"{text} has two readings; write {by_point:g} or {text.replace(',', '.')}")
    return _numbers.parse(text, ",") if by_point is None else by_point
