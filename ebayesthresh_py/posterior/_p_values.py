"""How far each observation is from a null value, with no help from a prior."""

import numpy as np

from .._core.types import Floats
from .._samples.sample import Batch
from ..likelihoods._location import Symmetric


def two_sided_p(batch: Batch, null: float) -> Floats:
    """Return twice the smaller tail."""
    if isinstance(batch.likelihood, Symmetric):
        with np.errstate(over="ignore"):
            z = (batch.x - null) / batch.sd
        return batch.likelihood.p_values(z)
    tails = np.asarray(batch.likelihood.tail_probabilities(batch.x, null), float)
    if tails.shape != (2, batch.x.size) or not np.all((tails >= 0) & (tails.sum(0) > 1 - 1e-6)):
        raise ValueError(
            f"{type(batch.likelihood).__name__}.tail_probabilities must return two arrays like x: "
            "the chances of at most x and of at least x, which sum to 1 or more"
        )
    return np.minimum(2 * tails.min(axis=0), 1)
