"""Parquet, .rds and xlsx: every column is kept, or the file is refused with the cause."""

import io
import subprocess
import sys
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xlsxwriter
from numpy.testing import assert_allclose
from pyarrow import parquet

import ebayesthresh_py as eb
from ebayesthresh_py.cli.formats import _parquet

Z = [0.25, -1.5, 6.125, 0.75]


def rows_of(outcome):
    """The header and the cells, without the seven results."""
    assert outcome.status == 0, outcome.err
    cells = pd.read_csv(io.StringIO(outcome.out), dtype=str, keep_default_na=False, header=None)
    assert_allclose(cells.iloc[1:, -7].astype(float), eb.fit(Z).mean)
    return cells.iloc[:, :-7].T.to_numpy().tolist()


Z_COLUMN = ["z", *map(str, Z)]


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.RangeIndex(2001, 2005, name="year"), ["year", "2001", "2002", "2003", "2004"]),
        (pd.RangeIndex(4, name="trial"), ["trial", "0", "1", "2", "3"]),
        (pd.RangeIndex(30, -10, -10), ["", "30", "20", "10", "0"]),
        (pd.RangeIndex(1, 5, name="z"), ["z_index", "1", "2", "3", "4"]),
    ],
)
def test_parquet_keeps_an_index_that_pandas_stores_as_a_range(run, monkeypatch, index, expected):
    monkeypatch.setattr(_parquet, "_GROUP_BYTES", 20)
    pd.DataFrame({"z": Z}, index=index).to_parquet("in.parquet")
    for column in "", "-c 1":
        assert rows_of(run(f"shrink in.parquet -s 1 {column}")) == [expected, Z_COLUMN]


def test_parquet_keeps_columns_of_one_name_and_nested_ones(run):
    columns = [["a", "b", "c", None], Z, [1, 2, 3, 2**62], [[1], [], None, [2, 3]]]
    table = pa.table(columns, names=["id", "z", "id", "list"])
    parquet.write_table(table, "in.parquet", row_group_size=3)
    assert run("shrink in.parquet -c z -s 1 -o out.parquet").status == 0
    assert parquet.ParquetFile("out.parquet").read().select(range(4)).equals(table)


@pytest.fixture
def from_r(run, need_r):
    def from_r(expression, options="-c z"):
        need_r()
        script = f"z <- c{tuple(Z)}; d <- data.frame(z = z); {expression}; saveRDS(d, 'in.rds')"
        subprocess.run(["Rscript", "-e", script], check=True)
        return run(f"shrink in.rds -s 1 {options}")

    return from_r


def test_rds_keeps_integer_row_names(from_r):
    outcome = from_r("d <- data.frame(z = rep(z, each = 2))[c(2, 3, 5, 8), , drop = FALSE]", "")
    assert rows_of(outcome) == [["", "2", "3", "5", "8"], Z_COLUMN]


def test_rds_keeps_integer64_repeated_names_and_matrix_columns(from_r):
    # An integer64 is a double with the integer's bits: here 2^53 + 1, -1, NA and 5.
    outcome = from_r(
        """bits <- c(1, 0, 0, 0, 0, 0, 32, 0, rep(255, 8), rep(0, 7), 128, 5, rep(0, 7))
        id <- readBin(as.raw(bits), "double", 4, endian = "little")
        d <- structure(list(id = structure(id, class = "integer64"), id = letters[1:4],
            z = scale(z, FALSE, FALSE), ci = cbind(low = 1:4, high = 5:8)),
            class = "data.frame", row.names = c(NA, -4L))"""
    )
    assert rows_of(outcome) == [
        ["id", "9007199254740993", "-1", "", "5"],
        ["id", "a", "b", "c", "d"],
        Z_COLUMN,
        ["ci.low", "1", "2", "3", "4"],
        ["ci.high", "5", "6", "7", "8"],
    ]


def test_rds_keeps_dates_beyond_the_range_of_nanoseconds(from_r):
    outcome = from_r("d$end <- as.Date(c('9999-12-31', '1600-02-29', NA, '1969-12-31')) + 0.5")
    assert rows_of(outcome) == [Z_COLUMN, ["end", "9999-12-31", "1600-02-29", "", "1969-12-31"]]


def test_rds_dates_are_dates_in_xlsx_if_excel_has_them(from_r):
    from_r("d$day <- as.Date(c('2020-01-02', '1600-02-29', NA, NA))", "-c z -o out.xlsx")
    days = [cell.value for cell in openpyxl.load_workbook("out.xlsx").active["B"]]
    assert days[1:3] == [datetime(2020, 1, 2), "1600-02-29"]


