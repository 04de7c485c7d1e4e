"""Point a warning at the user's line, however deep in the package it arises."""

import inspect
import warnings

from . import progress

#: The package, and the modules whose decorators it calls itself through.
_INSIDE = __name__.partition(".")[0], "contextlib", "functools"


def warn_caller(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the first frame outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in _INSIDE:
        frame, level = frame.f_back, level + 1
    progress.clear()
    warnings.warn(message, category, stacklevel=level)
