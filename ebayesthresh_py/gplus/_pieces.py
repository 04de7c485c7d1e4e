"""The penalties as quadratic splines, and the record of a walk along a path.

A variable is in piece 0 while its coefficient is zero. Its position is then its correlation with
the residuals. In any other piece, whose sign is the coefficient's, its position is the
coefficient, and eq. 4.7 says ``correlation = lambda * pull - bend * coefficient``. A variable
stays in a piece while ``position / lambda`` is within that piece's bounds.
"""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._core import checks
from .._core.types import Floats, Indices

#: A walk is in a cycle once it has entered the same pieces at the same lambda more often than this.
#: Rounding often breaks a tie after a few rounds.
_MAX_VISITS = 20

TOO_LONG = "it took max_steps steps. Raise max_steps or lambda_min"
CYCLING = "exact ties send it round in a circle. A little noise in X would break them"
SINGULAR = "the chosen columns are collinear, or the penalty cancels their curvature"


def piece_beyond(piece: int, side: int) -> int:
    """Return the piece beyond this one's lower bound (side 0) or its upper bound (side 1)."""
    return piece + 1 if side else piece - 1


class Spline(NamedTuple):
    """Tables to index by piece; negative pieces count from the end."""

    bounds: Floats
    pull: Floats
    bend: Floats

    @classmethod
    def of(cls, penalty: str, gamma: float) -> "Spline":
        least = {"lasso": -math.inf, "mc": 0, "scad": 1}[penalty]
        if (gamma := checks.number("gamma", gamma)) <= least:
            raise ValueError(f'gamma must be above {least} for "{penalty}", but is {gamma:g}')
        flat = gamma, math.inf, 0.0, 0.0
        if penalty == "lasso":
            rows = [(0.0, math.inf, 1.0, 0.0)]
        elif penalty == "mc":
            rows = [(0.0, gamma, 1.0, 1 / gamma), flat]
        else:
            rows = [(0.0, 1.0, 1.0, 0.0), (1.0, gamma, gamma / (gamma - 1), 1 / (gamma - 1)), flat]
        mirrored = [(-high, -low, -pull, bend) for low, high, pull, bend in rows[::-1]]
        table = np.array([(-1, 1, 0, 0), *rows, *mirrored]).T
        return cls(table[:2], table[2], table[3])

    def penalty(self, coefs: Floats, lambda_: float) -> float:
        """Return the total penalty, by integrating its slope over each piece."""
        total = 0.0
        for piece in range(1, (self.pull.size + 1) // 2):
            low, high = self.bounds[:, piece]
            start = low * lambda_
            end = np.clip(np.abs(coefs), start, high * lambda_ if high < math.inf else None)
            slope = lambda_ * self.pull[piece] - self.bend[piece] * (start + end) / 2
            total += float(slope @ (end - start))
        return total


class Problem(NamedTuple):
    """A penalised regression. The rows of ``columns`` are standardised predictors."""

    columns: Floats
    y: Floats
    spline: Spline
    is_logistic: bool
    has_intercept: bool

    @property
    def null_mean(self) -> float:
        """The fitted mean of the empty model."""
        if self.has_intercept:
            return float(self.y.mean())
        return 0.5 if self.is_logistic else 0.0

    def correlations(self) -> Floats:
        """Of each column with the empty model's residuals."""
        return self.columns @ (self.y - self.null_mean) / self.y.size

    def objective(self, state: Floats) -> float:
        """Take the intercept, the coefficients and lambda."""
        linear = state[0] + state[1:-1] @ self.columns
        if self.is_logistic:
            losses = np.logaddexp(0, linear) - self.y * linear
        else:
            losses = (self.y - linear) ** 2 / 2
        return float(losses.mean()) + self.spline.penalty(state[1:-1], state[-1])


class Point(NamedTuple):
    """A solution, and the pieces of the segment that led to it."""

    lambda_: float
    intercept: float
    active: Indices
    coefs: Floats
    pieces: Indices
    turns: bool = True


@dataclass
class Walk:
    """The points found, the variables as they entered, and any reason for stopping early."""

    points: list[Point]
    entries: list[int] = field(default_factory=list)
    problem: str = ""
    _seen: Counter[int] = field(default_factory=Counter)

    @classmethod
    def starting_at(cls, lambda_: float, intercept: float) -> "Walk":
        nothing = np.zeros(0, np.intp)
        return cls([Point(lambda_, intercept, nothing, np.zeros(0), nothing)])

    def repeats(self, pieces: Indices, level: float) -> bool:
        """True if the walk keeps entering these pieces at this relative lambda."""
        key = hash((pieces.tobytes(), round(level, 10)))
        self._seen[key] += 1
        return self._seen[key] > _MAX_VISITS

    def stopped(self, problem: str) -> "Walk":
        self.problem = problem
        return self
