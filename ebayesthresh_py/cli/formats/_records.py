"""Split UTF-8 text into rows of cells.

Python's csv module defines the result. A block of lines that is regular, as nearly all are, goes to
Arrow's reader instead, which gives the same cells many times faster.
"""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from .. import _limits
from ..tables._table import BLOCK_BYTES, Block, Cells

_FEED, _QUOTE, _SPACE = b'\n" '
#: Lines for the csv module are read about this many bytes at a time.
_READ_BYTES = 1 << 16


@dataclass
class Cursor:
    """A place in a text, at the start of a line."""

    file: IO[bytes]
    offset: int
    end: int
    #: How many lines come before it.
    line: int = 0

    def peek(self, size: int) -> bytes:
        """Return whole lines with about this many bytes in all, and at least one."""
        while True:
            self.file.seek(self.offset)
            data = self.file.read(min(size, self.end - self.offset))
            if len(data) < size:
                return data
            # A carriage return at the very end may be half of a line break.
            if cut := max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1:
                return data[:cut]
            size *= 2

    def lines(self) -> Iterator[str]:
        """Yield each line, with its ending, and move past it."""
        while data := self.peek(_READ_BYTES):
            for line in data.splitlines(keepends=True):
                self.offset += len(line)
                self.line += 1
                yield line.decode()


def _without_escapes(line: str, delimiter: str) -> str:
    r"""R's write.table has \" where CSV has "". Take that reading only if CSV's own fails."""
    if '\\"' not in line:
        return line
    mark = re.escape(delimiter)
    cell = rf'(?:"(?:[^"]|"")*+"|[^"{mark}]*+)'
    row, doubled = re.compile(f"{cell}(?:{mark}{cell})*"), line.replace('\\"', '""')
    is_standard, is_escaped = (row.fullmatch(text.rstrip("\r\n")) for text in (line, doubled))
    return doubled if is_escaped and not is_standard else line


def csv_reader(lines: Iterable[str], delimiter: str, strict: bool = False) -> Any:
    csv.field_size_limit(_limits.CELL)
    lines = (_without_escapes(line, delimiter) for line in lines)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter == " ", strict=strict)


def _with_stray_quotes(lines: list[str], cells: list[str]) -> list[str]:
    """Tab-separated files often quote nothing. Then a cell's quotation marks are part of it."""
    if len(lines) > 1 and "\t" in "".join(cells) and lines[0].count("\t") == lines[-1].count("\t"):
        raise csv.Error  # an inch mark has swallowed the rows after it
    try:
        next(csv_reader(lines, "\t", strict=True))
    except csv.Error:
        if len(lines) == 1:
            return lines[0].rstrip("\r\n").split("\t")
        if "\t" in "".join(cells):
            raise
    return cells


def records(cursor: Cursor, delimiter: str) -> Iterator[list[str]]:
    """Yield each row, leaving the cursor after it."""
    start, first = cursor.offset, cursor.line + 1
    own: list[str] = []

    def lines() -> Iterator[str]:
        for line in cursor.lines():
            if cursor.offset - start > _limits.ROW + 2:
                raise _limits.row_is_too_long(first)
            own.append(line)
            yield line

    try:
        for row in csv_reader(lines(), delimiter, strict=delimiter != "\t"):
            if delimiter == "\t" and '"' in own[0]:
                row = _with_stray_quotes(own, row)
            _limits.check_columns(len(row), f"row {first}")
            yield row
            start, first = cursor.offset, cursor.line + 1
            own.clear()
    except csv.Error as error:
        if "field limit" in str(error):
            raise _limits.cell_is_too_long(first) from None
        raise ValueError(
            f"row {first} has a quotation mark that is unclosed or out of place"
        ) from None


def lines_of(data: bytes) -> Any:
    """View text as an Arrow array of its lines, each with its line feed."""
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == _FEED) + 1
    offsets = np.append(0, ends).astype(np.int32)
    return pa.StringArray.from_buffers(ends.size, pa.py_buffer(offsets), pa.py_buffer(data))


def offsets_of(strings: Any) -> np.ndarray:
    kind = np.int64 if strings.type == pa.large_string() else np.int32
    offsets = np.frombuffer(strings.buffers()[1], kind, strings.offset + len(strings) + 1)
    return offsets[strings.offset :]


def bytes_of(strings: Any) -> bytes:
    """Return the strings of an Arrow array, end to end."""
    offsets = offsets_of(strings)
    return strings.buffers()[2][offsets[0] : offsets[-1]].to_pybytes()


def _single_spaced(data: bytes) -> bytes:
    codes = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
    is_space = codes == _SPACE
    follows_gap = np.append(True, is_space[:-1] | (codes[:-1] == _FEED))
    return codes[~(is_space & follows_gap)].tobytes().replace(b" \n", b"\n")


