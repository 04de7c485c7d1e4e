"""A conic problem as REBayes poses it to MOSEK, and its solution by Clarabel."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._core.types import Floats
from ..._solvers.conic import INFEASIBLE, OPTIMAL, UNBOUNDED, Affine, ConicProgram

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
    """Minimise ``cost @ x``, within bounds on x and on ``rows @ x``.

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
        numbers = problem.low, problem.high, problem.row_low, problem.row_high, problem.rows.data
        if any(np.isnan(values).any() for values in numbers):
            raise ValueError("the problem has missing values")
        return problem


def reply(x: Floats, upper_duals: Floats, status: str) -> dict[str, Any]:
    """Return the parts of MOSEK's answer that REBayes reads."""
    solsta, prosta = _STATUS.get(status, ("UNKNOWN", "UNKNOWN"))
    return {"xx": x, "suc": upper_duals, "solsta": solsta, "prosta": prosta}


def _bound(program: ConicProgram, values: Affine, low: Floats, high: Floats) -> tuple[Any, slice]:
    """Require low <= values <= high. Return which have an upper bound, and where its duals are."""
    fixed = low == high
    below, above = np.isfinite(low) & ~fixed, np.isfinite(high) & ~fixed
    program.zero(values.take(fixed) - low[fixed])
    program.non_negative(values.take(below) - low[below])
    return above, program.non_negative(values.take(above) * -1 + high[above])


def solve_by_clarabel(problem: Problem, deadline: float = np.inf) -> dict[str, Any]:
    """Solve any problem, by an interior-point method as MOSEK does."""
    program = ConicProgram(problem.cost.size)
    (x,) = program.variables
    capped, duals = _bound(program, x.mapped(problem.rows), problem.row_low, problem.row_high)
    _bound(program, x, problem.low, problem.high)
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
    found = program.minimise(x * problem.cost, deadline)
    upper_duals = np.zeros(capped.size)
    upper_duals[capped] = found.duals[duals]
    return reply(found.x, upper_duals, found.status)
