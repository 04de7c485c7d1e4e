"""Judge WLVmix and WTLVmix, which fit the masses of means and of variances in turn."""

from typing import Any

import numpy as np
import scipy

from ..._core.types import Floats
from ..._matrix.dense import DensityMatrix
from ..._solvers.divergence import minimise_divergence
from .._reference.base import Logs, NoReferenceError, flat, number
from .._reference.densities import Groups, sample_variance
from .._reference.mixture import Mixture
from .._reference.models import mean_noise, panel_grids
from . import mixtures
from .rows import (
    ITERATIVE,
    LIKELIHOOD,
    OBJECTIVE,
    REFERENCE,
    SOLUTION,
    MalformedError,
    R,
    Row,
    at_most,
    finite,
    measure,
    measure_all,
    measure_log,
    mismatch,
    no_worse,
)
from .twin import Outcome


class _Panel:
    """The mixture problems of one call."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome, self.groups = outcome, Groups.of(outcome.arguments)
        self.grids = panel_grids(self.groups, outcome.arguments)
        self.u, self.v, self.size = self.grids["u"], self.grids["v"], self.groups.t.size
        self.weights, self.alpha = np.full(self.size, 1 / self.size), mixtures.renyi_alpha(outcome)
        self.alternates = outcome.name == "WLVmix"
        self.mean_fields = ("du", "dv") if self.alternates else ("dx", "dy")

    def mixture(self, logs: Floats, masses: Floats) -> Mixture:
        return Mixture(logs, masses, self.weights, self.alpha)

    def variances_alone(self) -> Floats:
        return sample_variance(self.groups.s, self.groups.size, self.v)

    def means_by_student(self) -> Logs:
        t, s, size, precision, _ = self.groups
        return scipy.stats.t.logpdf(t, size - 1, self.u, np.sqrt(s / precision))

    def means_given(self, fv: Floats) -> Floats:
        logs = np.full((self.size, self.u.size), -np.inf)
        for variance, mass in zip(self.v[fv > 0], fv[fv > 0], strict=True):
            logs = np.logaddexp(logs, self.groups.logs(self.u, variance) + np.log(mass))
        return logs

    def variances_given(self, fu: Floats) -> Floats:
        logs = np.full((self.size, self.v.size), -np.inf)
        for mean, mass in zip(self.u[fu > 0], fu[fu > 0], strict=True):
            logs = np.logaddexp(logs, self.groups.logs(mean, self.v) + np.log(mass))
        return logs

    def solved(self, logs: Floats) -> Mixture:
        """Our solver proposes masses, which stand only on their certificate."""
        likelihood = DensityMatrix.from_matrix(logs, log=True)
        mixture = self.mixture(
            logs, minimise_divergence(likelihood, self.weights, self.alpha).masses
        )
        if mixture.gap > ITERATIVE:
            raise NoReferenceError("its solver stopped short")
        return mixture

    def alternate(self) -> tuple[list[float], Mixture]:
        """Return WLVmix's log-likelihood in each round, and its last fit of the variances."""
        eps, rounds = (number(self.outcome.arguments[name]) for name in ("eps", "maxit"))
        variances, history = self.solved(self.variances_alone()), []
        while True:
            means = self.solved(self.means_given(variances.masses))
            history.append(float(means.log_g.sum()) + self.groups.constant)
            if len(history) == rounds or (len(history) > 1 and history[-1] - history[-2] <= eps):
                return history, variances
            variances = self.solved(self.variances_given(means.masses))


class _Fit:
    """One side's masses, and what follows from them."""

    def __init__(self, panel: _Panel, result: Any) -> None:
        self.fu, fu_row = mixtures.distribution(result, "fu", panel.u.size)
        self.fv, fv_row = mixtures.distribution(result, "fv", panel.v.size)
        self.feasibility = [fu_row, fv_row]
        joint = panel.mixture(panel.means_given(self.fv), self.fu)
        variances = panel.mixture(panel.variances_given(self.fu), self.fv)
        self.log_likelihood = float(joint.log_g.sum()) + panel.groups.constant
        means = joint.mean(panel.u), variances.mean(panel.v)
        self.means = dict(zip(panel.mean_fields, means, strict=True))
        #: The problems that the returned masses solve, and that need nothing else to state.
        self.problems = {"fu": joint}
        if not panel.alternates:
            self.problems = {
                "fu": panel.mixture(panel.means_by_student(), self.fu),
                "fv": panel.mixture(panel.variances_alone(), self.fv),
            }


