"""Judge the convex programs that are not mixtures: feasibility, objective and solution."""

from typing import Any

import numpy as np

from ..._core.types import Floats
from .._reference import programs
from .._reference.base import TINY, flat, largest
from .mixtures import distribution, grid_rows, missing_fields
from .rows import (
    CLOSED_FORM,
    EARLY_STOP,
    FLAT_GAIN,
    ITERATIVE,
    OBJECTIVE,
    REFERENCE,
    SOLUTION,
    Location,
    MalformedError,
    R,
    Row,
    at_most,
    excused_as_flat,
    finite,
    holds,
    measure,
    measure_all,
    no_worse,
)
from .twin import Outcome


def _density_rows(ours: Any, right: Any, against: str, **special: Row | None) -> list[Row]:
    """The grid, and every density relative to its largest value."""
    scales = {name: largest(right[name]) for name in ("y", "h", "H") if name in right}
    special = {**grid_rows(ours, right, ["x", "sigma"], against), "status": None, **special}
    return measure_all(ours, right, SOLUTION, scales, special, against)


def _medde_rows(outcome: Outcome, problem: programs.Medde, right: Any, against: str) -> list[Row]:
    y = finite(outcome.ours, "y", problem.points.size)
    objectives = problem.entropy(y), problem.entropy(flat(right["y"]))
    return [
        *_density_rows(outcome.ours, right, against),
        measure("(objective)", *objectives, OBJECTIVE, 1.0, against),
        at_most("(constraints)", problem.violation(y), OBJECTIVE),
    ]


def judge_medde(outcome: Outcome) -> list[Row]:
    return _medde_rows(outcome, programs.Medde(outcome.arguments), outcome.theirs, R)


def verify_medde(outcome: Outcome) -> list[Row]:
    problem = programs.Medde(outcome.arguments)
    if problem.violation(finite(outcome.ours, "y", problem.points.size)) > OBJECTIVE:
        raise MalformedError("y", "not a density that the constraints allow")
    own = flat(outcome.own["y"])
    right = {"x": problem.points, "y": own if problem.is_solution(own) else problem.solution()}
    return [*missing_fields(outcome), *_medde_rows(outcome, problem, right, REFERENCE)]


def _information_scale(y: Floats) -> float:
    """That of a normal density whose sd is the whole grid. The least information can be 0."""
    return 1 / y.size**2


def judge_huber_spline(outcome: Outcome) -> list[Row]:
    y = finite(outcome.ours, "y", np.size(outcome.arguments["grid"]))
    here, in_r = map(programs.fisher_information, (y, flat(outcome.theirs["y"])))
    return [
        *_density_rows(outcome.ours, outcome.theirs, R),
        measure("(objective)", here, in_r, OBJECTIVE, _information_scale(y)),
        at_most("(constraints)", programs.huber_spline_violation(outcome.arguments, y), OBJECTIVE),
    ]


def _contamination_checks(problem: programs.HodgesLehmann, result: Any) -> list[Row]:
    """The marginal and the rule follow from the contaminating part."""
    part, feasible = distribution(result, "H" if problem.mallows else "h", problem.blur.shape[1])
    y, rows = finite(result, "y", problem.points.size), [feasible]
    for name, right in problem.implied(part).items():
        rows.append(measure(name, result.get(name), right, OBJECTIVE, largest(right), REFERENCE))
    return [
        *rows,
        measure("d", result.get("d"), problem.rule(y), ITERATIVE, Location(problem.sd), REFERENCE),
    ]


def _least_information(problem: programs.HodgesLehmann, ours: Any, y: Floats, against: str) -> Row:
    objectives = problem.information(flat(ours["y"])), problem.information(y)
    return measure("(objective)", *objectives, OBJECTIVE, _information_scale(y), against)


def judge_hodges_lehmann(outcome: Outcome) -> list[Row]:
    ours, theirs, problem = outcome.ours, outcome.theirs, programs.HodgesLehmann(outcome.arguments)
    checks = _contamination_checks(problem, ours)
    objective = _least_information(problem, ours, flat(theirs["y"]), R)
    rule = measure("d", ours.get("d"), theirs["d"], SOLUTION, Location(problem.sd))
    rows = _density_rows(ours, theirs, R, d=rule)
    # Many priors give one marginal, and where that is all but 0 it leaves the rule open.
    if holds([objective, *checks, *(row for row in rows if row.field == "y")]):
        implied = problem.rule(flat(theirs["y"]))
        r_is_consistent = holds([measure("d", theirs["d"], implied, SOLUTION, problem.sd)])
        free = ("H", "d") if r_is_consistent else ("H",)
        rows = [excused_as_flat(row) if row.field in free else row for row in rows]
    return [*rows, objective, *checks]


