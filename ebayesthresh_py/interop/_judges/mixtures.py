"""Judge a mixture fit by its masses.

The masses need not be unique, so they are not compared with R's. Every other field, the objective
and the certificate are recomputed from them on the reference's model, and those are compared.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._core.types import Floats
from .._reference import decisions
from .._reference.base import Arguments, flat, largest, number, peak
from .._reference.mixture import Mixture
from .rows import (
    CLOSED_FORM,
    GRID,
    ITERATIVE,
    LIKELIHOOD,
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
    measure_log,
    mismatch,
    no_worse,
)
from .twin import Outcome

#: The tolerances of the fields that do not depend on the solver, other than grids.
_FIXED = {"A": CLOSED_FORM, "heps": ITERATIVE}
#: A fit's `predict` is checked on this many observations, since the reference's matrix is dense.
_MOST_PREDICTED = 2000
#: What R's sum of squares may lose to rounding, as a share of the largest square.
_SQUARES_ROUNDING = 2e-15
#: A little above the tolerance of R's isSymmetric, which is 100 times the machine epsilon.
_SYMMETRY = 1e-13
#: For the fits that have `predict`: its arguments, and the fitted data that go in them.
_REFITTED = {
    "GLmix": {"newdata": "x", "newsigma": "sigma"},
    "HLmix": {"newdata": "x", "newsigma": "sigma"},
    "Bmix": {"newdata": "x", "newk": "k"},
    "B2mix": {"newdata": "x", "newk": "k"},
    "Pmix": {"newdata": "x", "newexposure": "exposure"},
}


def renyi_alpha(outcome: Outcome) -> float:
    if outcome.name in ("Weibullmix", "Gompertzmix"):  # whose alpha is the hazard's
        return 0.0
    return number(outcome.arguments.get("alpha", 0))


def objective_name(outcome: Outcome) -> str:
    return "(Renyi objective)" if renyi_alpha(outcome) else "(mean log-likelihood)"


def objective_tolerance(arguments: Arguments) -> float:
    """R's scripts often pass MOSEK's default rtol of 1e-6. A looser one excuses nothing more."""
    return min(max(LIKELIHOOD, number(arguments.get("rtol", 0))), OBJECTIVE)


def distribution(result: Any, name: str, size: int, costs: Any = 1) -> tuple[Floats, Row]:
    """Return a field as masses that sum to 1, and how far it was from being such."""
    masses = finite(result, name, size) * costs
    if masses.max() <= 0:
        raise MalformedError(name, "no positive mass")
    miss = max(abs(masses.sum() - 1), -masses.min())
    where = f"sum {masses.sum():.9g}, least {masses.min():.3g}"
    row = at_most(f"({name} as masses)", miss, OBJECTIVE, where)
    return masses.clip(0) / masses.clip(0).sum(), row


def mean_scale(noise: float | None, atoms: Floats, means: Any) -> float | Location:
    """A location's scale is the noise sd. A positive parameter's is its typical estimate."""
    if noise is not None:
        return Location(min(noise, float(np.ptp(atoms))) or noise)
    return float(np.median(np.nan_to_num(np.abs(flat(means)))))


def grid_rows(ours: Any, right: Mapping[str, Any], names: Any, against: str) -> dict[str, Row]:
    """Grids and constants, which do not depend on the solver."""
    rows = {}
    for name in names:
        if name in ours and name in right:
            tolerance, scale = _FIXED.get(name, GRID), peak(right[name])
            rows[name] = measure(name, ours[name], right[name], tolerance, scale, against)
    return rows


def variance_grid_row(outcome: Outcome) -> Row:
    """R gets a group's variance from its sum of squares, which rounds on the scale of y**2."""
    right = outcome.theirs["v"]
    rounding = _SQUARES_ROUNDING * largest(outcome.arguments["y"]) ** 2
    scale = np.clip(rounding / GRID, largest(right), largest(right) * CLOSED_FORM / GRID)
    return measure("v", outcome.ours.get("v"), right, GRID, scale)


