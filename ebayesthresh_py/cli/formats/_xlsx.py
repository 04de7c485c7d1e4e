"""Read and write Excel workbooks. A sheet has at most about a million rows, and is held whole."""

import math
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from decimal import Decimal
from typing import IO, Any

import numpy as np

from ..._core import checks
from ..._core.runtime.progress import remark
from .. import _limits
from .._terminal import note, optional
from ..tables._layout import ReadOptions, Row, extent, find_layout, has_content
from ..tables._table import Extended, Formula, HeldTable, Table, as_list, fold
from ._source import reading, size_of

_KIND = "an xlsx workbook"
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 2**20, 2**14, 32767
#: In memory, a workbook takes about this many times the size of its XML, and a blank cell this.
_XML_GROWTH, _BLANK_BYTES = 4, 16
#: Excel keeps this many digits of a number.
_DIGITS = 15
_FORMULA_TAG = re.compile(rb"<(?:\w+:)?f[ >/]")


def _check_size(source: IO[bytes]) -> None:
    with reading(_KIND), zipfile.ZipFile(source) as archive:
        size = sum(part.file_size for part in archive.infolist())
    _limits.check_expansion(size, size_of(source), "save it as CSV")
    checks.fits_in_memory(_XML_GROWTH * size, "This workbook", "Save the sheet as CSV.")


def _parts_match(source: IO[bytes], folder: str, pattern: re.Pattern[bytes]) -> bool:
    """Search the XML of the parts whose names hold ``folder``, which is far faster than parsing."""
    with reading(_KIND), zipfile.ZipFile(source) as archive:
        for name in archive.namelist():
            if folder in name.lower():
                with archive.open(name) as part:
                    tail = b""
                    while chunk := part.read(1 << 20):
                        if pattern.search(tail + chunk):
                            return True
                        tail = chunk[-40:]
    return False


def _open(source: IO[bytes], values: bool) -> Any:
    openpyxl = optional("openpyxl", "xlsx files")
    with reading(_KIND):
        return openpyxl.load_workbook(source, read_only=True, data_only=values)


def _numbered(sheet: Any, values_only: bool) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # some programs store wrong ones
    for line, row in enumerate(sheet.iter_rows(values_only=values_only), 1):
        if line > _MOST_ROWS:
            raise ValueError(f"a sheet has at most {_MOST_ROWS:,} rows")
        if row:
            remark(f"{line:,} rows")
            yield line, row


