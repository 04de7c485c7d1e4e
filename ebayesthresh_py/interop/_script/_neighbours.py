"""The functions of related R packages that we do not port, and what comes nearest here."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ... import rpackages
from ..._core.rlist import python_name
from .._twins import TWINS

#: By package, or by function where that has something nearer.
_NEAREST = {
    "ashr": "rpackages.ashr.ash",
    "ashr::lik_t": "rpackages.ashr.ash(x, s, df=df)",
    "ashr::ash_pois": "fit_rates(events, exposure)",
    "ebnm": "rpackages.ebnm.ebnm, with another family",
    "mashr": "fit_estimates(x, se, axis=0), which treats each condition apart",
    "fdrtool": "fit_estimates(z, 1, empirical_null=True).qvalue",
    "qvalue": "fit_estimates(z, 1).qvalue",
    "IHW": "fit_estimates(z, 1, covariates=c).qvalue",
    "limma::eBayes": "fit_estimates(x, se, df)",
    "limma::topTable": "fit_estimates(x, se, df).to_frame(qvalue=True)",
    "sae": 'fit_estimates(x, se, method="conjugate", covariates=c)',
    "ebci": "fit_estimates(x, se, covariates=c).interval()",
    "rvalues": "Fit.expected_rank and Fit.top_probability",
    "mixsqp": "KWDual(A, d, w)",
    "Rmosek": "KWDual for a mixture, or else the package cvxpy",
    "CVThresh": "denoise, which does not cross-validate",
    "wavethresh": "the package pywt",
    "waveslim": "the package pywt",
}


class Neighbour(NamedTuple):
    """A function that a script names, where it first does so, and our nearest equivalent."""

    function: str
    file: str
    line: int
    nearest: str


def neighbours(named: Iterable[Mapping[str, Any]]) -> list[Neighbour]:
    found: dict[str, Neighbour] = {}
    for call in named:
        name = call["name"]
        package = call["package"] or name.partition("_")[0]
        function, twin = f"{package}::{name}", TWINS.get(python_name(name))
        nearest = _NEAREST.get(function) or _NEAREST.get(package)
        is_ported = name in getattr(getattr(rpackages, package, None), "__all__", ())
        if nearest and not (is_ported or (twin and twin.package == package)):
            found.setdefault(
                function, Neighbour(function, call["file"], int(call["line"]), nearest)
            )
    return list(found.values())
