"""A table whose cells are kept as they were read, and the numbers in its columns."""

import math
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._core.checks import FINITE, Range
from .._core.types import Floats
from . import _numbers
from ._terminal import note

_TOTALS = "total", "totals", "grand total", "sum", "average"


def fold(name: Any) -> str:
    """Return a name without the stray spaces and letter case that should not matter."""
    return " ".join(str(name).split()).casefold()


@dataclass
class Table:
    """Named columns. Cells from a text file are text; others keep their types."""

    names: list[str]
    columns: list[Sequence[Any]]
    #: Where each row is in the file, counted from 1.
    rows: Sequence[int]
    #: The decimal mark, if the user gave it or the file as a whole implies it.
    decimal: str | None = None
    decimal_is_given: bool = False
    #: Arrow types by column name, so that Parquet keeps them.
    types: dict[str, Any] = field(default_factory=dict)

    def _listing(self, indices: Sequence[int]) -> str:
        listed = ", ".join(repr(self.names[i]) for i in indices[:12])
        return f"{listed}, ..." if len(indices) > 12 else listed

    def find(self, name: str) -> int:
        """Return the column with this name, or else at this position, counted from 1."""
        everything = range(len(self.names))
        matches = [i for i in everything if self.names[i] == name]
        matches = matches or [i for i in everything if fold(self.names[i]) == fold(name)]
        if len(matches) > 1:
            places = " and ".join(str(i + 1) for i in matches)
            raise ValueError(f"columns {places} are both named {name!r}; give one by its number")
        if matches:
            return matches[0]
        if name.isdecimal() and int(name) - 1 in everything:
            return int(name) - 1
        raise ValueError(
            f"there is no column {name!r}; the columns are {self._listing(everything)}"
        )

    def only_numeric(self, other_than: Collection[int] = ()) -> int:
        """Return the one column of numbers. R's and pandas' unnamed row labels do not count."""
        indices = [i for i in range(len(self.names)) if i not in other_than]
        indices = [i for i in indices if i > 0 or self.names[0].strip() or len(indices) == 1]
        numeric = [i for i in indices if _numbers.mostly_numbers(self.columns[i])] or indices
        if len(numeric) != 1:
            hint = ""
            if self.names == ["V1", "V2"]:
                hint = ", or pass --decimal , if the commas are decimal marks"
            raise ValueError(
                f"choose one of the columns {self._listing(numeric)} with --column{hint}"
            )
        return numeric[0]

    def _where(self, row: int, index: int) -> str:
        return (
            f"row {self.rows[row]}, column {self.names[index]!r}: {self.columns[index][row]!r:.40}"
        )

    def _mark(self, index: int) -> str:
        cells = self.columns[index]
        if self.decimal_is_given and self.decimal:
            return self.decimal
        if mark := _numbers.decimal_mark(cells):
            return mark
        for row, cell in enumerate(cells):
            by_point, by_comma = _numbers.parse(cell, "."), _numbers.parse(cell, ",")
            if None not in (by_point, by_comma) and by_point != by_comma:
                mark = "," if "," in cell else "."
                if (self.decimal or ".") == mark:
                    return mark
                raise ValueError(
                    f"{self._where(row, index)} could be {by_point:g} or {by_comma:g}; "
                    "pass --decimal . or --decimal ,"
                )
        return "."

    def numbers(self, index: int, allowed: Range = FINITE) -> Floats:
        """Return a column's numbers, with NaN where they are missing."""
        cells, mark = self.columns[index], self._mark(index)
        values = None
        with suppress(ValueError, TypeError):
            if mark == "." and "_" not in "".join(cells):  # Python would read 1_0 as 10
                values = np.array(
                    [float(cell) if cell not in ("", "NA") else math.nan for cell in cells]
                )
        if values is None:
            values = np.full(len(cells), math.nan)
            for row, cell in enumerate(cells):
                if (value := _numbers.parse(cell, mark)) is not None:
                    values[row] = value
                elif _numbers.is_number(cell):
                    raise ValueError(
                        f"{self._where(row, index)} does not use the decimal mark {mark!r}"
                    )
                elif not _numbers.is_missing(cell):
                    could_be_name = row == 0 and not re.search(r"[0-9#]", str(cell))
                    hint = (
                        f"; if that is the header, pass --skip {self.rows[0] - 1}" * could_be_name
                    )
                    raise ValueError(f"{self._where(row, index)} is not a number{hint}")
        if (bad := (values < allowed.low) | (values > allowed.high)).any():
            where = self._where(int(bad.argmax()), index)
            raise ValueError(f"{where} is not a number that is {allowed.description}")
        if np.isnan(values).all():
            raise ValueError(f"column {self.names[index]!r} has no numbers")
        return values

    def labels(self, index: int) -> list[str | None]:
        """Return a column as text, with None for empty cells. "NA" and "-" can be real labels."""
        cells = ("" if cell is None or cell != cell else str(cell) for cell in self.columns[index])
        return [cell.strip() or None for cell in cells]

    @property
    def ends_with_total(self) -> bool:
        """True if the last row is labelled as a spreadsheet's total."""
        return any(fold(column[-1]).rstrip(":") in _TOTALS for column in self.columns)

    def append(self, name: str, values: Floats, prefix: str) -> None:
        """Add a column, with ``prefix`` before its name if that is taken."""
        while fold(name) in map(fold, self.names):
            note(f"note: the table has a column {name!r}, so the new one is {prefix + name!r}")
            name = prefix + name
        self.names.append(name)
        self.columns.append([None if math.isnan(value) else value for value in values.tolist()])
