"""R's step functions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import checks
from .._core.rgraphics import Canvas
from .._core.types import Data, Floats


@dataclass(frozen=True, eq=False)
class StepFunction:
    """A step function: ``y[0]`` before ``x[0]``, and ``y[i + 1]`` from ``x[i]``."""

    x: Floats
    y: Floats

    def __call__(self, points: Data) -> Data:
        values, layout = checks.array("points", points)
        return layout.restore(self.y[self.x.searchsorted(values, side="right")])

    def plot(
        self, ax: Any = None, *, verticals: bool = True, do_points: bool = False, **style: Any
    ) -> Any:
        """Draw the steps, and return the axes; see `ebayesthresh_py.plot`.

        ``verticals`` joins the steps, and ``do_points`` marks the value at each knot.
        """
        canvas = Canvas(ax, style, default_type="s")
        margin = 0.08 * (np.ptp(self.x) or abs(self.x[0]) or 1)
        limits = [end for end in np.ravel(checks.plain(style.get("xlim"))) if end is not None]
        if canvas.ax.has_data() and not limits:
            limits = list(canvas.ax.dataLim.intervalx)
        reach = [self.x[0], self.x[-1], *limits]
        edges = np.concatenate([[min(reach) - margin], self.x, [max(reach) + margin]])
        if checks.flag("verticals", verticals):
            canvas.draw(edges, np.append(self.y, self.y[-1]))
        else:  # NaN lifts the pen after each step
            gaps = np.full(self.y.size, np.nan)
            canvas.draw(
                np.c_[edges[:-1], edges[1:], gaps].ravel(), np.c_[self.y, self.y, gaps].ravel()
            )
        if checks.flag("do_points", do_points):
            colour = None if canvas.type == "h" else canvas.ax.lines[-1].get_color()
            canvas.ax.plot(self.x, self.y[1:], ".", color=colour)
        return canvas.finish(xlabel="x", ylabel="f(x)")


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
