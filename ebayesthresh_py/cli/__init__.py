"""The ``ebayesthresh`` command."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import click

from .. import __version__
from ._check import check
from ._compare import compare
from ._denoise import denoise
from ._shrink import shrink
from ._terminal import note


@click.group(
    commands=[shrink, denoise, compare, check],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="ebayesthresh")
def command() -> None:
    """Shrink noisy estimates by empirical Bayes."""


def _fail(message: str, status: int = 2) -> NoReturn:
    note("error: " + " ".join(message.split()))
    sys.exit(status)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command. Every error is one line, and exits with status 2."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
            status = command(arguments, prog_name="ebayesthresh", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        status = 2
    except click.ClickException as error:
        _fail(error.format_message())
    except click.Abort:
        _fail("interrupted", 130)
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except (ValueError, TypeError, RuntimeError, ImportError, MemoryError) as error:
        _fail(str(error) or type(error).__name__)
    sys.exit(status or 0)
