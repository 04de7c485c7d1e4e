"""Share the descriptions of parameters among docstrings."""

import re
import textwrap
from collections.abc import Callable, Mapping
from typing import TypeVar

Documented = TypeVar("Documented")

_PLACEHOLDER = re.compile(r"^( *)\{(\w+)\}$", re.MULTILINE)


def sharing(texts: Mapping[str, str]) -> Callable[[Documented], Documented]:
    """Return a decorator that replaces each line ``{key}`` of a docstring by that text."""

    def text_for(line: re.Match[str]) -> str:
        margin, key = line.groups()
        return textwrap.indent(textwrap.dedent(texts[key]).strip(), margin)

    def fill(function: Documented) -> Documented:
        if function.__doc__:  # python -OO removes it
            function.__doc__ = _PLACEHOLDER.sub(text_for, function.__doc__)
        return function

    return fill
