"""GPLUS for logistic regression: steps along the path's tangent, each corrected by Newton's method.

Steps are in arc length, not in lambda, so that the path can be followed round a fold.
"""

import math

import numpy as np
from scipy.special import expit

from .._core.types import Floats, Indices
from ._pieces import CIRCLING, INWARD, SINGULAR, TOO_LONG, Point, Spline, Walk

SEPARABLE = "the classes are separable, so the coefficients grow without bound"

_STEP = 0.04  # the most that a step changes lambda or a coefficient, relative to their scales


class _Segment:
    """Eq. 4.7 with every variable's piece fixed. A state is (intercept, coefficients, lambda)."""

    def __init__(
        self, columns: Floats, y: Floats, spline: Spline, active: Indices, own: Indices
    ) -> None:
        self.columns, self.y, self.active = columns, y, active
        self.design = np.vstack([np.ones(y.size), columns[active]])
        self.pull, self.bend = np.append(0, spline.pull[own]), np.append(0, spline.bend[own])
        self.bounds = np.repeat(spline.bounds[:, :1], len(columns), axis=1)
        self.bounds[:, active] = spline.bounds[:, own]

    def _fitted(self, state: Floats) -> tuple[Floats, Floats]:
        """Return the residuals and the variances, each over n."""
        odds = state[:-1] @ self.design
        one, zero = expit(odds), expit(-odds)
        return np.where(self.y == 1, zero, -one) / odds.size, one * zero / odds.size

    def _equations(self, state: Floats) -> tuple[Floats, Floats]:
        residuals, variances = self._fitted(state)
        hessian = (self.design * variances) @ self.design.T - np.diag(self.bend)
        errors = state[-1] * self.pull - self.bend * state[:-1] - self.design @ residuals
        return errors, np.column_stack([hessian, self.pull])

    def tangent(self, state: Floats) -> Floats:
        """Return the unit tangent. It lowers lambda where the Hessian has det > 0."""
        jacobian = self._equations(state)[1]
        tangent = np.linalg.qr(jacobian.T, "complete")[0][:, -1]
        return -tangent * np.linalg.slogdet(np.vstack([jacobian, tangent]))[0]

    def is_flat(self, state: Floats, tangent: Floats) -> bool:
        """True if the likelihood has next to no curvature along the tangent."""
        squares = (tangent[:-1] @ self.design) ** 2
        return bool(self._fitted(state)[1] @ squares < 1e-6 * self.y.var() * squares.mean() - 1e-20)

    def slacks(self, state: Floats, tangent: Floats) -> tuple[Floats, Floats]:
        """Return each position's distance within its two bounds, and how fast that changes."""
        residuals, variances = self._fitted(state)
        positions = (
            np.array([residuals, -variances * (tangent[:-1] @ self.design)]) @ self.columns.T
        )
        positions[:, self.active] = state[1:-1], tangent[1:-1]
        limited = np.isfinite(self.bounds)
        bounds = np.where(limited, self.bounds, 0)
        slacks = np.where(limited, INWARD * (positions[0] - state[-1] * bounds), np.inf)
        return slacks, INWARD * (positions[1] - tangent[-1] * bounds)

    def _boundary(self, state: Floats, side: int, variable: int) -> tuple[float, Floats]:
        """Return a variable's position minus its bound, and the gradient of that."""
        bound, chosen = self.bounds[side, variable], self.active == variable
        if chosen.any():
            gradient = np.concatenate([[0], chosen, [-bound]])
            return float(gradient @ state), gradient
        (residuals, variances), column = self._fitted(state), self.columns[variable]
        gradient = np.append(-self.design @ (variances * column), -bound)
        return float(column @ residuals - bound * state[-1]), gradient

    def correct(
        self, guess: Floats, across: Floats, event: tuple[int, int] | None = None
    ) -> Floats | None:
        """Return the solution on a boundary, or else in the plane normal to ``across``."""
        state = guess
        for _ in range(8):
            errors, jacobian = self._equations(state)
            if event:
                last, row = self._boundary(state, *event)
            else:
                last, row = float(across @ (state - guess)), across
            try:
                change = np.linalg.solve(np.vstack([jacobian, row]), np.append(errors, last))
            except np.linalg.LinAlgError:
                break
            state = state - change
            if np.abs(change).max() < 1e-9 * (1 + np.abs(state).max()):
                return state
        return None

    def advance(
        self, state: Floats, tangent: Floats, first: float, last: float
    ) -> tuple[Floats, tuple[int, int] | None] | None:
        """Take one step. Return the new state, and the side and variable of any boundary met."""
        slacks, rates = self.slacks(state, tangent)
        reach = np.divide(
            slacks.clip(0), -rates, np.full(rates.shape, np.inf), where=rates < -1e-10
        )
        nearest = divmod(int(reach.argmin()), len(self.columns))
        to_end = (last - state[-1]) / tangent[-1] if tangent[-1] < 0 else math.inf
        speeds = (
            abs(tangent[-1]) / max(first, state[-1]),
            np.abs(tangent[:-1]).max() / max(1, np.abs(state[:-1]).max()),
        )
        length = min(_STEP / max(speeds), reach[nearest], to_end)
        for _ in range(40):
            guess, ending = state + length * tangent, length >= to_end * (1 - 1e-9)
            event = nearest if length == reach[nearest] and not ending else None
            guess[-1] = last if ending else guess[-1]
            found = self.correct(guess, np.eye(state.size)[-1] if ending else tangent, event)
            if (
                found is not None
                and np.linalg.norm(found - guess) <= 0.1 * length + 1e-9
                and found[-1] >= last - 1e-15
                and self.slacks(found, tangent)[0].min() > -1e-9
            ):
                found[-1] = last if ending else found[-1]
                return found, event
            length /= 2
        return None


