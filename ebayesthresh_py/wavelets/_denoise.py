"""Wavelet denoising in one call."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core import checks
from .._core.scale import mad_about, typical_sd
from .._core.types import Data, Floats
from .._fit import estimator_for
from ..priors.base import Prior
from . import _pyramid
from ._filters import daubechies
from ._plot import plot_denoised
from ._pyramid import Band

if TYPE_CHECKING:
    import pandas as pd

NOISE_MODELS = "white", "level", "local"


@dataclass(frozen=True, repr=False, eq=False)
class Denoised:
    """The result of ``denoise(..., verbose=True)``.

    Attributes
    ----------
    signal, original
        The estimate and the input, in the same form.
    levels : DataFrame
        A row per band: ``level`` (1 is the finest), ``band``, the noise sd ``sdev``, the prior
        probability ``weight`` of a non-zero coefficient, and the ``threshold`` of the posterior
        median. Coefficients are on the orthonormal scale, where white noise has the signal's sd.
    """

    signal: Data
    original: Data
    levels: "pd.DataFrame"
    channel_axis: int | None = None

    def plot(self) -> Any:
        """Draw the signal before and after, and each level's fit. Return the figure."""
        return plot_denoised(self.original, self.signal, self.levels, self.channel_axis)

    def __repr__(self) -> str:
        table = self.levels.to_string(index=False, float_format="{:.4g}".format)
        return f"Denoised signal of shape {np.shape(self.signal)}\n{table}"


def _blocks(size: int, count: int) -> np.ndarray:
    """Return the block that each of ``size`` places is in."""
    return np.arange(size) * count // size


