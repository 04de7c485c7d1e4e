"""Wavelet denoising in one call."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeAlias, get_args, overload

import numpy as np

from .._core import checks
from .._core.graphics.plotting import Panels
from .._core.numerics.interpolate import interpolated
from .._core.runtime.progress import counted, shows_progress
from .._core.types import Floats, Form, NanPolicy, Plain
from .._samples.observations import checked_values, omits
from .._samples.sample import Batch
from ..fitting._methods import Method, family_for
from ..priors import Prior
from . import _pyramid
from ._correlation import check_whiteness
from ._denoiser import Denoiser
from ._filters import named_filter
from ._plot import plot_denoised
from ._shrinker import Rule, Shrunk

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

NoiseModel: TypeAlias = Literal["white", "level", "local"]


@dataclass(frozen=True, repr=False, eq=False)
class Denoised(Generic[Form]):
    """The result of ``denoise(..., verbose=True)``.

    Attributes
    ----------
    signal, original : array_like
        The estimate and the input, in the same form.
    levels : DataFrame
        A row per band: ``level`` (1 is the finest), ``band``, the noise sd ``sdev``, the prior
        probability ``weight`` of a non-zero coefficient, and the ``threshold`` of the posterior
        median. Coefficients are on the orthonormal scale, where white noise has the signal's sd.
        With ``channel_axis`` there is a ``channel``. A stack has a ``page``, unless it was
        transformed as a volume; if its pages were pooled by a cosine transform, that numbers the
        transform's terms.
    channel_axis : int or None
        As it was given.
    """

    signal: Form
    original: Form
    levels: "pd.DataFrame"
    channel_axis: int | None = None

    @overload
    def plot(self, ax: None = None) -> "Figure": ...
    @overload
    def plot(self, ax: Panels) -> Panels: ...
    def plot(self, ax: "Panels | None" = None) -> "Figure | Panels":
        """Draw the signal before and after, and each level's noise sd, weight and threshold.

        Parameters
        ----------
        ax : matplotlib axes, optional
            One, for the result alone; two, for before and after; or five, for every panel.

        Returns
        -------
        matplotlib.figure.Figure or axes
            A new figure, or ``ax`` if that is given.
        """
        return plot_denoised(self.original, self.signal, self.levels, self.channel_axis, ax)

    def __repr__(self) -> str:
        table = self.levels.to_string(index=False, float_format="{:.4g}".format)
        return f"Denoised signal of shape {np.asarray(self.signal).shape}\n{table}"


def _row(shrunk: Shrunk) -> dict[str, Any]:
    row = {"level": shrunk.level, "band": shrunk.name, "sdev": 0.0, "weight": 1.0, "threshold": 0.0}
    if shrunk.prior is not None:
        atoms, masses = shrunk.prior.point_masses(shrunk.sd)
        low, high = shrunk.prior.thresholds(shrunk.sd)
        threshold = (high - low) / 2 if high > low else 0.0
        row.update(sdev=shrunk.sd, weight=1 - masses[atoms == 0].sum(), threshold=threshold)
    return row


def _table(histories: list[list[Shrunk]], has_channels: bool) -> "pd.DataFrame":
    import pandas as pd

    rows = []
    has_pages = any(shrunk.page is not None for history in histories for shrunk in history)
    for number, history in enumerate(histories):
        channel = {"channel": number} if has_channels else {}
        for shrunk in history:
            rows.append(channel | ({"page": shrunk.page} if has_pages else {}) | _row(shrunk))
    return pd.DataFrame(rows, columns=None if rows else list(_row(Shrunk(0, ""))))


def _depth(levels: int | None, shape: tuple[int, ...]) -> int | None:
    if levels is None:
        return None
    depth = checks.integer("levels", levels)
    if depth > math.log2(max(shape, default=1)) + 1:
        raise ValueError(f"levels is {depth}, but a signal of shape {shape} has fewer")
    return depth


def _rule(method: str | Sequence[str], summary: str, options: dict[str, Any]) -> Rule:
    names = [method] if isinstance(method, str) else list(method) or [""]
    families = [family_for(name, options) for name in names]

    def rule(level: int, fitted: Batch, every: Batch) -> tuple[Floats, Prior]:
        prior = families[min(level, len(families)) - 1].estimate(fitted)
        if summary == "median":
            return prior.given(every).median(), prior
        if not every.is_common:
            return prior.given(every).mean(), prior

        def mean(x: Floats) -> Floats:
            return prior.given(every.with_x(x)).mean()

        sd = every.least_sd
        return interpolated(mean, every.x, sd, floor=sd / 10, out=every.x), prior

    return rule


@overload
def denoise(
    signal: Form | Plain,
    sdev: float | None = None,
    method: Method | Sequence[Method] = "laplace",
    *,
    wavelet: str | None = None,
    levels: int | None = None,
    invariant: bool = True,
    noise: NoiseModel = "white",
    blocks: int = 8,
    rule: Literal["mean", "median"] = "mean",
    channel_axis: int | None = None,
    nan_policy: NanPolicy = "raise",
    verbose: Literal[False] = False,
    **options: Any,
) -> Form: ...
@overload
def denoise(
    signal: Form | Plain,
    sdev: float | None = None,
    method: Method | Sequence[Method] = "laplace",
    *,
    wavelet: str | None = None,
    levels: int | None = None,
    invariant: bool = True,
    noise: NoiseModel = "white",
    blocks: int = 8,
    rule: Literal["mean", "median"] = "mean",
    channel_axis: int | None = None,
    nan_policy: NanPolicy = "raise",
    verbose: Literal[True],
    **options: Any,
) -> Denoised[Form]: ...
@overload
def denoise(
    signal: Form | Plain,
    sdev: float | None = None,
    method: Method | Sequence[Method] = "laplace",
    *,
    wavelet: str | None = None,
    levels: int | None = None,
    invariant: bool = True,
    noise: NoiseModel = "white",
    blocks: int = 8,
    rule: Literal["mean", "median"] = "mean",
    channel_axis: int | None = None,
    nan_policy: NanPolicy = "raise",
    verbose: bool,
    **options: Any,
) -> Form | Denoised[Form]: ...
@shows_progress
def denoise(
    signal: Form | Plain,
    sdev: float | None = None,
    method: Method | Sequence[Method] = "laplace",
    *,
    wavelet: str | None = None,
    levels: int | None = None,
    invariant: bool = True,
    noise: NoiseModel = "white",
    blocks: int = 8,
    rule: Literal["mean", "median"] = "mean",
    channel_axis: int | None = None,
    nan_policy: NanPolicy = "raise",
    verbose: bool = False,
    **options: Any,
) -> Form | Denoised[Form]:
    """Remove noise from a series, image or volume of any size, by shrinking its wavelet details.

    Parameters
    ----------
    signal : array_like
        Evenly spaced values. A DataFrame is an image, unless ``channel_axis=1``.
    sdev : float, optional
        The sd of white noise, if it is known. It includes any error from rounding.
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
        block, for noise that varies from place to place (Zhang and Bhattacharya 2019, 4.4).
    blocks : int
        For ``noise="local"``, the number of blocks along every axis.
    rule : {"mean", "median"}
        The posterior summary. The mean has the lower squared error; the median is sparse.
    channel_axis : int, optional
        An axis, such as colour, whose slices are denoised separately.
    nan_policy : {"raise", "omit"}
        With "omit", missing and masked values are gaps. They stay missing, as NaN.
    verbose : bool
        Return a `Denoised`, with each level's noise sd, weight and threshold, and a plot.
    **options
        Those of the method.

    Returns
    -------
    ndarray, Series, DataFrame, DataArray or Denoised
        Floats in the units of the input, even for an integer image. If no noise is found in the
        finest details, the input comes back unchanged.

    Warns
    -----
    AssumptionWarning
        If the noise is taken to be white, but is far larger at coarser levels.

    Notes
    -----
    A constant background, such as a mask, padding or saturation, is left as it is, and the noise
    is estimated from the rest. The pages of a stack are denoised together only if that promises
    less error than denoising them apart.

    Examples
    --------
    >>> truth = np.repeat([0.0, 4, 1], [50, 60, 39])
    >>> noisy = truth + np.random.default_rng(0).normal(size=149)
    >>> bool(np.std(denoise(noisy) - truth) < 0.6)
    True
    """
    flat, layout = checked_values("signal", signal, omits(nan_policy), "C")
    data = flat.reshape(layout.shape)
    if channel_axis is not None:
        channel_axis = checks.integer("channel_axis", channel_axis, -data.ndim)
        if channel_axis >= data.ndim:
            raise ValueError(
                f"channel_axis is {channel_axis}, but signal has {data.ndim} dimensions"
            )
    noise = checks.option("noise", noise, get_args(NoiseModel))
    shrink_band = _rule(method, checks.option("rule", rule, ("mean", "median")), options)
    known = None
    if not checks.is_missing(sdev):
        known = np.array([checks.number("sdev", sdev, checks.POSITIVE)])
        if noise != "white":
            raise ValueError(f'sdev is for white noise; noise="{noise}" estimates its own')
    blocks, verbose = checks.integer("blocks", blocks), checks.flag("verbose", verbose)
    transform = _pyramid.undecimated if checks.flag("invariant", invariant) else _pyramid.decimated

    result = np.empty(data.shape)
    channels, targets = (
        a[None] if channel_axis is None else np.moveaxis(a, channel_axis, 0) for a in (data, result)
    )
    shape = tuple(size for size in channels.shape[1:] if size > 1)
    filters = named_filter(wavelet or "sym4"), named_filter(wavelet or "db2")
    denoiser = Denoiser(
        shrink_band,
        transform,
        filters,
        _depth(levels, shape),
        known,
        by_band=noise == "level",
        blocks=blocks if noise == "local" else 1,
    )

    histories = []
    if not shape:
        result[...] = data
    for number, channel in enumerate(counted(channels if shape else [], "channels")):
        values, history = denoiser(channel.reshape(shape))
        targets[number] = values.reshape(channel.shape)
        histories.append(history)
    if shape and known is None and noise == "white":
        check_whiteness(channels[0].reshape(shape), filters, histories[0])
    denoised = layout.restore_like(signal, result.ravel())
    if not verbose:
        return denoised
    table = _table(histories, channel_axis is not None)
    return Denoised(denoised, layout.restore_like(signal, flat.copy()), table, channel_axis)
