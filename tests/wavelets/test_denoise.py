"""denoise()."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from ebayesthresh_py import fit
from ebayesthresh_py.fitting._methods import METHODS
from ebayesthresh_py.wavelets import _decimation, _pyramid, denoise
from ebayesthresh_py.wavelets._filters import daubechies, named_filter

matplotlib.use("Agg")

both_transforms = pytest.mark.parametrize("invariant", [True, False])


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def ball(shape):
    radius = sum((np.indices(shape)[i] / n - 0.45) ** 2 for i, n in enumerate(shape))
    return 5.0 * (radius < 0.1)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@given(
    st.lists(st.integers(2, 20), min_size=1, max_size=3),
    st.sampled_from(["haar", "db2", "sym8", "dmey"]),
    st.sampled_from([_pyramid.decimated, _pyramid.undecimated]),
)
def test_without_shrinkage_any_shape_is_rebuilt(shape, wavelet, transform):
    x = noise(shape)
    rebuilt = transform(x, named_filter(wavelet), 3, lambda bands: [band.values for band in bands])
    assert_allclose(rebuilt, x, atol=1e-10)


@both_transforms
@pytest.mark.parametrize(
    ("shape", "error"),
    [((149,), 0.56), ((5000,), 0.16), ((61, 90), 0.46), ((1, 200), 0.49), ((21, 30, 17), 0.52)],
)
def test_noise_is_reduced_in_any_shape(shape, error, invariant):
    truth = ball(shape[-1:]) * np.ones(shape) if shape[0] == 1 else ball(shape)
    assert rms(denoise(truth + noise(shape), invariant=invariant) - truth) < error


@pytest.mark.filterwarnings("ignore::ebayesthresh_py.ConvergenceWarning")
@pytest.mark.parametrize("rule", ["mean", "median"])
@pytest.mark.parametrize("method", [*METHODS, ["npmle", "cauchy"]], ids=str)
def test_every_method_can_shrink_the_levels(method, rule):
    truth = ball((1000,))
    result = denoise(truth + noise(1000), method=method, levels=3, rule=rule, verbose=True)
    assert rms(result.signal - truth) < 0.5
    assert not result.levels.isna().any(axis=None)


@both_transforms
def test_white_noise_has_its_own_sd_at_every_level(invariant):
    levels = denoise(
        3 * noise(2**16), noise="level", levels=5, invariant=invariant, verbose=True
    ).levels
    assert_allclose(levels["sdev"], 3, rtol=0.08)


@pytest.mark.filterwarnings("ignore:the finest details")
def test_correlated_noise_needs_the_level_model():
    truth = 3 * ball((8192,))
    noisy = truth + lfilter([1], [1, -0.8], noise(8192))
    assert rms(denoise(noisy, noise="level") - truth) < 0.6 * rms(denoise(noisy) - truth)


@both_transforms
def test_noise_that_varies_over_an_image_needs_the_local_model(invariant):
    truth = ball((128, 128))
    noisy = truth + noise((128, 128)) * np.linspace(0, 2, 128) ** 2 * (np.arange(128) > 40)
    white, local = (denoise(noisy, noise=kind, invariant=invariant) for kind in ("white", "local"))
    assert rms(local - truth) < 0.6 * rms(white - truth)


@both_transforms
@pytest.mark.parametrize(
    "x",
    [
        np.zeros(40),
        np.full((9, 9), 7, np.uint8),
        np.repeat([1.0, 5], 100),
        np.arange(99.0),
        [3.0],
        2.5,
    ],
    ids=range(6),
)
def test_input_without_noise_comes_back_unchanged(x, invariant):
    assert_array_equal(denoise(x, invariant=invariant), x)


@pytest.mark.parametrize("scale", [2.0**-498, 2.0**498])
def test_the_result_scales_with_the_signal(scale):
    x = ball((300,)) + noise(300)
    assert_allclose(denoise(x * scale) / scale, denoise(x), atol=1e-6)


@pytest.mark.filterwarnings("ignore:the finest details")
def test_labels_integers_and_channels():
    series = pd.Series(pywt.data.ecg(), pd.date_range("2020", periods=1024, freq="s"), name="mV")
    assert denoise(series).index.equals(series.index)
    image = np.clip(50 * ball((40, 40))[..., None] + 9 * noise((40, 40, 3)), 0, 255).astype(
        np.uint8
    )
    assert_array_equal(
        denoise(image, channel_axis=-1)[..., 1], denoise(image[..., 1].astype(float))
    )


@pytest.mark.parametrize(
    ("shape", "channel_axis"), [((99,), None), ((99, 2), 1), ((20, 30, 3), 2), ((9, 9, 9), None)]
)
def test_the_plot_shows_both_signals_and_the_levels(shape, channel_axis):
    figure = denoise(noise(shape), channel_axis=channel_axis, verbose=True).plot()
    assert [ax.has_data() for ax in figure.axes] == [True] * 5
    matplotlib.pyplot.close(figure)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wavelet": "bior2.2"}, "orthogonal"),
        ({"levels": 40}, "has fewer"),
        ({"noise": "pink"}, "'white', 'level'"),
        ({"sdev": 1, "noise": "level"}, "for white noise"),
        ({"channel_axis": 1}, "1 dimensions"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        denoise(noise(50), **options)


@pytest.mark.parametrize("transform", [_pyramid.decimated, _pyramid.undecimated])
@pytest.mark.parametrize("shape", [(3001,), (70, 45), (3, 900), (19, 12, 23)])
def test_working_in_slabs_changes_nothing(monkeypatch, transform, shape):
    def shrunk():
        return transform(noise(shape), daubechies("db3"), 3, lambda bs: [b.values**3 for b in bs])

    whole = shrunk()
    monkeypatch.setattr(_pyramid, "SLAB", 100)
    monkeypatch.setattr(_decimation, "SLAB", 100)
    assert_allclose(shrunk(), whole, atol=1e-12)


def test_a_large_image_is_shrunk_as_by_fitting_each_band_exactly():
    image = np.kron(pywt.data.camera(), np.ones((2, 2))) + 3 * noise((1024, 1024))
    smooth, details = pywt.dwt2(image, "haar")
    shrunk = []
    for band in details:
        sd = np.full(band.shape, 3.0)
        sd[0, 0] *= 1 + 1e-15  # unequal noise is not condensed
        shrunk.append(fit(band, sd).mean)
    ours = denoise(image, 3, wavelet="haar", levels=1, invariant=False)
    assert_allclose(ours, pywt.idwt2((smooth, shrunk), "haar"), atol=1e-6, rtol=0)


@pytest.mark.parametrize("wavelet", ["db2", "db4", "coif2"])
def test_the_named_wavelet_is_used_and_not_its_mirror_image(wavelet):
    x = 9 * pywt.data.demo_signal("Doppler", 512) + noise(512)
    smooth, *details = pywt.wavedec(x, wavelet, level=3)
    shrunk = [fit(level, 1).mean for level in details]
    ours = denoise(x, 1, wavelet=wavelet, levels=3, invariant=False)
    assert_allclose(ours, pywt.waverec([smooth, *shrunk], wavelet), atol=1e-6)

    def cubed(bands):
        return [band.values**3 for band in bands]

    smooth, *details = pywt.swt(x, wavelet, 3, trim_approx=True)
    expected = pywt.iswt([smooth, *(level**3 for level in details)], wavelet)
    ours = _pyramid.undecimated(x, named_filter(wavelet), 3, cubed)
    assert_allclose(ours[100:-100], expected[100:-100], atol=1e-9)


@both_transforms
def test_meyer_s_wavelet_ignores_an_offset(invariant):
    plain, shifted = (
        denoise(c + noise(2048), wavelet="dmey", invariant=invariant) for c in (0, 1e6)
    )
    assert_allclose(shifted - 1e6, plain, atol=1e-6)
    assert rms(plain) < 0.25  # five levels leave 0.18
    assert_allclose(named_filter("dmey"), pywt.Wavelet("dmey").dec_lo, atol=2e-3)


@pytest.mark.parametrize("shape", [(4, 5), (2, 2, 2), (40,)])
@pytest.mark.parametrize("are_alike", [False, True])
def test_a_stack_does_no_worse_than_its_planes(shape, are_alike):
    rng, (rows, columns) = np.random.default_rng(0), np.mgrid[:32, :32]
    centres = np.full((2, *shape, 1, 1), 16) if are_alike else rng.uniform(4, 28, (2, *shape, 1, 1))
    truth = 100.0 * (np.hypot(rows - centres[0], columns - centres[1]) < 9)
    noisy = rng.normal(truth, 30)
    planes = np.reshape([denoise(plane) for plane in noisy.reshape(-1, 32, 32)], truth.shape)
    assert np.std(denoise(noisy) - truth) <= (0.8 if are_alike else 1 + 1e-9) * np.std(
        planes - truth
    )


@pytest.mark.parametrize(
    "codes", [[-3.4e38], [-9999], [65535], [700], [9999, -200], [1e20, -3.4e38, -3.4e38]]
)
def test_a_code_for_no_data_is_a_gap_that_keeps_its_value(codes):
    coded = np.random.default_rng(0).normal(5 * np.tri(40), 1)
    gapped = coded.copy()
    coded[7, : len(codes)], gapped[7, : len(codes)] = codes, np.nan
    expected = np.where(np.isnan(gapped), coded, denoise(gapped, nan_policy="omit"))
    assert_allclose(denoise(coded), expected)


def test_an_xarray_comes_back_with_its_labels():
    import xarray as xr

    values = np.random.default_rng(0).normal(size=(20, 30))
    given = xr.DataArray(values, {"lat": np.arange(20.0)}, ["lat", "lon"], "t", {"units": "K"})
    xr.testing.assert_identical(denoise(given), given.copy(data=denoise(values)))


@pytest.mark.parametrize("shape", [(512,), (128, 128)])
@pytest.mark.parametrize("factor", [2, 8])
def test_enlarged_noise_warns_with_an_sd_that_removes_it(shape, factor):
    from scipy.ndimage import zoom

    truth = 20.0 * (np.indices(shape).sum(axis=0) > 100)
    noisy = zoom(np.random.default_rng(0).normal(truth, 4), factor if len(shape) == 1 else 2)
    with pytest.warns(UserWarning, match='or noise="level"') as caught:
        denoise(noisy)
    sdev = float(str(caught[0].message).split("sdev=")[1].split(",")[0])
    assert np.std(denoise(noisy, sdev) - zoom(truth, len(noisy) / len(truth))) < 2
