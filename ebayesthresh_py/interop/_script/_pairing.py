"""Pair a port's variables with R's, and find the first that differs."""

import os
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._core import checks
from ..._core.layout import is_pandas
from ..._core.rlist import RList, python_name
from .._call import Call
from .._compare import compare_call, wrapped
from .._judges.rows import (
    AGREES,
    DEPARTS,
    DIFFERS,
    FLAT,
    ITERATIVE,
    UNVERIFIED,
    as_numbers,
    worst_of,
)
from ._causes import gap
from ._port import UNKNOWN, Labelled, Port, Table, plain, run_port
from ._variables import Result, Variable, digest, load_variables, parts

DERIVED = "derives from a departure or a flat optimum"
_ORDER = AGREES, FLAT, DEPARTS, DERIVED, UNVERIFIED, DIFFERS
#: A source can explain a difference of up to this many times its own.
_MOST_GROWTH = 100
#: Of a mixture's fit. They need not be unique.
_MASSES = "y", "fuv"
#: Fields that hold no result, each with another field that shows whose list it is: ashr's
#: functions for its likelihood, and the time of wavethresh's transform.
_INCIDENTAL = {"lik": "s_orig", "date": "filter"}
_MOST_LISTED = 12


class Pair(NamedTuple):
    """A variable of both scripts: R's name for it, or for its worst part, and R's line."""

    name: str
    line: int
    verdict: str
    where: str = ""
    cause: str = ""

    def __str__(self) -> str:
        lines = [
            f"Line {self.line}, {self.name}: {self.verdict}.",
            f"{self.where[:1].upper()}{self.where[1:]}.",
        ]
        if self.cause:
            lines.append(f"Likely cause: {self.cause}.")
        return "\n  ".join(map(wrapped, lines))


