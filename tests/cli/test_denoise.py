"""ebayesthresh denoise."""

import io
from pathlib import Path

import imagecodecs
import numpy as np
import pandas as pd
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

from ebayesthresh_py.wavelets import denoise


def picture(dtype, channels):
    top = 1 if dtype == np.float32 else np.iinfo(dtype).max
    truth = np.tri(40, 50)[..., None] * np.ones(channels) * top * 0.9
    noisy = truth + np.random.default_rng(0).normal(0, top / 20, truth.shape)
    return noisy.clip(0, top).astype(dtype), top


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("suffix", "dtype"),
    [("png", np.uint8), ("png", np.uint16), ("tif", np.uint16), ("tif", np.float32)],
)
def test_an_image_keeps_its_depth_and_transparency(run, suffix, dtype, channels):
    (pixels, top), colours = picture(dtype, channels), 3 if channels > 2 else 1
    if suffix == "png":
        Path("in.png").write_bytes(imagecodecs.png_encode(pixels.squeeze()))
    else:
        kind, extra = "rgb" if colours == 3 else "minisblack", ["unassalpha"] * (channels - colours)
        tifffile.imwrite(
            "in.tif",
            pixels.squeeze(),
            photometric=kind,
            extrasamples=extra or None,
            compression="lzw",
        )
    outcome = run(f"denoise in.{suffix} -o out.{suffix}")
    assert outcome.status == 0, outcome.err
    result = np.atleast_3d(imagecodecs.imread(f"out.{suffix}"))
    expected = denoise(pixels[..., :colours], channel_axis=-1)
    assert result.dtype == dtype
    assert_allclose(
        result[..., :colours], expected if top == 1 else expected.clip(0, top).round(), atol=1e-6
    )
    assert_array_equal(result[..., colours:], pixels[..., colours:])


def test_the_pages_of_a_tiff_are_a_volume(run):
    volume = np.random.default_rng(0).normal(100, 9, (6, 20, 20)).astype(np.uint8)
    tifffile.imwrite("in.tif", volume, photometric="minisblack")
    assert "write .tif" in run("denoise in.tif -o out.png").err
    assert run("denoise in.tif -o out.tif --plot plot.png").status == 0
    assert_array_equal(tifffile.imread("out.tif"), denoise(volume).round())
    assert Path("plot.png").exists()


def test_a_column_gains_its_denoised_twin(run):
    x = np.random.default_rng(0).normal(size=149).round(3)
    text = "t;v\n" + "".join(f"t{i};{v}\n".replace(".", ",") for i, v in enumerate(x))
    result = pd.read_csv(io.StringIO(run("denoise - --decimated", text.encode()).out))
    assert list(result) == ["t", "v", "denoised"]
    assert_allclose(result["denoised"], denoise(x, invariant=False))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\x89PNG broken", "damaged"),
        (b"\xff\xd8\xff", "JPEG"),
    ],
)
def test_errors_name_the_cause(run, data, message):
    outcome = run("denoise -", data)
    assert outcome.status == 2
    assert message in outcome.err.splitlines()[-1]


def test_empty_cells_stay_empty_in_a_denoised_column(run):
    x = np.random.default_rng(0).normal(size=149)
    x[[0, 40, 41, 90]] = np.nan
    text = pd.DataFrame({"t": range(149), "v": x}).to_csv(index=False)
    result = pd.read_csv(io.StringIO(run("denoise - -c v --plot plot.png", text.encode()).out))
    assert_allclose(result["denoised"], denoise(x, nan_policy="omit"))


@pytest.mark.parametrize("empty", ['""', ""], ids=["as pandas writes", "as Excel writes"])
def test_blank_rows_of_a_lone_column_are_gaps(run, empty):
    x = np.random.default_rng(0).normal(size=149).round(4)
    x[[40, 41, 90]] = np.nan
    text = "v\n" + "".join(f"{empty if np.isnan(value) else value}\n" for value in x)
    result = pd.read_csv(io.StringIO(run("denoise -", text.encode()).out))
    assert_array_equal(result["v"], x)
    assert_allclose(result["denoised"], denoise(x, nan_policy="omit"))


@pytest.mark.parametrize("is_preview", [True, False])
def test_a_page_of_half_the_size_is_dropped_only_if_it_is_marked_as_a_preview(run, is_preview):
    pixels = np.random.default_rng(0).integers(0, 255, (48, 64), np.uint8)
    with tifffile.TiffWriter("in.tif") as file:
        file.write(pixels, metadata=None)
        file.write(pixels[::2, ::2], metadata=None, subfiletype=int(is_preview))
    outcome = run("denoise in.tif -o out.tif")
    if is_preview:
        assert tifffile.imread("out.tif").shape == pixels.shape
    else:
        assert "pages differ" in outcome.err


