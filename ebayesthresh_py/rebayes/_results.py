"""REBayes's fitted objects, with their predict, Lfdr and plot methods.

The classes declare their fields without values, for editors and type checkers. `RList` holds them.
`Generic` comes first among the bases, so that its ``__init_subclass__`` runs as well as `RList`'s.
"""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, TypeAlias, overload

import numpy as np

from .._core import checks
from .._core.checks import NON_NEGATIVE, POSITIVE
from .._core.graphics.rgraphics import Canvas
from .._core.layout import Layout
from .._core.rlist import RList
from .._core.runtime.caller import warn_caller
from .._core.runtime.progress import working
from .._core.types import Data, Floats, Form, Labelled, OtherForm, Plain
from .._matrix.by_terms import TermMatrix
from .._matrix.dense import DensityMatrix
from .._solvers.npmle import require_possible
from ..likelihoods import Binomial, Normal, Poisson
from ..posterior._discrete import DiscretePosterior
from . import _log_densities as densities
from ._docs import documented
from ._dots import swallows_dots
from ._inputs import columns_of, product_grid, successes, whole
from ._panel import Groups

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Tail: TypeAlias = Literal["R", "L"]
#: A table whose results are a Series.
LabelledTable: TypeAlias = Labelled | Mapping[str, Labelled]


def field(fit: Mapping[str, Any], name: str) -> Floats:
    """Return a numeric field of a fit, flat."""
    return checks.sample(name, fit[name])[0]


def _posterior(matrix: DensityMatrix, masses: Floats) -> DiscretePosterior:
    posterior = DiscretePosterior(matrix, masses)
    require_possible(posterior.matrix, at="under the fitted prior")
    return posterior


@working("predict")
def _decide(matrix: DensityMatrix, masses: Floats, loss: float) -> Floats:
    """Return the Bayes rule for the likelihood's first parameter."""
    loss = checks.number("Loss", loss)
    if not (loss == 2 or 0 <= loss <= 1):
        raise ValueError(
            f"Loss must be 2 (mean), 1 (median), 0 (mode) or a level between 0 and 1, not {loss:g}"
        )
    posterior = _posterior(matrix, masses)
    if loss == 2:
        return posterior.mean()
    if loss == 0:
        return posterior.values[posterior.support[posterior.likeliest()]]
    points = np.unique(posterior.values)
    places = points.searchsorted(posterior.quantile(np.array([0.5 if loss == 1 else loss])))
    # R steps back one grid point, unless that would take any observation off the grid.
    return points[places - 1 if places.all() else places]


@working("Lfdr")
def _tail_chance(matrix: DensityMatrix, masses: Floats, cnull: float | None, tail: str) -> Floats:
    if cnull is None:
        raise TypeError("Lfdr needs cnull, the value that divides the two tails")
    above = matrix.atoms[0] >= checks.number("cnull", cnull)
    in_tail = above if checks.option("tail", tail, ("R", "L")) == "R" else ~above
    return _posterior(matrix, masses).chance(in_tail)


def _noise_sd(fit: Mapping[str, Any], newsigma: Data, layout: Layout) -> Floats:
    if not checks.is_missing(newsigma):
        return checks.partner("newsigma", newsigma, POSITIVE, "newdata", layout)
    if "sigma" not in fit:
        raise ValueError("the fit has no sigma, so pass newsigma")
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

    x: Floats
    y: Floats

    @documented
    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw ``y`` against ``x``.

        Parameters
        ----------
        {plot}

        Returns
        -------
        {axes}
        """
        canvas = Canvas(ax, style)
        canvas.draw(field(self, "x"), field(self, "y"))
        return canvas.finish(xlabel="x", ylabel="density")


class MixtureFit(DensityFit):
    """A mixing distribution with masses ``y`` on the grid ``x``."""

    @documented
    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the masses as spikes, or as a curve if ``y`` is a density.

        Parameters
        ----------
        {plot}

        Returns
        -------
        {axes}
        """
        x, y = field(self, "x"), field(self, "y")
        if not math.isclose(y.sum(), 1, rel_tol=1e-6):  # a density, from BDGLmix or KWsmooth
            return super().plot(ax, **style)
        canvas = Canvas(ax, style, default_type="h")
        canvas.draw(x, y)
        return canvas.finish(xlabel="parameter", ylabel="mass", ylim=(0, None))


class OneParameterFit(Generic[Form], MixtureFit):
    """A mixing distribution, with each observation's marginal density and posterior mean."""

    g: Form
    logLik: float
    dy: Form
    status: str


