"""R's step functions."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from .._core import checks
from .._core.graphics.rgraphics import Canvas
from .._core.types import Data, Floats, Form, Plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class StepFunction:
    """A step function: ``y[0]`` before ``x[0]``, and ``y[i + 1]`` from ``x[i]``."""

    x: Floats
    y: Floats

    @overload
    def __call__(self, points: float) -> float: ...
    @overload
    def __call__(self, points: Form | Plain) -> Form: ...
    def __call__(self, points: Form | Plain) -> float | Form:
        """Evaluate the function.

        Parameters
        ----------
        points : float or array_like
            Where to evaluate it.

        Returns
        -------
        float, ndarray or Series
            The heights, in the form of ``points``.
        """
        values, layout = checks.array("points", points)
        return layout.restore(self.y[self.x.searchsorted(values, side="right")])

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        verticals: bool = True,
        do_points: bool = False,
        **style: Any,
    ) -> "Axes":
        """Draw the steps.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            A new figure's by default, or with ``add=True`` the current ones.
        verticals : bool
            Join the steps.
        do_points : bool
            Mark the value at each knot.
        **style
            R's ``xlab``, ``ylab``, ``main``, ``xlim``, ``ylim``, ``log``, ``col``, ``lty``,
            ``lwd``, ``type`` and ``add``, with R's values. Other names go to matplotlib.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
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
    """Return a step function that is continuous from the right.

    Parameters
    ----------
    x : array_like
        Increasing knots.
    y : array_like
        The height before the first knot, and then from each knot on: one more than ``x``.

    Returns
    -------
    StepFunction
        Call it to evaluate it. It has the knots ``x``, the heights ``y`` and `plot`.

    Examples
    --------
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
    """Return the empirical distribution function of a sample.

    Parameters
    ----------
    x : array_like
        The sample, without missing values.

    Returns
    -------
    StepFunction
        Call it to evaluate it. It has the knots ``x``, the heights ``y`` and `plot`.

    Examples
    --------
    >>> ecdf([1, 2, 2, 5])([0, 2, 5])
    array([0.  , 0.75, 1.  ])
    """
    knots, counts = np.unique(checks.sample("x", x)[0], return_counts=True)
    return StepFunction(knots, np.append(0, counts.cumsum()) / counts.sum())
