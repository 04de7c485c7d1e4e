"""Comparing a whole port's variables with an R script's."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ebayesthresh_py.cli import main
from ebayesthresh_py.interop import RecordingError, assert_port_matches, check_script
from ebayesthresh_py.interop._script import _check, _pairing
from ebayesthresh_py.interop._script._causes import gap
from ebayesthresh_py.interop._script._pairing import paired
from ebayesthresh_py.interop._script._port import Port, run_here
from ebayesthresh_py.interop._script._variables import Source, Variable, load_variables

X = np.random.default_rng(0).normal(size=(4, 4))

SCRIPT = """set.seed(1)
x <- rnorm(32)
n.obs <- length(x)
m <- matrix(x, 4)
is.big <- abs(x) > 1
labels <- ifelse(is.big, "big", NA)
head.x <- x[2:9]
table <- data.frame(x = x, kind = factor(is.big, labels = c("no", "yes")))
parts <- list(a = 1:3, b = list("u", NA_real_))
w <- waveslim::dwt(x, n.levels = 2)
lambda <- 0
for (i in 1:3) {
  lambda <- lambda + sum(w$d1^2) / i
}
named <- c(a = 1, b = 2)
ends <- cbind(lo = 1:2, hi = 3:4)
p <- c(0.5, 0.2, 1e-12)
zero <- sum(x - mean(x))
s <- sd(x)
only.r <- 5
"""
PORT = """import numpy as np
import pandas as pd
from ebayesthresh_py import rbase, wavelets
rbase.set_seed(1)
x = rbase.rnorm(32)
n_obs = len(x)
m = x.reshape(4, 8, order="F")
is_big = abs(x) > 1
labels = ["big" if big else None for big in is_big]
head_x = x[1:9]
table = pd.DataFrame({"x": x, "kind": np.where(is_big, "yes", "no")})
parts = {"a": range(1, 4), "b": ("u", np.nan)}
w = wavelets.dwt(x, n_levels=2)
lambda_ = 0
for i in range(3):
    lambda_ += np.sum(w["d1"] ** 2) / (i + 1)
named = {"b": 2, "a": 1}
ends = pd.DataFrame([[1, 3], [2, 4]], columns=["lo", "hi"])
p = [0.5, 0.2, 1e-12]
zero = 3e-16
s = x.std(ddof=1)
only_python = 6
"""


def written(folder, script, port):
    (folder / "a.R").write_text(script)
    (folder / "a.py").write_text(port)
    return folder / "a.R", folder / "a.py"


@pytest.fixture(autouse=True)
def ports_run_here(monkeypatch):
    """Starting Python takes far longer than a port. The module's own fixtures still start it."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
    monkeypatch.setattr(sys, "path", sys.path.copy())
    for module in _check, _pairing:
        monkeypatch.setattr(
            module, "run_port", lambda path, _, names, *__: run_here(str(path), names)
        )


@pytest.fixture(scope="module")
def checked(tmp_path_factory, need_r):
    need_r("waveslim")
    script, port = written(folder := tmp_path_factory.mktemp("port"), SCRIPT, PORT)
    return check_script(script, port=port, tests=folder / "tests")


def test_a_true_port_agrees_and_the_rest_is_listed(checked):
    assert checked.ok, checked
    assert [(pair.name, pair.line) for pair in checked.port.pairs] == [
        *zip(["x", "n.obs", "m", "is.big", "labels", "head.x"], range(2, 8), strict=True),
        *[("table", 8), ("parts", 9), ("w", 10), ("lambda", 13)],
        *zip(["named", "ends", "p", "zero", "s"], range(15, 20), strict=True),
    ]
    rest = checked.port.only_in_r, checked.port.only_in_python, checked.port.left_out
    assert rest == (["only.r"], ["only_python"], ["i"])


