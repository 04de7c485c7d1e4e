"""``ebayesthresh denoise``."""

from pathlib import Path
from typing import IO, Any, get_args

import click
import numpy as np

from ... import wavelets
from ..._core.runtime.progress import working
from ...fitting._methods import METHODS
from ...wavelets._denoise import NoiseModel
from .._terminal import note
from ..formats import _images, _write
from ..formats._source import open_source
from ._options import PATH, method_option, plot_option, table_options
from ._select import select

#: The memory that each pixel of one channel takes at least, with and without averaging over shifts.
_BYTES_PER_PIXEL = {True: 120, False: 50}


def _denoise_image(
    source: IO[bytes], output: Path | None, settings: dict[str, Any]
) -> wavelets.Denoised:
    image = _images.read_image(source, _BYTES_PER_PIXEL[settings["invariant"]])
    output = _images.check_image_format(image, output)
    with working("denoising"):
        result = wavelets.denoise(
            image.pixels[..., image.bands], channel_axis=-1, verbose=True, **settings
        )
    _images.write_image(image.with_bands(result.signal), output)
    return result


def _denoise_column(
    source: IO[bytes], output: Path | None, settings: dict[str, Any], reading: dict[str, Any]
) -> wavelets.Denoised:
    _write.check_table_format(output)
    chosen = select(source, None, is_series=True, **reading)
    table, x = chosen.table, chosen.x
    _write.check_table_size(output, table, x.size, 1)
    with working("denoising"):
        result = wavelets.denoise(np.delete(x, chosen.totals), verbose=True, **settings)
    x[np.delete(np.arange(x.size), chosen.totals)] = result.signal
    _write.write_table(_write.extended(table, {"denoised": x}, "new_", chosen.marks), output)
    return result


@click.command()
@click.option("-s", "--sdev", type=float, help="Noise sd. The default estimates it.")
@method_option(list(METHODS))
@click.option("-o", "--output", type=PATH, help="For a table, the default is standard output.")
@plot_option
@click.option("--wavelet", help="Such as haar, db2 or sym8.")
@click.option("--levels", type=int)
@click.option("--invariant/--decimated", default=True, help="Decimated is faster but rougher.")
@click.option(
    "--noise", type=click.Choice(get_args(NoiseModel)), default="white", show_default=True
)
@click.option("--rule", type=click.Choice(["mean", "median"]), default="mean", show_default=True)
@table_options
def denoise(file: str, output: Path | None, plot: Path | None, **reading: Any) -> None:
    """Remove noise from a PNG or TIFF image, or from a column of a table.

    An image keeps its depth and transparency. A table gains the column 'denoised', which is
    empty where the data are missing.
    """
    names = "sdev", "method", "wavelet", "levels", "invariant", "noise", "rule"
    settings = {name: reading.pop(name) for name in names} | {"nan_policy": "omit"}
    _write.check_destinations([file], output, plot)
    _write.prepare_plot(plot)
    source = open_source(file)
    if _images.is_image(source):
        result = _denoise_image(source, output, settings)
    else:
        result = _denoise_column(source, output, settings, reading)
    if plot:
        _write.write_plot(result.plot(), plot)
    noisy = result.levels[result.levels["sdev"] > 0]
    if noisy.empty:
        note("No noise was found, so the data are unchanged.")
    else:
        by_level = noisy.groupby("level")[["sdev", "weight", "threshold"]].median()
        note(by_level.reset_index().to_string(index=False, float_format="{:.4g}".format))
