"""What a family of priors provides, and what follows from that."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from .._core import checks
from .._core.runtime.progress import counted
from .._core.runtime.threads import part_of
from .._core.types import Data, Floats, Form, NanPolicy, Plain
from .._samples.observations import UNIT_SD, Observations
from .._samples.sample import Batch, Sample
from ..posterior import Fit
from ..posterior._diagnostics import check_noise_sd
from ._docs import documented
from ._files import FAMILIES, parameters_of, save_prior
from ._limits import of_exact

HALF = np.array([0.5])
_REACH = 17.0  # observations are searched out to sinh(17), or 1e7, noise sds
_BISECTIONS = 52
#: Noise this many times wider than the prior changes its summaries by about 1e-14.
_USELESS = 1e7


class Posterior(ABC):
    """The effects of a batch of observations under a prior. Each method gives a value for each."""

    @abstractmethod
    def log_density(self) -> Floats:
        """The marginal log density of the observation."""

    @abstractmethod
    def mean(self) -> Floats: ...

    @abstractmethod
    def deviation(self) -> Floats: ...

    @abstractmethod
    def lfdr(self) -> Floats:
        """The probability of exactly zero."""

    @abstractmethod
    def lfsr(self) -> Floats:
        """The smaller of the probabilities of at most zero and of at least zero."""

    @abstractmethod
    def quantile(self, level: Floats) -> Floats:
        """The quantile at one level in (0, 1), or at one for each observation."""

    @abstractmethod
    def cdf(self, bound: Floats) -> Floats:
        """The probability of at most one bound, or one for each observation."""

    def median(self) -> Floats:
        return self.quantile(HALF)


class Prior(ABC):
    """A distribution of effects. `Fit.prior` is one, and each family is a subclass.

    Attributes
    ----------
    converged : bool
        False if the solver that fitted it stopped short.
    separates_zero : bool
        False if its fit could trade mass at zero for mass beside it, which makes lfdr unreliable.
    center : float
        What it shrinks towards. Its other parameters, and "zero" in `Fit.lfdr` and the like, are
        relative to this.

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

    if TYPE_CHECKING:  # each family has its own parameters

        def __getattr__(self, name: str) -> Any: ...

    @abstractmethod
    def _given(self, batch: Batch) -> Posterior:
        """Return the posterior of observations, from which the centre has been subtracted."""

    @property
    def _needs_normal_noise(self) -> bool:
        return True

    @property
    def _reach(self) -> float:
        """The size of the larger effects, roughly."""
        raise NotImplementedError(f"a {type(self).__name__} cannot take an infinite sdev")

    def _evaluate(self, name: str, batch: Batch, *arguments: Floats) -> Floats:
        """Call one method of the batch's `Posterior`."""
        return getattr(self._given(batch), name)(*arguments)

    def _evaluate_alone(self, name: str, *arguments: Floats) -> Floats:
        """As `_evaluate`, for the prior itself: the posterior after a useless observation."""
        size = arguments[0].size if arguments else 1
        useless = Batch.normal(np.zeros(size), np.array([_USELESS * (self._reach or 1)]))
        return self._evaluate(name, useless, *arguments)

    def _summarise(self, name: str, batch: Batch | None, *arguments: Floats) -> Floats:
        """Return a summary of each posterior in the data's terms; without a batch, of the prior."""
        if batch is not None and batch.informative is not None:
            return self._summarise_with_limits(name, batch, batch.informative, *arguments)
        if name == "cdf":
            arguments = (arguments[0] - self.center,)
        if batch is None:
            values = self._evaluate_alone(name, *arguments)
        else:
            centred = batch.in_units(1, self.center) if self.center else batch
            values = self._evaluate(name, centred, *arguments)
        is_effect = name in ("mean", "median", "quantile")
        return values + self.center if self.center and is_effect else values

    @classmethod
    def _summarise_each(
        cls, name: str, priors: Sequence["Prior"], samples: Sequence[Sample]
    ) -> Iterable[Any]:
        """Return a summary of each sample under its own prior."""
        pairs = counted(zip(priors, samples, strict=True), "groups", len(priors))
        return (sample.map(partial(prior._summarise, name)) for prior, sample in pairs)

    def _summarise_with_limits(
        self, name: str, batch: Batch, informative: np.ndarray, *arguments: Floats
    ) -> Floats:
        def at(rows: np.ndarray) -> list[Floats]:
            return [part_of(argument, rows) for argument in arguments]

        values, exact = np.empty(batch.x.size), ~informative & (batch.sd == 0)
        values[exact] = of_exact(name, batch.x[exact], self.center, *at(exact))
        if informative.any():
            others = replace(batch.at(informative), informative=None)
            values[informative] = self._summarise(name, others, *at(informative))
        if (infinite := ~informative & ~exact).any():
            values[infinite] = self._summarise(name, None, *at(infinite))
        return values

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
    ) -> Fit[Form]:
        """Return each effect's posterior under this prior, which is not fitted again.

        Parameters
        ----------
        {x}
            For a Dask array, the results for each observation are lazy.
        {sdev}
        {df}
        {nan_policy}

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
        data = Observations.check(x, sdev, nan_policy, df=df, center=self.center, lazily=True)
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
        sd = np.array([checks.number("sdev", sdev, checks.POSITIVE)])
        low, high = np.full(effects.size, -_REACH), np.full(effects.size, _REACH)
        for _ in range(_BISECTIONS):
            middle = 0.5 * (low + high)
            median = self._evaluate("median", Batch.normal(side * sd * np.sinh(middle), sd))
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
class Family(Prior):
    """A prior whose fields are its parameters, so that it can be saved."""

    center: float = field(default=0.0, kw_only=True)
    #: Its name in a saved file.
    _family: ClassVar[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "_family" in vars(cls):
            FAMILIES[cls._family] = cls

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and parameters_of(self) == parameters_of(other)

    def __hash__(self) -> int:
        return hash((type(self), self.center))

    def __post_init__(self) -> None:
        self.center = checks.number("center", self.center)
        self.converged = checks.flag("converged", self.converged)
        self.separates_zero = checks.flag("separates_zero", self.separates_zero)

    @abstractmethod
    def _point_masses(self, sd: float) -> tuple[Floats, Floats]:
        """As `point_masses`, about the centre."""

    @abstractmethod
    def _density(self, effects: Floats, sd: float) -> Floats:
        """As `density`, about the centre."""

    def point_masses(self, sd: float) -> tuple[Floats, Floats]:
        atoms, masses = self._point_masses(sd)
        return atoms + self.center, masses

    def density(self, effects: Floats, sd: float) -> Floats:
        return self._density(np.asarray(effects) - self.center, sd)

    @property
    def _center_note(self) -> str:
        return f", center={self.center:.6g}" if self.center else ""
