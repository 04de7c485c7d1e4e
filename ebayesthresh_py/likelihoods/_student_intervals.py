"""Student's t cut to an interval, accurate for narrow intervals and far into the tails."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaln, stdtr

from .._core.types import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
#: Beyond this, the tail may underflow, and this many terms of its series are exact.
_FAR, _TERMS = 30, 8
#: The formulas for moments divide by df - 1 and df - 2, so df keeps this far from both.
_NUDGE = 2e-6


def at_zero(df: Floats) -> Floats:
    """Return the log density at 0."""
    return -(betaln(0.5, df / 2) + 0.5 * np.log(df))


def _fall(t: Floats, df: Floats) -> Floats:
    """Return the log density less that at 0. It does not overflow for a huge t."""
    size = np.abs(t) / np.sqrt(df)
    outer = np.maximum(size, 1)
    spread = np.log(outer) + 0.5 * np.log1p((np.minimum(size, 1) / outer) ** 2)
    return -(df + 1) * spread


def log_density(t: Floats, df: Floats) -> Floats:
    return at_zero(df) + _fall(t, df)


def _mills(t: Floats, df: Floats, top: Floats) -> Floats:
    """Return the tail beyond ``t >= 0``, over the density there."""
    near, far = np.minimum(t, _FAR), np.maximum(t, _FAR)
    term = series = 1 / far + far / df
    for k in range(_TERMS):  # of the hypergeometric function 2F1(1/2, 1; df/2 + 1; -df/t**2)
        term = -term * (2 * k + 1) / (df + 2 + 2 * k) * df / far / far
        series = series + term
    return np.where(t > _FAR, series, stdtr(df, -near) / np.exp(top + _fall(near, df)))


class Cut(NamedTuple):
    """The log of the mean density over an interval, and the mean and variance within it."""

    log_density: Floats
    mean: Floats
    variance: Floats


def _by_quadrature(near: Floats, far: Floats, width: Floats, df: Floats, top: Floats) -> Cut:
    center, offsets = near + width / 2, _NODES[:, None] * width / 2
    height = _fall(center, df)
    masses = _WEIGHTS[:, None] / 2 * np.exp(_fall(center + offsets, df) - height)
    total = masses.sum(axis=0)
    shift = (masses * offsets).sum(axis=0) / total
    variance = (masses * (offsets - shift) ** 2).sum(axis=0) / total
    return Cut(top + height + np.log(total), center + shift, variance)


def _by_tails(near: Floats, far: Floats, width: Floats, df: Floats, top: Floats) -> Cut:
    """Densities are relative to the highest in the interval."""
    height = _fall(np.maximum(near, 0), df)
    at_near, at_far = np.exp(_fall(near, df) - height), np.exp(_fall(far, df) - height)
    height += top
    outer = at_near * _mills(np.abs(near), df, top)
    mass = np.where(near > 0, outer, np.exp(-height.clip(-700)) - outer)
    mass -= at_far * _mills(far, df, top)
    start, end = at_near + at_near * near * (near / df), at_far + at_far * far * (far / df)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        mean = (start - end) / mass / (1 - 1 / df)
        square = (1 + near * (start / mass) - far * (end / mass)) / (1 - 2 / df)
        variance = np.clip(square - mean**2, 0, width**2 / 4)
    return Cut(height + np.log(mass / width), mean, variance)


def cut(low: Floats, high: Floats, width: Floats, df: Floats, with_moments: bool) -> Cut:
    """Describe each interval. The moments are good only ``with_moments``. Arguments broadcast."""
    if with_moments:
        from_pole = np.minimum(np.abs(df - 1), np.abs(df - 2))
        df = np.where(from_pole < _NUDGE / 2, df + _NUDGE, df)
    # Reflected so that the interval's centre is positive.
    near, far, width, df, top = np.broadcast_arrays(
        np.maximum(low, -high), np.maximum(high, -low), width, df, at_zero(df)
    )
    center = near + width / 2
    bend = np.sqrt(df + 1) / np.hypot(np.sqrt(df), center)
    narrow = width * bend * np.maximum(center * bend, 1) < 0.5
    found = np.empty((3, *near.shape))
    for chosen, method in (narrow, _by_quadrature), (~narrow, _by_tails):
        found[:, chosen] = method(*(each[chosen] for each in (near, far, width, df, top)))
    return Cut(found[0], np.copysign(1, low + high) * found[1], found[2])
