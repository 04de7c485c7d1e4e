"""Run a script in a child R, solve its conic problems, and read the calls that it saved."""

import inspect
import os
import subprocess
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._core.rlist import RList, python_name
from ..._core.runtime.files import atomic_write
from ..._core.rvectors import r_fields
from ...rbase import stepfun
from ...rpackages.ashr import ash
from .._bridge.convert import from_r, to_r
from .._bridge.session import LOCK, RError, is_installed, r_function, r_program, strings
from .._inputs import TabulatedFunction
from .._mosek.stand_in import solve_for_r, stand_in_library
from .._twins import TWINS
from ._notebook import read_notebook

#: After a site's first calls, each one that is saved is this many times as far into the loop.
_SAMPLING_GROWTH = 1.1
#: A site is sampled sooner if its calls have filled this much of the disk.
_MOST_BYTES = 2e8
_POLL_SECONDS = 0.002

#: R's generics that we port, with the package and the classes of the methods that we port.
_METHODS = {
    "predict": ("REBayes", "GLmix HLmix Bmix B2mix Pmix GLVmix WGLVmix"),
    "Lfdr": ("REBayes", "GLmix GLVmix WGLVmix"),
    "accessD": ("wavethresh", "wd"),
    "putD": ("wavethresh", "wd"),
    "wr": ("wavethresh", "wd"),
    "imwr": ("wavethresh", "imwd imwdc"),
    "threshold": ("wavethresh", "wd imwd imwdc"),
    "convert": ("wavethresh", "wd wst"),
    "AvBasis": ("wavethresh", "wst"),
}


class Saved(NamedTuple):
    """One call as the script made it."""

    key: str
    file: str
    line: int
    column: int
    #: The function of another package that made it, or nothing.
    within: str
    function: str
    #: Which of its site's calls it was, from 1.
    ordinal: int
    arguments: dict[str, Any]
    #: For each argument, R's ``text`` and whether it is ``constant``.
    spellings: Mapping[str, Any]
    #: The result, or the `RError`.
    value: Any
    warnings: list[str]
    #: Without the stand-in's time, if that was used.
    seconds: float
    #: Those of the stand-in that it used.
    solvers: list[str]
    #: Why the arguments or the result have no form in Python, if so. They are then left out.
    unreadable: str | None = None


def _targets() -> dict[str, list[str]]:
    """Return the columns of a table of the R functions to wrap."""
    rows = []
    for twin in TWINS.values():
        if twin.r_name in _METHODS:
            package, classes = _METHODS[twin.r_name]
            rows += [(package, twin.r_name, f"{twin.r_name}.{kind}") for kind in classes.split()]
        else:
            rows.append((twin.package, twin.r_name, twin.r_name))
    packages, generics, names = map(list, zip(*rows, strict=True))
    return {"package": packages, "generic": generics, "name": names}


def _read(path: Path) -> Any:
    with LOCK:
        return from_r(r_function("readRDS")(strings(str(path))))


def _write(value: Any, path: Path) -> None:
    with atomic_write(path) as scratch, LOCK:
        save = r_function("function(x, path) saveRDS(x, path, compress = FALSE)")
        save(to_r(value), strings(str(scratch)))


def _argument(value: Any) -> Any:
    """Undo what tracing.R did to functions, and spell NA as None."""
    if isinstance(value, float) and np.isnan(value):
        return None
    if not isinstance(value, RList):
        return value
    if ".ported" in value:
        return TWINS[python_name(value[".ported"])].function
    if ".knots" in value:
        if value[".right"]:
            raise TypeError("rbase.stepfun has no right=TRUE")
        return stepfun(value[".knots"], value[".heights"])
    if ".at" in value:
        return TabulatedFunction(value[".at"] or [], value[".values"] or [])
    return value


def _in_full(function: str, given: Any) -> dict[str, Any]:
    """ash passes its dots on to another function, where R completes the names."""
    items = {python_name(name): item for name, item in dict(given or {}).items()}
    if function != "ash":
        return items
    names, found = inspect.signature(ash).parameters, {}
    for name, item in items.items():
        full = [
            each for each in names if each.startswith(name) and each not in items.keys() - {name}
        ]
        found[full[0] if len(full) == 1 else name] = item
    return found


