"""Run the examples in the docs. As a script, this draws their pictures again.

A comment on the line before a block changes what happens to it. ``<!-- file: NAME -->`` saves it
under that name, and ``<!-- needs R: PACKAGE -->`` skips it where that package is missing.
"""

import doctest
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import matplotlib.pyplot as plt

from ebayesthresh_py.interop import r_available

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
_BLOCK = re.compile(r"(?:<!-- (file|needs R): (\S+) -->\n)?```(\S+)\n(.*?)```", re.DOTALL)
_FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def command(line: str) -> str:
    """Run a line that starts with ``ebayesthresh``, and return what it prints."""
    arguments = [sys.executable, "-m", "ebayesthresh_py", *shlex.split(line)[1:]]
    return subprocess.run(arguments, capture_output=True, text=True).stdout


def run(page: Path) -> None:
    """Run a page's blocks in the current folder. Raise an error if one prints something else."""
    names: dict = {}
    for mark, name, language, code in _BLOCK.findall(page.read_text(encoding="utf-8")):
        if mark == "file":
            Path(name).write_text(code, encoding="utf-8")
        elif mark == "needs R" and not r_available(name):
            compile(code if language == "python" else "", page.name, "exec")
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "pycon":
            session = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            assert not doctest.DocTestRunner(optionflags=_FLAGS).run(session, clear_globs=False)[0]
            names = session.globs
        elif code.startswith("$ ebayesthresh"):
            line, shown = code.removeprefix("$ ").split("\n", 1)
            printed = command(line)
            assert doctest.OutputChecker().check_output(shown, printed, _FLAGS), printed
    plt.close("all")


def main() -> None:
    plt.rcParams.update({"figure.figsize": (6, 3.8), "figure.constrained_layout.use": True})
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        runpy.run_path(str(ROOT / "examples" / "ecg.py"))
        table = shlex.quote(str(ROOT / "examples" / "simulated_z.csv"))
        command(f"ebayesthresh shrink {table} --column z --sdev 1 --plot fit.png")
        for page in PAGES:
            run(page)
        for name in os.listdir():
            if name.endswith(".png"):
                shutil.copy(name, ROOT / "docs" / "guide")


if __name__ == "__main__":
    main()
