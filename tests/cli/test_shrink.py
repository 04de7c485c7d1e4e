"""ebayesthresh shrink and compare, on files as people save them."""

import gzip
import io
import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata
from numpy.testing import assert_allclose

import ebayesthresh_py as eb
from ebayesthresh_py.cli.formats import _write
from ebayesthresh_py.interop import call_r

Z = [0.25, -1.5, 6.125, 0.75, -4.5, 1234.5]
IDS = ["007", "Zoë", "=1+1", "a b", "NA", "1e3"]
CLEAN = "id,z\n" + "".join(f"{name},{z}\n" for name, z in zip(IDS, Z, strict=True))
NUMBERS = "".join(f"{z}\n" for z in Z)
with warnings.catch_warnings(action="ignore"):  # of the far value
    MEANS = eb.fit(Z).mean

pytestmark = pytest.mark.filterwarnings("ignore:.*lie so far out")


def table(text):
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def german(text):
    return text.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode(),
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")),
        gzip.compress(CLEAN.encode(), mtime=0),
        *(
            text.encode()
            for text in [
                CLEAN.replace("\n", "\r\n"),
                CLEAN.replace("\n", "\r"),
                CLEAN.replace("\n", "\n\n,\n"),
                CLEAN.replace("\n", ",\n"),
                CLEAN.replace(",", "\t"),
                CLEAN.replace(",", "|"),
                CLEAN.replace("id,z", "id, Z "),
                CLEAN.replace("-", "\N{MINUS SIGN}").replace("1234.5", '"1,234.5"'),
                german(CLEAN),
                german(CLEAN).replace(";", "\t").replace("1234", "1.234"),
                "sep=;\n" + german(CLEAN),
                "Results\n" + CLEAN,
                "Results of the study,\n\n" + CLEAN,
                "# made by a script, version 2\n" + CLEAN,
                "Study 1, all of the results\n" + CLEAN,
            ]
        ),
    ],
    ids=lambda data: repr(data[:24]),
)
@pytest.mark.parametrize("column", ["--column z", ""])
def test_untidy_files_give_the_clean_result(run, data, column):
    outcome = run(f"shrink - --sdev 1 {column}", data)
    assert outcome.status == 0, outcome.err
    result = table(outcome.out)
    assert result["id"].tolist() == IDS
    assert_allclose(result["mean"].astype(float), MEANS)
    assert list(result)[-7:] == ["mean", "median", "sd", "lfdr", "lfsr", "qvalue", "svalue"]


@pytest.mark.parametrize(
    "text",
    [
        NUMBERS,
        "z\n" + NUMBERS,
        "z score\n" + NUMBERS.replace(".", ","),
        "My three word title\nz\n" + NUMBERS,
        '"","x"\n' + "".join(f'"{i + 1}",{z}\n' for i, z in enumerate(Z)),
        '"x"\n' + "".join(f'"{i + 1}" {z}\n' for i, z in enumerate(Z)),
        '"x"\n' + "".join(f'"{i + 1}",{z}\n' for i, z in enumerate(Z)),
        "".join(f"  g{i}   {z:9}\n" for i, z in enumerate(Z)),
    ],
    ids=range(8),
)
def test_a_single_numeric_column_needs_no_name(run, text):
    outcome = run("shrink - --sdev 1", text.encode())
    assert outcome.status == 0, outcome.err
    assert_allclose(table(outcome.out)["mean"].astype(float), MEANS)


def test_missing_values_and_totals_stay_in_the_table_but_not_in_the_fit(run):
    outcome = run("shrink - -s 1", (CLEAN + "x,NA\ny,\nTotal,1236.625\n").encode())
    result = table(outcome.out)
    assert result["z"].tolist()[-3:] == ["NA", "", "1236.625"]
    assert result["mean"].tolist()[-3:] == ["", "", ""]
    assert_allclose(result["mean"][:6].astype(float), MEANS)
    assert "2 of 9 rows have a missing value, the first in row 8" in outcome.err


def test_a_column_of_sdev_is_used_and_never_overwritten(run):
    result = table(run("shrink - --sdev sd", b"z,sd\n1,2\n9,0.5\n").out)
    assert result["sd"].tolist() == ["2", "0.5"]
    assert_allclose(result["posterior_sd"].astype(float), eb.fit([1, 9], [2, 0.5]).sd)


