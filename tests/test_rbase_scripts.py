"""R's other distributions, and its data sets."""

import gzip
import os
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from ebayesthresh_py import rbase
from ebayesthresh_py.interop import call_r
from ebayesthresh_py.rbase import _data

N = 5000
RNG = np.random.default_rng(0)


def spread(low, high, zeros=False):
    values = np.exp(RNG.uniform(np.log(low), np.log(high), N))
    return values * (RNG.random(N) > 0.05) if zeros else values


CALLS = [
    ("rexp", {"rate": spread(0.1, 9)}),
    ("rgamma", {"shape": spread(0.01, 30, zeros=True), "rate": 2}),
    ("rgamma", {"shape": spread(1, 2)}),
    ("rgamma", {"shape": spread(1, 1e8), "scale": spread(0.1, 9, zeros=True)}),
    ("rchisq", {"df": spread(0.1, 50)}),
    ("rchisq", {"df": spread(0.1, 50, zeros=True), "ncp": spread(0.1, 99, zeros=True)}),
    ("rt", {"df": np.where(RNG.random(N) < 0.1, np.inf, spread(0.3, 50))}),
    ("rt", {"df": 4, "ncp": 1}),
    ("rbeta", {"shape1": spread(0.01, 50), "shape2": spread(0.01, 50)}),
    ("rbeta", {"shape1": 1, "shape2": 1}),
    ("rbeta", {"shape1": 2, "shape2": 3, "ncp": 2}),
    ("rbinom", {"size": spread(1, 3000, zeros=True).round(), "prob": RNG.random(N).round(2)}),
    ("rbinom", {"size": spread(1e3, 1e8).round(), "prob": spread(1e-6, 1)}),
    ("rpois", {"lambda_": spread(0.01, 100, zeros=True)}),
    ("rpois", {"lambda_": spread(10, 1e12)}),
    ("rlnorm", {"meanlog": 1, "sdlog": spread(0.1, 2, zeros=True)}),
    ("rweibull", {"shape": spread(0.3, 3), "scale": spread(0.1, 2, zeros=True)}),
    ("rcauchy", {"location": 3, "scale": spread(0.1, 2, zeros=True)}),
]


@pytest.mark.parametrize(("name", "parameters"), CALLS)
def test_draws_are_r_s_and_leave_the_stream_where_r_does(name, parameters, need_r):
    need_r()
    call_r("base::set.seed", 7)
    rbase.set_seed(7)
    theirs = call_r(f"stats::{name}", N, **parameters)
    assert_allclose(getattr(rbase, name)(N, **parameters), theirs, rtol=1e-10, atol=1e-300)
    assert rbase.runif(1)[0] == call_r("stats::runif", 1)


@pytest.mark.parametrize(
    ("draw", "law"),
    [
        (lambda: rbase.rexp(N, 2), stats.expon(scale=0.5)),
        (lambda: rbase.rgamma(N, 0.4), stats.gamma(0.4)),
        (lambda: rbase.rchisq(N, 3, ncp=2), stats.ncx2(3, 2)),
        (lambda: rbase.rt(N, 3), stats.t(3)),
        (lambda: rbase.rbeta(N, 3, 0.5), stats.beta(3, 0.5)),
        (lambda: rbase.rpois(N, 1e5), stats.poisson(1e5)),
        (lambda: rbase.rbinom(N, 1e6, 0.7), stats.binom(1e6, 0.7)),
    ],
)
def test_draws_have_their_distribution(draw, law):
    rbase.set_seed(1)
    assert stats.kstest(draw(), law.cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rbase.rgamma(3, 1, rate=2, scale=2), "not both"),
        (lambda: rbase.rbinom(2, [3, 2.5], 0.5), "whole, but is 2.5 at position 1"),
        (lambda: rbase.rpois(3, [1, 2]), "nothing is recycled"),
        (lambda: rbase.rexp(2, -1), "rate must be positive"),
    ],
)
def test_bad_parameters_are_refused_and_draw_nothing(call, message):
    rbase.set_seed(1)
    with pytest.raises(ValueError, match=message):
        call()
    assert rbase.runif(1)[0] == pytest.approx(0.2655087)


SAVE = """
tab <- data.frame(n = c(1L, NA), g = factor(c("b", "a"), c("b", "a")), x = c(0.5, 2))
first <- c(1.5, 2); second <- ts(matrix(1:6, 2))
save(tab, file = "data/tab.rda"); save(first, second, file = "data/pair.RData")
"""


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source") / "toy"
    (folder / "data").mkdir(parents=True)
    (folder / "NAMESPACE").touch()
    (folder / "DESCRIPTION").write_text("Package: toy\nVersion: 1.0\nLazyData: true\n")
    (folder / "data" / "text.txt.gz").write_bytes(gzip.compress(b"a b\n1 2\n3 4\n"))
    (folder / "data" / "code.R").write_text("code <- 2^(1:3)\n")
    return folder


@pytest.mark.parametrize("form", ["source", "gzip", "bzip2", "xz"])
def test_data_come_from_a_source_folder_or_a_library(form, source, tmp_path, need_r, monkeypatch):
    need_r()
    if not (source / "data" / "tab.rda").exists():
        subprocess.run(["Rscript", "-e", SAVE.replace("\n", ";")[1:]], cwd=source, check=True)
    package = source
    if form != "source":
        options = f"--data-compress={form}", "--no-test-load", "--no-docs", "-l", tmp_path
        subprocess.run(["R", "CMD", "INSTALL", *options, source], check=True, capture_output=True)
        monkeypatch.setenv("R_LIBS", str(tmp_path))
        package = "toy"
    assert rbase.data("code", package).tolist() == [2, 4, 8]

    monkeypatch.setattr(_data, "_from_r", None)
    expected = {"n": [1, np.nan], "g": pd.Categorical(["b", "a"], ["b", "a"]), "x": [0.5, 2]}
    table = rbase.data("tab", package=package)
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected), check_categorical=False)
    assert list(table.g.cat.categories) == ["b", "a"]
    assert rbase.data("pair", package).second.to_numpy().tolist() == [[1, 3, 5], [2, 4, 6]]
    assert rbase.data("text", package).b.tolist() == [2, 4]
    with pytest.raises(ValueError, match=r"no data set 'absent'; it has .*pair"):
        rbase.data("absent", package)


def test_a_missing_package_says_where_to_point(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("R_HOME", raising=False)
    with pytest.raises(FileNotFoundError, match="give its folder or lib_loc"):
        rbase.data("x", "no.such.package")


@pytest.mark.skipif(os.name == "nt", reason="the imitation of Rscript is a shell script")
def test_the_libraries_of_the_r_on_the_path_come_first(tmp_path, monkeypatch):
    (tmp_path / "datasets" / "data").mkdir(parents=True)
    (tmp_path / "datasets" / "DESCRIPTION").touch()
    (tmp_path / "datasets" / "data" / "women.tab").write_text("a b\n1 2\n")
    (tmp_path / "Rscript").write_text(f"#!/bin/sh\necho '{tmp_path}'\n")
    (tmp_path / "Rscript").chmod(0o755)
    for name in "R_HOME", "R_LIBS", "R_LIBS_USER", "R_LIBS_SITE":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert list(rbase.data("women", "datasets")) == ["a", "b"]
