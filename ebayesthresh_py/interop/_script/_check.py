"""`check_script`."""

import math
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ..._core import checks
from ..._core.runtime.progress import shows_progress
from .._bridge.session import load_package
from ._child import Child, Saved
from ._repeat import Repeated, repeat
from ._report import VERDICTS, CallSite, ScriptReport
from ._spelling import spelled
from ._tests import PytestFile

_MOST_WARNINGS = 2


def _add(site: CallSite, saved: Saved, repeated: Repeated) -> None:
    if not site.checked or VERDICTS.index(repeated.verdict) > VERDICTS.index(site.verdict):
        which = f"Call {saved.ordinal} of {site.calls:,}:\n" if site.calls > 1 else ""
        site.detail = which + repeated.detail
    site.verdicts[repeated.verdict] += 1
    site.departures.update(repeated.departures)
    site.warnings = list(dict.fromkeys(site.warnings + repeated.warnings))[:_MOST_WARNINGS]
    if repeated.seconds is not None:
        site.seconds += repeated.seconds
        site.r_seconds += saved.seconds
        site.used_stand_in |= saved.used_stand_in


@shows_progress
def check_script(
    script: str | os.PathLike[str],
    arguments: Sequence[str] = (),
    *,
    tests: str | os.PathLike[str] | None = None,
    max_calls: int = 100,
    timeout: float | None = None,
) -> ScriptReport:
    """Run an R script unmodified, and repeat in Python each call that it makes to a port.

    The script runs in a child process, in the current folder, with all its usual effects except
    that plots to the default device are discarded. The packages' calls to one another are left out.

    Parameters
    ----------
    script : path
        An R script, as for ``Rscript``.
    arguments : sequence of str
        Its command-line arguments.
    tests : path, optional
        A folder for a pytest file with the calls, their inputs and R's answers. It needs no R.
    max_calls : int
        Check this many calls from each place in the script, and a thinning sample of the rest.
    timeout : float, optional
        Stop the script after this many seconds, and report the calls so far.

    Returns
    -------
    ScriptReport
        It prints as a table with a row for each call site, and is true if all of them agree. If
        the script stops with an error, that is in the report and is not raised.

    Raises
    ------
    RUnavailableError
        If R or rpy2 is missing.
    FileNotFoundError
        If the script is.

    See Also
    --------
    compare : Judge one call.

    Examples
    --------
    >>> check_script("examples/sparse_means.R").ok  # doctest: +SKIP
    True
    """
    path = Path(script)
    path.open("rb").close()
    if isinstance(arguments, str):
        raise TypeError("arguments must be a list of words, not one string")
    max_calls = checks.integer("max_calls", max_calls)
    seconds = math.inf if timeout is None else checks.number("timeout", timeout, checks.POSITIVE)
    versions = {"R": load_package("base")["R"]}
    with tempfile.TemporaryDirectory(prefix="ebayesthresh_py_", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        writer = None if tests is None else PytestFile(Path(tests), path, folder / "tests")
        child = Child(folder, path, max_calls)
        error = child.run([str(word) for word in arguments], seconds)
        counts = child.counts()
        sites: dict[tuple[bool, str, int, int, str], CallSite] = {}
        for saved in child.calls():
            place = saved.file != str(path), saved.file, saved.line, saved.column, saved.key
            if is_first := place not in sites:
                call, total = spelled(saved), counts[saved.key]
                sites[place] = CallSite(saved.file, saved.line, saved.function, call, total)
            repeated = repeat(saved, warm_up=is_first)
            _add(sites[place], saved, repeated)
            versions |= repeated.answer.versions if repeated.answer else {}
            if writer:
                writer.add(saved, repeated)
        ordered = [sites[place] for place in sorted(sites)]
        written = writer.finish() if writer else None
        return ScriptReport(path, ordered, error, child.output, versions, written)
