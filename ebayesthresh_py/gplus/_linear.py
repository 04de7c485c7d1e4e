"""PLUS: the exact, piecewise linear path of penalised least squares."""

import numpy as np

from .._core.runtime.progress import remark
from .._core.types import Floats
from ._pieces import CYCLING, SINGULAR, TOO_LONG, Point, Problem, Walk, piece_beyond

#: Up to this many columns, all their products are formed at once; beyond, as each one enters.
_MAX_GRAM_COLUMNS = 500
#: Turns ``position - lambda * bounds`` into distances that are positive inside the bounds.
_INWARD = np.array([[1.0], [-1.0]])


class _ActiveSet:
    """The active variables, and the inverse of their matrix Q = X'X / n - diag(bend).

    Q may be indefinite, which rules out Cholesky's factor. Each change to it is a rank-one update
    of the inverse, whose pivot is the ratio of the new determinant to the old.
    """

    def __init__(self, columns: Floats) -> None:
        p, n = columns.shape
        self.columns, self.size, capacity = columns, 0, min(p, 2 * n)
        self.gram = columns @ columns.T / n if p <= _MAX_GRAM_COLUMNS else None
        self.variables, self.rows = np.empty(capacity, np.intp), np.empty((capacity, p))
        self.inverse = np.empty((0, 0))

    @property
    def active(self) -> np.ndarray:
        return self.variables[: self.size]

    def _update(self, vector: Floats, factor: float) -> None:
        from scipy.linalg.blas import dger

        self.inverse = dger(factor, vector, vector, a=self.inverse.T, overwrite_a=True).T

    def add(self, variable: int, bend: float) -> float:
        k, columns = self.size, self.columns
        if k == self.variables.size:
            return 0.0
        if self.gram is None:
            row = columns @ columns[variable] / columns.shape[1]
        else:
            row = self.gram[variable]
        vector, border = np.full(k + 1, -1.0), row[self.active]
        vector[:k] = self.inverse @ border
        pivot = float(row[variable] - bend - border @ vector[:k])
        grown = np.zeros((k + 1, k + 1))
        grown[:k, :k] = self.inverse
        self.inverse, self.variables[k], self.rows[k], self.size = grown, variable, row, k + 1
        self._update(vector, 1 / (pivot or 1))
        return pivot

    def remove(self, variable: int) -> float:
        place, last = int((self.active == variable).argmax()), self.size - 1
        pivot = float(self.inverse[place, place])
        self._update(self.inverse[place].copy(), -1 / (pivot or 1))
        for table in self.variables, self.rows, self.inverse, self.inverse.T:
            table[place] = table[last]
        self.inverse, self.size = self.inverse[:last, :last].copy(), last
        return pivot

    def change_diagonal(self, variable: int, change: float) -> float:
        place = int((self.active == variable).argmax())
        pivot = 1 + change * float(self.inverse[place, place])
        self._update(self.inverse[place].copy(), -change / (pivot or 1))
        return pivot

    def solve(self, targets: Floats, bend: Floats) -> tuple[Floats, Floats]:
        """Return the solutions for rows of targets, and their products with X'X / n."""
        active, rows = self.active, self.rows[: self.size]
        solution = targets @ self.inverse
        products = solution @ rows
        if np.abs(products.take(active, 1) - bend * solution - targets).max(initial=0) > 1e-11:
            matrix = rows[:, active] - np.diag(bend)  # rounding errors have built up
            self.inverse, solution = np.linalg.inv(matrix), np.linalg.solve(matrix, targets.T).T
            products = solution @ rows
        return solution, products


def follow_linear(problem: Problem, last: float, max_steps: int) -> Walk:
    """Walk down to lambda = ``last``.

    Within a segment every position is ``constant + lambda * slope``. The path runs towards
    smaller lambda where det(Q) > 0, and back otherwise.
    """
    columns, spline, correlations = problem.columns, problem.spline, problem.correlations()
    unit, mean = float(np.abs(correlations).max()), problem.null_mean
    walk = Walk.starting_at(unit, mean)
    if unit <= last:
        return walk
    # In this unit, and with standard columns, what is below 1e-9 to 1e-13 is rounding error.
    start = np.array([correlations / unit, np.zeros(len(columns))])
    active_set, pieces = _ActiveSet(columns), np.zeros(len(columns), np.intp)
    targets, bounds = start.copy(), spline.bounds[:, pieces]
    level, direction, end = 1.0, -1.0, max(last / unit, 1e-13)

    for _ in range(max_steps + 1):
        active = active_set.active
        own = pieces[active]
        solution, products = active_set.solve(targets.take(active, 1), spline.bend[own])
        positions = start - products
        positions[:, active] = solution
        gaps = bounds - positions[1]
        closing = gaps * (direction * _INWARD) > 1e-9
        crossings = np.divide(
            direction * positions[0], gaps, np.full(gaps.shape, np.inf), where=closing
        )
        side, variable = divmod(int(crossings.argmin()), pieces.size)
        level = direction * max(float(crossings[side, variable]), direction * level)
        if level == np.inf:
            return walk.stopped(SINGULAR)
        level, finished = max(level, last / unit), level <= end
        old = int(pieces[variable])
        new = piece_beyond(old, side)
        if active_set.size:
            coefs = unit * (solution[0] + level * solution[1])
            if not finished and new == 0:
                coefs[active == variable] = 0
            walk.points.append(
                Point(last if finished else unit * level, mean, active.copy(), coefs, own)
            )
        if finished:
            return walk

        pieces[variable] = new
        bounds[:, variable], targets[1, variable] = spline.bounds[:, new], -spline.pull[new]
        if walk.repeats(pieces, level):
            return walk.stopped(CYCLING)
        if old == 0:
            walk.entries.append(variable)
            pivot = active_set.add(variable, spline.bend[new])
        elif new == 0:
            pivot = active_set.remove(variable)
        else:
            pivot = active_set.change_diagonal(variable, spline.bend[old] - spline.bend[new])
        if abs(pivot) < 1e-12:
            return walk.stopped(SINGULAR)
        direction = direction if pivot > 0 else -direction
        remark(f"step {len(walk.points)}, lambda {walk.points[-1].lambda_:.3g}")
    return walk.stopped(TOO_LONG)
