"""Find the rows that only add up others. A label suggests one, and the numbers decide."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._core.types import Floats
from .._terminal import note
from ._columns import has_numbers, lenient_numbers
from ._table import Cells, Table, as_list, as_strings, decoded, is_text

_SUM = r"\b(sub-?)?(total|totals|totale|totaal|sum|summe|gesamt|insgesamt|all|overall)\b"
_MEAN = r"\b(average|avg|mean|mittelwert|moyenne)\b"
_ONLY_TOTAL = r"\W*(grand |sub-?)?totals?\W*"
#: Labels are sought in reports of up to this many rows, and in this many of their columns.
_MOST_ROWS, _MOST_COLUMNS = 1 << 17, 40
#: A row with no label must be the sum of at least this many. Fewer can add up by chance.
_LEAST_ADDED = 6
_EXACTLY = 1e-9
_MOST_LISTED = 5


def _matching(cells: Cells) -> Iterator[tuple[int, str]]:
    if isinstance(cells, list):
        cells = pa.array(as_strings(cells), pa.string())
    if is_text(cells):
        found = pc.match_substring_regex(cells, f"{_SUM}|{_MEAN}", ignore_case=True)
        places = pc.indices_nonzero(found)
        yield from zip(places.to_pylist(), as_list(cells.take(places)), strict=True)


def _unit(values: Floats) -> float:
    """Return the last decimal place that the values use."""
    units = (10.0**-digits for digits in range(9))
    return next(
        (u for u in units if np.allclose(values / u, np.rint(values / u), rtol=0, atol=1e-6)), 0
    )


def _starts(places: np.ndarray) -> np.ndarray:
    """Return where each total's rows start. Of totals in succession, each covers more."""
    starts, ends = np.zeros(places.size, dtype=int), list[int]()
    depth = 0
    for k, place in enumerate(places):
        depth = depth + 1 if k and places[k - 1] == place - 1 else 0
        starts[k] = ends[depth] if depth < len(ends) else 0
        ends[: depth + 1] = [place + 1] * (depth + 1)
    return starts


def _adds_up(
    values: Floats, places: np.ndarray, is_mean: bool, may_exceed: np.ndarray
) -> np.ndarray:
    """Compare the rows at some places with the others above them, within their rounding."""
    own, others = values[places], values.copy()
    others[places] = np.nan
    known = others[np.isfinite(others)]
    unit, is_right = _unit(values[np.isfinite(values)]), np.zeros(places.size, dtype=bool)
    parts = np.isfinite(others), *np.nan_to_num([others, np.abs(others)], posinf=0, neginf=0)
    sums = np.pad(np.cumsum(parts, axis=1), ((0, 0), (1, 0)))
    for starts in _starts(places), np.zeros_like(places):
        count, total, size = sums[:, places] - sums[:, starts]
        if is_mean:  # any value is near the mean of rows that hardly differ
            error = np.abs(own * count - total) - _EXACTLY * size
            is_right |= (error <= count * min(unit, known.std() / 50)) & (count > 1)
        else:
            error = np.abs(own - total) - _EXACTLY * size
            is_right |= (error <= np.minimum(unit * np.sqrt(count), size / 100)) & (size > 0)
    if not is_mean and known.min() >= 0:  # some of its rows may be suppressed, or not listed
        is_right |= may_exceed & (own > known.sum()) & (known.size > 1)
    return is_right