@pytest.mark.parametrize(
    ("right", "wrong", "said"),
    [
        ("rbase.rnorm(32)", "np.random.normal(size=32)", "Line 2, x: .* another random stream"),
        (', order="F"', "", r"Line 4, m: .* \[2, 1\], which is \[1, 0\] .* transposed"),
        ("x[1:9]", "x[2:10]", "Line 7, head.x: .* shifted by one index"),
        ('"yes", "no"', '"no", "yes"', r"Line 8, table\$kind: .* 'no' in R and 'yes' in"),
        ('("u", np.nan)', '("u", 0)', r"Line 9, parts\$b\[\[2\]\]: DIFFERS"),
        ("n_levels=2", "'haar', 2", r"Line 10, w\S*: DIFFERS"),
        ("(i + 1)", "(i + 1) / 2", "Line 13, lambda: .* 0.5 times R's"),
        ("n_obs = len(x)", "n_obs = None", "Line 3, n.obs: .* None in the port"),
        ('"b": 2, "a": 1', '"b": 1, "a": 2', r"Line 15, named: .* 1 in R and 2 in"),
        ('["lo", "hi"]', '["hi", "lo"]', "Line 16, ends: .* reordered"),
        ("1e-12", "1e-9", "Line 17, p: DIFFERS"),
        ("ddof=1", "ddof=0", "Line 19, s: .* lacked ddof=1"),
        ("ddof=1)", "ddof=1) * 0.5**0.5", r"0.7071068 times R's\."),
        ("ddof=1)", "ddof=1) * 0.9", r"0.9 times R's\."),
        ("(i + 1)\n", "(i + 1) * 1.00001\n", "Line 13, lambda: DIFFERS"),
        ("n_obs = len(x)", "n_obs = object()", "Not compared: n.obs"),
        ("n_obs = ", "n = ", "No partner in the port: n.obs"),
        ("only_python = 6", "1 / 0", "stopped early: line 22: ZeroDivisionError"),
    ],
)
def test_the_first_slip_is_found_without_r(checked, tmp_path, right, wrong, said):
    _, port = written(tmp_path, "", PORT.replace(right, wrong))
    with pytest.raises(AssertionError, match="(?s)" + said.replace(" ", r"\s+")):
        assert_port_matches(port, checked.tests.parent / "a_calls" / "variables.json")


def test_the_written_test_passes_without_r(checked):
    environment = {k: v for k, v in os.environ.items() if k != "R_HOME"} | {"PATH": ""}
    command = [sys.executable, "-m", "pytest", "-q", checked.tests]
    assert b"2 passed" in subprocess.run(command, env=environment, capture_output=True).stdout


def test_the_stored_variables_have_the_fields_of_version_1(checked):
    content = json.loads((checked.tests.parent / "a_calls" / "variables.json").read_text())
    assert content["version"] == 1
    assert list(content["variables"][0]) == [
        "name",
        "line",
        "step",
        "value",
        "sources",
        "draws",
        "labels",
        "noise",
    ]


def test_damaged_variables_are_refused(checked, tmp_path):
    text = (checked.tests.parent / "a_calls" / "variables.json").read_text()
    (tmp_path / "variables.json").write_text(text.replace("n.obs", "n.ob"))
    with pytest.raises(RecordingError, match="checksum"):
        assert_port_matches("a.py", tmp_path / "variables.json")


@pytest.mark.parametrize(
    ("port", "options", "status", "said"),
    [
        ("a = 2; b = 1.0001", "", 1, "Line 2, b: DIFFERS"),
        ("a = 2; b = 1.0001", "--tolerance 1e-3", 0, "paired: 2; agree: 2"),
        ("a = 1; b = 1", "--ignore a", 0, "Not compared: a"),
        ("a = 2; b = 5", "--allow-departures", 1, "DIFFERS"),
        ("c = 1", "", 2, "Nothing could be paired"),
    ],
)
def test_the_command_s_status(port, options, status, said, tmp_path, capsys, need_r):
    need_r()
    script, port = written(tmp_path, "a <- 2\nb <- 1\n", port)
    with pytest.raises(SystemExit) as stopped:
        main(["check", str(script), "--port", str(port), *options.split()])
    assert (stopped.value.code, said in capsys.readouterr().out) == (status, True)


