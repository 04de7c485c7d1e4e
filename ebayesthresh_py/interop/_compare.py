"""Run one call in both languages and judge the two answers."""

import copy
import enum
import os
import textwrap
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from .._core import checks
from .._core.layout import is_pandas
from .._core.runtime.progress import shows_progress
from .._core.rvectors import is_r_object
from ._bridge.convert import from_r
from ._bridge.recording import Answer, RecordingError, load_answer, save_answer
from ._bridge.session import RError, RUnavailableError, RWarning, is_set_up_failure
from ._call import Call
from ._foreign import adopt
from ._judges.rows import CLOSED_FORM, DIFFERS, UNVERIFIED, Row, holds, measure
from ._judges.twin import Departure, Outcome
from ._mosek.stand_in import SOLVERS_USED, solver_versions
from ._reference.models import MODELS
from ._verdict import decide

_WIDTH = 100
#: A matrix with this many entries adds about 100 kB to a recording.
_LARGE_MATRIX = 10_000


class _Own(enum.Enum):
    """The default of ``ours``. None will not do, since a result can be None."""

    RESULT = enum.auto()

    def __repr__(self) -> str:
        return "<this package's result>"


def aligned(table: Sequence[Sequence[str]]) -> list[str]:
    """Return the lines of a table, with its columns lined up."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]


def wrapped(note: str) -> str:
    """Break a note into lines, and indent all but the first."""
    return textwrap.fill(note, _WIDTH, subsequent_indent="  ")


def listed(versions: dict[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in versions.items())


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """The result of `compare`. It prints as a table, and is true if every field agrees.

    Attributes
    ----------
    rows : list
        One per check, each with ``field``, ``difference``, ``where``, ``tolerance``, ``verdict``
        and ``against``, which is "R" or "reference".
    departures : list
        The listed departures from R that explain a difference, with ``key`` and ``explanation``.
    ours, theirs
        The two answers. If R failed, ``theirs`` is the `RError`.
    source : {"live", "recording"}
    versions : dict
        Of R and of the packages that gave its answer.
    r_warnings : list of str
    notes : list of str
        What may lie behind a difference, or that the result shares a fault of R's.
    """

    function: str
    rows: list[Row]
    departures: list[Departure]
    ours: Any
    theirs: Any
    source: str
    versions: dict[str, str]
    r_warnings: list[str]
    notes: Sequence[str] = ()

    @property
    def explained(self) -> bool:
        """True if every field agrees or is a departure that was checked and holds."""
        return all(row.verdict not in (DIFFERS, UNVERIFIED) for row in self.rows)

    @property
    def ok(self) -> bool:
        """True if every field agrees."""
        return self.explained and not self.departures

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        table = [("field", "largest difference", "tolerance", "against", "verdict", "where")]
        for row in self.rows:
            numbers = f"{row.difference:.2g}", f"{row.tolerance:.2g}"
            table.append((row.field, *numbers, row.against, row.verdict, row.where))
        notes = [f"Departure ({item.key}): {item.explanation}" for item in self.departures]
        notes += self.notes
        notes += [f"R warned: {message}" for message in self.r_warnings]
        title = f"{self.function} against {listed(self.versions)} ({self.source})"
        return "\n".join([title, *aligned(table), *map(wrapped, notes)])


def bare(value: Any) -> Any:
    """Strip an argument of labels and wrappers, which play no part in the numbers."""
    if is_r_object(value):
        value = from_r(value)
    if hasattr(value, "toarray"):
        return value.toarray()
    categories = getattr(getattr(value, "dtype", None), "categories", None)
    if categories is not None and not categories.is_monotonic_increasing:
        return categories.get_indexer(np.asarray(value))  # groups come in this order
    return np.array(value.to_numpy().tolist()) if is_pandas(value) else value


def ask_r(call: Call) -> Answer:
    versions = call.twin.load()
    SOLVERS_USED.clear()
    with warnings.catch_warnings(record=True, action="always", category=RWarning) as caught:
        try:
            value = call.in_r(seeded=call.twin.random)
        except RError as error:
            value = error
    if is_set_up_failure(value):
        raise RUnavailableError(f"R is not set up to answer this call. It said: {value}")
    said = [str(w.message) for w in caught if w.category is RWarning]
    return Answer(value, said, versions | solver_versions(SOLVERS_USED))


def _matrix_of(call: Call) -> Any:
    """Return the reference's likelihood matrix, if the call is of a mixture that returns one."""
    model = MODELS.get(call.twin.function.__name__)
    with np.errstate(all="ignore"):
        return model and model(call.arguments).fixed.get("A")


def slim(call: Call, answer: Answer) -> Answer:
    """Leave out a large likelihood matrix, if the reference's is R's to well within tolerance."""
    theirs: Any = answer.value.get("A") if isinstance(answer.value, Mapping) else None
    if np.size(theirs) < _LARGE_MATRIX or (right := _matrix_of(call)) is None:
        return answer
    if not holds([measure("A", theirs, right, CLOSED_FORM / 100, np.max(right))]):
        return answer
    value = copy.copy(answer.value)
    value["A"] = None
    return answer._replace(value=value, recomputed=["A"])


def _obtain(call: Call, path: Path | None, source: str) -> tuple[Answer, str]:
    name = call.twin.function.__name__
    if source == "recording" and (path is None or not path.exists()):
        raise RecordingError(f'source="recording" needs an existing file, not {path}')
    recorded = load_answer(path, name, call.given) if path and path.exists() else None
    if source != "recording" or recorded is None:
        try:
            answer = ask_r(call)
        except RUnavailableError as error:
            if path and not recorded:
                raise RUnavailableError(f"There is no recording at {path} yet. {error}") from None
            if source == "live" or not recorded:
                raise
        else:
            if path and not recorded:
                save_answer(path, name, call.given, slim(call, answer))
            return answer, "live"
    return recorded, "recording"


