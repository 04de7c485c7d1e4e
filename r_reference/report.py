"""Build the compatibility report from a live run of every case."""

import json
from collections import Counter
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

import ebayesthresh_py as eb
from ebayesthresh_py.interop import Comparison
from ebayesthresh_py.interop._bridge.session import exports
from ebayesthresh_py.interop._judges.rows import AGREES, GRID, R
from ebayesthresh_py.interop._twins import DEPARTURES, TWINS

from . import ashr_cases, trials
from .case import Case
from .cases import CASES

FOLDER = Path(__file__).parents[1] / "compat_reports"

#: Every export of these gets a row. Other packages get one for each function that we port.
PORTED_WHOLE = "EbayesThresh", "REBayes"
LEFT_OUT = {"Rxiv": "left out: it archives LaTeX files"}
#: Departures in which R's number is right for another question than the one that was asked.
CONVENTIONS = {
    *("rate-above-20", "threshold-search-range", "poisson-exposure", "poisson-support"),
    *("huber-scale", "bivariate-quantile", "histogram", "grid-size", "collapsed-weights"),
    *("not-unique", "negative-alpha", "medde-arguments", "binomial-loglik", "hodges-lehmann-sd"),
    "ebnm-npmle-lfsr",
}

Results = list[tuple[Case, Comparison]]


def _export_row(package: str, export: str, results: Results) -> dict[str, Any]:
    names = [n for n, twin in TWINS.items() if (twin.package, twin.r_name) == (package, export)]
    own = [(case, result) for case, result in results if case.function in names]
    measured = [
        row
        for case, result in own
        for row in result.rows
        if not case.departure and (row.verdict, row.against) == (AGREES, R) and row.tolerance > GRID
    ]
    worst = max(measured, key=lambda row: row.difference / row.tolerance, default=None)
    departures = sorted({case.departure for case, _ in own if case.departure})
    if not own:
        verdict = "ported, but has no cases" if names else LEFT_OUT.get(export, "not ported")
    elif not all(result.explained if case.departure else result.ok for case, result in own):
        verdict = "DIFFERS"
    elif departures:
        verdict = f"{'agrees, except' if measured else 'departs'}: {', '.join(departures)}"
    else:
        verdict = "agrees"
    return {
        "package": package,
        "export": export,
        "cases": len(own),
        "field": worst.field if worst else None,
        "largest_error": worst.difference if worst else None,
        "tolerance": worst.tolerance if worst else None,
        "verdict": verdict,
    }


def _departure_row(case: Case, result: Comparison) -> dict[str, str]:
    """Show the element at which R is furthest from the independent value."""
    right = np.asarray(case.independent(), dtype=float).ravel()
    ours = np.asarray(case.pick(result.ours), dtype=float).ravel()
    place, theirs = 0, "error"
    if not isinstance(result.theirs, Exception):
        values = np.asarray(case.pick(result.theirs), dtype=float).ravel()
        if values.size == right.size:
            place = int(np.nan_to_num(np.abs(values - right), nan=np.inf).argmax())
            theirs = f"{values[place]:.10g}"
        else:
            theirs = f"length {values.size}, not {right.size}"
    return {
        "departure": case.departure,
        "case": case.name,
        "element": (case.shown or "value") + (f"[{place}]" if right.size > 1 else ""),
        "R": theirs,
        "ours": f"{ours[place]:.10g}",
        "independent": f"{right[place]:.10g}",
    }


def _kind_of_departure(row: dict[str, str]) -> str:
    if row["R"] == "error":
        return "R raises an error"
    if row["R"] in ("nan", "inf", "-inf"):
        return "R gives NaN or Inf"
    if row["departure"] in CONVENTIONS:
        return "R ignores an argument, or follows another convention"
    return "R gives a wrong number"


def build(results: Results) -> dict[str, Any]:
    """Summarise comparisons. The lists of exports come from R's namespaces."""
    versions = {"ebayesthresh_py": eb.__version__, "rpy2": metadata.version("rpy2")}
    for _, result in results:
        versions |= result.versions
    names = [(package, name) for package in PORTED_WHOLE for name in exports(package)]
    names += sorted({(twin.package, twin.r_name) for twin in TWINS.values()} - set(names))
    return {
        "versions": versions,
        "cases": Counter(trials.fate(result) for _, result in results),
        "exports": [_export_row(package, name, results) for package, name in names],
        "departures": [_departure_row(*pair) for pair in results if pair[0].departure],
        "explanations": {key: item.explanation for key, item in DEPARTURES.items()},
    }