def verify_hodges_lehmann(outcome: Outcome) -> list[Row]:
    problem = programs.HodgesLehmann(outcome.arguments)
    checks = _contamination_checks(problem, outcome.ours)
    right = {"x": problem.points, "y": problem.solution()}
    solution = [
        row._replace(field="(least favourable y)") if row.field == "y" else row
        for row in _density_rows(outcome.ours, right, REFERENCE)
    ]
    return [*solution, _least_information(problem, outcome.ours, right["y"], REFERENCE), *checks]


def _stated_likelihood(outcome: Outcome) -> Row:
    coef = finite(outcome.ours, "coef", np.shape(outcome.arguments["X"])[1])
    right = programs.logistic_log_likelihood(outcome.arguments, coef)
    return measure("logLik", outcome.ours.get("logLik"), right, OBJECTIVE, 1.0, REFERENCE)


def judge_logistic(outcome: Outcome) -> list[Row]:
    ours, theirs, arguments = outcome.ours, outcome.theirs, outcome.arguments
    stated, design = _stated_likelihood(outcome), np.asarray(arguments["X"], dtype=float)
    here, in_r = flat(ours["coef"]), flat(theirs["coef"])

    def penalised(coef: Floats) -> float:
        total = programs.logistic_log_likelihood(arguments, coef)
        return total - programs.logistic_penalty(arguments, coef)

    objective = measure("(objective)", penalised(here), penalised(in_r), OBJECTIVE)
    # A coefficient's scale is the one that moves the log odds by 1.
    coef = measure("coef", here, in_r, SOLUTION, 1 / np.abs(design).max(axis=0).clip(TINY))
    if holds([objective, measure("log odds", design @ here, design @ in_r, SOLUTION)]):
        coef = excused_as_flat(coef)
    rows = measure_all(ours, theirs, SOLUTION, special={"coef": coef, "status": None})
    return [*rows, objective, stated]


def verify_logistic(outcome: Outcome) -> list[Row]:
    """R's only fault is in logLik, so the coefficients stand on their agreement with R's."""
    return [_stated_likelihood(outcome)]


def _spline_objective(problem: programs.SplinePrior, result: Any) -> tuple[float, Row]:
    """Return a density's objective, and how far it is from the allowed ones."""
    y = finite(result, "y", problem.points.size)
    if y.max() <= TINY:
        raise MalformedError("y", "not a density")
    coefficients = problem.coefficients(y)
    nearest = problem.density(coefficients)
    feasible = measure("(y as a log spline)", y, nearest, OBJECTIVE, largest(nearest), REFERENCE)
    return problem.objective(coefficients)[0], feasible


def _r_objective(problem: programs.SplinePrior, outcome: Outcome) -> float:
    """NaN if R's answer is not an allowed density."""
    try:
        objective, feasible = _spline_objective(problem, outcome.theirs)
    except MalformedError:
        return np.nan
    return objective if holds([feasible]) else np.nan


def judge_spline_prior(outcome: Outcome) -> list[Row]:
    ours, theirs, problem = outcome.ours, outcome.theirs, programs.SplinePrior(outcome.arguments)
    (here, feasible), in_r = _spline_objective(problem, ours), _r_objective(problem, outcome)
    objective = no_worse("(objective)", here, in_r, CLOSED_FORM, len(problem.logs))
    density = measure("y", ours["y"], theirs["y"], EARLY_STOP, largest(theirs["y"]))
    if holds([objective, feasible]) and here - in_r < FLAT_GAIN:
        density = excused_as_flat(density)
    return [*_density_rows(ours, theirs, R, y=density), objective, feasible]


def verify_spline_prior(outcome: Outcome) -> list[Row]:
    """The objective need not be concave, so maximise from this fit and the uniform density."""
    ours, problem = outcome.ours, programs.SplinePrior(outcome.arguments)
    here, feasible = _spline_objective(problem, ours)
    fitted = problem.coefficients(flat(ours["y"]))
    best = max(problem.local_maximum(fitted), problem.local_maximum(np.zeros(fitted.size)))
    right = {"x": problem.points, "y": None, "sigma": flat(outcome.arguments["sigma"])}
    objective = no_worse("(objective)", here, best, CLOSED_FORM, len(problem.logs), REFERENCE)
    return [*_density_rows(ours, right, REFERENCE, y=feasible), objective]


def spline_prior_is_short_in_r(outcome: Outcome) -> bool:
    problem = programs.SplinePrior(outcome.arguments)
    return _spline_objective(problem, outcome.own)[0] - _r_objective(problem, outcome) >= FLAT_GAIN
