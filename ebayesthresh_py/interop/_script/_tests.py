"""Write a script's calls as a pytest file, with their inputs and R's answers."""

import hashlib
import os
import re
import shutil
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..._core.runtime.files import atomic_write
from .._bridge.recording import Answer, save_answer
from .._call import Call
from .._compare import as_asked_of_r
from .._inputs import load_inputs, save_inputs
from .._judges.rows import DEPARTS, UNVERIFIED
from ._child import Saved
from ._pairing import PortReport
from ._repeat import Repeated, kept_call
from ._report import BOTH_FAIL, VERDICTS
from ._spelling import literal, qualified, quoted
from ._variables import Result, Variable, save_variables

#: A site gets a test for each of its first calls, and for the first with each other verdict.
_FIRST_CALLS = 3
_MARK = "# Written by `ebayesthresh check`. Running that again replaces this file.\n"
_OURS = re.compile(r"line_\d+_\w+\.(inputs|answer)\.json|variables\.json")


def _seen_from(folder: Path, script: Path) -> str:
    try:
        return Path(os.path.relpath(script.resolve(), folder.resolve())).as_posix()
    except ValueError:  # they are on different drives
        return script.resolve().as_posix()


def _header(source: str, calls: Path, tests: str) -> str:
    """Import only what the tests use."""
    used = "assert_matches_r", "assert_port_matches", "load_inputs"
    names = ", ".join(name for name in used if f"{name}(" in tests)
    imports = {
        "import pytest\n": "pytest." in tests,
        "import ebayesthresh_py as eb": " eb." in tests,
        f"from ebayesthresh_py.interop import {names}": bool(names),
    }
    lines = [
        _MARK + '"""The calls of an R script, against R\'s recorded answers. They need no R."""\n',
        "from pathlib import Path\n",
        *(line for line, needed in imports.items() if needed),
        f"\n{source}",
        f'CALLS = Path(__file__).parent / "{calls.name}"\n',
    ]
    return "\n".join(lines)


def _marks(repeated: Repeated) -> Iterator[str]:
    if repeated.warnings:
        yield '@pytest.mark.filterwarnings("ignore::UserWarning")'
    if VERDICTS.index(repeated.verdict) > VERDICTS.index(DEPARTS):
        yield f'@pytest.mark.xfail(strict=True, reason="{repeated.verdict} when it was checked")'


def _keywords(given: dict[str, Any]) -> Iterator[str]:
    """R allows any text as a name, so only Python's identifiers are written bare."""
    for key, value in given.items():
        text = literal(value) or f"given[{quoted(key)}]"
        is_bare = key.isascii() and key.isidentifier()
        yield f"{key}={text}" if is_bare else f"**{{{quoted(key)}: {text}}}"


def _plain_call(saved: Saved, repeated: Repeated, given: dict[str, Any]) -> list[str]:
    """For a call on which Python raised."""
    call = f"eb.{qualified(saved.function)}({', '.join(_keywords(given))})"
    if repeated.verdict != BOTH_FAIL:
        return [f"    {call}"]
    return ["    with pytest.raises((ValueError, TypeError)):  # R fails too", f"        {call}"]


def _comparison(name: str, saved: Saved, repeated: Repeated, given: dict[str, Any]) -> list[str]:
    recording = f'recording=CALLS / "{name}.answer.json"'
    arguments = [f'"{saved.function}"', *_keywords(given), recording, 'source="recording"']
    lines = [f"        {argument}," for argument in arguments]
    if repeated.verdict == DEPARTS:
        lines.append(f"        allow_departures=True,  # {', '.join(repeated.departures)}")
    return ["    assert_matches_r(", *lines, "    )"]