def _saved(path: Path) -> Saved:
    with LOCK:
        parts = r_fields(r_function("readRDS")(strings(str(path))))
        given, result = parts.pop("arguments"), parts.pop("value", None)
        record: dict[str, Any] = {name: from_r(part) for name, part in parts.items()}
        function = python_name(record["name"])
        try:
            listed = _in_full(function, from_r(given))
            arguments = {name: _argument(item) for name, item in listed.items()}
            value, unreadable = from_r(result), None
        except (TypeError, ValueError) as error:
            arguments, value, unreadable = {}, None, str(error)
    return Saved(
        key=record["key"],
        file=record["file"],
        line=int(record["line"]),
        column=int(record["column"]),
        within=record["within"],
        function=function,
        ordinal=int(record["ordinal"]),
        arguments=arguments,
        spellings=_in_full(function, record["spellings"]),
        value=RError(record["error"].strip()) if "error" in record else value,
        warnings=np.ravel(record["warnings"]).tolist(),
        seconds=record["seconds"],
        solvers=np.ravel(record["solvers"]).tolist(),
        unreadable=unreadable,
    )


class Child:
    """One run of a script. Everything passes through files in ``folder``."""

    def __init__(self, folder: Path, script: Path, max_calls: int, has_port: bool) -> None:
        self.folder, self.sources = folder, Path(__file__).parent
        self.notebook = notebook = read_notebook(script)
        #: knitr runs a notebook in its own folder.
        self.directory = script.parent if notebook else Path()
        needs_solver = is_installed("REBayes") or b"mosek" in script.read_bytes()
        settings = {
            "script": str(script),
            "path": str(script.resolve()),
            "is_notebook": notebook is not None,
            "has_params": bool(notebook and notebook.has_params),
            "chunks": {
                str(k): c._asdict() for k, c in enumerate(notebook.chunks if notebook else ())
            },
            "has_port": has_port,
            "parent": os.getpid(),
            "sources": str(self.sources),
            "targets": _targets(),
            "stand_in": stand_in_library() if needs_solver and is_installed("Matrix") else None,
            "max_calls": max_calls,
            "max_bytes": _MOST_BYTES,
            "sampling_growth": _SAMPLING_GROWTH,
        }
        _write(settings, folder / "settings.rds")

    def _serve(self, deadline: float) -> None:
        for path in self.folder.glob("problem-*.rds"):
            problem = _read(path)
            path.unlink()
            answer = solve_for_r(problem, deadline)
            if time.monotonic() <= deadline:
                _write(answer, path.with_name(path.name.replace("problem", "answer")))

    def run(self, arguments: Sequence[str], timeout: float) -> str | None:
        """Return why the script stopped early, if it did."""
        command = [r_program("Rscript"), str(self.sources / "driver.R"), *arguments]
        environment = os.environ | {
            "EBAYESTHRESH_CHECK_FOLDER": str(self.folder),
            "EBAYESTHRESH_CHECK_WATCHER": str(self.sources / "watch.R"),
        }
        deadline = time.monotonic() + timeout
        with (self.folder / "output.txt").open("wb") as output:
            process = subprocess.Popen(
                command,
                cwd=self.directory,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        try:
            while (status := process.poll()) is None:
                if time.monotonic() > deadline:
                    return f"it was still running after {timeout:g} s"
                self._serve(deadline)
                time.sleep(_POLL_SECONDS)
        finally:
            process.kill()
            process.wait()
        if (self.folder / "stopped.rds").exists():
            message, line = _read(self.folder / "stopped.rds").values()
            return f"line {line:.0f}: {message.strip()}" if line else message.strip()
        return f"R ended with status {status}" if status else None

    @property
    def output(self) -> str:
        return (self.folder / "output.txt").read_text("utf-8", errors="replace")

    def counts(self) -> Counter[tuple[int, str]]:
        """How many calls each statement made from each site."""
        counts: Counter[tuple[int, str]] = Counter()
        for path in self.folder.glob("counts-*.txt"):
            for line in path.read_text("utf-8", errors="replace").splitlines():
                step, _, key = line[1:].partition(" ")
                counts[int(float(step)), key] += 1 if line.startswith("+") else -1
        return counts

    def ending(self) -> tuple[list[Any], list[Any], dict[str, Any]]:
        """Return the functions that the script names, its statements, and its variables."""
        path = self.folder / "ending.rds"
        found = _read(path) if path.exists() else {}
        return found.get("named") or [], found.get("steps") or [], dict(found.get("values") or {})

    def calls(self) -> Iterator[Saved]:
        """Read the saved calls one at a time, each process's in the order in which they ended."""
        paths = self.folder.glob("call-*.rds")
        for path in sorted(paths, key=lambda path: list(map(int, path.stem.split("-")[1:]))):
            yield _saved(path)
