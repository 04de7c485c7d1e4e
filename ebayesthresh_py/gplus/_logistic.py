"""GPLUS for logistic regression: steps along the path's tangent, each corrected by Newton's method.

Steps are in arc length, not in lambda, so that the path can be followed round a fold.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from .._core.runtime.progress import remark
from .._core.runtime.threads import add_up, map_chunks
from .._core.types import Floats, Indices
from .._kernels import kernels
from ._pieces import CYCLING, SINGULAR, TOO_LONG, Point, Problem, Walk, piece_beyond

SEPARABLE = "the classes are separable, so the coefficients grow without bound"

#: The most that a step changes lambda or a coefficient, relative to their scales. The bounds are
#: checked only at a step's ends, so a long one could miss a variable that enters and leaves.
_MAX_STEP = 0.04
#: Newton's correction may be this share of a step. A longer one may have jumped to another branch.
_MAX_CORRECTION = 0.1
#: The classes are separable once the curvature along the path is this share of the first, since
#: nearly every fitted probability that still moves is then 0 or 1.
_MIN_CURVATURE = 1e-6
#: Lambda is a poor parameter of the path where the coefficients change this much faster.
_AT_A_FOLD = 1e5
#: A correction that needs more Jacobians than this is given up for a shorter step.
_MAX_JACOBIANS = 4
#: X'WX is summed over this many observations at a time, so that they stay in a cache.
_CACHED_ROWS = 1 << 13

#: The side and the variable of a boundary.
_Event: TypeAlias = tuple[int, int]


class _Data:
    """The predictors, then a row of ones, each times the sign of the response."""

    def __init__(self, problem: Problem) -> None:
        columns, y, spline = problem.columns, problem.y, problem.spline
        self.rows = np.vstack([columns, np.ones(y.size)]) * (2 * y - 1)
        self.columns, self.bounds = self.rows[:-1], spline.bounds
        self.penalties = np.array([spline.pull, spline.bend])
        if not problem.has_intercept:  # its equation becomes intercept = 0
            self.rows[-1], self.penalties[1, 0] = 0, -1
        self.variances, self.work = np.empty(y.size), np.empty((2, len(columns)))


class _Condition(NamedTuple):
    """The equation that picks a point of the path: ``row @ state + column @ residuals = level``."""

    row: Floats
    level: float = 0.0
    column: Floats | None = None


class _Segment:
    """Eq. 4.7 with every variable's piece fixed. A state is (intercept, coefficients, lambda)."""

    def __init__(self, data: _Data, pieces: Indices) -> None:
        self.data, (self.active,) = data, pieces.nonzero()
        self.size = self.active.size + 2
        self.places = np.zeros(pieces.size, np.intp)
        self.places[self.active] = np.arange(1, self.size - 1)
        self.design = data.rows.take(np.concatenate([[-1], self.active]), axis=0)
        self.penalty = data.penalties.take(np.concatenate([[0], pieces[self.active]]), axis=1)
        self.bounds = data.bounds.take(pieces, axis=1)

    def _variances(self, state: Floats) -> Floats:
        kernels.logistic_variances(self.design, state, self.data.variances)
        return self.data.variances

    def _jacobian(self, state: Floats) -> Floats:
        """Return it with room for one more row."""
        variances, matrix = self._variances(state), np.zeros((self.size, self.size))

        def gram(part: slice) -> Floats:
            root = self.design[:, part] * np.sqrt(variances[part])
            return root @ root.T

        matrix[:-1, :-1] = add_up(map_chunks(gram, variances.size, _CACHED_ROWS))
        matrix[:-1, -1] = self.penalty[0]
        matrix.ravel()[: -1 : self.size + 1] -= self.penalty[1]
        return matrix

    def _gradient(self, condition: _Condition, state: Floats) -> Floats:
        gradient = condition.row.copy()
        if condition.column is not None:
            gradient[:-1] -= self.design @ (self._variances(state) * condition.column)
        return gradient

    def tangent(self, state: Floats) -> tuple[Floats, Floats] | None:
        """Return the unit tangent, and the inverse of the Jacobian with some last row.

        The tangent lowers lambda where the Hessian has det > 0.
        """
        matrix = self._jacobian(state)
        matrix[-1, -1] = 1
        found = _inverse(matrix)
        if found is None or not found[0][:, -1] @ found[0][:, -1] < _AT_A_FOLD**2:
            matrix[-1] = np.linalg.qr(matrix[:-1].T, "complete")[0][:, -1]
            if (found := _inverse(matrix)) is None:
                return None
        inverse, sign = found
        return inverse[:, -1] * (-sign / math.sqrt(inverse[:, -1] @ inverse[:, -1])), inverse

    def check_bounds(
        self, state: Floats, tangent: Floats | None = None
    ) -> tuple[float, float, _Event, float]:
        """See `kernels.logistic_bounds`."""
        return kernels.logistic_bounds(
            self.data.columns, self.design, self.places, self.bounds, state, tangent, self.data.work
        )

    def _boundary(self, side: int, variable: int) -> _Condition:
        row = np.zeros(self.size)
        row[-1] = -self.bounds[side, variable]
        if not self.places[variable]:
            return _Condition(row, 0.0, self.data.columns[variable])
        row[self.places[variable]] = 1
        return _Condition(row)

    def _converges(self, state: Floats, condition: _Condition, inverse: Floats) -> bool:
        errors = np.empty(self.size)
        return kernels.logistic_correct(
            self.design, self.penalty, inverse, *condition, state, errors
        )

    def correct(
        self, guess: Floats, condition: _Condition, inverse: Floats | None = None
    ) -> Floats | None:
        """Return the solution near a guess. An inverse from a nearby `tangent` often suffices."""
        if inverse is not None:
            state, along = guess.copy(), self._gradient(condition, guess) @ inverse
            if along[-1]:  # exchange the last row, by Sherman and Morrison's formula
                along[-1], pivot = along[-1] - 1, along[-1]
                if self._converges(state, condition, inverse - inverse[:, -1:] * (along / pivot)):
                    return state
        state = guess.copy()
        for _ in range(_MAX_JACOBIANS):
            matrix = self._jacobian(state)
            matrix[-1] = self._gradient(condition, state)
            if (found := _inverse(matrix)) is None:
                break
            if self._converges(state, condition, found[0]):
                return state
        return None

    def advance(
        self, state: Floats, first: float, last: float, least_curvature: float
    ) -> tuple[Floats, _Event | None] | str:
        """Take one step. Return the new state and any boundary met, or else what prevents it."""
        if (direction := self.tangent(state)) is None:
            return SINGULAR
        tangent, inverse = direction
        _, reach, nearest, curvature = self.check_bounds(state, tangent)
        if curvature < least_curvature:
            return SEPARABLE
        lambda_, fall = float(state[-1]), -float(tangent[-1])
        to_end = (lambda_ - last) / fall if fall > 0 else math.inf
        speeds = (
            abs(fall) / max(first, lambda_),
            kernels.largest_size(tangent[:-1]) / max(1, kernels.largest_size(state[:-1])),
        )
        length = min(_MAX_STEP / max(speeds), reach, to_end)
        for _ in range(40):  # by then the step is 1e-12 of the first, which is rounding error
            guess, ending = state + length * tangent, length >= to_end * (1 - 1e-9)
            event = nearest if length == reach and not ending else None
            if ending:
                guess[-1], condition = last, _Condition(np.eye(self.size)[-1], last)
            elif event:
                condition = self._boundary(*event)
            else:
                condition = _Condition(tangent, float(tangent @ guess))
            found = self.correct(guess, condition, inverse)
            if (
                found is not None
                and math.dist(found.tolist(), guess.tolist()) <= _MAX_CORRECTION * length + 1e-9
                and found[-1] >= last - 1e-15
                and self.check_bounds(found)[0] > -1e-9
            ):
                found[-1] = last if ending else found[-1]
                return found, event
            length /= 2
        return SINGULAR


