"""Put a result that was computed elsewhere into the form of ours, without changing it."""

import copy
import dataclasses
import numbers
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._core.layout import is_pandas
from .._core.rlist import RList, python_name
from .._core.rvectors import is_r_object, without_named_list
from ._bridge.convert import from_r


def _fields(result: Any) -> Mapping[Any, Any] | None:
    if isinstance(result, Mapping):
        return result
    if hasattr(result, "_asdict"):
        return result._asdict()
    if dataclasses.is_dataclass(result):
        return {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    return vars(result) if isinstance(result, SimpleNamespace) else None


def _attributes(result: Any, own: Mapping[str, Any]) -> Mapping[Any, Any] | None:
    """Read the fields that are expected from a table, or from an object of the user's class."""
    names = [spelling for name in own for spelling in (name, python_name(name))]
    if is_pandas(result):
        return {name: result[name] for name in names if name in result} or None
    if not hasattr(result, "__dict__") and not hasattr(result, "__slots__"):
        return None
    return {name: getattr(result, name) for name in names if hasattr(result, name)} or None


def _with_claims(adopted: RList, result: Any) -> RList:
    """Carry over what a result says about its own convergence, so that it is checked."""
    for name in "converged", "gap":
        claim = result.get(name) if isinstance(result, Mapping) else getattr(result, name, None)
        if isinstance(claim, numbers.Real | np.bool_):
            setattr(adopted, name, claim)
    return adopted


def adopt(result: Any, own: Any) -> Any:
    """Give a result's fields the names and the order that they have in our own."""
    result = from_r(result) if is_r_object(result) else without_named_list(result)
    if not isinstance(own, Mapping):
        return result
    fields = _fields(result) or _attributes(result, own)
    if fields is None:
        return result
    given = {python_name(str(name)): name for name in fields}
    known = {
        name: adopt(fields[given[python_name(name)]], own[name])
        for name in own
        if python_name(name) in given
    }
    if not isinstance(result, RList):
        return _with_claims(RList(known), result)
    adopted = copy.copy(result)  # keeps its class, its methods and its certificate
    adopted.clear()
    adopted.update(known)
    return adopted