def follow_logistic(
    columns: Floats, y: Floats, spline: Spline, last: float, max_steps: int
) -> Walk:
    """Walk down to lambda = ``last``. The rows of ``columns`` are standardised predictors."""
    correlations = columns @ (y - y.mean()) / y.size
    variable = int(np.abs(correlations).argmax())
    first, intercept = abs(float(correlations[variable])), math.log(y.mean() / (1 - y.mean()))
    walk, pieces = Walk.starting_at(first, intercept), np.zeros(len(columns), np.intp)
    full = np.concatenate([[intercept], pieces, [first]])  # a state with every variable in it
    event: tuple[int, int] | None = int(correlations[variable] > 0), variable
    while full[-1] > last:
        if len(walk.points) > max_steps:
            return walk.stopped(TOO_LONG)
        if event:
            side, variable = event
            walk.entries += [variable] * int(pieces[variable] == 0)
            pieces[variable] += 2 * side - 1
            if walk.repeats(pieces, float(full[-1] / first)):
                return walk.stopped(CIRCLING)
            (active,) = pieces.nonzero()
            places = np.concatenate([[0], active + 1, [-1]])
            segment = _Segment(columns, y, spline, active, pieces[active])
        tangent = segment.tangent(full[places])
        if segment.is_flat(full[places], tangent):
            return walk.stopped(SEPARABLE)
        if not tangent.any() or not (step := segment.advance(full[places], tangent, first, last)):
            return walk.stopped(SINGULAR)
        full[places], event = step
        if event and pieces[event[1]] == 1 - 2 * event[0]:
            full[event[1] + 1] = 0
        turns = bool(event) or full[-1] <= last
        walk.points.append(
            Point(full[-1], full[0], active, full[active + 1], pieces[active], turns)
        )
    return walk


def solve_between(
    columns: Floats, y: Floats, spline: Spline, ends: Floats, point: Point, lambda_: float
) -> Floats:
    """Return the state with this lambda on the arc between two states, the second at ``point``."""
    from scipy.optimize import brentq

    segment, chord = _Segment(columns, y, spline, point.active, point.pieces), ends[1] - ends[0]

    def state(share: float) -> Floats:
        if share in (0, 1):
            return ends[int(share)]
        found = segment.correct(ends[0] + share * chord, chord)
        if found is None:
            raise ArithmeticError(f"no solution was found at lambda = {lambda_:g}: {SINGULAR}")
        return found

    return state(brentq(lambda share: state(share)[-1] - lambda_, 0, 1, xtol=1e-12))
