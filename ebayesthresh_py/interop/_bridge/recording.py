"""Save R's answer to one call, and replay it. docs/notes/files.md describes the format."""

import base64
import hashlib
import json
import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._core import checks
from ..._core.rlist import RList
from ..._core.runtime.files import read_json_bytes, writing
from ..._core.rvectors import is_r_object
from ...rbase._stepfun import StepFunction
from .session import RError, is_set_up_failure

FORMAT = "ebayesthresh_py recording"
#: Version 2 added "recomputed". A file without that is written as version 1, for older releases.
VERSION = 2
#: Decoding an answer and comparing it take about this many times its size.
_COPIES = 8
#: The format keeps this many hexadecimal digits of an argument's digest.
_FINGERPRINT_DIGITS = 24


class RecordingError(ValueError):
    """A recording is damaged, too new, or was made for another call."""


class Answer(NamedTuple):
    """What R said: a value or an `RError`, its warnings, and the versions behind it."""

    value: Any
    warnings: list[str]
    versions: dict[str, str]
    #: Fields that are None here, because the reference computes what R had in them.
    recomputed: Sequence[str] = ()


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


def _array_bytes(node: Any) -> int:
    """Return the size of all the arrays under a node, by their shapes."""
    if isinstance(node, dict) and "float64" in node:
        if not all(type(size) is int and size >= 0 for size in node["shape"]):
            raise ValueError("an array's shape is not whole numbers")
        return 8 * math.prod(node["shape"])
    if isinstance(node, dict | list):
        return sum(map(_array_bytes, node.values() if isinstance(node, dict) else node))
    return 0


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
    size, stream = _array_bytes(node), zlib.decompressobj()
    content = stream.decompress(base64.b64decode(node["float64"]), size + 1)
    if len(content) != size or not stream.eof:
        raise ValueError("an array's length does not match its shape")
    flat = np.frombuffer(content, dtype="<f8")
    return flat.reshape(node["shape"], order="F").copy() if node["shape"] else float(flat[0])


def _digest(node: Any) -> str:
    return hashlib.sha256(json.dumps(node, sort_keys=True).encode()).hexdigest()


def _identity(value: Any) -> Any:
    """Return what tells an argument from others, in a form that JSON can hold."""
    if isinstance(value, str):
        return value
    if isinstance(value, StepFunction):
        value = vars(value)
    if isinstance(value, Mapping):
        return {name: fingerprint(item) for name, item in value.items()}
    if callable(value):
        return getattr(value, "__name__", type(value).__name__)
    given = np.asarray(value)
    if given.dtype.kind in "UO" and any(isinstance(item, str) for item in given.flat):
        return [str(item) for item in np.ravel(value, order="F")]
    array = np.atleast_1d(np.asarray(value, dtype="<f8"))
    content = np.where(np.isnan(array), np.nan, array + 0.0).tobytes()
    return [array.shape, hashlib.sha256(content).hexdigest()]


def fingerprint(value: Any) -> str:
    """Digest an argument. Equal numbers give the same digest in any container or dtype."""
    return _digest(_identity(value))[:_FINGERPRINT_DIGITS]


def write_checked(path: Path, format: str, fields: Mapping[str, Any]) -> None:
    """Write JSON atomically, with its format, its version and a checksum."""
    content = {"format": format, "version": VERSION if "recomputed" in fields else 1, **fields}
    path.parent.mkdir(parents=True, exist_ok=True)
    with writing(path) as file:
        file.write(json.dumps({**content, "sha256": _digest(content)}).encode() + b"\n")


@contextmanager
def as_damage(path: str | Path, remedy: str) -> Iterator[None]:
    """Report content that does not have the format's form as a `RecordingError`."""
    try:
        yield
    except RecordingError:
        raise
    except (ValueError, zlib.error) as error:
        raise RecordingError(f"{path} is damaged: {error}. {remedy}") from error
    except (LookupError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        raise RecordingError(f"{path} is damaged: a field is missing or wrong. {remedy}") from error


def read_checked(path: Path, format: str, remedy: str) -> dict[str, Any]:
    """Read what `write_checked` wrote, after checking that it is whole."""
    kind = "a recording" if format == FORMAT else f"an {format} file"
    try:
        content = json.loads(read_json_bytes(path))
    except (ValueError, RecursionError) as error:
        raise RecordingError(f"{path} is damaged or is not {kind}. {remedy}") from error
    if not isinstance(content, dict) or content.get("format") != format:
        raise RecordingError(f"{path} is not {kind}. Give another path.")
    if content.get("version") not in range(1, VERSION + 1):
        raise RecordingError(
            f"{path} has format version {content.get('version')!r}, and this release reads "
            f"up to version {VERSION}. Upgrade ebayesthresh_py."
        )
    with as_damage(path, remedy):
        if content.pop("sha256", None) != _digest(content):
            raise ValueError("its checksum does not match")
        size = _COPIES * float(_array_bytes(content))
    checks.fits_in_memory(size, f"Replaying {path}", "Record a call with fewer data.")
    return content


def encode_answer(answer: Answer) -> dict[str, Any]:
    fields = {
        "versions": answer.versions,
        "warnings": answer.warnings,
        "answer": encode(answer.value),
    }
    return fields | {"recomputed": list(answer.recomputed)} if answer.recomputed else fields


def decode_answer(content: Mapping[str, Any]) -> Answer:
    said, versions, recomputed = (
        content["warnings"],
        content["versions"],
        content.get("recomputed", ()),
    )
    if not all(isinstance(text, str) for text in [*said, *versions.values(), *recomputed]):
        raise ValueError("its warnings and versions are not text")
    if is_set_up_failure(value := decode(content["answer"])):
        raise ValueError("it holds a failure of R's set-up, and not R's answer")
    return Answer(value, said, versions, recomputed)


def save_answer(path: Path, function: str, arguments: Mapping[str, Any], answer: Answer) -> None:
    """Write a recording."""
    given = {name: fingerprint(value) for name, value in arguments.items()}
    write_checked(path, FORMAT, {"function": function, "arguments": given, **encode_answer(answer)})


def load_answer(path: Path, function: str, arguments: Mapping[str, Any]) -> Answer:
    """Read a recording, after checking that it is whole and was made for this call."""
    remedy = "Delete it and run the comparison again where R is installed."
    content = read_checked(path, FORMAT, remedy)
    with as_damage(path, remedy):
        made_for, recorded = content["function"], set(content["arguments"].items())
    if made_for != function:
        raise RecordingError(
            f"{path} was made for {made_for!s:.60}, not {function}. Use one file per call."
        )
    current = {name: fingerprint(value) for name, value in arguments.items()}
    if changed := sorted({name for name, _ in current.items() ^ recorded}):
        raise RecordingError(
            f"{path} was made for other inputs (different {', '.join(changed)}). {remedy}"
        )
    with as_damage(path, remedy):
        return decode_answer(content)
