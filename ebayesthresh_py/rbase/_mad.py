"""R's median absolute deviation."""

import numpy as np

from .._core import checks
from .._core.scale import MAD_TO_SD, mad_about, middle
from .._core.types import Data


def mad(
    x: Data,
    center: float | None = None,
    constant: float = MAD_TO_SD,
    na_rm: bool = False,
    low: bool = False,
    high: bool = False,
) -> float:
    """Return ``constant * median(|x - center|)``, with the median of ``x`` as default center.

    ``na_rm`` drops missing values. For an even count, ``low`` or ``high`` takes the smaller or
    the larger of the two middle deviations instead of their mean.

    >>> mad([1, 2, 4, 8, 16])
    4.4478
    """
    values, _ = checks.sample(
        "x", x, checks.FINITE._replace(allow_missing=checks.flag("na_rm", na_rm))
    )
    if na_rm:
        values, _ = checks.sample("x", values[~np.isnan(values)])
    center = (
        middle(values.copy(), values.size) if center is None else checks.number("center", center)
    )
    constant = checks.number("constant", constant)
    low, high = checks.flag("low", low), checks.flag("high", high)
    if low and high:
        raise ValueError("low and high cannot both be True")
    if low or high:
        rank = (values.size - low) // 2
        return constant * float(np.partition(np.abs(values - center), rank)[rank])
    return mad_about(values, center, constant)
