"""Where EbayesThresh 1.4-12 is wrong, and how to recognise each kind of call."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import thresh
from ..._core import checks
from .._judges.estimated_rate import r_is_on_a_lower_hill
from .._judges.twin import Departure, Outcome
from .._reference.base import flat
from .._reference.sample import MOST_RATE
from .._reference.slabs import ASYMPTOTIC_Z, TAIL_CAP

_MEANS = "postmean", "postmean_laplace", "postmean_cauchy", "ebayesthresh"
_MEDIANS = "postmed", "postmed_laplace", "postmed_cauchy", "ebayesthresh"
_THRESHOLDS = "tfromw", "tfromx", "ebayesthresh"
_FITS = "wfromx", "tfromx", "wandafromx", "wmonfromx", "zetafromx", "ebayesthresh"
_LAPLACE_FORMULAS = "beta_laplace", "wfromt", "laplace_threshzero", "negloglik_laplace"

#: Constants of R's source: where tfromw's two searches end, and postmean.laplace's two caps.
_SEARCH_END, _LAPLACE_SEARCH_END, _RATE_CAP, _EXPONENT_CAP = 10, 25, 20, 100
#: The normal tail this many sds out is about 1e-12, so the capped term no longer counts.
_NEGLIGIBLE_SDS = 7
#: exp(z**2 / 2) overflows just beyond this.
_OVERFLOW_Z = 37.5
#: Where R's errors can start to pass the tolerances; `THRESH_DEPARTURES` says how. These only
#: say which calls may depart: each result must still hold against the reference.
_LARGE_RATE, _SMALL_THRESHOLD, _SMALL_Z, _SMALL_SD = 14, 1e-3, 0.02, 0.05


def _z(o: Outcome) -> np.ndarray:
    """The data in noise units."""
    return np.abs(o.sample.z)


def _sd(o: Outcome) -> np.ndarray:
    """The noise sd, in the units that R works in."""
    return o.sample.sd / o.sample.unit


def _a(o: Outcome) -> np.ndarray:
    """The Laplace rate as R sees it; 0 for the quasi-Cauchy prior."""
    if o.sample.cauchy:
        return np.zeros(1)
    a = flat(o.arguments["xpar"])[1] if "xpar" in o.arguments else o.arguments.get("a")
    if not checks.is_missing(a):
        return flat(a)
    # R's search passes through large rates, wherever it ends.
    return flat(MOST_RATE)


def _rate(o: Outcome) -> np.ndarray:
    """The Laplace rate in noise units."""
    return _a(o) * _sd(o)


def _fitted(o: Outcome) -> Any:
    if isinstance(o.own, Mapping):
        return o.own
    return thresh.ebayesthresh(**{**o.arguments, "verbose": True, "threshrule": "none"})


def _threshold(o: Outcome) -> np.ndarray:
    """Our threshold, in the units that R searches in."""
    return flat(_fitted(o)["threshold.sdevscale"] if o.name == "ebayesthresh" else o.own)


def _weight(o: Outcome) -> np.ndarray:
    return flat(_fitted(o)["w"] if o.name == "ebayesthresh" else o.arguments["w"])


def _search_ends_early(o: Outcome) -> Any:
    if o.sample.cauchy or o.arguments["bayesfac"]:
        return _threshold(o) > _SEARCH_END
    return _threshold(o) > _sd(o) * (_LAPLACE_SEARCH_END + _rate(o))


def _cancels_near_zero(o: Outcome) -> Any:
    if not o.sample.cauchy:
        return False
    if o.name in _THRESHOLDS and (_threshold(o) < _SMALL_THRESHOLD).any():
        return True
    return o.name not in ("tfromw", "tfromx") and _z(o) < _SMALL_Z


def _mean_exponent_is_capped(o: Outcome) -> Any:
    if o.arguments.get("threshrule", "mean") != "mean":
        return False
    return (2 * _rate(o) * _z(o) > _EXPONENT_CAP) & (_z(o) < _rate(o) + _NEGLIGIBLE_SDS)


def _overflows(o: Outcome) -> Any:
    if o.name == "cauchy_medzero":
        return np.maximum(_z(o), np.abs(flat(o.arguments["x"]))) > _OVERFLOW_Z
    return o.sample.cauchy and _z(o) > _OVERFLOW_Z


def _loses_track_of_weights(o: Outcome) -> bool:
    if not o.sample.cauchy or _weight(o).size <= 1:
        return False
    z = _z(o)
    return o.name == "tfromw" or z.size == 1 or bool(((z == 0) | (z >= ASYMPTOTIC_Z)).any())


def _zeta_is_at_the_lower_end(o: Outcome) -> bool:
    if o.failed:
        return False
    ours, theirs = (np.allclose(flat(side["w"]), side["pilo"]) for side in (o.own, o.theirs))
    return ours and not theirs


THRESH_DEPARTURES = [
    Departure(
        "unbounded-weight",
        ("wfromx", "tfromx", "ebayesthresh"),
        "With universalthresh=FALSE and a known a, R's wfromx returns 0 whenever the maximum is "
        "interior, and its tfromx ignores the argument.",
        lambda o: (
            not o.arguments["universalthresh"]
            and (o.sample.cauchy or not checks.is_missing(o.arguments["a"]))
        ),
    ),
    Departure(
        "large-rate",
        (*_MEANS, *_MEDIANS, *_FITS, *_LAPLACE_FORMULAS),
        "R replaces normal tails beyond 35 by rough approximations. Once s*a passes about 14, "
        "Bayes factors lose accuracy, and further on medians and means are infinite or wrong.",
        lambda o: (_rate(o) > _LARGE_RATE) & (_z(o) + _rate(o) > TAIL_CAP),
    ),
    Departure(
        "large-rate-threshold",
        ("tfromw",),
        "R's thresholds inherit the error of its Bayes factors once s*a passes about 14.",
        lambda o: _rate(o) > _LARGE_RATE,
    ),
    Departure(
        "mean-exponent",
        _MEANS,
        "R's Laplace posterior mean is wrong, even in sign, once 2*a*|x| passes 100 while |x| is "
        "near or below s*s*a.",
        _mean_exponent_is_capped,
    ),
    Departure(
        "rate-above-20",
        (*_MEANS, *_MEDIANS, *_THRESHOLDS, "laplace_threshzero"),
        "R silently replaces an a above 20 by 20. It replaces a vector a by its least value, or "
        "fails.",
        lambda o: bool((_a(o) != min(_a(o).min(), _RATE_CAP)).any()),
    ),
    Departure(
        "cauchy-near-zero",
        (*_MEANS, *_MEDIANS, *_THRESHOLDS, "beta_cauchy", "wfromt"),
        "R's quasi-Cauchy formulas cancel near 0. Means and medians of tiny values are wrong, and "
        "the threshold for w = 1 is 7e-6, not 0.",
        _cancels_near_zero,
    ),
    Departure(
        "cauchy-vector-w",
        (*_MEANS[:-1], *_MEDIANS[:-1], "tfromw"),
        "With the quasi-Cauchy prior and a vector w, R's tfromw fails, and its estimates lose "
        "track of w when x is a single value or holds a 0 or a value beyond 20.",
        _loses_track_of_weights,
    ),
    Departure(
        "cauchy-overflow",
        ("zetafromx", "cauchy_medzero", "beta_cauchy", "wfromt"),
        "R's quasi-Cauchy formulas overflow beyond about 37.6, and give NaN, an error or a "
        "weight of 1.",
        _overflows,
    ),
    Departure(
        "threshold-search-range",
        _THRESHOLDS,
        "R cuts thresholds off at the end of its search: 10 for the Bayes factor threshold and "
        "the quasi-Cauchy prior, whatever s is, and otherwise 25*s + s*s*a.",
        _search_ends_early,
    ),
    Departure(
        "threshold-resolution",
        _THRESHOLDS,
        "R finds the Bayes factor threshold to within 5e-9 whatever s is, which is coarse for a "
        "small s.",
        lambda o: bool(o.arguments["bayesfac"]) and _sd(o) < _SMALL_SD,
    ),
    Departure(
        "zero-weight",
        (*_MEANS, *_MEDIANS),
        "With w = 0 every effect is 0, but R gives NaN, an error, or a non-zero median for a "
        "large x.",
        lambda o: _weight(o) == 0,
    ),
    Departure(
        "zeta-lower-end",
        ("zetafromx",),
        "When both ends of zeta's range are local maxima, R overlooks the lower end even if its "
        "likelihood is the highest.",
        _zeta_is_at_the_lower_end,
    ),
    Departure(
        "zeta-estimated-rate",
        ("zetafromx",),
        "R's zetafromx fails with a=NA, which its manual allows. We take a from wandafromx.",
        lambda o: o.failed and checks.is_missing(o.arguments["a"]),
    ),
    Departure(
        "lower-hill",
        ("wandafromx", "tfromx", "ebayesthresh"),
        "R's optimiser can stop at a local maximum of the likelihood in w and a. We scan the "
        "range of a first.",
        r_is_on_a_lower_hill,
    ),
]