def _quotes_are_regular(codes: np.ndarray, quotes: np.ndarray, delimiter: int) -> bool:
    """True if quotation marks come in pairs that enclose whole cells, or are doubled within one."""
    # Before the first byte comes the last, which is a line feed.
    outside = np.append(codes[quotes[::2] - 1], codes[quotes[1::2] + 1])
    return bool(((outside == delimiter) | (outside == _FEED) | (outside == _QUOTE)).all())


def _has_width(data: bytes, ends: np.ndarray, delimiter: int, width: int) -> bool:
    """True if each line is one row of this many cells."""
    if _QUOTE not in data:
        others = bytes(code for code in range(256) if code not in (delimiter, _FEED))
        return (
            data.translate(None, others) == (bytes([delimiter]) * (width - 1) + b"\n") * ends.size
        )
    codes = np.frombuffer(data, np.uint8)
    quotes = np.flatnonzero(codes == _QUOTE)
    if (quotes.searchsorted(ends) % 2).any():  # a line ends within quotation marks
        return False
    if not _quotes_are_regular(codes, quotes, delimiter):
        return False
    cuts = np.flatnonzero(codes == delimiter)
    cuts = cuts[quotes.searchsorted(cuts) % 2 == 0]
    if cuts.size != ends.size * (width - 1):
        return False
    by_line = cuts.reshape(ends.size, width - 1)
    return width == 1 or bool((by_line[:, -1] < ends).all() and (by_line[1:, 0] >= ends[:-1]).all())


def _blank_lines(data: bytes, lines: Any, delimiter: bytes) -> np.ndarray:
    firsts = np.frombuffer(data, np.uint8)[offsets_of(lines)[:-1]]
    if np.all((firsts > _QUOTE) & (firsts < 0x80) & (firsts != delimiter[0])):
        return np.zeros(len(lines), dtype=bool)
    spaces = r"[\s\pZ\x0b\x1c-\x1f\x85]*"  # those of str.strip
    cell = f'(?:{spaces}|"{spaces}")'
    pattern = rf"^{cell}(?:\x{delimiter.hex()}{cell})*\n$"
    return pc.match_substring_regex(lines, pattern).to_numpy(zero_copy_only=False)


def _read_regular(data: bytes, delimiter: str, width: int, indices: Sequence[int]) -> list[Cells]:
    wanted = [str(i) for i in dict.fromkeys(indices)]
    table = pyarrow.csv.read_csv(
        pa.BufferReader(data),
        pyarrow.csv.ReadOptions(
            column_names=list(map(str, range(width))), use_threads=False, block_size=len(data) + 1
        ),
        pyarrow.csv.ParseOptions(delimiter=delimiter),
        pyarrow.csv.ConvertOptions(
            check_utf8=False,
            column_types=dict.fromkeys(wanted, pa.string()),
            include_columns=wanted,
        ),
    )
    return [table.column(str(i)).chunk(0) for i in indices]


def regular_block(
    cursor: Cursor, delimiter: str, width: int, spare: int, checked: set[int]
) -> Block | None:
    """Read the next lines and move past them, if each is blank or a row of this width.

    Lines may end with ``spare`` more delimiters. The block's ``blanks`` is left at 0.
    ``checked`` gathers the offsets of regular blocks, which a later pass need not check again.
    """
    given, mark = cursor.peek(BLOCK_BYTES), delimiter.encode()
    if len(given) > _limits.CELL or not re.fullmatch(rb'[^\0\n\r"]', mark):
        return None
    data = given.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in given else given
    if not data.endswith(b"\n"):
        data += b"\n"
    if delimiter == " ":
        tidy = _single_spaced(data)
        if (_QUOTE in data and tidy != data) or re.search(rb"[\x0b\x0c\x1c-\x1f]|\xc2\xa0", data):
            return None
        data = tidy
    elif spare:
        data = data.replace(mark * spare + b"\n", b"\n")
    lines = lines_of(data)
    count, is_blank = len(lines), _blank_lines(data, lines, mark)
    if is_blank.any():
        lines = lines.filter(~is_blank)
        data = bytes_of(lines) if len(lines) else b""
    if data.startswith("\ufeff".encode()):  # Arrow would drop it
        return None
    if data and cursor.offset not in checked:
        if not _has_width(data, offsets_of(lines)[1:], mark[0], width):
            return None
        checked.add(cursor.offset)
    rows = cursor.line + 1 + np.flatnonzero(~is_blank)
    cursor.offset += len(given)
    cursor.line += count
    plain = None if _QUOTE in data else (data, mark)
    return Block(rows, partial(_read_regular, data, delimiter, width), plain)
