"""Re-record R's answers, or regenerate compat_reports/. Both need R and the R packages."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from ebayesthresh_py.interop import RUnavailableError

from . import report, scripts
from .case import RECORDINGS
from .cases import CASES


def record(pattern: str) -> bool:
    """Replace the recordings of the matching cases, and delete those of cases that are gone."""
    RECORDINGS.mkdir(exist_ok=True)
    as_declared = True
    with tempfile.TemporaryDirectory() as folder:
        for case in CASES:
            if pattern in case.name:
                fresh = Path(folder) / case.recording.name
                result = case.run("live", fresh)
                shutil.copyfile(fresh, case.recording)
                if not (result.explained and not result.ok if case.departure else result.ok):
                    as_declared = False
                    print(f"\n{case.name} is not as declared: {result}")
    for script in scripts.SCRIPTS:
        if pattern in script.name:
            scripts.record(script)
    for stale in set(RECORDINGS.iterdir()) - {case.recording for case in CASES}:
        stale.unlink()
    return as_declared


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m r_reference", description=__doc__)
    parser.add_argument("action", choices=["record", "report"])
    parser.add_argument("pattern", nargs="?", default="", help="record only names with this text")
    options = parser.parse_args()
    try:
        succeeded = record(options.pattern) if options.action == "record" else report.write()
    except RUnavailableError as error:
        sys.exit(str(error))
    sys.exit(0 if succeeded else "Some cases differ from R.")


if __name__ == "__main__":
    main()