def blockwise_sd(values: Floats, blocks: int) -> Floats:
    """Return the MAD about zero in each of up to ``blocks`` blocks along every axis."""
    least = math.ceil(32 ** (1 / values.ndim))  # a MAD of fewer than 32 values is too rough
    counts = [max(min(blocks, size // least), 1) for size in values.shape]
    edges = [
        _blocks(n, k).searchsorted(range(k + 1)) for n, k in zip(values.shape, counts, strict=True)
    ]
    sds = np.empty(counts)
    for index in np.ndindex(*counts):
        block = tuple(slice(edge[i], edge[i + 1]) for edge, i in zip(edges, index, strict=True))
        sds[index] = mad_about(values[block].flatten())
    return sds


def _spread_over(sds: Floats, band: Band) -> Floats:
    """Give each coefficient the sd of its block. Reflections mirror the blocks too."""
    indices = []
    for count, size, inside in zip(sds.shape, band.values.shape, band.inside, strict=True):
        start, stop, _ = inside.indices(size)
        indices.append(np.pad(_blocks(stop - start, count), (start, size - stop), "symmetric"))
    return sds[np.ix_(*indices)]


@dataclass
class _BandShrinker:
    """Fits a prior to each band of one channel, and keeps a row about each."""

    estimators: list[Callable[[Floats, Floats], Prior]]
    rule: str
    noise: str
    blocks: int
    negligible: float
    #: One value, or one per block. Unless it is given, it comes from the finest level.
    sds: Floats | None
    report: bool
    rows: list[dict[str, Any]] = field(default_factory=list)
    changed: bool = False

    def __call__(self, bands: list[Band]) -> list[Floats]:
        if self.sds is None and self.noise != "level":
            diagonal = max(bands, key=lambda band: band.name.count("d"))  # it has the least signal
            self.sds = blockwise_sd(diagonal.values[diagonal.inside], self.blocks)
        return [self._shrink(band) for band in bands]

    def _shrink(self, band: Band) -> Floats:
        values, sample = np.ravel(band.values), np.ravel(band.values[band.inside])
        sds = np.array([mad_about(sample)]) if self.sds is None else self.sds
        row = {"level": band.level, "band": band.name, "sdev": 0.0, "weight": 1.0, "threshold": 0.0}
        self.rows.append(row)
        noisy = sds > self.negligible
        if not noisy.any():
            return band.values
        self.changed, estimator = True, self.estimators[band.level - 1]
        if sds.size == 1:
            prior = estimator(sample, sds.ravel())
            shrunk = getattr(prior, self.rule)(values, sds.ravel()).reshape(band.values.shape)
        else:
            sd, shrunk = _spread_over(sds, band), band.values.copy()
            active = sd > self.negligible
            if not (fitted := active[band.inside]).any():
                return shrunk
            prior = estimator(band.values[band.inside][fitted], sd[band.inside][fitted])
            shrunk[active] = getattr(prior, self.rule)(band.values[active], sd[active])
        if self.report:
            typical = typical_sd(sds[noisy])
            (atoms, masses), (low, high) = prior.point_masses(typical), prior.thresholds(typical)
            threshold = (high - low) / 2 if high > low else 0.0
            row.update(sdev=typical, weight=1 - masses[atoms == 0].sum(), threshold=threshold)
        return shrunk


def _default_levels(shape: tuple[int, ...], taps: int) -> int:
    """Go as deep as the filter fits. Beyond a few levels, an image has no noise left to remove."""
    fitting = int(math.log2(max(min(shape) / (taps - 1), 2)))
    return min(fitting, {1: 10, 2: 5}.get(len(shape), 3))


def _estimators(method: str | Sequence[str], levels: int, options: dict[str, Any]) -> list[Any]:
    names = [method] if isinstance(method, str) else list(method) or [""]
    found = [estimator_for(names[min(i, len(names) - 1)], options) for i in range(levels)]
    return [lambda x, sd, estimator=estimator: estimator(x, sd, **options) for estimator in found]


def denoise(
    signal: Data,
    sdev: float | None = None,
    method: str | Sequence[str] = "laplace",
    *,
    wavelet: str | None = None,
    levels: int | None = None,
    invariant: bool = True,
    noise: str = "white",
    blocks: int = 8,
    rule: str = "mean",
    channel_axis: int | None = None,
    verbose: bool = False,
    **options: Any,
) -> Data:
    """Remove noise from a series, image or volume of any size, by shrinking its wavelet details.

    Parameters
    ----------
    signal : array_like
        Evenly spaced values. A DataFrame is an image, unless ``channel_axis=1``.
    sdev : float, optional
        The sd of white noise, if it is known.
    method : str or sequence of str
        A method of `fit`, with its ``options``, fitted to each band. A sequence gives one per
        level from the finest; its last serves for the rest.
    wavelet : str, optional
        An orthogonal wavelet of PyWavelets. The default is "sym4" for a series, else "db2".
    levels : int, optional
        By default as many as fit, up to 10 for a series, 5 for an image and 3 for a volume.
    invariant : bool
        Average over all shifts. That is slower, but more accurate and free of blocky artefacts.
    noise : {"white", "level", "local"}
        One sd, from the finest details; one for each band, for correlated noise; or one for each
        region of a grid with ``blocks`` along every axis, for noise that varies from place to
        place (Zhang and Bhattacharya 2019, section 4.4).
    rule : {"mean", "median"}
        The posterior summary. The mean has the lower squared error; the median is sparse.
    channel_axis : int, optional
        An axis, such as colour, whose slices are denoised separately.
    verbose : bool
        Return a `Denoised`, with each level's noise sd, weight and threshold, and a plot.

    Returns
    -------
    ndarray, Series, DataFrame or Denoised
        Floats in the units of the input, even for an integer image. If no noise is found in the
        finest details, the input comes back unchanged.

    Examples
    --------
    >>> truth = np.repeat([0.0, 4, 1], [50, 60, 39])
    >>> noisy = truth + np.random.default_rng(0).normal(size=149)
    >>> bool(np.std(denoise(noisy) - truth) < 0.6)
    True
    """
    flat, layout = checks.sample("signal", signal, order="C")
    data = flat.reshape(layout.shape)
    if (
        channel_axis is not None
        and checks.integer("channel_axis", channel_axis, -data.ndim) >= data.ndim
    ):
        raise ValueError(f"channel_axis is {channel_axis}, but signal has {data.ndim} dimensions")
    noise, rule = (
        checks.option("noise", noise, NOISE_MODELS),
        checks.option("rule", rule, ("mean", "median")),
    )
    known = (
        None
        if checks.is_missing(sdev)
        else np.array([checks.number("sdev", sdev, checks.POSITIVE)])
    )
    if known is not None and noise != "white":
        raise ValueError(f'sdev is for white noise; noise="{noise}" estimates its own')
    blocks, verbose = checks.integer("blocks", blocks), checks.flag("verbose", verbose)
    transform = _pyramid.undecimated if checks.flag("invariant", invariant) else _pyramid.decimated

    result = data.copy()
    channels = result[None] if channel_axis is None else np.moveaxis(result, channel_axis, 0)
    shape = tuple(size for size in channels.shape[1:] if size > 1)
    low = daubechies(wavelet or ("sym4" if len(shape) == 1 else "db2"))
    depth = (
        _default_levels(shape or (1,), low.size)
        if levels is None
        else checks.integer("levels", levels)
    )
    if levels is not None and depth > math.log2(max(shape, default=1)) + 1:
        raise ValueError(f"levels is {depth}, but a signal of shape {data.shape} has fewer")
    estimators = _estimators(method, depth, options)

    rows = []
    for number, channel in enumerate(channels if shape else []):
        floor = 0 if known is not None else _pyramid.NO_NOISE * float(np.abs(channel).max())
        shrinker = _BandShrinker(
            estimators, rule, noise, blocks if noise == "local" else 1, floor, known, verbose
        )
        estimate = transform(channel.reshape(shape), low, depth, shrinker)
        if shrinker.changed and np.ptp(channel):
            channel[...] = estimate.reshape(channel.shape)
        rows += [
            row if channel_axis is None else {"channel": number, **row} for row in shrinker.rows
        ]
    if not verbose:
        return layout.restore(result.ravel())
    import pandas as pd

    table = (
        pd.DataFrame(rows)
        if rows
        else pd.DataFrame(columns=["level", "band", "sdev", "weight", "threshold"])
    )
    return Denoised(
        layout.restore(result.ravel()), layout.restore(flat.copy()), table, channel_axis
    )
