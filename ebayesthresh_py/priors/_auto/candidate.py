"""A fitted prior, with the density of each observation had that been left out of the fit."""

from typing import NamedTuple

import numpy as np

from ..._core.types import Floats

#: An observation with a component to itself would have no density at all. It keeps this share.
_LEAST_KEPT = 0.01


class Candidate(NamedTuple):
    name: str
    #: As in `MixturePrior`.
    normals: Floats
    uniforms: Floats
    #: The leave-one-out log density of each point.
    held_out: Floats
    #: For choices that the fit made and that `leave_one_out` cannot see.
    charge: float = 0.0
    converged: bool = True
    #: True if it has neither an atom at zero nor a cluster that could stand in for one.
    is_smooth: bool = False


def leave_one_out(log_density: Floats, scores: Floats, counts: Floats) -> Floats:
    """Return each log density after one Newton step towards the fit without that observation.

    ``scores`` has a row for each free parameter: the derivatives of the log densities, with the
    weights taken as free of their sum. Without an observation of leverage h, its density is about
    1 - h times as high. The leverages add up to the number of parameters, as Akaike's penalty does.
    """
    scores = scores / np.maximum(np.abs(scores).max(axis=1, keepdims=True), 1e-300)
    scores /= np.sqrt(np.maximum(scores**2 @ counts, 1e-300))[:, None]
    sizes, directions = np.linalg.eigh((scores * counts) @ scores.T)
    kept = sizes > 1e-11
    whitened = (directions[:, kept] / np.sqrt(sizes[kept])).T @ scores
    leverage = (whitened**2).sum(axis=0) - 1 / counts.sum()
    return log_density + np.log(np.maximum(1 - leverage, _LEAST_KEPT))
