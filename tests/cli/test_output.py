"""Where the command's results go, and what it leaves when it cannot finish."""

import errno
import gzip
import os
import signal
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest

from ebayesthresh_py.cli import _terminal
from ebayesthresh_py.cli.commands import _shrink
from ebayesthresh_py.cli.formats import _write

COMMAND = [sys.executable, "-m", "ebayesthresh_py", "shrink", "in.csv", "-s", "1"]
on_posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and signals")


@pytest.fixture(autouse=True)
def table(run):
    Path("in.csv").write_text("z\n0.5\n-1\n6\n")


def folder():
    return sorted(path.name for path in Path().iterdir())


@on_posix
@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1"])
def test_standard_output_by_name_appends_to_a_log(run, name):
    Path("log").write_text("earlier\n")
    with open("log", "ab") as log:
        subprocess.run([*COMMAND, "-o", name], stdout=log, check=True)
    assert Path("log").read_text() == "earlier\n" + run("shrink in.csv -s 1").out


@pytest.mark.parametrize("option", ["-o", "--save-prior", "--plot"])
def test_a_read_only_file_is_refused_before_the_fit(run, monkeypatch, option):
    monkeypatch.delattr(_shrink, "fit")
    Path("old.svg").write_text("old")
    Path("old.svg").chmod(0o444)
    outcome = run(f"shrink in.csv {option} old.svg")
    assert (outcome.status, Path("old.svg").read_text()) == (2, "old")
    assert "old.svg: the file is read-only" in outcome.err


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc, where nobody can write")
def test_a_read_only_folder_is_refused_before_the_fit(run, monkeypatch):
    monkeypatch.delattr(_shrink, "fit")
    outcome = run("shrink in.csv -o /proc/out.csv")
    assert outcome.err.startswith("error: /proc/out.csv: cannot create a file in the folder /proc ")


def test_gzip_stores_the_name_that_was_asked_for(run):
    run("shrink in.csv -s 1 -o out.csv.gz")
    packed = Path("out.csv.gz").read_bytes()
    assert packed[10:].startswith(b"out.csv\0")
    assert gzip.decompress(packed).decode() == run("shrink in.csv -s 1").out


@on_posix
def test_termination_leaves_no_scratch_file(run, monkeypatch):
    def terminated(table, write, delimiter):
        assert len(folder()) == 2
        assert signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(_write, "write_delimited", terminated)
    assert run("shrink in.csv -s 1 -o out.csv").status == 128 + signal.SIGTERM
    assert folder() == ["in.csv"]


@on_posix
@pytest.mark.parametrize("options", [[], ["-o", "/dev/stdout"]])
def test_a_reader_that_leaves_early_is_no_error(options):
    Path("in.csv").write_text("z\n" + "0.5\n-1\n6\n" * 5000)
    arguments = [*COMMAND, *options, "--save-prior", "prior.json"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"z,mean")
        process.stdout.close()
        assert b"rror:" not in process.stderr.read()
    assert (process.returncode, folder()) == (0, ["in.csv", "prior.json"])


@pytest.mark.parametrize("platform", ["win32", "linux"])
def test_an_invalid_argument_is_a_closed_pipe_only_on_windows(monkeypatch, platform):
    monkeypatch.setattr(_terminal, "sys", SimpleNamespace(platform=platform))
    expected = nullcontext() if platform == "win32" else pytest.raises(OSError, match="Invalid")
    with open("pipe", "wb") as stream, expected, _terminal.reader_may_leave(stream):
        raise OSError(errno.EINVAL, "Invalid argument")
