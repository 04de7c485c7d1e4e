"""Read and write Excel workbooks. A sheet has at most about a million rows, and is held whole."""

import gc
import math
import re
import sys
import traceback
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Decimal
from itertools import islice
from typing import IO, Any

import numpy as np

from ..._core import checks
from ..._core.runtime.progress import remark
from .. import _limits
from .._terminal import note, optional
from ..tables._layout import ReadOptions, Row, extent, find_layout, footer_size, has_content
from ..tables._numbers import is_number
from ..tables._table import Extended, Formula, HeldTable, Table, as_list, fold
from ._source import reading, size_of

_KIND = "an xlsx workbook"
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 2**20, 2**14, 32767
#: In memory, a workbook takes about this many times the size of its XML, and a blank cell this.
_XML_GROWTH, _BLANK_BYTES = 4, 16
#: Excel keeps this many digits of a number, and has no date before this year.
_DIGITS, _FIRST_YEAR = 15, 1900
#: This many rows show whether a sheet has a table.
_FEW_ROWS = 100
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')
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


def _fill_merged(sheet: Any, columns: list[list[Any]], lines: np.ndarray) -> dict[int, np.ndarray]:
    """Repeat a cell in each row that it is merged with. Return those places, by column."""
    from openpyxl.utils import column_index_from_string

    filled: dict[int, list[int]] = defaultdict(list)
    ranges, tail = set(), b""
    with reading(_KIND), sheet._get_source() as part:  # a read-only sheet does not list them
        while chunk := part.read(1 << 20):
            ranges.update(_MERGED.findall(tail + chunk))
            tail = chunk[-60:]
    for letters, top, bottom in ranges:
        column = column_index_from_string(letters.decode()) - 1
        first, stop = lines.searchsorted([int(top), int(bottom) + 1])
        if column < len(columns) and first < stop and lines[first] == int(top):
            columns[column][first:stop] = [columns[column][first]] * (stop - first)
            filled[column] += range(first + 1, stop)
    return {column: np.array(places, dtype=int) for column, places in filled.items()}


def _table_in(sheet: Any, source: IO[bytes], options: ReadOptions) -> Table:
    found = _rows_of(sheet, source, _parts_match(source, "sheet", _FORMULA_TAG))
    _check_cell_lengths(found)
    lines = [line for line in found if line > (options.skip or 0)]
    width = max((len(found[line]) for line in lines), default=0)
    unpadded = map(found.pop, lines)  # each is freed once it is copied
    rows: list[Row] = [[*map(_unescaped, row), *[None] * (width - len(row))] for row in unpadded]
    if rows and (size := footer_size(rows, rows, options.skip_footer)):
        del rows[-size:], lines[-size:]
    layout = find_layout(rows, lines, options)
    layout.announce()
    if count := sum(isinstance(cell, Formula) for row in rows for cell in row):
        note(f"note: {count:,} formulas have no saved value, so their text is kept in its place")
    body = np.array(lines[layout.first :])
    blanks = body[-1] - body[0] + 1 - body.size
    columns = layout.columns(rows, lines)
    merged = _fill_merged(sheet, columns, body)
    table = HeldTable(layout.names, columns, body, int(blanks))
    table.merged = merged
    return table


def _unescaped(cell: Any) -> Any:
    """Excel stores a carriage return as _x000D_."""
    if type(cell) is not str or "_x000" not in cell:
        return cell
    return re.sub(r"_x000([9AaDd])_", lambda found: chr(int(found[1], 16)), cell)


def _rank(sheet: Any, column: str | None) -> tuple[bool, bool, bool]:
    """Prefer a sheet with the column that is asked for, then one with rows of numbers."""
    with reading(_KIND):
        rows = [row for _, row in islice(_values(sheet), _FEW_ROWS)]
    is_named = column is not None and not column.isdecimal()
    has_name = is_named and any(fold(column) in map(fold, row) for row in rows[:-1])
    numbered = sum(any(map(is_number, row)) for row in rows)
    is_wanted = has_name and numbered > 1
    return is_wanted, is_wanted or numbered > 2, bool(rows)


def read_xlsx(source: IO[bytes], options: ReadOptions) -> Table:
    _check_size(source)
    book = _open(source, values=True)
    if options.sheet is None:
        sheets = [s for s in book.worksheets if s.sheet_state == "visible"] or book.worksheets
    else:
        sheets = [s for s in book.worksheets if fold(s.title) == fold(options.sheet)]
    if not sheets:
        raise ValueError(f"there is no sheet {options.sheet!r}; there are {book.sheetnames}")
    sheet = max(sheets, key=lambda sheet: _rank(sheet, options.column))
    if options.sheet is None and len(book.worksheets) > 1:
        note(f"note: read the sheet {sheet.title!r}; --sheet chooses another")
    return _table_in(sheet, source, options)


def _must_be_text(value: Any) -> bool:
    """True for what a spreadsheet would change, or has no type for."""
    if isinstance(value, int):
        return abs(value) >= 10**_DIGITS
    if isinstance(value, Decimal):
        return len(value.as_tuple().digits) > _DIGITS
    if isinstance(value, float):
        return not math.isfinite(value)
    if isinstance(value, date) and value.year < _FIRST_YEAR:
        return True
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
    for rows, columns in table.typed():
        for row, values in zip(rows, zip(*map(as_list, columns), strict=True), strict=True):
            yield f"row {row}", values


def write_xlsx(table: Extended, file: IO[bytes]) -> None:
    try:
        _write(table, file)
    except BaseException as error:
        # openpyxl's unfinished writers would each print a traceback when they are collected.
        usual, sys.unraisablehook = sys.unraisablehook, lambda _: None
        traceback.clear_frames(error.__traceback__)
        error.__context__ = None
        gc.collect()
        sys.unraisablehook = usual
        raise


def _write(table: Extended, file: IO[bytes]) -> None:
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
