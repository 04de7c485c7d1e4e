"""The noise of observations that are an effect plus an error."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from .._core.runtime.threads import part_of
from .._core.types import Floats
from .._kernels import kernels
from .._matrix import densities
from .._matrix.by_terms import NormalMatrix, TermMatrix
from .._matrix.dense import DensityMatrix
from .._matrix.densities import normal_log_density
from . import _student_intervals as student

#: Student's t is normal to eight digits from here on.
MOST_DF = 1e9
_UNBOUNDED = np.array([np.inf])


@dataclass(eq=False)
class Noise(ABC):
    """A symmetric error. Each field has one value for all the observations, or one each."""

    #: The scale of the error, in the data's units.
    sd: Floats

    @abstractmethod
    def likelihood(self, x: Floats, atoms: Floats) -> DensityMatrix:
        """Return each observation's density at each of these effects."""

    @abstractmethod
    def log_density(self, errors: Floats) -> Floats: ...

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

    @property
    def columns(self) -> list[Any]:
        return list(vars(self).values())

    @property
    def is_common(self) -> bool:
        """True if every observation has the same noise."""
        for column in vars(self).values():
            if not isinstance(column, np.ndarray) or column.size != 1:
                return False
        return True

    def at(self, rows: Any) -> Self:
        """Return the noise of some of the observations."""
        return type(self)(*(np.ascontiguousarray(part_of(c, rows)) for c in self.columns))

    def simplified(self) -> Self:
        """Keep one value of each field that is the same throughout."""
        return type(self)(*(c[:1] if c.min() == c.max() else c for c in self.columns))

    def in_units(self, unit: float) -> Self:
        return replace(self, sd=self.sd / unit)


class Normal(Noise):
    """Normal errors with a known sd."""

    def likelihood(self, x: Floats, atoms: Floats) -> DensityMatrix:
        return NormalMatrix.of(x, self.sd, atoms)

    def log_density(self, errors: Floats) -> Floats:
        return normal_log_density(errors, self.sd, np.zeros(1))

    def quantiles(self, levels: Floats) -> Floats:
        return self.sd * ndtri(levels)

    def p_values(self, z: Floats) -> Floats:
        return 2 * ndtr(-np.abs(z))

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


@dataclass(eq=False)
class Student(Noise):
    """Errors that are ``sd`` times Student's t, as when ``sd`` is an estimate."""

    df: Floats

    def likelihood(self, x: Floats, atoms: Floats) -> DensityMatrix:
        return TermMatrix(densities.student, [x, self.df, self.sd], [atoms])

    def log_density(self, errors: Floats) -> Floats:
        return student.log_density(errors / self.sd, self.df) - np.log(self.sd)

    def quantiles(self, levels: Floats) -> Floats:
        return self.sd * stdtrit(self.df, levels)

    def p_values(self, z: Floats) -> Floats:
        return 2 * stdtr(self.df, -np.abs(z))

    def _cut(self, x: Floats, low: Floats, high: Floats, with_moments: bool) -> student.Cut:
        errors = (low - x) / self.sd, (high - x) / self.sd, (high - low) / self.sd
        return student.cut(*errors, self.df, with_moments)

    def uniform_log_density(
        self, x: Floats, lows: Floats, highs: Floats, bound: Floats = _UNBOUNDED
    ) -> Floats:
        ends = np.clip(bound, lows[:, None], highs[:, None])
        return self._cut(x, lows[:, None], ends, with_moments=False).log_density - np.log(self.sd)

    def uniform_moments(self, x: Floats, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
        _, mean, variance = self._cut(x, lows[:, None], highs[:, None], with_moments=True)
        return mean, variance


def noise_of(sd: Any, df: Any) -> Noise:
    """Return normal noise without ``df``, or if all of it is infinite. Either may be lazy."""
    if df is None or (isinstance(df, np.ndarray) and np.isinf(df).all()):
        return Normal(sd)
    return Student(sd, np.minimum(df, MOST_DF))
