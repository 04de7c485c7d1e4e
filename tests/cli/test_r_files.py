"""R writes a varied frame in every form that it has, and we must read R's own values."""

import io
import subprocess

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ebayesthresh_py import rbase
from ebayesthresh_py._core.rfiles import _double_as_text
from ebayesthresh_py.interop import call_r

#: Each file gets a fresh frame, since looking at a compact vector can expand it.
WRITE = r"""
frame <- function(with_raw) {
    d <- data.frame(z = 8:1, year = 2024:2017, up = -3:4, long = 3e9:(3e9 - 7),
        sorted = sort(c(3, 1, 2, 5.5, 4, 8, 7, 6)), real = as.numeric(8:1),
        code = as.character(c(100000L, NA, -5L, 0L, 1:4)), counted = as.character(8:1),
        decimal = as.character(c(1e5, NA, 1/3, 1e-4, 123456.7, 0.1 + 0.2, -Inf, 1e15)),
        flag = c(TRUE, NA), level = factor(c("b", NA, "a", "b")), gap = c(0.1, NA),
        size = c('5" disk', '3.5"', "a,\nb", "c:\\d"))
    if (with_raw) d$byte <- as.raw(c(0, 255, 16, 1:5))
    d
}
dir.create("data"); writeLines("Package: toy", "DESCRIPTION")
for (with_raw in 0:1) for (version in 2:3) for (ascii in c(FALSE, TRUE, NA)) {
    name <- paste(with_raw, version, ascii, sep = "_")
    saveRDS(frame(with_raw), paste0(name, ".rds"), ascii = ascii, version = version)
    d <- frame(with_raw)
    save(d, file = paste0("data/", name, ".rda"), ascii = ascii, version = version)
}
for (kind in c("bzip2", "xz")) saveRDS(frame(1), paste0(kind, ".rds"), compress = kind)
saveRDS(frame(1), "plain.rds", compress = FALSE)
writeBin(serialize(frame(1), NULL, xdr = FALSE), "native.rds")
for (k in 1:3) write.table(frame(0), paste0(k, ".txt"), sep = c(" ", "\t", ",")[k], na = "NA")
d <- frame(1); d$byte <- as.integer(d$byte); write.csv(d, "expected.csv", row.names = FALSE)
"""
FORMS = [f"{r}_{v}_{a}" for r in (0, 1) for v in (2, 3) for a in ("FALSE", "TRUE", "NA")]
TEXT = dict.fromkeys(["code", "counted", "decimal", "level"], str)


@pytest.fixture(scope="module")
def folder(tmp_path_factory, need_r):
    need_r()
    folder = tmp_path_factory.mktemp("r")
    (folder / "write.R").write_text(WRITE)
    subprocess.run(["Rscript", "write.R"], cwd=folder, check=True)
    with pa.CompressedOutputStream(str(folder / "zstd.rds"), "zstd") as packed:
        packed.write((folder / "plain.rds").read_bytes())
    return folder


def assert_is_r_s(table, folder):
    expected = pd.read_csv(folder / "expected.csv", dtype=TEXT)
    for name in expected.columns[: None if "byte" in table else -1]:
        ours, theirs = (
            [None if pd.isna(value) else value for value in side[name]]
            for side in (table, expected)
        )
        assert ours == theirs, name


@pytest.mark.parametrize(
    "name",
    [f"{form}.rds" for form in [*FORMS, "bzip2", "xz", "zstd", "plain", "native"]]
    + ["1.txt", "2.txt", "3.txt"],
)
def test_the_command_reads_what_r_wrote(run, folder, name):
    outcome = run(["shrink", str(folder / name), "-c", "z", "-s", "1"])
    assert outcome.status == 0, outcome.err
    assert_is_r_s(pd.read_csv(io.StringIO(outcome.out), dtype=TEXT), folder)


@pytest.mark.parametrize("form", FORMS)
def test_data_reads_what_r_wrote(folder, form):
    assert_is_r_s(rbase.data(form, folder), folder)


def test_arrow_s_vectors_are_read_and_an_unknown_kind_is_named(run, folder):
    """Arrow stores the plain vector where R's wrapper stores a pair of it and its order."""
    script = """x <- rawToChar(serialize(list(z = sort(c(3, 1, 7))), NULL, TRUE)); cat(x)"""
    text = subprocess.check_output(["Rscript", "-e", script], text=True)
    before, after = text.split("9\nwrap_real\n")
    after = after.replace("\n2\n14\n3\n1\n3\n7\n13\n2\n1\n1\n", "\n14\n3\n1\n3\n7\n")
    for kind, status in ("arrow::array_dbl_vector", 0), ("novel", 2):
        outcome = run("shrink - -s 1", f"{before}{len(kind)}\n{kind}\n{after}".encode())
        assert outcome.status == status, outcome.err
        assert "\n7," in outcome.out or "'novel'. In R, save it again" in outcome.err


@given(st.integers(-(10**12), 10**12), st.integers(-30, 3))
def test_a_deferred_number_has_r_s_text(need_r, digits, power):
    need_r()
    value = float(np.float64(f"{digits}e{power}"))
    assert _double_as_text(value, 0) == call_r("base::as.character", value)
