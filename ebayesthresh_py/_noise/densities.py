"""Log densities for `Likelihood`: the data come first, then the parameters that are mixed."""

import math

import numpy as np
from scipy.special import betaln, gammainc, gammaincc, gammaln, xlog1py, xlogy

from .._core.types import Floats
from .likelihood import normal_log_density

LOG_2PI = math.log(2 * math.pi)


def student(x: Floats, df: Floats, scale: Floats, location: Floats) -> Floats:
    spread = np.log(np.hypot(1, (x - location) / (scale * np.sqrt(df))))
    return -(df + 1) * spread - (betaln(0.5, df / 2) + 0.5 * np.log(df) + np.log(scale))


def noncentral_student(x: Floats, df: Floats, noncentrality: Floats) -> Floats:
    """The tails of scipy's density underflow, so integrate over the estimated sd in logs.

    What remains is the integral of ``t**df * exp(-(t - z)**2 / 2)`` over t > 0. In log t it has
    one peak, and the trapezoid rule after a sinh map about that peak converges geometrically.
    """
    radius = np.hypot(x, np.sqrt(df))
    z, power = noncentrality * (x / radius), df + 1
    root = np.hypot(z, 2 * np.sqrt(power))
    peak = np.where(z > 0, (z + root) / 2, 2 * power / (root + np.abs(z)))
    width, square = (power + peak**2) ** -0.5, peak**2
    total, step = np.zeros(z.shape), 0.08
    for node in np.arange(-3.2, 1.7, step):
        shift = width * (4 * math.sinh(node))
        growth = np.expm1(shift)
        total += math.cosh(node) * np.exp(power * (shift - growth) - 0.5 * square * growth**2)
    integral = np.log(total * 4 * step * width) + power * np.log(peak) - 0.5 * (power / peak) ** 2
    constant = df / 2 * np.log(df / 2) - gammaln(df / 2) + math.log(2) - 0.5 * LOG_2PI
    return integral - 0.5 * df * (noncentrality / radius) ** 2 - power * np.log(radius) + constant


def huber(x: Floats, sd: Floats, k: Floats, contamination: Floats, location: Floats) -> Floats:
    size = np.abs(x - location) / sd
    inner = np.minimum(size, k)
    return inner * (0.5 * inner - size) + (np.log1p(-contamination) - np.log(sd) - 0.5 * LOG_2PI)


def gamma(x: Floats, shape: Floats, scale: Floats) -> Floats:
    return (xlogy(shape - 1, x) - gammaln(shape)) - x / scale - shape * np.log(scale)


def sample_variance(s: Floats, size: Floats, variance: Floats) -> Floats:
    """The variance estimate ``s`` of a normal sample."""
    shape = (size - 1) / 2
    return gamma(s * shape, shape, variance) + np.log(shape)


def mean_and_variance(
    t: Floats, s: Floats, size: Floats, weight: Floats, mean: Floats, variance: Floats
) -> Floats:
    """The estimates ``t`` and ``s`` of a normal sample whose precisions sum to ``weight``."""
    return normal_log_density(t, np.sqrt(variance / weight), mean) + sample_variance(
        s, size, variance
    )


def standardised_mean_and_variance(
    t: Floats, s: Floats, size: Floats, weight: Floats, mean: Floats, variance: Floats
) -> Floats:
    """As R's WGLVmix has it: the density of the standardised mean, without its Jacobian."""
    return mean_and_variance(t, s, size, weight, mean, variance) + 0.5 * np.log(variance / weight)


def binomial(x: Floats, trials: Floats, chance: Floats) -> Floats:
    ways = gammaln(trials + 1) - gammaln(x + 1) - gammaln(trials - x + 1)
    return xlogy(x, chance) + xlog1py(trials - x, -chance) + ways


def two_binomials(x1: Floats, k1: Floats, x2: Floats, k2: Floats, p1: Floats, p2: Floats) -> Floats:
    return binomial(x1, k1, p1) + binomial(x2, k2, p2)


def poisson(x: Floats, exposure: Floats | float, rate: Floats) -> Floats:
    return xlogy(x, rate) - exposure * rate + (xlogy(x, exposure) - gammaln(x + 1))


def truncated_poisson(
    x: Floats, exposure: Floats, low: Floats, high: Floats, rate: Floats
) -> Floats:
    """A Poisson count, given that it is above ``low`` and at most ``high``."""
    mean = exposure * rate
    from_above = np.where(low < 0, 1, gammainc(np.maximum(low, 0) + 1, mean)) - gammainc(
        high + 1, mean
    )
    from_below = gammaincc(high + 1, mean) - np.where(
        low < 0, 0, gammaincc(np.maximum(low, 0) + 1, mean)
    )
    chance = np.where(mean < high, from_above, from_below)
    # Where that underflows, the terms fall geometrically from the nearer end.
    edge, ratio = (
        np.where(mean < high, low + 1, high),
        np.minimum(mean / (low + 2), high / np.maximum(mean, 1e-300)),
    )
    far = poisson(np.minimum(edge, 1e300), exposure, rate) - np.log1p(-np.minimum(ratio, 0.999))
    with np.errstate(invalid="ignore", divide="ignore"):
        logs = poisson(x, exposure, rate) - np.where(chance > 1e-280, np.log(chance), far)
    return np.nan_to_num(logs, nan=-np.inf, neginf=-np.inf)


def binomial_poisson(x: Floats, trials: Floats, chance: Floats, rate: Floats) -> Floats:
    return binomial(x, trials, chance) + poisson(trials, 1.0, rate)


def normal_poisson(x: Floats, size: Floats, mean: Floats, rate: Floats) -> Floats:
    return normal_log_density(x, size**-0.5, mean) + poisson(size, 1.0, rate)


def frailty(log_cumulative: Floats, log_hazard: Floats, event: Floats, effect: Floats) -> Floats:
    """A survival time whose baseline hazard is multiplied by ``exp(effect)``."""
    return event * (log_hazard + effect) - np.exp(log_cumulative + effect)


def uniform(x: Floats, upper: Floats) -> Floats:
    return np.where(x <= upper, -np.log(upper), -np.inf)


def current_status(x: Floats, outcome: Floats, cutoff: Floats) -> Floats:
    return np.where((cutoff <= x) == (outcome == 1), 0.0, -np.inf)
