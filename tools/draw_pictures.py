"""Draw the pictures in docs/ again, by running the code that the docs show."""

import doctest
import os
import re
import runpy
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    os.chdir(ROOT / "docs")
    runpy.run_path(str(ROOT / "examples" / "ecg.py"))
    page, names = Path("examples.md").read_text("utf-8"), {}
    for language, code in re.findall(r"```(python|pycon)\n(.*?)```", page, re.DOTALL):
        exec(doctest.script_from_examples(code) if language == "pycon" else code, names)


if __name__ == "__main__":
    main()
