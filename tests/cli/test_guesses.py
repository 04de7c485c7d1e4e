"""Where a file has two readings the command stops, and it says what it leaves out."""

import io
import os
import subprocess
import sys
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

import ebayesthresh_py as eb
from ebayesthresh_py import cli
from ebayesthresh_py.cli.tables import _totals

Z = [0.25, -1.5, 6.125, 0.75]
TABLE = "id,z,n\na,0.25,10\nb,-1.5,20\nc,6.125,35\nd,0.75,7\n"


def results(outcome):
    assert outcome.status == 0, outcome.err
    return pd.read_csv(io.StringIO(outcome.out))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("id;z\nA;44.393\nB;12.001\n", "-s 1", "could be 44.393 or 44393; pass --decimal"),
        ("id\tz\nA\t44.393\nB\t345\n", "-s 1", "could be 44.393 or 44393; pass --decimal"),
        ("id,2023,2024\na,5,1\nb,7,2\n", "-c 2 -s 1.0", "pass --header or --no-header"),
        ("id,2023,2024\na,1900,2000\nb,2050,1950\n", "-c 2 -s 1.0", "pass --header"),
        ("id,0,6,12\na,.5,.1,.2\nb,.7,.2,.1\n", "-c 2 -s 1.0", "pass --header or --no-header"),
        (",0\n0,0.5\n1,0.7\n2,0.1\n", "-s 1 -c 2", "pass --header or --no-header"),
        ("id,2023,2024\na,5,1\nb,7,2\n", "-c 2023 -s 2024", "write 2024.0 or column:2024"),
        (TABLE, "-c z -s 1,500", "write 1500 or 1.500"),
    ],
)
def test_two_readings_stop_and_name_the_option(run, text, options, message):
    outcome = run(f"shrink - {options}", text.encode())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize(
    ("text", "options", "x", "sd", "said"),
    [
        ("id;z\nA;44.393\nB;345\n", "-s 1 --decimal ,", [44393, 345], 1, ""),
        ("id;z\nA;44.393\nB;0.5\n", "-s 1", [44.393, 0.5], 1, ""),
        ("id\tz\nA\t4.393\nB\t1.500\n", "-s 1", [4.393, 1.5], 1, "if it is 4393"),
        ("id,2023,2024\na,5,1\nb,7,2\n", "-c 2023 -s column:2024", [5, 7], [1, 2], ""),
        ("a,2023,5\nb,2024,7\n", "-c 3 -s 1", [5, 7], 1, ""),
        ("2000\n1500\n2500\n", "-s 900", [2000, 1500, 2500], 900, ""),
        ("id,Suppressed\na,1\nb,7\n", "-c 2 -s 1", [1, 7], 1, ""),
        (TABLE, "-c 2 -s 3", Z, 3, "Write 3.0 for the number, or column:3"),
        (TABLE, "-c 2 -s column:3", Z, [10, 20, 35, 7], ""),
        ("id,z\na,5%\nb,-250 %\n", "-s 1", [0.05, -2.5], 1, "'5%' is read as 0.05"),
        ('id,z\na,$2.10\nb,"-$1,200.5"\n', "-s 1", [2.1, -1200.5], 1, ""),
        ("id;z\na;2,10 €\nb;7 €\n", "-s 1", [2.1, 7], 1, ""),
        ("id,2.5%,50%\na,1,2\nb,3,7\n", "-c 3 -s 1", [2, 7], 1, ""),
        ("z\n1\n#SPILL!\n7\n", "-s 1", [1, np.nan, 7], 1, "1 of 3 rows have a missing"),
        ("z\n1\n#DIV/0!\n7\n", "-s 1", [1, np.nan, 7], 1, "1 of 3 rows have a missing"),
        ("z\n1\n-inf\n7\n", "-s 1", [1, np.nan, 7], 1, "row 3, column 'z': -inf is infinite"),
    ],
)
def test_the_reading_is_right_and_any_doubt_is_said(run, text, options, x, sd, said):
    outcome = run(f"shrink - {options}", text.encode())
    assert_allclose(results(outcome)["mean"], eb.fit(x, sd, nan_policy="omit").mean)
    assert said in outcome.err


WONDER = (
    '"Notes"\t"State"\tz\n'
    + "".join(f'\t"s{k}"\t{z}\n' for k, z in enumerate(Z))
    + '"---"\n"Dataset: Deaths, 2018; 2019; 2020"\n'
    + '"1. Some of these are, as ever, estimates."\n' * 60
)


@pytest.mark.parametrize(
    ("text", "options", "count"),
    [
        (WONDER, "", "62 rows"),
        (TABLE + "\nSource: a survey\n", "", "1 row"),
        (TABLE + "Source: a survey, in town, by post\n* Provisional figures,,\n", "", "2 rows"),
        (TABLE.replace(",", " ") + "Figures for 2020 are provisional\n", "", "1 row"),
        (TABLE + "Source: ONS, Census, 2021\n", "", "1 row"),
        (TABLE + "e,1,2\n", "--skip-footer 1", "1 row"),
    ],
)
def test_notes_below_a_table_are_skipped(run, text, options, count):
    outcome = run(f"shrink - -c z -s 1 {options}", text.encode())
    assert_allclose(results(outcome)["mean"], eb.fit(Z).mean)
    assert f"skipped {count} below the table" in outcome.err


