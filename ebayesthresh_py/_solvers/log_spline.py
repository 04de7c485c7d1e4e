"""Efron's (2016) prior: masses on a grid whose log is a spline, with a penalty on its size."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax, logsumexp

from .._core.runtime.threads import add_up
from .._core.types import Floats, Indices
from .._matrix.by_terms import NormalMatrix
from .._matrix.cells import normal_points
from .._matrix.dense import DensityMatrix

#: Newton's method stops at this gain in the log-likelihood for each observation.
_LEAST_GAIN, _MOST_STEPS = 1e-16, 200
#: This gain is small enough to tell one minimum from another.
_ROUGH_GAIN = 1e-7
#: Fits to data with outliers have coefficients of about this size.
_FAR_START = 50.0
#: Less than this is lost in rounding.
_LEAST_CURVATURE = 1e-8
#: The penalty has a corner at 0. A search begins this far from it, and is stuck within its square.
_OFF_THE_CORNER = 1e-3
#: A smaller density, as an outlier's can be, may rest on masses that have underflowed.
_LEAST_MARGINAL = 1e-100
#: Cells to a noise sd: for comparing starts, and for standing in for a sample above a size.
_COARSE, _FINE, _MERGED_ABOVE = 2, 16, 20_000


def _masses(basis: Floats, coefficients: Floats) -> Floats:
    logs = coefficients @ basis.T
    # The floor keeps out subnormal numbers, which are slow.
    masses = np.exp(np.maximum(logs - logs.max(axis=-1, keepdims=True), -300))
    return masses / masses.sum(axis=-1, keepdims=True)


def _penalty_curvature(points: Floats, c0: float) -> Floats:
    norms = np.linalg.norm(points, axis=-1)[..., None, None]
    along = points[..., None] * points[..., None, :] / norms**2
    return c0 / norms * (np.eye(points.shape[-1]) - along)


class _Problem:
    """Minus the penalised log-likelihood, at several points at once: one in each row."""

    def __init__(self, matrix: DensityMatrix, counts: Floats, basis: Floats, c0: float) -> None:
        self.matrix, self.counts, self.basis, self.c0 = matrix, counts, basis, c0
        self.size, self.df = counts.sum(), basis.shape[1]
        self._powers = np.vstack([np.ones(len(basis)), basis.T])
        self._squares = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)

    def _in_logs(self, points: Floats, rows: Indices) -> tuple[Floats, Floats]:
        """Return some rows' scaled log densities and their posteriors, however small the masses."""
        scaled = self.matrix.subset(rows).log_block(slice(None)) - self.matrix.peaks[1][rows]
        joint = log_softmax(points @ self.basis.T, axis=1)[:, :, None] + scaled
        logs = logsumexp(joint, axis=1)
        return logs, np.exp(joint - logs[:, None])

    def _likelihood(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the log-likelihood up to a constant, its gradient, and minus its Hessian."""
        masses, count = _masses(self.basis, points), len(points)
        means = masses @ self.basis
        weighted = (masses[:, None] * self._powers).reshape(-1, len(self.basis))

        def sums(part: slice, block: Floats) -> tuple[Floats, ...]:
            counts, moments = self.counts[part], (weighted @ block).reshape(count, 1 + self.df, -1)
            marginal = np.maximum(moments[:, 0], 1e-300)
            logs, centres = np.log(marginal), moments[:, 1:] / marginal[:, None]
            is_far = marginal.min(axis=0) < _LEAST_MARGINAL
            claims = masses * (np.where(is_far, 0, counts) / marginal @ block.T)
            if is_far.any():
                logs[:, is_far], chances = self._in_logs(points, part.start + is_far.nonzero()[0])
                centres[:, :, is_far] = self.basis.T @ chances
                claims += chances @ counts[is_far]
            scores = centres - means[:, :, None]
            return logs @ counts, scores @ counts, scores * counts @ scores.swapaxes(1, 2), claims

        by_block = zip(*self.matrix.map_blocks(sums), strict=True)
        height, score, outer, claims = (add_up(list(parts)) for parts in by_block)
        spread = ((claims - self.size * masses) @ self._squares).reshape(outer.shape)
        cross = means[:, :, None] * score[:, None, :]
        return height, score, outer - spread + cross + cross.swapaxes(1, 2)

    def _costs_and_steps(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the costs, Newton's steps with the Hessian made positive, and their gains."""
        height, score, information = self._likelihood(points)
        norms = np.linalg.norm(points, axis=1)
        bends, axes = np.linalg.eigh(information + _penalty_curvature(points, self.c0))
        slopes = ((score - self.c0 * points / norms[:, None])[:, None] @ axes)[:, 0]
        lengths = slopes / np.maximum(np.abs(bends), _LEAST_CURVATURE)
        steps = (axes @ lengths[:, :, None])[:, :, 0]
        # The cost is far from quadratic over longer steps.
        steps /= np.maximum(np.linalg.norm(steps, axis=1) / np.maximum(norms, 1), 1)[:, None]
        return self.c0 * norms - height, steps, (slopes * lengths).sum(axis=1)

    def way_out_of_the_corner(self) -> tuple[Floats, bool]:
        """Return the steepest direction from 0, and whether the cost falls along it."""
        score = self._likelihood(np.zeros((1, self.df)))[1][0]
        size = math.hypot(*score)
        return score / size if size else np.eye(self.df)[0], size > self.c0

    def best_from(self, starts: Floats, way_out: Floats, least_gain: float) -> tuple[Floats, bool]:
        """Return the lowest minimum that the starts lead to, and whether it was reached."""
        points = starts.copy()
        costs, steps, gains = self._costs_and_steps(points)
        for _ in range(_MOST_STEPS):
            (moving,) = (gains >= least_gain * self.size).nonzero()
            if not moving.size:
                break
            tried = points[moving] + steps[moving]
            is_stuck = np.linalg.norm(tried, axis=1) < _OFF_THE_CORNER**2
            tried[is_stuck] = _OFF_THE_CORNER * way_out
            found = self._costs_and_steps(tried)
            is_taken = is_stuck | (found[0] <= costs[moving] + 1e-13 * np.abs(costs[moving]))
            steps[moving] /= 2
            for old, new in zip((points, costs, steps, gains), (tried, *found), strict=True):
                old[moving[is_taken]] = new[is_taken]
        best = costs.argmin()
        return points[best], bool(gains[best] < least_gain * self.size)


def best_coefficients(
    x: Floats, sd: Floats, atoms: Floats, basis: Floats, c0: float
) -> tuple[Floats, bool]:
    """Fit normal observations. Return the best minimum of several, and whether it was reached.

    Outliers give the cost more than one: the spline can thicken a whole tail, or raise its end.
    """
    rows = [x, sd, np.ones(x.size)]
    if x.size > _MERGED_ABOVE:
        rows = normal_points(rows[0], rows[1], rows[2], _FINE)
    whole, rough = (
        _Problem(NormalMatrix.of(values, sds, atoms), counts, basis, c0)
        for values, sds, counts in (rows, normal_points(rows[0], rows[1], rows[2], _COARSE))
    )
    way_out, is_left = whole.way_out_of_the_corner()
    if not is_left:
        return np.zeros(whole.df), True
    far = _FAR_START * np.eye(whole.df)
    start = rough.best_from(np.vstack([_OFF_THE_CORNER * way_out, far, -far]), way_out, _ROUGH_GAIN)
    return whole.best_from(start[0][None], way_out, _LEAST_GAIN)


class Accuracy(NamedTuple):
    """The delta method's results, from Theorems 1 and 2 of Efron (2016)."""

    masses: Floats
    #: The penalty's information over the data's.
    ratio: float
    of_coefficients: Floats
    of_masses: Floats
    bias: Floats


@dataclass
class CountedModel:
    """A small problem: ``chances`` has a row for each outcome, and a column for each atom."""

    chances: Floats
    #: How often each outcome was seen; or None, if each row is one observation.
    counts: Floats | None
    basis: Floats
    c0: float

    @property
    def _counts(self) -> Floats:
        return np.ones(len(self.chances)) if self.counts is None else self.counts

    def cost(self, coefficients: Floats) -> float:
        """Return minus the penalised log-likelihood."""
        point = np.asarray(coefficients, float)
        marginal = np.maximum(self.chances @ _masses(self.basis, point), 1e-300)
        return float(self.c0 * math.hypot(*point) - self._counts @ np.log(marginal))

    def solve(self, start: Floats) -> tuple[Floats, bool]:
        """Return the minimum that Newton's method finds, and whether it got there."""
        matrix = DensityMatrix.from_matrix(self.chances)
        problem = _Problem(matrix, self._counts, self.basis, self.c0)
        way_out, is_left = problem.way_out_of_the_corner()
        if not is_left:  # by a hair all the same, since the penalty has no curvature at 0
            return 1e-12 * way_out, True
        point = start if start.any() else _OFF_THE_CORNER * way_out
        return problem.best_from(point[None], way_out, _LEAST_GAIN)

    def accuracy(self, coefficients: Floats) -> Accuracy:
        masses = _masses(self.basis, coefficients)
        marginal = np.maximum(self.chances @ masses, 1e-300)
        slopes = masses[:, None] * (self.basis - masses @ self.basis)
        scores = self.chances @ slopes / marginal[:, None]
        of_penalty = _penalty_curvature(coefficients, self.c0)
        expected = 1 if self.counts is None else self.counts.sum() * marginal
        information = (scores.T * expected) @ scores
        inverse = np.linalg.pinv(information + of_penalty, hermitian=True)
        covariance = inverse @ information @ inverse
        bias = -slopes @ inverse @ (self.c0 * coefficients / np.linalg.norm(coefficients))
        ratio = float(np.trace(of_penalty) / np.trace(information))
        return Accuracy(masses, ratio, covariance, slopes @ covariance @ slopes.T, bias)