def _own_result(call: Call, quiet: bool) -> Any:
    with warnings.catch_warnings(action="ignore") if quiet else nullcontext():
        result = call.in_python()
    return from_r(result) if is_r_object(result) else result


def _hints(call: Call) -> list[str]:
    """Say how the two sides were asked different things."""
    hints = [f"R has no argument {name}, so it was not given." for name in call.ours_only]
    if np.asarray(call.given.get("id", 0)).dtype.kind in "UO":
        hints.append(
            "R sorts text ids by locale and we sort them by code point, so the groups may come in "
            "another order. Number them to compare."
        )
    return hints


def _for_r(call: Call, own: Any) -> dict[str, Any]:
    """R has no "auto", so it is given the grid that we chose."""
    given = {name: bare(value) for name, value in call.given.items()}
    for name in "u", "v", "T":
        if isinstance(given.get(name), str):
            given[name] = own[name if name in own else "x"]
            if np.size(given[name]) == 1:
                raise ValueError(
                    f'{name}="auto" chose a grid of one point, which R would read as a number of '
                    f"points. To compare, give {name} a size or at least two points."
                )
    return given


def _revealing(call: Call) -> Call:
    """Return the call itself, or one whose result shows enough to be judged."""
    overrides = call.twin.reveal(call.arguments) if call.twin.reveal else {}
    return Call(call.twin, {**call.given, **overrides}) if overrides else call


def as_asked_of_r(call: Call) -> Call:
    """Return the call whose answer `compare_call` obtains, and so the one that a recording has."""
    return _revealing(Call(call.twin, _for_r(call, _own_result(call, quiet=True))))


def compare_call(
    call: Call, obtain: Callable[[Call], tuple[Answer, str]], ours: Any = _Own.RESULT
) -> Comparison:
    """As `compare`. ``obtain`` returns R's answer to a call, and where it came from."""
    twin, foreign = call.twin, ours is not _Own.RESULT
    own = _own_result(call, foreign)  # first, so that bad input gets our error message
    ours = adopt(ours, own) if foreign else own
    call = Call(twin, _for_r(call, own))
    if (asked := _revealing(call)) is not call:
        own = _own_result(asked, foreign)
        if not foreign:
            call, ours = asked, own
    answer, source = obtain(asked)
    if answer.recomputed:
        answer = answer._replace(value=copy.copy(answer.value))
        answer.value["A"] = _matrix_of(asked)

    name = twin.function.__name__
    outcome = Outcome(name, call.arguments, ours, answer.value, twin.tolerance, own)
    with np.errstate(all="ignore"):  # overflow and NaN end up as differences
        rows, departures, notes = decide(twin, outcome)
    if not holds(rows):
        notes += _hints(call)
    return Comparison(
        name, rows, departures, ours, answer.value, source, answer.versions, answer.warnings, notes
    )


@shows_progress
def compare(
    function: str | Callable[..., Any],
    /,
    *args: Any,
    ours: Any = _Own.RESULT,
    recording: str | os.PathLike[str] | None = None,
    source: Literal["auto", "live", "recording"] = "auto",
    **kwargs: Any,
) -> Comparison:
    """Run one call here and in R, and compare the answers field by field.

    Parameters
    ----------
    function : str or callable
        Our function, or its name in either language.
    *args
        Its positional arguments.
    ours : object, optional
        A result of this call that was computed elsewhere, to judge in place of this package's.
        For an R list, give a mapping or an object with every field, named in either language.
    recording : path, optional
        A file for R's answer to this call. It is written if it does not exist, and replayed
        where R is not installed.
    source : {"auto", "live", "recording"}
        Where R's answer comes from. ``"auto"`` prefers a live R.
    **kwargs
        The function's named arguments.

    Returns
    -------
    Comparison
        It prints as a table, and is true if every field agrees.

    Raises
    ------
    RUnavailableError
        If neither R nor a recording can answer.
    RecordingError
        If the recording is damaged or was made for another call.

    See Also
    --------
    assert_matches_r : The same, for a test.

    Examples
    --------
    >>> compare("threshld", [-3, 0.5, 2], 1, ours=[-3, 0, 2]).ok  # doctest: +SKIP
    True
    """
    source = checks.option("source", source, ("auto", "live", "recording"))
    path = None if recording is None else Path(recording)
    call = Call.bind(function, *args, **kwargs)
    return compare_call(call, lambda asked: _obtain(asked, path, source), ours)


def assert_matches_r(
    function: str | Callable[..., Any], /, *args: Any, allow_departures: bool = False, **kwargs: Any
) -> Comparison:
    """Run one call here and in R, by `compare`, and fail on any difference.

    Parameters
    ----------
    function : str or callable
        Our function, or its name in either language.
    *args
        Its positional arguments.
    allow_departures : bool
        Pass a difference that is a listed fault of R, if the result holds against a reference.
    **kwargs
        The function's named arguments, and the options of `compare`: ``ours``, a result to judge
        in place of this package's; ``recording``, a file that keeps R's answer; and ``source``.

    Returns
    -------
    Comparison
        The table of fields, if the check passes.

    Raises
    ------
    AssertionError
        With the table as its message.

    Examples
    --------
    >>> _ = assert_matches_r("wfromx", [0.1, -0.4, 5], recording="weight.json")  # doctest: +SKIP
    """
    __tracebackhide__ = True
    comparison = compare(function, *args, **kwargs)
    if not (comparison.explained if allow_departures else comparison.ok):
        raise AssertionError(str(comparison))
    return comparison
