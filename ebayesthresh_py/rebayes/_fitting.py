"""The routine that every mixture model shares, and REBayes's two entries to its solver."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from .._core import checks
from .._core.layout import Layout
from .._core.runtime.progress import shows_progress
from .._core.types import Data, Floats
from .._matrix.dense import DensityMatrix
from .._solvers.conic import OPTIMAL, UNKNOWN
from .._solvers.divergence import minimise_divergence
from .._solvers.npmle import Solution
from ..likelihoods import Likelihood
from ..posterior._discrete import DiscretePosterior
from ._axes import Axis
from ._docs import documented
from ._dots import swallows_dots
from ._grid_check import check_grid
from ._inputs import solver_options, weights_of
from ._results import Certified, OneParameterFit

Result = TypeVar("Result", bound=Certified)
Standard = TypeVar("Standard", bound=OneParameterFit[Any])


class Mixture:
    """A fitted mixing distribution, and what R's results are made of.

    As in R, the log-likelihood is ``size * sum(weights * log(g))``. ``axes`` are those of the
    matrix's atoms, in their order.
    """

    def __init__(
        self,
        matrix: DensityMatrix,
        weights: Floats,
        size: int,
        options: Mapping[str, Any],
        axes: Sequence[Axis] = (),
    ) -> None:
        tolerance, alpha = solver_options(options)
        solution = minimise_divergence(matrix, weights, alpha, tolerance)
        self.record(solution)
        self.matrix, self.atoms = matrix, matrix.atoms
        self.posterior = DiscretePosterior(matrix, self.masses)
        log_g, used = self.posterior.log_marginal, weights > 0
        self.g = np.exp(log_g)
        self.log_likelihood = float(size * (weights[used] * log_g[used]).sum())
        if any(axis.is_default for axis in axes):
            likeliest = self.posterior
            if alpha:  # the check is on the likelihood, which this fit does not maximise
                likeliest = DiscretePosterior(matrix, minimise_divergence(matrix, weights).masses)
            check_grid(matrix, likeliest, weights, size, axes)

    def record(self, solution: Solution) -> None:
        self.masses, self.gap = solution.masses, solution.gap
        self.status = OPTIMAL if solution.converged else UNKNOWN

    @classmethod
    def of(
        cls,
        likelihood: Likelihood,
        x: Floats,
        v: Data,
        ends: tuple[float, float],
        weights: Floats,
        size: int,
        options: Mapping[str, Any],
    ) -> "Mixture":
        """Fit a model that `fit` has too, on the grid ``v``. R's has 300 points within ``ends``."""
        axis = Axis.of("v", v, 300, ends, likelihood, x)
        return cls(likelihood.matrix(x, axis.points), weights, size, options, [axis])

    def mean(self, parameter: int = 0) -> Floats:
        """Return each observation's posterior mean of a parameter."""
        return self.posterior.expect(self.atoms[parameter])

    def result(self, kind: type[Result], **fields: Any) -> Result:
        """Return R's list with these fields, then ``status``, and our certificate."""
        result = kind({**fields, "status": self.status})
        result.gap, result.converged = self.gap, self.status == OPTIMAL
        return result

    def standard(self, kind: type[Standard], restore: Any = np.asarray, **more: Any) -> Standard:
        """Return the fields that most one-parameter models have."""
        return self.result(
            kind,
            x=self.atoms[0],
            y=self.masses,
            g=restore(self.g),
            logLik=self.log_likelihood,
            dy=restore(self.mean()),
            **more,
        )


class KWFit(Certified):
    """The result of `KWDual` and `KWPrimal`."""

    f: Floats
    g: Floats
    status: str


def _solve_matrix(A: Data, d: Data, w: Data, options: Mapping[str, Any], primal: bool) -> KWFit:
    matrix, _ = checks.matrix("A", A, checks.NON_NEGATIVE)
    rows, columns = (Layout((size,)) for size in matrix.shape)
    costs = checks.partner("d", d, checks.POSITIVE, "a row of A", columns)
    weights = weights_of(w, "a column of A", rows, "w")
    mixture = Mixture(DensityMatrix.from_matrix(matrix / costs), weights, 1, options)
    f = mixture.masses / costs
    if not primal:
        f = f / f.sum()
    return mixture.result(KWFit, f=f, g=matrix @ (f * costs))


@shows_progress
@swallows_dots
@documented
def KWDual(A: Data, d: Data, w: Data, **options: Any) -> KWFit:
    """Maximise ``sum(w * log(A @ f))`` over ``f >= 0`` with ``sum(d * f) = 1``.

    This is the problem that the mixture models solve, and they take the same options.

    Parameters
    ----------
    {matrix_problem}
    {options}

    Returns
    -------
    KWFit
        The solution ``f``, rescaled to sum to 1; ``g = A @ (f * d)``; and the solver's ``status``.
        {gap}

    Examples
    --------
    >>> KWDual([[1, 0], [0, 1], [1, 1]], 1, [0.6, 0.2, 0.2]).f.round(6)
    array([0.75, 0.25])
    """
    return _solve_matrix(A, d, w, options, primal=False)


@shows_progress
@swallows_dots
@documented
def KWPrimal(A: Data, d: Data, w: Data, **options: Any) -> KWFit:
    """Maximise ``sum(w * log(A @ f))`` over ``f >= 0`` with ``sum(d * f) = 1``.

    The solver is that of `KWDual`, but ``f`` is not rescaled to sum to 1.

    Parameters
    ----------
    {matrix_problem}
    {options}

    Returns
    -------
    KWFit
        The solution ``f``, with ``sum(d * f) = 1``; ``g = A @ (f * d)``; and the solver's
        ``status``.
        {gap}

    Examples
    --------
    >>> KWPrimal([[1, 0], [0, 1], [1, 1]], 2, [0.6, 0.2, 0.2]).f.round(6)
    array([0.375, 0.125])
    """
    return _solve_matrix(A, d, w, options, primal=True)