@pytest.mark.parametrize("layout", ["contig", "separate"])
@pytest.mark.parametrize(
    ("kind", "extras"),
    [("minisblack", (0, 0, 0, 0)), ("rgb", (0, 2)), ("rgb", (1, 0)), ("minisblack", (0, 2, 0, 0))],
)
def test_every_band_is_denoised_and_keeps_its_meaning(run, kind, extras, layout):
    pixels, axis = picture(np.float32, 5)[0], -1 if layout == "contig" else 0
    options = {"photometric": kind, "extrasamples": extras, "planarconfig": layout}
    tifffile.imwrite("in.tif", np.moveaxis(pixels, -1, axis), **options)
    assert "write .tif" in run("denoise in.tif -o out.png").err
    assert run("denoise in.tif -o out.tif").status == 0
    with tifffile.TiffFile("out.tif") as file:
        result, written = np.moveaxis(file.asarray(), axis, -1), file.pages[0].extrasamples
    is_alpha = np.array((0, 0, 0, *extras)[-5:]) > 0
    assert written == extras
    assert_allclose(result, np.where(is_alpha, pixels, denoise(pixels, channel_axis=-1)), atol=1e-6)


@pytest.mark.parametrize("metadata", [None, {}])
def test_pages_keep_their_order_however_they_are_compressed(run, metadata):
    stack = np.random.default_rng(0).normal(40 * np.arange(1, 6)[:, None, None], 5, (5, 20, 20))
    with tifffile.TiffWriter("in.tif") as file:
        for number, page in enumerate(stack):
            file.write(page, compression="zlib" if number % 2 else None, metadata=metadata)
    assert run("denoise in.tif -o out.tif").status == 0
    assert_array_equal(tifffile.imread("out.tif"), denoise(stack))


RAMP = np.arange(256, dtype=np.uint16) * 257
GREY = picture(np.uint8, 1)[0][..., 0]
STACK = np.array([[GREY, GREY[::-1]], [GREY[:, ::-1], 255 - GREY], [GREY[::-1, ::-1], GREY // 2]])


@pytest.mark.parametrize(
    ("pixels", "options"),
    [
        (GREY, {"photometric": "palette", "colormap": np.array([RAMP] * 3)}),
        (GREY, {"photometric": "palette", "colormap": np.array([0 * RAMP, RAMP[::-1], RAMP])}),
        (GREY, {"imagej": True, "colormap": np.array([RAMP, RAMP * 2, RAMP * 3])}),
        (GREY, {"photometric": "miniswhite", "extratags": [(274, "H", 1, 6)]}),
        (STACK, {"imagej": True, "metadata": {"axes": "ZCYX"}}),
        (STACK, {"ome": True, "metadata": {"axes": "CTYX"}, "photometric": "minisblack"}),
    ],
)
def test_a_microscope_s_tiff_keeps_its_palette_axes_and_orientation(run, pixels, options):
    tifffile.imwrite("in.tif", pixels, **options)
    outcome = run("denoise in.tif -o out.tif")
    assert outcome.status == 0, outcome.err
    assert_array_equal(tifffile.imread("out.tif"), denoise(pixels).round().clip(0, 255))
    looks = []
    for name in "in.tif", "out.tif":
        with tifffile.TiffFile(name) as file:
            page = file.pages.first
            looks.append(
                [file.series[0].axes, page.photometric, page.tags.valueof(274, 1), page.colormap]
            )
    np.testing.assert_equal(*looks)


def test_a_palette_in_no_order_is_denoised_as_its_colours(run):
    order = np.random.default_rng(0).permutation(256)
    indices = order.argsort().astype(np.uint8)[GREY]
    tifffile.imwrite("in.tif", indices, photometric="palette", colormap=np.array([RAMP[order]] * 3))
    assert run("denoise in.tif -o out.tif").status == 0
    assert_array_equal(tifffile.imread("out.tif")[..., 1], denoise(GREY).round().clip(0, 255))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_png_is_written_upright(run, orientation):
    from PIL import Image, ImageOps

    tifffile.imwrite("in.tif", GREY, extratags=[(274, "H", 1, orientation)])
    assert run("denoise in.tif -o out.png").status == 0
    expected = Image.fromarray(denoise(GREY).round().clip(0, 255).astype(np.uint8))
    expected.getexif()[274] = orientation
    assert_array_equal(imagecodecs.imread("out.png"), ImageOps.exif_transpose(expected))


def test_an_animated_png_keeps_its_frames(run):
    Path("in.png").write_bytes(imagecodecs.apng_encode(STACK[:, 0]))
    assert run("denoise in.png -o out.png").status == 0
    frames = imagecodecs.apng_decode(Path("out.png").read_bytes())
    assert_array_equal(frames, denoise(STACK[:, 0]).round().clip(0, 255))
