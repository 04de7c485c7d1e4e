"""Where REBayes 2.60 is wrong, and how to recognise each kind of call."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import rebayes
from .._judges import mixtures, panels
from .._judges.convex_programs import spline_prior_is_short_in_r
from .._judges.twin import Departure, Outcome
from .._reference.base import MOST_EXPONENT, TINY, flat
from .._reference.decisions import r_class
from .._reference.densities import LEAST_SHARE, MOST_SHARE, Groups
from .._reference.models import MODELS, PAD

_NPMLE = (*MODELS, "WLVmix", "WTLVmix")
#: The size of R's grids, unless another is given.
_DEFAULT_GRID = 300
#: The normal density is about 1e-298 this many sds out, and soon after it underflows.
_UNDERFLOW_SDS = 37
#: R's non-central t density is rough beyond this non-centrality, and below this height.
_MOST_NONCENTRALITY, _FAR_TAIL = 37.6, 1e-8
#: A variance from a sum of squares loses four digits if the squared mean is this many times it.
_CANCELLATION = 1e4


def _class(o: Outcome) -> str:
    """The R class of the fit that `predict` is applied to."""
    return r_class(o.arguments.get("object"))


def _given(o: Outcome, name: str) -> np.ndarray:
    """An argument as a flat array, which is empty if it was left out."""
    value = o.arguments.get(name)
    return flat([] if value is None else value)


def _not_one(o: Outcome, *names: str) -> bool:
    return any((_given(o, name) != 1).any() for name in names)


def _underflows(o: Outcome) -> Any:
    if o.name in ("predict", "Lfdr"):
        if _class(o) != "GLmix":
            return not o.failed and np.isnan(flat(o.theirs))
        fit = o.arguments["object"]
        sd = _given(o, "newsigma") if _given(o, "newsigma").size else flat(fit["sigma"])
        atoms = flat(fit["x"])[flat(fit["y"]) > 0]
        nearest = np.abs(_given(o, "newdata")[:, None] - atoms).min(axis=1)
        return bool((nearest > _UNDERFLOW_SDS * sd.min()).any())
    return isinstance(o.own, Mapping) and "g" in o.own and bool((flat(o.own["g"]) < TINY).any())


def _histogram_fails(o: Outcome) -> bool:
    if not o.arguments["hist"]:
        return False
    if o.name == "Weibullmix" and (_given(o, "x").min() < PAD or _given(o, "weights").size):
        return True
    return o.failed or o.name in ("TLmix", "Tncpmix", "Gompertzmix")


def _size_is_taken_for_a_point(o: Outcome) -> bool:
    if _given(o, "v").size > 1:
        return False
    return o.arguments["v"] != _DEFAULT_GRID or o.failed or np.size(o.theirs["x"]) == 1


def _noncentral_tail_is_rough(o: Outcome) -> bool:
    return bool(np.abs(o.own["x"]).max() > _MOST_NONCENTRALITY or np.min(o.own["g"]) < _FAR_TAIL)


def _r_stopped_short(o: Outcome) -> bool:
    if o.failed:
        return False
    if o.name == "BDGLmix":
        return spline_prior_is_short_in_r(o)
    return (mixtures if o.name in MODELS else panels).r_stopped_short(o)


def _huber_tail_overflows(o: Outcome) -> bool:
    if o.name == "dhuber":  # R ignores mu and sigma, so only x can make it overflow
        return np.abs(_given(o, "x")).max() * o.arguments["k"] > MOST_EXPONENT
    if o.name == "HLmix":
        fit, x = o.own, _given(o, "x")
    elif _class(o) == "HLmix":
        fit, x = o.arguments["object"], _given(o, "newdata")
    else:
        return False
    return np.ptp(np.append(x, fit["x"])) * fit["k"] > MOST_EXPONENT


def _variances_cancel(o: Outcome) -> bool:
    groups = Groups.of(o.arguments)
    return bool((groups.t**2 > _CANCELLATION * groups.s).any())


def _grid_has_negative_variances(o: Outcome) -> bool:
    return _given(o, "v").size == 1 and np.size(o.own["v"]) < _given(o, "v")[0]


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


REBAYES_DEPARTURES = [
    Departure(
        "underflow",
        ("predict", "Lfdr", *_NPMLE),
        "R works with densities, not their logs, so an observation far from the grid gives NaN, "
        "an error or no solution.",
        _underflows,
    ),
    Departure(
        "poisson-support",
        ("predict",),
        "R's predict ignores the support of a Pmix fit, so it favours the rates that are easily "
        "seen.",
        lambda o: getattr(o.arguments["object"], "support", None) is not None,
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
        lambda o: o.failed and not LEAST_SHARE < rebayes.hubereps(o.arguments["k"]) < MOST_SHARE,
    ),
    Departure(
        "huber-overflow",
        ("dhuber", "HLmix", "predict"),
        "R's Huber density is NaN once k times the distance from its centre passes about 710.",
        _huber_tail_overflows,
    ),
    Departure(
        "square-matrix",
        tuple(MODELS),
        "With as many grid points as observations, and densities below about 1e-14, R takes the "
        "likelihood matrix to be symmetric and discards half of it.",
        mixtures.r_takes_matrix_as_symmetric,
    ),
    Departure(
        "solver-stopped-short",
        (*_NPMLE, "BDGLmix"),
        "R's solver returned a fit whose objective is below the maximum.",
        _r_stopped_short,
        fields=("y", "g", "logLik", "logL", "dx", "dy", "du", "dv"),
    ),
    Departure(
        "equal-spacing",
        ("KWsmooth", "KW2smooth"),
        "R refuses an equally spaced grid as unequal if its values are large enough for rounding "
        "to move a step by 1e-10.",
        lambda o: o.failed and "equally spaced" in str(o.theirs),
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
        "With hist=TRUE, R's TLmix, Tncpmix and Gompertzmix fail or ignore the bins' counts. "
        "It also fails on given edges, small groups of sigma, and Weibull weights, censoring or "
        "times near 0.",
        _histogram_fails,
    ),
    Departure(
        "grid-size",
        ("Tncpmix",),
        "R takes a single v, if it is given, as a grid of that one point.",
        _size_is_taken_for_a_point,
    ),
    Departure(
        "noncentral-tail",
        ("Tncpmix",),
        "R's non-central t density is only a rough approximation beyond a non-centrality of 37.6, "
        "and loses its digits far in the tails.",
        _noncentral_tail_is_rough,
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
        ("WLVmix",),
        "R's WLVmix fails with maxit=1.",
        lambda o: o.failed and o.arguments["maxit"] == 1,
    ),
    Departure(
        "negative-variance",
        ("WLVmix", "WTLVmix"),
        "If a group's variance is below 1e-4, R's default grid has negative variances, and it "
        "fails or gives NaN.",
        _grid_has_negative_variances,
    ),
    Departure(
        "variance-cancellation",
        ("WGLVmix", "WLVmix", "WTLVmix"),
        "R's variances lose digits when a group's mean is hundreds of its sds from 0.",
        _variances_cancel,
    ),
    Departure(
        "negative-alpha",
        ("medde", *_NPMLE),
        "For a Renyi alpha below 0, R solves the problem for 1 / (1 - alpha) instead.",
        lambda o: mixtures.renyi_alpha(o) < 0,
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
