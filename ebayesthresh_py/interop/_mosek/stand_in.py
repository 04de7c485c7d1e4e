"""Load REBayes with the user's Rmosek, or else with a stand-in of our own."""

import atexit
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from ..._solvers.conic import OPTIMAL
from .._bridge import session
from .._bridge.convert import to_r
from .optimality import bound_multipliers, is_optimal
from .problem import Problem, reply, solve_by_clarabel
from .shortcut import propose

#: The stand-in's solvers, as a report names them, and the distribution that each is from.
_OWN, _CLARABEL = "Rmosek stand-in with ebayesthresh_py", "Rmosek stand-in with Clarabel"
_DISTRIBUTIONS = {_OWN: "ebayesthresh_py", _CLARABEL: "clarabel"}
#: Those that have answered since this was cleared.
SOLVERS_USED: set[str] = set()

#: CRAN's Rmosek is only an installer, and MOSEK may lack a licence. So it must solve a problem.
_PROBE = """function() {
    problem <- list(sense = "max", c = 1, bc = rbind(0, 2), bx = rbind(0, 3))
    problem$A <- Matrix::sparseMatrix(1, 1, x = 1)
    x <- tryCatch(Rmosek::mosek(problem, list(verbose = 0))$sol$itr$xx, error = function(e) NULL)
    isTRUE(all.equal(x, 2, tolerance = 1e-5))
}"""


def solver_versions(names: Iterable[str]) -> dict[str, str]:
    return {name: metadata.version(_DISTRIBUTIONS[name]) for name in sorted(names)}


def _solve(problem: Problem, deadline: float = np.inf) -> dict[str, Any]:
    """Take our solver's answer if it is provably optimal, and otherwise Clarabel's."""
    point = None if os.environ.get("EBAYESTHRESH_CLARABEL_ONLY") else propose(problem)
    if point is not None and is_optimal(problem, point):
        of_bounds = bound_multipliers(problem, point)
        answer = reply(problem, point.x, point.row_duals, of_bounds, OPTIMAL) | {"solver": _OWN}
    else:
        answer = solve_by_clarabel(problem, deadline) | {"solver": _CLARABEL}
    SOLVERS_USED.add(answer["solver"])
    return answer


def solve_for_r(problem: Any, deadline: float = np.inf) -> dict[str, Any]:
    """A problem that cannot be solved is R's error, as it would be with MOSEK."""
    try:
        return _solve(Problem.from_r(problem), deadline)
    except Exception as error:
        return {"error": f"Rmosek stand-in: {error}"}


def _remove(library: str, owner: int) -> None:
    if os.getpid() == owner:  # and not a forked child
        shutil.rmtree(library, ignore_errors=True)


def _install_stand_in() -> str:
    """Install into a folder that only this process knows, and that goes when it ends."""
    library = tempfile.mkdtemp(prefix="ebayesthresh_py_")
    atexit.register(_remove, library, os.getpid())
    source = Path(__file__).parent / "rmosek_stand_in"
    shortcuts = "--no-test-load", "--no-byte-compile", "--no-docs", "--no-staged-install"
    command = [session.r_program("R"), "CMD", "INSTALL", *shortcuts, "-l", library, str(source)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, errors="replace") as installer:
        session.load_package("Matrix")  # meanwhile, since each takes over a second
        errors = installer.communicate()[1]
    if installer.returncode:
        raise session.RUnavailableError(f"The stand-in for Rmosek could not be installed: {errors}")
    register = """function(library, solver) {
        if (isNamespaceLoaded("Rmosek")) unloadNamespace("Rmosek")
        .libPaths(c(library, .libPaths()))
        options(ebayesthresh_py.conic_solver = solver)
    }"""
    session.r_function(register)(session.strings(library), to_r(solve_for_r))
    return library


@cache
def stand_in_library() -> str | None:
    """Make ``Rmosek::mosek`` callable. Return the stand-in's library, or None if it is MOSEK."""
    with session.LOCK:
        is_wanted = not os.environ.get("EBAYESTHRESH_NO_MOSEK")
        if is_wanted and session.r_available("Rmosek") and session.r_function(_PROBE)()[0]:
            return None
        return _install_stand_in()


def load_solver() -> dict[str, str]:
    """As `stand_in_library`, but return MOSEK's version. The stand-in's depends on the problem."""
    return session.load_package("Rmosek") if stand_in_library() is None else {}


def load_rebayes() -> dict[str, str]:
    """Make REBayes ready to fit, and return the versions behind it."""
    solver = load_solver() if session.is_installed("REBayes") else {}
    return session.load_package("REBayes") | solver