@pytest.mark.parametrize("suffix", ["csv", "tsv", "csv.gz", "xlsx", "parquet", "rds"])
def test_each_format_that_is_written_can_be_read_back(run, suffix):
    assert run(f"shrink - -c z -s 1 -o out.{suffix}", CLEAN.encode()).status == 0
    again = table(run(f"shrink out.{suffix} -c z -s 1").out)
    assert again["id"].tolist() == IDS
    assert_allclose(again[["mean", "posterior_mean"]].astype(float), np.c_[MEANS, MEANS])


def test_text_stays_text_in_a_workbook(run):
    run("shrink - -c z -o out.xlsx", CLEAN.encode())
    cells = openpyxl.load_workbook("out.xlsx").active["A"]
    assert [(cell.value, cell.data_type) for cell in cells[1:]] == [(name, "s") for name in IDS]


def test_typed_files_are_read_and_keep_their_types(run):
    frame = pd.DataFrame({"id": IDS, "z": np.float32(Z), "when": pd.date_range("2020", periods=6)})
    frame.to_parquet("in.parquet")
    frame.to_excel("in.xlsx", index=False, startrow=2)
    rdata.write_rds("in.rds", np.array(Z))
    for name in "in.parquet", "in.xlsx -c z", "in.rds":
        assert_allclose(table(run(f"shrink {name} -s 1").out)["mean"].astype(float), MEANS)
    run("shrink in.parquet -o out.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet").iloc[:, :3], frame)


def test_r_s_own_files_are_read(run, need_r):
    need_r()
    script = """d <- data.frame(g = factor(c("a", NA)), day = as.Date(c("2020-01-02", NA)),
        z = c(1.5, 7), row.names = c("p", "q")); saveRDS(d, "in.rds"); write.table(d, "in.txt")"""
    subprocess.run(["Rscript", "-e", script], check=True)
    for name in "in.rds", "in.txt":
        assert table(run(f"shrink {name} -s 1").out).iloc[0, :4].tolist() == [
            "p",
            "a",
            "2020-01-02",
            "1.5",
        ]
    run("shrink in.rds -s 1 -o out.rds")
    assert_allclose(
        call_r("base::readRDS", str(Path("out.rds").resolve()))["mean"], eb.fit([1.5, 7]).mean
    )


@pytest.mark.parametrize(
    ("options", "data", "message"),
    [
        ("-c z", b"id,z\na,1\nb,oops\n", "row 3, column 'z': 'oops' is not a number"),
        ("-c z", b"id,z\na,1\nb,1_0\n", "row 3, column 'z'"),
        ("-c z -s se", b"z,se\n1,1\n2,-2\n", "row 3, column 'se': '-2' is not a number"),
        ("-c z -s 1 --df n", b"z,n\n1,1\n2,0\n", "row 3, column 'n': '0' is not a number"),
        ("-s 1 --df 4 --method laplace", b"1\n2\n", 'With df, use "auto"'),
        ("--center middle", b"1\n2\n", "--center must be a number or 'estimate'"),
        ("-c z", b"id,z\na,1\nb,2,3\nc,4\n", "row 3 has 3 cells"),
        ("-c z", b'id,z\na,1\n"b,2\nc,4\n', "row 3 has a quotation mark"),
        ("-c z", b'id\tz\na\t1\n"b\t2\nc"\t4\n', "row 3 has a quotation mark"),
        ("-c z", b"id\tz\na\t1,234\nb\t2,500\n", "could be 1234 or 1.234; pass --decimal"),
        ("-c z", b"id;z\na;1,5\nb;2.5\n", "row 3.* decimal mark ','"),
        ("-c z", "id,z\nééé,1\n".encode() + b"\xff,2\n", "row 3 is not valid utf-8"),
        ("-c z", b"z,z\n1,2\n", "both named"),
        ("-c q", b"a,b\n1,2\n", "no column 'q'; the columns are 'a', 'b'"),
        ("", b"a,b\n1,2\n", "choose one of the columns 'a', 'b' with --column"),
        ("", b"1,5\n2,25\n", "--decimal ,"),
        ("", b"", "empty"),
        ("", b"z\n0\n0\n1\n", "estimated as 0"),
        ("", gzip.compress(b"z\n1\n2\n", mtime=0)[:-9], "damaged"),
        ("", b"PK\x03\x04 and no more", "damaged"),
        ("-s -1", b"1\n2\n", "--sdev must be positive"),
        ("-m ash", b"1\n2\n", "'ash' is not one of"),
        ("-o none/out.csv", b"1\n2\n", "does not exist"),
        ("-o out.xlsx", b"id,z\na\x01,1\n", "row 2, column 'id': xlsx cannot"),
        ("--plot out.doc", b"1\n2\n", "use .png"),
    ],
)
def test_an_error_is_one_line_that_names_the_cause(run, options, data, message):
    outcome = run(f"shrink - {options}", data)
    assert (outcome.status, outcome.out) == (2, "")
    assert pd.Series(outcome.err.splitlines()).str.contains(f"^error: .*{message}").tolist() == [
        True
    ], outcome.err
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize("link", [os.link] if os.name == "nt" else [os.link, os.symlink])
def test_the_input_is_never_overwritten(run, link):
    Path("in.csv").write_text(CLEAN, encoding="utf-8")
    link("in.csv", "link.csv")
    assert "is the input file" in run("shrink in.csv -o link.csv").err
    assert Path("in.csv").read_text(encoding="utf-8") == CLEAN


