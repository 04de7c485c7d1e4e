"""Efron's (2004, 2007) local false discovery rate, from a smoothed histogram of z-scores."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from .._core.types import Floats

_MOST_STEPS = 100


class Null(NamedTuple):
    """A normal null and its share, or the standard errors of those."""

    mean: float
    sd: float
    share: float


class Matched(NamedTuple):
    """The null by central matching."""

    null: Null
    errors: Null
    right_sd: float
    counts: Floats


class Smoothed(NamedTuple):
    """A Poisson regression of a histogram's counts (Lindsey 1974)."""

    centres: Floats
    design: Floats
    counts: Floats

    @classmethod
    def of(cls, centres: Floats, design: Floats, seen: Floats) -> "Smoothed":
        means = seen + 0.1
        for _ in range(_MOST_STEPS):
            weighted = design.T * means
            working = np.log(means) + (seen - means) / means
            logs = design @ np.linalg.solve(weighted @ design, weighted @ working)
            last, means = means, np.exp(logs.clip(-36, 700))
            if np.abs(means - last).max() < 1e-9 * means.max():
                break
        return cls(centres, design, means)

    def _noise(self) -> Floats:
        """Return a square root of the log counts' covariance, for a fixed total."""
        root = np.linalg.cholesky(np.linalg.inv((self.design.T * self.counts) @ self.design))
        noise = self.design @ root
        return noise - self.counts @ noise / self.counts.sum()

    def expected(self, null: Null) -> Floats:
        """Return the counts of the null effects."""
        shape = np.exp(-(((self.centres - null.mean) / null.sd) ** 2) / 2)
        return null.share * self.counts.sum() * shape / shape.sum()

    def theoretical(self, is_central: np.ndarray) -> tuple[Null, Null]:
        """Return N(0, 1) with the share that matches the central counts, and its errors."""
        share = self.counts[is_central].sum() / self.expected(Null(0, 1, 1))[is_central].sum()
        return Null(0, 1, share), Null(
            0, 0, share * math.hypot(*self._noise()[is_central].mean(axis=0))
        )

    def matched(self, is_central: np.ndarray, is_split: bool) -> Matched | None:
        """Fit a parabola to the central log counts. Return None if it has no peak.

        A split one has its peak at the highest count, and another curvature to the right of it.
        """
        peak = self.centres[self.counts.argmax()]
        offsets = self.centres - peak
        terms = (offsets**2, offsets.clip(0) ** 2) if is_split else (offsets, offsets**2)
        design = np.column_stack([np.ones(offsets.size), *terms])
        logs = np.column_stack([np.log(self.counts), self._noise()])
        fits, _, rank, _ = np.linalg.lstsq(design[is_central], logs[is_central], rcond=None)
        _, first, second = fits[:, 0]
        left, right = (first, first + second) if is_split else (second, second)
        if rank < 3 or max(left, right) >= 0:
            return None
        counts, sd = np.exp(design @ fits[:, 0]), (-2 * left) ** -0.5
        mean, share = peak if is_split else peak + first * sd**2, counts.sum() / self.counts.sum()
        # The delta method, as in Efron (2007, section 5) and as R applies it to these terms.
        slopes = [
            [0, sd**2, 2 * mean * sd**2],
            [0, 0, sd**3],
            share * np.array([1, mean, sd**2 + mean**2]),
        ]
        errors = Null(*np.linalg.norm(np.array(slopes) @ fits[:, 1:], axis=1))
        return Matched(Null(mean, sd, share), errors, (-2 * right) ** -0.5, counts)


def _truncated_moments(low: float, high: float) -> Floats:
    """Return a standard normal's mass between two ends, and its first four moments there."""
    ends = np.array([low, high])
    density = np.exp(-(ends**2) / 2) / math.sqrt(2 * math.pi)
    mass = float(ndtr(high) - ndtr(low))
    moments = [1.0, (density[0] - density[1]) / mass]
    for power in range(1, 4):
        at_ends = ends**power * density / mass
        moments.append(power * moments[-2] + at_ends[0] - at_ends[1])
    return np.array([mass, *moments[1:]])


def likeliest_null(z: Floats, middle: float, reach: float) -> tuple[Null, Null]:
    """Fit a normal to the z within reach of a point (Efron 2007, section 4), with its errors."""
    near = z[np.abs(z - middle) <= reach]
    if near.size < 3 or not np.ptp(near):
        raise ValueError("too few different values are near the centre to estimate the null")
    mean, sd = float(near.mean()), float(near.std())
    for _ in range(_MOST_STEPS):
        mass, first, second, third, fourth = _truncated_moments(
            (middle - reach - mean) / sd, (middle + reach - mean) / sd
        )
        # The scores of the mean, in sds, and of the log sd are the first two powers of z.
        across = third - first * second
        information = np.array([[second - first**2, across], [across, fourth - second**2]])
        standard = (near - mean) / sd
        step = np.linalg.solve(
            information, [standard.mean() - first, np.mean(standard**2) - second]
        )
        if np.abs(step).max() < 1e-10:
            break
        step /= max(np.abs(step).max(), 1)
        mean, sd = mean + sd * step[0], sd * math.exp(step[1])
    else:
        raise ValueError("the values near the centre have no peak, so the null cannot be estimated")
    covariance, inside = np.linalg.inv(information) / near.size, near.size / z.size
    of_log_mass = np.array([first, second - 1])
    of_log_share = (1 - inside) / near.size + of_log_mass @ covariance @ of_log_mass
    errors = *(sd * np.sqrt(covariance.diagonal())), inside / mass * math.sqrt(of_log_share)
    return Null(mean, sd, inside / mass), Null(*errors)


def central_reach(size: int) -> float:
    """How many sds count as central: fewer in a larger sample, where bias matters more."""
    return max(4.3 * math.exp(-0.26 * math.log10(size)), 1)


def local_fdr(smoothed: Smoothed, of_nulls: Floats, peak: float) -> Floats:
    """Return each bin's rate. It is 1 all the way between the peak and any bin where it is."""
    centres, rates = smoothed.centres, np.minimum(of_nulls / smoothed.counts, 1)
    sure = np.append(centres[rates == 1], peak)
    return np.where((centres >= sure.min()) & (centres <= sure.max()), 1, rates)
