"""R's random stream and mad."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ebayesthresh_py as eb
from ebayesthresh_py.interop import call_r
from ebayesthresh_py.rbase import mad, rnorm, runif, sample, set_seed
from ebayesthresh_py.rbase._random import borrowed_stream

RNG = np.random.default_rng(0)


@pytest.fixture(autouse=True)
def current_sampler():
    yield
    set_seed(0, sample_kind="default")


@pytest.mark.parametrize(
    ("kind", "threshold"), [("Rounding", 2.99156880), ("Rejection", 2.95753020)]
)
def test_the_first_example_of_johnstone_and_silverman(kind, threshold):
    set_seed(1, sample_kind=kind)
    x = rnorm(1000) + sample(np.r_[runif(25, -7, 7), np.zeros(975)])
    assert eb.tfromx(x) == pytest.approx(threshold, abs=1e-8)


@pytest.mark.filterwarnings("ignore:non-uniform")
@pytest.mark.parametrize("kind", ["Rounding", "Rejection"])
@pytest.mark.parametrize(
    "arguments",
    [
        (1,),
        (10,),
        ([3.5, 1, 2],),
        (1000, 30),
        (65536, 9),
        (70_000, 20, True),
        (2 * 10**7, 5000),
        (6, 20, True, [1, 1, 2, 2, 3, 1]),
        (9, 6, False, [1, 1, 2, 2, 3, 1, 0, 1, 1]),
        (9, 1, False, np.ones(9)),
        (300, 1, False, RNG.random(300)),
        (300, 100, True, np.ones(300)),
        (500, 300, True, RNG.random(500)),
        (400, 300, True, RNG.integers(0, 4, 400)),
    ],
)
def test_sample_draws_what_r_draws_and_leaves_the_stream_where_r_does(kind, arguments, need_r):
    need_r()
    call_r("base::set.seed", -5, sample_kind=kind)
    set_seed(-5, sample_kind=kind)
    assert_array_equal(sample(*arguments), np.ravel(call_r("base::sample", *arguments)))
    assert_array_equal(runif(3), call_r("stats::runif", 3))


@pytest.mark.parametrize("seed", [0, 42, -(2**31) + 1, 2**31 - 1])
def test_uniforms_and_normals_are_r_s(seed, need_r):
    need_r()
    call_r("base::set.seed", seed)
    set_seed(seed)
    assert_array_equal(runif(2000, -7, 7), call_r("stats::runif", 2000, -7, 7))
    assert_array_equal(runif(3, 1, [2, 1, 3]), call_r("stats::runif", 3, 1, [2, 1, 3]))
    assert_allclose(rnorm(3, [1, 2, 3], [1, 0, 2]), call_r("stats::rnorm", 3, [1, 2, 3], [1, 0, 2]))
    assert_allclose(rnorm(20_000), call_r("stats::rnorm", 20_000), rtol=0, atol=1e-14)


@pytest.mark.parametrize("n", [7, 8])
@pytest.mark.parametrize(
    "options", [{}, {"center": 0}, {"low": True}, {"high": True, "constant": 2}]
)
def test_mad_is_r_s(n, options, need_r):
    need_r()
    x = np.r_[RNG.normal(size=n), np.nan]
    expected = call_r("stats::mad", x, na_rm=True, **options)
    assert mad(x, na_rm=True, **options) == pytest.approx(expected, rel=1e-14)


def test_sample_keeps_text_and_the_kind_lasts():
    set_seed(1, sample_kind="Rounding")
    first = sample(["a", "b", "c", "d"])
    set_seed(1)
    assert_array_equal(sample(["a", "b", "c", "d"]), first)
    assert sorted(first) == ["a", "b", "c", "d"]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: sample(3, 4), ValueError, "replace=True"),
        (lambda: sample(3, 2, prob=[1, 0, 0]), ValueError, "from 1 possible"),
        (lambda: sample(3, prob=[1, 1]), ValueError, "length 2 but there are 3"),
        (lambda: rnorm(4, [0, 1]), ValueError, "length 2 but the result has length 4"),
        (lambda: rnorm(10**13), MemoryError, "GB"),
        (lambda: runif(1, 2, 1), ValueError, "min is above max"),
        (lambda: set_seed(1, kind="Knuth-TAOCP"), ValueError, "Mersenne-Twister"),
        (lambda: mad([1, np.nan]), ValueError, "position 1"),
    ],
)
def test_bad_input_is_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_borrowed_stream_is_put_back_as_it_was():
    set_seed(1)
    first = runif(1)
    with borrowed_stream(1):
        assert_array_equal(runif(1), first)
        runif(700)
    assert_allclose(runif(2), [0.3721239, 0.5728534], atol=1e-7)  # R's second and third
