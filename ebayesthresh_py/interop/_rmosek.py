"""Load REBayes with the user's Rmosek, or else with a stand-in that solves by Clarabel."""

import atexit
import os
import shutil
import subprocess
import tempfile
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from ..solvers.conic import INFEASIBLE, OPTIMAL, UNBOUNDED, Affine, ConicProgram
from ._convert import to_r
from ._session import LOCK, RUnavailableError, load_package, r_available, r_function, strings

_STATUS = {
    OPTIMAL: ("OPTIMAL", "PRIMAL_AND_DUAL_FEASIBLE"),
    INFEASIBLE: ("PRIMAL_INFEASIBLE_CER", "PRIMAL_INFEASIBLE"),
    UNBOUNDED: ("DUAL_INFEASIBLE_CER", "DUAL_INFEASIBLE"),
}


def _apply(entries: Any, x: Affine) -> Affine:
    from scipy import sparse

    row, column, value = (np.atleast_1d(entries[key]) for key in ("row", "column", "value"))
    shape = int(entries["size"]), x.offset.size
    return x.mapped(sparse.coo_array((value, (row, column)), shape=shape))


def _bound(program: ConicProgram, values: Affine, low: Any, high: Any) -> tuple[Any, slice]:
    """Require low <= values <= high. Return which have an upper bound, and where its duals are."""
    low, high = np.atleast_1d(low), np.atleast_1d(high)
    if np.isnan(low).any() or np.isnan(high).any() or np.isnan(values.matrix.data).any():
        raise ValueError("the problem has missing values")
    fixed = low == high
    below, above = np.isfinite(low) & ~fixed, np.isfinite(high) & ~fixed
    program.zero(values.take(fixed) - low[fixed])
    program.non_negative(values.take(below) - low[below])
    return above, program.non_negative(values.take(above) * -1 + high[above])


def _solve(problem: Any) -> dict[str, Any]:
    program = ConicProgram(np.size(problem["cost"]))
    (x,) = program.variables
    capped, duals = _bound(
        program, _apply(problem["rows"], x), problem["row_low"], problem["row_high"]
    )
    _bound(program, x, problem["low"], problem["high"])
    if "cone_rows" in problem:
        sides = _apply(problem["cone_rows"], x) + problem["cone_offset"]
        kinds, powers = np.atleast_1d(problem["cone_type"]), np.atleast_1d(problem["cone_power"])
        for kind, power in sorted(set(zip(kinds, powers, strict=True))):
            (cones,) = ((kinds == kind) & (powers == power)).nonzero()
            first, second, third = (sides.take(3 * cones + side) for side in range(3))
            if kind == "PEXP":
                program.exponential(third, second, first)
            elif kind in ("PPOW", "RQUAD"):
                program.power(first * (2 if kind == "RQUAD" else 1), second, third, power)
            else:
                raise ValueError(f"the cone {kind} is not supported")
    found = program.minimise(x * problem["cost"])
    upper_duals = np.zeros(capped.size)
    upper_duals[capped] = found.duals[duals]
    solsta, prosta = _STATUS.get(found.status, ("UNKNOWN", "UNKNOWN"))
    return {"xx": found.x, "suc": upper_duals, "solsta": solsta, "prosta": prosta}


def _callback(problem: Any) -> dict[str, Any]:
    """An exception cannot cross R's frames, so R is told to raise it."""
    try:
        return _solve(problem)
    except Exception as error:
        return {"error": f"Rmosek stand-in: {error}"}


def _remove(library: str, owner: int) -> None:
    if os.getpid() == owner:  # and not a forked child
        shutil.rmtree(library, ignore_errors=True)


def _install_stand_in() -> None:
    """Install into a folder that only this process knows, and that goes when it ends."""
    library = tempfile.mkdtemp(prefix="ebayesthresh_py_")
    atexit.register(_remove, library, os.getpid())
    r = r_function('function() file.path(R.home("bin"), "R")')()[0]
    source = Path(__file__).parent / "rmosek_stand_in"
    command = [r, "CMD", "INSTALL", "--no-test-load", "--no-byte-compile", "-l", library, source]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RUnavailableError(f"The stand-in for Rmosek could not be installed: {done.stderr}")
    register = """function(library, solver) {
        .libPaths(c(library, .libPaths()))
        options(ebayesthresh_py.conic_solver = solver)
    }"""
    r_function(register)(strings(library), to_r(_callback))


@cache
def load_solver() -> dict[str, str]:
    """Make ``Rmosek::mosek`` callable, and return which solver is behind it."""
    with LOCK:
        if not os.environ.get("EBAYESTHRESH_NO_MOSEK") and r_available("Rmosek"):
            return load_package("Rmosek")
        load_package("Matrix")
        _install_stand_in()
        return {"Rmosek stand-in on Clarabel": metadata.version("clarabel")}


def load_rebayes() -> dict[str, str]:
    """Make REBayes ready to fit, and return the versions behind it."""
    return load_package("REBayes") | load_solver()
