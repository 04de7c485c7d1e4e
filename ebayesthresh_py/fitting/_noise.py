"""Learn from all the rows how far their standard errors can be trusted."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import polygamma

from .._core.numerics.scale import MAD_TO_SD
from .._core.runtime.caller import warn_caller
from .._core.runtime.threads import ALL
from .._core.types import AssumptionWarning, Floats
from .._samples.sample import Batch, Sample, within_reach
from ..likelihoods import SampleVariance, Student
from ..posterior._noise import NoiseCorrection
from ..priors._conjugate.family import ConjugateFamily
from ..priors._conjugate.prior import InverseGammaPrior
from ._histogram_null import central_reach

#: A check fails at this many standard errors, which sound data reach once in 700 times.
_SURELY = 3.0
#: With fewer rows, the null's sd would be known to no better than 15%.
_LEAST_FOR_NULL = 100
#: Cells of the histogram that the null is fitted to. Each is under 0.02 of its sd wide.
_CELLS = 400
#: The null misfits the centre if Kuiper's (1960) distance is this over the root of the rows, which
#: a sound fit passes under once in 500. It must also pass the second, which
#: allows for a tenth of the effects being real.
_KUIPER, _LEAST_DISTANCE = 1.8, 0.02


def _trend(logs: Floats, t: Floats) -> float:
    """Return how surely the size of t rises with the log standard error, as a z-score."""
    sizes = np.abs(t).argsort().argsort() / t.size - 0.5
    return float((logs - logs.mean()) @ sizes / logs.std() * math.sqrt(12 / t.size))


def moderation(sample: Sample, center: float | None) -> NoiseCorrection | None:
    """Return Smyth's (2004) prior for the variances, if each is a row's own estimate.

    They are not if they agree better than such estimates could. Nor are they if the t statistics
    are unrelated to them as they stand, but would rise with them once they were moderated.
    """
    some = within_reach(sample.preview.at(ALL)).load()  # without the rows that were set aside
    if not isinstance(some.likelihood, Student) or np.ptp(some.sd) == 0:
        return None
    unit, df, size = some.sd_quantile(), some.likelihood.df, some.size
    logs = 2 * np.log(some.sd / unit)
    # The log of a variance has a kurtosis of at most 7, and so a variance known this well.
    if logs.var(ddof=1) < polygamma(1, df / 2).mean() * math.exp(-_SURELY * math.sqrt(6 / size)):
        return None
    prior = ConjugateFamily().estimate(Batch(np.exp(logs), SampleVariance(df)))
    prior_df, variance = float(np.mean(df)) * (size - 1), prior.ppf(0.5)  # all the others, pooled
    if isinstance(prior, InverseGammaPrior):
        prior_df, variance = min(2 * prior.shape, prior_df), prior.scale / prior.shape
    found = NoiseCorrection(prior_df, unit * math.sqrt(variance))
    offsets = some.x - (some.median() if center is None else center)
    before, after = (_trend(logs, offsets / b.sd) for b in (some, some.changed(found._applied)))
    return None if after > max(_SURELY, abs(before)) else found


def _truncated_fit(
    z: Floats, df: float, mean: float, sd: float, reach: float
) -> tuple[float, float, float, bool]:
    """Fit the null to the z within reach. Return its mean, its sd, the sd's df, and any misfit."""
    from scipy import optimize, stats

    counts, edges = np.histogram((z - mean) / sd, _CELLS, (-reach, reach))

    def log_chances(point: Floats) -> Floats:
        below = stats.t.cdf(edges, df, point[0], np.exp(point[1]))
        return np.log(np.maximum(np.diff(below), 1e-300) / (below[-1] - below[0]))

    def cost(point: Floats) -> float:
        return -counts @ log_chances(point) / counts.sum()

    best = optimize.minimize(cost, np.zeros(2), bounds=[(-1, 1)] * 2).x
    scores = (log_chances(best + np.array([0, 1e-5])) - log_chances(best)) / 1e-5
    shares = counts / counts.sum()
    # Rounded z-scores are as far as their commonest value from any smooth distribution.
    distance = np.ptp(np.cumsum(shares - np.exp(log_chances(best)))) - shares.max()
    misfits = distance > max(_KUIPER / math.sqrt(counts.sum()), _LEAST_DISTANCE)
    return mean + sd * best[0], sd * np.exp(best[1]), counts @ scores**2 / 2, misfits


def with_empirical_null(
    sample: Sample, center: float, earlier: NoiseCorrection | None
) -> NoiseCorrection:
    """Add the maximum likelihood estimate from the centre of the z-scores (Efron 2007).

    The centre reaches as many sds as in R's locfdr. It is placed by the quartiles, and then once
    more by the first estimate.
    """
    found = earlier or NoiseCorrection()
    some = sample.preview.changed(found._applied)
    if some.size < _LEAST_FOR_NULL:
        raise ValueError(
            f"empirical_null needs at least {_LEAST_FOR_NULL} rows in each group, not {some.size}"
        )
    z = (some.x - center) / some.sd
    df = float(np.median(some.likelihood.df)) if isinstance(some.likelihood, Student) else math.inf
    low, mean, high = np.quantile(z, [0.25, 0.5, 0.75])
    if low == high:
        raise ValueError("half the z-scores are equal, so empirical_null cannot find their spread")
    sd, reach = MAD_TO_SD * (high - low) / 2, central_reach(z.size)
    for _ in range(2):
        mean, sd, null_df, misfits = _truncated_fit(z, df, mean, sd, reach)
    if misfits:
        warn_caller(
            f"empirical_null found a null with mean {mean:.2g} and sd {sd:.2g}, but the central "
            "z-scores do not have its shape. If over a tenth of the effects are real, it has taken "
            "them for noise, and hides them. Then leave out empirical_null.",
            AssumptionWarning,
        )
    return replace(found, null_mean=mean, null_sd=sd, null_df=null_df)
