"""REBayes's fitted objects, with their predict, Lfdr and plot methods."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from .._core import checks
from .._core.checks import NON_NEGATIVE, POSITIVE
from .._core.layout import Layout
from .._core.rgraphics import Canvas
from .._core.rlist import RList
from .._core.types import Data, Floats
from .._noise import densities
from .._noise.likelihood import Likelihood, NormalLikelihood
from .._solvers.npmle import require_possible
from ..priors._discrete import DiscretePosterior
from ..rbase._stepfun import StepFunction
from ._dots import swallows_dots
from ._inputs import columns_of, product_grid, successes, whole
from ._panel import Groups


def field(fit: Mapping[str, Any], name: str) -> Floats:
    """Return a numeric field of a fit, flat."""
    return checks.sample(name, fit[name])[0]


def _posterior(likelihood: Likelihood, masses: Floats) -> DiscretePosterior:
    posterior = DiscretePosterior(likelihood, masses)
    require_possible(posterior.likelihood, at="under the fitted prior")
    return posterior


def _decide(likelihood: Likelihood, masses: Floats, loss: float) -> Floats:
    """Return the Bayes rule for the likelihood's first parameter."""
    loss = checks.number("Loss", loss)
    if not (loss == 2 or 0 <= loss <= 1):
        raise ValueError(
            f"Loss must be 2 (mean), 1 (median), 0 (mode) or a level between 0 and 1, not {loss:g}"
        )
    posterior, values = _posterior(likelihood, masses), likelihood.atoms[0]
    if loss == 2:
        return posterior.expect(values)
    supported = values[posterior.support]
    if loss == 0:
        return supported[posterior.summarise(lambda _, chances: chances.argmax(axis=0))]
    level, order, points = 0.5 if loss == 1 else loss, supported.argsort(), np.unique(values)
    passed = posterior.summarise(lambda _, p: (p[order[:-1]].cumsum(axis=0) < level).sum(axis=0))
    places = points.searchsorted(supported[order][passed])
    # R steps back one grid point, unless that would take any observation off the grid.
    return points[places - 1 if places.all() else places]


def _tail_chance(likelihood: Likelihood, masses: Floats, cnull: float, tail: str) -> Floats:
    if cnull is None:
        raise TypeError("Lfdr needs cnull, the value that divides the two tails")
    above = likelihood.atoms[0] >= checks.number("cnull", cnull)
    in_tail = above if checks.option("tail", tail, ("R", "L")) == "R" else ~above
    return np.minimum(_posterior(likelihood, masses).expect(in_tail.astype(float)), 1)


def _noise_sd(fit: Mapping[str, Any], newsigma: Data, layout: Layout) -> Floats:
    if not checks.is_missing(newsigma):
        return checks.partner("newsigma", newsigma, POSITIVE, "newdata", layout)
    sd = field(fit, "sigma")
    if sd.size not in (1, math.prod(layout.shape)) and np.ptp(sd):
        raise ValueError(
            f"the fit has {sd.size} values of sigma but newdata has length "
            f"{math.prod(layout.shape)}. Pass newsigma."
        )
    return sd if np.ptp(sd) else sd[:1]


class Certified(RList):
    """A result whose attribute ``gap`` certifies it; None if it came from R.

    No mixing distribution on the grid has a mean log-likelihood higher by more than ``gap``.
    """

    gap: float | None = None
    #: False if the solver stopped short. It is here for the results that have no ``status``.
    converged: bool = True

    def __repr__(self) -> str:
        note = "" if self.gap is None else f"\n  (optimal to within gap = {self.gap:.1e})"
        return super().__repr__() + note


class DensityFit(Certified):
    """A density ``y`` on the grid ``x``."""

    r_class: ClassVar[tuple[str, ...]] = ("density",)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw ``y`` against ``x``, and return the axes; see `plot`."""
        canvas = Canvas(ax, style)
        canvas.draw(field(self, "x"), field(self, "y"))
        return canvas.finish(xlabel="x", ylabel="density")


class MixtureFit(DensityFit):
    """A mixing distribution with masses ``y`` on the grid ``x``."""

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the masses as spikes, and return the axes; see `plot`."""
        x, y = field(self, "x"), field(self, "y")
        if not math.isclose(y.sum(), 1, rel_tol=1e-6):  # a density, from BDGLmix or KWsmooth
            return super().plot(ax, **style)
        canvas = Canvas(ax, style, default_type="h")
        canvas.draw(x, y)
        return canvas.finish(xlabel="parameter", ylabel="mass", ylim=(0, None))


