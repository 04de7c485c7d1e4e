"""EbayesThresh's functions. Each takes a call's sample and arguments, and returns its result."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtr

from ..._core import checks
from ..._core.types import Floats
from .base import Arguments, NoReferenceError, bisect, flat, number
from .sample import Prior, Sample
from .slabs import mills, normal_pdf

#: The reference for zetafromx costs n squared.
_MOST_FOR_ZETA = 10_000
#: wmonfromx bisects a block's weight to 1e-15, and finds its end at a weight this much lower.
_HALVINGS, _JUST_BELOW = 50, 1e-13
#: A Bayes factor is capped here, so that sums stay finite.
_MOST_BETA = 1e100


def _beta(sample: Sample, arguments: Arguments) -> Floats:
    return sample.slab(arguments.get("a")).beta(sample.z)


def _postmean(sample: Sample, arguments: Arguments) -> Floats:
    return sample.sd * sample.slab(arguments.get("a")).mean(sample.z, flat(arguments["w"]))


def _postmed(sample: Sample, arguments: Arguments) -> Floats:
    return sample.sd * sample.slab(arguments.get("a")).median(sample.z, flat(arguments["w"]))


def _tfromw(sample: Sample, arguments: Arguments) -> Floats:
    slab = sample.slab(arguments["a"])
    return sample.sd * slab.threshold(flat(arguments["w"]), arguments["bayesfac"])


def _wfromt(sample: Sample, arguments: Arguments) -> Floats:
    return sample.slab(arguments["a"]).weight(sample.z)


def fitted_prior(sample: Sample, arguments: Arguments) -> Prior:
    """The prior of a call whose rate is known."""
    a = 1.0 if sample.cauchy else number(arguments["a"])
    return Prior(sample.fitted_weight(a), a)


def _wfromx(sample: Sample, arguments: Arguments) -> float:
    return fitted_prior(sample, arguments).w


def _tfromx(sample: Sample, arguments: Arguments) -> Floats:
    return sample.threshold(fitted_prior(sample, arguments), arguments["bayesfac"])


def ebayesthresh_given(sample: Sample, arguments: Arguments, prior: Prior) -> Any:
    """The result of `ebayesthresh` once its prior is fitted."""
    rule, bayesfac = arguments["threshrule"], arguments["bayesfac"]
    muhat = None if rule == "none" else sample.estimate(prior, rule, bayesfac)
    if not arguments["verbose"]:
        return muhat
    threshold = sample.threshold(prior, bayesfac)
    fields = {
        "muhat": muhat,
        "x": sample.x / sample.unit,
        "threshold.sdevscale": threshold / sample.unit,
        "threshold.origscale": threshold,
        "prior": arguments["prior"],
        "w": prior.w,
        "a": None if sample.cauchy else prior.a,
        "bayesfac": bayesfac,
        "sdev": sample.sd,
        "threshrule": rule,
    }
    return {name: value for name, value in fields.items() if value is not None}


def _ebayesthresh(sample: Sample, arguments: Arguments) -> Any:
    return ebayesthresh_given(sample, arguments, fitted_prior(sample, arguments))


def _wmonfromx(sample: Sample, arguments: Arguments) -> Floats:
    """Each block's weight is the highest at which some first part of the rest has a score of 0."""
    inverse, least = 1 / _beta(sample, arguments), sample.least_weight(arguments["a"])
    weights, start = np.full(inverse.size, least), 0

    def scores(w: Any) -> Floats:
        return (1 / (w + inverse[start:])).cumsum()

    while start < inverse.size and scores(least).max() > 0:
        level = bisect(lambda w: scores(w).max() <= 0, least, 1, _HALVINGS).item()
        stop = start + int(scores(level * (1 - _JUST_BELOW)).argmax()) + 1
        weights[start:stop], start = level, stop
    return weights


def _zetafromx(sample: Sample, arguments: Arguments) -> dict[str, Any]:
    """Bisect between each two local minima of the likelihood, and take the best result."""
    if sample.x.size > _MOST_FOR_ZETA:
        raise NoReferenceError(f"it is computed for at most {_MOST_FOR_ZETA:,} observations")
    beta = np.minimum(_beta(sample, arguments), _MOST_BETA)
    scales = flat(arguments["cs"]) * np.ones(beta.size)
    if checks.is_missing(arguments["pilo"]):
        least = sample.least_weight(arguments["a"])
    else:
        least = number(arguments["pilo"])
    starts, stops = least / scales, 1 / scales

    def slope(zeta: Any, from_left: bool = True) -> float:
        free = (starts < zeta) & (zeta <= stops) if from_left else (starts <= zeta) & (zeta < stops)
        return float((1 / (zeta + 1 / (beta * scales)[free])).sum())

    def weights(zeta: float) -> Floats:
        return np.clip(zeta * scales, least, 1)

    kinks = np.union1d(starts, stops)
    minima = [kink for kink in kinks[1:-1] if slope(kink) <= 0 <= slope(kink, from_left=False)]
    maxima = []
    if slope(kinks[0], from_left=False) > 0:
        minima.insert(0, kinks[0])
    else:
        maxima.append(kinks[0])
    if slope(kinks[-1]) < 0:
        minima.append(kinks[-1])
    else:
        maxima.append(kinks[-1])
    for low, high in itertools.pairwise(minima):
        maxima.append(bisect(lambda zeta: slope(zeta) < 0, low, high, arguments["halvings"]).item())
    zeta = max(sorted(maxima), key=lambda zeta: np.log1p(weights(zeta) * beta).sum())
    return {"zeta": zeta, "w": weights(zeta), "cs": scales, "pilo": least}


def _negloglik_laplace(sample: Sample, arguments: Arguments) -> float:
    place, a = flat(arguments["xpar"])
    slab = sample.slab(a)
    low = slab.weight(flat(arguments["thi"]) / sample.sd).max()
    high = slab.weight(flat(arguments["tlo"]) / sample.sd).min()
    return -sample.log_likelihood(Prior(low + place * (high - low), a))


def _laplace_threshzero(sample: Sample, arguments: Arguments) -> Floats:
    rate = flat(arguments["a"]) * sample.sd
    odds = 1 / flat(arguments["w"]) + _beta(sample, arguments)
    return ndtr(sample.z - rate) - normal_pdf(sample.z - rate) * odds / rate


def _cauchy_medzero(sample: Sample, arguments: Arguments) -> Floats:
    m, z, w = flat(arguments["x"]), sample.z, flat(arguments["w"])
    beyond = ndtr(z - m) + normal_pdf(z - m) * ((m * z - 1) * mills(m) - z)
    null = math.sqrt(2 * math.pi) * normal_pdf(z)
    return (1 - null + null * z * z * (1 - w) / w) / 2 - beyond


#: For calls whose rate is known.
REFERENCES: dict[str, Callable[[Sample, Arguments], Any]] = {
    **dict.fromkeys(["beta_laplace", "beta_cauchy"], _beta),
    **dict.fromkeys(["postmean", "postmean_laplace", "postmean_cauchy"], _postmean),
    **dict.fromkeys(["postmed", "postmed_laplace", "postmed_cauchy"], _postmed),
    "tfromw": _tfromw,
    "wfromt": _wfromt,
    "wfromx": _wfromx,
    "tfromx": _tfromx,
    "ebayesthresh": _ebayesthresh,
    "wmonfromx": _wmonfromx,
    "zetafromx": _zetafromx,
    "negloglik_laplace": _negloglik_laplace,
    "laplace_threshzero": _laplace_threshzero,
    "cauchy_medzero": _cauchy_medzero,
}
