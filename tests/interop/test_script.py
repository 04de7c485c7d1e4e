"""check_script. Most of this uses waveslim and wavethresh, so that it needs only Debian's R."""

import os
import re
import runpy
import subprocess
import sys

import numpy as np
import pytest

from ebayesthresh_py import wavelets
from ebayesthresh_py.cli import main
from ebayesthresh_py.interop import RecordingError, check_script, load_inputs
from ebayesthresh_py.interop._inputs import TabulatedFunction, save_inputs
from ebayesthresh_py.interop._twins import TWINS

SCRIPT = r"""suppressMessages(library(wavethresh))
set.seed(1); x <- rnorm(32)
a <- waveslim::dwt(x, n.l = 2)
b <- sapply(list(x, -x), wd, filter.n = 2, fam = "DaubExPhase")
twice <- function(y) {
  waveslim::modwt(y)
  waveslim::modwt(y)
}
for (i in 1:300) twice(x + i)
d <- accessD(wd(rnorm(32)),
             lev = sample(3, 1))
inner <- threshold(wd(x))
failed <- try(waveslim::dwt(x[1:5]), silent = TRUE)
unborn <- try(wd(nothing), silent = TRUE)
refused <- waveslim::dwt(x, "fk8")
rebuild <- waveslim::idwt; y <- rebuild(a)
source("other.R")
if (sys.nframe() == 0) cat(commandArgs(TRUE), d[1], runif(1), "\n")
"""


def write(folder, text, name="script.R"):
    (folder / name).write_text(text)
    return folder / name


@pytest.fixture(scope="module")
def checked(tmp_path_factory, need_r):
    need_r("waveslim", "wavethresh")
    folder = tmp_path_factory.mktemp("script")
    name = "my '1st' script.R" if os.name == "nt" else 'my "1st" script.R'
    script = write(folder, SCRIPT, name)
    write(folder, "\nwr(wd(x))\n", "other.R")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        return check_script(script, ["one", "--two"], tests=folder / "tests", max_calls=5)


def test_each_of_the_script_s_calls_is_found_on_its_line_and_no_inner_one(checked):
    assert checked.error is None
    assert [(site.line, site.calls, site.call, site.verdict) for site in checked.sites] == [
        (3, 1, "wavelets.dwt(x, n_levels=2)", "agrees"),
        (4, 2, 'wavelets.wd(..., filter_number=2, family="DaubExPhase")', "agrees"),
        (6, 300, "wavelets.modwt(y)", "agrees"),
        (7, 300, "wavelets.modwt(y)", "agrees"),
        (10, 1, "wavelets.accessD(..., ...)", "agrees"),
        (10, 1, "wavelets.wd(...)", "agrees"),
        (12, 1, "wavelets.threshold(...)", "REFUSED"),  # R's default policy is not ported
        (12, 1, "wavelets.wd(x)", "agrees"),
        (13, 1, "wavelets.dwt(...)", "agrees (both fail)"),
        (15, 1, 'wavelets.dwt(x, wf="fk8")', "REFUSED"),
        (16, 1, "wavelets.idwt(a)", "agrees"),
        (2, 1, "wavelets.wr(...)", "agrees"),
        (2, 1, "wavelets.wd(x)", "agrees"),
    ]
    assert "other.R:2" in str(checked)
    assert not checked.ok


def test_a_long_loop_is_sampled_and_says_so(checked):
    assert 5 < checked.sites[2].checked < 50
    assert f"300 ({checked.sites[2].checked} checked)" in str(checked)
    assert "sampled" in str(checked)


def test_the_script_does_what_it_does_under_rscript(checked):
    command = ["Rscript", checked.script, "one", "--two"]
    plain = subprocess.run(command, cwd=checked.script.parent, capture_output=True, text=True)
    assert plain.stdout.splitlines()[-1].startswith("one --two")
    assert checked.output.splitlines()[-1] == plain.stdout.splitlines()[-1]


def test_the_written_tests_pass_without_r_and_can_fail(checked):
    run = f"pytest.main(['-q', '--tb=no', {str(checked.tests)!r}])"
    spoil = "from ebayesthresh_py.wavelets import _waveslim as w; w.high_pass = lambda low: low"
    command = [sys.executable, "-c", f"import pytest; {run}; {spoil}; {run}"]
    environment = {k: v for k, v in os.environ.items() if k != "R_HOME"} | {"PATH": ""}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    totals = re.findall(r"^(\d+ \w+, \d+ \w+).* in ", done.stdout, re.MULTILINE)
    assert totals == ["16 passed, 2 xfailed", "6 failed, 10 passed"]


def test_a_file_of_the_user_s_is_not_replaced(tmp_path, need_r):
    need_r()
    mine = write(tmp_path, "mine", "test_script.py")
    with pytest.raises(FileExistsError, match="not written by check"):
        check_script(write(tmp_path, "1"), tests=tmp_path)
    assert mine.read_text() == "mine"