def test_what_derives_from_a_departure_is_said_to(tmp_path, need_r):
    need_r("EbayesThresh")
    script, port = written(
        tmp_path,
        "x <- c(0.1, 22, 45)\nm <- EbayesThresh::postmed(x, a = 30)\ntotal <- sum(m)\nk <- 2 * x",
        "import ebayesthresh_py as eb, numpy as np\nx = np.array([0.1, 22, 45])\n"
        "m = eb.postmed(x, a=30); total = m.sum(); k = 2 * x",
    )
    report = check_script(script, port=port)
    verdicts = [pair.verdict.split()[0] for pair in report.port.pairs]
    assert verdicts == ["agrees", "departure", "derives", "agrees"]
    assert "postmed on line 2" in report.port.pairs[2].where
    assert (report.ok, report.explained) == (False, True)


NEIGHBOURS = """library(ashr); set.seed(1)
x <- rt(400, 2)
means <- colMeans(matrix(rnorm(12), 3))
a <- ash(x, 1, df = 9, point = TRUE, output = 2)
twice <- 2 * a$result$betahat
late <- runif(5)
set.seed(2); e <- ebnm::ebnm_unimodal(x[1:50], gridmult = 2)
iw <- wavethresh::imwd(matrix(x[1:64], 8))
k <- {set.seed(3); 1:3}
again <- runif(5)
pm <- get_pm(a); sd <- get_psd(a); l <- get_lfsr(a); q <- get_qvalue(a); s <- get_svalue(a)
ci <- ashci(a, betaindex = 1, tol = 1e-7)
"""
NEIGHBOURS_PORT = """from __future__ import annotations
from ebayesthresh_py import rbase, wavelets
from ebayesthresh_py.rpackages import ashr, ebnm
rbase.set_seed(1)
x = rbase.rt(400, 2)
means = rbase.rnorm(12).reshape(3, 4, order="F").mean(axis=0)
a = ashr.ash(x, 1, df=9)
twice = 2 * x
late = rbase.runif(5)
e = ebnm.ebnm_unimodal(x[:50], gridmult=2)
iw = wavelets.imwd(x[:64].reshape(8, 8).T)
k = [1, 2, 3]
rbase.set_seed(3)
again = rbase.runif(5)
pm, sd, l = ashr.get_pm(a), ashr.get_psd(a), ashr.get_lfsr(a)
q, s = ashr.get_qvalue(a), ashr.get_svalue(a)
"""


@pytest.fixture(scope="module")
def neighbours(tmp_path_factory, need_r):
    need_r("ashr", "ebnm", "wavethresh")
    script, port = written(folder := tmp_path_factory.mktemp("ash"), NEIGHBOURS, NEIGHBOURS_PORT)
    return check_script(script, port=port, tests=folder / "tests")


def test_names_that_r_completes_beyond_the_dots_are_completed(neighbours):
    assert all(site.ok for site in neighbours.sites), neighbours
    assert neighbours.sites[0].call.endswith("(x, 1, df=9, pointmass=True, outputlevel=2)")


def test_a_call_that_moves_only_r_s_stream_is_named(neighbours):
    (late,) = (pair for pair in neighbours.port.pairs if not pair.verdict.startswith("agrees"))
    assert late.name == "late"
    assert "R's ash on line 4 draws random numbers, and ours does not. Set the seed" in late.cause


def test_a_fit_that_many_calls_take_is_stored_once(neighbours):
    sizes = {p.name: p.stat().st_size for p in neighbours.tests.parent.glob("a_calls/*")}
    assert [name for name in sizes if "get_" in name and "inputs" in name] == [
        "line_11_get_pm.inputs.json"
    ]
    assert sizes["variables.json"] < 3 * sizes["line_11_get_pm.inputs.json"]
    assert neighbours.tests.read_text().count("line_11_get_pm.inputs.json") == 6


