"""The median absolute deviation, by selection in about one pass."""

import math
import sys
import threading

import numpy as np

from ..._kernels import kernels
from .. import checks
from ..layout import Layout
from ..runtime.threads import CHUNK, map_chunks
from ..types import Data, Floats

#: R's rounding of 1 / qnorm(0.75).
MAD_TO_SD = 1.4826
#: Up to this size a plain selection takes microseconds, so bracketing has little to save.
_BRACKET_ABOVE = 50_000

_scratch = threading.local()


def middle(values: Floats, size: int, below: int = 0) -> float:
    """Return the median of ``size`` numbers from those in its neighbourhood. Reorders them.

    ``below`` of the numbers were left out for being smaller than all of ``values``.
    """
    rank = size // 2 - below
    values.partition(rank)
    upper = float(values[rank])
    return upper if size % 2 else 0.5 * float(values[:rank].max()) + 0.5 * upper


def rough_median(x: Floats) -> float:
    """Return the median of about 1,000 of the values, whose standard error is 0.04 normal sds."""
    return float(np.median(x[:: x.size // 1000 + 1]))


def bracket_quantile(pilot: Floats, level: float) -> tuple[float, float]:
    """Return bounds that almost surely hold a quantile of what ``pilot`` was drawn from."""
    ordered, rank = np.sort(pilot), int(level * pilot.size)
    margin = int(2 * math.sqrt(pilot.size)) + 1  # at least four standard errors of the rank
    low, high = rank - margin, rank + margin
    return ordered[low] if low > 0 else 0.0, ordered[high] if high < pilot.size else math.inf


def collect(x: Floats, center: float, low: float, high: float) -> tuple[int, Floats]:
    """Count the ``|x - center|`` below ``low``, and return those in [low, high]."""

    def scan(part: slice) -> tuple[int, Floats]:
        if not hasattr(_scratch, "kept"):
            _scratch.kept = np.empty(CHUNK)
        below, count = kernels.collect_deviations(x[part], center, low, high, _scratch.kept)
        return below, _scratch.kept[:count].copy()

    counts, kept = zip(*map_chunks(scan, x.size), strict=True)
    return sum(counts), np.concatenate(kept)


def mad_about(x: Floats, center: float = 0.0, constant: float = MAD_TO_SD) -> float:
    """Return ``constant * median(|x - center|)``."""
    if x.size <= kernels.MOST_FOR_MEDIAN:
        return constant * kernels.median_deviation(x.ravel(), center)
    if x.size > _BRACKET_ABOVE:
        # Floyd and Rivest (1975): a subsample brackets the median, and one pass keeps the rest.
        pilot = np.abs(x[:: int(x.size ** (1 / 3)) | 1] - center)
        below, kept = collect(x, center, *bracket_quantile(pilot, 0.5))
        if below <= (x.size - 1) // 2 and x.size // 2 < below + kept.size:
            return constant * middle(kept, x.size, below)
    deviations = np.abs(x - center if center else x)
    return constant * middle(deviations, x.size)


def estimate_noise_sd(x: Floats) -> float:
    """Estimate the noise sd of sparse data, as ``mad(x, center = 0)`` in R."""
    return checked_noise_sd(mad_about(x))


def checked_noise_sd(sd: float, name: str = "x", center: float = 0.0) -> float:
    """Refuse an estimate of zero."""
    if sd < sys.float_info.min:
        raise ValueError(
            f"sdev is estimated as 0, because more than half of {name} is exactly {center:g}. "
            "Pass the noise standard deviation as sdev."
        )
    return sd


def standardise(x: Data, sdev: Data) -> tuple[Floats, float, Layout]:
    """Check data that have one noise sd, estimated if missing. Return x / sd, sd and the layout."""
    values, layout = checks.sample("x", x)
    if checks.is_missing(sdev):
        sd = estimate_noise_sd(values)
    else:
        sd = checks.number("sdev", sdev, checks.POSITIVE)
    return values / sd, sd, layout
