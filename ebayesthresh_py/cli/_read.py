"""Read a table from any supported file. The format is told from the content, not the name."""

import bz2
import gc
import gzip
import io
import lzma
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ._layout import ReadOptions, Row, table_from_rows
from ._table import Table, fold
from ._terminal import note, optional, progress
from ._text import read_text

_COMPRESSIONS = {b"\x1f\x8b": gzip.decompress, b"BZh": bz2.decompress, b"\xfd7zXZ": lzma.decompress}


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Libraries raise errors of many types on a damaged file. Make them one clear error."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except Exception as error:
        raise ValueError(f"the file is damaged, or is not {kind} ({error})") from error


def _read_xlsx(data: bytes, options: ReadOptions) -> Table:
    openpyxl = optional("openpyxl", "xlsx files")
    with reading("an xlsx workbook"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheets = [
        s for s in book.worksheets if options.sheet is None or fold(s.title) == fold(options.sheet)
    ]
    if not sheets:
        raise ValueError(f"there is no sheet {options.sheet!r}; there are {book.sheetnames}")
    rows: list[Row] = []
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs store wrong ones
        with reading("an xlsx workbook"):
            rows = list(progress(sheet.iter_rows(values_only=True), "reading", "rows"))
        if any(cell is not None for row in rows for cell in row):
            break
    if len(sheets) > 1:
        note(f"note: read the sheet {sheet.title!r}; --sheet chooses another")
    width, skip = max(map(len, rows), default=0), options.skip or 0
    rows = [[*row, *[None] * (width - len(row))] for row in rows[skip:]]
    return table_from_rows(rows, list(range(skip + 1, skip + len(rows) + 1)), options)


def _read_parquet(data: bytes) -> Table:
    parquet = optional("pyarrow.parquet", "Parquet files")
    with reading("Parquet"):
        table = parquet.ParquetFile(io.BytesIO(data)).read()
        columns = [column.to_pylist() for column in table.columns]
    types = {field.name: field.type for field in table.schema}
    return Table(list(table.column_names), columns, range(1, table.num_rows + 1), types=types)


def _read_rds(data: bytes) -> Table:
    import pandas as pd

    rdata = optional("rdata", ".rds files")

    def times(values: Any, unit: Literal["D", "s"]) -> Any:
        return pd.to_datetime(np.ma.filled(values.astype(float), np.nan), unit=unit, utc=True)

    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: times(days, "D").strftime("%Y-%m-%d").array,
        "POSIXct": lambda seconds, _: times(seconds, "s").array,
    }
    with reading("an .rds file with a data frame, matrix or vector"):
        parsed = rdata.parser.parse_data(data, extension=".rds")
        value = rdata.conversion.convert(parsed, constructor_dict=classes)
        frame = pd.DataFrame(value.to_pandas() if hasattr(value, "to_pandas") else value)
    names = [f"V{name + 1}" if isinstance(name, int) else str(name) for name in frame.columns]
    columns = [
        [None if pd.isna(cell) else cell for cell in column.tolist()] for _, column in frame.items()
    ]
    if not pd.api.types.is_integer_dtype(frame.index):
        names, columns = ["", *names], [[str(label) for label in frame.index], *columns]
    return Table(names, list(columns), range(1, len(frame) + 1))


def read_bytes(path: str) -> bytes:
    """Return the content of a file, or of standard input for "-", decompressed."""
    data = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    for mark, decompress in _COMPRESSIONS.items():
        if data.startswith(mark):
            with reading("a complete compressed file"):
                return decompress(data)
    return data


def read_table(data: bytes, options: ReadOptions) -> Table:
    """Read CSV, TSV, plain columns, xlsx, Parquet or R's .rds."""
    collecting = gc.isenabled()
    gc.disable()  # millions of small lists would trigger it over and over, to find no garbage
    try:
        if data.startswith(b"PK\x03\x04"):
            table = _read_xlsx(data, options)
        elif data.startswith(b"PAR1"):
            table = _read_parquet(data)
        elif re.match(rb"X\n\0|A\n[23]\n\d{6}\n\d{6}\n", data):
            table = _read_rds(data)
        elif data.startswith(b"RDX"):
            raise ValueError("this is an .RData workspace; in R, save the table with saveRDS()")
        elif data.startswith(b"\xd0\xcf\x11\xe0"):
            raise ValueError(
                "this is an old or password-protected Excel file; save it as plain .xlsx"
            )
        else:
            table = read_text(data, options)
    finally:
        if collecting:
            gc.enable()
    if options.decimal:
        table.decimal, table.decimal_is_given = options.decimal, True
    return table
