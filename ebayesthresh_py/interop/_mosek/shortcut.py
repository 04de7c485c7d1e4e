"""Propose solutions to REBayes's mixture problems from our own solver.

A proposal is only a guess, even as to the kind of problem, until `is_optimal` accepts it.
"""

import warnings

import numpy as np

from ..._core.types import ConvergenceWarning, Floats
from ..._matrix.dense import DensityMatrix
from ..._solvers.divergence import minimise_divergence
from .optimality import TOLERANCE, Point
from .problem import Problem

#: Stands for 0 where a cone needs a positive number.
_TINY = 1e-300
#: The solver aims well within the verifier's tolerance, to leave room for rounding.
_GAP = TOLERANCE / 100


def _masses(matrix: Floats, weights: Floats, alpha: float) -> Floats:
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return minimise_divergence(DensityMatrix.from_matrix(matrix), weights, alpha, _GAP).masses


def _logarithms(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """For the cones (value, 1, t) with cost ``-weight * t``, return t and the multipliers."""
    logs = np.log(values)
    return logs, np.column_stack([weights / values, weights * (logs - 1), -weights]).ravel()


def _powers(values: Floats, cost: Floats, power: float) -> tuple[Floats, Floats]:
    """As `_logarithms`, for ``|t| <= value**power`` with a cost of either sign."""
    raised, weights = values**power, np.abs(cost)
    duals = [weights * power * raised / values, weights * (1 - power) * raised, cost]
    return -np.sign(cost) * raised, np.column_stack(duals).ravel()


def _dual(problem: Problem, size: int) -> Point:
    """KWDual: the variables are nu and t, and the rows are ``A' nu <= d``."""
    cost, costs = problem.cost[size:], problem.row_high
    matrix = problem.rows[:, :size].toarray().T / costs
    alpha = float(problem.cone_power[0]) if problem.cone_type[0] == "PPOW" else 0.0
    masses = _masses(matrix, np.abs(cost), alpha)
    g = np.maximum(matrix @ masses, _TINY)
    nu = np.maximum((np.abs(cost) / g) ** (1 / (1 - alpha)), _TINY)
    nu /= (nu @ matrix).max()
    t, cone_duals = _powers(nu, cost, alpha) if alpha else _logarithms(nu, -cost)
    total = cone_duals[::3] @ nu
    return Point(np.concatenate([nu, t]), total * masses / costs, cone_duals)


def _primal(problem: Problem, size: int) -> Point:
    """KWPrimal: the variables are f, g and t, and the rows are ``A f = g`` and ``d'f = 1``."""
    weights, block = -problem.cost[-size:], problem.rows[:, : -2 * size].toarray()
    matrix, costs = block[:-1], block[-1]
    f = _masses(matrix / costs, weights, 0) / costs
    g = np.maximum(matrix @ f, _TINY)
    t, cone_duals = _logarithms(g, weights)
    row_duals = np.append(-weights / g, ((weights / g) @ matrix / costs).max())
    return Point(np.concatenate([f, g, t]), row_duals, cone_duals)


def propose(problem: Problem) -> Point | None:
    """Return a candidate if the problem has the dimensions of a mixture's."""
    size, (rows, variables) = problem.cone_type.size, problem.rows.shape
    if (
        problem.quadratic is not None
        or not size
        or not problem.cost[-size:].any()
        or problem.cost[:-size].any()
    ):
        return None
    with np.errstate(all="ignore"):
        try:
            if variables == 2 * size:
                return _dual(problem, size)
            if variables > 2 * size and rows == size + 1:
                return _primal(problem, size)
        except ValueError:  # as when R's densities underflow to 0 for some observation
            return None
    return None
