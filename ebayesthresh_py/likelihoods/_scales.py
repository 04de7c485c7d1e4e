"""Variance-stabilising transformations, on which grids are even."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._core.checks import FINITE, POSITIVE, Range
from .._core.types import Floats


@dataclass(frozen=True)
class Scale:
    """A transformation after which an estimate's standard error does not depend on its value.

    Use `LINEAR` for any real parameter, `LOG` for a positive one whose error is proportional to
    it, `ROOT` for the mean of a count, and `ANGLE` (the arcsine of the root) for a probability.

    Parameters
    ----------
    forward, backward : callable
        The transformation, which increases, and its inverse.
    low, high : float
        The least and the greatest value of the parameter. The transformation must be finite there.

    Examples
    --------
    >>> fisher = Scale(np.arctanh, np.tanh, -0.999999, 0.999999)  # for a correlation
    """

    forward: Callable[[Floats], Floats]
    backward: Callable[[Floats], Floats]
    low: float = FINITE.low
    high: float = FINITE.high

    @property
    def allowed(self) -> Range:
        """The parameter's range, with its description for an error."""
        if self.low == POSITIVE.low:
            return POSITIVE
        if self.high < FINITE.high:
            return Range(self.low, self.high, f"between {self.low:g} and {self.high:g}")
        if self.low > FINITE.low:
            return Range(self.low, self.high, f"finite and at least {self.low:g}")
        return FINITE


LINEAR = Scale(np.positive, np.positive)
LOG = Scale(np.log, np.exp, POSITIVE.low)
ROOT = Scale(np.sqrt, np.square, 0)
ANGLE = Scale(lambda p: np.arcsin(np.sqrt(p)), lambda angle: np.sin(angle) ** 2, 0, 1)