def _mean_rows(panel: _Panel, right: Any, tolerance: float, against: str) -> dict[str, Row]:
    ours, rows = panel.outcome.ours, {}
    noises = mean_noise(panel.groups), None
    for name, noise, atoms in zip(panel.mean_fields, noises, (panel.u, panel.v), strict=True):
        scale = mixtures.mean_scale(noise, atoms, right[name])
        rows[name] = measure(name, ours.get(name), right[name], tolerance, scale, against)
    return rows


def _own_checks(panel: _Panel, fit: _Fit) -> list[Row]:
    ours, gap = panel.outcome.ours, max(problem.gap for problem in fit.problems.values())
    stated = finite(ours, "logLik")[-1:]
    return [
        *fit.feasibility,
        measure_log("(last logLik)", stated, fit.log_likelihood, LIKELIHOOD, panel.size, REFERENCE),
        *_mean_rows(panel, fit.means, ITERATIVE, REFERENCE).values(),
        *mixtures.certificate_rows(ours, gap),
    ]


def _objectives(panel: _Panel, fit: _Fit) -> list[Row]:
    outcome, name = panel.outcome, mixtures.objective_name(panel.outcome)
    try:
        in_r = _Fit(panel, outcome.theirs)
    except MalformedError as error:
        return [mismatch(name, f"in R, {error}")]
    tolerance = mixtures.objective_tolerance(outcome.arguments)
    if panel.alternates:  # the rounds stop short of a joint maximum, so errors count to first order
        tolerance = max(tolerance, OBJECTIVE)
    return [
        no_worse(
            f"{name[:-1]} of {key})", problem.objective, in_r.problems[key].objective, tolerance
        )
        for key, problem in fit.problems.items()
    ]


def judge(outcome: Outcome) -> list[Row]:
    panel, ours, theirs = _Panel(outcome), outcome.ours, outcome.theirs
    fit = _Fit(panel, ours)
    special = {
        **mixtures.grid_rows(ours, theirs, "u", R),
        "v": mixtures.variance_grid_row(outcome),
        **_mean_rows(panel, theirs, SOLUTION, R),
        "logLik": measure_log("logLik", ours.get("logLik"), theirs["logLik"], SOLUTION, panel.size),
        **dict.fromkeys(["fu", "fv", "status"]),
    }
    rows = measure_all(ours, theirs, SOLUTION, special=special)
    return [*rows, *_objectives(panel, fit), *_own_checks(panel, fit)]


def verify(outcome: Outcome) -> list[Row]:
    panel, ours = _Panel(outcome), outcome.ours
    fit, tolerance = _Fit(panel, ours), mixtures.objective_tolerance(outcome.arguments)
    grids = mixtures.grid_rows(ours, panel.grids, "uv", REFERENCE)
    rows = [*mixtures.missing_fields(outcome), *grids.values()]
    for key, problem in fit.problems.items():
        shortfall = panel.solved(problem.logs).objective - problem.objective
        rows.append(at_most(f"({key} optimal)", shortfall, tolerance))
    if panel.alternates:
        history, best = panel.alternate()
        shortfall = best.objective - panel.mixture(best.logs, fit.fv).objective
        rows.append(at_most("(fv optimal)", shortfall, max(tolerance, OBJECTIVE)))
        stated = ours.get("logLik")
        rows.append(measure_log("logLik", stated, flat(history), OBJECTIVE, panel.size, REFERENCE))
    return rows + _own_checks(panel, fit)


def r_stopped_short(outcome: Outcome) -> bool:
    """R's masses are not the optimum of a problem that they should solve."""
    try:
        problems = _Fit(_Panel(outcome), outcome.theirs).problems
    except MalformedError:
        return False
    return any(problem.gap > OBJECTIVE for problem in problems.values())