def _values(sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    for line, row in _numbered(sheet, values_only=True):
        if row.count(None) < len(row):  # a cell that has only a style is empty
            yield line, list(row[: extent(row)] if row[-1] is None else row)


def _formulas_in(
    row: Any, arrays: dict[int, tuple[int, str]], line: int
) -> Iterator[tuple[int, str]]:
    """Yield each formula's place and text. ``arrays`` keeps the last row that one spills to."""
    from openpyxl.utils import range_boundaries

    for place, cell in enumerate(row):
        if cell.data_type == "f" and isinstance(cell.value, str):
            yield place, cell.value
        elif cell.data_type == "f":
            left, _, right, bottom = range_boundaries(cell.value.ref)
            spilled = bottom or line, getattr(cell.value, "text", "=TABLE()")
            arrays |= dict.fromkeys(range((left or 1) - 1, right or 1), spilled)
        if place in arrays and line <= arrays[place][0]:
            yield place, arrays[place][1]


def _values_or_formulas(sheet: Any, source: IO[bytes]) -> Iterator[tuple[int, list[Any]]]:
    """A program that writes formulas without computing them leaves no value, or else 0."""
    is_stale = _parts_match(source, "workbook", re.compile(rb'fullCalcOnLoad="(?:1|true)"'))
    formulas = _numbered(_open(source, values=False)[sheet.title], values_only=False)
    arrays: dict[int, tuple[int, str]] = {}
    rows, zeros, computed = {}, [], set()
    for (line, saved), (_, written) in zip(_numbered(sheet, False), formulas, strict=True):
        row = [cell.value for cell in saved]
        for place, text in _formulas_in(written, arrays, line):
            if row[place] is None and saved[place].data_type != "str":
                row[place] = Formula(text)
            elif is_stale and row[place] == 0 and row[place] is not False:
                zeros.append((line, place, text))
            else:
                computed.add(place)
        rows[line] = row[: extent(row)]
    for line, place, text in zeros:
        if place not in computed:  # beside other results, a 0 is one too
            rows[line][place] = Formula(text)
    return iter(rows.items())


def _rows_of(sheet: Any, source: IO[bytes], has_formulas: bool) -> dict[int, list[Any]]:
    """Return the rows that are not blank, by their numbers."""
    rows, width = {}, 0
    with reading(_KIND):
        for line, row in _values_or_formulas(sheet, source) if has_formulas else _values(sheet):
            if has_content(row):
                rows[line], width = row, max(width, len(row))
            if len(rows) % 1000 == 0:
                _check_cells(len(rows), width)
    _check_cells(len(rows), width)
    return rows


def _check_cells(rows: int, columns: int) -> None:
    checks.fits_in_memory(
        _BLANK_BYTES * rows * columns,
        f"A sheet of {rows:,} rows by {columns:,} columns",
        "Delete any stray cells to the right of the table.",
    )


def _check_cell_lengths(rows: dict[int, list[Any]]) -> None:
    for line, row in rows.items():
        if any(isinstance(cell, str) and len(cell) > _limits.CELL for cell in row):
            raise _limits.cell_is_too_long(line)


def read_xlsx(source: IO[bytes], options: ReadOptions) -> Table:
    _check_size(source)
    book = _open(source, values=True)
    sheets = [
        s for s in book.worksheets if options.sheet is None or fold(s.title) == fold(options.sheet)
    ]
    if not sheets:
        raise ValueError(f"there is no sheet {options.sheet!r}; there are {book.sheetnames}")
    has_formulas = _parts_match(source, "sheet", _FORMULA_TAG)
    for sheet in sheets:
        if found := _rows_of(sheet, source, has_formulas):
            break
    if len(sheets) > 1:
        note(f"note: read the sheet {sheet.title!r}; --sheet chooses another")
    _check_cell_lengths(found)
    lines = [line for line in found if line > (options.skip or 0)]
    width = max((len(found[line]) for line in lines), default=0)
    unpadded = map(found.pop, lines)  # each is freed once it is copied
    rows: list[Row] = [row + [None] * (width - len(row)) for row in unpadded]
    layout = find_layout(rows, lines, options)
    layout.announce()
    if count := sum(isinstance(cell, Formula) for row in rows for cell in row):
        note(f"note: {count:,} formulas have no saved value, so their text is kept in its place")
    body = np.array(lines[layout.first :])
    blanks = body[-1] - body[0] + 1 - body.size
    return HeldTable(layout.names, layout.columns(rows, lines), body, int(blanks))


def _must_be_text(value: Any) -> bool:
    """True for what a spreadsheet would change, or has no type for."""
    if isinstance(value, int):
        return abs(value) >= 10**_DIGITS
    if isinstance(value, Decimal):
        return len(value.as_tuple().digits) > _DIGITS
    if isinstance(value, float):
        return not math.isfinite(value)
    if isinstance(value, datetime | time):
        return value.tzinfo is not None
    from openpyxl.cell.cell import KNOWN_TYPES

    return isinstance(value, str | bytes) or not isinstance(value, KNOWN_TYPES)


def check_xlsx_size(rows: int, columns: int) -> None:
    if rows >= _MOST_ROWS or columns > _MOST_COLUMNS:
        raise ValueError(
            f"xlsx holds {_MOST_ROWS - 1:,} rows and {_MOST_COLUMNS:,} columns under a header, and "
            "the table is larger; write .csv or .parquet"
        )


def _rows_to_write(table: Extended) -> Iterator[tuple[str, Any]]:
    yield "the header", table.names
    for block, results in table.blocks():
        columns = map(as_list, block.read(table.table.indices) + results)
        for row, values in zip(block.rows, zip(*columns, strict=True), strict=True):
            yield f"row {row}", values


def write_xlsx(table: Extended, file: IO[bytes]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    names = table.names
    check_xlsx_size(table.size, len(names))
    for place, values in _rows_to_write(table):
        for name, value in zip(names, values, strict=True):
            text = value if isinstance(value, str) else ""
            if len(text) > _LONGEST_TEXT or ILLEGAL_CHARACTERS_RE.search(text):
                raise ValueError(
                    f"{place}, column {name!r}: xlsx cannot hold this text; write .csv"
                )
    book = Workbook(write_only=True)
    sheet = book.create_sheet()

    def cell(value: Any) -> Any:
        if value is None or not _must_be_text(value):
            return value
        text = WriteOnlyCell(sheet, str(value))
        text.data_type = "s"  # never a formula or an error code
        return text

    for _, values in _rows_to_write(table):
        sheet.append([cell(value) for value in values])
    book.save(file)
