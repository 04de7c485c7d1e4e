"""The mixture of some densities on a grid that has the least Fisher information for location.

The information is ``sum((f[i + 1] - f[i])**2 / (f[i + 1] + f[i]))``. It is convex and homogeneous
in the masses, so no mixture has less than the least entry of its gradient, which is a certificate.
Few masses are positive, so the rounds are those of `npmle`.
"""

import numpy as np

from .._core.runtime.blas import one_blas_thread
from .._core.runtime.progress import remark
from .._core.types import Floats
from .active_set import highest_peaks, non_negative_step
from .npmle import TOLERANCE

#: After this many rounds the caller turns to its conic solver.
_MAX_ROUNDS = 100
#: It keeps 0 / 0 out of the tails.
_TINY = 1e-100
#: The certificate is relative to the information, so below this it would be rounding error.
_MIN_INFORMATION = 1e-12
#: A step leaves each value of the density at least this share of itself, since it is a divisor.
_KEPT = 0.1


@one_blas_thread()
def least_informative_masses(densities: Floats, start: Floats) -> Floats | None:
    """Return a mass for each row of ``densities``, whose largest value is 1.

    Return None if the certificate is not reached, as when the information can be next to nothing.
    """
    rises, sums = np.diff(densities), densities[:, 1:] + densities[:, :-1] + _TINY
    masses = start / start.sum()
    for _ in range(_MAX_ROUNDS):
        (support,) = masses.nonzero()
        rise, total = masses[support] @ rises[support], masses[support] @ sums[support]
        score = rise / total
        information = float(score @ rise)
        if information < _MIN_INFORMATION:
            break
        descent = 1 - (rises @ (2 * score) - sums @ score**2) / information
        if (gap := float(descent.max())) <= TOLERANCE:
            return masses
        remark(f"gap {gap:.0e}")

        # The support may at most double, plus a few so that a small one grows quickly.
        support = np.union1d(support, highest_peaks(descent, 0, 20 + support.size))
        root = (rises[support] - score * sums[support]) * np.sqrt(2 / (total * information))
        # Nothing else fixes the sum of the masses, so a change in it is penalised.
        step = non_negative_step(root @ root.T + 1, descent[support], masses[support])
        step = (masses[support] + step) / (1 + step.sum()) - masses[support]
        more_rise, more_total = step @ rises[support], step @ sums[support]
        predicted, misfit = descent[support] @ step, (more_rise - score * more_total) ** 2
        length = (1 - _KEPT) / max(1 - _KEPT, (-more_total / total).max())
        # The exact change is the linear one plus this sum, which does not cancel.
        # Armijo's rule: the step must gain a tenth of what the gradient predicts.
        while (
            length * (misfit / (total + length * more_total)).sum() > 0.9 * predicted * information
        ):
            length /= 2
            if length < 1e-12:  # only rounding error is left
                return None
        masses[support] = np.maximum(masses[support] + length * step, 0)
        masses /= masses.sum()
    return None