def _inverse(matrix: Floats) -> tuple[Floats, int] | None:
    """Return the inverse and the sign of the determinant, unless the matrix is singular."""
    from scipy.linalg import lapack

    factors, pivots, failed = lapack.dgetrf(matrix.T)
    if failed:
        return None
    flips = np.count_nonzero((factors.diagonal() < 0) != (pivots != np.arange(pivots.size)))
    return lapack.dgetri(factors, pivots, overwrite_lu=True)[0].T, -1 if flips % 2 else 1


def follow_logistic(problem: Problem, last: float, max_steps: int) -> Walk:
    """Walk down to lambda = ``last``."""
    correlations, mean = problem.correlations(), problem.null_mean
    variable = int(np.abs(correlations).argmax())
    first, intercept = abs(float(correlations[variable])), math.log(mean / (1 - mean))
    walk, pieces = Walk.starting_at(first, intercept), np.zeros(correlations.size, np.intp)
    full = np.concatenate([[intercept], pieces, [first]])  # a state with every variable in it
    data, least_curvature = _Data(problem), _MIN_CURVATURE * float(problem.y.var())
    event: _Event | None = int(correlations[variable] > 0), variable
    while full[-1] > last:
        if len(walk.points) > max_steps:
            return walk.stopped(TOO_LONG)
        remark(f"step {len(walk.points)}, lambda {full[-1]:.3g}")
        if event:
            side, variable = event
            if pieces[variable] == 0:
                walk.entries.append(variable)
            pieces[variable] = piece_beyond(pieces[variable], side)
            if walk.repeats(pieces, float(full[-1] / first)):
                return walk.stopped(CYCLING)
            segment = _Segment(data, pieces)
            active = segment.active
            places = np.concatenate([[0], active + 1, [-1]])
        if isinstance(step := segment.advance(full[places], first, last, least_curvature), str):
            return walk.stopped(step)
        full[places], event = step
        if event:
            side, variable = event
            if piece_beyond(pieces[variable], side) == 0:  # it leaves the model
                full[variable + 1] = 0
        turns = bool(event) or full[-1] <= last
        walk.points.append(
            Point(full[-1], full[0], active, full[active + 1], pieces[active], turns)
        )
    return walk


def solve_between(problem: Problem, ends: Floats, point: Point, lambda_: float) -> Floats:
    """Return the state with this lambda on the arc between two states, the second at ``point``."""
    from scipy.optimize import brentq

    data = _Data(problem._replace(columns=problem.columns[point.active]))
    segment, chord = _Segment(data, point.pieces), ends[1] - ends[0]

    def state(share: float) -> Floats:
        if share in (0, 1):
            return ends[int(share)]
        guess = ends[0] + share * chord
        found = segment.correct(guess, _Condition(chord, float(chord @ guess)))
        if found is None:
            raise ArithmeticError(f"no solution was found at lambda = {lambda_:g}: {SINGULAR}")
        return found

    return state(brentq(lambda share: state(share)[-1] - lambda_, 0, 1, xtol=1e-12))
