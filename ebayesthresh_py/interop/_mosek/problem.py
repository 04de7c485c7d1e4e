"""A conic problem as REBayes poses it to MOSEK, and its solution by Clarabel."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._core import checks
from ..._core.types import Floats
from ..._solvers.conic import INFEASIBLE, OPTIMAL, UNBOUNDED, Affine, ConicProgram

#: With a unit diagonal, an eigenvalue this small may be 0.
_ROUNDING = 1e-10
_STATUS = {
    OPTIMAL: ("OPTIMAL", "PRIMAL_AND_DUAL_FEASIBLE"),
    INFEASIBLE: ("PRIMAL_INFEASIBLE_CER", "PRIMAL_INFEASIBLE"),
    UNBOUNDED: ("DUAL_INFEASIBLE_CER", "DUAL_INFEASIBLE"),
}


def _matrix(entries: Mapping[str, Any], columns: int) -> Any:
    from scipy import sparse

    row, starts, value = (np.atleast_1d(entries[key]) for key in ("row", "starts", "value"))
    return sparse.csc_array((value, row, starts), shape=(int(entries["size"]), columns))


class Problem(NamedTuple):
    """Minimise ``cost @ x + x @ Q @ x / 2``, within bounds on x and on ``rows @ x``.

    Each three successive elements of ``cone_rows @ x + cone_offset`` lie in a cone: for "PEXP",
    ``a >= b exp(c / b)``; for "PPOW", ``a**p b**(1 - p) >= |c|``; for "RQUAD", ``2 a b >= c**2``.
    """

    cost: Floats
    low: Floats
    high: Floats
    rows: Any
    row_low: Floats
    row_high: Floats
    cone_rows: Any
    cone_offset: Floats
    cone_type: np.ndarray
    cone_power: Floats
    #: The lower triangle of Q, if there is one.
    quadratic: Any = None

    @classmethod
    def from_r(cls, parts: Mapping[str, Any]) -> "Problem":
        """Read the list that rmosek_stand_in/R/mosek.R makes."""
        size = np.size(parts["cost"])
        problem = cls(
            **{
                name: _matrix(part, size) if isinstance(part, Mapping) else np.atleast_1d(part)
                for name, part in parts.items()
            }
        )
        if problem.rows.shape[0] != problem.row_low.size:
            raise ValueError("the problem's rows and their bounds differ in number")
        sides = {problem.cone_rows.shape[0], problem.cone_offset.size, 3 * problem.cone_type.size}
        if problem.low.size != size or len(sides) > 1:
            raise ValueError("the problem's bounds or cones do not match its size")
        numbers = problem.low, problem.high, problem.row_low, problem.row_high, problem.rows.data
        if any(np.isnan(values).any() for values in numbers):
            raise ValueError("the problem has missing values")
        return problem


def _symmetric(lower: Any) -> Any:
    from scipy import sparse

    return lower + sparse.tril(lower, -1).T


def reply(
    problem: Problem, x: Floats, of_rows: Floats, of_bounds: Floats, status: str
) -> dict[str, Any]:
    """Return MOSEK's answer. A multiplier is positive where an upper bound binds."""
    solsta, prosta = _STATUS.get(status, ("UNKNOWN", "UNKNOWN"))
    cost = problem.cost @ x
    if problem.quadratic is not None:
        cost += x @ _symmetric(problem.quadratic) @ x / 2
    duals = {"suc": of_rows, "slc": -of_rows, "sux": of_bounds, "slx": -of_bounds}
    found = {"xx": x, "xc": problem.rows @ x, "cost": cost, "solsta": solsta, "prosta": prosta}
    return found | {name: values.clip(0) for name, values in duals.items()}


def _bound(
    program: ConicProgram, values: Affine, low: Floats, high: Floats
) -> Callable[[Floats], Floats]:
    """Require low <= values <= high. Return what finds the multipliers among all the duals."""
    fixed = low == high
    below, above = np.isfinite(low) & ~fixed, np.isfinite(high) & ~fixed
    parts = [
        (fixed, -1, program.zero(values.take(fixed) - low[fixed])),
        (below, -1, program.non_negative(values.take(below) - low[below])),
        (above, 1, program.non_negative(values.take(above) * -1 + high[above])),
    ]

    def multipliers(duals: Floats) -> Floats:
        found = np.zeros(low.size)
        for rows, sign, places in parts:
            found[rows] += sign * duals[places]
        return found

    return multipliers


def _require_convex(lower: Any) -> None:
    used = np.unique(lower.nonzero())
    checks.fits_in_memory(32 * used.size**2, "Checking that qobj is convex", "Use MOSEK itself.")
    matrix = lower.tocsr()[used][:, used].toarray()
    roots = np.sqrt(matrix.diagonal().clip(0))
    if not roots.all() or np.any(np.linalg.eigvalsh(matrix / roots / roots[:, None]) < -_ROUNDING):
        raise ValueError("the quadratic objective is not convex")


def solve_by_clarabel(problem: Problem, deadline: float = np.inf) -> dict[str, Any]:
    """Solve any problem, by an interior-point method as MOSEK does."""
    program = ConicProgram(problem.cost.size)
    (x,) = program.variables
    of_rows = _bound(program, x.mapped(problem.rows), problem.row_low, problem.row_high)
    of_bounds = _bound(program, x, problem.low, problem.high)
    sides = x.mapped(problem.cone_rows) + problem.cone_offset
    for kind, power in sorted(set(zip(problem.cone_type, problem.cone_power, strict=True))):
        (cones,) = ((problem.cone_type == kind) & (problem.cone_power == power)).nonzero()
        first, second, third = (sides.take(3 * cones + side) for side in range(3))
        if kind == "PEXP":
            program.exponential(third, second, first)
        elif kind == "PPOW":
            program.power(first, second, third, power)
        elif kind == "RQUAD":
            program.power(first * 2, second, third, 0.5)
        else:
            raise ValueError(f"the cone {kind} is not supported")
    if problem.quadratic is not None:
        _require_convex(problem.quadratic)
        program.quadratic = problem.quadratic.T
    found = program.minimise(x * problem.cost, deadline)
    return reply(problem, found.x, of_rows(found.duals), of_bounds(found.duals), found.status)
