"""The log densities of REBayes's models that scipy.stats lacks, or loses in the tails."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy import special

from ..._core import checks
from ..._core.types import Floats
from ...rbase._uniroot import uniroot
from .base import Logs, flat, flat_or, number

#: The interval in which R's hubereps searches.
LEAST_SHARE, MOST_SHARE = 0.01, 0.3
#: The quadrature's nodes, and its range in widths of the peak: a normal tail falls by exp(-50) in
#: the first of these, and an exponential one in the second.
_NODES, _WIDTHS, _TAIL_WIDTHS = 100, 10, 50
#: A Poisson probability below this is about to underflow, so this many terms are summed in logs.
_LEAST_CHANCE, _MOST_TERMS = 1e-250, 2000


def column(value: Any) -> Floats:
    """Return data so that it broadcasts against a grid, with a row for each observation."""
    return flat(value)[:, None]


def noncentral_t(x: Floats, df: Floats, shift: Floats) -> Floats:
    """Integrate the normal density against that of the estimated sd, around their joint peak."""
    radius = np.hypot(x, np.sqrt(df))
    center = shift * x / radius
    root = np.hypot(center, 2 * np.sqrt(df))
    peak = np.where(center > 0, (center + root) / 2, 2 * df / (root - center))
    width = 1 / np.sqrt(1 + df / peak**2)
    low = np.maximum(peak - _WIDTHS * width, 0)
    high = peak + np.minimum(_WIDTHS, _TAIL_WIDTHS * width / np.minimum(df, 1))
    total = np.zeros(peak.shape)
    for node, weight in zip(*special.roots_sh_legendre(_NODES), strict=True):
        t = low + (high - low) * node**2  # squared, to smooth the power of t at 0
        logs = df * np.log(t / peak) - (t - peak) * ((t + peak) / 2 - center)
        total += 2 * node * weight * np.exp(logs)
    sd = peak / radius
    at_peak = scipy.stats.norm.logpdf(x * sd - shift) + scipy.stats.chi.logpdf(
        sd, df, scale=df**-0.5
    )
    return at_peak + np.log(sd * total * (high - low) / radius)


def hubereps(k: float) -> float:
    """The share that gives Huber's density area 1; from 0.01 to 0.3, where R's search ends."""
    area = special.erf(k / math.sqrt(2)) + 2 * scipy.stats.norm.pdf(k) / k
    if LEAST_SHARE < 1 - 1 / area < MOST_SHARE:
        return uniroot(lambda share: area - 1 / (1 - share), LEAST_SHARE, MOST_SHARE)
    return float(1 - 1 / area)


def huber_share(k: Any, heps: Any) -> float:
    return hubereps(number(k)) if checks.is_missing(heps) else number(heps)


def huber(x: Floats, center: Floats, sd: Floats, k: Any, heps: Any) -> Floats:
    height = np.log1p(-huber_share(k, heps)) + scipy.stats.norm.logpdf(0, scale=sd)
    return height - special.huber(number(k), (x - center) / sd)


def poisson_within(mean: Floats, low: float, high: float) -> Floats:
    """The log chance of a count above ``low`` and at most ``high``."""
    low, high = max(np.floor(low), -1), np.floor(high)
    chance = np.where(
        mean < high,
        scipy.stats.poisson.sf(low, mean) - scipy.stats.poisson.sf(high, mean),
        scipy.stats.poisson.cdf(high, mean) - scipy.stats.poisson.cdf(low, mean),
    )
    logs, underflows = np.log(chance), chance < _LEAST_CHANCE
    # There the terms fall quickly from the end that is nearer to the mean.
    steps, means = np.arange(min(high - low, _MOST_TERMS)), mean[underflows, None]
    terms = scipy.stats.poisson.logpmf(np.where(means < high, low + 1 + steps, high - steps), means)
    logs[underflows] = special.logsumexp(terms, axis=1)
    return np.where(mean > 0, logs, np.log(low < 0))


def sample_variance(s: Floats, size: Floats, variance: Floats) -> Logs:
    return scipy.stats.chi2.logpdf(s, size - 1, scale=variance / (size - 1))


class Groups(NamedTuple):
    """Normal samples by their mean, variance, size and total precision, each as a column."""

    t: Floats
    s: Floats
    size: Floats
    precision: Floats
    #: The log-likelihood of the raw data, less that of these statistics.
    constant: float = 0.0

    @classmethod
    def of(cls, table: Any) -> "Groups":
        """Read ``t``, ``s`` and ``m``, or else ``y``, ``id`` and ``w``."""
        if "id" not in table:
            return cls(
                column(table["t"]), column(table["s"]), column(table["m"]), column(table["m"])
            )
        y = flat(table["y"])
        w = flat_or(table.get("w"), 1) * np.ones(y.size)
        codes = np.unique(np.ravel(table["id"], order="F"), return_inverse=True)[1]
        size, precision = np.bincount(codes), np.bincount(codes, w)
        t = np.bincount(codes, w * y) / precision
        s = np.bincount(codes, w * (y - t[codes]) ** 2) / (size - 1)
        groups = cls(column(t), column(s), column(size), column(precision))
        # The difference is the same at any mean and variance, so take each group's own.
        raw = np.sum(scipy.stats.norm.logpdf(y, t[codes], np.sqrt(s[codes] / w)))
        return groups._replace(constant=float(raw - groups.logs(groups.t, groups.s).sum()))

    def logs(self, mean: Floats, variance: Floats, exact: bool = True) -> Floats:
        """Unless ``exact``, the mean is standardised without a Jacobian, as in R's WGLVmix."""
        sd = np.sqrt(variance / self.precision)
        logs = scipy.stats.norm.logpdf(self.t, mean, sd) + sample_variance(
            self.s, self.size, variance
        )
        return logs if exact else logs + np.log(sd)
