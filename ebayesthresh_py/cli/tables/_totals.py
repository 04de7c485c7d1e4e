"""Find the rows that only add up others. A label suggests one, and the numbers decide.

Evidence is counted in digits: a match that chance gives once in a thousand times is worth three.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._core.types import Floats, Indices
from .._terminal import note
from ._columns import has_numbers, lenient_numbers
from ._table import Cells, Table, as_list, as_strings, decoded, is_text

_SUM = r"(grand |sub-?)?(tota[al]?l[se]?|sum|summe|all|overall|pooled|(ins)?gesamt|\w*ergebnis)"
_MEAN = r"(average|avg|mean|mittelwert|moyenne)"
#: Labels are sought in reports of up to this many rows, and in this many of their columns.
_MOST_ROWS, _MOST_COLUMNS = 1 << 17, 40
#: The digits that a row needs if its label has such a word among others, and if it has none.
_WITH_A_WORD, _WITH_NONE = 2.2, 4.0
#: Among positive values, each further row that one equals is this much less likely, up to a limit.
_FOR_EACH_ROW, _FOR_ALL_ROWS = 0.3, 2.0
_EXACTLY = 1e-9
_MOST_LISTED = 5


class _Spans(NamedTuple):
    """Some rows, and for each the run of others that it may add up."""

    places: Indices
    starts: Indices
    stops: Indices


def _matching(cells: Cells) -> Iterator[tuple[int, str]]:
    if isinstance(cells, list):
        cells = pa.array(as_strings(cells), pa.string())
    if is_text(cells):
        found = pc.match_substring_regex(cells, rf"\b({_SUM}|{_MEAN})\b", ignore_case=True)
        places = pc.indices_nonzero(found)
        yield from zip(places.to_pylist(), as_list(cells.take(places)), strict=True)


def labelled_rows(table: Table) -> dict[int, str]:
    """Return the labels that suggest a total, by the places of their rows."""
    indices, labels, start = table.indices[:_MOST_COLUMNS], dict[int, str](), 0
    for block in table.blocks(indices) if table.most_rows <= _MOST_ROWS else ():
        for cells in block.read(indices):
            labels |= {start + place: text.lower() for place, text in _matching(decoded(cells))}
        start += block.rows.size
    return dict(sorted(labels.items()))


def _is_only(words: str, label: str) -> bool:
    return re.fullmatch(rf"\W*{words}\W*", label) is not None


def _units(values: Floats) -> Floats:
    """Return the last decimal place that each value uses."""
    units = np.zeros(values.size)
    for unit in 10.0 ** np.arange(-8, 1):
        units[np.abs(values / unit - np.rint(values / unit)) < 1e-6] = unit
    return units


class _Column:
    """Running sums of a column, without some rows."""

    def __init__(self, values: Floats, without: Sequence[int]) -> None:
        self.values, others = values, np.where(np.isfinite(values), values, np.nan)
        others[list(without)] = np.nan
        self.known = others[~np.isnan(others)]
        self.varies = self.known.size > 1 and np.ptp(self.known) > 0
        self.is_positive = self.known.min(initial=0) >= 0
        self.unit = _units(self.known[:1000]).min(initial=1)
        self.sums = [
            np.append(0, np.nancumsum(p)) for p in (~np.isnan(others), others, abs(others))
        ]

    def over(self, spans: _Spans) -> list[Floats]:
        """Return each run's count, sum, and sum of sizes."""
        return [sums[spans.stops] - sums[spans.starts] for sums in self.sums]

    def digits(self, spans: _Spans, is_mean: bool = False, was_sought: bool = False) -> Floats:
        """Return the evidence that each row is its run's sum or mean, to rounding; or 0."""
        own, (count, total, size) = self.values[spans.places], self.over(spans)
        if not self.varies:
            return np.zeros(own.size)
        rounding = _units(np.nan_to_num(own)) / 2
        if is_mean:
            total, size = total / count.clip(1), np.full(own.size, self.known.std())
            allowed = np.minimum(rounding + self.unit / 2, size / 20)
        else:
            allowed = np.minimum(rounding + self.unit * np.sqrt(count), size / 100)
        error = np.abs(own - total)
        spread = self.known.mean() if was_sought else size
        found = np.log10(
            np.maximum(spread / np.maximum(error, self.unit + _EXACTLY * size + 1e-300), 1)
        )
        if self.is_positive and not (is_mean or was_sought):
            found += np.clip(_FOR_EACH_ROW * (count - 2), 0, _FOR_ALL_ROWS)
        is_match = (error <= allowed + _EXACTLY * size) & (count > is_mean) & (size > 0)
        return np.where(is_match, np.where(count > 1, found, 0).clip(0.01), 0)


def _run_starts(places: Indices) -> Indices:
    """Return where the rows above each total start. Of totals in succession, each covers more."""
    starts, ends, depth = np.zeros_like(places), list[int](), 0
    for k, place in enumerate(places):
        depth = depth + 1 if k and places[k - 1] == place - 1 else 0
        starts[k] = ends[depth] if depth < len(ends) else 0
        ends[: depth + 1] = [place + 1] * (depth + 1)
    return starts


def _runs(places: Indices, size: int) -> list[_Spans]:
    """The rows above each place, those below it, and the whole table."""
    below = size - _run_starts(size - 1 - places[::-1])[::-1]
    return [
        _Spans(places, _run_starts(places), places),
        _Spans(places, places, below),
        _Spans(places, 0 * places, 0 * places + size),
    ]


