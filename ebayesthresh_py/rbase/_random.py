"""R's Mersenne Twister stream, and the uniform and normal variates drawn from it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import numpy as np

from .._core import checks
from .._core.checks import FINITE, NON_NEGATIVE, Range
from .._core.layout import Layout
from .._core.types import Data, Floats
from .._kernels import samplers
from ._docs import documented

STREAM = samplers.Stream()


@contextmanager
def borrowed_stream(seed: int) -> Iterator[None]:
    """Seed the stream for a while, then put it back as it was."""
    state = STREAM.saved()
    STREAM.seed(seed)
    try:
        yield
    finally:
        STREAM.restore(state)


def set_seed(
    seed: int,
    kind: Literal["Mersenne-Twister", "default"] | None = None,
    normal_kind: Literal["Inversion", "default"] | None = None,
    sample_kind: Literal["Rejection", "Rounding", "default"] | None = None,
) -> None:
    """Seed the stream that all of this module's random functions share, as ``set.seed`` does.

    Parameters
    ----------
    seed : int
        At most 2**31 - 1 in absolute value.
    kind, normal_kind : str, optional
        Only R's defaults are offered: "Mersenne-Twister" and "Inversion".
    sample_kind : {"Rejection", "Rounding", "default"}, optional
        "Rounding" is the sampler of R before 3.6. As in R, the choice lasts until it is changed.

    Examples
    --------
    >>> set_seed(1)
    >>> rnorm(3).round(7)
    array([-0.6264538,  0.1836433, -0.8356286])
    """
    limit = 2**31 - 1
    value = checks.number("seed", seed, Range(-limit, limit, "a 32-bit integer"))
    checks.option("kind", kind or "default", ("Mersenne-Twister", "default"))
    checks.option("normal_kind", normal_kind or "default", ("Inversion", "default"))
    if sample_kind is not None:
        chosen = checks.option("sample_kind", sample_kind, ("Rejection", "Rounding", "default"))
        STREAM.sample_kind = "Rejection" if chosen == "default" else chosen
    STREAM.seed(int(value) % 2**32)


def count_of(n: Data) -> int:
    """Check the number of draws. As in R, a vector stands for its length."""
    size = checks.integer("n", n, 0) if type(n) is int or np.size(n) == 1 else np.size(n)
    if size > checks.SMALL:
        checks.fits_in_memory(16 * size, f"{size} random numbers", "Draw them in pieces.")
    return size


def parameter(name: str, value: Data, allowed: Range, size: int) -> float | Floats:
    """Check a distribution's parameter, which has one value or one for each draw."""
    if checks.is_number(value, allowed):
        return float(value)
    if checks.is_small_vector(value, allowed) and value.size == size:
        return value
    return checks.partner(name, value, allowed, "the result", Layout((size,)))


@documented
def runif(n: Data, min: Data = 0, max: Data = 1) -> Floats:
    """Draw uniform numbers, bit for bit as R does.

    Parameters
    ----------
    {n}
    min, max : float or array_like
        The ends of the interval, one for all or one for each draw.

    Returns
    -------
    {draws}

    Examples
    --------
    >>> set_seed(1)
    >>> runif(3).round(4)
    array([0.2655, 0.3721, 0.5729])
    """
    size = count_of(n)
    low, high = parameter("min", min, FINITE, size), parameter("max", max, FINITE, size)
    if (is_reversed := low > high) is not False and np.any(is_reversed):
        raise ValueError(f"min is above max at position {np.argmax(is_reversed)}")
    return STREAM.draw(samplers.UNIFORM, size, low, high)


@documented
def rnorm(n: Data, mean: Data = 0, sd: Data = 1) -> Floats:
    """Draw normal numbers by inversion. They are R's to about 1e-15.

    Parameters
    ----------
    {n}
    mean, sd : float or array_like
        The mean and standard deviation, one for all or one for each draw.

    Returns
    -------
    {draws}

    Examples
    --------
    >>> set_seed(1)
    >>> rnorm(3, mean=[0, 10, 20]).round(4)
    array([-0.6265, 10.1836, 19.1644])
    """
    size = count_of(n)
    means, sds = parameter("mean", mean, FINITE, size), parameter("sd", sd, NON_NEGATIVE, size)
    return STREAM.draw(samplers.NORMAL, size, means, sds)
