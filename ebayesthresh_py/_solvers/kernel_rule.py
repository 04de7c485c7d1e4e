"""Tweedie's formula on a kernel estimate of the marginal density, for unit noise."""

from collections.abc import Callable

import numpy as np

from .._core.numerics.condense import condense
from .._core.numerics.interpolate import interpolated
from .._core.runtime.threads import CHUNK, map_chunks
from .._core.types import Floats

Kernel = Callable[[Floats], Floats]
#: Up to this size, the bins would hold too few values each to save anything.
_CONDENSE_ABOVE = 500
#: A Gauss rule on such bins is off by 2e-10 of the kernel's fourth derivative; see `condense`.
_BINS_PER_WIDTH = 32


def kernel_rule(z: Floats, kernel: Kernel, slope: Kernel, width: float, least: float) -> Floats:
    """Return ``z + f'(z) / max(f(z), least)``, where f is the mean of ``kernel(z - z_i)``.

    The kernel is smooth over ``width``. A large sample is condensed and the sums interpolated,
    so no n-by-n matrix is formed.
    """
    is_large = z.size > _CONDENSE_ABOVE
    points, counts = condense(z, width, _BINS_PER_WIDTH) if is_large else (z, np.ones(z.size))

    def averaged(function: Kernel) -> Floats:
        def at(places: Floats) -> Floats:
            def block(part: slice) -> Floats:
                return function(places[part, None] - points) @ counts / z.size

            return np.concatenate(map_chunks(block, places.size, max(CHUNK // points.size, 1)))

        # Cells four times the usual width mostly pass, and those that fail are computed directly.
        return interpolated(at, z, 4 * width, least)

    return z + averaged(slope) / np.maximum(averaged(kernel), least)