class _LocationFit(MixtureFit):
    """A distribution of locations, under noise of scale ``sigma``."""

    def _matrix(self, x: Floats, sd: Floats) -> DensityMatrix:
        return Normal(sd).matrix(x, field(self, "x"))

    def _read(self, newdata: Data, newsigma: Data) -> tuple[DensityMatrix, Layout]:
        x, layout = checks.sample("newdata", newdata)
        return self._matrix(x, _noise_sd(self, newsigma, layout)), layout

    @overload
    def predict(self, newdata: float, Loss: float = 2, newsigma: Data = None) -> float: ...
    @overload
    def predict(
        self, newdata: OtherForm | Plain, Loss: float = 2, newsigma: Data = None
    ) -> OtherForm: ...
    @swallows_dots
    @documented
    def predict(
        self, newdata: OtherForm | Plain, Loss: float = 2, newsigma: Data = None
    ) -> float | OtherForm:
        """Estimate the locations of new observations.

        Parameters
        ----------
        newdata : float or array_like
            Observations, each a location plus the fit's kind of noise.
        {Loss}
        {newsigma}

        Returns
        -------
        {estimates}

        Notes
        -----
        {step_back}
        """
        matrix, layout = self._read(newdata, newsigma)
        return layout.restore(_decide(matrix, field(self, "y"), Loss))


class NormalMeansFit(Generic[Form], _LocationFit):
    """A distribution of normal means: what the results of `GLmix` and `BDGLmix` both have."""

    sigma: float | Form

    @overload
    def Lfdr(self, newdata: None = None, cnull: float | None = None, tail: Tail = "R") -> Form: ...
    @overload
    def Lfdr(self, newdata: float, cnull: float | None = None, tail: Tail = "R") -> float: ...
    @overload
    def Lfdr(
        self, newdata: LabelledTable, cnull: float | None = None, tail: Tail = "R"
    ) -> "pd.Series[float]": ...
    @overload
    def Lfdr(
        self, newdata: Plain | Mapping[str, Any], cnull: float | None = None, tail: Tail = "R"
    ) -> Floats: ...
    @swallows_dots
    @documented
    def Lfdr(
        self, newdata: Data = None, cnull: float | None = None, tail: Tail = "R"
    ) -> "float | Form | Floats | pd.Series[float]":
        """Return the posterior probability that each mean is in a tail.

        Parameters
        ----------
        newdata : float, array_like or table, optional
            Observations, or a DataFrame or dict with ``x`` and perhaps ``sigma``. The default is
            the fitted data, which `BDGLmix` does not keep.
        {tails}

        Returns
        -------
        float, ndarray or Series
            One probability for each observation.
        """
        if newdata is None and "dx" not in self:
            raise ValueError("this fit does not keep its data; pass newdata")
        sigma = None
        if isinstance(newdata, Mapping) or hasattr(newdata, "columns"):
            table = columns_of("newdata", newdata, "x")
            newdata, sigma = table["x"], table.get("sigma")
        matrix, layout = self._read(self["dx"] if newdata is None else newdata, sigma)
        return layout.restore(_tail_chance(matrix, field(self, "y"), cnull, tail))


class GLmixFit(NormalMeansFit[Form], OneParameterFit[Form]):
    """The result of `GLmix`. As in R, `BDGLmix` gives this class too, but with fewer fields."""

    r_class = "GLmix", "density"

    dx: Form
    A: Floats


class HLmixFit(OneParameterFit[Form], _LocationFit):
    """The result of `HLmix`."""

    r_class = "HLmix", "density"

    sigma: float | Form
    k: float
    heps: float

    def _matrix(self, x: Floats, sd: Floats) -> DensityMatrix:
        data = x, sd, field(self, "k"), field(self, "heps")
        return TermMatrix(densities.huber, data, [field(self, "x")])


class BmixFit(OneParameterFit[Form]):
    """The result of `Bmix`."""

    r_class = "Bmix", "density"

    unique: bool

    @overload
    def predict(self, newdata: float, Loss: float = 2, newk: Data = None) -> float: ...
    @overload
    def predict(
        self, newdata: OtherForm | Plain, Loss: float = 2, newk: Data = None
    ) -> OtherForm: ...
    @swallows_dots
    @documented
    def predict(
        self, newdata: OtherForm | Plain, Loss: float = 2, newk: Data = None
    ) -> float | OtherForm:
        """Estimate the success probabilities of new counts.

        Parameters
        ----------
        newdata : float or array_like
            Successes.
        {Loss}
        newk : int or array_like
            Their numbers of trials. It is required.

        Returns
        -------
        {estimates}

        Notes
        -----
        {step_back}
        """
        x, trials, layout = successes("newdata", newdata, "newk", newk)
        matrix = Binomial(trials).matrix(x, field(self, "x"))
        return layout.restore(_decide(matrix, field(self, "y"), Loss))


