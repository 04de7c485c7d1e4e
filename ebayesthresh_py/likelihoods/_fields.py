"""A likelihood's fields, as columns beside the observations: one value for all, or one each."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from .._core.checks import FINITE, Range
from .._core.runtime.threads import part_of

Kind = TypeVar("Kind")


def columns(likelihood: object) -> list[Any]:
    return list(vars(likelihood).values())


def with_columns(likelihood: Kind, values: Iterable[Any]) -> Kind:
    """Return a copy with other values. A user's ``__init__`` could take anything: skip it."""
    twin = object.__new__(type(likelihood))
    vars(twin).update(zip(vars(likelihood), values, strict=True))
    return twin


def replaced(likelihood: Kind, **changes: Any) -> Kind:
    return with_columns(likelihood, (vars(likelihood) | changes).values())


def is_common(likelihood: object) -> bool:
    """True if each field is one value in memory."""
    for column in vars(likelihood).values():
        if not isinstance(column, np.ndarray) or column.size != 1:
            return False
    return True


def at(likelihood: Kind, rows: Any) -> Kind:
    """Return the likelihood of some of the observations."""
    parts = [np.ascontiguousarray(part_of(c, rows)) for c in vars(likelihood).values()]
    return with_columns(likelihood, parts)


def simplified(likelihood: Kind) -> Kind:
    """Keep one value of each field that is the same throughout."""
    kept = [c[:1] if c.min() == c.max() else c for c in vars(likelihood).values()]
    return with_columns(likelihood, kept)


def argument_name(field: str) -> str:
    """Return what `fit` calls a field."""
    return "sdev" if field == "sd" else field


def by_name(names: list[str], first: Any, named: Mapping[str, Any]) -> dict[str, Any]:
    """Sort a call's arguments into fields: the ``first`` by position, and others by name."""
    given = {name: value for name, value in named.items() if value is not None}
    if unknown := [name for name in given if name not in names]:
        has = ", ".join(map(argument_name, names)) or "none"
        raise TypeError(f"the likelihood has no field {unknown[0]}; it has {has}")
    if first is None:
        return given
    if not names or names[0] in given:
        raise TypeError("the second argument is the likelihood's first field: pass that once")
    if len(names) > 1 and names[0] != "sd":
        raise TypeError(f"the likelihood has several fields, so name them: {', '.join(names)}")
    return {names[0]: first, **given}


def allowed(likelihood: Any, field: str) -> Range:
    return likelihood._ranges.get(field, FINITE)