@pytest.mark.parametrize(
    "last",
    [
        "e,1",
        "e",
        "e,oops,",
        "Isle of Man,1",
        "Isle of Man,n.d.,n.d.",
        "2020-01-01 10:15",
        "Isle of Man, UK,1,2",
    ],
)
def test_a_damaged_last_row_is_not_taken_for_a_note(run, last):
    assert run("shrink - -c z -s 1", (TABLE + last).encode()).status == 2


NESTED = """state,county,z
A,a,1.5
A,b,2.25
A,Subtotal,3.75
B,a,-6
B,b,0.5
B,Subtotal,-5.5
,Total,-1.75
"""


@pytest.mark.parametrize(
    ("text", "left_out"),
    [
        (TABLE + "Total,5.625,72\nSource: a survey\n", [4]),
        (TABLE + "All regions,3.1,72\n", [4]),  # its z is pooled, but its n is a sum
        (TABLE + "Total,3.1,90\n", [4]),  # some rows are not listed
        (TABLE + "Average,1.406,18\nTotal,5.625,72\n", [4, 5]),
        (TABLE.replace("n\n", "n\nTotal,5.625,72\n"), [0]),
        (NESTED, [2, 5, 6]),
        (TABLE + "e,1,2\nf,2,1\nNorway,8.625,75\n", [6]),
        ("id,z\na,0.25\nb,0.75\nc,0.5\nTotal,0.55\n", [3]),  # a pooled rate
        (TABLE + "Average,1.41,72\n", [4]),
        (TABLE + "Sum,5.63,1\n", [4]),
        (
            "id,z\nN,1601.75\na,500.5\nb,1101.25\nS,1002.51\na,300.01\nb,702.5\nAll,2604.26\n",
            [0, 3, 6],
        ),
        ("id,z,n\nLDL,1.2,500\nTotal cholesterol,5.5,500\nHDL,-1,500\nTG,4,500\n", []),
        ("id,z,n\na,1.2,20\nb,5,30\nAll Saints,2.5,50\nc,4,10\n", []),
        ("id,z\na,1\nb,3\nMean arterial pressure,2\nc,7\n", []),
        ("z\n9\n1\n2\n0\n1\n3\n1\n1\n0\n", []),
        (TABLE + "Average,3,18\n", []),
        (TABLE + "Total,3,18\n", []),
        (TABLE + "Total cholesterol,3,200\n", []),
        ("grade,z\nAverage,9\nGood,1\nAverage,7\nPoor,3\nGood,5\nAverage,4\n", []),
    ],
)
@pytest.mark.filterwarnings("ignore:the data do not pin down")
def test_the_numbers_tell_a_total_from_a_row(run, text, left_out):
    outcome = run("shrink - -c z -s 1", text.encode())
    table = results(outcome)
    assert np.flatnonzero(table["mean"].isna()).tolist() == left_out
    assert_allclose(table["mean"].dropna(), eb.fit(table.z.drop(left_out)).mean)
    assert ("left out of the fit" in outcome.err) == bool(left_out)
    assert ("but fitted" in outcome.err) == text.endswith(",3,18\n")
    assert results(run("shrink - -c z -s 1 --keep-totals", text.encode()))["mean"].notna().all()


def test_a_long_table_s_last_row_is_left_out_if_it_is_the_sum(run, monkeypatch):
    monkeypatch.setattr(_totals, "_MOST_ROWS", 3)
    outcome = run("shrink - -s 1", b"z\n100\n200\n300\n400\n500\n601\n2101\n")
    assert results(outcome)["mean"].isna().tolist() == [False] * 6 + [True]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
    book.active = len(sheets) - 1
    return book


@pytest.mark.parametrize("options", ["", "-c z"])
@pytest.mark.parametrize(
    "first",
    [
        {"hidden": [["z"], [9], [8], [7], [6]]},
        {"cover": [["Results of the trial"]]},
        {"key": [["z", "the score"], ["id", "the site"], ["year", 2024]]},
    ],
)
def test_the_sheet_with_the_visible_table_is_read(run, first, options):
    workbook(**first, data=[["z"], *zip(Z), [], ["Source: a survey"]]).save("in.xlsx")
    outcome = run(f"shrink in.xlsx -s 1 {options}")
    assert_allclose(results(outcome)["mean"], eb.fit(Z).mean)
    assert "read the sheet 'data'" in outcome.err


def test_the_sheet_with_the_named_column_is_read_below_a_merged_header(run):
    book = workbook(other=[["age"], *zip(range(5))], data=[["z", "CI"], [None, "low"], *zip(Z)])
    book.active.merge_cells("A1:A2")
    book.save("in.xlsx")
    assert_allclose(results(run("shrink in.xlsx -c z -s 1"))["mean"][1:], eb.fit(Z).mean)