def _mixture(outcome: Outcome, result: Any) -> tuple[Mixture, Row]:
    model, costs = outcome.model, flat(outcome.arguments.get("d", 1))
    size = model.logs.shape[1]
    if outcome.name == "KWDual":  # which rescales f to sum to 1
        masses, row = distribution(result, "f", size)
        masses = masses * costs / (masses * costs).sum()
    else:
        masses, row = distribution(result, model.masses, size, costs)
    return Mixture(model.logs, masses, model.weights, renyi_alpha(outcome), model.log_seen), row


def _implied(outcome: Outcome, result: Any, mixture: Mixture) -> dict[str, Any]:
    """The fields that follow from the masses."""
    model, arguments = outcome.model, outcome.arguments
    used = model.weights > 0
    if "A" in arguments:
        return {"g": np.asarray(arguments["A"]) @ (flat(result["f"]) * flat(arguments["d"]))}
    if outcome.name == "Cosslett":
        return {"logL": mixture.log_g[used].sum()}
    total = model.size * model.weights[used] @ mixture.log_g[used] + model.constant
    densities = {} if model.masses == "fuv" else {"g": np.exp(mixture.log_g)}
    means = {name: mixture.mean(atoms) for name, atoms in model.means.items()}
    return {**densities, "logLik": total, **means}


def _implied_rows(
    outcome: Outcome, result: Any, right: Mapping[str, Any], against: str
) -> dict[str, Row]:
    """Hold those fields loosely to R's, or tightly to what the masses give."""
    model, rows = outcome.model, {}
    tolerance, log_tolerance = (SOLUTION, SOLUTION) if against == R else (ITERATIVE, LIKELIHOOD)
    for name in ("g", "logLik", "logL", *model.means):
        if name not in right:
            continue
        if name not in result:
            rows[name] = mismatch(name, "missing", against=against)
        elif name.startswith("log"):
            size = model.size * max(model.weights.sum(), 1)
            rows[name] = measure_log(name, result[name], right[name], log_tolerance, size, against)
        else:
            scale: float | Location = peak(right[name])
            if name != "g":
                noise = None if name == "dv" else model.noise
                scale = mean_scale(noise, model.means[name], right[name])
            rows[name] = measure(name, result[name], right[name], tolerance, scale, against)
    return rows


def _consistency(outcome: Outcome, result: Any) -> tuple[Mixture, list[Row]]:
    mixture, feasible = _mixture(outcome, result)
    rows = _implied_rows(outcome, result, _implied(outcome, result, mixture), REFERENCE)
    return mixture, [feasible, *rows.values()]


def _head(data: Any, in_pairs: bool) -> Any:
    """The first observations. A fit that merges equal ones may have millions."""
    if np.size(data) <= _MOST_PREDICTED:
        return data
    return np.asarray(data)[:_MOST_PREDICTED] if in_pairs else flat(data)[:_MOST_PREDICTED]


def _method_rows(outcome: Outcome, mixture: Mixture) -> list[Row]:
    """Run the fit's own `predict` and `Lfdr` on the data that it was fitted to."""
    fit, model, arguments = outcome.ours, outcome.model, outcome.arguments
    if not hasattr(type(fit), "predict") or not np.isfinite(mixture.log_g).all():
        return []
    if outcome.name in _REFITTED:
        in_pairs, names = outcome.name == "B2mix", _REFITTED[outcome.name]
        given = {new: _head(arguments[old], in_pairs) for new, old in names.items()}
    else:
        given = {"newdata": arguments}
    atoms = next(iter(model.means.values()))
    right = decisions.predict({"object": fit, "Loss": 2, **given})
    scale = mean_scale(model.noise, atoms, right)
    rows = [measure("(predict)", fit.predict(**given), right, ITERATIVE, scale, REFERENCE)]
    if hasattr(type(fit), "Lfdr"):
        cnull = float(mixture.masses @ atoms)
        new = None if outcome.name == "GLmix" else arguments
        right = decisions.lfdr({"G": fit, "newdata": new, "cnull": cnull, "tail": "R"})
        rows.append(measure("(Lfdr)", fit.Lfdr(cnull=cnull), right, ITERATIVE, 1.0, REFERENCE))
    return rows


