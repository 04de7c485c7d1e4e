"""Where REBayes 2.60 is wrong, and how to recognise each kind of call."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import rebayes
from ._reference.base import flat
from ._reference.decisions import r_class
from ._twin import Departure, Outcome

_NPMLE = (
    *("KWDual", "GLmix", "TLmix", "Tncpmix", "HLmix", "Cosslett", "GVmix", "Gammamix", "Umix"),
    *("Bmix", "B2mix", "BPmix", "NPmix", "Pmix", "GLVmix", "WGLVmix", "WLVmix", "WTLVmix"),
)


def _class(o: Outcome) -> str:
    """The R class of the fit that a method is applied to."""
    return r_class(o.arguments.get("object", o.arguments.get("G")))


def _given(o: Outcome, name: str) -> np.ndarray:
    """An argument as a flat array, which is empty if it was left out."""
    value = o.arguments.get(name)
    return flat([] if value is None else value)


def _not_one(o: Outcome, *names: str) -> bool:
    return any((_given(o, name) != 1).any() for name in names)


def _underflows(o: Outcome) -> Any:
    if o.name in ("predict", "Lfdr"):
        fit = o.arguments.get("object", o.arguments.get("G"))
        if _class(o) != "GLmix" or o.name == "Lfdr":
            return not o.failed and np.isnan(flat(o.theirs))
        sd = _given(o, "newsigma") if _given(o, "newsigma").size else flat(fit["sigma"])
        atoms = flat(fit["x"])[flat(fit["y"]) > 0]
        return bool(
            (np.abs(_given(o, "newdata")[:, None] - atoms).min(axis=1) > 37 * sd.min()).any()
        )
    return isinstance(o.own, Mapping) and "g" in o.own and bool((flat(o.own["g"]) < 1e-300).any())


def _histogram_fails(o: Outcome) -> bool:
    return bool(o.arguments["hist"]) and (o.failed or o.name == "Tncpmix")


def _huber_scale_is_ignored(o: Outcome) -> bool:
    if o.name != "predict":
        return _not_one(o, "sigma") or bool(_given(o, "mu").any())
    return _class(o) == "HLmix" and (
        _not_one(o, "newsigma") or bool((flat(o.arguments["object"]["sigma"]) != 1).any())
    )


def _exposure_is_mishandled(o: Outcome) -> bool:
    if o.name == "predict":
        return _class(o) == "Pmix" and (o.failed or _not_one(o, "newexposure"))
    if _given(o, "exposure").size > 1:
        return bool(_given(o, "support").size)
    return _not_one(o, "exposure")


DEPARTURES = [
    Departure(
        "underflow",
        ("predict", "Lfdr", *_NPMLE),
        "R works with densities, not their logs, so an observation far from the grid gives NaN, "
        "an error or no solution.",
        _underflows,
    ),
    Departure(
        "poisson-exposure",
        ("predict", "Pmix"),
        "R's predict fails without newexposure and ignores it when given. Its Pmix leaves a single "
        "exposure out of the likelihood, and ignores support with a vector of them.",
        _exposure_is_mishandled,
    ),
    Departure(
        "huber-prior",
        ("predict",),
        "R's medians, modes and quantiles for an HLmix fit leave the fitted prior out.",
        lambda o: _class(o) == "HLmix" and o.arguments["Loss"] <= 1,
    ),
    Departure(
        "huber-scale",
        ("HLmix", "dhuber", "predict"),
        "R ignores sigma, newsigma and mu in the Huber density.",
        _huber_scale_is_ignored,
    ),
    Departure(
        "huber-range",
        ("hubereps", "dhuber", "HLmix"),
        "R's hubereps fails unless its answer is between 0.01 and 0.3.",
        lambda o: o.failed and not 0.01 < rebayes.hubereps(o.arguments["k"]) < 0.3,
    ),
    Departure(
        "bivariate-quantile",
        ("predict",),
        "For a GLVmix fit, R takes quantiles along the flattened grid, not of the mean.",
        lambda o: _class(o) in ("GLVmix", "WGLVmix") and 0 < o.arguments["Loss"] <= 1,
    ),
    Departure(
        "new-data",
        ("Lfdr", "predict"),
        "R's Lfdr fails with newdata, as does its predict for a WGLVmix fit.",
        lambda o: (
            o.failed
            and o.arguments["newdata"] is not None
            and (o.name == "Lfdr" or _class(o) == "WGLVmix")
        ),
    ),
    Departure(
        "histogram",
        ("GLmix", "TLmix", "Tncpmix", "Weibullmix", "Gompertzmix"),
        "With hist=TRUE, R's TLmix and Gompertzmix fail, and its Tncpmix ignores the bins' counts. "
        "It also fails on given edges, small groups of sigma, and Weibull weights or censoring.",
        _histogram_fails,
    ),
    Departure(
        "grid-size",
        ("Tncpmix",),
        "R takes a single v other than 300 as a grid of that one point.",
        lambda o: _given(o, "v").size == 1 and o.arguments["v"] != 300,
    ),
    Departure(
        "single-size",
        ("GVmix", "Bmix", "B2mix", "predict"),
        "R gives NaN or fails when one sample size or number of trials is given for all.",
        lambda o: (
            any(_given(o, name).size == 1 for name in ("m", "k", "newk"))
            and (o.failed or o.name == "GVmix")
        ),
    ),
    Departure(
        "collapsed-weights",
        ("Bmix",),
        "R ignores weights when it collapses the observations.",
        lambda o: bool(o.arguments["collapse"] and _given(o, "weights").size),
    ),
    Departure(
        "not-unique",
        ("Bmix",),
        "When the estimate is not unique, R's field unique is empty, not FALSE.",
        lambda o: not o.failed and np.size(o.theirs["unique"]) == 0,
        fields=("unique",),
    ),
    Departure(
        "one-round",
        ("WLVmix", "WTLVmix"),
        "R's WLVmix fails with maxit=1, and both it and WTLVmix fail if a variance is below 1e-4.",
        lambda o: (
            o.failed
            and (o.arguments.get("maxit") == 1 or np.size(o.own["v"]) == _given(o, "v")[0] - 1)
        ),
    ),
    Departure(
        "negative-alpha",
        ("medde", *_NPMLE),
        "For a Renyi alpha below 0, R solves the problem for 1 / (1 - alpha) instead.",
        lambda o: o.arguments.get("alpha", 0) < 0,
    ),
    Departure(
        "medde-arguments",
        ("medde",),
        "R's mass has no effect, and a Dorder above 2 fails.",
        lambda o: o.arguments["mass"] != 1 or o.arguments["Dorder"] > 2,
    ),
    Departure(
        "medde-quantiles",
        ("qmedde", "rmedde"),
        "R's qmedde and rmedde fail on any medde fit.",
        lambda o: o.failed,
    ),
    Departure(
        "binomial-loglik",
        ("RLR",),
        "With two columns of counts, R's logLik is an unweighted sum of slack variables.",
        lambda o: np.shape(o.arguments["Y"])[1:] == (2,),
        fields=("logLik",),
    ),
    Departure(
        "hodges-lehmann-sd",
        ("HodgesLehmann",),
        "R ignores sd.",
        lambda o: _not_one(o, "sd"),
    ),
    Departure(
        "bivariate-kernel",
        ("KW2smooth",),
        "R fails with the Gaussian kernel, and gives NA for a single bandwidth.",
        lambda o: o.arguments["k"] == 1 or _given(o, "bw").size == 1,
    ),
    Departure(
        "no-discoveries",
        ("ThreshFDR",),
        "R gives NaN when nothing is above the threshold. We give 0.",
        lambda o: _given(o, "stat").max() <= o.arguments["lambda_"],
    ),
]