def test_a_pooled_estimate_is_known_by_its_standard_error(run):
    text = b"id,z,se\na,0.25,1.5\nb,6.5,1.2\nc,7.5,2.5\nd,8,1.1\nOverall,0.3,0.4\n"
    assert results(run("shrink - -c z -s se", text))["mean"].isna().tolist() == [False] * 4 + [True]


def test_a_series_is_denoised_without_its_total(run):
    x = np.random.default_rng(0).normal(size=64).round(3)
    text = f"id,z\nTotal,{x.sum():.3f}\n" + "".join(f"t,{value}\n" for value in x)
    assert_allclose(results(run("denoise -", text.encode())).denoised[1:], eb.wavelets.denoise(x))


def test_a_merged_label_holds_for_each_of_its_rows_but_an_estimate_counts_once(run):
    rows = [
        ["g", "z", "text"],
        *([g, z, "a_x000D_\nb"] for g, z in zip("xxyyy", [*Z, 0], strict=True)),
    ]
    book = workbook(data=rows)
    for cells in "A2:A3", "A4:A6", "B5:B6":
        book.active.merge_cells(cells)
    book.save("in.xlsx")
    table = results(run("shrink in.xlsx -s 1 --by g"))
    assert_allclose(table["mean"], [*eb.fit(Z, by=list("xxyy")).mean, np.nan])
    assert table.text[0] == "a\r\nb"


@pytest.mark.parametrize("name", ["o.xlsm", "o.parquet.gz", "o.XLSX.gz", "o.rda", "o.dta"])
def test_a_name_that_promises_another_format_is_refused(run, name):
    assert "cannot write a table as" in run(f"shrink - -c z -o {name}", TABLE.encode()).err
    assert os.listdir() == []


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "rds"])
def test_analysed_columns_are_written_as_numbers_and_others_stay_text(run, suffix):
    text = b"id;z;se\n007;1,5;1\n008;NA;2\n009;6;0,5\n"
    assert run(f"shrink - -c z -s se -o out.{suffix}", text).status == 0
    if suffix == "xlsx":
        first = [cell.value for cell in openpyxl.load_workbook("out.xlsx").active[2]]
    else:
        reader = pd.read_parquet if suffix == "parquet" else pytest.importorskip("rdata").read_rds
        first = list(reader(f"out.{suffix}").iloc[0])
    assert first[:3] == ["007", 1.5, 1]


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_failed_write_of_xlsx_is_one_line(tmp_path):
    (tmp_path / "out.xlsx").symlink_to("/dev/full")
    command = [sys.executable, "-m", "ebayesthresh_py", "shrink", "-", "-s1", "-o", "out.xlsx"]
    text = "z\n" + "".join(f"{k}.5\n" for k in range(500))
    done = subprocess.run(command, input=text, text=True, cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)


@pytest.mark.parametrize("source", ["--p-value p", "--t t"])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_ratios_that_were_tested_against_one_warn(run, source):
    t = np.random.default_rng(0).normal(size=40)
    table = pd.DataFrame({"log": t / 5, "ratio": np.exp(t / 5), "t": t, "p": 2 * ndtr(-abs(t))})
    table = table.assign(size=abs(t) / 5, signed=np.where(t < -1.5, -1, table.ratio))
    for column in "ratio", "log", "size", "signed":
        outcome = run(f"shrink - -c {column} {source}", table.to_csv(index=False).encode())
        assert ("take their logs" in outcome.err) == (column == "ratio")


def test_a_covariate_that_may_be_a_code_gets_a_note(run):
    z, dose = np.random.default_rng(0).normal(size=(2, 40))
    table = pd.DataFrame({"z": z, "dose": dose, "site": np.arange(40) % 4, "sex": [0, 1] * 20})
    for options in "--covariates site", "--categories site", "--covariates dose,sex":
        outcome = run(f"shrink - -c z -s 1 {options}", table.to_csv(index=False).encode())
        assert ("pass it as --categories" in outcome.err) == (options == "--covariates site")


def test_an_empirical_null_is_fitted_by_auto(run):
    text = "z\n" + "\n".join(map(str, np.random.default_rng(0).normal(size=200)))
    assert 'by "auto"' in run("shrink - --empirical-null -s 1", text.encode()).err


def test_cells_with_decimal_commas_are_copied_with_a_note(run):
    outcome = run("shrink - -s 1 --decimal ,", b"id;z\nA;44.393\nB;345\n")
    assert "A,44.393,4439" in outcome.out
    assert "keep their decimal commas" in outcome.err


def test_advice_names_the_command_s_own_options(run):
    narrow = "z\n" + "\n".join(map(str, np.random.default_rng(0).normal(0, 0.75, 2000)))
    with warnings.catch_warnings(action="always"):
        assert "which --empirical-null corrects" in run("shrink - -s 1", narrow.encode()).err
    helps = run("shrink --help").out + run("denoise --help").out
    assert all(f" {option.split()[0]}" in helps for option in cli._OPTIONS.values())
