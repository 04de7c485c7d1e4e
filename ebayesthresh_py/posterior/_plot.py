"""The pictures of `Fit.plot`."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from textwrap import fill
from typing import Any, NamedTuple

import numpy as np

from .._core.graphics.plotting import panels, pyplot
from .._core.runtime.threads import ONE
from .._core.types import Floats
from .._samples.sample import Batch
from ..likelihoods import LOG, ROOT, Location
from ..likelihoods import _fields as fields
from ..likelihoods._location import Symmetric
from ..likelihoods._names import name_of
from ._base import PriorLike
from ._intervals import interval_end
from ._misfit import misfit

#: With unequal noise, the marginal is averaged over this many of the observations' noises.
_NOISES = 25
#: Without a location: how many observations are simulated, and how many are drawn with intervals.
_SIMULATED, _MOST_SHOWN = 20_000, 300
#: Rates get a log axis if the largest are this many times the median.
_WIDE = 30
_LONGEST_LABEL = 40
_PARAMETERS = {"normal": "effect", "poisson": "rate", "binomial": "chance", "variance": "variance"}
_LEGEND: dict[str, Any] = {"frameon": False, "loc": "upper left", "fontsize": "small"}
#: Up to the first number of groups get every panel, and up to the second their marginal.
_FEW_GROUPS, _MOST_GROUPS = 6, 100


class View(NamedTuple):
    """What is drawn of one group."""

    prior: PriorLike
    #: Gives the priors of its intervals, which take some time.
    wider: Callable[[], Sequence[PriorLike]]
    data: Batch
    level: float
    #: Ends a title.
    group: str

    def interval(self, rows: Batch) -> tuple[Floats, Floats]:
        tail, priors = (1 - self.level) / 2, self.wider()
        return interval_end(priors, tail, rows), interval_end(priors, 1 - tail, rows)

    @property
    def interval_label(self) -> str:
        return f"{100 * self.level:g}% interval"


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


def _draw_curve(ax: Any, view: View, grid: Floats) -> None:
    points = _with_noise_at(0.5, view.data, grid)
    posterior = view.prior.given(points)
    ax.fill_between(grid, *view.interval(points), alpha=0.2, linewidth=0, label=view.interval_label)
    ax.plot(grid, grid, color="0.6", linestyle=":", label="no shrinkage")
    ax.plot(grid, posterior.mean(), label="mean")
    ax.plot(grid, posterior.median(), linestyle="--", label="median")
    title = "Posterior" if view.data.is_common else f"Posterior at noise sd {points.sd[0]:.3g}"
    ax.set(title=title, xlabel="observation", ylabel="effect")
    ax.legend(**_LEGEND)


def _draw_effects(view: View, of_data: Any, of_prior: Any, of_posterior: Any) -> None:
    prior, data, sd = view.prior, view.data, view.data.sd_quantile()
    grid = np.linspace(*view_range(data.x, sd), 600)
    if of_data:
        _draw_marginal(of_data, prior, data, grid)
    if of_prior:
        shown = min(grid[0], prior.center - sd), max(grid[-1], prior.center + sd)
        of_prior.set(title="Prior", xlabel="effect", xlim=shown)
        _draw_prior(of_prior, prior, grid, sd)
    if of_posterior:
        _draw_curve(of_posterior, view, grid)


def _simulated(prior: PriorLike, data: Batch) -> Batch:
    """Return data from the fit. A row's own prior is its posterior with next to no information."""
    rng = np.random.default_rng(0)
    rows = data.at(rng.integers(data.size, size=_SIMULATED))
    if prior._trend is None:
        return rows.with_x(rows.likelihood.draw(prior.rvs(_SIMULATED, rng), rng))
    moves, is_effect = prior._trend.moves(rows), isinstance(rows.likelihood, Location)
    if not is_effect:
        x = rows.x if rows.likelihood.scale is LOG else 0 * rows.x
        blank = replace(rows, x=x, likelihood=fields.with_columns(rows.likelihood, [ONE * 1e-12]))
    own = prior._given_moved(rows if is_effect else blank, moves, says_nothing=True)
    theta = own.quantile(rng.uniform(1e-6, 1 - 1e-6, _SIMULATED))
    return rows.with_x(rows.likelihood.draw(theta, rng))


def _draw_estimates(ax: Any, prior: PriorLike, data: Batch, edges: Floats) -> None:
    """Set the data's own estimates beside those of data that are simulated from the fit."""

    def shares(batch: Batch) -> Floats:
        return np.histogram(batch.likelihood.estimates(batch.x)[0], edges)[0] / batch.size

    ax.stairs(shares(data), edges, fill=True, color="0.82", label="data")
    ax.margins(y=0.3)  # for the legend
    with suppress(NotImplementedError):
        simulated = shares(_simulated(prior, data))
        ax.stairs(simulated, edges, linewidth=1.5, label="simulated from the fit")
    ax.set(title="Marginal distribution", xlabel="unshrunk estimate", ylabel="share")
    ax.legend(**_LEGEND | {"loc": "best"})


