"""Natural cubic splines, in the basis of R's ``ns``."""

import numpy as np

from ..types import Floats


def natural_splines(points: Floats, df: int, at: Floats | None = None) -> Floats:
    """Return a column for each of ``df`` splines, at the points or at others.

    These are the cubic B-splines on quantile knots, without the first, combined orthonormally
    so as to have no curvature at either end. Beyond the ends they are straight.
    """
    from scipy.interpolate import BSpline

    low, span = points.min(), np.ptp(points)
    inner = np.quantile((points - low) / span, np.linspace(0, 1, df + 1))
    splines = BSpline(np.concatenate([[0] * 3, inner, [1] * 3]), np.eye(df + 3)[:, 1:], 3)
    rotation = np.linalg.qr(splines([0, 1], nu=2).T, mode="complete")[0]
    places = ((points if at is None else at) - low) / span
    inside = places.clip(0, 1)
    values, beyond = splines(inside), places - inside
    if beyond.any():
        values += beyond[:, None] * splines(inside, nu=1)
    return values @ rotation[:, 2:]
