"""The optimality conditions of a conic problem. Nothing here knows how a solution was found."""

from typing import NamedTuple

import numpy as np

from ..._core.types import Floats
from .problem import Problem

#: Each condition must hold to this share of the terms that it adds up.
TOLERANCE = 1e-9


class Point(NamedTuple):
    """A primal point with its multipliers. A row's is positive if its upper bound binds."""

    x: Floats
    row_duals: Floats
    cone_duals: Floats


def _within(values: Floats, low: Floats, high: Floats, size: Floats) -> bool:
    slack = TOLERANCE * size
    return bool(((values >= low - slack) & (values <= high + slack)).all())


def _in_cones(problem: Problem, sides: Floats) -> bool:
    a, b, c = sides.reshape(-1, 3).T
    power, grown = problem.cone_power, a * (1 + TOLERANCE)
    inside = np.select(
        [problem.cone_type == "PEXP", problem.cone_type == "PPOW"],
        [b * np.log(grown / b) >= c, grown**power * b ** (1 - power) >= np.abs(c)],
        default=False,
    )
    return bool((inside & (a >= 0) & (b >= 0)).all())


def _in_dual_cones(problem: Problem, duals: Floats) -> bool:
    a, b, c = duals.reshape(-1, 3).T
    power, grown = problem.cone_power, a * (1 + TOLERANCE)
    inside = np.select(
        [c == 0, problem.cone_type == "PEXP", problem.cone_type == "PPOW"],
        [
            b >= 0,
            (c < 0) & (grown >= -c * np.exp(b / c - 1)),
            (grown / power) ** power * (b / (1 - power)) ** (1 - power) >= np.abs(c),
        ],
        default=False,
    )
    return bool((inside & (a >= 0)).all())


def _complementarity(multipliers: Floats, values: Floats, low: Floats, high: Floats) -> Floats:
    """Return what each pair of bounds adds to the duality gap: inf if an absent one is used."""
    distance = np.where(multipliers > 0, high - values, values - low)
    return np.where(multipliers == 0, 0, np.abs(multipliers * distance))


def bound_multipliers(problem: Problem, point: Point) -> Floats:
    """What is left of the cost's gradient must be held by the bounds on x."""
    return point.cone_duals @ problem.cone_rows - point.row_duals @ problem.rows - problem.cost


def is_optimal(problem: Problem, point: Point) -> bool:
    """True if the point is feasible, its multipliers are too, and they leave no duality gap."""
    if not all(np.isfinite(part).all() for part in point):
        return False
    x, row_duals, cone_duals = point
    rows, cone_rows, magnitudes = problem.rows, problem.cone_rows, abs(problem.rows)
    values, sides = rows @ x, cone_rows @ x + problem.cone_offset
    bound_duals = bound_multipliers(problem, point)
    terms = np.abs(cone_duals) @ abs(cone_rows) + np.abs(row_duals) @ magnitudes
    bound_duals[np.abs(bound_duals) <= TOLERANCE * terms] = 0
    with np.errstate(all="ignore"):
        feasible = (
            _within(x, problem.low, problem.high, np.abs(x))
            and _within(values, problem.row_low, problem.row_high, magnitudes @ np.abs(x))
            and _in_cones(problem, sides)
            and _in_dual_cones(problem, cone_duals)
        )
        gap = (
            _complementarity(row_duals, values, problem.row_low, problem.row_high).sum()
            + _complementarity(bound_duals, x, problem.low, problem.high).sum()
            + abs(cone_duals @ sides)
        )
    return feasible and bool(gap <= TOLERANCE * np.abs(row_duals * values).sum())