def _draw_shrinkage(ax: Any, view: View) -> None:
    data = view.data
    own = data.likelihood.estimates(data.x)[0]
    ranks = np.linspace(0, own.size - 1, min(own.size, _MOST_SHOWN)).round().astype(int)
    rows = own.argsort()[ranks]
    shown, own = data.at(rows), own[rows]
    ax.vlines(own, *view.interval(shown), alpha=0.25, label=view.interval_label)
    ax.plot(own, own, color="0.6", linestyle=":", label="no shrinkage")
    ax.plot(own, view.prior.given(shown).mean(), ".", markersize=4, label="mean")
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


def _draw_parameters(view: View, of_data: Any, of_prior: Any, of_posterior: Any) -> None:
    """x need not be in the parameter's units, and rows need not share a prior. So show rows."""
    prior, data, (edges, is_log) = view.prior, view.data, _edges(view.data)
    if of_data:
        _draw_estimates(of_data, prior, data, edges)
        of_data.set_xscale("log" if is_log else "linear")
    if of_prior:
        title = "Prior" if prior._trend is None else "Prior of a typical row"
        of_prior.set(title=title, xlabel=_parameter(data))
        of_prior.sharex(of_data)
        # The ends are left out, since a density can be infinite there.
        grid = np.interp(np.linspace(0, 1, 600)[1:-1], np.linspace(0, 1, edges.size), edges)
        _draw_prior(of_prior, prior, grid, 1, is_log)
    if of_posterior:
        _draw_shrinkage(of_posterior, view)
        if is_log:
            of_posterior.set(xscale="log", yscale="log")


def _draw(view: View, of_data: Any, of_prior: Any = None, of_posterior: Any = None) -> None:
    """Draw the panels that have axes."""
    is_plain = isinstance(view.data.likelihood, Symmetric) and view.prior._trend is None
    (_draw_effects if is_plain else _draw_parameters)(view, of_data, of_prior, of_posterior)
    first = of_data or of_posterior
    first.set_title(first.get_title() + view.group, parse_math=False)
    if of_data and (check := misfit(view.prior, view.data)) is not None:
        note = fill(f"Check of fit: {check}", 55)
        of_data.set_xlabel(f"{of_data.get_xlabel()}\n{note}")


def plot_fit(view: View, ax: Any) -> Any:
    """Draw the marginal, the prior and the shrinkage. Return a new figure, or ``ax``."""
    if not view.data.size:
        raise ValueError("no row says anything about its parameter, so there is nothing to draw")
    if ax is None:
        drawn, axes = pyplot().subplots(1, 3, figsize=(12, 3.8), layout="constrained")
    else:
        drawn, axes = ax, panels(ax, 1, 3)
    _draw(view, *[None] * (3 - len(axes)), *axes)
    return drawn


def plot_groups(views: Sequence[View]) -> Any:
    """Return a figure with a row for each of a few groups, or else with each one's marginal."""
    shown, is_few = views[:_MOST_GROUPS], len(views) <= _FEW_GROUPS
    columns = 3 if is_few else math.ceil(math.sqrt(len(shown)))
    rows = len(shown) if is_few else math.ceil(len(shown) / columns)
    figure = pyplot().figure(figsize=(4 * columns, 3.4 * rows), layout="constrained")
    for number, view in enumerate(shown):
        places = range(3 * number, 3 * number + 3) if is_few else [number]
        axes = [figure.add_subplot(rows, columns, place + 1) for place in places]
        if view.data.size:
            _draw(view, *axes)
    if len(shown) < len(views):
        figure.suptitle(
            f"The first {len(shown)} of {len(views):,} groups. For another, pass which."
        )
    return figure


def plot_ranking(view: View, labels: list[str], ax: Any) -> Any:
    """Draw a row for each unit, with the best at the top. Return a new figure, or ``ax``."""
    prior, best = view.prior, view.data
    if ax is None:
        drawn, ax = pyplot().subplots(figsize=(7, 1.4 + 0.25 * len(labels)), layout="constrained")
    else:
        drawn, (ax,) = ax, panels(ax, 1)
    rows = np.arange(len(labels))
    ax.hlines(rows, *view.interval(best), alpha=0.5, label=view.interval_label)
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
    ax.set_title(f"The top {len(labels)} by expected rank{view.group}", parse_math=False, pad=24)
    ax.legend(
        **_LEGEND | {"loc": "lower center"}, bbox_to_anchor=(0.5, 1), ncols=3, borderaxespad=0
    )
    return drawn
