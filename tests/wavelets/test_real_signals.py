"""denoise() where plain white noise is not all there is: backgrounds, rounding, gaps and stacks."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter

from ebayesthresh_py.wavelets import denoise, gmleb_wavelet, remove_baseline

CAMERA, ASCENT, AERO = (
    image()[::4, ::4].astype(float)
    for image in (pywt.data.camera, pywt.data.ascent, pywt.data.aero)
)
ROWS, COLUMNS = np.indices((128, 128))
DISC = np.hypot(ROWS - 60, COLUMNS - 70) < 40
WAVE = 5 * np.sin(np.arange(2048) / 100)
HILLS = 3 * np.sin(ROWS / 20) * np.cos(COLUMNS / 30)
MODELS = [{}, {"invariant": False}, {"noise": "level"}, {"noise": "local"}, {"wavelet": "haar"}]


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def rms(values):
    return np.sqrt(np.nanmean(np.square(values)))


@pytest.mark.parametrize("options", [*MODELS, {"sdev": 15}], ids=str)
@pytest.mark.parametrize(
    "inside",
    [COLUMNS >= 1, COLUMNS >= 56, ROWS >= 110, DISC, ~DISC, np.arange(3000) % 1000 < 300],
    ids=["a line", "padding", "mostly padding", "a disc", "a hole", "a series"],
)
def test_a_constant_background_is_left_alone_and_out_of_the_noise(inside, options):
    x = np.round(100 + 15 * noise(inside.shape)) * inside
    result = denoise(x, verbose=True, **options)
    assert result.levels.sdev[0] == pytest.approx(15, rel=0.1)
    assert not result.signal[~inside].any()
    assert rms(result.signal[inside] - 100) < (2.5 if options.get("invariant", True) else 4)


def scattered(shape, share, seed=5):
    return np.random.default_rng(seed).random(shape) < share


@pytest.mark.parametrize(
    "inside",
    [*(scattered(DISC.shape, p) for p in (0.5, 0.7, 0.99)), np.arange(2000) % 7 < 6],
    ids=["half", "most", "all but specks", "all but Sundays"],
)
@pytest.mark.parametrize("level", [100, 0.5], ids=["far from the data", "among them"])
def test_a_mask_may_be_as_fine_as_single_values(inside, level):
    result = denoise((level + 15 * noise(inside.shape)) * inside)
    assert not result[~inside].any()
    assert rms(result[inside] - level) < 2


@pytest.mark.parametrize("inside", [DISC, COLUMNS >= 56, np.arange(2000) > 1000])
@pytest.mark.parametrize("level", [100, 30])
def test_gaps_do_not_break_up_a_background(inside, level):
    x = np.maximum(level + 15 * noise(inside.shape), 0) * inside
    x[scattered(x.shape, 0.3)] = np.nan
    result = denoise(x, nan_policy="omit", verbose=True)
    assert result.levels.sdev[0] == pytest.approx(15, rel=0.1)
    assert np.nanmean(result.signal[~inside] != 0, where=~np.isnan(x[~inside])) < 0.002


@pytest.mark.parametrize("present", [np.arange(20_000) % 64 < 6, scattered(20_000, 0.1)])
def test_a_steep_signal_is_not_noise_across_long_gaps(present):
    truth = 500 * np.sin(np.arange(present.size) / 100)
    x = np.where(present, truth + noise(present.size), np.nan)
    result = denoise(x, nan_policy="omit", verbose=True)
    assert result.levels.sdev[0] == pytest.approx(1, rel=0.1)
    assert rms(result.signal - truth) < 1.02 * rms(x - truth)


def test_noise_is_estimated_away_from_where_it_is_clipped():
    x = np.round(np.where(ROWS < 80, 255, 120) + 15 * noise(DISC.shape)).clip(0, 255)
    assert denoise(x, verbose=True).levels.sdev[0] == pytest.approx(15, rel=0.06)


def test_one_value_off_the_grid_does_not_hide_the_rounding():
    x = np.round(HILLS + 0.3 * noise(HILLS.shape))
    x[50, 50] += 0.1
    assert rms(denoise(x) - HILLS) < 0.1


def test_a_given_sd_is_used_on_an_enlarged_image():
    truth, x = (
        np.kron(image, np.ones((3, 3))) for image in (CAMERA, CAMERA + 15 * noise(CAMERA.shape))
    )
    assert rms(denoise(x, 15) - truth) < 0.95 * rms(x - truth)


@pytest.mark.parametrize("invariant", [True, False])
def test_reflected_edges_do_not_lower_the_noise_estimate(invariant):
    result = denoise(15 * noise((24, 64, 64)), invariant=invariant, verbose=True)
    assert result.levels.sdev.median() == pytest.approx(15, rel=0.03)


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_pages_of_unequal_noise_do_no_worse_in_a_stack(axis):
    pages = CAMERA[:48, :48] + np.linspace(2, 30, 26)[:, None, None] * noise((26, 48, 48))
    x = np.moveaxis(pages, 0, axis)
    assert_allclose(denoise(x), denoise(x, channel_axis=axis))


def test_a_saturated_area_stays_saturated():
    truth = 150 + 10 * HILLS + 200 * DISC
    result = denoise(np.minimum(truth + 9 * noise(DISC.shape), 255))
    assert_array_equal(result[DISC], 255)
    assert rms((result - truth)[~DISC]) < 1.5


def test_noise_that_is_clipped_at_zero_is_no_background():
    result = denoise(np.maximum(noise((128, 128)), 0))
    assert result.min() > 0
    assert result.std() < 0.15  # from 0.58


@pytest.mark.parametrize(
    "drawing",
    [
        255.0 * DISC,
        gaussian_filter(255.0 * DISC, 0.5).round(),
        1.0 * ((ROWS % 16 == 0) | (COLUMNS % 16 == 0)),
        np.kron(noise((9, 9)), np.ones((8, 8))),
        1.0 * (np.arange(999) // 20 % 2),
        255.0 * ((COLUMNS % 2 == 0) & (ROWS % 20 > 2)),
        np.bincount([30, 70, 110, 160, 210, 260], noise(6), 300),
    ],
    ids=["a shape", "soft edges", "lines", "tiles", "a square wave", "hatching", "a few spikes"],
)
def test_the_edges_of_a_drawing_are_not_taken_for_noise(drawing):
    assert_array_equal(denoise(drawing), drawing)


@pytest.mark.parametrize("wavelet", [None, "haar"])
@pytest.mark.parametrize("step", [1, 2, 3])
@pytest.mark.parametrize("truth", [WAVE, HILLS, 0 * WAVE, 0 * HILLS], ids=range(4))
def test_readings_in_coarse_steps_have_their_noise_found(truth, step, wavelet):
    x = 0.1 * step * np.round((truth + noise(truth.shape)) / step)
    result, error = denoise(x, wavelet=wavelet, verbose=True), rms(x - 0.1 * truth)
    assert result.levels.sdev[0] == pytest.approx(error, rel=0.1)
    assert rms(result.signal - 0.1 * truth) < 0.3 * error


@pytest.mark.parametrize(
    "spoil", [lambda x: x * (np.arange(2048) > 1200), lambda x: 3 * np.round(x / 3)]
)
def test_the_other_smoothers_find_such_noise_too(spoil):
    x, end = spoil(WAVE + noise(2048)), slice(1300, None)
    assert rms((gmleb_wavelet(x, wavelet="haar") - WAVE)[end]) < 0.6
    assert rms((remove_baseline(x, wavelet="haar").baseline - WAVE)[end]) < 0.6


@pytest.mark.parametrize("options", MODELS, ids=str)
@pytest.mark.parametrize("share", [0.01, 0.3, 0.6, "a block"])
@pytest.mark.parametrize("truth", [1000 + WAVE, 1000 + HILLS], ids=["series", "image"])
def test_gaps_stay_gaps_and_cost_little(truth, share, options):
    chances = np.random.default_rng(1).random(truth.shape)
    gaps = truth > 1002 if share == "a block" else chances < share
    x = truth + noise(truth.shape)
    result = denoise(np.where(gaps, np.nan, x), nan_policy="omit", **options)
    assert_array_equal(np.isnan(result), gaps)
    assert rms(result - truth) < 2.5 * rms(denoise(x, **options) - truth) / np.sqrt(1 - gaps.mean())


def test_scattered_gaps_do_not_blur_a_photograph():
    x = np.where(noise(CAMERA.shape, 1) > 0, np.nan, CAMERA + 15 * noise(CAMERA.shape))
    assert rms(denoise(x, nan_policy="omit") - CAMERA) < 12


def test_masked_and_nullable_values_are_gaps():
    x, gaps = WAVE + noise(2048), np.arange(2048) % 9 == 0
    expected = denoise(np.where(gaps, np.nan, x), nan_policy="omit")
    masked = np.ma.array(np.where(gaps, 1e9, x), mask=gaps)
    for given_ in masked, pd.Series(x, dtype="Float64").mask(gaps):
        assert_array_equal(denoise(given_, nan_policy="omit"), expected)
        with pytest.raises(ValueError, match='nan_policy="omit"'):
            denoise(given_)


@given(
    st.lists(st.integers(1, 14), min_size=1, max_size=3),
    st.sampled_from([0, 0.3, 0.9, 1]),
    st.sampled_from([1e-9, 1, 4]),
    st.sampled_from([*MODELS, {"sdev": 1}]),
)
def test_any_small_input_keeps_its_gaps_and_its_range(shape, share, step, options):
    gaps = np.random.default_rng(1).random(shape) < share
    x = np.where(gaps, np.nan, step * np.round(noise(shape) / step))
    result = denoise(x, nan_policy="omit", verbose=True, **options)
    assert_array_equal(np.isnan(result.signal), gaps)
    assert np.abs(result.signal[~gaps]).max(initial=0) <= 2 * np.abs(x[~gaps]).max(initial=0)


STACKS = {
    "flat": (np.full((4, 64, 64), 100.0), 1),
    "unrelated": (np.array([CAMERA, ASCENT, AERO]), 1),
    "many unrelated": (np.array([np.roll(CAMERA, 37 * k, 1)[32:64, :32] for k in range(30)]), 1),
    "repeated": (np.array([CAMERA] * 4), 0.7),
    "slowly moving": (np.array([CAMERA[32:64, k // 5 :][:, 40:72] for k in range(30)]), 0.9),
    "a few series": (15 * np.array([WAVE, WAVE[::-1], 0 * WAVE]), 1),
}


@pytest.mark.parametrize("invariant", [True, False])
@pytest.mark.parametrize("name", STACKS)
def test_a_stack_does_no_worse_than_its_pages(name, invariant):
    truth, ratio = STACKS[name]
    x = truth + 15 * noise(truth.shape)
    by_page = np.array([denoise(page, invariant=invariant) for page in x])
    assert rms(denoise(x, invariant=invariant) - truth) <= ratio * rms(by_page - truth)


@pytest.mark.parametrize("sdev", [None, 15])
@pytest.mark.parametrize("copies", [3, 9])
def test_a_grey_image_stored_as_colours_is_denoised_as_grey(copies, sdev):
    grey = CAMERA + 15 * noise(CAMERA.shape)
    assert_allclose(
        denoise(np.dstack([grey] * copies), sdev), np.dstack([denoise(grey, sdev)] * copies)
    )


@pytest.mark.parametrize("x", [np.where(DISC, np.nan, noise(DISC.shape)), 1.0 * DISC], ids=range(2))
def test_the_plot_takes_gaps_and_a_lack_of_noise(x):
    figure = denoise(x, nan_policy="omit", verbose=True).plot()
    assert np.nanmax(figure.axes[0].images[0].get_array().data) == 1
    plt.close(figure)
