"""Read and write Parquet, a block of rows at a time."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from ..._core.runtime.files import start_writing_back
from .. import _limits
from ..tables._numbers import SAMPLE_SIZE
from ..tables._table import BLOCK_BYTES, Block, Cells, Extended, Table, as_list, as_strings, is_text
from ._source import each_read, reading

#: A block that is read has about this many bytes, and a row group that is written at least these.
_GROUP_BYTES = 4 * BLOCK_BYTES
#: Until it closes the file, Arrow keeps about this many bytes for each column of each row group.
_CHUNK_METADATA = 4000
#: The columns of a file share this many bytes of buffers, but none has less than the least.
_BUFFERS, _LEAST_BUFFER = 1 << 24, 1 << 10
#: Later rows may be far longer than the first, so a block never has more than these.
_MOST_BLOCK_ROWS = 1 << 14
#: This many cells show whether a column repeats.
_FEW_CELLS = 20_000
#: A dictionary saves little once this share of a column's cells are distinct.
_DISTINCT_SHARE = 0.8


class _RangeIndex(NamedTuple):
    """pandas stores evenly spaced row labels in a file's metadata, and not as a column."""

    name: str
    start: int
    step: int

    @classmethod
    def of(cls, file: Any) -> "_RangeIndex | None":
        with suppress(ValueError, TypeError, KeyError, ArithmeticError):  # then pandas has none too
            (index,) = json.loads(file.schema_arrow.metadata[b"pandas"])["index_columns"]
            name, labels = index["name"], range(index["start"], index["stop"], index["step"])
            is_default = name is None and (labels.start, labels.step) == (0, 1)
            if len(labels) == file.metadata.num_rows and not is_default:
                return cls("" if name is None else str(name), labels.start, labels.step)
        return None


def _register_pandas_types(metadata: Any) -> None:
    """Until pandas has converted a period, Arrow reads periods and intervals as bare numbers."""
    if re.search(rb'"(?:period|interval)\[', (metadata.metadata or {}).get(b"pandas", b"")):
        import pandas as pd

        pa.array(pd.period_range("2000", periods=1))


def _row_bytes(batch: Any) -> float:
    """Count categories as the text that they will be written as."""
    size = batch.nbytes / batch.num_rows + 1
    for column in batch.columns:
        if isinstance(column, pa.DictionaryArray):
            size += column.dictionary.nbytes / max(len(column.dictionary), 1)
    return size


