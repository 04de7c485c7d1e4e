"""Transforms, level-by-level shrinkage of every kind of container, and the paper's examples."""

import copy
import subprocess
import sys

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import ebayesthresh_py as eb
from ebayesthresh_py import wavelets as wl
from ebayesthresh_py.interop import call_r, from_r, to_r
from ebayesthresh_py.interop._bridge.session import r_function
from ebayesthresh_py.rbase import mad, rnorm, set_seed
from ebayesthresh_py.wavelets import _decimation
from ebayesthresh_py.wavelets._waveslim import FILTERS

RNG = np.random.default_rng(0)
SERIES = RNG.normal(size=128) + np.repeat([0, 9], [51, 77])
IMAGE = RNG.normal(size=(32, 32)) + 9 * np.tri(32)


@given(st.sampled_from(list(FILTERS)), st.integers(1, 3), st.integers(1, 12), st.booleans())
def test_transforms_keep_energy_and_invert(wf, levels, size, reflect):
    boundary = "reflection" if reflect else "periodic"
    for forward, inverse, n in (wl.dwt, wl.idwt, size << levels), (wl.modwt, wl.imodwt, size + 7):
        x = SERIES[:n]
        transform = forward(x, wf, levels, boundary)
        assert sum(part @ part for part in transform.values()) == pytest.approx(
            (1 + reflect) * x @ x
        )
        assert_allclose(inverse(transform), x, atol=1e-9)


def test_a_long_modwt_is_the_same_across_chunks():
    x = RNG.normal(size=300_001)
    assert_allclose(
        wl.modwt(x, "haar", 2).d2,
        (x + np.roll(x, 1) - np.roll(x, 2) - np.roll(x, 3)) / 4,
        atol=1e-14,
    )


def test_two_dimensional_and_wavethresh_transforms_invert():
    assert_allclose(wl.idwt_2d(wl.dwt_2d(IMAGE[:16], "d4")), IMAGE[:16], atol=1e-12)
    assert_allclose(wl.wr(wl.wd(SERIES)), SERIES, atol=1e-9)


def flat(coefficients):
    if isinstance(coefficients, np.ndarray):
        return coefficients.ravel()
    return np.concatenate(
        [
            flat(c)
            for c in (coefficients.values() if isinstance(coefficients, dict) else coefficients)
        ]
    )


def details_of(level, forward):
    if forward in (pywt.swt, pywt.swt2):
        level = level[1]
    if isinstance(level, dict):
        return [band for name, band in level.items() if "d" in name]
    return list(level) if isinstance(level, tuple) else [level]


@pytest.mark.parametrize(
    ("forward", "inverse", "x", "smooth"),
    [
        (pywt.wavedec, pywt.waverec, SERIES, lambda c: c[0]),
        (pywt.swt, pywt.iswt, SERIES, lambda c: c[0][0]),
        (lambda *a, **k: pywt.swt(*a, **k, trim_approx=True), pywt.iswt, SERIES, lambda c: c[0]),
        (pywt.wavedec2, pywt.waverec2, IMAGE, lambda c: c[0]),
        (pywt.swt2, pywt.iswt2, IMAGE, lambda c: c[0][0]),
        (pywt.wavedecn, pywt.waverecn, IMAGE, lambda c: c[0]),
        (pywt.swtn, pywt.iswtn, IMAGE, lambda c: c[0]["aa"]),
    ],
)
def test_pywavelets_lists_come_back_in_the_same_form(forward, inverse, x, smooth):
    coefficients = forward(x, "haar", level=3)
    before = copy.deepcopy(coefficients)
    shrunk = eb.ebayesthresh_wavelet(coefficients)
    levels = [details_of(level, forward) for level in before]
    sd = 1.4826 * np.median(np.abs((pool := np.ravel(levels[-1])) - np.median(pool)))
    for old, new in zip(levels, shrunk, strict=True):
        for band, result in zip(old, details_of(new, forward), strict=True):
            if band is not smooth(before):
                assert_allclose(result, eb.ebayesthresh(band, a=0.5, sdev=sd), atol=1e-12)
    assert inverse(shrunk, "haar").shape == x.shape
    assert_array_equal(smooth(shrunk), smooth(before))
    assert_array_equal(flat(coefficients), flat(before))


def test_levels_are_counted_from_the_finest():
    *coarse, finest = pywt.wavedec(SERIES, "haar", level=3)
    shrunk = eb.ebayesthresh_wavelet([*coarse, finest], smooth_levels=1)
    assert_array_equal(flat(shrunk[:-1]), flat(coarse))
    assert_array_equal(shrunk[-1], eb.ebayesthresh(finest, sdev=mad(finest)))


@pytest.mark.parametrize(
    ("source", "ours", "inverse"),
    [
        ("waveslim::dwt(x)", wl.dwt, "waveslim::idwt"),
        ("waveslim::modwt(x)", wl.modwt, "waveslim::imodwt"),
        ("wavethresh::wd(x)", wl.wd, "wavethresh::wr"),
    ],
)
def test_r_s_objects_come_back_as_r_s_objects(source, ours, inverse, need_r):
    need_r("waveslim", "wavethresh")
    theirs = r_function(f"function(x) {source}")(to_r(SERIES))
    shrunk = eb.ebayesthresh_wavelet(theirs)
    assert (type(shrunk), list(shrunk.rclass)) == (type(theirs), list(theirs.rclass))
    expected = call_r(inverse, eb.ebayesthresh_wavelet(ours(SERIES)))  # R inverts ours too
    assert_allclose(from_r(r_function(inverse)(shrunk)), expected, atol=1e-6)
    assert_allclose(getattr(wl, inverse.split("::")[1])(shrunk), expected, atol=1e-6)
    assert_allclose(from_r(r_function(inverse)(theirs)), SERIES, atol=1e-7)


