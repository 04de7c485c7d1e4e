"""The picture of a denoised signal."""

from typing import Any

import numpy as np

from .._core.graphics.plotting import panels, pyplot
from .._core.layout import is_pandas
from .._core.types import Data

_FITS = {"sdev": "Noise sd", "weight": "Weight", "threshold": "Threshold"}


def _channels_last(signal: Data, channel_axis: int | None) -> np.ndarray:
    """Also drop the other axes of length 1."""
    values = np.asarray(signal, dtype=float)
    values = values[..., None] if channel_axis is None else np.moveaxis(values, channel_axis, -1)
    shape = [size for size in values.shape[:-1] if size > 1] or [1]
    return values.reshape(*shape, -1)


def _draw_series(axes: Any, before: np.ndarray, after: np.ndarray, places: Any) -> None:
    if len(axes) == 1:
        axes[0].plot(places, before, linewidth=0.5, color="0.8")
    else:
        axes[0].plot(places, before, linewidth=0.7)
        axes[0].set_title("Before")
    axes[-1].plot(places, after, linewidth=0.7)
    axes[-1].set_title("After")


def _draw_images(axes: Any, before: np.ndarray, after: np.ndarray) -> None:
    """Of a volume, the middle slice is shown."""
    note = " (middle slice)" if before.ndim > 3 else ""
    if before.shape[2:] in ((3, 1), (4, 1)) and min(before.shape[:2]) > 4:  # colours, by the shape
        before, after, note = before[..., 0], after[..., 0], ""
    while before.ndim > 3:
        before, after = before[len(before) // 2], after[len(after) // 2]
    low, high = (  # so that a few hot pixels do not set the contrast
        np.quantile(before[~np.isnan(before)], [0.001, 0.999])
        if np.isfinite(before).any()
        else (0, 1)
    )
    images = [("Before", before), ("After", after)]
    for ax, (title, image) in zip(axes, images[-len(axes) :], strict=True):
        shown = image[..., :3] if image.shape[-1] in (3, 4) else image[..., 0]
        ax.imshow(np.clip((shown - low) / ((high - low) or 1), 0, 1), cmap="gray", vmin=0, vmax=1)
        ax.set(title=title + note, xticks=[], yticks=[])


def _draw_fits(axes: Any, levels: Any) -> None:
    numbers = levels["level"].astype(int)
    for ax, (column, title) in zip(axes, _FITS.items(), strict=True):
        values = levels[column].astype(float).replace(np.inf, np.nan)
        ax.plot(numbers, values, "o", color="C0", alpha=0.5, markersize=4, clip_on=False)
        ax.plot(values.groupby(numbers).mean(), color="C0")
        ax.set(title=title, xlabel="level (1 is the finest)", xticks=numbers.unique().tolist())
        ax.set_ylim(0, 1.1 * values.max() if values.max() > 0 else 1)


def _new_figure(is_image: bool) -> tuple[Any, list[Any]]:
    figure = pyplot().figure(figsize=(10, 7.5), layout="constrained")
    pictures, fits = figure.subfigures(2, height_ratios=[2.4, 1])
    pair = pictures.subplots(1, 2) if is_image else pictures.subplots(2, sharex=True, sharey=True)
    return figure, [*pair, *fits.subplots(1, 3)]


def plot_denoised(
    original: Data, signal: Data, levels: Any, channel_axis: int | None, ax: Any
) -> Any:
    """Draw the signal before and after, and each level's fit. Return a new figure, or ``ax``."""
    before, after = _channels_last(original, channel_axis), _channels_last(signal, channel_axis)
    is_image = before.ndim > 2
    drawn, axes = _new_figure(is_image) if ax is None else (ax, panels(ax, 1, 2, 5))
    if is_image:
        _draw_images(axes[:2], before, after)
    else:
        has_places = is_pandas(signal) and signal.index.dtype.kind in "iufM"
        places = signal.index if has_places and len(signal) == len(after) else range(len(after))
        _draw_series(axes[:2], before, after, places)
    if len(axes) == 5:
        _draw_fits(axes[2:], levels)
    return drawn
