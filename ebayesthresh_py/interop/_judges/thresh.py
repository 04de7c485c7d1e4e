"""How answers are judged for EbayesThresh's functions."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ... import thresh
from ..._core.checks import is_missing
from .._reference.base import Arguments, flat, largest, spread
from .._reference.sample import Sample, is_cauchy
from .._reference.thresh import REFERENCES
from . import estimated_rate
from .estimated_rate import estimates_rate, field_scales
from .rows import CLOSED_FORM, EARLY_STOP, ITERATIVE, Location, Row, measure
from .twin import Judge, Outcome, Twin, by_value, unitless

_FIT_THE_RATE = "wandafromx", "tfromx", "ebayesthresh"


def _in_data_units(outcome: Outcome, right: Any) -> dict[str, Any]:
    return field_scales(Sample.of(outcome.name, outcome.arguments))


def _spread_of_data(outcome: Outcome, right: Any) -> Location:
    return Location(spread(outcome.arguments["x"]))


def _last_halving(outcome: Outcome, right: Any) -> Any:
    """At this scale, the tolerance is about the last of 30 halvings of the interval."""
    return 0.01 * np.abs(flat(outcome.arguments["thi"]) - flat(outcome.arguments["tlo"]))


def _zeta_scales(outcome: Outcome, right: Any) -> dict[str, float]:
    return {"zeta": 1 / largest(outcome.arguments["cs"]), "w": 1.0, "pilo": 1.0}


def _reference(outcome: Outcome) -> Any:
    name, arguments = outcome.name, outcome.arguments
    sample = Sample.of(name, arguments)
    if name == "zetafromx" and estimates_rate(name, arguments):
        arguments = {**arguments, "a": estimated_rate.confirmed_rate(sample)}
    return REFERENCES[name](sample, arguments)


def _dispatch(if_known: Judge, if_estimated: Judge) -> Judge:
    def judge(outcome: Outcome) -> list[Row]:
        name, arguments = outcome.name, outcome.arguments
        if arguments.get("threshrule") == "none" and not arguments["verbose"]:  # R gives NA
            return [measure("value", None if is_missing(outcome.ours) else outcome.ours, None, 0)]
        if name in _FIT_THE_RATE and estimates_rate(name, arguments):
            return if_estimated(outcome)
        if name == "postmed" and is_cauchy(name, arguments):  # a root, not a closed form
            outcome = outcome._replace(tolerance=ITERATIVE)
        return if_known(outcome)

    return judge


def _reveal_prior(arguments: Arguments) -> Arguments:
    return {"verbose": True} if estimates_rate("ebayesthresh", arguments) else {}


def _twins(tolerance: float, scale: Callable[[Outcome, Any], Any], names: str) -> list[Twin]:
    twins = []
    for name in names.split():
        judge, verify = by_value(scale, _reference if name in REFERENCES else None)
        twin = Twin(
            getattr(thresh, name),
            "EbayesThresh",
            name.replace("_", "."),
            tolerance,
            _dispatch(judge, estimated_rate.judge),
            _dispatch(verify, estimated_rate.verify),
            reveal=_reveal_prior if name == "ebayesthresh" else None,
        )
        twins.append(twin)
    return twins


(EBAYESTHRESH,) = _twins(ITERATIVE, _in_data_units, "ebayesthresh")

THRESH_TWINS = [
    *_twins(CLOSED_FORM, unitless, "beta_laplace beta_cauchy wfromt negloglik_laplace"),
    *_twins(CLOSED_FORM, unitless, "laplace_threshzero cauchy_threshzero cauchy_medzero"),
    *_twins(CLOSED_FORM, _spread_of_data, "isotone threshld"),
    *_twins(CLOSED_FORM, _in_data_units, "postmean postmean_laplace postmean_cauchy"),
    *_twins(CLOSED_FORM, _in_data_units, "postmed postmed_laplace"),
    *_twins(ITERATIVE, _in_data_units, "postmed_cauchy tfromw tfromx"),
    *_twins(ITERATIVE, unitless, "wfromx wmonfromx"),
    *_twins(ITERATIVE, _zeta_scales, "zetafromx"),
    *_twins(ITERATIVE, _last_halving, "vecbinsolv"),
    *_twins(EARLY_STOP, _in_data_units, "wandafromx"),
    EBAYESTHRESH,
]