@pytest.mark.parametrize(
    ("right", "wrong", "blamed", "is_random"),
    [
        (', order="F"', "", "means", False),
        ("rbase.rnorm(12)", "rbase.rnorm(13)[1:]", "means", True),
        ("ash(x, 1,", "ash(x, 1.1,", "a$data$s", False),
        ("twice =", "a.result['PosteriorSD'] *= 2; twice =", "a$result$PosteriorSD", False),
        ("2 * x", "x**3", "twice", False),
        ("x[:50]", "x[1:51]", "e$data$x", False),
        ("gridmult=2)", "gridmult=2); e.posterior['sd'] **= 2", "e$posterior$sd", False),
        (".T)", ".T); iw['w1L2'] *= 2", "iw$w1L2", False),
        ("[1, 2, 3]", "[1, 4, 9]", "k", False),
        ("set_seed(3)", "set_seed(4)", "again", True),
    ],
)
def test_the_part_that_differs_is_blamed_and_the_stream_only_if_it_differs(
    neighbours, tmp_path, right, wrong, blamed, is_random
):
    _, port = written(tmp_path, "", NEIGHBOURS_PORT.replace(right, wrong))
    variables, results = load_variables(neighbours.tests.parent / "a_calls" / "variables.json")
    ran = run_here(str(port), [variable.name for variable in variables])
    report = paired(variables, results, ran, None, ["late"])
    first = report.first_difference
    assert (first.name, "Set one seed" in first.cause, report.only_in_r) == (blamed, is_random, [])
    assert "Set the seed again" not in first.cause


def test_a_mixture_is_judged_by_compare_s_rules(tmp_path, need_r):
    need_r("REBayes")
    port = """import ebayesthresh_py as eb
eb.rbase.set_seed(1); x = eb.rbase.rnorm(200, sd=2)
f = eb.GLmix(x); top = f.dy.max(); g = eb.GLmix(x, sigma=1.001); h = f; low = f.dy.min() * 1.01"""
    script = """library(REBayes)
set.seed(1); x <- rnorm(200, sd = 2)
f <- GLmix(x); top <- max(f$dy); g <- GLmix(x)
h <- f; h$y <- rev(h$y); low <- min(f$dy)"""
    script, port = written(tmp_path, script, port)
    pairs = check_script(script, port=port).port.pairs
    assert [pair.verdict.split()[0] for pair in pairs] == ["agrees"] * 3 + ["DIFFERS"] * 3


@pytest.mark.parametrize(
    ("ours", "of_source", "verdict"),
    [
        (X[0] + 1e-5, 1e-5, "derives"),
        (X[0] + 0.1, 1e-5, "DIFFERS"),
        (X[0][::-1], 1, "DIFFERS"),
        (X[0] + 1e-7, 1e-5, "agrees"),
    ],
)
def test_a_flat_optimum_explains_only_so_much(ours, of_source, verdict):
    variable = Variable("a", 1, 1, X[0], [Source("f", 1e-7, of_source, "flat")], [], {}, 0)
    report = paired([variable], {}, Port({"a": ours}, None, ""), None, ())
    assert report.pairs[0].verdict.startswith(verdict)
    assert ("wider limit: a (off by" in str(report)) == (verdict == "agrees")


@pytest.mark.parametrize(
    ("ours", "right", "cause"),
    [
        (X.T, X, "transposed"),
        (X[:2].T, X[:2], "transposed"),
        (X.ravel(), X.ravel("F"), "reordered"),
        (X.ravel(), X, "transposed: R fills"),
        (X[:, 1:], X[:, :-1], "shifted"),
        (X[0, :3], X[0], "shifted"),
        (np.array([0.0, 4, 7]), np.array([1.0, 5, 8]), "shifted"),
        (X / 1.4826, X, "a constant factor: the port's is 0.6744908"),
        (X + 0.5, X, "a constant offset"),
        (np.array(["b", "a"]), np.array(["a", "b"]), "reordered"),
        (X**3, X, ""),
        (np.where(X > 1, np.nan, X), X, ""),
    ],
)
def test_the_likely_cause(ours, right, cause):
    found = gap(ours, right, 1e-7).cause
    assert found.startswith(cause)
    assert bool(found) == bool(cause)


@given(st.integers(-100, 100), st.integers(0, 15))
def test_a_verdict_is_the_same_in_any_units(power, place):
    right = X.ravel() * 10.0**power
    assert gap(right * (1 + 1e-9), right, 1e-7) is None
    ours = right + 1e-5 * 10.0**power * (np.arange(16) == place)
    assert f"at [{place + 1}], which is [{place}]" in gap(ours, right, 1e-7).where
