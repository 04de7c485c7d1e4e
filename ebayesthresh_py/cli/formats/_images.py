"""Read and write PNG and TIFF at their full depth."""

import math
import re
import struct
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import IO, Any, NamedTuple

import numpy as np

from ..._core.runtime.files import atomic_write
from ..._core.runtime.memory import memory_at_hand
from ..._core.types import Floats
from .._terminal import note, optional
from ._source import format_of, head_of, reading

#: The memory for each value of an image: the input and the result as floats, and their copies.
_SAMPLE_BYTES = 32
#: By the colour type in the header. A palette may have transparency.
_PNG_CHANNELS = {0: 1, 2: 3, 3: 4, 4: 2, 6: 4}


_KINDS = "MINISBLACK", "MINISWHITE", "PALETTE", "RGB"
#: Of 65,535. A colour map such as viridis or jet changes by far less from one value to the next.
_LARGEST_STEP = 6000
_ORIENTATION_TAG = 274
#: TIFF's ExtraSamples for a band of data, and for transparency that is not premultiplied.
_DATA, _ALPHA = 0, 2


class _UnlikePages(ValueError):
    """They cannot be stacked."""


class Image(NamedTuple):
    """Pixels with their channels last, even if there is only one."""

    pixels: np.ndarray
    #: 1 for grey and 3 for RGB.
    colours: int
    #: What each further channel holds.
    extras: tuple[int, ...]
    #: A TIFF may store each channel as a plane of its own.
    is_planar: bool = False
    #: What tifffile needs to write it as it was: its axes, and how its values look.
    tags: Mapping[str, Any] = MappingProxyType({})
    #: As TIFF numbers the ways to turn and mirror it.
    orientation: int = 1
    is_animated: bool = False

    @property
    def bands(self) -> list[int]:
        """The channels that are not transparency."""
        kinds = (_DATA,) * self.colours + self.extras
        return [channel for channel, kind in enumerate(kinds) if kind == _DATA]

    def with_bands(self, values: Floats) -> "Image":
        """Return a copy with new values, rounded and clipped to its type."""
        pixels = self.pixels.copy()
        if pixels.dtype.kind in "iu":
            limits = np.iinfo(pixels.dtype)
            values = np.rint(values).clip(limits.min, limits.max)
        pixels[..., self.bands] = values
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
        data = head_of(source, -1)
        animation = re.search(rb"\0\0\0\x08acTL(.{4})", data[: data.find(b"IDAT")], re.DOTALL)
        frames = int.from_bytes(animation[1]) if animation else 1
        _check_size(frames * width * height, _PNG_CHANNELS[colour_type], work)
        if frames > 1:
            pixels = codecs.apng_decode(data)
            pixels = pixels.reshape(len(pixels), height, width, -1)
        else:
            pixels = np.atleast_3d(codecs.png_decode(data))
    colours = 3 if pixels.shape[-1] >= 3 else 1
    return Image(pixels, colours, (_ALPHA,) * (pixels.shape[-1] - colours), is_animated=frames > 1)


def _stack_of(file: Any) -> tuple[np.ndarray, str]:
    """Return the pixels and tifffile's letters for their axes."""
    # tifffile takes a page of half the size for a preview, even if it is not marked as one.
    previews = [level.keyframe for level in file.series[0].levels[1:]]
    if len(file.series) == 1 and all(page.is_reduced or page.is_subifd for page in previews):
        return file.series[0].asarray(), file.series[0].axes
    # tifffile groups pages by how they are stored, which need not be their order.
    pages = [page.aspage() for page in file.pages]
    pages = [page for page in pages if not page.is_reduced] or pages
    if len({(page.shape, page.dtype, page.photometric, page.extrasamples) for page in pages}) > 1:
        raise _UnlikePages("the TIFF's pages differ in size or kind; save them as separate files")
    if len(pages) == 1:
        return pages[0].asarray(), pages[0].axes
    return np.stack([page.asarray() for page in pages]), "I" + pages[0].axes


