"""`check_script`."""

import math
import os
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ..._core import checks
from ..._core.rlist import python_name
from ..._core.runtime.progress import shows_progress
from .._bridge.session import load_package
from .._mosek.stand_in import SOLVERS_USED, solver_versions
from ._calls import Calls
from ._child import Child
from ._neighbours import neighbours
from ._pairing import PortReport, paired
from ._port import run_port
from ._report import ScriptReport
from ._tests import PytestFile
from ._variables import Result, Variable, digest, parts, restricted, traced


def _stored(
    variables: list[Variable], results: dict[str, Result], report: PortReport
) -> tuple[list[Variable], dict[str, Result]]:
    """Keep for a test only what was compared."""
    compared = {re.split(r"\$|\[\[", pair.name)[0] for pair in report.pairs}
    kept = [
        variable._replace(value=restricted(variable.name, variable.value, report.only_in_r))
        for variable in variables
        if variable.name in compared
    ]
    used = {digest(part) for variable in kept for part in parts(variable.value)}
    return kept, {key: result for key, result in results.items() if key in used}


@shows_progress
def check_script(
    script: str | os.PathLike[str],
    arguments: Sequence[str] = (),
    *,
    port: str | os.PathLike[str] | None = None,
    tolerance: float | None = None,
    ignore: Sequence[str] = (),
    tests: str | os.PathLike[str] | None = None,
    max_calls: int = 100,
    timeout: float | None = None,
) -> ScriptReport:
    """Run an R script unmodified, and repeat in Python each call that it makes to a port.

    The script runs in a child process, in the current folder, with all its usual effects except
    that plots to the default device are discarded. The ported packages' own calls are left out.

    Parameters
    ----------
    script : path
        An R script, as for ``Rscript``; or an .Rmd or .qmd file, which runs in its own folder.
    arguments : sequence of str
        Its command-line arguments.
    port : path, optional
        A translation into Python. It is run next, in the same way, and the two scripts' top-level
        variables are compared by name.
    tolerance : float, optional
        The relative difference that a variable may have. The default is 1e-7, or up to 1e-3 for
        what derives from a ported function's result.
    ignore : sequence of str
        Variables to leave out, such as positions that rightly count from 0 in Python.
    tests : path, optional
        A folder for a pytest file with the calls, their inputs and R's answers, and for any port
        R's variables. It needs no R.
    max_calls : int
        Check this many calls from each place in the script, and a thinning sample of the rest.
    timeout : float, optional
        Stop the script after this many seconds, and report the calls so far.

    Returns
    -------
    ScriptReport
        It prints as a table with a row for each call site, and is true if all of them agree, and
        the port too. It is false if nothing was checked. If a script stops with an error, that is
        in the report and is not raised.

    Raises
    ------
    RUnavailableError
        If R or rpy2 is missing.
    FileNotFoundError
        If the script or the port is.

    See Also
    --------
    compare : Judge one call.

    Examples
    --------
    >>> check_script("examples/sparse_means.R").ok  # doctest: +SKIP
    True
    """
    path = Path(script)
    for each in filter(None, [script, port]):
        Path(each).open("rb").close()
    if isinstance(arguments, str) or isinstance(ignore, str):
        raise TypeError("arguments and ignore must be lists of words, not one string")
    if port is None and (ignore or tolerance is not None):
        raise ValueError("tolerance and ignore are for the variables of a port, so pass that too")
    if tolerance is not None:
        tolerance = checks.number("tolerance", tolerance, checks.POSITIVE)
    if timeout is not None:
        timeout = checks.number("timeout", timeout, checks.POSITIVE)
    max_calls, words = checks.integer("max_calls", max_calls), [str(word) for word in arguments]
    versions = {"R": load_package("base")["R"]}
    with tempfile.TemporaryDirectory(prefix="ebayesthresh_py_", ignore_cleanup_errors=True) as name:
        writer = None if tests is None else PytestFile(Path(tests), path, Path(name, "tests"))
        child = Child(Path(name), path, max_calls, port is not None)
        SOLVERS_USED.clear()
        error = child.run(words, timeout or math.inf)
        solvers = solver_versions(SOLVERS_USED)
        named, steps, values = child.ending()
        calls, of_port = Calls(child, values, writer), None
        if port is not None:
            variables = traced(steps, values, calls.sources())
            ran = run_port(
                Path(port), words, list(map(python_name, values)), child.directory, timeout
            )
            of_port = paired(variables, calls.results, ran, tolerance, ignore)
            if writer and of_port.pairs and not error:
                stored = _stored(variables, calls.results, of_port)
                options = {"arguments": words, "tolerance": tolerance}
                writer.add_port(Path(port), child.directory, of_port, stored, options)
        return ScriptReport(
            path,
            calls.in_order(path),
            error,
            child.output,
            versions | calls.versions | solvers,
            writer.finish() if writer else None,
            of_port,
            neighbours(named),
            child.notebook.notes if child.notebook else (),
        )
