"""The routine that every mixture model shares, and REBayes's two entries to its solver."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from .._core import checks
from .._core.layout import Layout
from .._core.rlist import RList
from .._core.types import Data, Floats
from .._noise.likelihood import Likelihood
from .._solvers.conic import OPTIMAL, UNKNOWN
from .._solvers.npmle import fit_mixture
from ..priors._discrete import DiscretePosterior
from ._axes import Axis
from ._dots import swallows_dots
from ._grid_check import check_grid
from ._inputs import solver_options, weights_of
from ._results import Certified, MixtureFit

Result = TypeVar("Result", bound=Certified)


class Mixture:
    """A fitted mixing distribution, and what R's results are made of.

    As in R, the log-likelihood is ``size * sum(weights * log(g))``. ``axes`` are those of the
    likelihood's atoms, in their order.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        weights: Floats,
        size: int,
        options: Mapping[str, Any],
        axes: Sequence[Axis] = (),
    ) -> None:
        tolerance, alpha = solver_options(options)
        solution = fit_mixture(likelihood, weights, alpha, tolerance)
        self.masses, self.gap = solution.masses, solution.gap
        self.status = OPTIMAL if solution.converged else UNKNOWN
        self.atoms = likelihood.atoms
        self.posterior = DiscretePosterior(likelihood, self.masses)
        log_g, used = self.posterior.log_marginal, weights > 0
        self.g = np.exp(log_g)
        self.log_likelihood = float(size * (weights[used] * log_g[used]).sum())
        if any(axis.is_default for axis in axes):
            likeliest = self.posterior
            if alpha:  # the check is on the likelihood, which this fit does not maximise
                likeliest = DiscretePosterior(likelihood, fit_mixture(likelihood, weights).masses)
            check_grid(likelihood, likeliest, weights, size, axes)

    def mean(self, parameter: int = 0) -> Floats:
        """Return each observation's posterior mean of a parameter."""
        return self.posterior.expect(self.atoms[parameter])

    def result(self, kind: type[Result], **fields: Any) -> Result:
        """Return R's list with these fields, then ``status``, and our certificate."""
        result = kind({**fields, "status": self.status})
        result.gap, result.converged = self.gap, self.status == OPTIMAL
        return result

    def standard(
        self, kind: type[MixtureFit], restore: Any = np.asarray, **more: Any
    ) -> MixtureFit:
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


def _solve_matrix(A: Data, d: Data, w: Data, options: Mapping[str, Any], primal: bool) -> RList:
    matrix, _ = checks.matrix("A", A, checks.NON_NEGATIVE)
    rows, columns = (Layout((size,)) for size in matrix.shape)
    costs = checks.partner("d", d, checks.POSITIVE, "a row of A", columns)
    weights = weights_of(w, "a column of A", rows, "w")
    mixture = Mixture(Likelihood.from_matrix(matrix / costs), weights, 1, options)
    f = mixture.masses / costs
    f = f if primal else f / f.sum()
    return mixture.result(Certified, f=f, g=matrix @ (f * costs))


@swallows_dots
def KWDual(A: Data, d: Data, w: Data, **options: Any) -> RList:
    """Maximise ``sum(w * log(A @ f))`` over ``f >= 0`` with ``sum(d * f) = 1``.

    Parameters
    ----------
    A : matrix
        Density of each observation (row) at each grid point (column).
    d : array_like
        Positive cost of each grid point; usually all ones.
    w : array_like
        Weight of each observation.
    **options
        Every mixture model takes these too.

        rtol : float
            Stop when the certificate ``gap`` is this small; 1e-8 by default.
        alpha : float
            Minimise a Renyi divergence instead. At most 1; 0, the default, is the likelihood.
        verb, control
            MOSEK's settings. They are ignored, ``control`` with a warning.

    Returns
    -------
    RList
        ``f``, rescaled to sum to 1; ``g = A @ (f * d)``; and ``status``. The attribute ``gap``
        bounds how far the mean log-likelihood is below its maximum.

    Examples
    --------
    >>> KWDual([[1, 0], [0, 1], [1, 1]], 1, [0.6, 0.2, 0.2]).f.round(6)
    array([0.75, 0.25])
    """
    return _solve_matrix(A, d, w, options, primal=False)


@swallows_dots
def KWPrimal(A: Data, d: Data, w: Data, **options: Any) -> RList:
    """As `KWDual`, with the same solver, but ``f`` keeps the scale ``sum(d * f) = 1``."""
    return _solve_matrix(A, d, w, options, primal=True)
