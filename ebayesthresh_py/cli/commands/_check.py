"""``ebayesthresh check``."""

from pathlib import Path
from typing import Any

import click

from .._terminal import show


@click.command()
@click.argument("script", type=click.Path(dir_okay=False, path_type=Path))
@click.argument("arguments", nargs=-1)
@click.option(
    "--port",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A translation into Python. Run it too, and compare the top-level variables.",
)
@click.option(
    "--tolerance", type=float, help="The relative difference that a variable may have, say 1e-4."
)
@click.option("--ignore", multiple=True, help="Variables to leave out, with commas between.")
@click.option(
    "--tests",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write a pytest file here, which repeats the check without R.",
)
@click.option(
    "--max-calls",
    type=click.IntRange(min=1),
    default=100,
    show_default=True,
    help="Check this many calls from each line, and a sample of the rest.",
)
@click.option("--timeout", type=float, help="Stop the script after this many seconds.")
@click.option(
    "--allow-departures",
    is_flag=True,
    help="Pass the calls that R gets wrong, and what derives from them.",
)
@click.option("--show-output", is_flag=True, help="Print the scripts' output to standard error.")
def check(
    allow_departures: bool, show_output: bool, ignore: tuple[str, ...], **arguments: Any
) -> int:
    """Run an R script unmodified, and repeat its calls to the ported functions in Python.

    SCRIPT may be an .Rmd or .qmd file too. Prints a row for each call site, and with --port the
    first variable that differs. ARGUMENTS go to the script; put -- before them if they start with
    a dash. The exit status is 1 if anything differs. It is 2 on an error, if a script stops early,
    or if nothing was checked.
    """
    from ... import interop

    names = [name.strip() for text in ignore for name in text.split(",")]
    report = interop.check_script(ignore=names, **arguments)
    if show_output:
        click.echo(report.output + getattr(report.port, "output", ""), err=True, nl=False)
    show(report)
    if not report.is_complete:
        return 2
    return 0 if report.ok or (allow_departures and report.explained) else 1
