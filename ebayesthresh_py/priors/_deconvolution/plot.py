"""The picture of a deconvolution path."""

from typing import Any

import numpy as np

from ..._core.graphics.plotting import panels, pyplot
from ..._core.types import Floats
from .histogram import Histogram

_TITLES = "Mixing density", "Marginal density", "The same, on a log scale"
#: Bins are merged down to about this many, or the histogram would be too noisy to show the fit.
_BARS = 60


def _draw_priors(ax: Any, grid: Floats, labelled: list[tuple[str, Floats]]) -> None:
    for label, density in labelled:
        ax.plot(grid, density, label=label, linewidth=2.5 if "chosen" in label else 1)
    ax.set(title=_TITLES[0], xlabel="effect", ylabel="density", ylim=(0, None))
    ax.legend(frameon=False, fontsize="small")


def _draw_rows(rows: Any, histogram: Histogram, labelled: list[tuple[str, Floats]]) -> None:
    grid, blur = histogram.grid, histogram.blurs().sum(axis=0)
    starts = np.arange(0, grid.size, max(grid.size // _BARS, 1))
    edges = grid[0] + histogram.width * (np.append(starts, grid.size) - 0.5)
    counts = np.add.reduceat(histogram.counts.sum(axis=0), starts)
    observed = counts / (counts.sum() * np.diff(edges))
    for (prior, marginal, logarithm), (label, density) in zip(rows, labelled, strict=True):
        prior.fill_between(grid, density, alpha=0.6, linewidth=0)
        prior.set(ylabel=label, ylim=(0, None))
        for ax in marginal, logarithm:
            ax.stairs(observed, edges, fill=True, color="0.82")
            ax.plot(grid, blur @ density)
        logarithm.set(yscale="log", ylim=(observed[observed > 0].min() / 5, 2 * observed.max()))
    for ax, title in zip(rows[0], _TITLES, strict=True):
        ax.set_title(title)
    for ax, name in zip(rows[-1], ("effect", "observation", "observation"), strict=True):
        ax.set_xlabel(name)


def plot_path(histogram: Histogram, labelled: list[tuple[str, Floats]], rows: int, ax: Any) -> Any:
    """Draw a row for each of up to ``rows`` densities. Return a new figure, or ``ax``."""
    count = len(labelled)
    if ax is None:
        figure = pyplot().figure(figsize=(11, 0.6 + 1.7 * count), layout="constrained")
        _draw_rows(figure.subplots(count, 3, sharex=True, squeeze=False), histogram, labelled)
        return figure
    given = np.array(panels(ax, 1, 3 * rows))
    if given.size == 1:
        _draw_priors(given[0], histogram.grid, labelled)
    else:
        _draw_rows(given.reshape(rows, 3)[:count], histogram, labelled)
    return ax
