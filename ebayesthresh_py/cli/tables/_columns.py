"""Get numbers and labels out of a table's columns, a block of rows at a time."""

import math
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._core import checks
from ..._core.checks import Range
from ..._core.types import Floats
from .._terminal import note
from . import _numbers
from ._table import Cells, Formula, Table, as_list, decoded, is_text

#: The spellings of a missing value that are tried on whole columns. Others are found cell by cell.
_USUALLY_MISSING = ["", "NA", "#NA", "N/A", "#N/A", ".", "-", "null", "NULL"]
#: Numbers that Arrow can convert, once any decimal comma is a point.
_SIMPLE = r"^-?(?:[0-9]+{0}?[0-9]*|{0}[0-9]+)(?:[eE][+-]?[0-9]+)?$"
#: A group's prior and its bookkeeping take about this much memory.
_GROUP_BYTES = 3000
#: Fewer signs than this can easily alternate by chance.
_LEAST_ALTERNATING = 6


def _present(cells: Cells) -> list[Any]:
    """Return the first cells that are not missing."""
    cells = decoded(cells)
    if is_text(cells):
        cells = cells.filter(pc.invert(pc.is_in(cells, pa.array(_USUALLY_MISSING))))
    if not isinstance(cells, list):
        cells = cells.drop_null()[: _numbers.SAMPLE_SIZE].to_pylist()
    return [cell for cell in cells if not _numbers.is_missing(cell)][: _numbers.SAMPLE_SIZE]


def has_numbers(table: Table, index: int) -> bool:
    """Judge a column by its first cells."""
    return _numbers.mostly_numbers(_present(table.sample[index]))


def only_numeric(table: Table, other_than: Collection[int]) -> int:
    """Return the one column of numbers. R's and pandas' unnamed row labels do not count."""
    indices = [i for i in table.indices[table.unnumbered :] if i not in other_than]
    indices = [i for i in indices if i > 0 or table.names[0].strip() or len(indices) == 1]
    seen = {i: _present(table.sample[i]) for i in indices}
    if len(indices) > 1 and (unseen := [i for i in indices if not seen[i]]):
        for block in table.blocks(unseen):
            seen |= zip(unseen, map(_present, block.read(unseen)), strict=True)
            if not (unseen := [i for i in unseen if not seen[i]]):
                break
    numeric = [i for i in indices if _numbers.mostly_numbers(seen[i])]
    # A column that is all in brackets holds standard errors or footnotes.
    numeric = [i for i in numeric if not all(map(_numbers.is_bracketed, seen[i]))] or numeric
    numeric = [i for i in numeric if not all(map(_numbers.has_unit, seen[i]))] or numeric
    if len(candidates := numeric or indices) == 1:
        return candidates[0]
    hint = ""
    if table.names == ["V1", "V2"]:
        hint = ", or pass --decimal , if the commas are decimal marks"
    raise ValueError(f"choose one of the columns {table.listing(candidates)} with --column{hint}")


def _where(table: Table, index: int, row: int, cell: Any) -> str:
    return f"row {row}, column {table.names[index]!r:.60}: {cell!r:.40}"


def _never_computed(where: str) -> ValueError:
    return ValueError(
        f"{where} is a formula with no saved value. Open the workbook in a spreadsheet program, "
        "and save it again."
    )


def _marked_cells(cells: Cells) -> tuple[np.ndarray, Sequence[str]]:
    """Return the text cells that have a point or a comma, and their places."""
    if is_text(cells):
        has_mark = pc.or_(pc.match_substring(cells, "."), pc.match_substring(cells, ","))
        places = pc.indices_nonzero(has_mark).to_numpy()
        return places, cells.take(places).to_pylist()
    found = []
    if isinstance(cells, list):
        found = [k for k, c in enumerate(cells) if isinstance(c, str) and ("." in c or "," in c)]
    return np.array(found, dtype=int), [cells[k] for k in found]


