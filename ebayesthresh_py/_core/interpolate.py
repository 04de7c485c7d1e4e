"""Evaluate a costly, smooth function at many points, through a spline that checks itself."""

from collections.abc import Callable

import numpy as np

from .scale import rough_median
from .types import Floats

_STEPS_PER_SD = 128
_REACH = 50  # sds from the median; points further out are computed directly


def interpolated(
    function: Callable[[Floats], Floats], x: Floats, sd: float, floor: float
) -> Floats:
    """Return ``function(x)`` to about ``1e-8 * (|value| + floor)``, if it is smooth over ``sd``.

    A cubic spline's error peaks in the middle of a cell. It is measured there, and the points in
    cells that fail are computed directly.
    """
    center, step = rough_median(x), sd / _STEPS_PER_SD
    low, high = max(x.min(), center - _REACH * sd), min(x.max(), center + _REACH * sd)
    cells = int((high - low) / step) + 4
    if x.size < 4 * cells:
        return function(x)
    from scipy.interpolate import CubicSpline

    places = np.arange(2 * cells + 1) / 2
    values = function(low + step * places)
    spline = CubicSpline(places[::2], values[::2])
    good = np.abs(spline(places[1::2]) - values[1::2]) <= 1e-8 * (np.abs(values[1::2]) + floor)
    place = np.clip((x - low) / step, -1, cells)
    cell = np.floor(place).astype(np.intp)
    direct, cell = ~np.append(good, False)[cell], cell.clip(0, cells - 1)
    result = np.zeros(x.size)
    for coefficients in spline.c:
        result = result * (place - cell) + coefficients[cell]
    if direct.any():
        result[direct] = function(x[direct])
    return result