def test_an_interrupted_write_leaves_the_old_file(run, monkeypatch):
    def interrupted(table, write, delimiter):
        write(b"partial")
        raise KeyboardInterrupt

    Path("out.csv").write_text("old")
    monkeypatch.setattr(_write, "write_delimited", interrupted)
    assert run("shrink - -o out.csv", NUMBERS.encode()).status == 130
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("out.csv", "old")]


def test_the_module_runs_as_a_command_and_saves_a_plot(tmp_path):
    command = [sys.executable, "-m", "ebayesthresh_py", "shrink", "-", "--plot", tmp_path / "a.png"]
    done = subprocess.run(command, input=NUMBERS.encode(), capture_output=True, check=True)
    assert len(done.stdout.splitlines()) == 7
    assert b"\r" not in done.stderr.replace(b"\r\n", b"\n")  # no progress line is drawn in a pipe
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_compare_exits_with_its_verdict(run, monkeypatch):
    from ebayesthresh_py.interop import _compare
    from ebayesthresh_py.interop._bridge.recording import Answer

    for error, status in (0, 0), (1e-5, 1):
        theirs = eb.ebayesthresh(Z, sdev=1, verbose=True)
        theirs.w += error
        monkeypatch.setattr(_compare, "ask_r", lambda call, answer=theirs: Answer(answer, [], {}))
        outcome = run("compare - --sdev 1", NUMBERS.encode())
        assert (outcome.status, "DIFFERS" in outcome.out) == (status, bool(status))


def test_compare_agrees_with_a_live_r(run, need_r):
    need_r("EbayesThresh", "REBayes")
    for method in "laplace", "cauchy", "npmle":
        assert run(f"compare - -s 1 -m {method}", b"0.3\n-1\n5\n0.7\n-0.4\n").status == 0


@pytest.mark.filterwarnings("ignore::ebayesthresh_py.AssumptionWarning")
def test_df_center_and_by_reach_the_fit(run):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"strand": np.tile(["+", "-", "NA"], 40), "n": rng.integers(4, 30, 120)})
    frame["se"] = np.r_[0, np.inf, rng.uniform(0.5, 2, 118)]
    frame["beta"] = rng.normal(np.repeat([7, 15], [100, 20]))
    frame.loc[9, "strand"] = None
    text = frame.to_csv(index=False).replace("inf", "Inf")
    status, out, err = run("shrink - -s se --df n --center 7 --by strand -m auto", text.encode())
    expected = eb.fit(
        frame.beta, frame.se, "auto", df=frame.n, center=7, by=frame.strand, nan_policy="omit"
    )
    result = pd.read_csv(io.StringIO(out))
    for name in "mean", "qvalue", "svalue":
        assert_allclose(result[name], getattr(expected, name))
    assert status == 0
    assert "in 3 groups, 1 missing, 1 more with sdev 0, 1 more with sdev inf" in err
    assert f"discoveries     {expected.discoveries().sum()} at" in err


@pytest.mark.filterwarnings("default")
def test_pure_noise_gives_no_discoveries_and_a_warning_about_lfdr(run):
    text = "".join(f"{z}\n" for z in np.random.default_rng(20).normal(size=100))
    _, _, err = run("shrink - -s 1", text.encode())
    assert "warning: the data do not pin down lfdr" in err
    assert "discoveries     0 at" in err
