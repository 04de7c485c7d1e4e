"""Read and write PNG and TIFF at their full depth."""

import io
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._core.files import atomic_write
from .._core.types import Floats
from ._read import reading
from ._terminal import optional

_PNG, _TIFF = b"\x89PNG", (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


class Image(NamedTuple):
    """Pixels with their channels last, even if there is only one."""

    pixels: np.ndarray
    #: How many channels hold grey or colour. The rest are transparency.
    colours: int

    def with_colours(self, values: Floats) -> "Image":
        """Return a copy with new colours, rounded and clipped to its type."""
        pixels = self.pixels.copy()
        if pixels.dtype.kind in "iu":
            limits = np.iinfo(pixels.dtype)
            values = np.rint(values).clip(limits.min, limits.max)
        pixels[..., : self.colours] = values
        return self._replace(pixels=pixels)


def is_image(data: bytes) -> bool:
    if data.startswith(b"\xff\xd8\xff"):
        raise ValueError("JPEG is not supported; convert the image to PNG or TIFF")
    return data.startswith((_PNG, *_TIFF))


def read_image(data: bytes) -> Image:
    """Read a PNG, or a TIFF, whose pages make a volume."""
    if data.startswith(_PNG):
        codecs = optional("imagecodecs", "PNG images")
        with reading("a PNG image"):
            pixels = np.atleast_3d(codecs.png_decode(data))
        return Image(pixels, 3 if pixels.shape[-1] >= 3 else 1)
    tifffile = optional("tifffile", "TIFF images")
    with reading("a TIFF image"), tifffile.TiffFile(io.BytesIO(data)) as file:
        stacks, colours = file.series, file.pages[0].photometric.name
        pixels = (
            stacks[0].asarray() if len(stacks) == 1 else np.stack([s.asarray() for s in stacks])
        )
        axes = stacks[0].axes.rjust(pixels.ndim, "I")
    if colours not in ("MINISBLACK", "RGB") or pixels.dtype.kind not in "iuf" or "C" in axes:
        raise ValueError(
            f"this TIFF is {colours}, {pixels.dtype}, with axes {axes}; convert it to grey or RGB"
        )
    pixels = np.moveaxis(pixels, axes.index("S"), -1) if "S" in axes else pixels[..., None]
    return Image(pixels, 3 if colours == "RGB" else 1)


def check_image_format(image: Image, path: Path | None) -> Path:
    """Refuse a name under which this image cannot be saved whole."""
    if path is None or path.suffix.lower() not in (".png", ".tif", ".tiff"):
        raise ValueError("an image needs an output name that ends in .png or .tif; pass -o")
    is_png = path.suffix.lower() == ".png"
    if is_png and (image.pixels.ndim > 3 or image.pixels.dtype not in (np.uint8, np.uint16)):
        raise ValueError("PNG holds only one page of 8 or 16 bits; write .tif")
    optional("imagecodecs" if is_png else "tifffile", f"{path.suffix} images")
    return path


def write_image(image: Image, path: Path) -> None:
    pixels = np.ascontiguousarray(
        image.pixels if image.pixels.shape[-1] > 1 else image.pixels[..., 0]
    )
    with atomic_write(path) as scratch:
        if path.suffix.lower() == ".png":
            scratch.write_bytes(optional("imagecodecs", "PNG images").png_encode(pixels))
            return
        optional("tifffile", "TIFF images").imwrite(
            scratch,
            pixels,
            photometric="rgb" if image.colours == 3 else "minisblack",
            extrasamples=["unassalpha"] * (image.pixels.shape[-1] - image.colours) or None,
        )
