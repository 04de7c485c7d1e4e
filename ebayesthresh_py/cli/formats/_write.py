"""Check where results are to go, and write them in the format that the name asks for."""

import gzip
import os
import re
import stat
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

from ..._core.runtime.files import check_writable, descriptor_named, writing
from ..._core.runtime.progress import working
from .._terminal import note, optional, reader_may_leave
from ..tables._columns import as_floats
from ..tables._table import Extended, Table, fold
from ._delimited import write_delimited
from ._parquet import write_parquet
from ._rds import check_rds_size, write_rds
from ._source import GZIP_LEVEL
from ._xlsx import check_xlsx_size, write_xlsx

_LIBRARIES = {".xlsx": "openpyxl", ".rds": "rdata"}
#: Other names get CSV, but with these a program would expect something else.
_UNSUPPORTED = re.compile(
    r"\.(xl\w+|f?ods|numbers|jsonl?|xml|html?|ya?ml|docx?|pdf|feather|arrow|ipc|pq|parq(uet)?|orc|avro"
    r"|rd(s|a|ata)|qs|fst|dta|sav|sas7bdat|xpt|mat|np[yz]|pkl|pickle|h5(ad)?|hdf5?|nc|db|sqlite3?"
    r"|zip|tar|tgz|7z|bz2|xz|zst|lz4|png|jpe?g|tiff?|svg)(\.gz)?$"
)
_TYPED_WRITERS = {".xlsx": write_xlsx, ".parquet": write_parquet, ".rds": write_rds}


def _is_standard_output(path: Path | None) -> bool:
    return path is None or str(path) == "-"


def _refuse_if_input(target: os.stat_result, name: object, inputs: list[Path]) -> None:
    if stat.S_ISREG(target.st_mode) and any(os.path.samestat(target, p.stat()) for p in inputs):
        raise ValueError(f"{name} is the input file; choose another name")


def check_destinations(
    sources: list[str | None], output: Path | None, *others: Path | None
) -> None:
    """Refuse, before any work, a path that cannot be written or that would destroy something."""
    inputs = [Path(source) for source in sources if source not in (None, "-")]
    if "-" in map(str, others):
        raise ValueError("only the table can go to -; give the other files names")
    if _is_standard_output(output):
        with suppress(OSError):  # it need not be a real file
            redirected = os.fstat(sys.stdout.fileno())
            _refuse_if_input(redirected, "standard output", inputs)
            for path in filter(None, others):
                if path.is_file() and os.path.samestat(redirected, path.stat()):
                    raise ValueError(f"{path} is standard output, where the table goes")
    paths = [path for path in (output, *others) if path is not None and str(path) != "-"]
    for path in paths:
        if path.exists():
            _refuse_if_input(path.stat(), path, inputs)
        if not path.parent.is_dir():
            raise ValueError(f"the folder {path.parent} does not exist")
        check_writable(path)
    files = [path.resolve() for path in paths if descriptor_named(path) is None]
    if len(set(files)) < len(files):
        raise ValueError("two of the files to be written have the same name")


def check_table_format(path: Path | None) -> None:
    suffix = path.suffix.lower() if path else ""
    if path and suffix not in _TYPED_WRITERS and (other := _UNSUPPORTED.search(path.name.lower())):
        raise ValueError(
            f"cannot write a table as {other[0]}; use .csv, .tsv, .csv.gz, .xlsx, .parquet or .rds"
        )
    if suffix in _LIBRARIES:
        optional(_LIBRARIES[suffix], f"{suffix} files")


def check_table_size(path: Path | None, table: Table, rows: int, added: int) -> None:
    """Refuse, before the fit, a table that is too large for its format."""
    suffix = path.suffix.lower() if path else ""
    columns = len(table.names) + added
    if suffix == ".xlsx":
        check_xlsx_size(rows, columns)
    elif suffix == ".rds":
        are_text = [any(isinstance(cell, str) for cell in cells) for cells in table.sample]
        check_rds_size(rows, columns, sum(are_text))


def extended(table: Table, results: dict[str, Any], prefix: str, marks: dict[int, str]) -> Extended:
    """Add columns, with ``prefix`` before any name that is taken.

    ``marks`` has the decimal mark of each column that was analysed.
    """
    if "," in marks.values():
        note("note: in CSV output, your columns keep their decimal commas; new ones have points")
    taken, renamed = set(map(fold, table.names)), {}
    for name, values in results.items():
        while fold(name) in taken:
            note(f"note: the table has a column {name!r}, so the new one is {prefix + name!r}")
            name = prefix + name
        taken.add(fold(name))
        renamed[name] = values
    return Extended(table, renamed, {i: partial(as_floats, mark=mark) for i, mark in marks.items()})


def _write_as_named(table: Extended, path: Path, file: IO[bytes]) -> None:
    suffix = path.suffix.lower()
    is_tabbed = path.name.lower().removesuffix(".gz").endswith((".tsv", ".tab"))
    delimiter = "\t" if is_tabbed else ","
    if suffix in _TYPED_WRITERS:
        _TYPED_WRITERS[suffix](table, file)
    elif suffix == ".gz":
        with gzip.GzipFile(path.stem, "wb", GZIP_LEVEL, file) as packed:
            write_delimited(table, packed.write, delimiter)
    else:
        write_delimited(table, file.write, delimiter)


@working("writing")
def write_table(table: Extended, path: Path | None) -> None:
    """Write atomically; to standard output without a path. The default is CSV in UTF-8."""
    if path is None or _is_standard_output(path):
        with reader_may_leave(sys.stdout):
            write_delimited(table, sys.stdout.buffer.write, ",")
            sys.stdout.buffer.flush()
    else:
        with reader_may_leave(), writing(path) as file:
            _write_as_named(table, path, file)


def prepare_plot(path: Path | None) -> None:
    """Check that a plot can be drawn and saved under this name, and draw without a screen."""
    if path is not None:
        optional("matplotlib", "Plots").use("Agg")
        canvas = optional("matplotlib.backend_bases", "Plots").FigureCanvasBase
        if path.suffix.lower()[1:] not in canvas.get_supported_filetypes():
            raise ValueError(f"cannot save a plot as {path.name}; use .png, .pdf or .svg")


def write_plot(figure: Any, path: Path) -> None:
    with writing(path) as file:
        figure.savefig(file, dpi=110, format=path.suffix.lower()[1:])
