"""How answers are judged for EbayesThresh's functions."""

from dataclasses import replace
from typing import Any

import numpy as np

from ... import thresh
from ..._core.checks import is_missing
from .._reference.base import Arguments, flat, largest, spread
from .._reference.sample import is_cauchy
from .._reference.thresh import REFERENCES
from . import estimated_rate
from .estimated_rate import estimates_rate, field_scales
from .rows import CLOSED_FORM, EARLY_STOP, ITERATIVE, Location, Row, measure
from .twin import Judge, Outcome, Scale, Twin, by_value, make_twins, no_reference, unitless

_FIT_THE_RATE = "wandafromx", "tfromx", "ebayesthresh"
#: On this share of an interval, the tolerance is about the last of vecbinsolv's 30 halvings.
_HALVING_SCALE = 0.01


def _in_data_units(outcome: Outcome, right: Any) -> dict[str, Any]:
    return field_scales(outcome.sample)


def _spread_of_data(outcome: Outcome, right: Any) -> Location:
    return Location(spread(outcome.arguments["x"]))


def _bisection_scale(outcome: Outcome, right: Any) -> Any:
    return _HALVING_SCALE * np.abs(flat(outcome.arguments["thi"]) - flat(outcome.arguments["tlo"]))


def _zeta_scales(outcome: Outcome, right: Any) -> dict[str, float]:
    return {"zeta": 1 / largest(outcome.arguments["cs"]), "w": 1.0, "pilo": 1.0}


def _reference(outcome: Outcome) -> Any:
    name, arguments = outcome.name, outcome.arguments
    if name not in REFERENCES:
        return no_reference(outcome)
    if name == "zetafromx" and estimates_rate(name, arguments):
        arguments = {**arguments, "a": estimated_rate.confirmed_rate(outcome.sample)}
    return REFERENCES[name](outcome.sample, arguments)


def _dispatch(if_known: Judge, if_estimated: Judge) -> Judge:
    def judge(outcome: Outcome) -> list[Row]:
        name, arguments = outcome.name, outcome.arguments
        if arguments.get("threshrule") == "none" and not arguments["verbose"]:  # R gives NA
            return [measure("value", None if is_missing(outcome.ours) else outcome.ours, None, 0)]
        if name in _FIT_THE_RATE and estimates_rate(name, arguments):
            return if_estimated(outcome)
        if name == "postmed" and is_cauchy(name, arguments):  # a root, not a closed form
            outcome = replace(outcome, tolerance=ITERATIVE)
        return if_known(outcome)

    return judge


def _reveal_prior(arguments: Arguments) -> Arguments:
    return {"verbose": True} if estimates_rate("ebayesthresh", arguments) else {}


def _twins(tolerance: float, scale: Scale, names: str, **options: Any) -> list[Twin]:
    judge, verify = by_value(scale, _reference)
    judges = _dispatch(judge, estimated_rate.judge), _dispatch(verify, estimated_rate.verify)
    return make_twins(thresh, "EbayesThresh", names, tolerance, *judges, **options)


(EBAYESTHRESH,) = _twins(ITERATIVE, _in_data_units, "ebayesthresh", reveal=_reveal_prior)

THRESH_TWINS = [
    *_twins(CLOSED_FORM, unitless, "beta.laplace beta.cauchy wfromt negloglik.laplace"),
    *_twins(CLOSED_FORM, unitless, "laplace.threshzero cauchy.threshzero cauchy.medzero"),
    *_twins(CLOSED_FORM, _spread_of_data, "isotone threshld"),
    *_twins(CLOSED_FORM, _in_data_units, "postmean postmean.laplace postmean.cauchy"),
    *_twins(CLOSED_FORM, _in_data_units, "postmed postmed.laplace"),
    *_twins(ITERATIVE, _in_data_units, "postmed.cauchy tfromw tfromx"),
    *_twins(ITERATIVE, unitless, "wfromx wmonfromx"),
    *_twins(ITERATIVE, _zeta_scales, "zetafromx"),
    *_twins(ITERATIVE, _bisection_scale, "vecbinsolv"),
    *_twins(EARLY_STOP, _in_data_units, "wandafromx"),
    EBAYESTHRESH,
]
