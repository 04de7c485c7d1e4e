"""Long calls show progress where someone is watching, and nowhere else."""

import io
import subprocess
import sys
import time
from dataclasses import dataclass

import numpy as np
import pytest

import ebayesthresh_py as eb
from ebayesthresh_py._core.runtime import progress
from ebayesthresh_py.fitting._methods import METHODS
from ebayesthresh_py.priors._family import Family


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


def shown_by_slow_fit(monkeypatch, stream, seconds=0.1, fails=False, delay=0.0):
    def slow(self, sample, start=None):
        deadline, before = time.monotonic() + seconds, len(stream.getvalue())
        while time.monotonic() < deadline and stream.getvalue().count("\r", before) < 3:
            time.sleep(0.005)
        if fails:
            raise KeyboardInterrupt
        return eb.LaplacePrior(0.5, 1)

    monkeypatch.setattr(progress, "_DELAY", delay)
    monkeypatch.setattr(progress, "_INTERVAL", 0.005)
    monkeypatch.setitem(METHODS, "slow", dataclass(type("Slow", (Family,), {"estimate": slow})))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        eb.fit(np.ones((5, 3)), 1.0, "slow", axis=0)
    return stream.getvalue()


@pytest.mark.parametrize("stream", [Terminal, Notebook])
def test_a_long_call_counts_its_groups_and_then_clears_the_line(monkeypatch, stream):
    *lines, blank, end = shown_by_slow_fit(monkeypatch, stream(), 20).split("\r")
    assert any(line.startswith("fit:") and "2/3 groups" in line for line in lines)
    assert (blank.strip(), end) == ("", "")


def test_nothing_is_written_to_a_file_unless_that_is_asked_for(monkeypatch):
    assert shown_by_slow_fit(monkeypatch, io.StringIO()) == ""
    monkeypatch.setattr(progress, "_enabled", None)
    eb.set_progress(True)
    assert "groups" in shown_by_slow_fit(monkeypatch, io.StringIO(), 20)


def test_either_setting_turns_progress_off(monkeypatch):
    monkeypatch.setattr(progress, "_enabled", None)
    eb.set_progress(False)
    assert shown_by_slow_fit(monkeypatch, Terminal()) == ""
    eb.set_progress(None)
    monkeypatch.setenv("EBAYESTHRESH_PROGRESS", "0")
    assert shown_by_slow_fit(monkeypatch, Terminal()) == ""


def test_a_setting_that_is_not_logical_is_refused():
    with pytest.raises(TypeError, match="enabled must be True or False, not 'no'"):
        eb.set_progress("no")


def test_a_short_call_shows_nothing(monkeypatch):
    assert shown_by_slow_fit(monkeypatch, Terminal(), delay=60) == ""


def test_an_interrupted_call_does_not_hide_the_next(monkeypatch):
    with pytest.raises(KeyboardInterrupt):
        shown_by_slow_fit(monkeypatch, Terminal(), 20, fails=True)
    assert "groups" in shown_by_slow_fit(monkeypatch, Terminal(), 20)


def test_a_warning_points_at_the_caller_through_every_decorator(monkeypatch):
    monkeypatch.setattr("ebayesthresh_py._solvers.npmle.MAX_ROUNDS", 2)
    with pytest.warns(eb.ConvergenceWarning) as caught:
        eb.GLmix(np.linspace(-3, 9, 50))
    assert caught[0].filename == __file__


def test_drawing_leaves_the_start_method_of_processes_open():
    program = """
import multiprocessing, time, ebayesthresh_py as eb
from ebayesthresh_py._core.runtime import progress
eb.set_progress(True)
progress._DELAY = 0
with progress.working("waiting"):
    while not progress._call.shown:
        time.sleep(0.01)
multiprocessing.set_start_method("spawn")
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=60)
    assert done.returncode == 0
    assert b"waiting [00:0" in done.stderr