class ParquetTable(Table):
    """Only the columns that are asked for are read."""

    def __init__(self, source: IO[bytes]) -> None:
        with reading("Parquet"):
            metadata = parquet.read_metadata(source)
            _register_pandas_types(metadata)
            buffer = max(_BUFFERS // max(metadata.num_columns, 1), _LEAST_BUFFER)
            self._file = parquet.ParquetFile(
                source, metadata=metadata, buffer_size=buffer, pre_buffer=False
            )
            self._stored: list[str] = self._file.schema_arrow.names
            self.most_rows = self._file.metadata.num_rows
        _limits.check_rows(self.most_rows, _limits.most_rows())
        _limits.check_columns(len(self._stored))
        stored_bytes = self._longest_rows()
        first = next(self._batches(None, 1), None)
        if first is None or not self._stored:
            raise ValueError("the table is empty")
        few = int(min(SAMPLE_SIZE, 1 + BLOCK_BYTES / _row_bytes(first)))
        head = next(self._batches(None, few))
        self._block_rows = min(
            int(1 + _GROUP_BYTES / max(_row_bytes(head), stored_bytes)), _MOST_BLOCK_ROWS
        )
        with reading("Parquet"):
            self.names, self.sample = list(self._stored), list(map(as_list, head.columns))
        self._index = _RangeIndex.of(self._file)
        if self._index is not None:
            name = self._index.name
            while name in self.names:
                name += "_index"
            self.names.insert(0, name)
            self.sample.insert(0, [self._index.start])
            self.unnumbered = 1

    def _longest_rows(self) -> float:
        """Return the most bytes that the rows of any group take on average, as they are stored."""
        with reading("Parquet"):
            groups = map(self._file.metadata.row_group, range(self._file.num_row_groups))
            sizes = [group.total_byte_size / max(group.num_rows, 1) for group in groups]
        if max(sizes, default=0) > _limits.ROW:
            raise ValueError(
                f"rows are longer than the limit of {_limits.ROW // 10**6} MB. "
                "Drop the longest column."
            )
        return max(sizes, default=0)

    def _batches(self, names: list[str] | None, size: int) -> Iterator[Any]:
        with reading("Parquet"):
            batches = self._file.iter_batches(size, columns=names, use_threads=False)
        yield from (batch for batch in each_read("Parquet", batches) if batch.num_rows)

    def _selected(self, places: list[int], size: int) -> Iterator[list[Cells]]:
        """Arrow selects columns by name. Where names repeat, all are read."""
        if len(set(self._stored)) < len(self._stored):
            for batch in self._batches(None, size):
                yield [batch.column(place) for place in places]
        else:
            names = [self._stored[place] for place in places]
            for batch in self._batches(names, size):
                yield [batch.column(name) for name in names]

    def _blocks(self, indices: Sequence[int]) -> Iterator[Block]:
        places = sorted({i - self.unnumbered for i in indices if i >= self.unnumbered} or {0})
        start = 0
        for columns in self._selected(places, self._block_rows):
            steps = start + np.arange(len(columns[0]))
            start += steps.size
            found = {k + self.unnumbered: cells for k, cells in zip(places, columns, strict=True)}
            if self._index is not None:
                found[0] = pa.array(self._index.start + self._index.step * steps)
            if start > self.most_rows:
                raise ValueError("the file is damaged: it has more rows than it declares")
            yield Block.of(steps + 1, found)


def _typed(cells: Cells) -> Any:
    """Parquet needs one type for each column, so a spreadsheet's mixed cells become text."""
    if not isinstance(cells, list):
        return cells
    kinds = {type(cell) for cell in cells if cell is not None}
    if kinds <= {int, float} or len(kinds) == 1:
        with suppress(pa.ArrowException, OverflowError):
            return pa.array(cells)
    return pa.array(as_strings(cells), pa.string())


def _repeats(cells: Cells) -> bool:
    """True unless a column is of numbers or text that are nearly all different."""
    if not (is_text(cells) or pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type)):
        return True
    some = cells[:_FEW_CELLS]
    return cells.type == pa.float16() or len(some.unique()) < _DISTINCT_SHARE * len(some)


def _row_groups(table: Extended) -> Iterator[Any]:
    """Join blocks into groups of the size at which they and their metadata take least memory."""
    batches, size, names = [], 0, table.names
    for _, columns in table.typed():
        batch = pa.RecordBatch.from_arrays(list(map(_typed, columns)), names)
        batches.append(batch)
        size += batch.nbytes
        whole = batch.nbytes / batch.num_rows * table.size
        if size >= max(_GROUP_BYTES, math.sqrt(whole * len(columns) * _CHUNK_METADATA)):
            yield pa.Table.from_batches(batches)
            batches, size = [], 0
    if batches:
        yield pa.Table.from_batches(batches)


def write_parquet(table: Extended, file: IO[bytes]) -> None:
    groups = _row_groups(table)
    first = next(groups)
    # Dictionaries only cost time where values seldom repeat, and so does compressing such floats.
    columns = list(zip(first.schema.names, first.columns, strict=True))
    repeating = {name for name, cells in columns if _repeats(cells)}
    codecs = {
        name: "none" if cells.type == pa.float64() and name not in repeating else "snappy"
        for name, cells in columns
    }
    options = {"use_dictionary": list(repeating), "compression": codecs}
    if any(pa.types.is_nested(cells.type) for _, cells in columns):
        options = {}  # their parts have names of their own
    with (
        parquet.ParquetWriter(file, first.schema, **options) as writer,
        ThreadPoolExecutor(1) as background,
    ):
        written = background.submit(writer.write_table, first)
        del first, columns
        for group in groups:  # the next is read while the last is written
            written.result()
            written = background.submit(writer.write_table, group)
            start_writing_back(file)
            pa.default_memory_pool().release_unused()
        written.result()
