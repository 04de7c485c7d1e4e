"""``ebayesthresh compare``."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from .._terminal import show
from ..formats._source import open_source
from ._options import PATH, command_files, sdev_option, table_options
from ._select import select


@click.command()
@sdev_option
@click.option(
    "-m",
    "--method",
    type=click.Choice(["laplace", "cauchy", "npmle"]),
    default="laplace",
    show_default=True,
)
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

    selection = select(open_source(file, command_files()), sdev, **reading)
    x, sd = selection.x[selection.present], selection.sd
    if isinstance(sd, np.ndarray):
        sd = sd[selection.present]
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
