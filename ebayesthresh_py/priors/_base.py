"""What a prior provides, and what follows from that."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, overload

import numpy as np

from .._core import checks
from .._core.runtime.progress import counted
from .._core.types import Data, Floats, Form, NanPolicy, Plain, Seed
from .._samples.observations import UNIT_SD, Observations
from .._samples.sample import Batch, Sample
from ..likelihoods import Likelihood, Location, Normal
from ..likelihoods._names import NORMAL, likelihood_named
from ..posterior import Fit
from ..posterior._base import Posterior, Summary, null_value
from ..posterior._composite import ByRows, Known, Shifted, Tilted
from ..posterior._diagnostics import check_noise_sd
from ..posterior._noise import NoiseCorrection
from ..posterior._trend import SHIFT, SPREAD, ZEROS, Trend
from ._distribution import Continuous, Distribution
from ._docs import documented
from ._saving import parameters_of, save_prior

_REACH = 17.0  # observations are searched out to sinh(17), or 1e7, noise sds
_BISECTIONS = 52


def _summary_of(prior: "Prior", summary: Summary, batch: Batch) -> Floats:
    return summary(prior.given(batch))


class Prior(ABC):
    """A distribution of effects. `Fit.prior` is one, and each kind is a subclass.

    If it follows covariates or the standard error, as `Fit.coefficients` shows, its parameters and
    its distribution are those of a typical row. `posterior` moves it for each row.

    Attributes
    ----------
    converged : bool
        False if the solver that fitted it stopped short.
    separates_zero : bool
        False if its fit could trade mass at zero for mass beside it, which makes lfdr unreliable.
    center : float
        What it shrinks towards. Its other parameters, and "zero" in `Fit.lfdr` and the like, are
        relative to this.
    likelihood : str
        That of the data which `posterior` takes: "normal" (Student with ``df``), "poisson",
        "binomial", "variance", or "custom" for a user's own.
    null : float or None
        What is tested against, if the likelihood is not a location.
    noise : NoiseCorrection or None
        How it corrects standard errors, after a fit with ``df`` or ``empirical_null``.

    Examples
    --------
    >>> from ebayesthresh_py import fit
    >>> prior = fit([0.1, -0.4, 0.9, -1.2, 0.3, 5, -3.5, 0.2]).prior
    >>> prior.posterior([0.5, 4]).median.round(1)
    array([0. , 3.6])
    """

    converged: bool = True
    separates_zero: bool = True
    center: float = 0.0
    likelihood: str = NORMAL
    null: float | None = None
    noise: NoiseCorrection | None = None
    _trend: Trend | None = None

    if TYPE_CHECKING:  # each kind has its own parameters

        def __getattr__(self, name: str) -> Any: ...

    @abstractmethod
    def _given(self, batch: Batch) -> Posterior:
        """Return the posterior of informative observations, less the centre."""

    def _distribution(self, sd: float) -> Distribution:
        """Return the distribution of the effects less the centre, for an observation's noise sd."""
        raise NotImplementedError(f"a {type(self).__name__} does not give its own distribution")

    def check(self, likelihood: Likelihood) -> None:
        """Raise a ValueError unless the posterior under a likelihood can be computed.

        Parameters
        ----------
        likelihood : Likelihood
            Of the observations. Most priors take only normal noise.
        """
        if not isinstance(likelihood, Normal):
            raise ValueError(
                f"{self} needs known standard errors and normal noise. For a prior that takes df "
                "or another likelihood, fit with that."
            )

    def given(self, batch: Batch) -> Posterior:
        """Condition on checked observations. This is what a `Fit` calls; users call `posterior`.

        Parameters
        ----------
        batch : Batch
            Observations in memory, with their likelihood.

        Returns
        -------
        Posterior
            In the data's terms.
        """
        if batch.informative is not None:
            return self._given_with_limits(batch, batch.informative)
        if self._trend is not None:
            return self._given_moved(batch, self._trend.moves(batch))
        if not self.center:
            return self._given(batch)
        return Shifted(self._given(batch.in_units(1, self.center)), self.center)

    def _given_moved(self, batch: Batch, moves: Floats, says_nothing: bool = False) -> Posterior:
        """Return the posterior when each observation's prior is moved, as a `Trend` describes."""
        if not isinstance(batch.likelihood, Location):
            return self._given(replace(batch, moves=moves))
        center, scale = self.center + moves[SHIFT], np.exp(moves[SPREAD])
        posterior: Posterior = (
            self._distribution(np.inf)
            if says_nothing
            else self._given(batch.in_units(scale, center))
        )
        if moves[ZEROS].any():
            posterior = Tilted(posterior, self.null_weight, np.exp(moves[ZEROS]))
        return Shifted(posterior, center, scale, self._trend.null if self._trend else None)

    def _location(self) -> float:
        """Return the typical row's mean, on the scale on which covariates shift it."""
        return self.mean()

    def _given_with_limits(self, batch: Batch, informative: np.ndarray) -> Posterior:
        is_exact = batch.is_exact
        null = null_value(self, batch.likelihood) if is_exact.any() else 0.0
        parts: list[tuple[np.ndarray, Posterior]] = [(is_exact, Known(batch.x[is_exact], null))]
        if informative.any():
            others = replace(batch.at(informative), informative=None)
            parts.append((informative, Prior.given(self, others)))
        if (says_nothing := ~informative & ~is_exact).any():
            rest: Posterior = Shifted(self._distribution(np.inf), self.center)
            if self._trend is not None:
                blank = replace(batch.at(says_nothing), informative=None)
                rest = self._given_moved(blank, self._trend.moves(blank), says_nothing=True)
            parts.append((says_nothing, rest))
        return ByRows(parts)

    @classmethod
    def map_groups(
        cls, summary: Summary, priors: Sequence[Any], samples: Sequence[Sample]
    ) -> Iterable[Any]:
        """Return a summary of each sample under its own prior, for a `Fit`."""
        pairs = counted(zip(priors, samples, strict=True), "groups", len(priors))
        return (sample.map(partial(_summary_of, prior, summary)) for prior, sample in pairs)

    @property
    def _is_of_effects(self) -> bool:
        """A user's subclass may mean something else by ``likelihood``."""
        return not isinstance(self.likelihood, str) or self.likelihood == NORMAL

    def _own(self, sdev: float) -> Distribution:
        return self._distribution(checks.number("sdev", sdev, checks.POSITIVE))

    @overload
    def cdf(self, t: float, sdev: float = 1.0) -> float: ...
    @overload
    def cdf(self, t: Form | Plain, sdev: float = 1.0) -> Form: ...
    @documented
    def cdf(self, t: Form | Plain, sdev: float = 1.0) -> float | Form:
        """Return the probability that an effect is at most ``t``.

        Parameters
        ----------
        t : float or array_like
            Bounds, in the effects' units.
        {own_sdev}

        Returns
        -------
        float or array_like
            In the form of ``t``.

        Examples
        --------
        >>> from ebayesthresh_py import LaplacePrior
        >>> LaplacePrior(weight=0.1, rate=0.5).cdf([-1e-9, 0, 2]).round(3)
        array([0.05 , 0.95 , 0.982])
        """
        bounds, layout = checks.array("t", t, checks.ANY_NUMBER)
        return layout.restore(self._own(sdev).cdf(bounds - self.center))

    @overload
    def ppf(self, q: float, sdev: float = 1.0) -> float: ...
    @overload
    def ppf(self, q: Form | Plain, sdev: float = 1.0) -> Form: ...
    @documented
    def ppf(self, q: Form | Plain, sdev: float = 1.0) -> float | Form:
        """Return the least effects at which `cdf` reaches ``q``.

        Parameters
        ----------
        q : float or array_like
            Levels from 0 to 1. Those two give the ends of the support.
        {own_sdev}

        Returns
        -------
        float or array_like
            In the form of ``q``.
        """
        levels, layout = checks.array("q", q, checks.PROBABILITY)
        return layout.restore(self._own(sdev).quantile(levels) + self.center)

    @documented
    def rvs(self, n: int = 1, rng: Seed = None, sdev: float = 1.0) -> Floats:
        """Draw effects.

        Parameters
        ----------
        n : int
            How many.
        rng : int or numpy.random.Generator, optional
            The source of random numbers, or its seed.
        {own_sdev}

        Returns
        -------
        ndarray
            The draws.
        """
        n = checks.integer("n", n, 0)
        checks.fits_in_memory(64 * n, f"{n:,} draws", "Draw fewer.")
        return self._own(sdev).draw(n, np.random.default_rng(rng)) + self.center

    @overload
    def mean(self) -> float: ...
    @overload
    def mean(self, x: Data, sd: Data) -> Floats: ...
    def mean(self, x: Data = None, sd: Data = None) -> float | Floats:
        """Return the mean of the effects. For a quasi-Cauchy slab, it is the centre.

        Parameters
        ----------
        x, sd : array_like, optional
            Observations and their noise sd, to get ``posterior(x, sd).mean`` as a flat array.

        Returns
        -------
        float or ndarray
            The prior's mean, or the observations' posterior means.
        """
        if x is None and sd is None:
            return self._own(1).mean().item() + self.center
        if not self._is_of_effects:
            return np.ravel(self.posterior(x, sd).mean)
        values, layout = checks.array("x", x, checks.UNCHECKED)
        noise = checks.partner("sd", sd, checks.UNCHECKED, "x", layout)
        return Prior.given(self, Batch.normal(values, noise)).mean()

    @documented
    def std(self, sdev: float = 1.0) -> float:
        """Return the standard deviation of the effects. For a quasi-Cauchy slab, it is infinite.

        Parameters
        ----------
        {own_sdev}

        Returns
        -------
        float
            In the effects' units.
        """
        return self._own(sdev).deviation().item()

    @abstractmethod
    def point_masses(self, sd: float) -> tuple[Floats, Floats]:
        """Return the prior's atoms and their masses.

        Parameters
        ----------
        sd : float
            The noise sd of the observation, on which some priors depend.

        Returns
        -------
        atoms : ndarray
            The effects that have a probability of their own.
        masses : ndarray
            Those probabilities.
        """

    @abstractmethod
    def density(self, effects: Floats, sd: float) -> Floats:
        """Return the density of the rest of the prior, beside its `point_masses`.

        Parameters
        ----------
        effects : ndarray
            Where to evaluate it, in one dimension.
        sd : float
            The noise sd of the observation, on which some priors depend.

        Returns
        -------
        ndarray
            One value for each effect.
        """

    @documented
    def posterior(
        self,
        x: Form | Plain,
        sdev: Data = UNIT_SD,
        *,
        df: Data = None,
        nan_policy: NanPolicy = "raise",
        likelihood: Likelihood | None = None,
        covariates: Data = None,
        **fields: Data,
    ) -> Fit[Form]:
        """Return each effect's posterior under this prior, which is not fitted again.

        Parameters
        ----------
        {x}
            For a Dask array, the results for each observation are lazy.
        {sdev}
            For a prior of rates, proportions or variances, this is the exposure, the trials or the
            degrees of freedom, and it is required.
        {df}
        {nan_policy}
        likelihood : Likelihood, optional
            In place of ``sdev``. A prior that was fitted with a user's own likelihood needs it.
        covariates : array_like or DataFrame, optional
            Those of the observations, if the prior was fitted with covariates.
        **fields
            ``exposure`` or ``trials``, by name.

        Returns
        -------
        Fit
            Its ``method`` is "given".

        Examples
        --------
        >>> from ebayesthresh_py import LaplacePrior
        >>> LaplacePrior(weight=0.1, rate=0.5).posterior([1, 3, -6]).mean.round(3)
        array([ 0.046,  1.535, -5.5  ])
        """
        if likelihood is None and (fields or not self._is_of_effects):
            first = None if sdev is UNIT_SD else sdev
            likelihood = likelihood_named(self.likelihood, first, fields | {"df": df})
            sdev, df = UNIT_SD, None
        elif fields:
            raise TypeError(f"likelihood holds its own fields, so leave out {next(iter(fields))}")
        data = Observations.check(
            x,
            sdev,
            nan_policy,
            df=df,
            covariates=covariates,
            center=self.center,
            lazily=True,
            likelihood=likelihood,
        )
        if self.noise is None and self._trend is None:
            check_noise_sd(data, self.center)
        return Fit("given", data, [self])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the prior as JSON, for `load_prior`. The file is either complete or untouched.

        Parameters
        ----------
        path : str or path-like
            The file to write or replace.
        """
        save_prior(self, path)

    def _crossings(self, effects: Floats, side: Floats, sdev: float) -> Floats:
        """Return where the median, which increases, passes each effect going up or going down."""
        if not self._is_of_effects:
            raise ValueError("thresholds and penalties are for a prior of effects in normal noise")
        sd = np.array([checks.number("sdev", sdev, checks.POSITIVE)])
        low, high = np.full(effects.size, -_REACH), np.full(effects.size, _REACH)
        for _ in range(_BISECTIONS):
            middle = 0.5 * (low + high)
            median = self._given(Batch.normal(side * sd * np.sinh(middle), sd)).median()
            passed = side * (median - effects) > 0
            low, high = np.where(passed, low, middle), np.where(passed, middle, high)
        found = np.select([low == -_REACH, high == _REACH], [-np.inf, np.inf], np.sinh(high))
        return side * sd * found

    def thresholds(self, sdev: float = 1.0) -> tuple[float, float]:
        """Return the ends of the range of observations whose posterior median is the centre.

        Parameters
        ----------
        sdev : float
            The noise sd.

        Returns
        -------
        tuple of float
            The lower and the upper end. They are equal if the median jumps past zero, and
            infinite if it never leaves zero.
        """
        low, high = self._crossings(np.zeros(2), np.array([-1.0, 1.0]), sdev)
        return float(low) + self.center, float(high) + self.center

    def penalty(self, effects: Form | Plain, sdev: float = 1.0) -> Form:
        """Return the P for which the median minimises ``(x - effect)**2 / 2 + P(effect)``.

        It is the integral from the centre of the median's inverse minus the identity (Zhang and
        Bhattacharya 2019, eq. 9).

        Parameters
        ----------
        effects : array_like
            Where to evaluate it.
        sdev : float
            The noise sd.

        Returns
        -------
        array_like
            In the form of ``effects``. It is infinite beyond the values that the median can take.
        """
        values, layout = checks.sample("effects", effects)
        values = values - self.center
        ends = np.append(values, 0)
        edges = np.unique(np.concatenate([ends, np.linspace(ends.min(), ends.max(), 200)]))
        nodes, weights = np.polynomial.legendre.leggauss(4)
        half = np.diff(edges)[:, None] / 2
        points = (edges[:-1, None] + half * (1 + nodes)).ravel()
        slopes = self._crossings(points, np.sign(points), sdev) - points
        areas = (half * slopes.reshape(-1, nodes.size)) @ weights
        left, right = np.split(areas, [edges.searchsorted(0)])
        totals = np.concatenate([-left[::-1].cumsum()[::-1], [0], right.cumsum()])
        return layout.restore(totals[edges.searchsorted(values)])


@dataclass(eq=False, repr=False)
class SavablePrior(Prior):
    """A prior whose fields are its parameters, so that it can be saved."""

    center: float = field(default=0.0, kw_only=True)
    #: Its "family" in a saved file.
    _saved_as: ClassVar[str]

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return False
        mine, theirs = ((parameters_of(p), p.noise, p._trend) for p in (self, other))
        return mine == theirs

    def __hash__(self) -> int:
        return hash((type(self), self.center))

    def __post_init__(self) -> None:
        self.center = checks.number("center", self.center)
        self.converged = checks.flag("converged", self.converged)
        self.separates_zero = checks.flag("separates_zero", self.separates_zero)

    @abstractmethod
    def _point_masses(self, sd: float) -> tuple[Floats, Floats]:
        """As `point_masses`, about the centre."""

    def _continuous(self, sd: float) -> list[Continuous]:
        """Return the rest of the prior, about the centre."""
        return []

    def _distribution(self, sd: float) -> Distribution:
        return Distribution(*self._point_masses(sd), self._continuous(sd), self.null or 0.0)

    def point_masses(self, sd: float) -> tuple[Floats, Floats]:
        atoms, masses = self._point_masses(sd)
        return atoms + self.center, masses

    def density(self, effects: Floats, sd: float) -> Floats:
        offsets = np.asarray(effects) - self.center
        return self._distribution(sd).density(offsets.ravel()).reshape(offsets.shape)

    @property
    def _center_note(self) -> str:
        return f", center={self.center:.6g}" if self.center else ""