def _table(rows: list[dict[str, Any]]) -> str:
    def cell(value: Any) -> str:
        return f"{value:.2g}" if isinstance(value, float) else "" if value is None else str(value)

    lines = [[name.replace("_", " ") for name in rows[0]], ["---"] * len(rows[0])]
    lines += [[cell(value) for value in row.values()] for row in rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _counts(counts: dict[str, int], heading: str = "outcome") -> str:
    rows = [{heading: name, "count": f"{count:,}"} for name, count in sorted(counts.items())]
    return _table(rows)


def _scripts(totals: dict[str, Any]) -> str:
    exceptions = [*totals.get("stopped", []), *totals.get("unexplained", [])]
    listed = "".join(f"- `{line}`\n" for line in exceptions)
    return f"""## R's own scripts

`ebayesthresh check` on every demo, example and vignette of the ported packages, each after
`library()` and `set.seed(1)`. They make {totals["calls"]["made"]:,} calls to ported functions, of
which {totals["calls"]["checked"]:,} were checked.

{_counts(totals["scripts"], "scripts")}

{_counts(totals["sites"], "call sites")}

{listed}
"""


def _trials(report: dict[str, Any]) -> str:
    if "mutation" not in report:
        return ""
    calls = report["random_calls"]
    return f"""## Mutation

Each case is run with its data multiplied by 1e-6, 1 and 1e6, if they have units. Each field of
our result is then negated, reversed, zeroed, set to NaN, moved up by 100 tolerances, or moved
down by as much in one element, and each text is replaced. `compare(..., ours=)` judges the result.

{_counts(report["mutation"])}

## Random calls

{sum(calls["outcomes"].values()):,} calls from seed {calls["seed"]}, to every function in turn. They
vary the size (2 to 1,000), the scale (1e-6 to 1e6), the options, the sparsity and ties, and often
pick what R gets wrong. `predict` and `Lfdr` are given our own fits.

{_counts(calls["outcomes"])}

A call can meet more than one departure.

{_counts(calls["departures"], "departure")}

{_scripts(report["scripts"])}"""


def _ashr(report: dict[str, Any]) -> str:
    if "ashr" not in report:
        return ""
    return f"""## ashr and ebnm

`fit` with `"normal"` or `"unimodal"`, on the same components and penalty as the R call. The first
figure is our penalised mean log-likelihood minus R's. "Fitted" is the largest difference between
the two fits' posterior means, sds, lfdr, lfsr and s-values, and "same prior" that under R's fitted
prior, with the log-likelihood too. Means and sds are in units of the noise sd. ebnm, and ashr with
a mode, are compared without the error rates.

{_table(report["ashr"])}

"""


def markdown(report: dict[str, Any]) -> str:
    versions = [{"component": k, "version": v} for k, v in report["versions"].items()]
    return f"""# Agreement with R

Written by `python -m r_reference report` from a live run.

{_table(versions)}

## Cases

{_counts(report["cases"])}

{_trials(report)}{_ashr(report)}## Exports

An error is relative to the larger of R's value and
[the field's scale](../docs/notes/comparing.md#tolerances).
Each row shows the field that comes closest to its tolerance. Grids, which are held to 1e-12,
and departures are left out.

{_table(report["exports"])}

## Departures

[docs/notes/departures.md](../docs/notes/departures.md) explains each kind.

{_counts(Counter(map(_kind_of_departure, report["departures"])), "kind")}

{_table(report["departures"])}
"""


def write() -> list[str]:
    """Run everything and write the report. Return a description of each failure."""
    report = build([(case, case.run("live")) for case in CASES])
    failures = [row["export"] for row in report["exports"] if row["verdict"] == "DIFFERS"]
    report["ashr"] = [case.summary(case.answer("live")) for case in ashr_cases.CASES]
    report["versions"] |= ashr_cases.versions()
    failures += [row["case"] for row in report["ashr"] if row["verdict"] == "DIFFERS"]
    report["mutation"], missed = trials.mutation()
    report["random_calls"], unexplained = trials.random_calls(trials.SEED, range(trials.CALLS))
    report["scripts"], unclean = trials.scripts()
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / "report.json").write_text(json.dumps(report, indent=1) + "\n", encoding="utf-8")
    (FOLDER / "report.md").write_text(markdown(report), encoding="utf-8")
    return failures + missed + unexplained + unclean
