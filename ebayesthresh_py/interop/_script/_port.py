"""Run a Python port in a child process, and collect its top-level variables."""

import ast
import dataclasses
import os
import pickle
import subprocess
import sys
import tempfile
import traceback
import types
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._core.checks import is_missing
from ..._core.layout import is_pandas
from ..._core.rlist import RList
from ...rbase._random import STREAM

#: Lists of lists go no deeper than this, so one that holds itself has an end.
_DEEPEST = 8
#: Stands for a value that cannot be compared.
UNKNOWN = ...
_SIMPLE = str, bool, int, float, np.number, np.bool_


class Port(NamedTuple):
    #: Of the variables that were asked for. The others are `UNKNOWN`.
    values: dict[str, Any]
    #: Why it stopped early, if it did.
    error: str | None
    output: str
    #: Where its statements left `rbase`'s random stream.
    states: Collection[str] = ()


def plain(value: Any, depth: int = 0) -> Any:
    """Return arrays, lists, dicts and our own results, which need none of the port's classes."""
    if isinstance(value, _SIMPLE):
        return np.asarray(value).item()
    if isinstance(value, RList) and type(value).__module__.startswith("ebayesthresh_py"):
        return value
    if value is None or type(value).__name__ == "NAType":
        return None
    if depth > _DEEPEST or callable(value):
        return UNKNOWN
    if hasattr(value, "columns") and hasattr(value, "to_numpy"):
        table = value.to_pandas() if hasattr(value, "to_pandas") else value
        return Table({str(name): plain(column.array) for name, column in table.items()})
    if (
        is_pandas(value)
        and hasattr(value, "index")
        and value.index.is_unique
        and value.index.dtype.kind == "O"
    ):
        return Labelled({str(label): plain(item, depth + 1) for label, item in value.items()})
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {str(name): plain(item, depth + 1) for name, item in value.items()}
    if isinstance(value, list | tuple | range):
        items = [plain(item, depth + 1) for item in value]
        present = [item for item in items if not is_missing(item)]
        return UNKNOWN if present and all(item is UNKNOWN for item in present) else items
    if hasattr(value, "toarray") or hasattr(value, "__array__"):
        array = value.toarray() if hasattr(value, "toarray") else np.asarray(value)
        if np.ma.isMA(value):
            array = np.where(np.ma.getmaskarray(value), np.nan, array)
        return array if array.dtype.kind in "biuf" else plain(array.tolist(), depth + 1)
    if dataclasses.is_dataclass(value):
        return plain({f.name: getattr(value, f.name) for f in dataclasses.fields(value)}, depth)
    is_own = isinstance(value, types.SimpleNamespace) or type(value).__module__ == "__main__"
    return plain(getattr(value, "__dict__", UNKNOWN), depth) if is_own else UNKNOWN


class Labelled(dict[str, Any]):
    """A Series. Unlike a dict's, the order of its labels counts."""


class Table(Labelled):
    """A data frame's columns, which may stand for those of a matrix."""


def stream_state() -> str:
    """Return the generator's place and its first word, which R has in ``.Random.seed[2:3]``."""
    words = np.frombuffer(STREAM.saved(), np.int32)
    return f"{words[-1]} {words[0]}"


def _watched(path: str) -> types.CodeType:
    """Compile a port, so that it calls ``__note__`` after each statement that makes a call."""
    tree, body = ast.parse(Path(path).read_bytes(), path), []
    for statement in tree.body:
        body.append(statement)
        if any(isinstance(node, ast.Call) for node in ast.walk(statement)):
            body += ast.parse("__note__()").body
    return compile(ast.Module(body, []), path, "exec")


def run_here(path: str, wanted: Collection[str]) -> Port:
    """Run a port as this process's main module."""
    module = sys.modules["__main__"] = types.ModuleType("__main__")
    module.__file__ = path
    sys.path.insert(0, str(Path(path).parent))
    states, error = set[str](), None
    vars(module)["__note__"] = lambda: states.add(stream_state())
    try:
        exec(_watched(path), vars(module))
    except SystemExit as stop:
        error = f"it ended with status {stop.code}" if stop.code else None
    except Exception as failure:
        traceback.print_exc()
        frames = traceback.extract_tb(failure.__traceback__)
        lines = [f"line {frame.lineno}: " for frame in frames if frame.filename == path]
        error = f"{''.join(lines[-1:])}{type(failure).__name__}: {failure}"
    values: dict[str, Any] = {}
    for name, value in list(vars(module).items()):
        if not (name.startswith("__") or callable(value) or isinstance(value, types.ModuleType)):
            values[name] = UNKNOWN
            with suppress(TypeError, ValueError):
                values[name] = plain(value) if name in wanted else UNKNOWN
    return Port(values, error, "", states)


def _main() -> None:
    """The arguments are the file for the result, the port, and the port's own arguments."""
    exchange, sys.argv = Path(sys.argv[1]), sys.argv[2:]
    wanted = pickle.loads(exchange.read_bytes())
    exchange.unlink()
    exchange.write_bytes(pickle.dumps(run_here(sys.argv[0], wanted)))


def run_port(
    path: Path,
    arguments: Sequence[str],
    wanted: Collection[str],
    folder: Path,
    timeout: float | None,
) -> Port:
    """Run it in a folder, as ``python path`` would. Its plots open no window."""
    with tempfile.TemporaryDirectory(prefix="ebayesthresh_py_") as name:
        exchange = Path(name, "variables.pickle")
        exchange.write_bytes(pickle.dumps(set(wanted)))
        start = f"from {__name__} import _main; _main()"
        command = [
            sys.executable,
            "-P",
            "-c",
            start,
            str(exchange),
            str(path.resolve()),
            *arguments,
        ]
        try:
            done = subprocess.run(
                command,
                cwd=folder,
                env=os.environ | {"MPLBACKEND": "agg", "PYTHONIOENCODING": "utf-8"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                timeout=timeout,
                check=False,
            )
        except subprocess.TimeoutExpired:
            return Port({}, f"it was still running after {timeout:g} s", "")
        output = done.stdout.decode("utf-8", errors="replace")
        if done.returncode or not exchange.exists():
            return Port({}, f"Python ended with status {done.returncode}", output)
        return pickle.loads(exchange.read_bytes())._replace(output=output)
