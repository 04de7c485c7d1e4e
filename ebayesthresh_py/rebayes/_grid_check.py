"""Warn when R's default grid costs a fit a material amount of likelihood."""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from .._core import checks
from .._core.runtime.caller import warn_caller
from .._core.types import ConvergenceWarning, Data, Floats, GridWarning, Indices
from .._matrix.dense import DensityMatrix
from .._solvers.divergence import minimise_divergence
from ..posterior._discrete import DiscretePosterior
from ._axes import Axis

#: A loss is material beyond this much in all plus this much per observation, which is what an
#: error of a third of a standard error costs; and this much for each atom that is added.
_IN_ALL, _PER_OBSERVATION, _PER_ATOM = 2.0, 0.05, 1.0
#: It is also material if the observations at one new atom lose this much plus 2 log n between
#: them, counting those that each lose more than the second number.
_FOR_ONE, _BADLY_SERVED = 10.0, 3.0
#: The trial fit has about this many observations, and those that the grid suits least.
_TRIAL_ROWS, _WORST_ROWS = 400, 10
#: R's default number of edges for a histogram.
_DEFAULT_BREAKS = 300


def _trial_rows(shares: Floats, losses: Floats, size: int) -> tuple[Indices, Floats, int]:
    """Return rows that stand for all, their shares, and how many observations that amounts to."""
    (rows,) = shares.nonzero()
    if rows.size <= _TRIAL_ROWS:
        return rows, shares[rows], size
    drawn = shares.cumsum().searchsorted((np.arange(_TRIAL_ROWS) + 0.5) / _TRIAL_ROWS)
    trial = np.bincount(drawn, minlength=shares.size) / _TRIAL_ROWS
    worst = np.argpartition(losses, -_WORST_ROWS)[-_WORST_ROWS:]
    trial[worst] = np.maximum(trial[worst], shares[worst])
    (rows,) = trial.nonzero()
    return rows, trial[rows] / trial.sum(), _TRIAL_ROWS


def _trial(matrix: DensityMatrix, atoms: list[Floats], shares: Floats) -> DiscretePosterior:
    order = np.lexsort(atoms)
    trial = type(matrix)(matrix.log_density, matrix.data, [a[order] for a in atoms])
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return DiscretePosterior(trial, minimise_divergence(trial, shares, tolerance=1e-3).masses)


def check_bins(name: str, breaks: Data, shifts: Floats) -> None:
    """Warn if R's histogram has moved the data by these numbers of noise sds, and that matters."""
    is_default = np.size(breaks) == 1 and checks.number(name, breaks) >= _DEFAULT_BREAKS
    if is_default and np.mean(np.minimum(np.abs(shifts), 1e100) ** 2) / 2 > _PER_OBSERVATION:
        message = "R's histogram has bins that are wide beside the noise. Pass hist=False."
        warn_caller(message, GridWarning)


def check_grid(
    matrix: DensityMatrix,
    fitted: DiscretePosterior,
    weights: Floats,
    size: int,
    axes: Sequence[Axis],
) -> None:
    """If the grid is far from many observations, refit with their own estimates as atoms too."""
    if sum(axis.worst_loss() for axis in axes if axis.is_default) < _PER_OBSERVATION / 2:
        return
    shares = weights / weights.sum()
    each = {a.name: a.losses() * np.ones(shares.size) * (shares > 0) for a in axes if a.is_default}
    losses = np.sum(list(each.values()), axis=0)
    if shares @ losses < _PER_OBSERVATION / 2 and losses.max() < _FOR_ONE / 2:
        return

    rows, trial_shares, count = _trial_rows(shares, losses, size)
    atoms = []
    for axis, kept in zip(axes, fitted.matrix.atoms, strict=True):
        own = (axis.estimates * np.ones(shares.size))[rows]
        if not axis.is_default:  # then the trial must keep to its points
            own = axis.points[np.abs(axis.points - own[:, None]).argmin(axis=1)]
        atoms.append(np.concatenate([kept, own]))
    trial = _trial(matrix.subset(rows), atoms, trial_shares)
    gains = trial.log_marginal - fitted.log_marginal[rows]
    # Under heavy-tailed noise a lone outlier gains much from its own atom, so each gain is capped.
    capped_gain = float(trial_shares @ np.minimum(gains, _BADLY_SERVED))
    # Any new atom gains a little, even on a good grid.
    price = _PER_ATOM * max(trial.support.size - fitted.support.size, 0)
    homes = trial.likeliest()
    by_group = np.bincount(homes, np.where(gains > _BADLY_SERVED, gains, 0)).max()
    is_general = count * (capped_gain - _PER_OBSERVATION) > _IN_ALL + price
    if is_general or by_group > _FOR_ONE + 2 * math.log(size):
        names = [name for name, loss in each.items() if loss.max() >= 0.01 * losses.max()]
        remedy = " and ".join(f'{name}="auto"' for name in names)
        cost = max(size * (trial_shares @ gains), by_group)
        warn_caller(
            f"R's default grid does not suit these data. It costs about {cost:.3g} in "
            f"log-likelihood, so the estimates may be far off. Pass {remedy}, or your own grid.",
            GridWarning,
        )
