"""R's Mersenne Twister stream, and the uniform and normal variates drawn from it."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import ndtri

from .._core import checks
from .._core.layout import Layout
from .._core.types import Data, Floats
from ._docs import documented


class Stream:
    """One generator with R's seeding and R's scaling to (0, 1)."""

    sample_kind = "Rejection"

    @cached_property
    def bits(self) -> "np.random.MT19937":
        return np.random.MT19937()

    def seed(self, seed: int) -> None:
        # R fills the state from a congruential generator, after discarding 51 of its values.
        words = []
        for _ in range(51 + 624):
            seed = (69069 * seed + 1) % 2**32
            words.append(seed)
        key = np.array(words[51:], dtype=np.uint32)
        self.bits.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": 624}}

    def uniform(self, size: int) -> Floats:
        # As in R, 0 becomes half of the least step, so that its log is finite.
        return np.maximum(self.bits.random_raw(size) * 2.0**-32, 0.5 / (2**32 - 1))

    @contextmanager
    def borrowed(self, seed: int) -> Iterator[None]:
        """Seed the stream for a while, then put it back as it was."""
        state = self.bits.state
        self.seed(seed)
        try:
            yield
        finally:
            self.bits.state = state

    @contextmanager
    def one_by_one(self) -> Iterator[Iterator[float]]:
        """Yield an endless supply of uniforms, and advance the stream by only those taken."""
        start, taken = self.bits.state, 0

        def supply() -> Iterator[float]:
            nonlocal taken
            while True:
                for value in self.uniform(min(taken + 16, 4096)).tolist():
                    taken += 1
                    yield value

        try:
            yield supply()
        finally:
            self.bits.state = start
            self.bits.random_raw(taken, output=False)


STREAM = Stream()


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
    value = checks.number("seed", seed, checks.Range(-limit, limit, "a 32-bit integer"))
    checks.option("kind", kind or "default", ("Mersenne-Twister", "default"))
    checks.option("normal_kind", normal_kind or "default", ("Inversion", "default"))
    if sample_kind is not None:
        chosen = checks.option("sample_kind", sample_kind, ("Rejection", "Rounding", "default"))
        STREAM.sample_kind = "Rejection" if chosen == "default" else chosen
    STREAM.seed(int(value))


def parameters(n: Data, **arguments: tuple[Data, checks.Range]) -> list[Floats]:
    """Check a distribution's parameters, and give each one value per draw."""
    size = checks.integer("n", n, minimum=0) if np.size(n) == 1 else np.size(n)
    checks.fits_in_memory(40 * size, f"{size} random numbers", "Draw them in pieces.")
    return [
        np.broadcast_to(checks.partner(name, *argument, "the result", Layout((size,))), size)
        for name, argument in arguments.items()
    ]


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
    low, high = parameters(n, min=(min, checks.FINITE), max=(max, checks.FINITE))
    if (low > high).any():
        raise ValueError(f"min is above max at position {(low > high).argmax()}")
    result, drawn = low.copy(), low < high  # R draws nothing for a constant
    result[drawn] += (high - low)[drawn] * STREAM.uniform(int(drawn.sum()))
    return result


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
    center, scale = parameters(n, mean=(mean, checks.FINITE), sd=(sd, checks.NON_NEGATIVE))
    result, drawn = center.copy(), scale > 0
    # Two uniforms make one with 27 more bits, so that the tails reach further.
    coarse, fine = STREAM.uniform(2 * int(drawn.sum())).reshape(-1, 2).T
    result[drawn] += scale[drawn] * ndtri((np.floor(2**27 * coarse) + fine) / 2**27)
    return result
