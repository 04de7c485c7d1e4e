"""A table that is read a block of rows at a time, with its cells as they were."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from ..._core.runtime.progress import remark
from ._numbers import SAMPLE_SIZE

#: An Arrow array; or a list, for a spreadsheet's column, whose cells may differ in type.
Cells: TypeAlias = Any
#: A block has about this many bytes.
BLOCK_BYTES = 1 << 21

#: A message names this many columns, to stay on a line or two.
_MOST_LISTED = 12


def fold(name: Any) -> str:
    """Return a name without the stray spaces and letter case that should not matter."""
    return " ".join(str(name).split()).casefold()


def as_list(cells: Cells) -> list[Any]:
    if isinstance(cells, pa.ExtensionArray) and cells.type.extension_name.startswith("pandas."):
        pairs = zip(cells.to_pandas(), cells.is_valid().to_pylist(), strict=True)
        return [cell if is_valid else None for cell, is_valid in pairs]
    return cells if isinstance(cells, list) else cells.to_pylist()


def as_strings(cells: Cells, missing: str | None = None) -> list[Any]:
    return [missing if cell is None else str(cell) for cell in as_list(cells)]


def is_text(cells: Cells) -> bool:
    """True for an Arrow array of strings."""
    return not isinstance(cells, list) and cells.type in (pa.string(), pa.large_string())


def decoded(cells: Cells) -> Cells:
    """Replace codes by the categories that they stand for, and views by plain strings."""
    if isinstance(cells, pa.DictionaryArray):
        return cells.dictionary_decode()
    if not isinstance(cells, list) and str(cells.type) == "string_view":
        return cells.cast(pa.large_string())
    return cells


class Formula(str):
    """The text of a spreadsheet's formula whose value was never saved."""


class Block(NamedTuple):
    """Some consecutive rows."""

    #: Where each is in the file, counted from 1.
    rows: np.ndarray
    #: Returns the columns at these indices.
    read: Callable[[Sequence[int]], list[Cells]]
    #: If no cell needs quoting: the lines, each with a line feed, and the delimiter in them.
    plain: tuple[bytes, bytes] | None = None
    #: How many blank rows were left out since the block before.
    blanks: int = 0

    @classmethod
    def of(cls, rows: np.ndarray, columns: Any, blanks: int = 0) -> "Block":
        """Wrap columns that can be looked up by index."""
        return cls(rows, lambda indices: [columns[i] for i in indices], None, blanks)


class Table(ABC):
    """Named columns. Cells from a text file are text; others keep their types."""

    names: list[str]
    #: There are no more rows than this.
    most_rows: int
    #: The first few hundred cells of each column.
    sample: list[list[Any]]
    #: The decimal mark, if the user gave it or the file as a whole implies it.
    decimal: str | None = None
    decimal_is_given: bool = False
    #: How many leading columns are row numbers or an index that the file keeps apart from its
    #: columns. They are copied, but have no position and are never taken for the data.
    unnumbered: int = 0
    #: The labels that suggest a total, by the places of their rows.
    labels: Mapping[int, str] = MappingProxyType({})
    #: By column, the places of the cells that were filled from a merged one above them.
    merged: Mapping[int, np.ndarray] = MappingProxyType({})

    @abstractmethod
    def _blocks(self, indices: Sequence[int]) -> Iterator[Block]: ...

    def blocks(self, indices: Sequence[int]) -> Iterator[Block]:
        """Pass over all the rows, for the columns at these indices. No block is empty."""
        done = 0
        for block in self._blocks(indices):
            yield block
            done += block.rows.size
            remark(f"{done:,} of {self.most_rows:,} rows")

    @property
    def indices(self) -> range:
        return range(len(self.names))

    def listing(self, indices: Sequence[int]) -> str:
        listed = ", ".join(f"{self.names[i]!r:.60}" for i in indices[:_MOST_LISTED])
        return f"{listed}, ..." if len(indices) > _MOST_LISTED else listed

    def find(self, name: str) -> int:
        """Return the column with this name, or else at this position, counted from 1."""
        matches = [i for i in self.indices if self.names[i] == name]
        matches = matches or [i for i in self.indices if fold(self.names[i]) == fold(name)]
        if len(matches) > 1:
            places = " and ".join(str(i + 1 - self.unnumbered) for i in matches)
            raise ValueError(f"columns {places} are both named {name!r}; give one by its number")
        if matches:
            return matches[0]
        if name.isdecimal() and 0 < int(name) <= len(self.names) - self.unnumbered:
            return int(name) - 1 + self.unnumbered
        if fold(self.names[0].lstrip("#")) == fold(name):  # as in #CHROM
            return 0
        raise ValueError(
            f"there is no column {name!r}; the columns are {self.listing(self.indices)}"
        )


class HeldTable(Table):
    """A table in memory, for formats that cannot be read in parts."""

    def __init__(
        self, names: list[str], columns: list[Cells], rows: np.ndarray, blanks: int = 0
    ) -> None:
        if not (names and rows.size):
            raise ValueError("the table is empty")
        self.names, self.most_rows = names, rows.size
        self._columns, self._whole = columns, Block.of(rows, columns, blanks)
        self.sample = [as_list(column[:: rows.size // SAMPLE_SIZE + 1]) for column in columns]

    def _blocks(self, indices: Sequence[int]) -> Iterator[Block]:
        yield self._whole


def with_blank_rows(table: Table) -> Table:
    """Take the blank rows within a table of one column for empty cells, as spreadsheets mean."""
    if len(table.names) > 1 or not any(block.blanks for block in table.blocks([0])):
        return table
    cells: dict[int, Any] = {}
    for block in table.blocks([0]):
        cells.update(zip(block.rows.tolist(), as_list(block.read([0])[0]), strict=True))
    rows = range(min(cells), max(cells) + 1)
    spaced = HeldTable(table.names, [[cells.get(row) for row in rows]], np.array(rows))
    spaced.decimal, spaced.decimal_is_given = table.decimal, table.decimal_is_given
    return spaced


def _with_nulls(values: Any) -> Cells:
    if not isinstance(values, np.ndarray):
        return values
    missing = np.isnan(values)
    return pa.array(values, mask=missing if missing.any() else None)


class Extended(NamedTuple):
    """A table, and the results to be written beside it."""

    table: Table
    #: Each has a value for every row: floats with NaN for none, or an Arrow array.
    results: dict[str, Any]
    #: For each column that was analysed, what turns its text into numbers.
    converters: Mapping[int, Callable[[Cells], np.ndarray]]

    @property
    def names(self) -> list[str]:
        return [*self.table.names, *self.results]

    @property
    def size(self) -> int:
        return len(next(iter(self.results.values())))

    def blocks(self) -> Iterator[tuple[Block, list[Cells]]]:
        """Yield each of the table's blocks, with the results for its rows."""
        start = 0
        for block in self.table.blocks(self.table.indices):
            part = slice(start, start + block.rows.size)
            start = part.stop
            if start > self.size:
                break
            yield block, [_with_nulls(values[part]) for values in self.results.values()]
        if start != self.size:
            raise ValueError("the input file changed while it was being read")

    def typed(self) -> Iterator[tuple[np.ndarray, list[Cells]]]:
        """Yield each block's rows and all its columns, for a format that has types."""
        for block, results in self.blocks():
            columns = block.read(self.table.indices)
            for index, convert in self.converters.items():
                if isinstance(columns[index], list) or is_text(decoded(columns[index])):
                    columns[index] = _with_nulls(convert(columns[index]))
            yield block.rows, columns + results