def test_high_level_rpy2_objects_and_symmetric_boundaries_work(need_r):
    need_r("waveslim", "wavethresh")
    code = """
import rpy2.robjects as ro, numpy as np, ebayesthresh_py as eb
from ebayesthresh_py.wavelets import accessD
w = ro.r('set.seed(1); wavethresh::wd(rnorm(64) + 9 * (1:64 > 20), bc = "symmetric")')
assert np.allclose(accessD(w, 4), ro.r("wavethresh::accessD")(w, 4))
assert len(ro.r("wavethresh::wr")(eb.ebayesthresh_wavelet(w))) == 64
image = eb.ebayesthresh_wavelet(ro.r('waveslim::dwt.2d(matrix(rnorm(512), 16), "d4", 2)'))
assert isinstance(image, ro.ListVector) and tuple(ro.r("waveslim::idwt.2d")(image).dim) == (16, 32)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def r_data(name, package):
    load = "function(name, package) get(utils::data(list = name, package = package), globalenv())"
    return from_r(r_function(load)(to_r(name), to_r(package)))


def threshold(band, sdev):
    return eb.ebayesthresh(band, sdev=sdev, verbose=True).threshold_sdevscale


def test_the_plethysmography_example_of_johnstone_and_silverman(need_r):
    need_r("wavethresh")
    *details, _ = wl.dwt(r_data("ipd", "wavethresh"), boundary="reflection", n_levels=6).values()
    sd = mad(details[0])
    assert sd == pytest.approx(0.0107947, abs=5e-8)
    assert_allclose(
        [threshold(d, sd) for d in details], [4.079, 3.905, 3.157, 2.292, 0, 0], atol=5e-4
    )
    by_level = [4.079, 3.900, 3.399, 2.605, 2.069, 1.702]
    assert_allclose([threshold(d, None) for d in details], by_level, atol=5e-4)


def test_the_image_example_of_johnstone_and_silverman(need_r):
    need_r("waveslim")
    image = -r_data("dau", "waveslim")
    set_seed(55)
    transform = wl.dwt_2d(image + rnorm(256 * 256, sd=10).reshape(256, 256, order="F"), "d6")
    sd = mad(np.r_[transform.LH1, transform.HL1, transform.HH1])  # the paper misprints LH1 as LL1
    printed = [4.41, 3.81, 4.41, 2.42, 2.58, 3.26, 1.01, 0.92, 1.85, 0, 0, 0, 0]
    assert_allclose([threshold(band, sd) for band in transform.values()], printed, atol=5e-3)
    smooth = wl.idwt_2d(eb.ebayesthresh_wavelet(transform, vscale=10.25))
    assert np.abs(smooth - image).mean() == pytest.approx(3.0735, abs=5e-5)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: wl.dwt(np.ones(149)), ValueError, "149 cannot be halved.* denoise"),
        (lambda: wl.wd(np.ones(149)), ValueError, "power of two"),
        (lambda: wl.dwt(IMAGE), ValueError, "one-dimensional"),
        (lambda: wl.dwt(SERIES, "db2"), ValueError, "'haar', 'd4'"),
        (lambda: wl.idwt(wl.modwt(SERIES)), TypeError, "result of dwt"),
        (lambda: wl.putD(wl.wd(SERIES), 2, [1]), ValueError, "length 1, but the level has 4"),
        (lambda: wl.accessD(wl.wd(SERIES), 7), ValueError, "finest is 6"),
        (lambda: eb.ebayesthresh_wavelet(SERIES), TypeError, "must come from"),
        (lambda: eb.ebayesthresh_wavelet([1.0, 2.0]), TypeError, "wavelet transform"),
        (
            lambda: eb.ebayesthresh_wavelet(wl.dwt(np.ones(16), "haar")),
            ValueError,
            "estimated as 0",
        ),
    ],
)
def test_bad_input_is_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("shape", [(3, 5), (301, 270), (9, 70, 131)])
@pytest.mark.parametrize("name", ["haar", "db2", "sym8"])
def test_each_axis_is_split_and_merged_as_by_pywavelets(shape, name):
    x, wavelet = np.random.default_rng(0).normal(size=shape), pywt.Wavelet(name)
    for axis, size in enumerate(shape):
        halves = _decimation.split(x, wavelet, "symmetric", axis)
        assert_allclose(halves, pywt.dwt(x, wavelet, axis=axis), atol=1e-13)
        changed = [np.sin(half) for half in halves]
        expected = pywt.idwt(*changed, wavelet, axis=axis).take(range(size), axis)
        merged = _decimation.merge(*changed, wavelet, "symmetric", axis, size)
        assert_allclose(merged, expected, atol=1e-13)