class PmixFit(OneParameterFit[Form]):
    """The result of `Pmix`."""

    r_class = "Pmix", "density"
    #: Of the data that were fitted. The exposure is None if it varied. R's fits keep neither.
    exposure: float | None = 1.0
    support: tuple[float, float] | None = None

    def _matrix(self, x: Floats, exposure: Floats) -> DensityMatrix:
        """Masses among the units that were seen are divided by the chance of that."""
        rates = field(self, "x")
        if self.support is None or self.exposure is None:
            return Poisson(exposure).matrix(x, rates)
        fitted, low, high = np.array([self.exposure, *self.support])[:, None]
        log_seen = densities.log_chance_seen(fitted, low, high, rates)
        log_weights = np.where(log_seen > -np.inf, -log_seen, 0)  # such a rate has no mass
        return TermMatrix(densities.weighted_poisson, [x, exposure], [rates, log_weights])

    @overload
    def predict(self, newdata: float, Loss: float = 2, newexposure: Data = None) -> float: ...
    @overload
    def predict(
        self, newdata: OtherForm | Plain, Loss: float = 2, newexposure: Data = None
    ) -> OtherForm: ...
    @swallows_dots
    @documented
    def predict(
        self, newdata: OtherForm | Plain, Loss: float = 2, newexposure: Data = None
    ) -> float | OtherForm:
        """Estimate the rates of new counts.

        Parameters
        ----------
        newdata : float or array_like
            Counts. The rule allows for the fit's ``support``.
        Loss : float
            2 for the posterior mean, 1 for the harmonic mean, 0 for the mode, and a level between
            0 and 1 for that quantile.
        newexposure : float or array_like, optional
            Their exposures. The default is 1, with a warning if the fit had others.

        Returns
        -------
        {estimates}

        Notes
        -----
        {step_back}
        """
        x, layout = checks.sample("newdata", newdata, NON_NEGATIVE)
        if checks.is_missing(newexposure):
            newexposure = 1.0
            if self.exposure != 1:
                warn_caller(
                    "the exposure is taken to be 1, but the fit had others. Pass newexposure."
                )
        exposure = checks.partner("newexposure", newexposure, POSITIVE, "newdata", layout)
        rates, masses = field(self, "x"), field(self, "y")
        matrix = self._matrix(whole("newdata", x), exposure)
        if checks.number("Loss", Loss) != 1:
            return layout.restore(_decide(matrix, masses, Loss))
        return layout.restore(1 / _posterior(matrix, masses).expect(1 / rates.clip(1e-300)))


