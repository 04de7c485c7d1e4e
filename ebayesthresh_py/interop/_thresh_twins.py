"""How answers are judged for EbayesThresh's functions."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .. import thresh
from .._core import checks
from .._core.scale import mad_about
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
from ._twin import Arguments, Outcome, Twin, judge_fields


def is_cauchy(outcome: Outcome) -> bool:
    return "cauchy" in outcome.name or outcome.arguments.get("prior", "l")[0] == "c"


def estimates_rate(arguments: Arguments) -> bool:
    return arguments["prior"][0] == "l" and checks.is_missing(arguments["a"])


def noise_sd(outcome: Outcome) -> np.ndarray:
    """Return the noise sd of a call, in the units of its data."""
    arguments = outcome.arguments
    if "sdev" not in arguments:
        return flat(1 if is_cauchy(outcome) else arguments.get("s", arguments.get("ss", 1)))
    if checks.is_missing(arguments["sdev"]):
        return flat(mad_about(flat(arguments["x"])))
    return flat(arguments["sdev"])


def unit_of(outcome: Outcome) -> float:
    """Return the scale that ``a`` refers to."""
    sd = noise_sd(outcome)
    rescaled = "sdev" in outcome.arguments and (sd.size == 1 or outcome.arguments["stabadjustment"])
    return float(sd.mean()) if rescaled else 1.0


def log_likelihood(outcome: Outcome, prior: Mapping[str, float]) -> float:
    """Return the objective that `wandafromx` maximises."""
    x, rate = flat(outcome.arguments["x"]), prior["a"] / unit_of(outcome)
    return float(np.log1p(prior["w"] * thresh.beta_laplace(x, noise_sd(outcome), rate)).sum())


def _judge_in_data_units(outcome: Outcome) -> list[Row]:
    tolerance = outcome.tolerance
    if outcome.name == "postmed" and is_cauchy(outcome):
        tolerance = ITERATIVE
    if outcome.name == "tfromx" and estimates_rate(outcome.arguments):
        tolerance = EARLY_STOP
    return measure_all(outcome.ours, outcome.theirs, tolerance, noise_sd(outcome))


def _judge_w_and_a(outcome: Outcome) -> list[Row]:
    ours, theirs = (log_likelihood(outcome, side) for side in (outcome.ours, outcome.theirs))
    rows = [no_worse("(log-likelihood)", ours, theirs, CLOSED_FORM)]
    is_flat = rows[0].verdict != DIFFERS and ours - theirs < FLAT_GAIN
    for name in "w", "a":
        row = measure(name, outcome.ours[name], outcome.theirs[name], EARLY_STOP)
        rows.append(row._replace(verdict=FLAT) if row.verdict == DIFFERS and is_flat else row)
    return rows


def _implied(outcome: Outcome, prior: Mapping[str, float]) -> dict[str, Any]:
    """Return the fields of `ebayesthresh` that follow from a Laplace prior."""
    arguments, sd, unit = outcome.arguments, noise_sd(outcome), unit_of(outcome)
    x, rule, w, rate = flat(arguments["x"]), arguments["threshrule"], prior["w"], prior["a"] / unit
    threshold = thresh.tfromw(w, sd, bayesfac=arguments["bayesfac"], a=rate)
    if rule in ("hard", "soft"):
        muhat = thresh.threshld(x, threshold, rule == "hard")
    else:
        muhat = (thresh.postmean if rule == "mean" else thresh.postmed)(x, sd, w, a=rate)
    return {
        "muhat": muhat,
        "threshold.sdevscale": threshold / unit,
        "threshold.origscale": threshold,
    }


def _judge_ebayesthresh(outcome: Outcome) -> list[Row]:
    ours, theirs, sd = outcome.ours, outcome.theirs, noise_sd(outcome)
    if not isinstance(ours, Mapping):
        return measure_all(ours, theirs, ITERATIVE, sd)
    special: dict[str, Row | None] = {"w": measure("w", ours["w"], theirs["w"], ITERATIVE)}
    objective = []
    if estimates_rate(outcome.arguments):
        # R stops its optimiser early. Judge w and a by the likelihood, and everything else
        # after allowing for the effect of the difference in w and a.
        *objective, special["w"], special["a"] = _judge_w_and_a(outcome)
        at_ours, at_theirs = _implied(outcome, ours), _implied(outcome, theirs)
        for name in at_ours.keys() & ours.keys() & theirs.keys():
            with np.errstate(invalid="ignore"):
                residual = np.where(
                    flat(ours[name]) == at_ours[name], 0, flat(ours[name]) - at_ours[name]
                )
            label = f"{name} (at R's w, a)"
            special[name] = measure(
                label, at_theirs[name] + residual, flat(theirs[name]), ITERATIVE, sd
            )
    return measure_all(ours, theirs, ITERATIVE, sd, special) + objective


def _reveal_prior(arguments: Arguments) -> Arguments:
    return {"verbose": True} if estimates_rate(arguments) else {}


def _twins(
    tolerance: float, judge: Callable[[Outcome], list[Row]], names: str, **options: Any
) -> list[Twin]:
    return [
        Twin(
            getattr(thresh, name),
            "EbayesThresh",
            name.replace("_", "."),
            tolerance,
            judge,
            **options,
        )
        for name in names.split()
    ]


TWINS = [
    *_twins(CLOSED_FORM, judge_fields, "beta_laplace beta_cauchy wfromt isotone threshld"),
    *_twins(CLOSED_FORM, judge_fields, "laplace_threshzero cauchy_threshzero cauchy_medzero"),
    *_twins(CLOSED_FORM, judge_fields, "negloglik_laplace"),
    *_twins(CLOSED_FORM, _judge_in_data_units, "postmean postmean_laplace postmean_cauchy"),
    *_twins(CLOSED_FORM, _judge_in_data_units, "postmed postmed_laplace"),
    *_twins(ITERATIVE, _judge_in_data_units, "postmed_cauchy tfromw tfromx"),
    *_twins(ITERATIVE, judge_fields, "wfromx wmonfromx zetafromx vecbinsolv"),
    *_twins(EARLY_STOP, _judge_w_and_a, "wandafromx"),
    *_twins(ITERATIVE, _judge_ebayesthresh, "ebayesthresh", reveal=_reveal_prior),
]