def _confirmed(columns: list[Floats], labels: dict[int, str], is_mean: bool) -> Iterator[int]:
    """A sum must hold in some column. A mean can by chance, so it must hold in all."""
    pattern = re.compile(_MEAN if is_mean else _SUM, re.IGNORECASE)
    own = [place for place, label in labels.items() if pattern.search(label)]
    for places in {tuple(own), tuple(labels)} if own else ():
        rows = np.array(places)
        may_exceed = np.array([bool(re.fullmatch(_ONLY_TOTAL, labels[p].lower())) for p in places])
        votes = []
        for values in columns:
            others = np.delete(values, rows)
            if np.unique(others[np.isfinite(others)]).size > is_mean:
                below = _adds_up(
                    values[::-1], values.size - 1 - rows[::-1], is_mean, may_exceed[::-1]
                )
                vote = _adds_up(values, rows, is_mean, may_exceed) | below[::-1]
                votes.append(np.where(np.isnan(values[rows]), np.nan, vote))
        holds = (np.array(votes) == 1).any(axis=0)
        if is_mean:
            holds &= (np.array(votes) != 0).all(axis=0)
        found = set(rows[holds].ravel().tolist()) & set(own)
        if 2 * len(found) >= len(own):  # or else the label is a category, and they are chance
            yield from found


def _is_sum_of_the_rest(values: Floats, place: int) -> bool:
    own, size = values[place], np.nansum(np.abs(values))
    is_sum = abs(np.nansum(values) - 2 * own) <= _EXACTLY * min(size, abs(own) * 1e3)
    if not is_sum or np.count_nonzero(np.nan_to_num(values)) <= _LEAST_ADDED:
        return False
    return bool(own % 1 or np.nanmin(values) >= 0)


def _may_be_pooled(columns: list[Floats]) -> bool:
    """True if the last value is near the others' sum or mean, and no count shows it to be a row."""
    for values in columns:
        known = values[np.isfinite(values)]
        if np.all(known % 1 == 0) and np.all(known >= 0) and values[-1] < known.max(initial=0):
            return False
    own, others = columns[0][-1], columns[0][:-1][np.isfinite(columns[0][:-1])]
    if others.size < 2:
        return False
    is_near_mean = abs(own - others.mean()) <= 2 * others.std() / np.sqrt(others.size)
    return bool(is_near_mean or abs(own - others.sum()) <= np.abs(others).sum() / 100)


def _listed(places: Sequence[int], rows: np.ndarray) -> str:
    more = f" and {len(places) - _MOST_LISTED:,} more" if len(places) > _MOST_LISTED else ""
    return f"row{'s' * (len(places) > 1)} {', '.join(map(str, rows[places[:_MOST_LISTED]]))}{more}"


def find_totals(table: Table, analysed: list[Floats]) -> list[int]:
    """Return the places of totals, subtotals and averages, and say which they are."""
    size = analysed[0].size
    found = {p for p in (0, size - 1) if any(_is_sum_of_the_rest(v, p) for v in analysed)}
    if size > _MOST_ROWS:
        if found:
            which = "last" if max(found) else "first"
            note(f"note: the {which} row is the sum of the others, so it is left out of the fit")
        return sorted(found)
    indices, labels, start, blocks = table.indices[:_MOST_COLUMNS], dict[int, str](), 0, []
    for block in table.blocks(indices):
        blocks.append(block.rows)
        for cells in block.read(indices):
            labels |= {start + place: label for place, label in _matching(decoded(cells))}
        start += block.rows.size
    if labels:
        labels = dict(sorted(labels.items()))
        columns = analysed + lenient_numbers(table, [i for i in indices if has_numbers(table, i)])
        found.update(_confirmed(columns, labels, False), _confirmed(columns, labels, True))
        if re.fullmatch(_ONLY_TOTAL, labels.get(size - 1, "").lower()) and _may_be_pooled(columns):
            found.add(size - 1)
    rows, totals = np.concatenate(blocks), sorted(found)
    if totals:
        note(f"note: left out of the fit, as a total or average of others: {_listed(totals, rows)}")
    named = (p for p, label in labels.items() if re.fullmatch(_ONLY_TOTAL, label.lower()))
    if kept := [p for p in named if p not in found and not np.isnan(analysed[0][p])]:
        note(
            f"note: labelled as a total, but fitted, since no column adds up to it: "
            f"{_listed(kept, rows)}. If it is one, delete it or pass --skip-footer."
        )
    return totals
