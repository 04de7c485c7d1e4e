"""Root finding that stops where R's ``uniroot`` stops.

R's tolerance is only 1.2e-4, so agreeing with it to 1e-7 takes the same iterates. scipy's
``brentq`` is a variant of Brent's (1973) method with other ones.
"""

import math
import sys
from collections.abc import Callable

_EPSILON = sys.float_info.epsilon


def _moved(
    f: Callable[[float], float], end: float, value: float, step: float
) -> tuple[float, float, float]:
    """Take a step and double it; but where f is undefined, stay and halve it."""
    reached = f(end + step)
    return (end, value, step / 2) if math.isnan(reached) else (end + step, reached, 2 * step)


def _widen(f: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    """Move both ends outwards until f changes sign between them, by R's steps and limit."""
    down, up = -0.01 * max(1e-4, abs(low)), 0.01 * max(1e-4, abs(high))
    at_low, at_high = f(low), f(high)
    if math.isnan(at_low) or math.isnan(at_high):
        end = low if math.isnan(at_low) else high
        raise ValueError(f"the function is undefined at {end:g}; try another interval")
    for _ in range(1000):
        if min(at_low, at_high) <= 0 <= max(at_low, at_high):
            return low, high
        low, at_low, down = _moved(f, low, at_low, down)
        high, at_high, up = _moved(f, high, at_high, up)
    raise ValueError("the function never crosses the target value; try another interval")


def uniroot(f: Callable[[float], float], low: float, high: float) -> float:
    """Return a root of f near [low, high], as R does with ``extendInt = "yes"``."""
    previous, best = _widen(f, low, high)
    f_previous, f_best = f(previous), f(best)
    if f_previous == 0:
        return previous
    other, f_other = previous, f_previous  # the root stays between `best` and `other`
    while True:
        last_step = best - previous
        if abs(f_other) < abs(f_best):
            previous, best, other = best, other, best
            f_previous, f_best, f_other = f_best, f_other, f_best
        tolerance = 2 * _EPSILON * abs(best) + _EPSILON**0.25 / 2
        step = (other - best) / 2
        if abs(step) <= tolerance or f_best == 0:
            return best
        if abs(last_step) >= tolerance and abs(f_previous) > abs(f_best):
            s = f_best / f_previous
            if previous == other:  # the secant
                p, q = (other - best) * s, s - 1
            else:  # inverse quadratic interpolation
                t, r = f_previous / f_other, f_best / f_other
                p = s * ((other - best) * t * (t - r) - (best - previous) * (r - 1))
                q = (1 - t) * (r - 1) * (s - 1)
            p, q = (p, q) if p > 0 else (-p, -q)
            if p < min(1.5 * step * q - abs(tolerance * q) / 2, abs(last_step * q / 2)):
                step = p / q
        previous, f_previous = best, f_best
        best += math.copysign(max(abs(step), tolerance), step)
        if math.isnan(f_best := f(best)):
            raise ValueError(f"the function is undefined at {best:g}, inside the interval")
        if f_best * f_other > 0:
            other, f_other = previous, f_previous
