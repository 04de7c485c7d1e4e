"""Fit the path, and choose a point on it."""

import math
import operator
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Generic, Literal, overload

import numpy as np
from scipy.special import softmax

from ..._core import checks
from ..._core.graphics.plotting import Panels
from ..._core.runtime.blas import one_blas_thread
from ..._core.runtime.caller import warn_caller
from ..._core.runtime.progress import counted, shows_progress
from ..._core.runtime.threads import map_chunks
from ..._core.types import ConvergenceWarning, Data, Floats, Form, NanPolicy, Plain, Seed
from ..._samples.observations import UNIT_SD, Observations
from ..._samples.sample import Sample
from ..._solvers.trend_filter import (
    Estimate,
    PoissonModel,
    knot_basis,
    predict_l2,
    solve_l1,
    solve_l2,
)
from ...posterior import Fit
from ...posterior._diagnostics import check_noise_sd
from .._base import Prior
from .._discrete import DiscretePrior
from .._docs import documented
from .._family import Family
from .histogram import Histogram
from .plot import plot_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS = 50
#: numpy's limit for drawing without replacement.
_MOST_DRAWN_EXACTLY = 10**9


def _follow(
    model: PoissonModel,
    histogram: Histogram,
    penalty: str,
    order: int,
    taus: Floats | None,
    stop: threading.Event,
) -> tuple[Floats, list[Estimate]]:
    """Solve from smooth to rough, each from the last. Return the results in the order of taus."""
    size, step = histogram.grid.size, histogram.width / histogram.typical_sd
    basis = knot_basis(size, order, int(histogram.counts.sum(axis=0).argmax()))
    flat = Estimate(np.full(size, math.log(model.counts.sum() / size)), np.zeros(size - order - 1))
    current = solve_l1(model, order, math.inf, flat, basis)
    # The default ranges are fixed for the continuous penalty in noise units, whatever the bins.
    solve: Callable[[PoissonModel, int, float, Estimate], Estimate]
    if penalty == "l2":
        solve, default = solve_l2, np.geomspace(1e3, 1e-5, _POINTS) / step ** (2 * order + 1)
    else:
        solve, least = partial(solve_l1, basis=basis), 0.01 / step**order
        first_knot = 2 * np.abs(model.derivatives(current.theta)[0] @ basis).max()
        default = np.geomspace(max(first_knot * (1 + 1e-6), 100 * least), least, _POINTS)
    wanted = default if taus is None else taus
    lead_in = [] if taus is None else default[::3][default[::3] > wanted.max()]
    solutions: dict[float, Estimate] = {}
    for tau in counted(sorted({*wanted, *lead_in}, reverse=True), "points"):
        if stop.is_set():
            return wanted, []
        if penalty == "l2" and solutions:
            current = predict_l2(model, order, tau, solutions)
        solutions[tau] = current = solve(model, order, tau, current)
    return wanted, [solutions[tau] for tau in wanted]


@one_blas_thread()
def _follow_each(
    models: list[PoissonModel], histogram: Histogram, penalty: str, order: int, taus: Floats | None
) -> list[tuple[Floats, list[Estimate]]]:
    """`_follow` each model in a thread. After Ctrl-C or an error in one, the others stop too."""
    stop = threading.Event()

    def follow(part: slice) -> tuple[Floats, list[Estimate]]:
        try:
            return _follow(models[part.start], histogram, penalty, order, taus, stop)
        except BaseException:
            stop.set()
            raise

    try:
        return map_chunks(follow, len(models), 1)
    finally:
        stop.set()


