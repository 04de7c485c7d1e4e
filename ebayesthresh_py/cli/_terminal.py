"""Messages and progress, both on standard error."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any, TypeVar

import click
from tqdm import tqdm

T = TypeVar("T")


def note(message: str) -> None:
    click.echo(message, err=True)


def progress(items: Iterable[T], doing: str, unit: str, total: int | None = None) -> Iterable[T]:
    """Show a bar, but only on a terminal and only once the work has taken a second."""
    return tqdm(items, doing, total, leave=False, unit=f" {unit}", delay=1, disable=None)


@contextmanager
def working(doing: str) -> Iterator[None]:
    """As `progress`, for a step of unknown length: show the time that it has taken."""
    done = threading.Event()

    def tick() -> None:
        with tqdm(
            desc=doing, bar_format="{desc}: {elapsed}", leave=False, delay=1, disable=None
        ) as bar:
            while not done.wait(0.25):
                bar.update()

    ticker = threading.Thread(target=tick)
    ticker.start()
    try:
        yield
    finally:
        done.set()
        ticker.join()


def optional(module: str, purpose: str) -> Any:
    """Import a library that only some file formats need."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.split(".")[0]
        raise ImportError(f"{purpose} need {package}. Run: pip install {package}") from error
