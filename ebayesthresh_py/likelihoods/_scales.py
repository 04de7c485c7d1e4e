"""Variance-stabilising transformations, on which grids are even."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._core.checks import FINITE, NON_NEGATIVE, POSITIVE, PROBABILITY, Range
from .._core.types import Floats


class Scale(NamedTuple):
    """A transformation after which an estimate's standard error does not depend on its value.

    Use `LINEAR` for any real parameter, `LOG` for a positive one whose error is proportional to
    it, `ROOT` for the mean of a count, and `ANGLE` (the arcsine of the root) for a probability.

    Attributes
    ----------
    forward, backward : callable
        The transformation, and its inverse.
    allowed : tuple
        The least and the greatest value of the parameter.
    """

    forward: Callable[[Floats], Floats]
    backward: Callable[[Floats], Floats]
    allowed: Range


LINEAR = Scale(np.positive, np.positive, FINITE)
LOG = Scale(np.log, np.exp, POSITIVE)
ROOT = Scale(np.sqrt, np.square, NON_NEGATIVE)
ANGLE = Scale(lambda p: np.arcsin(np.sqrt(p)), lambda angle: np.sin(angle) ** 2, PROBABILITY)
