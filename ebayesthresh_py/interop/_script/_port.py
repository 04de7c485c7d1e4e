"""Run a Python port in a child process, and collect its top-level variables."""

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


def _plain(value: Any, depth: int = 0) -> Any:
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
        return Table({str(name): _plain(column.array) for name, column in table.items()})
    if (
        is_pandas(value)
        and hasattr(value, "index")
        and value.index.is_unique
        and value.index.dtype.kind == "O"
    ):
        return Labelled({str(label): _plain(item, depth + 1) for label, item in value.items()})
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {str(name): _plain(item, depth + 1) for name, item in value.items()}
    if isinstance(value, list | tuple | range):
        items = [_plain(item, depth + 1) for item in value]
        present = [item for item in items if not is_missing(item)]
        return UNKNOWN if present and all(item is UNKNOWN for item in present) else items
    if hasattr(value, "toarray") or hasattr(value, "__array__"):
        array = value.toarray() if hasattr(value, "toarray") else np.asarray(value)
        if np.ma.isMA(value):
            array = np.where(np.ma.getmaskarray(value), np.nan, array)
        return array if array.dtype.kind in "biuf" else _plain(array.tolist(), depth + 1)
    if dataclasses.is_dataclass(value):
        return _plain({f.name: getattr(value, f.name) for f in dataclasses.fields(value)}, depth)
    is_own = isinstance(value, types.SimpleNamespace) or type(value).__module__ == "__main__"
    return _plain(getattr(value, "__dict__", UNKNOWN), depth) if is_own else UNKNOWN


class Labelled(dict[str, Any]):
    """A Series. Unlike a dict's, the order of its labels counts."""


class Table(Labelled):
    """A data frame's columns, which may stand for those of a matrix."""


def _run_here() -> None:
    """The arguments are the file for the result, the port, and the port's own arguments."""
    exchange, sys.argv = Path(sys.argv[1]), sys.argv[2:]
    wanted, path, error = pickle.loads(exchange.read_bytes()), sys.argv[0], None
    exchange.unlink()
    module = sys.modules["__main__"] = types.ModuleType("__main__")
    module.__file__ = path
    sys.path.insert(0, str(Path(path).parent))
    try:
        exec(compile(Path(path).read_bytes(), path, "exec"), vars(module))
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
                values[name] = _plain(value) if name in wanted else UNKNOWN
    exchange.write_bytes(pickle.dumps((values, error)))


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
        start = f"from {__name__} import _run_here; _run_here()"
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
        values, error = pickle.loads(exchange.read_bytes())
        return Port(values, error, output)
