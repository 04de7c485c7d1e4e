"""The pictures of `Fit.plot`."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from .._core.graphics.plotting import panels, pyplot
from .._core.types import Floats
from .._samples.sample import Batch
from ..likelihoods import LOG, ROOT
from ..likelihoods import _fields as fields
from ..likelihoods._location import Symmetric
from ..likelihoods._names import name_of
from ._base import PriorLike
from ._intervals import interval_end

#: With unequal noise, the marginal is averaged over this many of the observations' noises.
_NOISES = 25
#: Without a location: how many observations are simulated, and how many are drawn with intervals.
_SIMULATED, _MOST_SHOWN = 20_000, 300
#: Rates get a log axis if the largest are this many times the median.
_WIDE = 30
_LONGEST_LABEL = 40
_PARAMETERS = {"normal": "effect", "poisson": "rate", "binomial": "chance", "variance": "variance"}
_LEGEND: dict[str, Any] = {"frameon": False, "loc": "upper left", "fontsize": "small"}


def view_range(x: Floats, sd: float) -> tuple[float, float]:
    """Return a range that shows the data, unless a few far values would squash the rest."""
    low, high = np.quantile(x, [0.01, 0.99], method="nearest")
    reach = max(high - low, 12 * sd)
    shown = x[(x >= low - reach) & (x <= high + reach)]
    return float(shown.min() - sd / 2), float(shown.max() + sd / 2)


def _with_noise_at(level: float, data: Batch, grid: Floats) -> Batch:
    """Return points that have the noise of the observation at a quantile of the sds."""
    rank = int(level * data.sd.size)
    return Batch(grid, fields.at(data.likelihood, np.argpartition(data.sd, rank)[rank : rank + 1]))


def _bars(data: Batch) -> int:
    return int(np.clip(np.sqrt(data.size), 10, 80))


def _draw_marginal(ax: Any, prior: PriorLike, data: Batch, grid: Floats) -> None:
    counts, edges = np.histogram(data.x, _bars(data), (grid[0], grid[-1]))
    hidden = data.size - counts.sum()
    label = f"data ({hidden:,} out of view)" if hidden else "data"
    ax.stairs(counts / (data.size * np.diff(edges)), edges, fill=True, color="0.82", label=label)
    levels = [0.5] if data.is_common else (np.arange(_NOISES) + 0.5) / _NOISES
    logs = [prior.given(_with_noise_at(q, data, grid)).log_density() for q in levels]
    ax.plot(grid, np.exp(logs).mean(axis=0), label="fitted")
    ax.set(title="Marginal distribution", xlabel="observation", ylabel="density")
    ax.legend(**_LEGEND)


def _draw_prior(ax: Any, prior: PriorLike, grid: Floats, sd: float, is_log: bool = False) -> None:
    (atoms, masses), density = prior.point_masses(sd), prior.density(grid, sd)
    if is_log:
        density = density * grid
    if density.any():
        ax.fill_between(grid, density, alpha=0.5, linewidth=0)
        ax.set(ylabel="density of the log" if is_log else "density", ylim=(0, 1.25 * density.max()))
    if masses.any():
        spikes = ax.twinx() if density.any() else ax
        spikes.vlines(atoms, 0, masses, color="C1")
        spikes.set_ylabel("point mass", color="C1")
        spikes.set_ylim(0, 1.05 * masses.max())


def _draw_curve(
    ax: Any, prior: PriorLike, wider: Sequence[PriorLike], data: Batch, grid: Floats, level: float
) -> None:
    points = _with_noise_at(0.5, data, grid)
    posterior, (lower, upper) = prior.given(points), _interval(wider, points, level)
    ax.fill_between(grid, lower, upper, alpha=0.2, linewidth=0, label=f"{100 * level:g}% interval")
    ax.plot(grid, grid, color="0.6", linestyle=":", label="no shrinkage")
    ax.plot(grid, posterior.mean(), label="mean")
    ax.plot(grid, posterior.median(), linestyle="--", label="median")
    title = "Posterior" if data.is_common else f"Posterior at noise sd {points.sd[0]:.3g}"
    ax.set(title=title, xlabel="observation", ylabel="effect")
    ax.legend(**_LEGEND)


def _draw_effects(
    axes: Any, prior: PriorLike, wider: Sequence[PriorLike], data: Batch, level: float
) -> None:
    sd = data.sd_quantile()
    grid = np.linspace(*view_range(data.x, sd), 600)
    if len(axes) == 3:
        _draw_marginal(axes[0], prior, data, grid)
        shown = min(grid[0], prior.center - sd), max(grid[-1], prior.center + sd)
        axes[1].set(title="Prior", xlabel="effect", xlim=shown)
        _draw_prior(axes[1], prior, grid, sd)
    _draw_curve(axes[-1], prior, wider, data, grid, level)


def _draw_estimates(ax: Any, prior: PriorLike, data: Batch, edges: Floats) -> None:
    """Set the data's own estimates beside those of data that are simulated from the fit."""

    def shares(batch: Batch) -> Floats:
        return np.histogram(batch.likelihood.estimates(batch.x)[0], edges)[0] / batch.size

    ax.stairs(shares(data), edges, fill=True, color="0.82", label="data")
    rng = np.random.default_rng(0)
    likelihood = fields.at(data.likelihood, rng.integers(data.size, size=_SIMULATED))
    with suppress(NotImplementedError):
        simulated = Batch(likelihood.draw(prior.rvs(_SIMULATED, rng), rng), likelihood)
        ax.stairs(shares(simulated), edges, linewidth=1.5, label="simulated from the fit")
    ax.set(title="Marginal distribution", xlabel="unshrunk estimate", ylabel="share")
    ax.legend(**_LEGEND | {"loc": "best"})