def read_image(source: IO[bytes], work: int) -> Image:
    """Read a PNG, or a TIFF, whose pages make a stack. Each pixel will need ``work`` bytes."""
    if format_of(source) == "png":
        return _read_png(source, work)
    tifffile = optional("tifffile", "TIFF images")
    with (
        reading("a TIFF image", _UnlikePages),
        tifffile.TiffFile(source, name="image", offset=0) as file,
    ):
        first = file.pages.first
        kind, channels, extras = first.photometric.name, first.samplesperpixel, first.extrasamples
        values = sum(math.prod(stack.shape) for stack in file.series)
        _check_size(values // channels, channels, work)
        pixels, axes = _stack_of(file)
        orientation, palette = int(first.tags.valueof("Orientation", 1)), first.colormap
        tags: dict[str, Any] = {"photometric": kind.lower()}
        is_imagej = file.is_imagej and pixels.dtype.char in ("B" if "S" in axes else "BHhf")
        if (is_imagej or file.is_ome) and set(axes) <= set("TZCYXS"):
            tags |= {"ome" if file.is_ome else "imagej": True, "metadata": {"axes": axes}}
    if kind == "PALETTE":
        # A microscope's palette only colours intensities. Another may list colours in any order.
        steps = np.diff(palette[:, pixels.min() : int(pixels.max()) + 1].astype(int))
        is_ramp = np.all((steps >= 0).all(axis=1) | (steps <= 0).all(axis=1))
        if "imagej" in tags or is_ramp or np.abs(steps).max(initial=0) < _LARGEST_STEP:
            tags |= {"colormap": palette, "photometric": None if "imagej" in tags else "palette"}
        else:
            note("note: the palette is in no order, so the image is taken as RGB")
            pixels, axes = (palette.T >> 8).astype(np.uint8)[pixels], axes + "S"
            kind, channels, tags = "RGB", 3, {"photometric": "rgb"}
    if kind not in _KINDS or pixels.dtype.kind not in "iuf":
        raise ValueError(f"this TIFF is {kind}, {pixels.dtype}; convert it to grey or RGB")
    pixels = np.moveaxis(pixels, axes.index("S"), -1) if "S" in axes else pixels[..., None]
    colours = 3 if kind == "RGB" else 1
    extras = (*map(int, extras), *[_DATA] * channels)[: channels - colours]
    return Image(pixels, colours, extras, "S" in axes[:-1], tags, orientation)


def check_image_format(image: Image, path: Path | None) -> Path:
    """Refuse a name under which this image cannot be saved whole."""
    if path is None or path.suffix.lower() not in (".png", ".tif", ".tiff"):
        raise ValueError("an image needs an output name that ends in .png or .tif; pass -o")
    is_png = path.suffix.lower() == ".png"
    has_pages = image.pixels.ndim > 3 and not image.is_animated
    if is_png and (has_pages or image.pixels.dtype not in (np.uint8, np.uint16)):
        raise ValueError("PNG holds only one page of 8 or 16 bits; write .tif")
    ramp = np.asarray(image.tags.get("colormap", [[0, 1]]), dtype=int)
    is_grey = np.all(ramp == ramp[0]) and np.all(np.diff(ramp) >= 0)
    if is_png and (image.tags.get("photometric") == "miniswhite" or not is_grey):
        raise ValueError("PNG would lose the colours that this image is shown in; write .tif")
    if is_png and image.extras not in ((), (_ALPHA,)):
        raise ValueError("PNG holds only grey or RGB, and plain transparency; write .tif")
    optional("imagecodecs" if is_png else "tifffile", f"{path.suffix} images")
    return path


def _upright(image: Image) -> np.ndarray:
    """Turn the pixels as a viewer would."""
    pixels = image.pixels.swapaxes(0, 1) if image.orientation > 4 else image.pixels
    flipped = {2: (1,), 3: (0, 1), 4: (0,), 6: (1,), 7: (0, 1), 8: (0,)}
    return np.flip(pixels, flipped.get(image.orientation, ()))


def write_image(image: Image, path: Path) -> None:
    is_png, has_channels = path.suffix.lower() == ".png", image.pixels.shape[-1] > 1
    pixels = _upright(image) if is_png else image.pixels
    pixels = np.ascontiguousarray(pixels if has_channels else pixels[..., 0])
    with atomic_write(path) as scratch:
        if is_png:
            codecs = optional("imagecodecs", "PNG images")
            encode = codecs.apng_encode if image.is_animated else codecs.png_encode
            scratch.write_bytes(encode(pixels))
            return
        layout = "separate" if image.is_planar else "contig"
        optional("tifffile", "TIFF images").imwrite(
            scratch,
            np.moveaxis(pixels, -1, -3) if image.is_planar else pixels,
            planarconfig=layout if has_channels else None,
            extrasamples=image.extras or None,
            extratags=[(_ORIENTATION_TAG, "H", 1, image.orientation)],
            **{"photometric": "rgb" if image.colours == 3 else "minisblack", **image.tags},
        )
