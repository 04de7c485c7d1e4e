"""The log densities of models that `fit` does not have. The data come first, then the atoms.

Those that return `Terms` are for a `TermMatrix`. The others broadcast, for a `DensityMatrix`.
"""

import math

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln

from .._core.types import Floats
from .._matrix import terms
from .._matrix.by_terms import LOG_2PI
from .._matrix.noncentral import correction_series
from .._matrix.terms import Terms
from ..likelihoods import Poisson
from ..likelihoods._counts import binomial_terms, poisson_terms
from ..likelihoods._variance import variance_terms

#: Where a Poisson tail underflows, each level of its continued fraction gains about two digits.
_FRACTION_DEPTH = 10


def noncentral_student(x: Floats, df: Floats, noncentrality: Floats) -> Terms:
    radius, power = np.hypot(x, np.sqrt(df)), df + 1
    integral = terms.noncentral(x / radius, power, correction_series(power), noncentrality)
    rest = terms.square(0.0, np.sqrt(df) / radius, noncentrality)
    constant = df / 2 * np.log(df / 2) - gammaln(df / 2) + math.log(2) - 0.5 * LOG_2PI
    return integral + rest + (constant - power * np.log(radius))


def huber(x: Floats, sd: Floats, k: Floats, contamination: Floats, location: Floats) -> Terms:
    constant = np.log1p(-contamination) - np.log(sd) - 0.5 * LOG_2PI
    return terms.huber(x, 1 / sd, k, location) + constant


def standardised_mean_and_variance(
    t: Floats, s: Floats, size: Floats, weight: Floats, mean: Floats, variance: Floats
) -> Terms:
    """As R's WGLVmix has it: the density of the standardised mean, without its Jacobian."""
    of_mean = terms.square(t, np.sqrt(weight), mean, variance**-0.5) + -0.5 * LOG_2PI
    return of_mean + variance_terms(s, size - 1, variance)


def mean_and_variance(
    t: Floats, s: Floats, size: Floats, weight: Floats, mean: Floats, variance: Floats
) -> Terms:
    """The estimates ``t`` and ``s`` of a normal sample whose precisions sum to ``weight``."""
    jacobian = terms.product(-0.5, np.log(variance)) + 0.5 * np.log(weight)
    return standardised_mean_and_variance(t, s, size, weight, mean, variance) + jacobian


def two_binomials(x1: Floats, k1: Floats, x2: Floats, k2: Floats, p1: Floats, p2: Floats) -> Terms:
    return binomial_terms(x1, k1, p1) + binomial_terms(x2, k2, p2)


def _log_far_tail(count: Floats, mean: Floats) -> Floats:
    """The log chance of a Poisson count or one still further from the mean, many sds away.

    These are the continued fractions of the two incomplete gamma functions.
    """
    is_above, distance = count > mean, np.abs(count - mean)
    fraction = np.zeros_like(distance)
    for level in range(_FRACTION_DEPTH, 0, -1):
        numerator = level * np.where(is_above, mean, np.maximum(count - level + 1, 0))
        fraction = numerator / (distance + np.where(is_above, level, 2 * level) + fraction)
    return Poisson().log_density(count, mean) + np.log(
        np.maximum(count, mean) / (distance + fraction)
    )


def _log_far_range(low: Floats, high: Floats, mean: Floats) -> Floats:
    """The log chance of a count above ``low`` and at most ``high``, many sds from the mean."""
    is_above = mean < high
    whole = _log_far_tail(np.where(is_above, low + 1, high), mean)
    beyond = _log_far_tail(np.where(is_above, np.minimum(high + 1, 1e300), low), mean)
    return whole + np.log(-np.expm1(beyond - whole))


def log_chance_seen(exposure: Floats, low: Floats, high: Floats, rate: Floats) -> Floats:
    """The log chance that a Poisson count is above ``low`` and at most ``high``."""
    mean = exposure * rate
    first, is_below_high = np.maximum(low, 0) + 1, mean < high
    # The chance of the range is a difference of upper tails or of lower ones: the smaller pair.
    by_upper_tails = np.where(low < 0, 1, gammainc(first, mean)) - gammainc(high + 1, mean)
    by_lower_tails = gammaincc(high + 1, mean) - np.where(low < 0, 0, gammaincc(first, mean))
    chance = np.where(is_below_high, by_upper_tails, by_lower_tails)
    underflows = chance < 1e-280
    with np.errstate(invalid="ignore", divide="ignore"):
        log_chance = np.log(chance)
        log_chance[underflows] = _log_far_range(
            *(part[underflows] for part in np.broadcast_arrays(low, high, mean))
        )
    return np.nan_to_num(log_chance, nan=-np.inf, neginf=-np.inf)


def truncated_poisson(
    x: Floats, exposure: Floats, low: Floats, high: Floats, rate: Floats
) -> Floats:
    """A Poisson count, given that it is above ``low`` and at most ``high``."""
    with np.errstate(invalid="ignore", divide="ignore"):
        logs = Poisson(exposure).log_density(x, rate) - log_chance_seen(exposure, low, high, rate)
    return np.nan_to_num(logs, nan=-np.inf, neginf=-np.inf)


def weighted_poisson(x: Floats, exposure: Floats, rate: Floats, log_weight: Floats) -> Terms:
    """A Poisson probability times a factor for each atom."""
    return poisson_terms(x, exposure, rate) + terms.product(1.0, log_weight)


def binomial_poisson(x: Floats, trials: Floats, chance: Floats, rate: Floats) -> Terms:
    return binomial_terms(x, trials, chance) + poisson_terms(trials, 1.0, rate)


def normal_poisson(x: Floats, size: Floats, mean: Floats, rate: Floats) -> Terms:
    of_mean = terms.square(x, np.sqrt(size), mean) + 0.5 * (np.log(size) - LOG_2PI)
    return of_mean + poisson_terms(size, 1.0, rate)


def frailty(log_cumulative: Floats, log_hazard: Floats, event: Floats, effect: Floats) -> Terms:
    """A survival time whose baseline hazard is multiplied by ``exp(effect)``."""
    survival = terms.exponential(log_cumulative, effect)
    return survival + terms.product(event, effect) + event * log_hazard


def uniform(x: Floats, upper: Floats) -> Floats:
    return np.where(x <= upper, -np.log(upper), -np.inf)


def current_status(x: Floats, outcome: Floats, cutoff: Floats) -> Floats:
    return np.where((cutoff <= x) == (outcome == 1), 0.0, -np.inf)
