"""The picture of a deconvolution path."""

from typing import Any

import numpy as np

from .._core.plotting import pyplot
from .._core.types import Floats
from ._histogram import Histogram


def plot_path(histogram: Histogram, panels: list[tuple[str, Floats]]) -> Any:
    """Return a figure with a row for each labelled density."""
    figure, rows = pyplot().subplots(
        len(panels),
        3,
        figsize=(11, 0.6 + 1.7 * len(panels)),
        sharex=True,
        squeeze=False,
        layout="constrained",
    )
    grid, blur = histogram.grid, histogram.blurs().sum(axis=0)
    # Merge bins, or the histogram would be too noisy to show the fit.
    starts = np.arange(0, grid.size, max(grid.size // 60, 1))
    edges = grid[0] + histogram.width * (np.append(starts, grid.size) - 0.5)
    observed = np.add.reduceat(histogram.counts.sum(axis=0), starts) / (
        histogram.counts.sum() * np.diff(edges)
    )
    for (prior, marginal, logarithm), (label, density) in zip(rows, panels, strict=True):
        prior.fill_between(grid, density, alpha=0.6, linewidth=0)
        prior.set(ylabel=label, ylim=(0, None))
        for ax in marginal, logarithm:
            ax.stairs(observed, edges, fill=True, color="0.82")
            ax.plot(grid, blur @ density)
        logarithm.set(yscale="log", ylim=(observed[observed > 0].min() / 5, 2 * observed.max()))
    for ax, title in zip(
        rows[0], ("Mixing density", "Marginal density", "The same, on a log scale"), strict=True
    ):
        ax.set_title(title)
    for ax, name in zip(rows[-1], ("effect", "observation", "observation"), strict=True):
        ax.set_xlabel(name)
    return figure
