"""Run the R scripts in examples/, and record what they print."""

import re
import subprocess
from pathlib import Path

from ebayesthresh_py.interop._bridge.session import load_package

SCRIPTS = sorted((Path(__file__).parents[1] / "examples").glob("*.R"))
OUTPUTS = Path(__file__).parent / "script_outputs"


def packages(script: Path) -> list[str]:
    return re.findall(r"library\((\w+)\)", script.read_text("utf-8"))


def run(script: Path) -> str:
    done = subprocess.run(["Rscript", script], capture_output=True, encoding="utf-8", check=True)
    return done.stdout


def recorded(script: Path) -> str:
    return (OUTPUTS / f"{script.stem}.txt").read_text("utf-8")


def record(script: Path) -> None:
    versions = {k: v for package in packages(script) for k, v in load_package(package).items()}
    header = ", ".join(f"{name} {version}" for name, version in versions.items())
    OUTPUTS.mkdir(exist_ok=True)
    (OUTPUTS / f"{script.stem}.txt").write_text(f"# {header}\n{run(script)}", encoding="utf-8")