class BivariateFit(Certified):
    """Masses on the grid of ``u`` by ``v``, flattened by columns."""

    #: The fields of the axis that varies fastest, of the other axis, and of the masses.
    _parts = "u", "v", "y"

    u: Floats
    v: Floats
    logLik: float
    status: str

    @documented
    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw each mass as a disc of that area.

        Parameters
        ----------
        {plot}

        Returns
        -------
        {axes}
        """
        first, second, masses = (field(self, name) for name in self._parts)
        canvas, shown = Canvas(ax, style), masses > 1e-6
        points = (coordinate[shown] for coordinate in product_grid(first, second))
        canvas.ax.scatter(*points, **{"s": 2000 * masses[shown], "alpha": 0.6, **canvas.style})
        canvas.ax.margins(0.12)
        return canvas.finish(xlabel=self._parts[0], ylabel=self._parts[1])


class BPmixFit(Generic[Form], BivariateFit):
    """The result of `BPmix` and `NPmix`. Here ``v`` varies fastest."""

    r_class = "BPmix", "density"
    _parts = "v", "u", "y"

    y: Floats
    g: Form


def binomial_pairs(name: str, x: Data, trials_name: str, k: Data) -> tuple[list[Floats], Layout]:
    """Check two columns of successes and of trials."""
    counts, trials, layout = successes(name, x, trials_name, k)
    if len(layout.shape) != 2 or layout.shape[1] != 2:
        raise ValueError(f"{name} must have two columns, but has shape {layout.shape}")
    (x1, x2), (k1, k2) = counts.reshape(2, -1), trials.reshape(2, -1)
    return [x1, k1, x2, k2], Layout(x1.shape, rows=layout.rows)


class B2mixFit(Generic[Form], BivariateFit):
    """The result of `B2mix`."""

    r_class = "B2mix", "density"

    y: Floats
    g: Form
    dy: Form

    @overload
    def predict(self, newdata: Plain, Loss: float = 2, newk: Data = None) -> Floats: ...
    @overload
    def predict(
        self, newdata: Labelled, Loss: float = 2, newk: Data = None
    ) -> "pd.Series[float]": ...
    @swallows_dots
    def predict(
        self, newdata: Data, Loss: float = 2, newk: Data = None
    ) -> "Floats | pd.Series[float]":
        """Estimate the product ``u * v`` by its posterior mean, as R does.

        Parameters
        ----------
        newdata : matrix
            Successes, in two columns.
        Loss : float
            Only 2, for the posterior mean, is offered.
        newk : int or matrix
            Their numbers of trials. It is required.

        Returns
        -------
        ndarray or Series
            One estimate for each row; a Series for a DataFrame.
        """
        checks.number("Loss", Loss, checks.Range(2, 2, "2 for a B2mix fit"))
        data, layout = binomial_pairs("newdata", newdata, "newk", newk)
        u, v = product_grid(field(self, "u"), field(self, "v"))
        matrix = TermMatrix(densities.two_binomials, data, [u, v])
        return layout.restore(_posterior(matrix, field(self, "y")).expect(u * v))


class GLVmixFit(Generic[Form], BivariateFit):
    """The result of `GLVmix`: masses ``fuv`` over means ``u`` and variances ``v``."""

    r_class: ClassVar[tuple[str, ...]] = ("GLVmix",)
    _parts = "u", "v", "fuv"
    #: The data that were fitted; None if the fit came from R.
    groups: Groups | None = None
    exact = True

    fuv: Floats
    du: Form
    dv: Form
    A: Floats

    def _groups(self, newdata: Any) -> Groups:
        table = columns_of("newdata", newdata, "t", "s", "m")
        return Groups.from_statistics(table["t"], table["s"], table["m"])

    @overload
    def predict(self, newdata: LabelledTable, Loss: float = 2) -> "pd.Series[float]": ...
    @overload
    def predict(self, newdata: Mapping[str, Any], Loss: float = 2) -> Floats: ...
    @swallows_dots
    @documented
    def predict(self, newdata: Data, Loss: float = 2) -> "Floats | pd.Series[float]":
        """Estimate the means of new groups.

        Parameters
        ----------
        newdata : table
            A DataFrame or dict. For `GLVmix` it has ``t``, ``s`` and ``m``; for `WGLVmix`, ``y``,
            ``id`` and perhaps ``w``.
        {Loss}

        Returns
        -------
        ndarray or Series
            One estimate for each group; a Series if the table is labelled.

        Notes
        -----
        {step_back}
        """
        groups = self._groups(newdata)
        matrix = groups.joint(field(self, "u"), field(self, "v"), self.exact)
        return groups.layout.restore(_decide(matrix, field(self, "fuv"), Loss))

    @overload
    def Lfdr(self, newdata: None = None, cnull: float | None = None, tail: Tail = "R") -> Form: ...
    @overload
    def Lfdr(
        self, newdata: LabelledTable, cnull: float | None = None, tail: Tail = "R"
    ) -> "pd.Series[float]": ...
    @overload
    def Lfdr(
        self, newdata: Plain | Mapping[str, Any], cnull: float | None = None, tail: Tail = "R"
    ) -> Floats: ...
    @swallows_dots
    @documented
    def Lfdr(
        self, newdata: Data = None, cnull: float | None = None, tail: Tail = "R"
    ) -> "Form | Floats | pd.Series[float]":
        """Return the posterior probability that each group's mean is in a tail.

        Parameters
        ----------
        newdata : table, optional
            A DataFrame or dict. For `GLVmix` it has ``t``, ``s`` and ``m``; for `WGLVmix`, ``y``,
            ``id`` and perhaps ``w``. The default is the fitted data.
        {tails}

        Returns
        -------
        ndarray or Series
            One probability for each group; a Series if the data are labelled.
        """
        u, v = field(self, "u"), field(self, "v")
        groups = self.groups if newdata is None else self._groups(newdata)
        if groups is not None:
            matrix, layout = groups.joint(u, v, self.exact), groups.layout
        else:
            matrix = DensityMatrix.from_matrix(np.atleast_2d(self["A"]), product_grid(u, v)[0])
            layout = Layout((matrix.rows,))
        return layout.restore(_tail_chance(matrix, field(self, "fuv"), cnull, tail))


class WGLVmixFit(GLVmixFit[Form]):
    """The result of `WGLVmix`."""

    r_class = "WGLVmix", "GLVmix"
    exact = False

    def _groups(self, newdata: Any) -> Groups:
        table = columns_of("newdata", newdata, "y", "id")
        return Groups.from_observations(table["y"], table["id"], table.get("w"))
