"""REBayes's other convex programs: their objectives, their constraints and their solutions."""

from typing import Any

import numpy as np
import scipy
from scipy import interpolate, linalg, optimize, sparse, special

from ..._core.types import Floats
from ..._solvers.conic import OPTIMAL, Affine, ConicProgram
from .base import TINY, Arguments, Logs, NoReferenceError, flat, flat_or, number
from .densities import column
from .models import grid

#: The constraints' violation, and the duality gap or gradient, at which a point counts as the
#: solution. They are well within the 1e-6 to which results are then held.
_FEASIBLE, _STATIONARY = 1e-9, 1e-8


def _solved(program: ConicProgram, cost: Affine, wanted: Affine) -> Floats:
    found = program.minimise(cost)
    if found.status != OPTIMAL:
        raise NoReferenceError("its solver stopped short")
    return found.value(wanted).clip(0)


class Medde:
    """Maximise the entropy of f, where ``widths * f`` is the data less differences of a slack.

    Here f is relative to the uniform density on the grid, so it has no units.
    """

    def __init__(self, arguments: Arguments) -> None:
        x = flat(arguments["x"])
        weights = flat_or(arguments["w"], 1 / x.size) * np.ones(x.size)
        self.points = grid(arguments["v"], x, pad=0)
        self.alpha, self.order = number(arguments["alpha"]), int(number(arguments["Dorder"])) + 1
        self.penalty = number(arguments["lambda_"]) / weights.sum()
        self.uniform = number(arguments["mass"]) * weights.sum() / np.ptp(self.points)
        steps = np.diff(self.points) / np.ptp(self.points)
        self.widths = (np.append(0, steps) + np.append(steps, 0)) / 2
        tents = np.eye(self.points.size)
        self.shares = flat(
            [np.average(np.interp(x, self.points, t), weights=weights) for t in tents]
        )

    def entropy(self, y: Floats) -> float:
        f = np.maximum(y / self.uniform, 0)
        if self.alpha in (0, 1):
            return float(self.widths @ (special.entr(f) if self.alpha else np.log(f)))
        return float(self.widths @ f**self.alpha) * (1 if 0 < self.alpha < 1 else -1)

    def violation(self, y: Floats) -> float:
        """How far a density is from the allowed ones, as a share of the probability."""
        size, f = self.points.size, y / self.uniform
        slack, misses = self.shares - self.widths * f, [-f.min() / size]
        for done in range(self.order):  # each sum undoes one difference, and must end at 0
            slack = -slack.cumsum()
            misses.append(abs(slack[-1]) / size**done)
            slack = slack[:-1]
        excess = np.abs(slack) - self.penalty if self.penalty > 0 else -slack
        return float(max(*misses, excess.max() / size ** (self.order - 1)))

    def is_solution(self, y: Floats) -> bool:
        """Check a positive density by complementary slackness. Its transform gives the duals."""
        if y.min() <= 0 or self.violation(y) > _FEASIBLE:
            return False
        f = y / self.uniform
        g = -np.log(f) if self.alpha == 1 else f ** (self.alpha - 1) / (1 - self.alpha)
        slack = self.shares - self.widths * f
        for _ in range(self.order):
            slack = -slack.cumsum()[:-1]
        # Each dual is relative to what a change of f by its own size would make there.
        nearby = np.lib.stride_tricks.sliding_window_view(f ** (self.alpha - 1), self.order + 1)
        duals = np.diff(g, self.order) / nearby.max(axis=1)
        if self.penalty > 0:
            slack = slack + self.penalty * np.sign(duals)
        is_dual_feasible = self.penalty > 0 or -duals.clip(max=0).sum() < _FEASIBLE
        return bool(is_dual_feasible and np.abs(duals) @ np.abs(slack) < _STATIONARY)

    def solution(self) -> Floats:
        size, alpha = self.points.size, self.alpha
        program = ConicProgram(size, size - self.order, size)
        f, slack, term = program.variables
        differences = np.diff(np.eye(size), self.order)
        program.zero(f * (size * self.widths) + slack.mapped(differences) - size * self.shares)
        program.non_negative(slack + max(self.penalty, 0) * size)
        if self.penalty > 0:
            program.non_negative(slack * -1 + self.penalty * size)
        program.non_negative(f)
        one = f.constant(1)
        if alpha in (0, 1):
            program.exponential(term, *((f, one) if alpha else (one, f)))
        elif alpha < 0:
            program.power(f, term * -1, one, alpha / (alpha - 1))
        elif alpha < 1:
            program.power(one, f, term, 1 - alpha)
        else:
            program.power(one, term * -1, f, 1 - 1 / alpha)
        return self.uniform * _solved(program, term * (-size * self.widths), f)


def fisher_information(y: Floats) -> float:
    """For location, with the grid's step as the unit, of masses or of a density."""
    f = np.maximum(y / y.sum(), TINY)
    return float(np.sum(2 * np.diff(f) ** 2 / (f[1:] + f[:-1])))


def huber_spline_violation(arguments: Arguments, y: Floats) -> float:
    reached = (flat(arguments["grid"]) <= column(arguments["x"])) @ y
    miss = np.abs(reached - flat(arguments["p"])).max() - number(arguments["kappa"])
    return float(max(miss, abs(y.sum() - 1), abs(y[0]), -y.min()))


