"""The picture of a denoised signal."""

from typing import Any

import numpy as np

from .._core.layout import is_pandas
from .._core.plotting import pyplot
from .._core.types import Data


def _draw_series(panel: Any, before: np.ndarray, after: np.ndarray, places: Any) -> None:
    top, bottom = panel.subplots(2, sharex=True, sharey=True)
    for ax, values, title in (top, before, "Before"), (bottom, after, "After"):
        ax.plot(places, values, linewidth=0.7)
        ax.set_title(title)


def _draw_images(panel: Any, before: np.ndarray, after: np.ndarray) -> None:
    """Each has its channels last. Of a volume, the middle slice is shown."""
    note = " (middle slice)" * (before.ndim > 3)
    while before.ndim > 3:
        before, after = before[len(before) // 2], after[len(after) // 2]
    low, high = np.quantile(before, [0.001, 0.999])
    for ax, image, title in zip(
        panel.subplots(1, 2), (before, after), ("Before", "After"), strict=True
    ):
        shown = image[..., :3] if image.shape[-1] in (3, 4) else image[..., 0]
        ax.imshow(np.clip((shown - low) / ((high - low) or 1), 0, 1), cmap="gray", vmin=0, vmax=1)
        ax.set(title=title + note, xticks=[], yticks=[])


def plot_denoised(original: Data, signal: Data, levels: Any, channel_axis: int | None) -> Any:
    """Return a figure of the signal before and after, above each level's fit."""
    figure = pyplot().figure(figsize=(10, 7.5), layout="constrained")
    pictures, fits = figure.subfigures(2, height_ratios=[2.4, 1])
    before, after = (
        np.asarray(v)[..., None]
        if channel_axis is None
        else np.moveaxis(np.asarray(v), channel_axis, -1)
        for v in (original, signal)
    )
    shape = [size for size in before.shape[:-1] if size > 1] or [1]
    before, after = (v.reshape(*shape, -1) for v in (before, after))
    if len(shape) > 1:
        _draw_images(pictures, before, after)
    else:
        plottable = (
            is_pandas(signal) and len(signal) == shape[0] and signal.index.dtype.kind in "iufM"
        )
        _draw_series(pictures, before, after, signal.index if plottable else np.arange(shape[0]))

    titles = {"sdev": "Noise sd", "weight": "Weight", "threshold": "Threshold"}
    for ax, (column, title) in zip(fits.subplots(1, 3), titles.items(), strict=True):
        values = levels[column].astype(float).replace(np.inf, np.nan)
        ax.plot(levels["level"], values, "o", color="C0", alpha=0.5, markersize=4, clip_on=False)
        ax.plot(values.groupby(levels["level"]).mean(), color="C0")
        ax.set(
            title=title, xlabel="level (1 is the finest)", xticks=levels["level"].unique().tolist()
        )
        ax.set_ylim(0, 1.1 * values.max() if values.max() > 0 else 1)
    return figure
