"""Decide what each difference from R is: a departure that is proved, unverified, or a fault."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._solvers.conic import OPTIMAL
from ._judges.rows import (
    CLOSED_FORM,
    DEPARTS,
    DIFFERS,
    REFERENCE,
    UNVERIFIED,
    R,
    Row,
    as_numbers,
    holds,
    mismatch,
)
from ._judges.twin import Departure, Outcome, Twin, run_judge
from ._reference.base import NoReferenceError
from ._twins import DEPARTURES


class Verdict(NamedTuple):
    rows: list[Row]
    departures: list[Departure]
    notes: list[str]


def _convergence(outcome: Outcome) -> list[Row]:
    """A result that says it stopped short is taken at its word."""
    ours = outcome.ours
    if not getattr(ours, "converged", True):
        return [mismatch("(converged)", "the solver stopped short", against=REFERENCE)]
    if not all(isinstance(side, Mapping) and "status" in side for side in (ours, outcome.own)):
        return []
    words = {repr(word).upper() for word in np.ravel(np.array(ours["status"], object)).tolist()}
    if outcome.name == "WLVmix":  # R leaves this in a cell that it does not fill
        words.discard(repr("0"))
    if words == {repr(OPTIMAL)}:
        return []
    return [mismatch("status", f"{', '.join(sorted(words)):.60}", against=REFERENCE)]


def _is_finite(result: Any) -> bool:
    if isinstance(result, Mapping):
        return all(map(_is_finite, result.values()))
    values = None if result is None else as_numbers(result)
    return values is None or bool(np.isfinite(values).all())


def _covering(row: Row, kinds: list[tuple[Departure, np.ndarray]]) -> list[Departure]:
    """Return the faults of R that account for a row, if together they cover all that differs."""
    if row.verdict != DIFFERS or row.against != R:
        return []
    beyond = np.ravel(row.beyond)
    used, covered = [], np.zeros(beyond.size, dtype=bool)
    for departure, mask in kinds:
        cover = beyond & (mask if mask.size == beyond.size else mask.any())
        if cover.any() and (not departure.fields or row.field in departure.fields):
            used.append(departure)
            covered |= cover
    return used if (covered == beyond).all() else []


def _with_proof(rows: list[Row], proof: list[Row]) -> list[Row]:
    shown = {(row.field, row.against) for row in rows}
    return rows + [row for row in proof if (row.field, row.against) not in shown]


def _agreement(outcome: Outcome, rows: list[Row], proof: list[Row], keys: str) -> Verdict:
    """The result is R's, on a call that R may get wrong."""
    wrong = [row for row in proof if row.verdict == DIFFERS and row.difference > CLOSED_FORM]
    if not wrong:
        return Verdict(rows, [], [])
    if not _is_finite(outcome.ours):
        return Verdict(_with_proof(rows, proof), [], [])
    note = (
        f"This result is R's, but R is wrong here ({keys}): {wrong[0].field} is {wrong[0].where}."
    )
    return Verdict(rows, [], [note])


def decide(twin: Twin, outcome: Outcome) -> Verdict:
    """Judge a result. A difference is a departure only if it is listed and the result is right."""
    if outcome.failed:
        rows = [mismatch("(call)", f"R failed: {outcome.theirs}", twin.tolerance)]
    else:
        rows = run_judge(twin.judge, outcome)
    rows += _convergence(outcome)
    listed = (item for item in DEPARTURES.values() if outcome.name in item.functions)
    kinds = [(item, mask) for item in listed if (mask := np.ravel(item.applies(outcome))).any()]
    covers = [_covering(row, kinds) for row in rows]
    if not kinds or not (holds(rows) or any(covers)):
        return Verdict(rows, [], [])

    keys = ", ".join(item.key for item, _ in kinds)
    passes_own_checks = holds([row for row in rows if row.against == REFERENCE])
    try:
        proof = run_judge(twin.verify, outcome)
    except NoReferenceError as error:
        if holds(rows) or not passes_own_checks or not _is_finite(outcome.ours):
            return Verdict(rows, [], [])
        verdict, used = UNVERIFIED, []
        notes = [f"R may be wrong here ({keys}), but there is no reference to check with: {error}."]
        proof = []
    else:
        if holds(rows):
            return _agreement(outcome, rows, proof, keys)
        if not passes_own_checks or not holds(proof):
            note = f"R may be wrong here ({keys}), but this result fails its own checks."
            return Verdict(_with_proof(rows, proof), [], [note])
        used = [item for item, _ in kinds if any(item in cover for cover in covers)]
        verdict, notes = DEPARTS, []
    rows = [r._replace(verdict=verdict) if c else r for r, c in zip(rows, covers, strict=True)]
    return Verdict(_with_proof(rows, proof), used, notes)
