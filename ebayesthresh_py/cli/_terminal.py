"""Messages and progress, both on standard error."""

from collections.abc import Iterable
from importlib import import_module
from typing import Any, TypeVar

import click
from tqdm import tqdm

from .._core.progress import clear, is_wanted

T = TypeVar("T")


def note(message: str) -> None:
    clear()
    click.echo(message, err=True)


def progress(items: Iterable[T], doing: str, unit: str, total: int | None = None) -> Iterable[T]:
    """Show a bar, but only on a terminal and only once the work has taken two seconds."""
    return tqdm(items, doing, total, leave=False, unit=f" {unit}", delay=2, disable=not is_wanted())


def optional(module: str, purpose: str) -> Any:
    """Import a library that only some file formats need."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.split(".")[0]
        raise ImportError(f"{purpose} need {package}. Run: pip install {package}") from error
