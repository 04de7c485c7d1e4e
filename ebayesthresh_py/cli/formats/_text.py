"""Read CSV, TSV or columns between spaces."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import IO, Any

import numpy as np
import pyarrow as pa

from .._terminal import note
from ..tables import _numbers
from ..tables._layout import (
    Layout,
    ReadOptions,
    Row,
    WiderRow,
    find_layout,
    footer_size,
    has_content,
)
from ..tables._table import BLOCK_BYTES, Block, Table
from ._encoding import as_utf8
from ._records import Cursor, csv_reader, records, regular_block
from ._source import head_of, size_of

#: Stands for the delimiter of a single column: a control character that no table has.
_NO_DELIMITER = "\x1f"
#: A delimiter must split over this share of the lines alike. Text has spaces, so they need more.
_LEAST_AGREEMENT, _SPACE_HANDICAP = 0.3, 0.3
#: The layout is worked out from this many rows; or from fewer, if they have this many bytes.
_HEAD_ROWS, _LEAST_HEAD_ROWS, _HEAD_BYTES = 550, 4, 1 << 21
#: The delimiter and the decimal mark are guessed from this many lines.
_GUESS_LINES = 200
#: Notes below the table are sought in this many of the last bytes.
_TAIL_BYTES = 1 << 16


def _is_one_column(lines: list[str], decimal: str | None) -> bool:
    """True for numbers alone under a single name, so that any commas in them are decimal."""
    body = [line for line in lines if not _numbers.is_text(line.strip().strip('"'))]
    start = len(lines) - len(body)
    if not body or lines[start:] != body:
        return False
    is_named = start > 0 and not re.search(r"[,;\t]", lines[start - 1])
    firsts = [line.split(",")[0] for line in body]
    is_numbered = len(body) > 2 and firsts == [str(i + 1) for i in range(len(body))]
    has_spaces = any(" " in line.strip() for line in body)
    return (is_named or decimal == ",") and not is_numbered and not has_spaces


def _has_number(line: str) -> bool:
    parts = line.split('"')
    unquoted = (cell for part in parts[::2] for cell in re.split(r"[\t;|,]", part))
    return any(map(_numbers.is_number, chain(parts[1::2], unquoted)))


def _guess_delimiter(lines: list[str], decimal: str | None) -> str:
    """Return the delimiter that splits the most lines into the same number of cells."""
    lines = [line for line in lines if line.strip()]
    lines = [line for line in lines if not line.startswith("#")] or [""]
    numbered = [place for place, line in enumerate(lines) if _has_number(line)]
    if len(numbered) > 1:  # what follows the last number may be notes
        lines = lines[: numbered[-1] + 1]
    if _is_one_column(lines, decimal):
        return _NO_DELIMITER

    def agreement(delimiter: str) -> float:
        try:
            widths = [len(row) for row in csv_reader(lines, delimiter)]
        except csv.Error:  # a cell is too long
            return 0
        width, count = Counter(widths[::-1]).most_common(1)[0]
        share = count / len(widths) if width > 1 else 0
        return share - _SPACE_HANDICAP if delimiter == " " else share

    best = max("\t;| " if decimal == "," else "\t;|, ", key=agreement)
    return best if agreement(best) > _LEAST_AGREEMENT else _NO_DELIMITER


def _whole_text(file: IO[bytes]) -> Cursor:
    """Leave out byte-order marks, and DOS's end-of-file marks."""
    head, size = head_of(file, 30), size_of(file)
    start = 0
    while head.startswith(codecs.BOM_UTF8, start):
        start += len(codecs.BOM_UTF8)
    file.seek(max(size - 512, start))
    tail = file.read()
    return Cursor(file, start, size - len(tail) + len(tail.rstrip(b"\x1a")))


def _past_metadata(cursor: Cursor) -> Cursor:
    """Skip lines that start with ##, as in VCF. The last may be a header, unless one follows."""
    ahead, last, after = replace(cursor), cursor, cursor
    for line in ahead.lines():
        if not line.startswith("##"):
            found = after if line.startswith("#") else last
            if count := found.line - cursor.line:
                note(f"note: skipped {count:,} line{'s' if count > 1 else ''} starting with ##")
            return found
        last, after = after, replace(ahead)
    return cursor


def _first_lines(cursor: Cursor) -> list[str]:
    ahead, lines = replace(cursor), []
    for line in islice(ahead.lines(), _GUESS_LINES):
        lines.append(line)
        if ahead.offset - cursor.offset > _HEAD_BYTES and len(lines) > 1:
            break
    return lines


