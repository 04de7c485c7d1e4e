"""Write a call of an R script as Python spells it."""

import inspect
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import rpackages
from ..._core.rlist import python_name
from .._twins import TWINS
from ._child import Saved

#: A variable, or a field of one. ``..1`` is R's name for an argument that was passed along.
_VARIABLE = re.compile(r"(?!\.\.\d)[A-Za-z.][\w.]*(\$[A-Za-z.][\w.]*)*")
_MOST_SHOWN = 4


def quoted(text: str) -> str:
    """Return a string literal, in double quotes if the text is plain."""
    return f'"{text}"' if re.fullmatch(r"[\w .-]*", text, re.ASCII) else ascii(text)


def qualified(function: str) -> str:
    """Return a function's name as it is reached from the package."""
    if (package := TWINS[function].package) in rpackages.__all__:
        return f"rpackages.{package}.{function}"
    return f"wavelets.{function}" if package in ("waveslim", "wavethresh") else function


def literal(value: Any) -> str | None:
    """Return source text for one plain value, and None for anything else."""
    if isinstance(value, str):
        return quoted(value)
    if value is None or isinstance(value, bool | int):
        return repr(value)
    if not isinstance(value, float):
        return None
    if not math.isfinite(value):
        return f'float("{value}")'
    return repr(int(value) if value.is_integer() and abs(value) < 1e15 else float(value))


def _argument(value: Any, spelling: Mapping[str, Any] | None) -> str:
    if spelling is None:
        return "..."
    if spelling["constant"]:
        if isinstance(value, np.ndarray) and value.ndim == 1 and value.size <= _MOST_SHOWN:
            return f"[{', '.join(str(literal(item)) for item in value.tolist())}]"
        return literal(value) or "..."
    if _VARIABLE.fullmatch(spelling["text"]):
        return ".".join(map(python_name, spelling["text"].split("$")))
    return "..."


def spelled(call: Saved) -> str:
    """Names are written in full. An expression that would need translating is ``...``."""
    if call.unreadable:
        return f"{qualified(call.function)}(...)"
    function = TWINS[call.function].function
    parameters = list(inspect.signature(function).parameters.values())
    parts = []
    for place, (name, value) in enumerate(call.arguments.items()):
        text = _argument(value, call.spellings.get(name))
        leads = all(
            p.default is p.empty and p.name in call.arguments for p in parameters[: place + 1]
        )
        is_positional = leads and place < len(parameters) and parameters[place].name == name
        is_positional |= place == 0 and name not in [p.name for p in parameters]
        parts.append(text if is_positional else f"{name}={text}")
    return f"{qualified(call.function)}({', '.join(parts)})"
