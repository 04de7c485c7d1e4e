"""``ebayesthresh compare``."""

from pathlib import Path
from typing import Any

import click

from .._terminal import show
from ..formats._source import open_source
from ._options import PATH, method_option, sdev_option, table_options
from ._select import select


@click.command()
@sdev_option
@method_option(["laplace", "cauchy", "npmle"])
@click.option(
    "--recording", type=PATH, help="Save R's answer here, or replay it where R is missing."
)
@table_options
def compare(
    file: str, sdev: str | None, method: str, recording: Path | None, **reading: Any
) -> int:
    """Run a column through ebayesthresh() here and in R; GLmix() for npmle.

    Prints the differences. The exit status is 1 if there is any, and 2 on an error.
    """
    from ... import interop

    selection = select(open_source(file), sdev, **reading)
    x, sd = selection.data(selection.present)
    if method != "npmle":
        result = interop.compare(
            "ebayesthresh", x, method, sdev=sd, verbose=True, recording=recording
        )
    elif sd is None:
        raise ValueError("GLmix does not estimate the noise sd; pass --sdev")
    else:
        result = interop.compare("GLmix", x, sigma=sd, recording=recording)
    show(result)
    return 0 if result.ok else 1
