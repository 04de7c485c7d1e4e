"""The three panels of `Fit.plot`."""

from typing import Any

import numpy as np

from .._core.plotting import pyplot
from .._core.scale import typical_sd
from .._core.types import Floats
from ..priors.base import Prior


def view_range(x: Floats, sd: float) -> tuple[float, float]:
    """Return a range that shows the data, unless a few far values would squash the rest."""
    low, high = np.quantile(x, [0.01, 0.99], method="nearest")
    reach = max(high - low, 12 * sd)
    shown = x[(x >= low - reach) & (x <= high + reach)]
    return float(shown.min() - sd / 2), float(shown.max() + sd / 2)


def draw_histogram(ax: Any, x: Floats, low: float, high: float) -> None:
    """Draw the density of all of ``x`` over a range."""
    counts, edges = np.histogram(x, int(np.clip(np.sqrt(x.size), 10, 80)), (low, high))
    hidden = x.size - counts.sum()
    label = "data" + f" ({hidden:,} out of view)" * bool(hidden)
    ax.stairs(counts / (x.size * np.diff(edges)), edges, fill=True, color="0.82", label=label)


def plot_fit(prior: Prior, x: Floats, sd: Floats, level: float) -> Any:
    """Return a figure of the marginal, the prior and the shrinkage curve."""
    figure, (marginal, effects, curve) = pyplot().subplots(
        1, 3, figsize=(12, 3.8), layout="constrained"
    )
    unit = typical_sd(sd)
    low, high = view_range(x, unit)
    grid, one_sd = np.linspace(low, high, 600), np.array([unit])
    at_sd = f" at noise sd {unit:.3g}" if sd.size > 1 else ""

    draw_histogram(marginal, x, low, high)
    spreads = np.quantile(sd, (np.arange(25) + 0.5) / 25) if sd.size > 1 else sd
    fitted = np.mean([np.exp(prior.log_density(grid, s)) for s in spreads[:, None]], axis=0)
    marginal.plot(grid, fitted, label="fitted")
    marginal.set(title="Marginal distribution", xlabel="observation", ylabel="density")
    marginal.legend(frameon=False, loc="upper left", fontsize="small")

    atoms, masses = prior.point_masses(unit)
    density = prior.density(grid, unit)
    effects.set(title="Prior", xlabel="effect", xlim=(min(low, -unit), max(high, unit)))
    if density.any():
        effects.fill_between(grid, density, alpha=0.5, linewidth=0)
        effects.set(ylabel="density", ylim=(0, 1.25 * density.max()))
    if masses.any():
        spikes = effects.twinx() if density.any() else effects
        spikes.vlines(atoms, 0, masses, color="C1")
        spikes.set_ylabel("point mass", color="C1")
        spikes.set_ylim(0, 1.05 * masses.max())

    tails = (prior.quantile(grid, one_sd, np.array([0.5 + side * level / 2])) for side in (-1, 1))
    curve.fill_between(grid, *tails, alpha=0.2, linewidth=0, label=f"{100 * level:g}% interval")
    curve.plot(grid, grid, color="0.6", linestyle=":", label="no shrinkage")
    curve.plot(grid, prior.mean(grid, one_sd), label="mean")
    curve.plot(grid, prior.median(grid, one_sd), linestyle="--", label="median")
    curve.set(title=f"Posterior{at_sd}", xlabel="observation", ylabel="effect")
    curve.legend(frameon=False, loc="upper left", fontsize="small")
    return figure
