"""Run one call in both languages and judge the two answers."""

import os
import textwrap
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._core import checks
from .._core.layout import is_pandas
from .._core.rvectors import is_r_object
from . import _recording
from ._call import Call
from ._convert import from_r
from ._recording import Answer
from ._rows import DEPARTS, DIFFERS, Row, mismatch
from ._session import RError, RUnavailableError, RWarning
from ._twin import Departure, Outcome
from ._twins import DEPARTURES


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """The result of `compare`. It prints as a table, and is true if every field agrees.

    Attributes
    ----------
    rows : list
        One per field, each with ``field``, ``difference``, ``where``, ``tolerance``, ``verdict``.
    departures : list
        The listed departures from R that explain a difference, with ``key`` and ``explanation``.
    ours, theirs
        The two answers. If R failed, ``theirs`` is the `RError`.
    source : {"live", "recording"}
    versions : dict
        Of R and of the packages that gave its answer.
    r_warnings : list of str
    """

    function: str
    rows: list[Row]
    departures: list[Departure]
    ours: Any
    theirs: Any
    source: str
    versions: dict[str, str]
    r_warnings: list[str]

    @property
    def explained(self) -> bool:
        """True if every field agrees or is a listed departure."""
        return all(row.verdict != DIFFERS for row in self.rows)

    @property
    def ok(self) -> bool:
        """True if every field agrees."""
        return self.explained and not self.departures

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        table = [("field", "largest difference", "tolerance", "verdict", "where")]
        table += [
            (row.field, f"{row.difference:.2g}", f"{row.tolerance:g}", row.verdict, row.where)
            for row in self.rows
        ]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        versions = ", ".join(f"{name} {version}" for name, version in self.versions.items())
        notes = [f"Departure ({item.key}): {item.explanation}" for item in self.departures]
        notes += [f"R warned: {message}" for message in self.r_warnings]
        return "\n".join(
            [
                f"{self.function} against {versions} ({self.source})",
                *("  ".join(map(str.ljust, line, widths)).rstrip() for line in table),
                *(textwrap.fill(note, 100, subsequent_indent="  ") for note in notes),
            ]
        )


def _explain(rows: list[Row], outcome: Outcome) -> tuple[list[Row], list[Departure]]:
    """Mark a row as a departure if listed faults of R cover every element that differs."""
    if all(row.verdict != DIFFERS for row in rows):
        return rows, []
    candidates = [
        (departure, np.ravel(departure.applies(outcome)))
        for departure in DEPARTURES.values()
        if outcome.name in departure.functions
    ]
    explained, used = [], {}
    for row in rows:
        beyond = np.ravel(row.beyond)
        covers = [
            (departure, beyond & (mask if mask.size == beyond.size else mask.any()))
            for departure, mask in candidates
            if row.field in (departure.fields or [row.field])
        ]
        if row.verdict == DIFFERS and np.all(sum(cover for _, cover in covers) >= beyond):
            used.update({departure.key: departure for departure, cover in covers if cover.any()})
            row = row._replace(verdict=DEPARTS)
        explained.append(row)
    return explained, list(used.values())


def _bare(value: Any) -> Any:
    """Strip an argument of labels and wrappers, which play no part in the numbers."""
    if is_r_object(value):
        value = from_r(value)
    if hasattr(value, "toarray"):
        return value.toarray()
    return np.array(value.to_numpy().tolist()) if is_pandas(value) else value


def _ask_r(call: Call) -> Answer:
    versions = call.twin.load()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RWarning)
        try:
            value = call.in_r(seeded=call.twin.random)
        except RError as error:
            value = error
    return Answer(value, [str(w.message) for w in caught if w.category is RWarning], versions)


def _obtain(call: Call, path: Path | None, source: str) -> tuple[Answer, str]:
    name = call.twin.function.__name__
    if source == "recording" and (path is None or not path.exists()):
        raise _recording.RecordingError(f'source="recording" needs an existing file, not {path}')
    recorded = _recording.load(path, name, call.given) if path and path.exists() else None
    if source != "recording" or recorded is None:
        try:
            answer = _ask_r(call)
        except RUnavailableError as error:
            if path and not recorded:
                raise RUnavailableError(f"There is no recording at {path} yet. {error}") from None
            if source == "live" or not recorded:
                raise
        else:
            if path and not recorded:
                _recording.save(path, name, call.given, answer)
            return answer, "live"
    return recorded, "recording"


def compare(
    function: str | Callable[..., Any],
    /,
    *args: Any,
    recording: str | os.PathLike[str] | None = None,
    source: str = "auto",
    **kwargs: Any,
) -> Comparison:
    """Run one call here and in R, and compare the answers field by field.

    Parameters
    ----------
    function : str or callable
        Our function, or its name in either language.
    *args, **kwargs
        Its arguments.
    recording : path, optional
        A file for R's answer to this call. It is written if it does not exist, and replayed
        where R is not installed.
    source : {"auto", "live", "recording"}
        Where R's answer comes from. ``"auto"`` prefers a live R.

    Raises
    ------
    RUnavailableError
        If neither R nor a recording can answer.
    RecordingError
        If the recording is damaged or was made for another call.
    """
    source = checks.option("source", source, ("auto", "live", "recording"))
    call = Call.bind(function, *args, **kwargs)
    twin = call.twin
    ours = call.in_python()  # first, so that bad input gets our error message
    call = Call(twin, {name: _bare(value) for name, value in call.given.items()})
    if twin.reveal and (overrides := twin.reveal(call.arguments)):
        call = Call(twin, {**call.given, **overrides})
        ours = call.in_python()
    answer, source = _obtain(call, None if recording is None else Path(recording), source)

    outcome = Outcome(twin.function.__name__, call.arguments, ours, answer.value, twin.tolerance)
    if isinstance(answer.value, RError):
        rows = [mismatch("(call)", f"R failed: {answer.value}", twin.tolerance)]
    else:
        rows = twin.judge(outcome)
    rows, departures = _explain(rows, outcome)
    return Comparison(
        outcome.name, rows, departures, ours, answer.value, source, answer.versions, answer.warnings
    )


def assert_matches_r(
    function: str | Callable[..., Any], /, *args: Any, allow_departures: bool = False, **kwargs: Any
) -> Comparison:
    """As `compare`, but raise AssertionError with the table on any difference.

    With ``allow_departures``, differences that are listed faults of R pass.
    """
    __tracebackhide__ = True
    comparison = compare(function, *args, **kwargs)
    if not (comparison.explained if allow_departures else comparison.ok):
        raise AssertionError(str(comparison))
    return comparison