def _labelled(
    values: list[Floats], labels: dict[int, str], words: str, without: list[int]
) -> set[int]:
    """Return the rows with one of these words that the numbers bear out."""
    places = np.array(
        [place for place in without if re.search(rf"\b{words}\b", labels[place])], int
    )
    is_mean, is_bare = words == _MEAN, np.array([_is_only(words, labels[p]) for p in places], bool)
    columns = [_Column(each, without) for each in values[: 1 if is_mean else None]]
    holds, runs = np.zeros(places.size, dtype=bool), _runs(places, values[0].size)
    for spans in runs:
        digits = sum(column.digits(spans, is_mean) for column in columns)
        holds |= digits > np.where(is_bare, 0, _WITH_A_WORD)
        # Rows may be suppressed or not listed. One row above two could be a firm called Total.
        for column in columns if not is_mean and (is_bare.sum() > 1 or spans is runs[-1]) else ():
            count, total, _ = column.over(spans)
            is_counted = column.varies and column.is_positive
            holds |= is_counted & is_bare & (count > 1) & (column.values[places] > total)
    # If most rows with a label are not borne out, it is a category, and the others are chance.
    seen, borne_out = (Counter(labels[p] for p in some) for some in (places, places[holds]))
    return {int(p) for p in places[holds] if 2 * borne_out[labels[p]] >= seen[labels[p]]}


def _unlabelled(values: list[Floats], without: set[int]) -> set[int]:
    """Return the rows that equal a run of their neighbours, or else all the rest."""
    size, found = values[0].size, set[int]()
    columns = [_Column(each, list(without)) for each in values]
    if size <= _MOST_ROWS and (positive := [c for c in columns if c.is_positive and c.varies]):
        finest, places = min(positive, key=lambda c: c.unit / c.known.mean()), np.arange(size)
        sums, own = finest.sums[1], np.nan_to_num(finest.values)
        least = finest.known[finest.known > 0].min()
        starts = sums.searchsorted(sums[:-1] - own - least / 2).clip(max=places)
        stops = sums.searchsorted(sums[1:] + own - least / 2).clip(places + 1, size)
        for spans in _Spans(places, starts, places), _Spans(places, places + 1, stops):
            digits = sum(column.digits(spans, was_sought=True) for column in positive)
            found.update(np.flatnonzero(digits > _WITH_NONE + np.log10(size) / 2).tolist())
        found = found if len(found) > 1 else set()  # subtotals do not come alone
    for place in 0, size - 1:
        whole = _runs(np.array([place]), size)[-1]
        if sum(_digits_of_whole(each, whole, [*without, *found]) for each in values) > _WITH_NONE:
            found.add(place)
    return found


def _digits_of_whole(values: Floats, whole: _Spans, without: list[int]) -> float:
    """A long table takes only a pass, unless the row is nearly the sum."""
    own = values[whole.places[0]]
    if not without and not abs(np.nansum(values) - 2 * own) <= abs(own) / 50:
        return 0.0
    return float(_Column(values, [*without, whole.places[0]]).digits(whole)[0])


def _is_pooled(place: int, values: list[Floats], errors: Floats | None) -> bool:
    """True if a row is near the others' sum or mean, or more precise, and no count is too small."""
    for each in values:
        known = each[np.isfinite(each)]
        if np.all((known % 1 == 0) & (known >= 0)) and each[place] < known.max(initial=0):
            return False
    if errors is not None and errors[place] < np.nanmin(np.delete(errors, place), initial=np.inf):
        return True
    own, rest = values[0][place], _Column(values[0], [place]).known
    if rest.size < 2:
        return False
    is_near_mean = abs(own - rest.mean()) <= 2 * rest.std() / np.sqrt(rest.size)
    return bool(is_near_mean or abs(own - rest.sum()) <= np.abs(rest).sum() / 100)


def _listed(table: Table, places: list[int]) -> str:
    rows = np.concatenate([block.rows for block in table.blocks([])])[places[:_MOST_LISTED]]
    more = f" and {len(places) - _MOST_LISTED:,} more" if len(places) > _MOST_LISTED else ""
    return f"{'rows' if len(places) > 1 else 'row'} {', '.join(map(str, rows))}{more}"


def find_totals(table: Table, analysed: list[Floats], errors: Floats | None) -> list[int]:
    """Return the places of totals, subtotals and averages, and say which they are."""
    labels = dict(table.labels)
    found, counts = set[int](), Counter(labels.values())
    ends = [p for p in (0, analysed[0].size - 1) if p in labels and counts[labels[p]] == 1]
    if labels:
        numeric = [i for i in table.indices[:_MOST_COLUMNS] if has_numbers(table, i)]
        values = analysed + [
            each
            for each in lenient_numbers(table, numeric)
            if not any(np.array_equal(each, other, equal_nan=True) for other in analysed)
        ]
        for words in _SUM, _MEAN:
            # The other labelled rows may be totals too, or real ones.
            own = [place for place, label in labels.items() if re.search(rf"\b{words}\b", label)]
            bare = [place for place in own if _is_only(words, labels[place])]
            for without in list(labels), own, bare:
                found |= _labelled(values, labels, words, without)
        found.update(p for p in ends if _is_only(_SUM, labels[p]) and _is_pooled(p, values, errors))
    totals = sorted(found | _unlabelled(analysed, found))
    if totals:
        note(
            "note: left out of the fit, as a total or average of others: "
            f"{_listed(table, totals)}. To fit every row, pass --keep-totals."
        )
    doubtful = [
        place
        for place, label in labels.items()
        if (
            _is_only(r"(grand |sub-?)?totals?", label)
            or (place in ends and _is_only(f"({_SUM}|{_MEAN})", label))
        )
        and place not in totals
        and not np.isnan(analysed[0][place])
    ]
    if doubtful:
        note(
            "note: labelled as a total or average, but fitted, since the numbers do not bear that "
            f"out: {_listed(table, doubtful)}. Delete any that is one."
        )
    return totals
