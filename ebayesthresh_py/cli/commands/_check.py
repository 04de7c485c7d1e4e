"""``ebayesthresh check``."""

from pathlib import Path
from typing import Any

import click

from .._terminal import show


@click.command()
@click.argument("script", type=click.Path(dir_okay=False, path_type=Path))
@click.argument("arguments", nargs=-1)
@click.option(
    "--tests",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write a pytest file here, which replays the calls without R.",
)
@click.option(
    "--max-calls",
    type=click.IntRange(min=1),
    default=100,
    show_default=True,
    help="Check this many calls from each line, and a sample of the rest.",
)
@click.option("--timeout", type=float, help="Stop the script after this many seconds.")
@click.option("--allow-departures", is_flag=True, help="Pass the calls that R gets wrong.")
@click.option("--show-output", is_flag=True, help="Print the script's output to standard error.")
def check(allow_departures: bool, show_output: bool, **arguments: Any) -> int:
    """Run an R script unmodified, and repeat its calls to the ported functions in Python.

    Prints a row for each call site. ARGUMENTS go to the script; put -- before them if they start
    with a dash. The exit status is 1 if any call differs, and 2 on an error or if the script
    stops early.
    """
    from ... import interop

    report = interop.check_script(**arguments)
    if show_output:
        click.echo(report.output, err=True, nl=False)
    show(report)
    if report.error:
        return 2
    return 0 if report.ok or (allow_departures and report.explained) else 1
