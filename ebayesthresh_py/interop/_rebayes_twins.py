"""How answers are judged for REBayes's functions."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.special import xlogy

from .. import rebayes
from ..priors.discrete import DiscretePosterior
from ..rebayes._logistic import logistic_log_likelihood, outcome_counts
from ..rebayes._medde import trapezoid_weights
from ..rebayes._spline_prior import natural_splines
from ..solvers.likelihood import NormalLikelihood
from ._rmosek import load_rebayes
from ._rows import (
    CLOSED_FORM,
    DIFFERS,
    EARLY_STOP,
    FLAT,
    FLAT_GAIN,
    ITERATIVE,
    Row,
    flat,
    measure,
    measure_all,
    no_worse,
)
from ._twin import Outcome, Twin, judge_fields

GRID, LIKELIHOOD, OBJECTIVE, SOLUTION = 1e-12, 1e-8, 1e-6, 1e-3

_MASSES = "y", "f", "fuv", "fu", "fv"
_EXACT = {"x": GRID, "u": GRID, "v": GRID, "dx": GRID, "sigma": GRID, "A": CLOSED_FORM}
_EXACT |= {"k": GRID, "heps": ITERATIVE}


def _special(outcome: Outcome) -> dict[str, Row | None]:
    """Hold grids and constants tightly. A status is one solver's word, so it is not compared."""
    shared = _EXACT.keys() & outcome.ours.keys() & outcome.theirs.keys()
    if outcome.name == "WTLVmix":  # whose dx is an estimate
        shared.discard("dx")
    rows = {
        name: measure(name, outcome.ours[name], outcome.theirs[name], _EXACT[name])
        for name in shared
    }
    return {**rows, "status": None}


def _mean_log_likelihood(outcome: Outcome, result: Mapping[str, Any]) -> float:
    arguments = outcome.arguments
    if "A" in arguments:
        matrix, f, w = np.asarray(arguments["A"]), flat(result["f"]), flat(arguments["w"])
        return float(np.mean(xlogy(w, matrix @ (f / (f * flat(arguments["d"])).sum()))) / w.mean())
    size = np.size(result["du"]) if "du" in result else len(np.atleast_1d(arguments["x"]))
    return float(result["logL" if "logL" in result else "logLik"] / size)


def _reports_its_objective(outcome: Outcome) -> bool:
    """False if the reported log-likelihood is not the quantity that was maximised."""
    if outcome.name in ("Weibullmix", "Gompertzmix"):  # whose alpha is not Renyi's
        return True
    if outcome.name == "Cosslett" and outcome.arguments["weights"] is not None:
        return False
    return outcome.name not in ("WLVmix", "WTLVmix") and not outcome.arguments.get("alpha")


def _judge_mixture(outcome: Outcome) -> list[Row]:
    """The masses need not be unique, so compare their total and what they imply."""
    ours, theirs, special = outcome.ours, outcome.theirs, _special(outcome)
    for name in _MASSES:
        if name in ours and name in theirs and outcome.name != "KWPrimal":
            special[name] = measure(
                f"sum of {name}", np.sum(ours[name]), np.sum(theirs[name]), SOLUTION
            )
    rows = measure_all(ours, theirs, SOLUTION, special={"f": None} | special)
    if _reports_its_objective(outcome):
        here, in_r = (_mean_log_likelihood(outcome, side) for side in (ours, theirs))
        rows.append(no_worse("(mean log-likelihood)", here, in_r, LIKELIHOOD, relative=False))
    return rows


def _entropy(outcome: Outcome, fit: Mapping[str, Any]) -> float:
    x, alpha = flat(fit["x"]), outcome.arguments["alpha"]
    f = (flat(fit["y"]) * np.ptp(x)).clip(1e-300)
    with np.errstate(over="ignore"):
        terms = -f * np.log(f) if alpha == 1 else np.log(f) if alpha == 0 else f**alpha
    return float(trapezoid_weights(x) @ terms / np.ptp(x))


