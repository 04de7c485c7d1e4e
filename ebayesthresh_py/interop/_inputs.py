"""Store the arguments of a call, for the tests that `check_script` writes."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..rbase._stepfun import StepFunction
from ._bridge.recording import as_damage, decode, encode, read_checked, write_checked
from ._twins import TWINS

FORMAT = "ebayesthresh_py inputs"
#: The two languages' searches round differently, so points this close, relatively, are the same.
_SAME_POINT = 1e-9


class TabulatedFunction:
    """An R function, known only by the values that it gave during one call."""

    class UnknownPointError(ValueError):
        """The search in Python went where R's did not."""

    def __init__(self, points: Sequence[Any], values: Sequence[Any]) -> None:
        self.points, self.values = list(points), list(values)

    def __call__(self, at: Any, **_: Any) -> Any:
        if self.points and np.size(at) == np.size(self.points[0]):
            table = np.array(self.points).reshape(len(self.points), -1)
            distances = np.abs(table - np.ravel(at)).max(axis=1)
            nearest = int(distances.argmin())
            if distances[nearest] <= _SAME_POINT * max(np.abs(at).max(), np.median(distances)):
                return self.values[nearest]
        raise self.UnknownPointError(f"R's search never tried the script's function at {at}")


def _encode_argument(value: Any) -> dict[str, Any]:
    if isinstance(value, StepFunction):
        return {"steps": encode([value.x, value.y])}
    if isinstance(value, TabulatedFunction):
        return {"table": encode([value.points, value.values])}
    if callable(value) and not isinstance(value, Mapping):
        return {"function": value.__name__}
    return {"value": encode(value)}


def _decode_argument(node: Mapping[str, Any]) -> Any:
    if "steps" in node:
        return StepFunction(*decode(node["steps"]))
    if "table" in node:
        return TabulatedFunction(*decode(node["table"]))
    if "function" in node:
        return TWINS[node["function"]].function
    return decode(node["value"])


def encode_arguments(arguments: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _encode_argument(value) for name, value in arguments.items()}


def decode_arguments(nodes: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _decode_argument(node) for name, node in nodes.items()}


def save_inputs(path: Path, arguments: Mapping[str, Any]) -> None:
    write_checked(path, FORMAT, {"arguments": encode_arguments(arguments)})


def load_inputs(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read the arguments that `check_script` stored for a test.

    Parameters
    ----------
    path : path
        A file whose name ends in ``.inputs.json``.

    Returns
    -------
    dict
        The arguments by name.

    Raises
    ------
    RecordingError
        If the file is damaged, or is of a later format.

    Examples
    --------
    >>> x = load_inputs("analysis_calls/line_4_ebayesthresh.inputs.json")["x"]  # doctest: +SKIP
    """
    path, remedy = Path(path), "Check the script again to replace it."
    content = read_checked(path, FORMAT, remedy)
    with as_damage(path, remedy):
        return decode_arguments(content["arguments"])
