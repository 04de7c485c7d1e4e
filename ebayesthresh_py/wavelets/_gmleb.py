"""The GMLEB wavelet estimator, and baseline removal (Jiang 2009, chapter 3)."""

import math
import warnings
from typing import Generic, NamedTuple

import numpy as np
from scipy.special import ndtri

from .._core import checks
from .._core.layout import Layout
from .._core.numerics.scale import mad_about
from .._core.runtime.progress import shows_progress
from .._core.types import Data, Floats, Form, Plain
from .._samples.sample import Batch
from ..priors._gmleb import GmlebFamily, likelihood_slack
from . import _pyramid
from ._denoiser import noisy_part
from ._docs import documented
from ._filters import filter_bank, named_filter
from ._gaps import finest_details
from ._shrinker import LevelShrinker, blockwise_sd

#: In a window of this many widths of a hit, hits are taken to be a minority.
_WIDE_WINDOW = 16
#: A hit stands out by this many noise sds: the three-sigma rule, which 0.3% of noise passes.
_HIT_Z = 3


def regularised_gmleb(details: Batch, sparse: bool) -> Floats:
    """Eq. 3.24: the Bayes rule, shrinking less where the fitted density is under rho_n."""
    posterior = GmlebFamily(sparse=sparse).estimate(details).given(details)
    n = details.size
    rho = likelihood_slack(n) / (math.e * n * math.sqrt(2 * math.pi))
    shrinkage = np.minimum(np.exp(posterior.log_density() + np.log(details.sd)) / rho, 1)
    return details.x + shrinkage * (posterior.mean() - details.x)


def _series(signal: Data, levels: int) -> tuple[Floats, Layout, int]:
    values, layout = checks.sample("signal", signal)
    if len(layout.shape) != 1:
        raise ValueError(f"signal must be one-dimensional, but has shape {layout.shape}")
    return values, layout, min(checks.integer("levels", levels), int(math.log2(values.size)))


def _sd_despite_ties(values: Floats, low: Floats) -> Floats | None:
    """Return the noise sd if a constant stretch or coarse rounding would spoil the plain MAD."""
    noisy = noisy_part(values, is_sd_known=False)
    if np.isnan(noisy.values).all() or (noisy.values is values and not noisy.step):
        return None
    return blockwise_sd(finest_details(noisy.values, low), 1, noisy.step)


def _without_hits(values: Floats, width: int, cut: float) -> Floats:
    """Replace each run of up to ``width`` outlying values by the level around it."""
    from scipy.ndimage import grey_opening, median_filter

    # A narrow median keeps jumps, but follows hits that lie close together. So those go first:
    # they stand out both from their neighbours and from a wide median.
    wide, despiked = median_filter(values, _WIDE_WINDOW * width + 1, mode="mirror"), values
    for sign in 1, -1:
        beside = sign * grey_opening(sign * values, (width + 1,), mode="mirror")
        is_hit = np.minimum(sign * (values - beside), sign * (values - wide)) > cut
        despiked = np.where(is_hit, beside, despiked)
    local = median_filter(despiked, 2 * width + 1, mode="mirror")
    return np.where(np.abs(values - local) > cut, local, values)


@shows_progress
@documented
def gmleb_wavelet(
    signal: Form | Plain,
    sdev: float | None = None,
    sparse: bool = False,
    *,
    wavelet: str = "sym8",
    levels: int = 6,
    periodic: bool = False,
) -> Form:
    """Smooth a series by applying regularised GMLEB to each level of its wavelet details.

    A prior is fitted to each level by `gmleb`. Each detail becomes its posterior mean, but is
    shrunk less where the fitted density is very small (Jiang 2009, eq. 3.24). `denoise` with
    ``method="gmleb"`` also takes images and averages over shifts.

    Parameters
    ----------
    {signal}
    sparse : bool
        S-GMLEB: start each fit with the estimated share of zeros as the mass at zero.
    {pyramid}
    periodic : bool
        Wrap the ends round, as the dissertation does, instead of reflecting them.

    Returns
    -------
    ndarray or Series
        The smoothed series, in the form of ``signal``.

    Examples
    --------
    >>> truth = 5 * np.sin(np.linspace(0, 10, 1024))
    >>> noisy = np.random.default_rng(0).normal(truth)
    >>> round(float(np.std(gmleb_wavelet(noisy) - truth)), 1)  # the noise has sd 1
    0.2
    """
    values, layout, depth = _series(signal, levels)
    shrinker = LevelShrinker(lambda _, details, __: (regularised_gmleb(details, sparse), None))
    low = named_filter(wavelet)
    if checks.is_missing(sdev):
        shrinker.negligible = _pyramid.rounding_error(values)
        shrinker.sds = _sd_despite_ties(values, low)
    else:
        shrinker.sds = np.array([checks.number("sdev", sdev, checks.POSITIVE)])
    mode = "periodization" if checks.flag("periodic", periodic) else "symmetric"
    estimates = _pyramid.decimated(values, low, depth, shrinker, mode)
    return layout.restore_like(signal, estimates.copy())


