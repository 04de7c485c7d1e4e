"""The three panels of `Fit.plot`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.graphics.plotting import panels, pyplot
from .._core.types import Floats
from .._samples.sample import Batch

if TYPE_CHECKING:
    from ..priors import Prior

#: With unequal noise, the marginal is averaged over this many of the observations' noises.
_NOISES = 25


def view_range(x: Floats, sd: float) -> tuple[float, float]:
    """Return a range that shows the data, unless a few far values would squash the rest."""
    low, high = np.quantile(x, [0.01, 0.99], method="nearest")
    reach = max(high - low, 12 * sd)
    shown = x[(x >= low - reach) & (x <= high + reach)]
    return float(shown.min() - sd / 2), float(shown.max() + sd / 2)


def _with_noise_at(level: float, data: Batch, grid: Floats) -> Batch:
    """Return points that have the noise of the observation at a quantile of the sds."""
    rank = int(level * data.sd.size)
    return Batch(grid, data.noise.at(np.argpartition(data.sd, rank)[rank : rank + 1]))


def _draw_marginal(ax: Any, prior: "Prior", data: Batch, grid: Floats) -> None:
    bars = int(np.clip(np.sqrt(data.size), 10, 80))
    counts, edges = np.histogram(data.x, bars, (grid[0], grid[-1]))
    hidden = data.size - counts.sum()
    label = f"data ({hidden:,} out of view)" if hidden else "data"
    ax.stairs(counts / (data.size * np.diff(edges)), edges, fill=True, color="0.82", label=label)
    levels = [0.5] if data.noise.is_common else (np.arange(_NOISES) + 0.5) / _NOISES
    logs = [prior._summarise("log_density", _with_noise_at(q, data, grid)) for q in levels]
    ax.plot(grid, np.exp(logs).mean(axis=0), label="fitted")
    ax.set(title="Marginal distribution", xlabel="observation", ylabel="density")
    ax.legend(frameon=False, loc="upper left", fontsize="small")


def _draw_prior(ax: Any, prior: "Prior", data: Batch, grid: Floats) -> None:
    sd = data.sd_quantile()
    (atoms, masses), density = prior.point_masses(sd), prior.density(grid, sd)
    ax.set(
        title="Prior",
        xlabel="effect",
        xlim=(min(grid[0], prior.center - sd), max(grid[-1], prior.center + sd)),
    )
    if density.any():
        ax.fill_between(grid, density, alpha=0.5, linewidth=0)
        ax.set(ylabel="density", ylim=(0, 1.25 * density.max()))
    if masses.any():
        spikes = ax.twinx() if density.any() else ax
        spikes.vlines(atoms, 0, masses, color="C1")
        spikes.set_ylabel("point mass", color="C1")
        spikes.set_ylim(0, 1.05 * masses.max())


def _draw_curve(ax: Any, prior: "Prior", data: Batch, grid: Floats, level: float) -> None:
    points = _with_noise_at(0.5, data, grid)
    tail = np.array([(1 - level) / 2])
    lower, upper = (prior._summarise("quantile", points, at) for at in (tail, 1 - tail))
    ax.fill_between(grid, lower, upper, alpha=0.2, linewidth=0, label=f"{100 * level:g}% interval")
    ax.plot(grid, grid, color="0.6", linestyle=":", label="no shrinkage")
    ax.plot(grid, prior._summarise("mean", points), label="mean")
    ax.plot(grid, prior._summarise("median", points), linestyle="--", label="median")
    title = "Posterior" if data.noise.is_common else f"Posterior at noise sd {points.sd[0]:.3g}"
    ax.set(title=title, xlabel="observation", ylabel="effect")
    ax.legend(frameon=False, loc="upper left", fontsize="small")


def plot_fit(prior: "Prior", data: Batch, level: float, ax: Any) -> Any:
    """Draw the marginal, the prior and the shrinkage curve. Return a new figure, or ``ax``."""
    if ax is None:
        drawn, axes = pyplot().subplots(1, 3, figsize=(12, 3.8), layout="constrained")
    else:
        drawn, axes = ax, panels(ax, 1, 3)
    grid = np.linspace(*view_range(data.x, data.sd_quantile()), 600)
    if len(axes) == 3:
        _draw_marginal(axes[0], prior, data, grid)
        _draw_prior(axes[1], prior, data, grid)
    _draw_curve(axes[-1], prior, data, grid, level)
    return drawn