def _interval(prior: Sequence[PriorLike], data: Batch, level: float) -> tuple[Floats, Floats]:
    return interval_end(prior, (1 - level) / 2, data), interval_end(prior, (1 + level) / 2, data)


def _draw_shrinkage(
    ax: Any, prior: PriorLike, wider: Sequence[PriorLike], data: Batch, level: float
) -> None:
    own = data.likelihood.estimates(data.x)[0]
    ranks = np.linspace(0, own.size - 1, min(own.size, _MOST_SHOWN)).round().astype(int)
    rows = own.argsort()[ranks]
    shown, own = data.at(rows), own[rows]
    ax.vlines(own, *_interval(wider, shown, level), alpha=0.25, label=f"{100 * level:g}% interval")
    ax.plot(own, own, color="0.6", linestyle=":", label="no shrinkage")
    ax.plot(own, prior.given(shown).mean(), ".", markersize=4, label="mean")
    ax.set(title="Posterior", xlabel="unshrunk estimate", ylabel=_parameter(data))
    ax.legend(**_LEGEND)


def _parameter(data: Batch) -> str:
    return _PARAMETERS.get(name_of(data.likelihood), "parameter")


def _edges(data: Batch) -> tuple[Floats, bool]:
    """Return the edges of bars for the estimates, and whether they are even in the log."""
    own, bars = data.likelihood.estimates(data.x)[0], _bars(data)
    low, middle, high = np.quantile(own, [0.01, 0.5, 0.99], method="nearest")
    if data.likelihood.scale is LOG or (
        data.likelihood.scale is ROOT and high > _WIDE * middle > 0
    ):
        return np.exp(np.histogram_bin_edges(np.log(own[own > 0]), bars)), True
    reach = high - low or np.inf  # a few far values must not squash the rest
    return np.histogram_bin_edges(own[(own >= low - reach) & (own <= high + reach)], bars), False


def _draw_parameters(
    axes: Any, prior: PriorLike, wider: Sequence[PriorLike], data: Batch, level: float
) -> None:
    """x need not be in the parameter's units, so its estimate is shown in its place."""
    edges, is_log = _edges(data)
    if len(axes) == 3:
        _draw_estimates(axes[0], prior, data, edges)
        axes[1].set(title="Prior", xlabel=_parameter(data))
        axes[1].sharex(axes[0])
        # The ends are left out, since a density can be infinite there.
        grid = np.interp(np.linspace(0, 1, 600)[1:-1], np.linspace(0, 1, edges.size), edges)
        _draw_prior(axes[1], prior, grid, 1, is_log)
    _draw_shrinkage(axes[-1], prior, wider, data, level)
    if is_log:
        axes[0].set_xscale("log")
        axes[-1].set(xscale="log", yscale="log")


def plot_fit(
    prior: PriorLike, wider: Sequence[PriorLike], data: Batch, level: float, group: str, ax: Any
) -> Any:
    """Draw the marginal, the prior and the shrinkage. Return a new figure, or ``ax``."""
    if not data.size:
        raise ValueError("no row says anything about its parameter, so there is nothing to draw")
    if ax is None:
        drawn, axes = pyplot().subplots(1, 3, figsize=(12, 3.8), layout="constrained")
    else:
        drawn, axes = ax, panels(ax, 1, 3)
    if isinstance(data.likelihood, Symmetric):
        _draw_effects(axes, prior, wider, data, level)
    else:
        _draw_parameters(axes, prior, wider, data, level)
    axes[0].set_title(axes[0].get_title() + group, parse_math=False)
    return drawn


def plot_ranking(
    prior: PriorLike,
    wider: Sequence[PriorLike],
    best: Batch,
    labels: list[str],
    level: float,
    group: str,
    ax: Any,
) -> Any:
    """Draw a row for each unit, with the best at the top. Return a new figure, or ``ax``."""
    if ax is None:
        drawn, ax = pyplot().subplots(figsize=(7, 1.4 + 0.25 * len(labels)), layout="constrained")
    else:
        drawn, (ax,) = ax, panels(ax, 1)
    rows = np.arange(len(labels))
    ax.hlines(rows, *_interval(wider, best, level), alpha=0.5, label=f"{100 * level:g}% interval")
    ax.plot(prior.given(best).mean(), rows, "o", label="posterior mean")
    has_own = best.is_exact | best.likelihood.is_informative()
    own = best.at(has_own)
    own_estimates = own.likelihood.estimates(own.x)[0] if own.x.size else own.x
    ax.plot(own_estimates, rows[has_own], "x", color="0.5", label="unshrunk")
    ax.set_yticks(rows, [label[:_LONGEST_LABEL] for label in labels], parse_math=False)
    if prior.null is not None:
        ax.axvline(prior.null, color="0.6", linestyle=":")
    ax.set_xscale("log" if best.likelihood.scale is LOG else "linear")
    ax.set(xlabel=_parameter(best), ylim=(len(labels) - 0.5, -0.5))
    ax.set_title(f"The top {len(labels)} by expected rank{group}", parse_math=False, pad=24)
    ax.legend(
        **_LEGEND | {"loc": "lower center"}, bbox_to_anchor=(0.5, 1), ncols=3, borderaxespad=0
    )
    return drawn