def _names(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more


@dataclass(frozen=True, repr=False)
class PortReport:
    """How a port's top-level variables compare with an R script's. It is true if ``ok``.

    Attributes
    ----------
    pairs : list
        In the order in which R last assigned them. Each has a ``name``, a ``line``, a ``verdict``,
        and for a difference ``where`` it is and its likely ``cause``.
    only_in_r, only_in_python : list of str
        The variables, and R's fields and columns, that had no partner.
    left_out : list of str
        Those that are in both, but count a loop, were to be ignored, or cannot be compared.
    error : str or None
        Why the port stopped early, if it did.
    output : str
        What it printed.
    """

    pairs: list[Pair]
    only_in_r: list[str]
    only_in_python: list[str]
    left_out: list[str]
    error: str | None
    output: str

    @property
    def first_difference(self) -> Pair | None:
        """The first pair that nothing explains, or else the first that does not agree."""
        differing = [pair for pair in self.pairs if pair.verdict not in (AGREES, FLAT)]
        return min(differing, key=lambda pair: pair.verdict in (DEPARTS, DERIVED), default=None)

    @property
    def is_complete(self) -> bool:
        """True if the port ran to its end, and some variable was paired."""
        return self.error is None and bool(self.pairs)

    @property
    def ok(self) -> bool:
        """True if it is complete, and every pair agrees."""
        return self.is_complete and self.first_difference is None

    @property
    def explained(self) -> bool:
        """As ``ok``, but departures pass too, and what derives from them or a flat optimum."""
        return self.is_complete and all(p.verdict not in (UNVERIFIED, DIFFERS) for p in self.pairs)

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        first, lines = self.first_difference, []
        if first:
            lines.append(f"The first variable that differs:\n{first}")
        listed = {
            f"Also {verdict}": [
                f"{pair.name} (line {pair.line})"
                for pair in self.pairs
                if pair.verdict == verdict and pair is not first
            ]
            for verdict in _ORDER[:0:-1]
        }
        listed["Agree only within a wider limit"] = [
            f"{pair.name} ({pair.where})"
            for pair in self.pairs
            if pair.verdict == AGREES and pair.where
        ]
        listed["No partner in the port"] = self.only_in_r
        listed["No partner in R"] = self.only_in_python
        listed["Not compared"] = self.left_out
        lines += [wrapped(f"{title}: {_names(names)}.") for title, names in listed.items() if names]
        agreeing = sum(pair.verdict in (AGREES, FLAT) for pair in self.pairs)
        unchecked = len(self.only_in_r)
        rest = f"; R's variables or parts that were not checked: {unchecked}" if unchecked else ""
        lines.append(f"Variables paired: {len(self.pairs)}; agree: {agreeing}{rest}.")
        if self.error:
            lines.append(f"The port stopped early: {self.error}")
        elif not self.pairs:
            lines.append("Nothing could be paired. Use R's names, at the port's top level.")
        return "\n".join(lines)


def _is_text(value: Any) -> bool:
    if isinstance(value, np.ndarray) and value.dtype.kind in "OU":
        value = value.ravel().tolist()
    items = value if isinstance(value, list) else [value]
    return any(isinstance(item, str) for item in items) and all(
        isinstance(item, str | None) for item in items
    )


def _as_text(value: Any) -> np.ndarray:
    """A factor's level "2" is the number 2."""
    items = np.array(value, dtype=object)
    words = ["<NA>" if checks.is_missing(item) else item for item in items.flat]
    words = [str(word).upper() if isinstance(word, bool) else word for word in words]
    words = [f"{word:.15g}" if isinstance(word, float) else str(word) for word in words]
    return np.array(words, dtype=str).reshape(items.shape)


@dataclass
class _Walk:
    """Through one variable. It yields a `Pair` for each part that has a partner."""

    variable: Variable
    results: Mapping[str, Result]
    given_tolerance: float | None
    #: The states of R's random stream that the port is known to have matched.
    states: Collection[str]
    lengths: Collection[int]
    unpaired: list[str]

    def _pair(self, name: str, *found: str) -> Pair:
        return Pair(name, self.variable.line, *found)

    def _as_result(self, name: str, right: Any, ours: Any) -> Pair | None:
        """If it is what a ported function returned, judge it as `compare` would."""
        result = self.results.get(digest(right)) if self.variable.sources else None
        if result is None or (isinstance(right, Mapping) and not isinstance(ours, RList)):
            return None
        with warnings.catch_warnings(action="ignore"):
            call = Call.bind(result.function, **result.arguments)
            comparison = compare_call(call, lambda _: (result.answer, "recording"), ours)
        row = worst_of(comparison.rows)
        keys = ", ".join(departure.key for departure in comparison.departures)
        where = f"as the result of {result.function}, its {row.field} is {row.where}"
        if row.verdict == AGREES:
            return self._pair(name, AGREES)
        if (
            row.verdict == DIFFERS
            and isinstance(right, Mapping)
            and row.field.split("$")[0] in right
        ):
            name += f"${row.field}"
        return self._pair(name, row.verdict, where, keys and f"R's fault {keys}")

    def _numbers(self, name: str, right: Any, ours: Any) -> Pair:
        """Both are arrays of floats, or both of text."""
        tolerance = self.given_tolerance or self.variable.tolerance
        draws = [draw for draw in self.variable.draws if draw.state not in self.states]
        found = gap(ours, right, min(tolerance, ITERATIVE), draws, self.lengths)
        if found is None:
            return self._pair(name, AGREES)
        if found.size <= tolerance:
            return self._pair(name, AGREES, f"off by {found.size:.2g}")
        is_alike = ours.size == right.size and right.dtype.kind == "f"
        if is_alike and np.abs([ours.ravel(), right.ravel()]).max() < self.variable.noise:
            return self._pair(name, AGREES, "both are 0 but for rounding")
        found = gap(ours, right, tolerance, draws, self.lengths) or found
        where = found.where
        if np.isfinite(found.size):
            where += (
                f". The relative difference is {found.size:.2g}, and the limit is {tolerance:.2g}"
            )
        if excused := [source for source in self.variable.sources if source.excuse]:
            source = max(excused, key=lambda source: source.difference)
            where += f". It derives from {source.name}, which is {source.excuse}"
            if not found.is_slip and found.size <= _MOST_GROWTH * source.difference:
                return self._pair(name, DERIVED, f"{where}, so this line could not be verified")
        return self._pair(name, DIFFERS, where, found.cause)

    def _arrays(self, name: str, right: Any, ours: Any) -> Pair:
        if isinstance(ours, Mapping):
            labels = self.variable.labels.get(name, [])
            if sorted(labels) == sorted(ours) and labels != list(ours):
                if isinstance(ours, Labelled):
                    where = (
                        f"its labels are {_names(labels)} in R and {_names(list(ours))} in the port"
                    )
                    return self._pair(name, DIFFERS, where, "reordered: the labels are the same")
                ours = {label: ours[label] for label in labels}
            items = list(ours.values())
            ours = np.array(items, dtype=object).T if isinstance(ours, Table) else items
        convert: Any = _as_text if _is_text(right) else as_numbers
        if (array := convert(ours)) is None:
            return self._pair(name, DIFFERS, f"it is numbers in R, but {ours!r:.60} in the port")
        return self._numbers(name, convert(right), array)

    def _fields(self, name: str, right: Any, ours: Any, is_judged: bool) -> Iterator[Pair]:
        is_fit = getattr(right, "r_attributes", {}).get("is_fit")
        own = {python_name(key): key for key in ours}
        for key in right:
            if is_fit and (key == "A" or (is_judged and key in _MASSES)):
                continue
            if key in _INCIDENTAL and _INCIDENTAL[key] in right:
                continue
            partner = ours[own[python_name(key)]] if python_name(key) in own else UNKNOWN
            yield from self.pairs(f"{name}${key}", right[key], partner)

    def _items(self, name: str, right: Any, ours: Any, is_judged: bool) -> Iterator[Pair]:
        """Fields are paired by name if the two sides share any, and otherwise by position."""
        if isinstance(right, Mapping):
            if isinstance(ours, Mapping) and (
                set(map(python_name, ours)) & set(map(python_name, right))
                or len(ours) != len(right)
            ):
                yield from self._fields(name, right, ours, is_judged)
                return
            labels, right = [f"${key}" for key in right], list(right.values())
            if isinstance(ours, np.ndarray) and ours.shape[1:] == (len(right),):  # as a table
                ours = ours.T
        else:
            labels = [f"[[{place + 1}]]" for place in range(len(right))]
        items = list(ours.values()) if isinstance(ours, Mapping) else ours
        items = items if isinstance(items, list) or np.ndim(items) else [items]
        if len(items) != len(right):
            where = f"it has {len(right)} items in R and {len(items)} in the port"
            yield self._pair(name, DIFFERS, where)
            return
        for label, theirs, item in zip(labels, right, items, strict=True):
            yield from self.pairs(name + label, theirs, item)

    def pairs(self, name: str, right: Any, ours: Any) -> Iterator[Pair]:
        if right is None:
            return
        if ours is UNKNOWN:
            self.unpaired.append(name)
            return
        if ours is None:
            if checks.is_missing(right):
                yield self._pair(name, AGREES)
            else:
                yield self._pair(name, DIFFERS, "it is None in the port")
            return
        judged = self._as_result(name, right, ours)
        if judged and judged.verdict != DIFFERS:
            yield judged
            return
        ours = plain(ours) if is_pandas(ours) else ours  # a part of one of our results
        if isinstance(right, Mapping | list) and not _is_text(right):
            found = list(self._items(name, right, ours, judged is not None))
        else:
            found = [self._arrays(name, right, ours)]
        # The port's call had R's very arguments, unless another result went into them.
        if judged and len(self.variable.sources) == 1 and not self.given_tolerance:
            found = [p._replace(verdict=DIFFERS) for p in found if p.verdict != AGREES] or [judged]
        if judged:  # other data would explain the rest, and a mixture's masses need not be unique
            found.sort(
                key=lambda p: (not p.name.startswith(f"{name}$data$"), p.name != judged.name)
            )
        yield from found


def paired(
    variables: list[Variable],
    results: Mapping[str, Result],
    port: Port,
    tolerance: float | None,
    ignore: Collection[str],
) -> PortReport:
    pairs, only_in_r, left_out = [], list[str](), []
    names, states = {variable.name for variable in variables}, set(port.states)
    arrays = (part for each in variables for part in parts(each.value))
    lengths = {size for a in arrays if isinstance(a, np.ndarray) for size in (a.size, *a.shape)}
    for variable in variables:
        name = python_name(variable.name)
        if name not in port.values or (name != variable.name and name in names):
            only_in_r.append(variable.name)
            continue
        drawn = [draw.state for draw in variable.draws if draw.step == variable.step]
        # That another variable of its own statement agrees says nothing of these draws.
        matched = states.difference(drawn).union(port.states)
        walk = _Walk(variable, results, tolerance, matched, lengths, only_in_r)
        is_counter, is_ignored = variable.line == 0, name in ignore or variable.name in ignore
        found = []
        if not (is_counter or is_ignored or port.values[name] is UNKNOWN):
            found = list(walk.pairs(variable.name, variable.value, port.values[name]))
        if not found:
            left_out.append(variable.name)
            continue
        worst = max(found, key=lambda pair: (_ORDER.index(pair.verdict), bool(pair.where)))
        pairs.append(worst if worst.where else Pair(variable.name, variable.line, AGREES))
        if worst.verdict == AGREES:  # so the port has these draws, if only from a file
            states.update(drawn)
    only_in_python = sorted(port.values.keys() - set(map(python_name, names)))
    return PortReport(pairs, only_in_r, only_in_python, left_out, port.error, port.output)


def assert_port_matches(
    port: str | os.PathLike[str],
    variables: str | os.PathLike[str],
    arguments: Sequence[str] = (),
    *,
    folder: str | os.PathLike[str] = ".",
    tolerance: float | None = None,
    allow_departures: bool = False,
) -> PortReport:
    """Run a port, and fail unless its variables match those that `check_script` stored from R.

    Parameters
    ----------
    port : path
        The Python script.
    variables : path
        A file whose name ends in ``variables.json``.
    arguments : sequence of str
        The script's command-line arguments.
    folder : path
        Where it runs.
    tolerance : float, optional
        As in `check_script`.
    allow_departures : bool
        Pass a verified departure from R, and what derives from one or from a flat optimum.

    Returns
    -------
    PortReport
        If the check passes.

    Raises
    ------
    AssertionError
        With the report as its message. A stored variable or field that the port lacks fails too.

    Examples
    --------
    >>> _ = assert_port_matches("analysis.py", "analysis_calls/variables.json")  # doctest: +SKIP
    """
    __tracebackhide__ = True
    stored, results = load_variables(Path(variables))
    wanted = [python_name(variable.name) for variable in stored]
    report = paired(
        stored, results, run_port(Path(port), arguments, wanted, Path(folder), None), tolerance, ()
    )
    if (
        not (report.explained if allow_departures else report.ok)
        or report.only_in_r
        or report.left_out
    ):
        raise AssertionError(str(report))
    return report