class PytestFile:
    """Nothing in the folder is touched until `finish`."""

    def __init__(self, folder: Path, script: Path, scratch: Path) -> None:
        stem = re.sub(r"\W", "_", script.stem, flags=re.ASCII)
        self.path, self.calls = folder / f"test_{stem}.py", folder / f"{stem}_calls"
        self.scratch, self.source = scratch, f"# The script is {_seen_from(folder, script)!a}."
        if self.path.exists():
            lines = self.path.read_text(encoding="utf-8", errors="replace").splitlines()
            if lines[:1] != _MARK.splitlines() or self.source not in lines:
                raise FileExistsError(
                    f"{self.path} was not written by check for this script, so it is not replaced. "
                    "Give another folder, or delete it."
                )
        folder.mkdir(parents=True, exist_ok=True)
        self._tests: list[tuple[int, str]] = []
        self._names: Counter[str] = Counter()
        self._seen: dict[str, list[str]] = {}
        #: The inputs files, by the digest of their content.
        self._inputs: dict[bytes, Path] = {}
        scratch.mkdir()

    def _keep_inputs(self, name: str, given: dict[str, Any]) -> Path | None:
        """Save what is too long to write in the test, unless an earlier call had the same."""
        stored = {key: value for key, value in given.items() if literal(value) is None}
        if not stored:
            return None
        save_inputs(path := self.scratch / f"{name}.inputs.json", stored)
        first = self._inputs.setdefault(hashlib.sha256(path.read_bytes()).digest(), path)
        if first != path:
            path.unlink()
        return first

    def _keep_answer(self, name: str, call: Call, answer: Answer) -> None:
        path = self.scratch / f"{name}.answer.json"
        save_answer(path, call.twin.function.__name__, as_asked_of_r(call).given, answer)

    def add(self, saved: Saved, repeated: Repeated) -> None:
        if saved.unreadable or (repeated.answer is None and repeated.verdict == UNVERIFIED):
            return
        seen = self._seen.setdefault(saved.key, [])
        if len(seen) >= _FIRST_CALLS and repeated.verdict in seen:
            return
        seen.append(repeated.verdict)
        name = f"line_{saved.line}_{saved.function}"
        self._names[name] += 1
        if self._names[name] > 1:
            name += f"_{self._names[name]}"
        given, answer = kept_call(saved, repeated.answer)
        if inputs := self._keep_inputs(name, given):
            given |= load_inputs(inputs)  # as the test will have them
        if answer is None:
            body = _plain_call(saved, repeated, given)
        else:
            self._keep_answer(name, Call.bind(saved.function, **given), answer)
            body = _comparison(name, saved, repeated, given)
        lines = [*_marks(repeated), f"def test_{name}():"]
        if inputs:
            lines.append(f'    given = load_inputs(CALLS / "{inputs.name}")')
        self._tests.append((saved.line, "\n".join([*lines, *body])))

    def add_port(
        self,
        port: Path,
        folder: Path,
        report: PortReport,
        stored: tuple[list[Variable], dict[str, Result]],
        options: dict[str, Any],
    ) -> None:
        """``options`` has the script's arguments and the tolerance."""
        save_variables(self.scratch / "variables.json", *stored)
        port_text, folder_text = (
            f"CALLS.parent / {quoted(_seen_from(self.path.parent, p))}" for p in (port, folder)
        )
        arguments = [port_text, 'CALLS / "variables.json"', f"folder={folder_text}"]
        arguments += [f"{name}={value!a}" for name, value in options.items() if value]
        lines = []
        if not report.explained:
            lines.append(
                "# The port differed from R when it was checked, so this fails until it is mended."
            )
        elif not report.ok:
            arguments.append("allow_departures=True")
        lines += [
            "def test_port():",
            "    assert_port_matches(",
            *(f"        {a}," for a in arguments),
            "    )",
        ]
        self._tests.append((0, "\n".join(lines)))

    def finish(self) -> Path | None:
        """Write the files, and delete those of an earlier run. Return the test file, if any."""
        if not self._tests:
            return None
        self.calls.mkdir(exist_ok=True)
        fresh = {path.name for path in self.scratch.iterdir()}
        for name in fresh:
            with atomic_write(self.calls / name) as scratch:
                shutil.copyfile(self.scratch / name, scratch)
        tests = "".join(f"\n\n{text}\n" for _, text in sorted(self._tests, key=lambda t: t[0]))
        with atomic_write(self.path) as scratch:
            scratch.write_text(_header(self.source, self.calls, tests) + tests, encoding="utf-8")
        for path in self.calls.iterdir():
            if _OURS.fullmatch(path.name) and path.name not in fresh:
                path.unlink()
        return self.path
