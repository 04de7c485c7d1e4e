"""Messages, and output whose reader may stop early."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any, TextIO

import click

from .._core.runtime.progress import clear


@contextmanager
def reader_may_leave(stream: TextIO | None = None) -> Iterator[None]:
    """It is no error if a reader such as head has seen enough. ``stream`` drops the rest."""
    try:
        yield
    except OSError as error:
        # Windows reports a write to a closed pipe as an invalid argument.
        on_windows = sys.platform == "win32" and stream is not None and error.errno == errno.EINVAL
        if not (isinstance(error, BrokenPipeError) or on_windows):
            raise
        if stream is not None:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def note(message: str) -> None:
    """Print to standard error."""
    clear()
    with reader_may_leave(sys.stderr):
        click.echo(message, err=True)


def show(report: object) -> None:
    """Print to standard output."""
    with reader_may_leave(sys.stdout):
        click.echo(report)


def optional(module: str, purpose: str) -> Any:
    """Import a library that only some file formats need."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.split(".")[0]
        raise ImportError(f"{purpose} need {package}. Run: pip install {package}") from error
