"""The search for the Laplace rate: find the highest hill, then its top."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from .._core.types import Floats

#: The step in log(rate) of finite differences.
_STEP = 1e-4
_STENCIL = _STEP * np.array([-1, 0, 0.5, 1])
_SCANS_PER_LOG = 1.6
#: Newton's method takes at most this many steps, each of at most this length.
_MOST_STEPS, _LONGEST_STEP = 12, 0.5


class Profile(Protocol):
    """The log-likelihood at the best weight, as a function of log(rate)."""

    def height(self, place: float) -> float:
        """Return its exact value."""

    def heights(self, places: Floats) -> tuple[Floats, bool] | None:
        """Return its values at close places in one pass, and whether they are accurate yet.

        Return None where it is flat.
        """

    def pilot(self) -> "Profile | None":
        """Return a cheaper profile that is close to this one, if there is one."""


def _brent(height: Callable[[float], float], low: float, high: float, error: float) -> Floats:
    """Return the place and the height of a maximum."""
    from scipy.optimize import minimize_scalar

    found = minimize_scalar(lambda at: -height(at), bounds=(low, high), options={"xatol": error})
    return np.array([found.x, -found.fun])


def _scan(profile: Profile, low: float, high: float) -> float:
    """Return the top of the highest hill, to about 1e-5."""
    grid = np.linspace(low, high, 2 + int(_SCANS_PER_LOG * (high - low)))
    heights = [profile.height(place) for place in grid]
    last = len(grid) - 1
    best = last - int(np.argmax(heights[::-1]))  # a flat profile gives `high`, as in R
    if best == 0 and profile.height(low + _STEP) <= heights[0]:
        return low
    if best == last and profile.height(high - _STEP) <= heights[-1]:
        return high
    place, height = _brent(profile.height, grid[max(best - 1, 0)], grid[min(best + 1, last)], 1e-5)
    return float(place if height >= heights[best] else grid[best])


def _climb(profile: Profile, place: float, low: float, high: float, steps: int) -> float | None:
    """Return the top near a place by Newton's method, or None if these steps do not reach it.

    Comparing values locates a smooth top only to sqrt(rounding error), and a parabola does
    better. At a corner, as where the universal bound passes from one noise sd to another, the
    reverse is true.
    """
    for _ in range(steps):
        if (found := profile.heights(place + _STENCIL)) is None:
            return None
        (left, middle, halfway, right), is_accurate = found
        rise, bend = right - left, 2 * middle - left - right
        is_top = bend > abs(rise)
        # Halfway out, a corner is about bend / 8 below the parabola.
        off_parabola = abs(halfway - (middle + rise / 4 - bend / 8))
        if is_accurate and is_top and off_parabola > bend / 100 + 1e-13 * abs(middle):
            shift, _ = _brent(lambda by, at=place: profile.height(at + by), -_STEP, _STEP, 1e-12)  # type: ignore[misc]
            return min(max(place + shift, low), high)
        step = _STEP * rise / (2 * bend) if bend > 0 else math.copysign(math.inf, rise)
        target = min(max(place + step, place - _LONGEST_STEP, low), place + _LONGEST_STEP, high)
        if is_accurate and (is_top or target == place):
            return target
        place = target
    return None


def _maximise(profile: Profile, low: float, high: float) -> float:
    if (pilot := profile.pilot()) is not None:
        top = _climb(profile, _maximise(pilot, low, high), low, high, _MOST_STEPS)
        if top is not None:
            return top
    rough = _scan(profile, low, high)
    top = None if rough in (low, high) else _climb(profile, rough, low, high, 1)
    return rough if top is None else top


def maximise_over_rate(profile: Profile, low: float, high: float) -> float:
    """Return the rate in [low, high] with the highest likelihood."""
    ends = {math.log(low): low, math.log(high): high}
    place = _maximise(profile, math.log(low), math.log(high))
    return ends.get(place, math.exp(place))
