"""Read a table from any supported file. The format is told from the content, not the name."""

from typing import IO

from ..tables._layout import ReadOptions
from ..tables._table import Table
from ._parquet import ParquetTable
from ._rds import read_rds
from ._source import format_of
from ._text import read_text
from ._xlsx import read_xlsx

_REFUSALS = {
    "rdata": "this is an .RData workspace; in R, save the table with saveRDS()",
    "xls": "this is an old or password-protected Excel file; save it as plain .xlsx",
}


def read_table(source: IO[bytes], options: ReadOptions) -> Table:
    """Open CSV, TSV, plain columns, xlsx, Parquet or R's .rds."""
    table: Table
    match format_of(source):
        case "text":
            table = read_text(source, options)
        case "xlsx":
            table = read_xlsx(source, options)
        case "parquet":
            table = ParquetTable(source)
        case "rds":
            table = read_rds(source)
        case other:
            raise ValueError(_REFUSALS.get(other, "this is an image, and not a table"))
    if options.decimal:
        table.decimal, table.decimal_is_given = options.decimal, True
    return table
