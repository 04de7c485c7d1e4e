"""What the engine asks of a likelihood."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from .._core.checks import Range
from .._core.types import Floats
from .._matrix.dense import DensityMatrix, UnmergedMatrix
from . import _fields
from ._scales import LINEAR, Scale


class InvalidRowError(ValueError):
    """A row breaks a rule. Whoever knows more of the user's data raises it again `within` them."""

    def __init__(self, rule: str, remedy: str, row: int, where: str | None = None) -> None:
        super().__init__(rule, remedy, row, where)
        self.rule, self.remedy, self.row, self.where = rule, remedy, row, where

    def within(self, row: int, where: str, name: str = "x") -> "InvalidRowError":
        """``name`` is what the user calls x."""
        return InvalidRowError(re.sub(r"^x\b", lambda _: name, self.rule), self.remedy, row, where)

    def __str__(self) -> str:
        where = f" at position {self.row}" if self.where is None else self.where
        return f"{self.rule}, but is not{where}. {self.remedy}".rstrip()


class Likelihood(ABC):
    """The distribution of an observation x, given its parameter theta.

    A subclass needs `log_density` and `estimates`. Its fields are what is known about each
    observation, such as an exposure: numbers, one for all or one each, in any form that ``x`` may
    take. When a method is called they are flat arrays, which match its ``x`` or have length 1.

    Attributes
    ----------
    scale : Scale
        Of the class: which values theta can take, and where its standard error is even. The
        default is `LINEAR`.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> from ebayesthresh_py import fit, likelihoods
    >>> @dataclass
    ... class Waiting(Likelihood):  # the mean of n exponential times, whose own mean is theta
    ...     n: int
    ...     scale = likelihoods.LOG
    ...     def log_density(self, x, theta):
    ...         return -self.n * (x / theta + np.log(theta))
    ...     def estimates(self, x):
    ...         return x, self.n**-0.5
    >>> fit([0.9, 1, 1.1, 8, 10], likelihood=Waiting(10), method="npmle").mean.round(1)
    array([1., 1., 1., 9., 9.])
    """

    scale: ClassVar[Scale] = LINEAR
    #: The values that each field may take, where that is not any finite number.
    _ranges: ClassVar[Mapping[str, Range]] = {}

    def __init_subclass__(cls) -> None:
        # Families and kernels have formulas of their own for these, which would ignore a change.
        if getattr(cls, "__final__", False):
            raise TypeError(
                f"{cls.__name__} cannot extend a ready-made likelihood. Subclass Likelihood or "
                "Location, whose methods may call one."
            )

    @abstractmethod
    def log_density(self, x: Floats, theta: Floats) -> Floats:
        """Return the log of the density or probability of x. It must fall on both sides of a peak.

        Parameters
        ----------
        x : ndarray
            The observations.
        theta : ndarray
            Values of the parameter, which broadcast against x: often a column of them.

        Returns
        -------
        ndarray
            Of the broadcast shape. A term without theta matters only to `Fit.loglik`.
        """

    @abstractmethod
    def estimates(self, x: Floats) -> tuple[Floats, Floats | float]:
        """Return each observation's own estimate of theta, and its standard error.

        The prior's grid spans the estimates, and has several points to a standard error.

        Parameters
        ----------
        x : ndarray
            The observations.

        Returns
        -------
        estimates : ndarray
            Where each density peaks, or the nearest value that `scale` allows.
        errors : float or ndarray
            Their rough standard errors, after the transformation `scale`.
        """

    def check(self, x: Floats) -> None:  # noqa: B027  (any finite value will do by default)
        """Refuse observations or fields that the model does not allow, through `require`.

        Parameters
        ----------
        x : ndarray
            The observations. They and the fields are finite, and none is missing.
        """

    @staticmethod
    def require(condition: np.ndarray, rule: str, remedy: str = "") -> None:
        """Raise a ValueError that names the first row where a condition fails.

        Parameters
        ----------
        condition : ndarray of bool
            One for each observation, or one for all.
        rule : str
            Such as "x must be positive".
        remedy : str
            A sentence that gives the way out.
        """
        if not np.all(condition):
            raise InvalidRowError(rule, remedy, int(np.argmin(condition)))

    def is_informative(self) -> np.ndarray:
        """Mark the observations that enter a fit. The others get the prior as their posterior.

        Returns
        -------
        ndarray of bool
            One for each observation, or one for all. By default, all do.
        """
        return np.ones(1, dtype=bool)

    def tail_probabilities(self, x: Floats, theta: float) -> tuple[Floats, Floats]:
        """Return the chances of at most x, and of at least x. Only tests against a null need it.

        Parameters
        ----------
        x : ndarray
            The observations.
        theta : float
            The null value.

        Returns
        -------
        tuple of ndarray
            The two chances. For a discrete x, both include x itself.
        """
        raise NotImplementedError(f"to test against a null, give {self._name} tail_probabilities")

    def draw(self, theta: Floats, rng: np.random.Generator) -> Floats:
        """Simulate observations. Only the checks of a fit, and its plot, need it.

        Parameters
        ----------
        theta : ndarray
            The parameter of each.
        rng : numpy.random.Generator
            The source of random numbers.

        Returns
        -------
        ndarray
            One observation for each theta.
        """
        raise NotImplementedError(f"to check this against simulated data, give {self._name} draw")

    def matrix(self, x: Floats, atoms: Floats) -> DensityMatrix:
        """Return each observation's density at each atom. The default uses `log_density`.

        Parameters
        ----------
        x : ndarray
            The observations.
        atoms : ndarray
            Values of theta.

        Returns
        -------
        DensityMatrix
            Its data are x and then the fields.
        """

        def log_density(x: Floats, *others: Floats) -> Floats:
            *columns, theta = others
            with np.errstate(invalid="ignore"):
                logs = _fields.with_columns(self, columns).log_density(x, theta)
            if np.shape(logs) != (theta.size, x.size):
                raise ValueError(f"{self._name}.log_density must broadcast x against theta")
            if not np.all(logs < np.inf):
                atom, row = np.argwhere(~(logs < np.inf))[0]
                raise ValueError(
                    f"{self._name}.log_density is {logs[atom, row]} for x = {x[row]:g} and "
                    f"theta = {theta[atom, 0]:g}. It must be a number, or -inf."
                )
            return logs

        return UnmergedMatrix(log_density, [x, *_fields.columns(self)], [atoms])

    @property
    def _name(self) -> str:
        return type(self).__name__
