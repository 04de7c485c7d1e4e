"""The ``ebayesthresh`` command."""

import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

import click
import pyarrow as pa

from .. import __version__
from ._terminal import note
from .commands._check import check
from .commands._compare import compare
from .commands._denoise import denoise
from .commands._shrink import shrink

#: The library's advice names its arguments. Here they are options.
_OPTIONS = {
    "fit_estimates": "--method auto",
    'method="auto"': "--method auto",
    "empirical_null=True": "--empirical-null",
    'center="estimate" in fit': "--center estimate",
    'center="estimate"': "--center estimate",
    'noise="level"': "--noise level",
    "invariant=False": "--decimated",
    "stabadjustment=True": "--stabadjustment",
}


@click.group(
    commands=[shrink, denoise, compare, check],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="ebayesthresh")
def command() -> None:
    """Shrink noisy estimates by empirical Bayes."""


def _with_options(message: str) -> str:
    for argument, option in _OPTIONS.items():
        message = message.replace(f" {argument}", f" {option}")
    return message


def _fail(message: str, status: int = 2) -> NoReturn:
    note("error: " + _with_options(" ".join(message.split())))
    sys.exit(status)


@contextmanager
def _tidy_on_signals() -> Iterator[None]:
    """Leave by an exception when told to stop, so that an unfinished file is removed."""
    stops = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    if threading.current_thread() is not threading.main_thread():
        stops = []
    stops = [stop for stop in stops if signal.getsignal(stop) is signal.SIG_DFL]  # not under nohup
    for stop in stops:
        signal.signal(stop, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        for stop in stops:
            signal.signal(stop, signal.SIG_DFL)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the command. Every error is one line, and exits with status 2."""
    # Arrow's own allocator holds on to freed memory, and reserves addresses that ulimit counts.
    pa.set_memory_pool(pa.system_memory_pool())
    try:
        with warnings.catch_warnings(), _tidy_on_signals():
            warnings.showwarning = lambda message, *_, **__: note(
                _with_options(f"warning: {message}")
            )
            status = command(arguments, prog_name="ebayesthresh", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        status = 2
    except click.ClickException as error:
        _fail(error.format_message())
    except click.Abort:
        _fail("interrupted", 130)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError as error:
        way_out = "Split the input, or use a machine with more memory."
        is_explained = type(error) is MemoryError and str(error).endswith(".")
        _fail(str(error) if is_explained else f"out of memory. {way_out}")
    except (ValueError, TypeError, RuntimeError, ImportError, pa.ArrowException) as error:
        _fail(str(error) or type(error).__name__)
    sys.exit(status or 0)
