"""Evaluate a costly, smooth function at many points, through cubics that check themselves."""

from collections.abc import Callable

import numpy as np

from ..._kernels import kernels
from ..runtime.threads import map_chunks
from ..types import Floats

#: The relative error allowed, a tenth of that by which an iterative result may differ from R's.
_TOLERANCE = 1e-8
#: A cubic is off by ``width**4 / 3072`` times the fourth derivative, which this makes 2e-11 of it.
_CELLS_PER_SD = 64
#: The cells cover a subsample of this size, and this many sds more on each side; but at most this
#: many sds from the median. Points further out are computed directly, so only speed is at stake.
_SUBSAMPLE, _MARGIN_SDS, _MAX_SDS = 2000, 4, 50
#: Chebyshev's four points in a cell, and then its middle, where the error of their cubic peaks.
_NODES = np.append(0.5 + 0.5 * np.cos(np.pi * (np.arange(4) + 0.5) / 4), 0.5)
_POWERS = np.vander(_NODES, 4, increasing=True)


def interpolated(
    function: Callable[[Floats], Floats],
    x: Floats,
    sd: float,
    floor: float,
    out: Floats | None = None,
) -> Floats:
    """Return ``function(x)`` to about ``1e-8 * (|value| + floor)``, if it is smooth over ``sd``.

    The error is measured in each cell, and the points in cells that fail are computed directly.
    The result may be written to ``out``, which may be x.
    """
    subsample, step = np.sort(x[:: x.size // _SUBSAMPLE | 1]), sd / _CELLS_PER_SD
    center = subsample[subsample.size // 2]
    low = max(subsample[0] - _MARGIN_SDS * sd, center - _MAX_SDS * sd)
    high = min(subsample[-1] + _MARGIN_SDS * sd, center + _MAX_SDS * sd)
    cells = int((high - low) / step) + 1
    if x.size < 2 * _NODES.size * cells:  # the table would not halve the evaluations
        return function(x)

    places = low + step * (np.arange(cells)[:, None] + _NODES)
    values = function(places.ravel()).reshape(places.shape)
    cubics = np.full((cells + 2, 4), np.nan)
    with np.errstate(invalid="ignore"):
        fitted = np.einsum("kn,pn->kp", values[:, :4], np.linalg.inv(_POWERS[:4]))
        errors = np.abs(fitted @ _POWERS[4] - values[:, 4])
    good = errors <= _TOLERANCE * (np.abs(values[:, 4]) + floor)
    cubics[1:-1][good] = fitted[good]
    x, result = np.ascontiguousarray(x), np.empty(x.size) if out is None else out

    def look_up(part: slice) -> None:
        found, missed = result[part], np.empty(part.stop - part.start, dtype=np.intp)
        count = kernels.evaluate_cubics(x[part], low - step, 1 / step, cubics, found, missed)
        if count:
            found[missed[:count]] = function(found[missed[:count]])

    map_chunks(look_up, x.size)
    return result