def _held_out(counts: Floats, rng: np.random.Generator) -> Floats:
    """Return the counts of a random quarter of the observations."""
    whole = counts.astype(np.int64)
    if whole.sum() >= _MOST_DRAWN_EXACTLY:
        return rng.binomial(whole, 0.25).astype(float)
    held = rng.multivariate_hypergeometric(whole.ravel(), whole.sum() // 4)
    return held.reshape(counts.shape).astype(float)


class _Path:
    """The path of one sample."""

    def __init__(
        self, sample: Sample, penalty: str, order: int, bins: int, taus: Data, rng: Seed
    ) -> None:
        self.penalty = checks.option("penalty", penalty, ("l2", "l1"))
        self.order = checks.integer("order", order, 0)
        bins = checks.integer("bins", bins, self.order + 3)
        histogram = self._histogram = Histogram.of(sample, bins)
        given = None if taus is None else checks.sample("taus", taus, checks.POSITIVE)[0].copy()
        model, held = histogram.model(histogram.counts), None
        models, has_choice = [model], given is None or given.size > 1
        if self.penalty == "l2" and has_choice and histogram.counts.sum() >= 4:
            held = _held_out(histogram.counts, np.random.default_rng(rng))
            models.append(histogram.model(histogram.counts - held))

        paths = _follow_each(models, histogram, self.penalty, self.order, given)
        self.taus, estimates = paths[0]
        self.grid, self.counts = histogram.grid, histogram.counts.sum(axis=0)
        self.thetas = np.array([estimate.theta for estimate in estimates])
        self.differences = np.array([estimate.differences for estimate in estimates])
        self.converged = np.array([estimate.converged for estimate in estimates])
        self.densities = softmax(self.thetas, axis=1) / histogram.width

        losses = np.array([model.loss(theta) for theta in self.thetas])
        roughness = (np.abs(self.differences) ** (2 if self.penalty == "l2" else 1)).sum(axis=1)
        self.objectives = losses + self.taus / 2 * roughness
        if self.penalty == "l1":
            self.scores = losses + self.order + 1 + np.count_nonzero(self.differences, axis=1)
        elif held is None:
            self.scores = -self.taus
        else:
            self.scores = self._held_out_scores(held, paths[1][1])
        self.best_index = int(self.scores.argmin())

    def _held_out_scores(self, held: Floats, estimates: list[Estimate]) -> Floats:
        """Section 3.4: score fits to three quarters on the rest, plus the L1 roughness."""
        test = self._histogram.model(held)
        shift = math.log(held.sum() / (self.counts.sum() - held.sum()))
        return np.array(
            [test.loss(e.theta + shift) + np.abs(e.differences).sum() for e in estimates]
        )

    def _prior(self, index: int) -> DiscretePrior:
        return self._histogram.prior(self.densities[index], bool(self.converged[index]))


def _warn_unless(converged: Any) -> None:
    if not np.all(converged):
        warn_caller("the deconvolution solver stopped short", ConvergenceWarning)


class DeconvolutionPath(_Path, Generic[Form]):
    """Estimates of the prior's density, from smooth to rough. ``path[i]`` is a `Fit`.

    Attributes
    ----------
    taus : ndarray
        The penalty's weights.
    grid, counts : ndarray
        The midpoints of the bins, and the histogram.
    densities : ndarray
        A row for each tau, which integrates to 1 over the grid.
    thetas, differences : ndarray
        The solutions of eq. 15, and their penalised differences.
    objectives, scores, converged : ndarray
        For each tau: eq. 15; the held-out score or AIC; whether the solver finished.
    best_index : int
        Where the score is least.
    """

    def __init__(self, data: Observations, *options: Any) -> None:
        super().__init__(data.groups[0], *options)
        self._data = data

    def __len__(self) -> int:
        return self.taus.size

    def __getitem__(self, index: int) -> Fit[Form]:
        return Fit(
            "deconvolution", self._data, [self._prior(range(len(self))[operator.index(index)])]
        )

    @cached_property
    def best(self) -> Fit[Form]:
        """The `Fit` at the chosen tau."""
        return self[self.best_index]

    @overload
    def plot(self, rows: int = 5, ax: None = None) -> "Figure": ...
    @overload
    def plot(self, rows: int = 5, *, ax: Panels) -> Panels: ...
    def plot(self, rows: int = 5, ax: "Panels | None" = None) -> "Figure | Panels":
        """Draw points along the path: the prior, the marginal, and its log.

        Parameters
        ----------
        rows : int
            How many points to show, from smooth to rough. The chosen one is among them.
        ax : matplotlib axes, optional
            One, for the priors alone; or ``rows`` by 3, for every panel.

        Returns
        -------
        matplotlib.figure.Figure or axes
            A new figure, or ``ax`` if that is given.
        """
        count = checks.integer("rows", rows)
        shown = np.linspace(0, len(self) - 1, count).round().astype(int)
        shown[np.abs(shown - self.best_index).argmin()] = self.best_index
        labelled = []
        for index in np.unique(shown):
            note = " (chosen)" if index == self.best_index else ""
            labelled.append((f"tau = {self.taus[index]:.3g}{note}", self.densities[index]))
        return plot_path(self._histogram, labelled, count, ax)

    def __repr__(self) -> str:
        return (
            f"DeconvolutionPath: {self.penalty} penalty of order {self.order}, {self.grid.size} "
            f"bins, {len(self)} taus from {self.taus[0]:.3g} to {self.taus[-1]:.3g}; the best is "
            f"{self.taus[self.best_index]:.3g}"
        )


@dataclass(kw_only=True)
class DeconvolutionFamily(Family):
    """The best prior on the path. The options are those of `deconvolution_path`."""

    penalty: str = "l2"
    order: int = 1
    bins: int = 250
    taus: Data = None
    rng: Seed = 0
    #: A path begins at its smoothest end, whatever is known.
    starts_from = ()

    def estimate(self, sample: Sample, start: Prior | None = None) -> DiscretePrior:
        path = _Path(sample, self.penalty, self.order, self.bins, self.taus, self.rng)
        _warn_unless(path.converged[path.best_index])
        return path._prior(path.best_index)


@shows_progress
@documented
def deconvolution_path(
    x: Form | Plain,
    sdev: Data = UNIT_SD,
    penalty: Literal["l2", "l1"] = "l2",
    order: int = 1,
    bins: int = 250,
    *,
    taus: Data = None,
    rng: Seed = 0,
    nan_policy: NanPolicy = "raise",
) -> DeconvolutionPath[Form]:
    """Estimate a smooth prior from binned data, over a range of smoothness.

    Parameters
    ----------
    {x}
    {sdev}
        Unequal values are grouped into classes 10% wide for the fit.
    penalty : {"l2", "l1"}
        On the differences of the log density. "l2" is chosen by held-out likelihood. "l1" makes
        most differences exactly zero, which suits sharp peaks, and is chosen by AIC.
    order : int
        The paper's k: differences of order k + 1 are penalised, and polynomials of degree k free.
    bins : int
        Of the histogram, whose midpoints are the grid of the prior.
    taus : array_like, optional
        Weights of the penalty. The default is 50, from very smooth to very rough.
    rng : int or Generator
        For the held-out split.
    {nan_policy}

    Returns
    -------
    DeconvolutionPath
        ``best`` is the `Fit` at the chosen smoothness, and ``path[i]`` that at any other.

    References
    ----------
    Madrid-Padilla, Polson and Scott (2015), A deconvolution path for mixtures.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> path = deconvolution_path(rng.normal(rng.normal(2, 1, 5000)), bins=100)
    >>> path.densities.shape, round(path.best.predict(4.0))
    ((50, 100), 3)
    """
    data = Observations.check(x, sdev, nan_policy)
    check_noise_sd(data, 0.0)
    path: DeconvolutionPath[Form] = DeconvolutionPath(data, penalty, order, bins, taus, rng)
    _warn_unless(path.converged)
    return path
