"""Repeat one of a script's calls in Python, and judge it against the answer that the script got."""

import copy
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ..._core.rlist import RList
from .._bridge.recording import Answer
from .._bridge.session import RError, is_set_up_failure
from .._call import Call, with_columns
from .._compare import Comparison, ask_r, bare, compare_call, slim, wrapped
from .._inputs import TabulatedFunction
from .._judges.rows import DIFFERS, UNVERIFIED, R, Row, worst_of
from .._mosek.stand_in import solver_versions
from ._child import Saved
from ._report import BOTH_FAIL, REFUSED

#: A call quicker than this is timed again, since the first one may have had modules to import.
_RETIMED_SECONDS = 2.0
#: R has other names for these too.
_FIRST_ARGUMENTS = {"convert": "wd", "threshold": "wd", "imwr": "imwd", "get_lfsr": "a"}


class Repeated(NamedTuple):
    verdict: str
    detail: str
    departures: list[str]
    warnings: list[str]
    #: Ours, or None unless both sides gave a result.
    seconds: float | None = None
    #: R's answer, or None if there was no comparison.
    answer: Answer | None = None
    #: Its rows against R.
    rows: Sequence[Row] = ()


def arguments_of(saved: Saved) -> dict[str, Any]:
    """Without R's names, which pandas would insist on matching between arguments."""
    given = dict(saved.arguments)
    if first := _FIRST_ARGUMENTS.get(saved.function):
        given = {first: given.pop(next(iter(given))), **given}
    return {name: bare(with_columns(name, value)) for name, value in given.items()}


def _timed(task: Callable[[], Any], warm_up: bool) -> float:
    start = time.perf_counter()
    task()
    seconds = time.perf_counter() - start
    return _timed(task, False) if warm_up and seconds < _RETIMED_SECONDS else seconds


def _detail(comparison: Comparison) -> str:
    if not comparison.explained:
        return str(comparison)
    return "\n".join(wrapped(f"{item.key}: {item.explanation}") for item in comparison.departures)


def repeat(saved: Saved, warm_up: bool) -> Repeated:
    """With ``warm_up``, this is the first call of its site."""
    failed_in_r = isinstance(saved.value, RError)
    without_ours = BOTH_FAIL if failed_in_r else REFUSED
    if is_set_up_failure(saved.value):
        return Repeated(UNVERIFIED, f"R is not set up for this call: {saved.value}", [], [])
    if saved.unreadable:
        return Repeated(without_ours, saved.unreadable, [], [])
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            call = Call.bind(saved.function, **arguments_of(saved))
            seconds = _timed(call.in_python, warm_up)
        except Exception as error:  # whatever it is, the other calls are still to be reported
            searched_elsewhere = isinstance(error, TabulatedFunction.UnknownPointError)
            verdict = DIFFERS if searched_elsewhere else without_ours
            return Repeated(verdict, f"Python raised {type(error).__name__}: {error}", [], [])
    answers = []

    def obtain(asked: Call) -> tuple[Answer, str]:
        if call.twin.random or asked.arguments.get("verbose") != call.arguments.get("verbose"):
            answers.append(ask_r(asked))  # the script's own answer is not enough to judge by
        else:
            versions = call.twin.load() | solver_versions(saved.solvers)
            answers.append(Answer(saved.value, saved.warnings, versions))
        return answers[0], "the script's run"

    with warnings.catch_warnings(action="ignore"):
        try:
            comparison = compare_call(call, obtain)
        except Exception as error:
            return Repeated(UNVERIFIED, f"The answers could not be compared: {error!r}", [], [])
    # Python only looks up what the script's own function gave R, so its time would say nothing.
    is_replayed = any(isinstance(value, TabulatedFunction) for value in call.given.values())
    return Repeated(
        worst_of(comparison.rows).verdict,
        _detail(comparison),
        [departure.key for departure in comparison.departures],
        [str(warning.message) for warning in caught],
        None if failed_in_r or is_replayed else seconds,
        answers[0],
        [row for row in comparison.rows if row.against == R],
    )


def kept_call(saved: Saved, answer: Answer | None) -> tuple[dict[str, Any], Answer | None]:
    """Return what a test needs of a call. A fit that is passed on need not bring its matrix."""
    arguments = arguments_of(saved)
    is_needed = saved.function == "Lfdr" and "newdata" not in arguments
    for name, fit in list(arguments.items()):
        if isinstance(fit, RList) and "A" in fit and not (is_needed and "fuv" in fit):
            arguments[name] = _without_matrix(fit)
            if answer and isinstance(answer.value, RList) and "A" in answer.value:  # a copy of it
                answer = answer._replace(value=_without_matrix(answer.value))
    return arguments, answer and slim(Call.bind(saved.function, **arguments), answer)


def _without_matrix(fit: RList) -> RList:
    fit = copy.copy(fit)
    del fit["A"]
    return fit
