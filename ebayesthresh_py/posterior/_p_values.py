"""How far each observation is from a null value, with no help from a prior."""

import numpy as np
from scipy.special import ndtri

from .._core.types import Floats
from .._samples.sample import Batch
from ..likelihoods._location import Symmetric


def z_and_p(batch: Batch, null: float) -> tuple[Floats, Floats]:
    """Return signed statistics, and two-sided p-values: twice the smaller tail."""
    if isinstance(batch.likelihood, Symmetric):
        with np.errstate(over="ignore"):
            z = (batch.x - null) / batch.sd
        return z, batch.likelihood.p_values(z)
    tails = np.asarray(batch.likelihood.tail_probabilities(batch.x, null), float)
    if tails.shape != (2, batch.x.size) or not np.all((tails >= 0) & (tails.sum(0) > 1 - 1e-6)):
        raise ValueError(
            f"{type(batch.likelihood).__name__}.tail_probabilities must return two arrays like x: "
            "the chances of at most x and of at least x, which sum to 1 or more"
        )
    lower, upper = tails
    p = np.minimum(2 * np.minimum(lower, upper), 1)
    return np.copysign(ndtri(p / 2), lower - upper), p
