"""Arguments that R would swallow in its ``...``."""

import difflib
import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from .._core.runtime.caller import warn_caller

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

#: What a model passes on to its solver.
SOLVER_OPTIONS = "rtol", "alpha", "verb", "control"


def swallows_dots(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Drop unknown keywords with a warning, unless R would take one for the start of a name."""
    parameters = inspect.signature(function).parameters
    named = [name for name in parameters if name not in ("self", "options")]
    known = [*named, *SOLVER_OPTIONS] if "options" in parameters else named

    @functools.wraps(function)
    def checked(*args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        for name in [name for name in kwargs if name not in known]:
            if meant := [full for full in named if full.startswith(name)]:
                raise TypeError(f"R would read {name!r} as {meant[0]!r}; write the whole name")
            close = difflib.get_close_matches(name, known, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            warn_caller(f"{function.__name__} has no argument {name!r}, so it is ignored.{hint}")
            del kwargs[name]
        return function(*args, **kwargs)

    return checked