@pytest.mark.parametrize(
    ("ending", "status", "message"),
    [
        ("quit()", 0, "agrees: 1"),
        ("quit(status = 3)", 2, "R ended with status 3"),
        ("stop('no more')", 2, "line 2: no more"),
        ("Sys.sleep(99)", 2, "still running"),
        ("waveslim::dwt(1:16, 'fk4')", 1, "REFUSED: 1"),
    ],
)
def test_the_command_reports_the_calls_so_far(ending, status, message, tmp_path, capsys, need_r):
    need_r("waveslim")
    script = write(tmp_path, f"a <- waveslim::dwt(1:16)\n{ending}\n")
    with pytest.raises(SystemExit) as stopped:
        main(["check", str(script), "--timeout", "5" if "sleep" in ending else "99"])
    out = capsys.readouterr().out
    assert (stopped.value.code, "wavelets.dwt(...)" in out, message in out) == (status, True, True)


def test_methods_in_lapply_odd_arguments_and_unported_options_each_get_a_row(tmp_path, need_r):
    need_r("wavethresh", "waveslim")
    text = """suppressMessages(library(wavethresh)); x <- sin(1:32); w <- wd(x)
    lapply(list(w, w), accessD, level = 2)
    forward <- function(x, wf) waveslim::dwt(x, wf); try(forward(x))
    haar <- waveslim::dwt; formals(haar)$wf <- "haar"; cat(attr(haar(x), "wavelet"))
    wd(x, 3.1, "LinaMayrand")
    wr(wd(x, 2, bc = "interval")); X11()"""
    report = check_script(write(tmp_path, text), tests=tmp_path)
    assert [(site.line, site.calls, site.verdict) for site in report.sites] == [
        *[(1, 1, "agrees"), (2, 2, "agrees"), (3, 1, "DIFFERS"), (4, 1, "agrees")],
        *[(5, 1, "REFUSED"), (6, 1, "REFUSED"), (6, 1, "REFUSED")],
    ]
    assert ('"wf" is missing' in report.output, "haar" in report.output) == (True, True)
    assert report.error is None
    (tmp_path / "other").mkdir()
    with pytest.raises(FileExistsError, match="for this script"):
        check_script(write(tmp_path / "other", "1"), tests=tmp_path)


def test_a_wrong_port_differs(tmp_path, monkeypatch, need_r):
    need_r("waveslim")
    wrong = TWINS["idwt"]._replace(function=lambda y: 1.001 * wavelets.idwt(y))
    monkeypatch.setitem(TWINS, "idwt", wrong)
    report = check_script(write(tmp_path, "library(waveslim)\nidwt(dwt(1:16))\n"))
    assert [site.verdict for site in report.sites] == ["DIFFERS", "agrees"]
    assert not report.explained


def test_mixtures_methods_and_functions_as_arguments(tmp_path, need_r):
    need_r("EbayesThresh", "REBayes")
    text = """library(REBayes); set.seed(1); x <- rnorm(50)
    fit <- GLmix(x, v = 20); predict(fit, x, L = 1); Lfdr(fit, cnull = 0)
    power <- 3; Finv(2, function(t) t^power, c(0, 3))
    try(Finv(0.4, ThreshFDR, stat = 1:5, v = 1:5 / 10))
    L1norm(ecdf(x), ecdf(x + 1)); rKW(2, fit)
    EbayesThresh::ebayesthresh(x, a = NA); EbayesThresh::wfromx(c(x, 5), univ = FALSE)"""
    report = check_script(write(tmp_path, text), tests=tmp_path)
    verdicts = [site.verdict for site in report.sites]
    assert verdicts == [*["agrees"] * 4, "agrees (both fail)", *["agrees"] * 3, "departure"]
    assert (report.ok, report.explained, report.sites[0].used_stand_in) == (False, True, True)
    tests = [f for name, f in runpy.run_path(report.tests).items() if name.startswith("test_")]
    assert [test() for test in tests] == [None] * 9
    replayed = report.sites[3]  # Python only looks up what R's function gave
    assert (replayed.function, replayed.speed_up) == ("Finv", None)


def test_stored_inputs_come_back_and_damage_is_noticed(tmp_path):
    path = tmp_path / "a.inputs.json"
    save_inputs(path, {"x": np.eye(2), "F": TabulatedFunction([1.0, 2.0], [5.0, 6.0])})
    given = load_inputs(path)
    assert (given["x"].tolist(), given["F"](2)) == ([[1, 0], [0, 1]], 6)
    with pytest.raises(ValueError, match="never tried"):
        given["F"](1.5)
    path.write_text(path.read_text().replace('"x"', '"y"'))
    with pytest.raises(RecordingError, match="checksum"):
        load_inputs(path)