class HodgesLehmann:
    """The marginal is ``kept + blur @ part``, for the part on a simplex of least information."""

    def __init__(self, arguments: Arguments) -> None:
        self.points, self.sd = flat(arguments["grid"]), number(arguments["sd"])
        self.mallows = arguments["type"] == "Mallows"
        prior, alpha = arguments["G"], number(arguments["alpha"])
        kernel = scipy.stats.norm.pdf(self.points[:, None], flat(prior["x"]), self.sd)
        marginal = np.average(kernel, axis=1, weights=flat(prior["y"]))
        self.kept = alpha * (marginal if self.mallows else marginal / marginal.sum())
        self.blur = (1 - alpha) * (kernel if self.mallows else np.eye(self.points.size))

    def implied(self, part: Floats) -> dict[str, Any]:
        added = self.blur @ part
        return {"y": self.kept + added, "h": added / added.sum()}

    def rule(self, y: Floats) -> Floats:
        """Tweedie's formula, by backward differences. The first point repeats the second."""
        scores = np.diff(np.log(np.maximum(y, TINY))) / np.diff(self.points)
        rule = self.points[1:] + self.sd**2 * scores
        return np.append(rule[0], rule)

    def information(self, y: Floats) -> float:
        """Mallows's marginal may have more or less mass on the grid, and that counts."""
        whole = self.kept.sum() + self.blur.sum(axis=0).max()
        return fisher_information(y) * y.sum() / whole

    def solution(self) -> Floats:
        size, free = self.blur.shape
        unit = (self.kept + self.blur.mean(axis=1)).mean()
        program = ConicProgram(free, size - 1)
        part, term = program.variables  # the part is scaled to average 1
        program.non_negative(part)
        program.zero(part.total() - free)
        y = part.mapped(self.blur / (free * unit)) + self.kept / unit
        left, right = (y.mapped(sparse.eye_array(size - 1, size, k=k)) for k in (0, 1))
        program.power(term, left + right, (right - left) * (size / 10), 0.5)
        return unit * _solved(program, term, y)


def logistic_log_likelihood(arguments: Arguments, coef: Floats) -> float:
    linear, outcomes = np.asarray(arguments["X"], dtype=float) @ coef, np.asarray(arguments["Y"])
    if outcomes.shape[1:] == (2,):
        successes, failures = outcomes.T
    else:
        successes, failures = flat(outcomes), 1 - flat(outcomes)
    return float(
        np.sum(successes * special.log_expit(linear) + failures * special.log_expit(-linear))
    )


def logistic_penalty(arguments: Arguments, coef: Floats) -> float:
    contrasts = np.asarray(arguments["D"], dtype=float) @ coef
    return number(arguments["lambda_"]) * float(np.abs(contrasts).sum())


class SplinePrior:
    """BDGLmix's penalised likelihood, of a density whose log is a natural cubic spline."""

    def __init__(self, arguments: Arguments) -> None:
        data, df = column(arguments["y"]), int(number(arguments["df"]))
        self.points, self.penalty = grid(arguments["T"], data), number(arguments["c0"])
        self.logs: Logs = scipy.stats.norm.logpdf(data, self.points, column(arguments["sigma"]))
        # The penalty is on B-spline coefficients, of which the first is 0.
        unit = (self.points - self.points[0]) / np.ptp(self.points)
        knots = np.pad(np.quantile(unit, np.linspace(0, 1, df + 1)), 3, mode="edge")
        splines = interpolate.BSpline(knots, np.eye(df + 3), 3)
        constraints = np.vstack([np.eye(df + 3)[0], splines([0, 1], nu=2)])
        self.basis = splines(unit) @ linalg.null_space(constraints)

    def coefficients(self, y: Floats) -> Floats:
        """Those of the nearest log spline, over the points where y has not underflowed."""
        seen, design = y > TINY, np.column_stack([np.ones(y.size), self.basis])
        return np.linalg.lstsq(design[seen], np.log(y[seen]), rcond=None)[0][1:]

    def density(self, coefficients: Floats) -> Floats:
        return special.softmax(self.basis @ coefficients) / (self.points[1] - self.points[0])

    def objective(self, coefficients: Floats) -> tuple[float, Floats]:
        """Return it with its gradient."""
        log_masses = special.log_softmax(self.basis @ coefficients)
        joint, norm = self.logs + log_masses, float(np.linalg.norm(coefficients))
        surplus = special.softmax(joint, axis=1).sum(axis=0) - len(joint) * np.exp(log_masses)
        value = special.logsumexp(joint, axis=1).sum() - self.penalty * norm
        return float(value), surplus @ self.basis - self.penalty * coefficients / (norm or 1)

    def local_maximum(self, start: Floats) -> float:
        """Return the objective at the local maximum that BFGS reaches from a start."""

        def cost(coefficients: Floats) -> tuple[float, Floats]:
            value, slope = self.objective(coefficients)
            return -value, -slope

        return -float(optimize.minimize(cost, start, jac=True, options={"gtol": _STATIONARY}).fun)
