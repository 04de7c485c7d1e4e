"""Draw the pictures in docs/ again, by running the code that the docs show."""

import doctest
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    os.chdir(ROOT / "docs")
    runpy.run_path(str(ROOT / "examples" / "ecg.py"))
    table = ROOT / "examples" / "simulated_z.csv"
    shrink = ["shrink", table, "--column", "z", "--sdev", "1", "--plot", "fit.png"]
    subprocess.run(
        [sys.executable, "-m", "ebayesthresh_py", *shrink], stdout=subprocess.DEVNULL, check=True
    )
    page, names = (
        "".join(Path(name).read_text("utf-8") for name in ("examples.md", "counts.md")),
        {},
    )
    for language, code in re.findall(r"```(python|pycon)\n(.*?)```", page, re.DOTALL):
        exec(doctest.script_from_examples(code) if language == "pycon" else code, names)


if __name__ == "__main__":
    main()
