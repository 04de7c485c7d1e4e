"""Save R's answer to one call, and replay it. docs/comparing.md describes the format."""

import base64
import hashlib
import json
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._core.files import atomic_write
from .._core.rlist import RList
from .._core.rvectors import is_r_object
from ..rbase._stepfun import StepFunction
from ._session import RError

FORMAT = "ebayesthresh_py recording"
VERSION = 1


class RecordingError(ValueError):
    """A recording is damaged, too new, or was made for another call."""


class Answer(NamedTuple):
    """What R said: a value or an `RError`, its warnings, and the versions behind it."""

    value: Any
    warnings: list[str]
    versions: dict[str, str]


def encode(value: Any) -> Any:
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, RError):
        return {"error": str(value)}
    if isinstance(value, Mapping):
        attributes = getattr(value, "r_attributes", {})
        return {
            "fields": [[name, encode(item)] for name, item in value.items()],
            "attributes": [[name, encode(item)] for name, item in attributes.items()],
        }
    if isinstance(value, list):
        return [encode(item) for item in value]
    if is_r_object(value):  # a closure or a call, which holds no numbers to compare
        return None
    array = np.asarray(value)
    if array.dtype.kind in "OU":
        return [encode(item) for item in array.ravel().tolist()]
    packed = zlib.compress(array.astype("<f8").tobytes(order="F"), 9)
    return {"shape": array.shape, "float64": base64.b64encode(packed).decode()}


def decode(node: Any) -> Any:
    if isinstance(node, list):
        return [decode(item) for item in node]
    if not isinstance(node, dict):
        return node
    if "error" in node:
        return RError(node["error"])
    if "fields" in node:
        fields = {name: decode(item) for name, item in node["fields"]}
        attributes = {name: decode(item) for name, item in node["attributes"]}
        return RList.from_r_parts(fields, attributes)
    flat = np.frombuffer(zlib.decompress(base64.b64decode(node["float64"])), dtype="<f8")
    return flat.reshape(node["shape"], order="F").copy() if node["shape"] else float(flat[0])


def _digest(node: Any) -> str:
    return hashlib.sha256(json.dumps(node, sort_keys=True).encode()).hexdigest()


def fingerprint(value: Any) -> str:
    """Digest an argument. Equal numbers give the same digest in any container or dtype."""
    if isinstance(value, str):
        return _digest(value)[:24]
    if isinstance(value, StepFunction):
        value = vars(value)
    if callable(value) and not isinstance(value, Mapping):
        return _digest(getattr(value, "__name__", type(value).__name__))[:24]
    if isinstance(value, Mapping):
        return _digest({name: fingerprint(item) for name, item in value.items()})[:24]
    if np.asarray(value).dtype.kind in "UO" and any(
        isinstance(item, str) for item in np.ravel(value)
    ):
        return _digest([str(item) for item in np.ravel(value, order="F")])[:24]
    array = np.atleast_1d(np.asarray(value, dtype="<f8"))
    content = np.where(np.isnan(array), np.nan, array + 0.0).tobytes()
    return _digest([array.shape, hashlib.sha256(content).hexdigest()])[:24]


def write_checked(path: Path, format: str, fields: Mapping[str, Any]) -> None:
    """Write JSON atomically, with its format, its version and a checksum."""
    content = {"format": format, "version": VERSION, **fields}
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(path) as scratch:
        text = json.dumps({**content, "sha256": _digest(content)})
        scratch.write_text(text + "\n", encoding="utf-8")


def read_checked(path: Path, format: str, remedy: str) -> dict[str, Any]:
    """Read what `write_checked` wrote, after checking that it is whole."""
    kind = "a recording" if format == FORMAT else f"an {format} file"
    try:
        content = json.loads(path.read_bytes())
    except ValueError as error:
        raise RecordingError(f"{path} is damaged or is not {kind}. {remedy}") from error
    if not isinstance(content, dict) or content.get("format") != format:
        raise RecordingError(f"{path} is not {kind}. Give another path.")
    if content.get("version") != VERSION:
        raise RecordingError(
            f"{path} has format version {content.get('version')!r}, and this release reads "
            f"version {VERSION}. Upgrade ebayesthresh_py."
        )
    if content.pop("sha256", None) != _digest(content):
        raise RecordingError(f"{path} is damaged: its checksum does not match. {remedy}")
    return content


def save(path: Path, function: str, arguments: Mapping[str, Any], answer: Answer) -> None:
    """Write a recording."""
    fields = {
        "function": function,
        "arguments": {name: fingerprint(value) for name, value in arguments.items()},
        "versions": answer.versions,
        "warnings": answer.warnings,
        "answer": encode(answer.value),
    }
    write_checked(path, FORMAT, fields)


def load(path: Path, function: str, arguments: Mapping[str, Any]) -> Answer:
    """Read a recording, after checking that it is whole and was made for this call."""
    remedy = "Delete it and run the comparison again where R is installed."
    content = read_checked(path, FORMAT, remedy)
    if content["function"] != function:
        raise RecordingError(
            f"{path} was made for {content['function']}, not {function}. Use one file per call."
        )
    current = {name: fingerprint(value) for name, value in arguments.items()}
    if changed := sorted({name for name, _ in current.items() ^ content["arguments"].items()}):
        raise RecordingError(
            f"{path} was made for other inputs (different {', '.join(changed)}). {remedy}"
        )
    return Answer(decode(content["answer"]), content["warnings"], content["versions"])