def _fisher_information(_: Outcome, fit: Mapping[str, Any]) -> float:
    f = flat(fit["y"]).clip(1e-300)
    return float(np.sum(np.diff(f) ** 2 / (f[1:] + f[:-1])) / 2)


def _penalised_deviance(outcome: Outcome, fit: Mapping[str, Any]) -> float:
    arguments, coef = outcome.arguments, flat(fit["coef"])
    linear = np.asarray(arguments["X"]) @ coef
    penalty = arguments["lambda_"] * np.abs(np.asarray(arguments["D"]) @ coef).sum()
    return penalty - logistic_log_likelihood(outcome_counts(arguments["Y"], linear.size), linear)


def _convex(objective: Callable[[Outcome, Any], float]) -> Callable[[Outcome], list[Row]]:
    def judge(outcome: Outcome) -> list[Row]:
        here, in_r = (objective(outcome, side) for side in (outcome.ours, outcome.theirs))
        rows = measure_all(outcome.ours, outcome.theirs, SOLUTION, special=_special(outcome))
        return [*rows, measure("(objective)", here, in_r, OBJECTIVE)]

    return judge


def _penalised_likelihood(outcome: Outcome, fit: Mapping[str, Any]) -> float:
    arguments, x, y = outcome.arguments, flat(fit["x"]), flat(fit["y"]).clip(1e-300)
    design = np.column_stack([np.ones(x.size), natural_splines(x, int(arguments["df"]))])
    coefficients = np.linalg.lstsq(design, np.log(y), rcond=None)[0][1:]
    likelihood = NormalLikelihood.of(flat(arguments["y"]), flat(arguments["sigma"]), x)
    total = DiscretePosterior(likelihood, y / y.sum()).log_marginal.sum()
    return float(total - arguments["c0"] * np.linalg.norm(coefficients))


def _judge_spline(outcome: Outcome) -> list[Row]:
    ours, theirs = (_penalised_likelihood(outcome, side) for side in (outcome.ours, outcome.theirs))
    objective = no_worse("(objective)", ours, theirs, CLOSED_FORM)
    density = measure("y", outcome.ours["y"], outcome.theirs["y"], EARLY_STOP)
    if density.verdict == DIFFERS and objective.verdict != DIFFERS and ours - theirs < FLAT_GAIN:
        density = density._replace(verdict=FLAT)
    special = _special(outcome) | {"y": density}
    return [*measure_all(outcome.ours, outcome.theirs, EARLY_STOP, special=special), objective]


def _twins(
    tolerance: float, judge: Callable[[Outcome], list[Row]], names: str, **options: Any
) -> list[Twin]:
    return [
        Twin(
            getattr(rebayes, name),
            "REBayes",
            name,
            tolerance,
            judge,
            loader=load_rebayes,
            **options,
        )
        for name in names.split()
    ]


TWINS = [
    *_twins(SOLUTION, _judge_mixture, "KWDual KWPrimal GLmix TLmix Tncpmix HLmix Cosslett"),
    *_twins(SOLUTION, _judge_mixture, "GVmix Gammamix Weibullmix Gompertzmix Umix"),
    *_twins(SOLUTION, _judge_mixture, "Bmix B2mix BPmix NPmix Pmix GLVmix WGLVmix WLVmix WTLVmix"),
    *_twins(EARLY_STOP, _judge_spline, "BDGLmix"),
    *_twins(SOLUTION, _convex(_entropy), "medde"),
    *_twins(SOLUTION, _convex(_fisher_information), "HuberSpline HodgesLehmann"),
    *_twins(SOLUTION, _convex(_penalised_deviance), "RLR"),
    *_twins(CLOSED_FORM, judge_fields, "Lfdr ThreshFDR qKW qKW2 bwKW bwKW2 KWsmooth KW2smooth"),
    *_twins(CLOSED_FORM, judge_fields, "L1norm traprule dhuber qmedde"),
    *_twins(CLOSED_FORM, judge_fields, "rKW rmedde", random=True),
    *_twins(ITERATIVE, judge_fields, "Finv hubereps"),
    Twin(rebayes.predict, "stats", "predict", CLOSED_FORM, loader=load_rebayes),
]