def certificate_rows(result: Any, gap: float) -> list[Row]:
    """The gap is of first order in the masses' error, so it is held only as tightly as g."""
    rows = [at_most("(certificate)", gap, SOLUTION)]
    if (claimed := getattr(result, "gap", None)) is not None:
        where = f"{claimed:.2g}, reference {gap:.2g}"
        rows.append(at_most("(gap as claimed)", gap - claimed, ITERATIVE, where))
    return rows


def _own_checks(outcome: Outcome, fixed: Mapping[str, Row]) -> tuple[Mixture, list[Row]]:
    mixture, rows = _consistency(outcome, outcome.ours)
    rows += certificate_rows(outcome.ours, mixture.gap)
    usable = grid_rows(outcome.ours, outcome.model.fixed, fixed, REFERENCE)
    if holds([*missing_fields(outcome), *rows, *usable.values()]):
        rows += _method_rows(outcome, mixture)
    return mixture, rows


def _r_mixture(outcome: Outcome) -> Mixture | None:
    """R's fit, if it is a fit of the same model, which its other fields show."""
    if "in R" not in outcome.cache:
        try:
            mixture, rows = _consistency(outcome, outcome.theirs)
        except MalformedError:
            return None
        loosely = (row.difference <= SOLUTION for row in rows)
        outcome.cache["in R"] = mixture if all(loosely) else None
    return outcome.cache["in R"]


def judge(outcome: Outcome) -> list[Row]:
    model, ours, theirs = outcome.model, outcome.ours, outcome.theirs
    finite(ours, model.masses)
    fixed = grid_rows(ours, theirs, model.fixed, R)
    if outcome.name == "WGLVmix":
        fixed["v"] = variance_grid_row(outcome)
    mixture, checks = _own_checks(outcome, fixed)
    implied = _implied_rows(outcome, ours, theirs, R)
    name, tolerance = objective_name(outcome), objective_tolerance(outcome.arguments)
    if (in_r := _r_mixture(outcome)) is None:
        objective = mismatch(name, "R's fields do not follow from its masses", tolerance)
    else:
        objective = no_worse(name, mixture.objective, in_r.objective, tolerance)
        if holds(checks) and abs(mixture.objective - in_r.objective) <= tolerance:
            implied = {field: excused_as_flat(row) for field, row in implied.items()}
    special = {**fixed, **implied, model.masses: None, "status": None}
    return [*measure_all(ours, theirs, SOLUTION, special=special), objective, *checks]


def verify(outcome: Outcome) -> list[Row]:
    """Any masses bound the maximum by their objective plus their gap, so ours may sharpen it."""
    model, ours = outcome.model, outcome.ours
    finite(ours, model.masses)
    fixed = grid_rows(ours, model.fixed, model.fixed, REFERENCE)
    mixture, checks = _own_checks(outcome, fixed)
    bound = mixture.objective + mixture.gap
    if ours is not outcome.own:
        other = _mixture(outcome, outcome.own)[0]
        bound = min(bound, other.objective + other.gap)
    tolerance = 2 * objective_tolerance(outcome.arguments)  # once for the fit, once for the bound
    objective = no_worse(objective_name(outcome), mixture.objective, bound, tolerance, 1, REFERENCE)
    return [*missing_fields(outcome), *fixed.values(), *checks, objective]


def missing_fields(outcome: Outcome) -> list[Row]:
    absent = (name for name in outcome.own if name not in outcome.ours)
    return [mismatch(name, "missing", against=REFERENCE) for name in absent]


def r_stopped_short(outcome: Outcome) -> bool:
    """R posed the right problem, but its solver's answer is not the optimum."""
    if (in_r := _r_mixture(outcome)) is None:
        return False
    return _mixture(outcome, outcome.own)[0].objective - in_r.objective > LIKELIHOOD


def r_takes_matrix_as_symmetric(outcome: Outcome) -> bool:
    logs = outcome.model.logs
    is_square = logs.shape[0] == logs.shape[1]
    return is_square and np.abs(np.exp(logs) - np.exp(logs.T)).mean() < _SYMMETRY
