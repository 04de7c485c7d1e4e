"""Run `check_script` on the demos, examples and vignettes that come with the R packages.

The scripts are taken from the installed packages into a temporary folder, and are not kept.
"""

import contextlib
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

from ebayesthresh_py.interop import check_script
from ebayesthresh_py.interop._bridge.session import r_function, strings
from ebayesthresh_py.interop._script._report import REFUSED, UNVERIFIED, CallSite

PACKAGES = "EbayesThresh", "REBayes", "ashr", "ebnm", "deconvolveR", "locfdr"
TIMEOUT = 900

#: Each script attaches its package first, as demo() and example() do, and gets a fixed seed.
#: One demo also takes for granted that the package with its data is attached.
_EXTRACT = """function(package, folder) {
    keep <- function(kind, name, lines) {
        attached <- c(package, if (any(grepl("bardWordCount", lines))) "deconvolveR")
        first <- paste(c(sprintf("library(%s)", attached), "set.seed(1)"), collapse = "; ")
        writeLines(c(first, lines), file.path(folder, paste(package, kind, name, sep = "-")))
    }
    for (kind in c("demo", "doc")) {
        for (file in list.files(system.file(kind, package = package), "[.]R$", full.names = TRUE))
            keep(if (kind == "doc") "vignette" else kind, basename(file), readLines(file))
    }
    pages <- tools::Rd_db(package)
    for (page in names(pages)) {
        file <- tempfile()
        tools::Rd2ex(pages[[page]], file, commentDontrun = FALSE)
        if (file.exists(file)) keep("example", sub("Rd$", "R", page), readLines(file))
    }
}"""


def extract(folder: Path) -> list[Path]:
    for package in PACKAGES:
        r_function(_EXTRACT)(strings(package), strings(str(folder)))
    return sorted(folder.iterdir())


def _is_unported(site: CallSite) -> bool:
    """An option that we refuse by name is listed in the report, and is no failure."""
    return site.verdict == REFUSED and "not ported" in site.detail and not site.verdicts[UNVERIFIED]


def check(script: Path) -> tuple[Counter[Any], list[str]]:
    """Counts are keyed by (section of the report, name)."""
    if "mosek(" in script.read_text("utf-8", errors="replace"):
        return Counter([("scripts", "not run: they call MOSEK themselves")]), []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        report = check_script(script, timeout=TIMEOUT)
    counts: Counter[Any] = Counter()
    counts["scripts", "stopped early" if report.error else "ran to the end"] += 1
    if report.error:
        counts["stopped", f"{script.stem}: {' '.join(report.error.split()):.90}"] += 1
    for site in report.sites:
        counts["sites", site.verdict] += 1
        counts["calls", "made"] += site.calls
        counts["calls", "checked"] += site.checked
        if not site.explained:
            counts["unexplained", f"{script.stem}: {site.function}, {site.verdict}"] += 1
    passes = not report.error and all(site.explained or _is_unported(site) for site in report.sites)
    return counts, [] if passes else [str(report)]