def _decimal_mark(table: Table, index: int) -> str:
    if table.decimal_is_given and table.decimal:
        return table.decimal
    present = [cell for cell in table.sample[index] if cell is not None]
    if mark := _numbers.decimal_mark(present):
        return mark
    ambiguous = None
    for block in table.blocks([index]):
        cells = decoded(block.read([index])[0])
        if not (is_text(cells) or isinstance(cells, list)):
            break
        places, marked = _marked_cells(cells)
        if mark := _numbers.decimal_mark(list(dict.fromkeys(marked))):
            return mark
        if ambiguous is None:
            pairs = zip(block.rows[places], marked, strict=True)
            ambiguous = next(
                ((row, cell) for row, cell in pairs if _numbers.is_ambiguous(cell)), None
            )
    if ambiguous is None:
        return "."
    row, cell = ambiguous
    mark = "," if "," in cell else "."
    if table.decimal == mark:
        return mark
    where, by_point, by_comma = (
        _where(table, index, row, cell),
        *map(partial(_numbers.parse, cell), ".,"),
    )
    # Whole numbers beside others that all have three decimals are how thousands look.
    has_whole = any(isinstance(other, str) and other.strip().isdecimal() for other in present)
    if table.decimal or mark == "," or has_whole:
        raise ValueError(
            f"{where} could be {by_point:g} or {by_comma:g}; pass --decimal . or --decimal ,"
        )
    note(f"note: {where} is read as {by_point:g}; if it is {by_comma:g}, pass --decimal ,")
    return mark


def _floats(cells: Cells) -> Floats:
    return pc.cast(cells, pa.float64(), safe=False).to_numpy(zero_copy_only=False, writable=True)


def _convert_simple(cells: Cells, mark: str) -> tuple[Floats, np.ndarray]:
    """Convert what Arrow can. Also return the places of the cells that are left."""
    none = np.zeros(0, dtype=int)
    if not is_text(cells):
        is_typed = not isinstance(cells, list)
        if is_typed and (pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type)):
            return _floats(cells), none
        return np.full(len(cells), math.nan), np.arange(len(cells))
    cells = pc.ascii_trim_whitespace(cells)
    null = pa.scalar(None, cells.type)
    cells = pc.if_else(pc.is_in(cells, pa.array(_USUALLY_MISSING)), null, cells)
    if mark == ".":
        with suppress(pa.ArrowInvalid):
            return _floats(cells), none
    is_simple = pc.match_substring_regex(cells, _SIMPLE.format(re.escape(mark)))
    simple = pc.replace_substring(pc.if_else(is_simple, cells, null), ",", ".")
    return _floats(simple), pc.indices_nonzero(pc.invert(is_simple)).to_numpy()


def as_floats(cells: Cells, mark: str) -> Floats:
    """Convert cells, with NaN for any that is not a number."""
    cells = decoded(cells)
    values, left = _convert_simple(cells, mark)
    others = cells if isinstance(cells, list) else cells.take(left).to_pylist()
    for place, cell in zip(left.tolist(), others, strict=True):
        found = _numbers.parse(cell, mark), _numbers.parse_unusual(cell, mark), math.nan
        values[place] = next(value for value in found if value is not None)
    return values


def lenient_numbers(table: Table, indices: list[int]) -> list[Floats]:
    marks = [_numbers.decimal_mark(table.sample[i]) or table.decimal or "." for i in indices]
    blocks = [list(map(as_floats, block.read(indices), marks)) for block in table.blocks(indices)]
    return [np.concatenate(parts) for parts in zip(*blocks, strict=True)]


