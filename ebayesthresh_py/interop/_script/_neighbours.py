"""The functions of related R packages that we do not port, and what comes nearest here."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ..._core.rlist import python_name
from .._twins import TWINS

#: By package, or by function where that has something nearer.
_NEAREST = {
    "ashr": 'fit(x, se, "unimodal") or fit(x, se, "normal")',
    "ashr::ash_pois": "fit_rates(events, exposure)",
    "ebnm": 'fit(x, se, method), with "laplace", "normal", "unimodal" or "npmle"',
    "mashr": "fit_estimates(x, se, axis=0), which treats each condition apart",
    "deconvolveR": "BDGLmix, deconvolution_path or fit_rates",
    "locfdr": "fit_estimates(z, 1, empirical_null=True).lfdr",
    "fdrtool": "fit_estimates(z, 1, empirical_null=True).qvalue",
    "qvalue": "fit_estimates(z, 1).qvalue",
    "IHW": "fit_estimates(z, 1, covariates=c).qvalue",
    "limma::eBayes": "fit_estimates(x, se, df)",
    "limma::topTable": "fit_estimates(x, se, df).to_frame(qvalue=True)",
    "limma::squeezeVar": 'fit_variances(variances, df, "conjugate")',
    "sae": 'fit_estimates(x, se, method="conjugate", covariates=c)',
    "ebci": "fit_estimates(x, se, covariates=c).interval()",
    "rvalues": "Fit.expected_rank and Fit.top_probability",
    "mixsqp": "KWDual(A, d, w)",
    "Rmosek": "KWDual for a mixture, or else the package cvxpy",
    "CVThresh": "denoise, which does not cross-validate",
    "wavethresh": "the package pywt",
    "wavethresh::threshold": "ebayesthresh_wavelet, or threshld on each level",
    "wavethresh::imwd": "wavelets.dwt_2d, or denoise",
    "wavethresh::imwr": "wavelets.idwt_2d, or denoise",
    "waveslim": "the package pywt",
}
#: For a name that R could not find, as when its package is not installed.
_USUAL_HOMES = {"ash": "ashr", "deconv": "deconvolveR"}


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
        package = call["package"] or _USUAL_HOMES.get(name, name.partition("_")[0])
        function, twin = f"{package}::{name}", TWINS.get(python_name(name))
        nearest = _NEAREST.get(function) or _NEAREST.get(package)
        if nearest and not (twin and twin.package == package):
            found.setdefault(
                function, Neighbour(function, call["file"], int(call["line"]), nearest)
            )
    return list(found.values())
