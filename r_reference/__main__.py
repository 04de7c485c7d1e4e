"""Check the package against a live R. Every command needs R and the R packages."""

import argparse
import json
import os
import sys
from typing import Any

from ebayesthresh_py.interop import RUnavailableError

from . import ashr_cases, report, scripts, trials
from .cases import CASES
from .mutation import RESCALED


def record(pattern: str) -> list[str]:
    """Replace the recordings of the matching cases, and delete those of cases that are gone."""
    os.environ["EBAYESTHRESH_CLARABEL_ONLY"] = "1"  # so that they owe nothing to our solver
    failures, cases = [], [*CASES, *RESCALED]
    for case in cases:
        if pattern in case.name:
            failures += case.record()
    for case_of_ashr in ashr_cases.CASES:
        if pattern in case_of_ashr.name:
            case_of_ashr.record()
    for script in scripts.SCRIPTS:
        if pattern in script.name:
            scripts.record(script)
    needed = {case.recording for case in cases}
    for folder in {path.parent for path in needed}:
        for stale in set(folder.iterdir()) - needed:
            stale.unlink()
    return failures


def _printed(totals: Any, failures: list[str]) -> list[str]:
    print(json.dumps(totals, indent=1))
    return failures


def _run(options: argparse.Namespace) -> list[str]:
    if options.action == "record":
        return record(options.pattern)
    if options.action == "mutate":
        return _printed(*trials.mutation(options.pattern))
    if options.action == "scripts":
        return _printed(*trials.scripts(options.pattern))
    if options.action == "random":
        numbers = range(options.first, options.first + options.calls)
        return _printed(*trials.random_calls(options.seed, numbers))
    return report.write()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m r_reference", description=__doc__)
    actions = parser.add_subparsers(dest="action", required=True)
    purposes = {
        "record": "record R's answers again",
        "mutate": "spoil our results",
        "scripts": "check the R packages' demos, examples and vignettes",
    }
    for name, purpose in purposes.items():
        action = actions.add_parser(name, help=purpose)
        action.add_argument("pattern", nargs="?", default="", help="only names with this text")
    random = actions.add_parser("random", help="compare seeded random calls")
    random.add_argument("--seed", type=int, default=trials.SEED)
    random.add_argument("--calls", type=int, default=trials.CALLS)
    random.add_argument("--first", type=int, default=0, help="the number of the first call")
    actions.add_parser("report", help="run the cases and those three, and write compat_reports/")
    try:
        failures = _run(parser.parse_args())
    except RUnavailableError as error:
        sys.exit(str(error))
    print(*failures, sep="\n\n")
    sys.exit(f"{len(failures)} failed." if failures else 0)


if __name__ == "__main__":
    main()