class NumberReader:
    """Collects a column's numbers, with NaN where they are missing."""

    def __init__(self, table: Table, index: int, allowed: Range, is_named: bool) -> None:
        self.table, self.index, self._allowed, self._is_named = table, index, allowed, is_named
        self.mark = _decimal_mark(table, index)
        self._values, self._size = np.empty(table.most_rows), 0
        #: Where the first number in brackets is, and how many negatives have no leading minus.
        self._first_bracketed, self._accounting = "", 0
        self._notes: dict[str, str] = {}

    def _header_hint(self, row: int) -> str:
        """Suggest --skip only if the first row has names over several columns of numbers."""
        firsts = [cells[0] for cells in self.table.sample]
        are_numeric = [_numbers.mostly_numbers(cells[1:]) for cells in self.table.sample]
        names = list(compress(firsts, are_numeric))
        if self._is_named or len(names) < 2 or not all(map(_numbers.is_text, names)):
            return ""
        return f"; if that row is the header, pass --skip {row - 1}"

    def _convert(self, cell: Any, row: int, place: int) -> float:
        if (value := _numbers.parse(cell, self.mark)) is not None:
            self._accounting += value < 0 and _numbers.is_accounting(cell)
            if _numbers.is_bracketed(cell) and not self._first_bracketed:
                self._first_bracketed = _where(self.table, self.index, row, cell)
            if isinstance(cell, str) and "%" in cell and "%" not in self._notes:
                self._notes["%"] = (
                    f"{_where(self.table, self.index, row, cell)} is read as {value:g}"
                )
            return value
        if _numbers.is_missing(cell):
            return math.nan
        if (value := _numbers.parse_unusual(cell, self.mark)) is not None:
            return value
        where = _where(self.table, self.index, row, cell)
        if isinstance(cell, Formula):
            if place in self.table.labels:
                return math.nan
            raise _never_computed(where)
        if _numbers.is_number(cell):
            raise ValueError(f"{where} does not use the decimal mark {self.mark!r}")
        raise ValueError(f"{where} is not a number{self._header_hint(row) if place == 0 else ''}")

    def add(self, cells: Cells, rows: np.ndarray) -> np.ndarray:
        """Take the next cells, and mark those that are missing."""
        cells = decoded(cells)
        values, left = _convert_simple(cells, self.mark)
        others = cells if isinstance(cells, list) else cells.take(left).to_pylist()
        for place, cell in zip(left.tolist(), others, strict=True):
            values[place] = self._convert(cell, rows[place], self._size + place)
        if self._allowed is checks.FINITE and (is_infinite := np.isinf(values)).any():
            where = _where(
                self.table, self.index, rows[is_infinite][0], float(values[is_infinite][0])
            )
            self._notes.setdefault("inf", f"{where} is infinite, so it is taken as missing")
            values[is_infinite] = math.nan
        if (bad := (values < self._allowed.low) | (values > self._allowed.high)).any():
            place = int(bad.argmax())
            where = _where(self.table, self.index, rows[place], as_list(cells[place:][:1])[0])
            raise ValueError(f"{where} is not a number that is {self._allowed.description}")
        self._values[self._size : self._size + values.size] = values
        self._size += values.size
        return np.isnan(values)

    def _check_brackets(self, values: Floats) -> None:
        """In a regression table they hold the standard errors, under the estimates."""
        is_negative = values < 0
        alternate = is_negative[1::2].all() and not is_negative[::2].any()
        if (
            alternate and values.size >= _LEAST_ALTERNATING
        ) or is_negative.sum() > self._accounting:
            raise ValueError(
                f"{self._first_bracketed} has brackets, which do not seem to mean minus here. "
                "Put standard errors in a column of their own, or write minus signs."
            )
        note(f"note: {self._first_bracketed} is read as negative")

    def result(self) -> Floats:
        values = self._values[: self._size]
        if np.isnan(values).all():
            raise ValueError(f"column {self.table.names[self.index]!r} has no numbers")
        if self._first_bracketed:
            self._check_brackets(values)
        for text in self._notes.values():
            note(f"note: {text}")
        return values


class LabelReader:
    """Collects a column as text. Only an empty cell is missing: "NA" and "-" can be real labels."""

    def __init__(self, table: Table, index: int) -> None:
        self.table, self.index = table, index
        self._codes, self._size = np.empty(table.most_rows, dtype=np.int32), 0
        self._code_of: dict[str, int] = {}

    def _code(self, cell: Any) -> int:
        label = "" if cell is None or cell != cell else str(cell).strip()
        return self._code_of.setdefault(label, len(self._code_of)) if label else -1

    def add(self, cells: Cells, rows: np.ndarray) -> np.ndarray:
        """Take the next cells, and mark those that are missing."""
        cells = decoded(cells)
        if isinstance(cells, list) or pa.types.is_nested(cells.type):
            distinct, places = as_list(cells), np.arange(len(cells))
            for row, cell in zip(rows, distinct, strict=True):
                if isinstance(cell, Formula):
                    raise _never_computed(_where(self.table, self.index, row, cell))
        else:
            encoded = pc.dictionary_encode(cells, null_encoding="encode")
            distinct, places = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
        codes = np.array([self._code(cell) for cell in distinct])[places]
        checks.fits_in_memory(
            _GROUP_BYTES * len(self._code_of),
            f"The first {len(self._code_of):,} labels of {self.table.names[self.index]!r:.60}",
            "Choose a column with fewer labels.",
        )
        self._codes[self._size : self._size + codes.size] = codes
        self._size += codes.size
        return codes < 0

    def result(self) -> Any:
        """Return a pandas Categorical, whose categories are in order."""
        import pandas as pd

        labels = pd.Categorical.from_codes(self._codes[: self._size], pd.Index(list(self._code_of)))
        return labels.reorder_categories(sorted(self._code_of))
