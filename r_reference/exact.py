"""Johnstone and Silverman's (2005) formulas as printed, and others, in 80-digit arithmetic.

Nothing here uses the package. tests/thresh/test_accuracy.py checks it against quadrature.
"""

from collections.abc import Callable, Sequence

import mpmath

mp = mpmath.mp.clone()
mp.dps = 80


def root(f: Callable, low, high, halvings: int = 70):
    """Bisect for where an increasing function crosses zero, or return the nearer end."""
    low, high = mp.mpf(low), mp.mpf(high)
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (middle, high) if f(middle) < 0 else (low, middle)
    return (low + high) / 2


def best_weight(betas, lowest):
    return root(lambda w: -sum(b / (1 + w * b) for b in betas), lowest, 1)


class Slab:
    """A slab with unit noise. Subclasses give ``above(m, z)``, the joint density of z and an
    effect above m >= 0, and ``slab_mean(z)``."""

    reach = 0

    def density(self, z):
        return self.above(0, z) + self.above(0, -z)

    def beta(self, z):
        return self.density(mp.mpf(z)) / mp.npdf(z) - 1

    def marginal(self, z, w):
        return (1 - mp.mpf(w)) * mp.npdf(z) + w * self.density(mp.mpf(z))

    def mean(self, z, w):
        return w * self.density(mp.mpf(z)) / self.marginal(z, w) * self.slab_mean(mp.mpf(z))

    def median(self, z, w):
        size, half = abs(mp.mpf(z)), self.marginal(z, w) / 2
        if w * self.above(0, size) <= half:
            return mp.zero
        return mp.sign(z) * root(lambda m: half - w * self.above(m, size), 0, size)

    def threshold(self, w, bayesfac=False):
        def excess(z):
            slab = self.density(z) if bayesfac else self.above(0, z)
            return w * slab - self.marginal(z, w) / 2

        return root(excess, 0, self.reach + 40)

    def weight(self, t):
        t = mp.mpf(t)
        return 1 / (1 + (self.above(0, t) - self.above(0, -t)) / mp.npdf(t))

    def fitted_weight(self, x: Sequence[float], lowest=0):
        return best_weight([self.beta(z) for z in x], lowest)

    def log_ratio(self, x: Sequence[float], weights: Sequence[float]):
        return sum(mp.log(1 + w * self.beta(z)) for z, w in zip(x, weights, strict=True))


class Laplace(Slab):
    def __init__(self, a=0.5):
        self.a = self.reach = mp.mpf(a)

    def above(self, m, z):
        return self.a / 2 * mp.exp(self.a**2 / 2 - self.a * z) * mp.ncdf(z - self.a - m)

    def slab_mean(self, z):
        return z - self.a * (self.above(0, z) - self.above(0, -z)) / self.density(z)


class Cauchy(Slab):
    def above(self, m, z):
        z = z or mp.mpf("1e-25")
        joint = mp.ncdf(z - m) - z * mp.npdf(m - z)
        joint += (m * z - 1) * mp.exp(m * z - z * z / 2) * mp.ncdf(-m)
        return joint / (z * z * mp.sqrt(2 * mp.pi))

    def slab_mean(self, z):
        return z / -mp.expm1(-z * z / 2) - 2 / z if z else mp.zero


def noncentral_t(x, df, shift):
    """The log density, through the parabolic cylinder function."""
    half, z = mp.mpf(df) / 2, -shift * x / mp.sqrt(df + x * x)
    logs = half * mp.log(half) + mp.loggamma(df + 1) - mp.loggamma(half) - shift**2 / 2 + z * z / 4
    logs += mp.log(mp.sqrt(2 / mp.pi) * mp.pcfd(-mp.mpf(df) - 1, z))
    return logs - (half + 0.5) * mp.log(df + x * x)
