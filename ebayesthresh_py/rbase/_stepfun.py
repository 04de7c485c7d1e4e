"""R's step functions."""

from dataclasses import dataclass

import numpy as np

from .._core import checks
from .._core.types import Data, Floats


@dataclass(frozen=True, eq=False)
class StepFunction:
    """A step function: ``y[0]`` before ``x[0]``, and ``y[i + 1]`` from ``x[i]``."""

    x: Floats
    y: Floats

    def __call__(self, points: Data) -> Data:
        values, layout = checks.array("points", points)
        return layout.restore(self.y[self.x.searchsorted(values, side="right")])


def stepfun(x: Data, y: Data) -> StepFunction:
    """Return the step function with increasing knots ``x`` and one more height ``y``.

    >>> stepfun([0, 1], [0, 0.3, 1])(0.5)
    0.3
    """
    knots, heights = checks.sample("x", x)[0], checks.sample("y", y)[0]
    if heights.size != knots.size + 1:
        raise ValueError(
            f"y must be one longer than x, but they have {heights.size} and {knots.size}"
        )
    checks.increasing("x", knots, strictly=False)
    return StepFunction(knots.copy(), heights.copy())


def ecdf(x: Data) -> StepFunction:
    """Return the empirical distribution function of a sample."""
    knots, counts = np.unique(checks.sample("x", x)[0], return_counts=True)
    return StepFunction(knots, np.append(0, counts.cumsum()) / counts.sum())