def test_rds_names_a_column_that_no_table_can_hold(from_r):
    outcome = from_r("d$cube <- array(0, c(4, 2, 2))")
    assert outcome.status == 2
    assert "column 'cube' is not a plain vector or matrix" in outcome.err


def test_a_written_rds_keeps_repeated_names(run, need_r):
    need_r()
    assert run("shrink - -c z -s 1 -o out.rds", b"id,id,z\na,b,1\nc,d,5\n").status == 0
    script = "d <- readRDS('out.rds'); cat(names(d)[1:3], d[[1]], d[[2]])"
    assert subprocess.check_output(["Rscript", "-e", script], text=True) == "id id z a c b d"


@pytest.fixture
def sheet(run):
    sheet = openpyxl.Workbook().active
    for row in [("z", "twice"), *((z, f"=2*A{k + 2}") for k, z in enumerate(Z))]:
        sheet.append(row)
    sheet.parent.save("in.xlsx")
    return sheet


def test_a_formula_with_no_saved_value_is_kept_as_text_or_refused(run, sheet):
    outcome = run("shrink in.xlsx -s 1")
    assert rows_of(outcome) == [Z_COLUMN, ["twice", "=2*A2", "=2*A3", "=2*A4", "=2*A5"]]
    assert "4 formulas have no saved value" in outcome.err
    for options in "-c twice", "-c z -s twice", "-c z --by twice":
        outcome = run(f"shrink in.xlsx {options}")
        assert outcome.status == 2
        assert "row 2, column 'twice': '=2*A2' is a formula with no saved value" in outcome.err


def test_a_formula_with_a_saved_value_gives_the_value(run, sheet):
    with zipfile.ZipFile("in.xlsx") as old, zipfile.ZipFile("saved.xlsx", "w") as new:
        for name in old.namelist():
            content = old.read(name).replace(b"<v />", b"<v>7</v>").replace(b"<v/>", b"<v>7</v>")
            new.writestr(name, content.replace(b"<v></v>", b"<v>7</v>"))
    assert rows_of(run("shrink saved.xlsx -c z -s 1"))[1] == ["twice", "7", "7", "7", "7"]


def test_parquet_from_standard_input_has_gaps_where_values_are_missing(run):
    pd.DataFrame({"z": [*Z, np.nan]}).to_parquet("in.parquet")
    assert run("shrink - -s 1 -o out.parquet", Path("in.parquet").read_bytes()).status == 0
    assert parquet.read_table("out.parquet")["mean"].to_pylist() == [*eb.fit(Z).mean, None]


def test_periods_and_long_ids_are_written_as_they_read(run):
    months = pd.period_range("2020-01", periods=3, freq="M").insert(3, pd.NaT)
    frame = pd.DataFrame({"month": months, "id": [12345678901, 2e10, np.nan, 7], "z": Z})
    frame.to_parquet("in.parquet")
    # In a process of its own, where pandas has not yet told Arrow about periods.
    command = [sys.executable, "-m", "ebayesthresh_py", "shrink", "in.parquet", "-cz", "-s1"]
    lines = subprocess.check_output(command, text=True).splitlines()[1:]
    assert [line.split(",")[:2] for line in lines] == [
        ["2020-01", "12345678901.0"],
        ["2020-02", "20000000000.0"],
        ["2020-03", ""],
        ["", "7"],
    ]


def test_a_total_needs_no_saved_value(run):
    sheet = openpyxl.Workbook().active
    for row in [("id", "z"), *zip("abcd", Z, strict=True), ("Total", "=SUM(B2:B5)")]:
        sheet.append(row)
    sheet.parent.save("in.xlsx")
    assert run("shrink in.xlsx -s 1").out.endswith("Total,=SUM(B2:B5),,,,,,,\n")


def test_a_formula_s_zero_is_a_value_only_beside_other_values(run):
    with xlsxwriter.Workbook("in.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["z", "saved", "flag", "unsaved", "array"])
        sheet.write_array_formula("E2:E5", "{=A2:A5}")
        for row, z in enumerate(Z, 1):
            sheet.write(row, 0, z)
            for column, value in enumerate([row - 1, False, 0], 1):
                sheet.write_formula(row, column, "=A2", None, value)
    assert [column[1:] for column in rows_of(run("shrink in.xlsx -c z -s 1"))[1:]] == [
        ["0", "1", "2", "3"],
        ["False"] * 4,
        ["=A2"] * 4,
        ["=A2:A5"] * 4,
    ]