class GLmixFit(MixtureFit):
    """The result of `GLmix` and `BDGLmix`."""

    r_class = "GLmix", "density"

    def _likelihood(self, newdata: Data, newsigma: Data) -> tuple[Likelihood, Layout]:
        x, layout = checks.sample("newdata", newdata)
        return NormalLikelihood.of(x, _noise_sd(self, newsigma, layout), field(self, "x")), layout

    @swallows_dots
    def predict(self, newdata: Data, Loss: float = 2, newsigma: Data = None) -> Data:
        """Estimate the means of new observations; see `predict`."""
        likelihood, layout = self._likelihood(newdata, newsigma)
        return layout.restore(_decide(likelihood, field(self, "y"), Loss))

    @swallows_dots
    def Lfdr(self, newdata: Data = None, cnull: Any = None, tail: str = "R") -> Data:
        """Posterior tail probabilities; see `Lfdr`."""
        if newdata is None and "dx" not in self:
            raise ValueError("this fit does not keep its data; pass newdata")
        sigma = None
        if isinstance(newdata, Mapping) or hasattr(newdata, "columns"):
            table = columns_of("newdata", newdata, "x")
            newdata, sigma = table["x"], table.get("sigma")
        likelihood, layout = self._likelihood(self["dx"] if newdata is None else newdata, sigma)
        return layout.restore(_tail_chance(likelihood, field(self, "y"), cnull, tail))


class HLmixFit(MixtureFit):
    """The result of `HLmix`."""

    r_class = "HLmix", "density"

    @swallows_dots
    def predict(self, newdata: Data, Loss: float = 2, newsigma: Data = None) -> Data:
        """Estimate the locations of new observations; see `predict`."""
        x, layout = checks.sample("newdata", newdata)
        data = x, _noise_sd(self, newsigma, layout), field(self, "k"), field(self, "heps")
        likelihood = Likelihood(densities.huber, data, [field(self, "x")])
        return layout.restore(_decide(likelihood, field(self, "y"), Loss))


class BmixFit(MixtureFit):
    """The result of `Bmix`."""

    r_class = "Bmix", "density"

    @swallows_dots
    def predict(self, newdata: Data, Loss: float = 2, newk: Data = None) -> Data:
        """Estimate the chances of ``newdata`` successes in ``newk`` trials; see `predict`."""
        *data, layout = successes("newdata", newdata, "newk", newk)
        likelihood = Likelihood(densities.binomial, data, [field(self, "x")])
        return layout.restore(_decide(likelihood, field(self, "y"), Loss))


class PmixFit(MixtureFit):
    """The result of `Pmix`."""

    r_class = "Pmix", "density"

    @swallows_dots
    def predict(self, newdata: Data, Loss: float = 2, newexposure: Data = None) -> Data:
        """Estimate the rates of new counts; see `predict`. ``Loss=1`` is the harmonic mean."""
        x, layout = checks.sample("newdata", newdata, NON_NEGATIVE)
        given = 1.0 if checks.is_missing(newexposure) else newexposure
        exposure = checks.partner("newexposure", given, POSITIVE, "newdata", layout)
        rates, masses = field(self, "x"), field(self, "y")
        likelihood = Likelihood(densities.poisson, [whole("newdata", x), exposure], [rates])
        if checks.number("Loss", Loss) != 1:
            return layout.restore(_decide(likelihood, masses, Loss))
        return layout.restore(1 / _posterior(likelihood, masses).expect(1 / rates.clip(1e-300)))


