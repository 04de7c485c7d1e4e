"""Write a table in the format that its file's name asks for."""

import csv
import gzip
import io
import sys
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any, TextIO

from .._core.files import atomic_write
from ._table import Table
from ._terminal import optional, progress

_LIBRARIES = {".xlsx": "openpyxl", ".parquet": "pyarrow.parquet", ".rds": "rdata"}
_UNSUPPORTED = ".xls", ".ods", ".json", ".feather", ".rdata", ".zip", ".bz2", ".xz", ".png"


def check_destinations(source: str, *destinations: Path | None) -> None:
    """Refuse, before any work, a path that cannot be written or that would destroy something."""
    paths = [path for path in destinations if path is not None and str(path) != "-"]
    for path in paths:
        if source != "-" and path.exists() and path.samefile(source):
            raise ValueError(f"{path} is the input file; choose another name")
        if not path.parent.is_dir():
            raise ValueError(f"the folder {path.parent} does not exist")
    if len({path.resolve() for path in paths}) < len(paths):
        raise ValueError("the output and the plot have the same name")


def check_table_format(path: Path | None) -> None:
    suffix = path.suffix.lower() if path else ""
    if suffix in _UNSUPPORTED:
        raise ValueError(
            f"cannot write a table as {suffix}; use .csv, .tsv, .gz, .xlsx, .parquet or .rds"
        )
    if suffix in _LIBRARIES:
        optional(_LIBRARIES[suffix], f"{suffix} files")


def _rows(table: Table) -> Iterable[tuple[Any, ...]]:
    return progress(zip(*table.columns, strict=True), "writing", "rows", len(table.rows))


def _write_text(table: Table, stream: TextIO, delimiter: str) -> None:
    # With this line ending, csv would not quote a cell that holds a lone carriage return.
    risky = any(
        "\r" in cell
        for column in table.columns
        if column and isinstance(column[0], str)
        for cell in column
        if isinstance(cell, str)
    )
    writer = csv.writer(stream, delimiter=delimiter, lineterminator="\r\n" if risky else "\n")
    writer.writerow(table.names)
    writer.writerows(_rows(table))


def _write_xlsx(table: Table, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if len(table.rows) >= 2**20 or len(table.names) > 2**14:
        raise ValueError("the table is too large for xlsx; write .csv or .parquet")
    for name, column in zip(table.names, table.columns, strict=True):
        for row, value in zip((0, *table.rows), (name, *column), strict=True):
            if isinstance(value, str) and (
                len(value) > 32767 or ILLEGAL_CHARACTERS_RE.search(value)
            ):
                place = f"row {row}" if row else "the header"
                raise ValueError(
                    f"{place}, column {name!r}: xlsx cannot hold this text; write .csv"
                )
    book = Workbook(write_only=True)
    sheet = book.create_sheet()

    def cell(value: Any) -> Any:
        lossy = (isinstance(value, int) and abs(value) >= 1e15) or isinstance(
            value, list | dict | bytes
        )
        if not (isinstance(value, str) or lossy or (isinstance(value, datetime) and value.tzinfo)):
            return value
        text = WriteOnlyCell(sheet, str(value))
        text.data_type = "s"  # never a formula or an error code
        return text

    sheet.append([cell(name) for name in table.names])
    for values in _rows(table):
        sheet.append([cell(value) for value in values])
    book.save(path)


def _uniform(column: Any, allowed: tuple[type, ...]) -> list[Any]:
    """A typed format needs one type per column, so mixed cells become text."""
    kinds = {type(cell) for cell in column if cell is not None}
    if kinds <= {int, float} or (len(kinds) == 1 and issubclass(kinds.pop(), allowed)):
        return list(column)
    return [None if cell is None else str(cell) for cell in column]


def _write_parquet(table: Table, path: Path) -> None:
    import pyarrow as pa
    from pyarrow import parquet

    pairs = zip(table.names, table.columns, strict=True)
    arrays = [
        pa.array(_uniform(column, (object,)), table.types.get(name)) for name, column in pairs
    ]
    parquet.write_table(pa.Table.from_arrays(arrays, table.names), path)


def _write_rds(table: Table, path: Path) -> None:
    import pandas as pd
    import rdata

    def vector(column: Any) -> "pd.Series":
        cells = _uniform(column, (str,))
        is_text = any(isinstance(cell, str) for cell in cells)
        return pd.Series(cells, dtype=pd.StringDtype("python") if is_text else float)

    typed = [vector(column) for column in table.columns]
    frame = pd.concat(typed, axis=1, keys=table.names)
    rdata.write_rds(path, frame.set_axis(pd.RangeIndex(1, len(frame) + 1)))


def write_table(table: Table, path: Path | None) -> None:
    """Write atomically; to standard output without a path. The default is CSV in UTF-8."""
    if path is None or str(path) == "-":
        stream = io.TextIOWrapper(sys.stdout.buffer, "utf-8", newline="")
        try:
            _write_text(table, stream, ",")
        finally:
            stream.detach().flush()
        return
    suffix = path.suffix.lower()
    typed = {".xlsx": _write_xlsx, ".parquet": _write_parquet, ".rds": _write_rds}
    with atomic_write(path) as scratch:
        if suffix in typed:
            typed[suffix](table, scratch)
            return
        delimiter = (
            "\t" if path.name.lower().removesuffix(".gz").endswith((".tsv", ".tab")) else ","
        )
        with (gzip.open if suffix == ".gz" else open)(
            scratch, "wt", encoding="utf-8", newline=""
        ) as text:
            _write_text(table, text, delimiter)


def prepare_plot(path: Path | None) -> None:
    """Check that a plot can be drawn and saved under this name, and draw without a screen."""
    if path is not None:
        optional("matplotlib", "Plots").use("Agg")
        formats = optional(
            "matplotlib.backend_bases", "Plots"
        ).FigureCanvasBase.get_supported_filetypes()
        if path.suffix.lower()[1:] not in formats:
            raise ValueError(f"cannot save a plot as {path.name}; use .png, .pdf or .svg")


def write_plot(figure: Any, path: Path) -> None:
    with atomic_write(path) as scratch:
        figure.savefig(scratch, dpi=110)
