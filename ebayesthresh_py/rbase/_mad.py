"""R's median absolute deviation."""

import numpy as np

from .._core import checks
from .._core.numerics.scale import MAD_TO_SD, mad_about, middle
from .._core.types import Data


def mad(
    x: Data,
    center: float | None = None,
    constant: float = MAD_TO_SD,
    na_rm: bool = False,
    low: bool = False,
    high: bool = False,
) -> float:
    """Return the median absolute deviation, ``constant * median(abs(x - center))``.

    Parameters
    ----------
    x : array_like
        A sample.
    center : float, optional
        The median of ``x`` by default.
    constant : float
        The default, 1.4826, makes the result estimate the standard deviation of normal data.
    na_rm : bool
        Drop missing values, which are otherwise an error.
    low, high : bool
        For an even count, take the smaller or the larger of the two middle deviations instead of
        their mean. At most one may be True.

    Returns
    -------
    float
        The scaled deviation.

    Examples
    --------
    >>> mad([1, 2, 4, 8, 16])
    4.4478
    """
    values, _ = checks.sample("x", x, checks.FINITE.or_missing(checks.flag("na_rm", na_rm)))
    if na_rm:
        values, _ = checks.sample("x", values[~np.isnan(values)])
    if center is None:
        center = middle(values.copy(), values.size)
    else:
        center = checks.number("center", center)
    constant = checks.number("constant", constant)
    low, high = checks.flag("low", low), checks.flag("high", high)
    if low and high:
        raise ValueError("low and high cannot both be True")
    if low or high:
        rank = (values.size - 1) // 2 if low else values.size // 2
        return constant * float(np.partition(np.abs(values - center), rank)[rank])
    return mad_about(values, center, constant)