class BivariateFit(Certified):
    """Masses on the grid of ``u`` by ``v``, flattened by columns."""

    #: The fields of the axis that varies fastest, of the other axis, and of the masses.
    _parts = "u", "v", "y"

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw each mass as a disc of that area, and return the axes; see `plot`."""
        first, second, masses = (field(self, name) for name in self._parts)
        canvas, shown = Canvas(ax, style), masses > 1e-6
        points = (coordinate[shown] for coordinate in product_grid(first, second))
        canvas.ax.scatter(*points, **{"s": 2000 * masses[shown], "alpha": 0.6, **canvas.style})
        canvas.ax.margins(0.12)
        return canvas.finish(xlabel=self._parts[0], ylabel=self._parts[1])


class BPmixFit(BivariateFit):
    """The result of `BPmix` and `NPmix`. Here ``v`` varies fastest."""

    r_class = "BPmix", "density"
    _parts = "v", "u", "y"


def binomial_pairs(name: str, x: Data, trials_name: str, k: Data) -> tuple[list[Floats], Layout]:
    """Check two columns of successes and of trials."""
    counts, trials, layout = successes(name, x, trials_name, k)
    if len(layout.shape) != 2 or layout.shape[1] != 2:
        raise ValueError(f"{name} must have two columns, but has shape {layout.shape}")
    (x1, x2), (k1, k2) = counts.reshape(2, -1), trials.reshape(2, -1)
    return [x1, k1, x2, k2], Layout(x1.shape, rows=layout.rows)


class B2mixFit(BivariateFit):
    """The result of `B2mix`."""

    r_class = "B2mix", "density"

    @swallows_dots
    def predict(self, newdata: Data, Loss: float = 2, newk: Data = None) -> Data:
        """Estimate the product ``u * v`` by its posterior mean, as R does."""
        checks.number("Loss", Loss, checks.Range(2, 2, "2 for a B2mix fit"))
        data, layout = binomial_pairs("newdata", newdata, "newk", newk)
        u, v = product_grid(field(self, "u"), field(self, "v"))
        likelihood = Likelihood(densities.two_binomials, data, [u, v])
        return layout.restore(_posterior(likelihood, field(self, "y")).expect(u * v))


class GLVmixFit(BivariateFit):
    """The result of `GLVmix`: masses ``fuv`` over means ``u`` and variances ``v``."""

    r_class: ClassVar[tuple[str, ...]] = ("GLVmix",)
    _parts = "u", "v", "fuv"
    #: The data that were fitted; None if the fit came from R.
    groups: Groups | None = None
    exact = True

    def _groups(self, newdata: Any) -> Groups:
        table = columns_of("newdata", newdata, "t", "s", "m")
        return Groups.from_statistics(table["t"], table["s"], table["m"])

    @swallows_dots
    def predict(self, newdata: Any, Loss: float = 2) -> Data:
        """Estimate the means of new groups; see `predict`."""
        groups = self._groups(newdata)
        likelihood = groups.joint(field(self, "u"), field(self, "v"), self.exact)
        return groups.layout.restore(_decide(likelihood, field(self, "fuv"), Loss))

    @swallows_dots
    def Lfdr(self, newdata: Any = None, cnull: Any = None, tail: str = "R") -> Data:
        """Posterior tail probabilities of the means; see `Lfdr`."""
        u, v = field(self, "u"), field(self, "v")
        groups = self.groups if newdata is None else self._groups(newdata)
        if groups is not None:
            likelihood, layout = groups.joint(u, v, self.exact), groups.layout
        else:
            likelihood = Likelihood.from_matrix(np.atleast_2d(self["A"]), product_grid(u, v)[0])
            layout = Layout((likelihood.rows,))
        return layout.restore(_tail_chance(likelihood, field(self, "fuv"), cnull, tail))


class WGLVmixFit(GLVmixFit):
    """The result of `WGLVmix`."""

    r_class = "WGLVmix", "GLVmix"
    exact = False

    def _groups(self, newdata: Any) -> Groups:
        table = columns_of("newdata", newdata, "y", "id")
        return Groups.from_observations(table["y"], table["id"], table.get("w"))


def _method(name: str, fit: Any) -> Any:
    if not isinstance(fit, RList | StepFunction) or not hasattr(type(fit), name):
        raise TypeError(f"{name} has no method for a {type(fit).__name__}")
    return getattr(fit, name)


def predict(object: Any, newdata: Data, Loss: float = 2, *args: Any, **kwargs: Any) -> Data:
    """Apply the Bayes rule of a fitted mixture to new data. ``object.predict(...)`` is the same.

    Parameters
    ----------
    object
        A result of `GLmix`, `BDGLmix`, `HLmix`, `Bmix`, `B2mix`, `Pmix`, `GLVmix` or `WGLVmix`.
    newdata : array_like or table
        For `GLVmix`, columns ``t``, ``s``, ``m``; for `WGLVmix`, ``y``, ``id`` and perhaps ``w``.
    Loss : float
        2 for the posterior mean, 1 for the median (for `Pmix`, the harmonic mean), 0 for the
        mode, and a level between 0 and 1 for that quantile.
    *args, **kwargs
        ``newsigma``, ``newk`` or ``newexposure``, as the model needs.

    Notes
    -----
    As in R, a median or quantile is the grid point just below the true one. If that would be off
    the grid for any observation in the call, all of them get the true one instead.
    """
    return _method("predict", object)(newdata, Loss, *args, **kwargs)


def Lfdr(
    G: Any, newdata: Data = None, cnull: float | None = None, tail: str = "R", **kwargs: Any
) -> Data:
    """Posterior probability that each mean is at least ``cnull``, or with ``tail="L"`` below it.

    ``G`` is a result of `GLmix`, `GLVmix` or `WGLVmix`. ``newdata`` is as for `predict`, and is
    the fitted data by default. For `GLmix` it may also be a table with ``x`` and ``sigma``.
    """
    return _method("Lfdr", G)(newdata, cnull, tail, **kwargs)


def plot(x: Any, ax: Any = None, **style: Any) -> Any:
    """Draw a fitted object or a step function. ``x.plot(...)`` is the same.

    Parameters
    ----------
    x
        The result of a mixture model, `medde`, `rbase.ecdf`, `rbase.stepfun` or the like.
    ax : matplotlib.axes.Axes, optional
        A new figure's by default, or with ``add=True`` the current ones.
    **style
        R's ``xlab``, ``ylab``, ``main``, ``xlim``, ``ylim``, ``log``, ``col``, ``lty``, ``lwd``,
        ``type`` and ``add``, with R's values. Other names go to matplotlib.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from ebayesthresh_py import GLmix
    >>> ax = plot(GLmix([0, 0.2, 5]), xlab="mean", col=2, type="l")  # doctest: +SKIP
    """
    return _method("plot", x)(ax, **style)
