"""Fit the path, and choose a point on it."""

import math
import warnings
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import softmax

from .._core import checks
from .._core.threads import one_blas_thread
from .._core.types import ConvergenceWarning, Data, Floats
from ..posterior import Fit, Observations
from ..priors.discrete import DiscretePrior
from ..solvers.trend_filter import Estimate, PoissonModel, knot_basis, solve_l1, solve_l2
from ._histogram import Histogram
from ._plot import plot_path

_POINTS = 50


@one_blas_thread()
def _follow(
    model: PoissonModel, histogram: Histogram, penalty: str, order: int, taus: Floats | None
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
    solutions = {}
    for tau in sorted({*wanted, *lead_in}, reverse=True):
        solutions[tau] = current = solve(model, order, tau, current)
    return wanted, [solutions[tau] for tau in wanted]


class _Path:
    """The path of one group of checked data."""

    def __init__(
        self, x: Floats, sd: Floats, penalty: str, order: int, bins: int, taus: Data, rng: Any
    ) -> None:
        self.penalty = checks.option("penalty", penalty, ("l2", "l1"))
        self.order = checks.integer("order", order, 0)
        histogram = self._histogram = Histogram.of(
            x, sd, checks.integer("bins", bins, self.order + 3)
        )
        given = None if taus is None else checks.sample("taus", taus, checks.POSITIVE)[0].copy()
        model = histogram.model(histogram.counts)
        self.taus, estimates = _follow(model, histogram, self.penalty, self.order, given)
        self.grid, self.counts = histogram.grid, histogram.counts.sum(axis=0)
        self.thetas, self.differences, self.converged = (
            np.array(v) for v in zip(*estimates, strict=True)
        )
        self.densities = softmax(self.thetas, axis=1) / histogram.width

        losses = np.array([model.loss(theta) for theta in self.thetas])
        roughness = (np.abs(self.differences) ** (2 if self.penalty == "l2" else 1)).sum(axis=1)
        self.objectives = losses + self.taus / 2 * roughness
        if self.penalty == "l1":
            self.scores = losses + self.order + 1 + np.count_nonzero(self.differences, axis=1)
        else:
            self.scores = self._held_out_scores(np.random.default_rng(rng))
        self.best_index = int(self.scores.argmin())

    def _held_out_scores(self, rng: np.random.Generator) -> Floats:
        """Section 3.4: fit to three quarters, and score on the rest plus the L1 roughness."""
        histogram, counts = self._histogram, self._histogram.counts
        total = int(counts.sum())
        if total < 4 or self.taus.size == 1:
            return -self.taus
        held = rng.multivariate_hypergeometric(counts.astype(int).ravel(), total // 4).reshape(
            counts.shape
        )
        _, estimates = _follow(
            histogram.model(counts - held), histogram, "l2", self.order, self.taus
        )
        test, shift = (
            histogram.model(held.astype(float)),
            math.log(total // 4 / (total - total // 4)),
        )
        return np.array(
            [test.loss(e.theta + shift) + np.abs(e.differences).sum() for e in estimates]
        )

    def _prior(self, index: int) -> DiscretePrior:
        return self._histogram.prior(self.densities[index], bool(self.converged[index]))


def _warn_unless(converged: Any) -> None:
    if not np.all(converged):
        warnings.warn("the deconvolution solver stopped short", ConvergenceWarning, stacklevel=3)


class DeconvolutionPath(_Path):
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
        super().__init__(data.groups[0].x, data.groups[0].sd, *options)
        self._data = data

    def __len__(self) -> int:
        return self.taus.size

    def __getitem__(self, index: int) -> Fit:
        return Fit("deconvolution", self._data, [self._prior(range(len(self))[index])])

    @cached_property
    def best(self) -> Fit:
        """The `Fit` at the chosen tau."""
        return self[self.best_index]

    def plot(self, rows: int = 5) -> Any:
        """Draw points along the path: the prior, the marginal, and its log. Return the figure."""
        shown = np.linspace(0, len(self) - 1, checks.integer("rows", rows)).round().astype(int)
        shown[np.abs(shown - self.best_index).argmin()] = self.best_index
        panels = [
            (
                f"tau = {self.taus[i]:.3g}" + " (chosen)" * bool(i == self.best_index),
                self.densities[i],
            )
            for i in np.unique(shown)
        ]
        return plot_path(self._histogram, panels)

    def __repr__(self) -> str:
        return (
            f"DeconvolutionPath: {self.penalty} penalty of order {self.order}, {self.grid.size} "
            f"bins, {len(self)} taus from {self.taus[0]:.3g} to {self.taus[-1]:.3g}; the best is "
            f"{self.taus[self.best_index]:.3g}"
        )


def estimate_deconvolution(
    x: Floats,
    sd: Floats,
    *,
    penalty: str = "l2",
    order: int = 1,
    bins: int = 250,
    taus: Data = None,
    rng: Any = 0,
) -> DiscretePrior:
    """Return the best prior on the path of checked data."""
    path = _Path(x, sd, penalty, order, bins, taus, rng)
    _warn_unless(path.converged[path.best_index])
    return path._prior(path.best_index)


def deconvolution_path(
    x: Data,
    sdev: Data = 1,
    penalty: str = "l2",
    order: int = 1,
    bins: int = 250,
    *,
    taus: Data = None,
    rng: Any = 0,
    nan_policy: str = "raise",
) -> DeconvolutionPath:
    """Estimate a smooth prior from binned data, over a range of smoothness.

    Parameters
    ----------
    x, sdev, nan_policy
        As for `fit`. Unequal ``sdev`` are grouped into classes 10% wide for the fit.
    penalty : {"l2", "l1"}
        On the differences of the log density. "l2" is chosen by held-out likelihood. "l1" makes
        most differences exactly zero, which suits sharp peaks, and is chosen by AIC.
    order : int
        The paper's k: differences of order k + 1 are penalised, and polynomials of degree k free.
    bins : int
    taus : array_like, optional
        Weights of the penalty. The default is 50, from very smooth to very rough.
    rng : int or Generator
        For the held-out split.

    Returns
    -------
    DeconvolutionPath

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
    path = DeconvolutionPath(
        Observations.check(x, sdev, nan_policy), penalty, order, bins, taus, rng
    )
    _warn_unless(path.converged)
    return path
