"""Observations that are an effect plus an error."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, final

import numpy as np
from scipy.special import betaln, ndtr, ndtri, stdtr, stdtrit

from .._core import checks
from .._core.types import Data, Floats
from .._kernels import kernels
from .._matrix import terms
from .._matrix.by_terms import LOG_2PI, NormalMatrix, TermMatrix, normal_log_density
from .._matrix.dense import DensityMatrix
from .._matrix.terms import Terms
from ._base import Likelihood

#: Student's t is normal to eight digits from here on.
MOST_DF = 1e9
_UNBOUNDED = np.array([np.inf])
#: The formulas for Student's moments divide by df - 1 and df - 2, so df keeps this far from both.
_NUDGE = 2e-6


def _each(column: Floats, x: Floats) -> Floats:
    """Return a contiguous value for each of x."""
    each = column if column.size == x.size else column.repeat(x.size)
    return np.ascontiguousarray(each, float)


@dataclass(eq=False)
class Location(Likelihood):
    """An effect theta, plus ``sd`` times an error whose density peaks at 0.

    A subclass needs only `log_density`. Only such likelihoods can have a ``center``, and rows
    whose sd is 0 or infinite.

    Parameters
    ----------
    sd : float or array_like
        The scale of the error, in the data's units. No other field may be in those units.

    Examples
    --------
    >>> from ebayesthresh_py import fit
    >>> class Laplace(Location):
    ...     def log_density(self, x, theta):
    ...         return -np.abs(x - theta) / self.sd - np.log(2 * self.sd)
    >>> fit([-1, 0, 1, 29, 30, 31], likelihood=Laplace(2), method="npmle").mean.round()
    array([ 0.,  0.,  0., 30., 30., 30.])
    """

    sd: Data
    _ranges: ClassVar[Mapping[str, checks.Range]] = {
        "sd": checks.Range(0, np.inf, "positive, or in some rows 0"),
    }

    def estimates(self, x: Floats) -> tuple[Floats, Floats]:
        return x, self.sd

    def is_informative(self) -> np.ndarray:
        return (self.sd > 0) & (self.sd < np.inf)


class Symmetric(Location):
    """A symmetric error, whose quantiles and whose integrals over intervals are known."""

    @abstractmethod
    def quantiles(self, levels: Floats) -> Floats:
        """Of each observation's error, at its own level."""

    @abstractmethod
    def p_values(self, z: Floats) -> Floats:
        """Return the chance of an error of more than ``|z| * sd`` in size."""

    @abstractmethod
    def uniform_log_density(
        self, x: Floats, lows: Floats, highs: Floats, bound: Floats = _UNBOUNDED
    ) -> Floats:
        """Return the log density of x for an effect that is uniform, with a row for each interval.

        An interval may be a point. It stops at an observation's ``bound``, if that is inside it.
        """

    @abstractmethod
    def uniform_moments(self, x: Floats, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
        """Return such an effect's posterior mean and variance, about x and in units of `sd`."""

    @abstractmethod
    def _shape(self) -> tuple[Floats, Floats]:
        """Return the standard error's degrees of freedom, and its log density at 0."""

    def uniform_quantiles(self, x: Floats, low: Floats, high: Floats, level: Floats) -> Floats:
        """Return such an effect's posterior quantile, where each x has its own interval."""
        columns = (low - x) / self.sd, (high - low) / self.sd, *self._shape(), level
        shares = np.empty(x.size)
        kernels.cut_quantiles(*(_each(column, x) for column in columns), shares)  # type: ignore[call-arg]
        return np.clip(low + shares * (high - low), low, high)

    def tail_probabilities(self, x: Floats, theta: float) -> tuple[Floats, Floats]:
        beyond = self.p_values((x - theta) / self.sd) / 2
        return np.where(x < theta, beyond, 1 - beyond), np.where(x > theta, beyond, 1 - beyond)

    def draw(self, theta: Floats, rng: np.random.Generator) -> Floats:
        return theta + self.quantiles(rng.uniform(2.0**-53, 1, np.shape(theta)))


@final
class Normal(Symmetric):
    """An effect theta plus normal noise. ``fit(x, sdev)`` uses it.

    Parameters
    ----------
    sd : float or array_like
        The noise's standard deviation.

    Examples
    --------
    >>> Normal(2).log_density(np.array([1.0]), 0).round(3)
    array([-1.737])
    """

    def matrix(self, x: Floats, atoms: Floats) -> DensityMatrix:
        return NormalMatrix.of(x, self.sd, atoms)

    def log_density(self, x: Floats, theta: Floats) -> Floats:
        return normal_log_density(x, self.sd, theta)

    def quantiles(self, levels: Floats) -> Floats:
        return self.sd * ndtri(levels)

    def p_values(self, z: Floats) -> Floats:
        return 2 * ndtr(-np.abs(z))

    def _shape(self) -> tuple[Floats, Floats]:
        return _UNBOUNDED, np.array([-0.5 * LOG_2PI])

    def uniform_log_density(
        self, x: Floats, lows: Floats, highs: Floats, bound: Floats = _UNBOUNDED
    ) -> Floats:
        logs, ones = np.empty((lows.size, x.size)), np.ones(x.size)
        kernels.uniform_log_density(
            x, ones / self.sd, ones * bound, lows.copy(), highs.copy(), logs
        )
        logs -= np.log(self.sd)
        return logs

    def uniform_moments(self, x: Floats, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
        mean, variance = np.empty((2, lows.size, x.size))
        kernels.uniform_moments(
            x, np.ones(x.size) / self.sd, lows.copy(), highs.copy(), mean, variance
        )
        return mean, variance


def _student_top(df: Floats) -> Floats:
    """Return the log density at 0."""
    # betaln loses digits as df grows, and from 100 on Stirling's series is exact.
    small = 1 / np.maximum(df, 100)
    series = -0.5 * LOG_2PI - small * (1 / 4 - small**2 * (1 / 24 - small**2 / 20))
    return np.where(df < 100, -(betaln(0.5, df / 2) + 0.5 * np.log(df)), series)


def student_log_density(t: Floats, df: Floats) -> Floats:
    """It does not overflow for a huge t."""
    size = np.abs(t) / np.sqrt(df)
    outer = np.maximum(size, 1)
    spread = np.log(outer) + 0.5 * np.log1p((np.minimum(size, 1) / outer) ** 2)
    return _student_top(df) - (df + 1) * spread


def _student_terms(x: Floats, sd: Floats, df: Floats, location: Floats) -> Terms:
    fall = terms.student(x, 1 / (sd * np.sqrt(df)), (df + 1) / 2, location)
    return fall + (_student_top(df) - np.log(sd))


@final
@dataclass(eq=False)
class Student(Symmetric):
    """An effect theta plus ``sd`` times Student's t. ``fit(x, sdev, df=df)`` uses it.

    Parameters
    ----------
    sd : float or array_like
        The standard error, which is usually an estimate.
    df : float or array_like
        Its degrees of freedom.

    Examples
    --------
    >>> Student(2, df=4).log_density(np.array([1.0]), 0).round(3)
    array([-1.826])
    """

    df: Data
    _ranges: ClassVar[Mapping[str, checks.Range]] = {**Location._ranges, "df": checks.DEGREES}

    def matrix(self, x: Floats, atoms: Floats) -> DensityMatrix:
        return TermMatrix(_student_terms, [x, self.sd, self.df], [atoms])

    def log_density(self, x: Floats, theta: Floats) -> Floats:
        return student_log_density((x - theta) / self.sd, self.df) - np.log(self.sd)

    def quantiles(self, levels: Floats) -> Floats:
        return self.sd * stdtrit(self.df, levels)

    def p_values(self, z: Floats) -> Floats:
        return 2 * stdtr(self.df, -np.abs(z))

    def _shape(self) -> tuple[Floats, Floats]:
        return self.df, _student_top(self.df)

    def _cuts(self, x: Floats, lows: Floats, highs: Floats, bound: Floats, rows: int) -> Floats:
        """Return the log densities in noise units, and with three ``rows`` the moments too."""
        found = np.empty((rows, lows.size, x.size))
        columns = (_each(column, x) for column in (x, 1 / self.sd, *self._shape(), bound))
        kernels.student_cuts(*columns, lows.copy(), highs.copy(), found)  # type: ignore[call-arg]
        return found

    def uniform_log_density(
        self, x: Floats, lows: Floats, highs: Floats, bound: Floats = _UNBOUNDED
    ) -> Floats:
        logs = self._cuts(x, lows, highs, bound, 1)[0]
        logs -= np.log(self.sd)
        return logs

    def uniform_moments(self, x: Floats, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
        from_pole = np.minimum(np.abs(self.df - 1), np.abs(self.df - 2))
        nudged = Student(self.sd, np.where(from_pole < _NUDGE / 2, self.df + _NUDGE, self.df))
        _, mean, variance = nudged._cuts(x, lows, highs, _UNBOUNDED, 3)
        return mean, variance


def noise_of(sd: Any, df: Any) -> Symmetric:
    """Return normal noise without ``df``, and otherwise Student's."""
    return Normal(sd) if df is None else Student(sd, df)


def with_finite_df(likelihood: Likelihood) -> Likelihood:
    """Student's noise is normal if every df is infinite. Otherwise cap them, lazy or not."""
    if not isinstance(likelihood, Student):
        return likelihood
    if isinstance(likelihood.df, np.ndarray) and np.isinf(likelihood.df).all():
        return Normal(likelihood.sd)
    return Student(likelihood.sd, np.minimum(likelihood.df, MOST_DF))
