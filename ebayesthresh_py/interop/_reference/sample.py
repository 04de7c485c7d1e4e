"""The marginal likelihood of a spike and a slab for a sample, and its maximum."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from ..._core import checks
from ..._core.types import Floats
from .base import ROOT_TOLERANCE, TINY, Arguments, bisect, flat
from .slabs import Cauchy, Laplace, Slab

#: The Laplace rates that R's wandafromx allows.
LEAST_RATE, MOST_RATE = 0.04, 3.0
#: The constant in R's mad.
MAD_TO_SD = 1.4826

#: The likelihood can have several local maxima in the rate, so each among these is refined.
_SCAN = np.geomspace(LEAST_RATE, MOST_RATE, 30)
#: What a unit of log-weight outside the allowed range costs, in the search for the rate.
_PENALTY = 1e6
#: Each of the two passes of Brent's method narrows the rate's interval to this share.
_RESOLUTION = 1e-6
#: R's wfromx bisects this many times.
_R_HALVINGS = 30
#: Bisection alone would need about 1,000 steps to reach the smallest weight.
_MOST_STEPS = 2000


class Prior(NamedTuple):
    w: float
    a: float


def _minimum(cost: Callable[..., float], low: float, high: float) -> float:
    tolerance = _RESOLUTION * (high - low)
    return minimize_scalar(cost, bounds=(low, high), options={"xatol": tolerance}).x


def is_cauchy(name: str, arguments: Arguments) -> bool:
    return "cauchy" in name or arguments.get("prior", "l")[0] == "c"


@dataclass(frozen=True)
class Sample:
    """Observations with their noise sd. A rate ``a`` refers to ``x / unit``."""

    x: Floats
    sd: Floats
    unit: float
    cauchy: bool
    universal: bool

    @classmethod
    def of(cls, name: str, arguments: Arguments) -> "Sample":
        """Read the data of a call to any of EbayesThresh's functions."""
        key = next(key for key in ("z", "x", "xd", "xx", "tt", "w") if key in arguments)
        x, cauchy, unit = flat(arguments[key]), is_cauchy(name, arguments), 1.0
        if "sdev" not in arguments:
            sd = flat(1 if cauchy else arguments.get("s", arguments.get("ss", 1)))
        else:
            estimated = checks.is_missing(arguments["sdev"])
            sd = flat(MAD_TO_SD * np.median(np.abs(x)) if estimated else arguments["sdev"])
            if sd.size == 1 or arguments["stabadjustment"]:
                unit = float(sd.mean())
        return cls(x, sd, unit, cauchy, bool(arguments.get("universalthresh", True)))

    @cached_property
    def z(self) -> Floats:
        return self.x / self.sd

    def slab(self, a: Any) -> Slab:
        return Cauchy() if self.cauchy else Laplace(flat(a) * self.sd / self.unit)

    def log_likelihood(self, prior: Prior) -> float:
        """Relative to pure noise, with R's cap on the Bayes factor."""
        return float(np.log1p(prior.w * self.slab(prior.a).beta(self.z)).sum())

    def least_weight(self, a: Any) -> float:
        if not self.universal:
            return 0.0
        return float(self.slab(a).weight(flat(math.sqrt(2 * math.log(self.x.size)))).max())

    def best_weight(self, a: Any, low: float, high: float = 1.0) -> float:
        inverse = 1 / self.slab(a).beta(self.z)

        def score(w: float) -> float:
            return float((1 / (max(w, TINY) + inverse)).sum())

        if low >= high or score(low) <= 0:
            return low
        if score(high) >= 0:
            return high
        return brentq(score, low, high, xtol=TINY, rtol=ROOT_TOLERANCE, maxiter=_MOST_STEPS)

    def fitted_weight(self, a: Any) -> float:
        """The best allowed weight, to the halvings of its logarithm that R makes."""
        least = self.least_weight(a)
        best = self.best_weight(a, least)
        if not 0 < least < best < 1:
            return best
        found = bisect(lambda logs: logs > math.log(best), math.log(least), 0, _R_HALVINGS)
        return math.exp(found.item())

    def best_prior(self, least: Any = None, most: Any = None, bayesfac: bool = False) -> Prior:
        """The allowed prior of highest likelihood; if given, with thresholds in a range.

        ``least`` and ``most`` are in noise sds, and have one value or one per observation.
        """

        def at(a: float) -> tuple[float, Prior]:
            slab, low, high = self.slab(a), self.least_weight(a), 1.0
            if least is not None:
                low = max(low, slab.weight(flat(most), bayesfac).max())
                high = slab.weight(flat(least), bayesfac).min()
            prior = Prior(self.best_weight(a, low, high), a)
            overshoot = math.log(low / max(high, TINY)) if low > high else 0.0
            return self.log_likelihood(prior) - _PENALTY * overshoot, prior

        found = [at(a) for a in _SCAN]
        heights = np.array([-np.inf, *(height for height, _ in found), -np.inf])
        is_peak = (heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:])
        for peak in map(int, is_peak.nonzero()[0]):
            bounds = _SCAN[max(peak - 1, 0)], _SCAN[min(peak + 1, _SCAN.size - 1)]
            top = _minimum(lambda a: -at(a)[0], *bounds)
            # Brent's method stops at 1e-8 of the argument, which is too soon for a corner.
            low, high = max(-_RESOLUTION, LEAST_RATE - top), min(_RESOLUTION, MOST_RATE - top)
            found.append(at(top + _minimum(lambda step, top=top: -at(top + step)[0], low, high)))
        return max(found)[1]

    def threshold(self, prior: Prior, bayesfac: bool) -> Floats:
        return self.sd * self.slab(prior.a).threshold(prior.w, bayesfac)

    def estimate(self, prior: Prior, rule: str, bayesfac: bool) -> Floats:
        """Apply one of ebayesthresh's rules, or with "threshold" return that."""
        slab = self.slab(prior.a)
        if rule in ("median", "mean"):
            summary = slab.median if rule == "median" else slab.mean
            return self.sd * summary(self.z, prior.w)
        threshold = self.threshold(prior, bayesfac)
        if rule == "hard":
            return np.where(np.abs(self.x) < threshold, 0, self.x)
        if rule == "soft":
            return np.sign(self.x) * np.maximum(np.abs(self.x) - threshold, 0)
        return threshold
