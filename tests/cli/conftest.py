import io
import sys
from typing import NamedTuple

import pytest

from ebayesthresh_py.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        with pytest.raises(SystemExit) as stopped:
            main(line.split() if isinstance(line, str) else line)
        return Outcome(stopped.value.code, *capsys.readouterr())

    return run