class Separated(NamedTuple, Generic[Form]):
    """A series as the sum of two parts."""

    baseline: Form
    residuals: Form


@shows_progress
@documented
def remove_baseline(
    signal: Form | Plain,
    sdev: float | None = None,
    *,
    wavelet: str = "db2",
    levels: int = 6,
    fine_levels: int = 3,
    edges: bool = True,
    alpha: float = 0.05,
    hit_width: int = 2,
) -> Separated[Form]:
    """Split screening data into a baseline, with any failed stretches, and residuals with the hits.

    The baseline is the GMLEB wavelet estimate without its finest details (Jiang 2009, eq. 3.38),
    which are kept only around jumps (eq. 3.39). The default wavelet and levels are the
    dissertation's for 512 plates.

    Parameters
    ----------
    {signal}
    {pyramid}
    fine_levels : int
        How many of the finest levels are left out of the baseline.
    edges : bool
        Keep those levels around jumps, so that a failed stretch has sharp ends.
    alpha : float
        A detail one level coarser marks a jump if it is significant at this level.
    hit_width : int
        Runs of up to this many outlying values are hits, and are hidden from the transform.
        0 turns that off.

    Returns
    -------
    Separated
        A named tuple of ``baseline`` and ``residuals``. They have the form of ``signal``, and add
        up to it.

    Notes
    -----
    We find jumps by the dissertation's test at the coarser level, or by a fine detail above the
    universal threshold. It asks also for a pair of large details at the finest level, which a jump
    need not make. The details around jumps get a prior of their own, since they are not sparse.
    Hiding the hits is our addition: a large hit passes the same test as a jump.

    The last value before a jump can be mistaken for a hit. ``wavelet="haar"`` gives sharper jumps.

    Examples
    --------
    >>> plates = np.random.default_rng(0).normal(np.linspace(0, 20, 512))
    >>> plates[[100, 400]] += 10
    >>> baseline, residuals = remove_baseline(plates)
    >>> np.flatnonzero(residuals > 5).tolist()
    [100, 400]
    """
    import pywt

    values, layout, depth = _series(signal, levels)
    fine = checks.integer("fine_levels", fine_levels, 0)
    width = checks.integer("hit_width", hit_width, 0)
    if fine >= depth:
        raise ValueError(
            f"fine_levels is {fine}, but there are only {depth} levels; the series may be too short"
        )
    cut = -float(ndtri(checks.number("alpha", alpha, checks.POSITIVE_PROBABILITY) / 2))
    low = named_filter(wavelet)
    bank = filter_bank(low)
    if checks.is_missing(sdev):
        found = _sd_despite_ties(values, low)
        sd = mad_about(pywt.dwt(values.copy(), bank)[1]) if found is None else float(found[0])
        sd = max(sd, _pyramid.rounding_error(values), 1e-150)  # its square must not underflow
    else:
        sd = checks.number("sdev", sdev, checks.POSITIVE)

    without_hits = _without_hits(values, width, _HIT_Z * sd)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Level value")  # that every coefficient feels the ends
        smooth, *details = pywt.wavedec(without_hits, bank, level=depth)

    coarser, coarse = details[-fine - 1], depth - fine
    kept = np.abs(coarser) >= cut * max(mad_about(coarser), sd)
    noise = np.array([sd])
    estimates = [regularised_gmleb(Batch.normal(d, noise), sparse=True) for d in details[:coarse]]
    for level in details[coarse:]:
        # Keep what overlaps the coarser details kept, and what noise alone would not produce.
        overlaps = np.convolve(np.repeat(kept, 2), np.ones(bank.dec_len + 1))[bank.dec_len - 1 :]
        is_large = np.abs(level) > sd * math.sqrt(2 * math.log(values.size))
        kept = (overlaps[: level.size] > 0) | is_large
        estimates.append(np.zeros(level.size))
        if checks.flag("edges", edges) and kept.any():
            estimates[-1][kept] = regularised_gmleb(Batch.normal(level[kept], noise), sparse=False)
    baseline = pywt.waverec([smooth, *estimates], bank)[: values.size]
    return Separated(
        layout.restore_like(signal, baseline), layout.restore_like(signal, values - baseline)
    )
