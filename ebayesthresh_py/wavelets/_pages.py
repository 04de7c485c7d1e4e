"""Choose whether the pages of a stack are denoised together or apart.

Together is better if they show nearly the same thing under independent noise. Apart is better if
they are unrelated, or are copies, as in a grey image stored as RGB.
"""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from .._core.numerics.scale import mad_about
from .._core.types import Floats
from . import _pyramid
from ._gaps import filled
from ._pyramid import Band

#: "cosines" is together too: a cosine transform across the pages, whose results are denoised apart.
Plan: TypeAlias = Literal["together", "cosines", "apart"]
#: Gives the filter and the number of levels for a shape.
Basis: TypeAlias = Callable[[tuple[int, ...]], tuple[Floats, int]]

#: An axis shorter than this has no room for three levels of the default filter, db2.
_SHORT_AXIS = 24
#: Pages lie along an axis whose steps are this much larger, which is beyond their sampling error.
_ROUGHER = 1.05
#: A detail counts as kept from the first of these squared z-scores, and fully from the second.
#: The ramp stands for a threshold of 3 sds, without the jumps of a count.
_KEPT = 6, 12
#: The mean of that count for standard normal noise.
_KEPT_BY_CHANCE = 0.00448
#: The risks are rough and apart is safe, so together must promise at most this share of its risk.
_MAX_RISK_RATIO = 0.85
#: One noise sd cannot serve pages whose own differ by more than this factor.
_MAX_SD_RATIO = 2


def _roughness(x: Floats, axis: int) -> float:
    """Return the mean size of the steps along an axis, in some of the lines."""
    lines = np.moveaxis(x, axis, 0)
    steps = np.abs(
        np.diff(lines[:, *(slice(0, None, 1 + n // 16) for n in lines.shape[1:])], axis=0)
    )
    return float(np.nansum(steps) / max(np.count_nonzero(~np.isnan(steps)), 1))


def page_axis(x: Floats) -> int | None:
    """Return an image's axis if it is far the shorter, or a volume's that is unlike the others."""
    if x.ndim < 2:
        return None
    shortest, second = sorted(x.shape)[:2]
    if x.ndim == 2 and not (shortest < _SHORT_AXIS and 2 * shortest < second):
        return None
    if shortest >= _SHORT_AXIS:
        steps = np.array([_roughness(x, axis) for axis in range(x.ndim)])
        if _MAX_SD_RATIO * steps.min() < np.median(steps):  # its pages are nearly copies
            return int(steps.argmin())
        if steps.max() > _ROUGHER * np.median(steps):
            return int(steps.argmax())
    return x.shape.index(shortest)


def _risk(x: Floats, basis: Basis, sd: float | None = None) -> tuple[float, float]:
    """Return the noise variance of the coefficients that would be kept, and the noise sd found."""
    sds: list[float] = []
    kept = 0.0

    def count(bands: list[Band]) -> list[Floats]:
        nonlocal kept
        if not sds:
            sds.append(mad_about(bands[-1].clear_of_edges().flatten()))
        if unit := sds[0] if sd is None else sd:
            for band in bands:
                shares = np.interp(np.abs(band.values) / unit, np.sqrt(_KEPT), (0, 1))
                kept += shares.sum() - _KEPT_BY_CHANCE * shares.size
        return [band.values for band in bands]

    low, levels = basis(x.shape)
    _pyramid.decimated(x, low, levels, count)
    smooth = np.prod([max(size / 2**levels, 1) for size in x.shape])
    return (max(kept, 0) + smooth) * (sds[0] if sd is None else sd) ** 2, sds[0]


def _least_risk(x: Floats, basis: Basis, sd: float | None = None) -> tuple[float, float]:
    """As `_risk`, for a page that may have pages of its own."""
    if (axis := page_axis(x)) is None:
        return _risk(x, basis, sd)
    risks, found = _risks(np.moveaxis(x, axis, 0), basis, True, sd)
    return min(risks.values()), found


def _risks(
    pages: Floats, basis: Basis, may_rotate: bool, known: float | None = None
) -> tuple[dict[Plan, float], float]:
    """Return the risk of each plan that is possible, and the noise sd."""
    from scipy.fft import dct

    own, sds = np.transpose([_least_risk(page, basis, known) for page in pages])
    risks: dict[Plan, float] = {"apart": own.sum()}
    sd = float(np.sqrt(np.mean(sds**2)))
    if sds.max() > _MAX_SD_RATIO * sds.min():
        return risks, sd
    whole, whole_sd = _risk(pages, basis, known or sd)
    if whole_sd > sd / _MAX_SD_RATIO:  # or else the noise cancels across pages, so they share it
        risks["together"] = whole / _MAX_RISK_RATIO
        if may_rotate and len(pages) < _SHORT_AXIS:
            terms = dct(pages, axis=0, norm="ortho")
            rotated = sum(_least_risk(page, basis, known or sd)[0] for page in terms)
            risks["cosines"] = rotated / _MAX_RISK_RATIO
    return risks, sd


def plan(x: Floats, axis: int, basis: Basis) -> Plan:
    """Take pages along an axis, with NaN in any gaps, and compare the plans' risks."""
    pages = np.moveaxis(x, axis, 0)
    present = ~np.isnan(pages)
    if not present.reshape(len(pages), -1).any(axis=1).all():
        return "apart"
    if not present.all():
        pages = np.array(list(map(filled, pages, present)))
    pages = pages / (np.abs(pages).max() or 1)  # so that variances can be formed
    risks = _risks(pages, basis, bool((present == present[0]).all()))[0]
    return min(risks, key=risks.__getitem__)
