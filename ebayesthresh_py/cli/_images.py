"""Read and write PNG and TIFF at their full depth."""

import math
import struct
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from .._core.files import atomic_write
from .._core.memory import memory_at_hand
from .._core.types import Floats
from ._source import format_of, head_of, reading
from ._terminal import optional

#: The memory for each value of an image: the input and the result as floats, and their copies.
_SAMPLE_BYTES = 32
#: By the colour type in the header. A palette may have transparency.
_PNG_CHANNELS = {0: 1, 2: 3, 3: 4, 4: 2, 6: 4}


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


def is_image(source: IO[bytes]) -> bool:
    if format_of(source) == "jpeg":
        raise ValueError("JPEG is not supported; convert the image to PNG or TIFF")
    return format_of(source) in ("png", "tiff")


def _check_size(pixels: int, channels: int, work: int) -> None:
    """Refuse by the header, before decoding: a small file can hold a huge image."""
    each = work + _SAMPLE_BYTES * channels
    if pixels > (most := memory_at_hand() / each):
        raise MemoryError(
            f"the image has {pixels:,} pixels, and the limit for the memory at hand is "
            f"{most:,.0f}, at {each} bytes each. Cut it into tiles; --decimated needs the least."
        )


def _read_png(source: IO[bytes], work: int) -> Image:
    codecs = optional("imagecodecs", "PNG images")
    with reading("a PNG image"):
        kind, width, height, colour_type = struct.unpack(">12x4sIIxB", head_of(source, 26))
        if kind != b"IHDR":
            raise ValueError("it has no header")
        _check_size(width * height, _PNG_CHANNELS[colour_type], work)
        pixels = np.atleast_3d(codecs.png_decode(head_of(source, -1)))
    return Image(pixels, 3 if pixels.shape[-1] >= 3 else 1)


def read_image(source: IO[bytes], work: int) -> Image:
    """Read a PNG, or a TIFF, whose pages make a volume. Each pixel will need ``work`` bytes."""
    if format_of(source) == "png":
        return _read_png(source, work)
    tifffile = optional("tifffile", "TIFF images")
    with reading("a TIFF image"), tifffile.TiffFile(source, name="image", offset=0) as file:
        stacks, colours = file.series, file.pages[0].photometric.name
        channels = file.pages[0].samplesperpixel
        _check_size(sum(math.prod(stack.shape) for stack in stacks) // channels, channels, work)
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
