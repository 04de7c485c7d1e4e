"""EM with isotonic regression, for normal slabs whose width follows the order of the noise.

Zhang and Bhattacharya (2019), Algorithms 1 and 2. Each slab has the variance ``tau * sd**2``,
where tau does not increase with the noise sd.
"""

from typing import NamedTuple

import numpy as np

from ..._core.runtime.blas import one_blas_thread
from ..._core.types import Floats
from .._mixture.components import NormalSlab
from .parametric import Slabs
from .prior import responsibilities

MAX_STEPS = 5000
_TOLERANCE = 2e-7  # on the gain in mean log-likelihood


class MonotoneFit(NamedTuple):
    weights: Floats
    locations: Floats
    #: A row for each slab, and a column for each distinct noise sd, in increasing order.
    taus: Floats
    history: list[float]


def run_em(x: Floats, sd: Floats, start: Slabs) -> MonotoneFit:
    """Climb from a parametric prior, which satisfies the order constraint."""
    from scipy.optimize import isotonic_regression

    levels, level_of = np.unique(sd * np.ones(x.size), return_inverse=True)
    weights, locations = start.weights, start.locations
    taus, noise = start.variances[:, None] / levels**2, levels[level_of] ** 2
    history: list[float] = []
    while True:
        offsets = x - locations[:, None]
        logs = NormalSlab(offsets, sd, taus[:, level_of] * noise).log_density()
        shares, log_marginal = responsibilities(x, sd, weights, logs)
        history.append(float(log_marginal.sum()))
        gain = history[-1] - history[-2] if len(history) > 1 else np.inf
        if gain < _TOLERANCE * x.size or len(history) == MAX_STEPS:
            return MonotoneFit(weights, locations, taus, history)

        # Maximise over tau, then over the locations. Each step alone raises the likelihood.
        weights, shares = shares.mean(axis=1), shares[1:].clip(1e-100)
        for k, (share, offset) in enumerate(zip(shares, offsets, strict=True)):
            totals = np.bincount(level_of, share)  # tied noise levels share one value
            targets = np.bincount(level_of, share * offset**2 / noise) / totals - 1
            taus[k] = isotonic_regression(targets, weights=totals, increasing=False).x.clip(0)
        precisions = shares / (noise * (1 + taus[:, level_of]))
        locations = precisions @ x / precisions.sum(axis=1)


@one_blas_thread()
def fit_monotone(x: Floats, sd: Floats, parametric: Slabs) -> MonotoneFit:
    """Return the better of two runs. The second starts with almost no atom at zero."""
    size, shares = parametric.locations.size, parametric.weights[1:].clip(1e-9)
    weights = np.append(0.02, 0.98 * shares / shares.sum())
    locations = parametric.locations if size > 1 else np.zeros(1)
    fits = [
        run_em(x, sd, start) for start in (parametric, Slabs(weights, locations, np.ones(size)))
    ]
    return max(fits, key=lambda fit: fit.history[-1])
