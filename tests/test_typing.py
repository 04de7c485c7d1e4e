"""A type checker, and so an editor, knows what the public calls return."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_calls_in_the_typing_folder_have_the_types_that_they_assert():
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "tests/typing"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
