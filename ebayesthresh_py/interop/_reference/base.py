"""What the references share."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from ..._core import checks
from ..._core.types import Floats

Arguments: TypeAlias = Mapping[str, Any]
#: Log densities with a row for each observation. scipy.stats declares that they may be scalar.
Logs: TypeAlias = Any

#: Stands for 0 in a logarithm or a divisor. Doubles start to lose digits at 2e-308.
TINY = 1e-300
#: exp overflows a little beyond this, at 709.8.
MOST_EXPONENT = 700
#: Roots are found to near rounding, far within the tolerances that they are used to check.
ROOT_TOLERANCE = 1e-14


class NoReferenceError(Exception):
    """The right value cannot be worked out for this input. The message says why."""


def flat(value: Any) -> Floats:
    """Return an argument or result as R would list it."""
    return np.asarray(value, dtype=float).ravel(order="F")


def number(value: Any) -> float:
    """Return an argument that is one number, in whatever container."""
    return float(flat(value).item())


def flat_or(value: Any, default: Any) -> Floats:
    """As `flat`, for an argument that may be missing."""
    return flat(default if checks.is_missing(value) else value)


def spread(value: Any) -> float:
    """Return the interquartile range; if that is 0, the range; and failing that, the size."""
    values = flat(value)
    values = values[np.isfinite(values)]
    if not values.size:
        return 0.0
    least, lower, upper, most = np.quantile(values, [0, 0.25, 0.75, 1])
    return float((upper - lower) or (most - least) or abs(most))


def largest(value: Any) -> float:
    """Return the largest finite size."""
    sizes = np.abs(flat(value))
    return float(sizes.max(initial=0, where=np.isfinite(sizes)))


def peak(value: Any) -> float:
    """As `largest`, but never 0."""
    return max(largest(value), TINY)


def bisect(is_past: Callable[[Floats], Any], low: Any, high: Any, halvings: int = 60) -> Floats:
    """Find where ``is_past`` turns true, element by element, or else the nearer end.

    The default number of halvings passes the 53 bits of a double.
    """
    low, high = np.broadcast_arrays(flat(low), flat(high))
    for _ in range(halvings):
        middle = (low + high) / 2
        past = is_past(middle)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return (low + high) / 2