def _first_rows(cursor: Cursor, delimiter: str) -> tuple[list[Row], list[int], list[Cursor]]:
    """Return rows that are not blank, the line on which each ends, and where each starts."""
    ahead, start = replace(cursor), cursor
    rows: list[Row] = []
    lines, starts = [], []
    for row in records(ahead, delimiter):
        if has_content(row):
            rows.append(row)
            lines.append(ahead.line)
            starts.append(start)
            is_long = ahead.offset - starts[0].offset > _HEAD_BYTES
            if len(rows) >= (_LEAST_HEAD_ROWS if is_long else _HEAD_ROWS):
                break
        start = replace(ahead)
    return rows, lines, starts


def _last_rows(cursor: Cursor, delimiter: str, is_told: bool) -> tuple[list[Row], list[int]]:
    """Return the rows that are not blank and have a line each, and where each starts."""
    start = max(cursor.offset, cursor.end - _TAIL_BYTES)
    cursor.file.seek(start)
    lines = cursor.file.read(cursor.end - start).splitlines(keepends=True)
    rows: list[Row] = []
    starts, offset = [], cursor.end
    for line in reversed(lines[start > cursor.offset :]):
        offset -= len(line)
        if line.count(b'"') % 2 and not is_told:  # it may end a cell of several lines
            break
        row: Row = next(csv_reader([line.decode()], delimiter), [])
        if has_content(row):
            rows.append(row)
            starts.append(offset)
    return rows[::-1], starts[::-1]


class _TextTable(Table):
    def __init__(self, start: Cursor, delimiter: str, layout: Layout, lines: int) -> None:
        self.names, self.most_rows = layout.names, lines - start.line
        self._start, self._delimiter, self._layout = start, delimiter, layout
        self._checked: set[int] = set()

    def _irregular_block(self, cursor: Cursor) -> tuple[Block, np.ndarray]:
        """Also return the blank rows."""
        rows, lines, blank, stop = [], [], [], cursor.offset + BLOCK_BYTES // 4
        for row in records(cursor, self._delimiter):
            if has_content(row):
                self._layout.check(row, cursor.line)
                rows.append(row)
                lines.append(cursor.line)
            else:
                blank.append(cursor.line)
            if cursor.offset >= stop:
                break

        def read(indices: Sequence[int]) -> list[Any]:
            return [pa.array([row[i] for row in rows], pa.string()) for i in indices]

        return Block(np.array(lines, dtype=int), read), np.array(blank, dtype=int)

    def _blocks(self, indices: Sequence[int]) -> Iterator[Block]:
        cursor, pending = replace(self._start), 0
        width, spare = len(self.names), self._layout.spare
        while cursor.offset < cursor.end:
            before = cursor.line
            if block := regular_block(cursor, self._delimiter, width, spare, self._checked):
                total = cursor.line - before - block.rows.size
                trailing = cursor.line - block.rows.max(initial=before)
            else:
                block, blank = self._irregular_block(cursor)
                total, trailing = blank.size, np.sum(blank > block.rows.max(initial=before))
            if cursor.line == before:
                raise ValueError("the input file changed while it was being read")
            if block.rows.size:
                yield block._replace(blanks=int(pending + total - trailing))
                pending = 0
            pending += trailing


def _implied_mark(sample: list[list[str]], delimiter: str) -> str | None:
    cells = [cell for column in sample for cell in column[:_GUESS_LINES]]
    mark = _numbers.decimal_mark(cells)
    # Spreadsheets separate cells by semicolons where the decimal mark is a comma.
    return mark or {";": ",", ",": "."}.get(delimiter)


def read_text(source: IO[bytes], options: ReadOptions) -> Table:
    """Work out the form of a text from its first rows."""
    file, line_count = as_utf8(source, options.encoding)
    cursor, delimiter = _whole_text(file), options.delimiter
    for _ in islice(cursor.lines(), options.skip or 0):
        pass
    ahead = replace(cursor)
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', next(ahead.lines(), "")):  # Excel's hint
        delimiter, cursor = delimiter or declared[1], ahead
    if options.skip is None:
        cursor = _past_metadata(cursor)
    delimiter = delimiter or _guess_delimiter(_first_lines(cursor), options.decimal)
    rows, lines, starts = _first_rows(cursor, delimiter)
    tail, offsets = _last_rows(cursor, delimiter, options.skip_footer is not None)
    if rows and (size := footer_size(rows, tail, options.skip_footer)):
        cursor.end = offsets[-size]
        rows, lines, starts = _first_rows(cursor, delimiter)

    least_width = 1
    while True:
        layout = find_layout(rows, lines, options, least_width)
        table = _TextTable(starts[layout.first], delimiter, layout, line_count)
        try:
            if layout.spare:  # a last column that is empty at the top may be in use further down
                for _ in table.blocks([]):
                    pass
            break
        except WiderRow as wider:
            if wider.extent > len(layout.names) + layout.spare:
                raise
            least_width = wider.extent
    layout.announce()
    table.sample = layout.columns(rows, lines)
    table.decimal = _implied_mark(table.sample, delimiter)
    return table
