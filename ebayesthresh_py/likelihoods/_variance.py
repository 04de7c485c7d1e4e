"""The variance of a normal sample."""

from dataclasses import dataclass
from typing import final

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln, xlogy

from .._core.types import Data, Floats
from .._matrix import terms
from .._matrix.by_terms import TermMatrix
from .._matrix.dense import DensityMatrix
from .._matrix.terms import Terms
from ._base import Likelihood
from ._scales import LOG


def gamma_terms(x: Floats, shape: Floats, scale: Floats) -> Terms:
    constant = xlogy(shape - 1, x) - gammaln(shape)
    return terms.product(x, -1 / scale) + terms.product(shape, -np.log(scale)) + constant


def variance_terms(x: Floats, df: Floats, variance: Floats) -> Terms:
    shape = df / 2
    return gamma_terms(x * shape, shape, variance) + np.log(shape)


@final
@dataclass(eq=False)
class SampleVariance(Likelihood):
    """An estimate of the variance theta: ``theta / df`` times a chi-squared variable.

    Parameters
    ----------
    df : float or array_like
        Its degrees of freedom, such as the sample's size less 1.

    Examples
    --------
    >>> from ebayesthresh_py import fit
    >>> fit([0.8, 1, 1.2, 8, 10], likelihood=SampleVariance(19), method="npmle").mean.round(1)
    array([1., 1., 1., 9., 9.])
    """

    df: Data
    scale = LOG

    def check(self, x: Floats) -> None:
        self.require(self.df > 0, "df must be positive", "One value alone has no variance.")
        self.require(
            x > 0, "x must be positive", "Normal values are never all equal: drop the row."
        )

    def log_density(self, x: Floats, theta: Floats) -> Floats:
        shape = self.df / 2
        ratio = shape * x / theta
        return xlogy(shape - 1, ratio) - ratio - gammaln(shape) + np.log(shape / theta)

    def matrix(self, x: Floats, atoms: Floats) -> DensityMatrix:
        return TermMatrix(variance_terms, [x, self.df], [atoms])

    def estimates(self, x: Floats) -> tuple[Floats, Floats]:
        least = x.min(initial=x.max() or 1, where=x > 0)  # GVmix keeps variances of 0
        return np.maximum(x, least), (self.df / 2) ** -0.5

    def tail_probabilities(self, x: Floats, theta: float) -> tuple[Floats, Floats]:
        shape = self.df / 2
        return gammainc(shape, shape * x / theta), gammaincc(shape, shape * x / theta)

    def draw(self, theta: Floats, rng: np.random.Generator) -> Floats:
        return rng.gamma(self.df / 2, 2 * theta / self.df)
