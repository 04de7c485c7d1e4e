"""What check_script sees beyond a plain script: packages, workers, notebooks and neighbours."""

import runpy
import subprocess
import sys

import pytest

from ebayesthresh_py.cli import main
from ebayesthresh_py.interop import check_script
from ebayesthresh_py.likelihoods import Normal
from ebayesthresh_py.rebayes import _location

NOTEBOOK = """---
title: "A study"
---

```{r setup, include=FALSE}
x <- 1:16
```

```{r, eval=FALSE}
stop("not to be run")
```

```{r}
#| eval: false
stop("nor this")
```

```{python}
import this
```

1. In a list:

   ```{r failing, error=TRUE, fig.cap="a, b"}
   stop("and go on")
   waveslim::dwt(x)
   ```

There are `r length(waveslim::modwt(x))` bands.

````
```{r}
stop("only shown")
```
````
"""


def checked(folder, text, name="script.R", **options):
    (folder / name).write_text(text)
    return check_script(folder / name, **options)


def install(folder, name, code, namespace):
    (folder / name / "R").mkdir(parents=True)
    (folder / name / "DESCRIPTION").write_text(f"Package: {name}\nVersion: 1.0\n")
    (folder / name / "NAMESPACE").write_text(namespace)
    (folder / name / "R" / "code.R").write_text(code)
    (library := folder / "library").mkdir(exist_ok=True)
    command = ["R", "CMD", "INSTALL", "--no-test-load", "-l", library, folder / name]
    subprocess.run(command, check=True, capture_output=True)
    return library


def test_another_package_s_calls_are_caught_and_named(tmp_path, monkeypatch, need_r):
    need_r("waveslim")
    code = "smooth2 <- function(x) inner(dwt(x))\ninner <- function(w) waveslim::idwt(w)"
    library = install(tmp_path, "theirs", code, "export(smooth2)\nimportFrom(waveslim, dwt)")
    monkeypatch.setenv("R_LIBS", str(library))
    report = checked(tmp_path, "library(theirs)\nfor (i in 1:3) smooth2(1:16)\nwaveslim::mra(1:16)")
    found = {(site.line, site.within, site.function, site.calls) for site in report.sites}
    assert found == {(2, "theirs::smooth2", "dwt", 3), (2, "theirs::inner", "idwt", 3)}
    assert report.ok
    assert "2, in theirs::smooth2" in str(report)


def test_a_cluster_s_workers_are_watched_and_can_solve(tmp_path, need_r):
    need_r("REBayes")
    script = """cluster <- parallel::makeCluster(2)
one <- function(k) {
  REBayes::GLmix(c(0, 1, 2, 5) * k)$logLik
}
print(parallel::parSapply(cluster, 1:4, one))
parallel::stopCluster(cluster)"""
    report = checked(tmp_path, script)
    assert [(site.line, site.calls, site.verdict) for site in report.sites] == [(3, 4, "agrees")]
    assert "stand-in with ebayesthresh_py" in str(report).splitlines()[0]
    assert "Clarabel" not in str(report)


@pytest.mark.parametrize("name", ["study.Rmd", "study.qmd"])
def test_a_notebook_runs_as_knitr_would_with_its_own_lines(name, tmp_path, need_r):
    need_r("waveslim")
    report = checked(tmp_path, NOTEBOOK, name)
    assert [(site.line, site.function) for site in report.sites] == [(26, "dwt"), (29, "modwt")]
    assert report.ok


def test_a_run_that_checked_nothing_fails_and_names_the_neighbours(tmp_path, capsys, need_r):
    need_r()
    (tmp_path / "a.R").write_text("x <- 1\nif (FALSE) qvalue::qvalue(x)\n# fdrtool::fdrtool(x)")
    with pytest.raises(SystemExit) as stopped:
        main(["check", str(tmp_path / "a.R")])
    out = " ".join(capsys.readouterr().out.split())
    assert stopped.value.code == 2
    assert "2 qvalue::qvalue fit_estimates(z, 1).qvalue" in out
    assert "nothing was checked" in out
    assert "fdrtool" not in out


def test_an_rmosek_that_only_stops_is_not_taken_for_mosek(tmp_path, monkeypatch, need_r):
    need_r("REBayes")
    code = 'mosek <- function(...) stop("Please call Rmosek::mosek_attachbuilder")'
    monkeypatch.setenv("R_LIBS", str(install(tmp_path, "Rmosek", code, "export(mosek)")))
    (tmp_path / "a.R").write_text("library(Rmosek); f <- REBayes::GLmix(c(0, 1, 2, 5))")
    command = [sys.executable, "-m", "ebayesthresh_py", "check", tmp_path / "a.R"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "stand-in" in done.stdout) == (0, True), done.stdout


def test_written_tests_of_mixtures_are_small_and_can_fail(tmp_path, monkeypatch, need_r):
    need_r("REBayes")
    script = """library(REBayes); set.seed(1); x <- rnorm(2000, sd = 2)
f <- GLmix(x); d <- predict(f, x); l <- Lfdr(f, cnull = 1)"""
    report = checked(tmp_path, script, tests=tmp_path / "tests")
    assert report.ok
    assert sum(path.stat().st_size for path in tmp_path.rglob("*.json")) < 400_000

    tests = [f for name, f in runpy.run_path(report.tests).items() if name.startswith("test_")]
    assert [test() for test in tests] == [None] * 3
    monkeypatch.setattr(_location, "Normal", lambda sd: Normal(sd * (1 + 1e-6)))
    with pytest.raises(AssertionError, match="DIFFERS"):
        tests[0]()
