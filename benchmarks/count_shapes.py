"""Simulated rates, proportions and variances, for the benchmarks and the tests."""

import numpy as np
from scipy import stats

import ebayesthresh_py as eb

#: Positive values around 1. They are the rates or the variances, or three times the odds.
SHAPES = {
    "smooth": lambda rng, n: rng.gamma(5, 0.2, n),
    "faint": lambda rng, n: rng.gamma(100, 0.01, n),
    "skewed": lambda rng, n: rng.lognormal(0, 0.9, n),
    "two groups": lambda rng, n: np.where(rng.random(n) < 0.7, 0.6, 2.5) * rng.gamma(60, 1 / 60, n),
    "two points": lambda rng, n: np.where(rng.random(n) < 0.7, 0.6, 2.5),
    "a few high": lambda rng, n: np.where(rng.random(n) < 0.95, 1, 4) * rng.gamma(30, 1 / 30, n),
    "all equal": lambda rng, n: np.ones(n),
}
DOORS = {"rates": eb.fit_rates, "proportions": eb.fit_proportions, "variances": eb.fit_variances}


def simulate(door, shape, n, rng, size=10.0):
    """Return the truth, the observations and their unequal sizes, whose median is about `size`."""
    truth, sizes = SHAPES[shape](rng, n), size * rng.lognormal(0, 0.7, n)
    if door == "rates":
        return truth, rng.poisson(truth * sizes), sizes
    if door == "proportions":
        truth, sizes = truth / (truth + 3), np.ceil(4 * sizes).astype(int)
        return truth, rng.binomial(sizes, truth), sizes
    sizes = 2 + np.ceil(sizes)
    return truth, truth * rng.chisquare(sizes) / sizes, sizes


def unshrunk_interval(door, x, k):
    """The exact 95% intervals of Garwood, of Clopper and Pearson, and from chi-squared."""
    if door == "rates":
        return np.nan_to_num(stats.gamma.ppf(0.025, x)) / k, stats.gamma.ppf(0.975, x + 1) / k
    if door == "proportions":
        lower, upper = stats.beta.ppf(0.025, x, k - x + 1), stats.beta.ppf(0.975, x + 1, k - x)
        return np.nan_to_num(lower), np.nan_to_num(upper, nan=1)
    return k * x / stats.chi2.ppf(0.975, k), k * x / stats.chi2.ppf(0.025, k)


def trial(door, shape, n, rng, size=10.0):
    """Return a row for each method: its squared error, its coverage and its intervals' length."""
    truth, x, k = simulate(door, shape, n, rng, size)
    lower, upper = unshrunk_interval(door, x, k)
    unshrunk, rows = np.mean(upper - lower), {}
    for method in "auto", "conjugate", "npmle":
        result = DOORS[door](x, k, method)
        rows[method] = [np.mean((result.mean - truth) ** 2), np.nan, np.nan]
        if method != "npmle":  # whose intervals are those of "auto"
            lower, upper = result.interval()
            covered = np.mean((lower <= truth) & (truth <= upper))
            rows[method][1:] = covered, np.mean(upper - lower) / unshrunk
    return np.array(list(rows.values()))
