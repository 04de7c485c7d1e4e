"""Dask arrays give the results of arrays in memory, however they are chunked."""

import os
import pickle
import time

import dask
import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pytest
from dask.callbacks import Callback
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import ebayesthresh_py as eb
from ebayesthresh_py._samples.chunked import Chunked
from ebayesthresh_py.fitting._methods import METHODS

RNG, N = np.random.default_rng(0), 80_000
SD = RNG.uniform(0.7, 2, N)
EFFECTS = (RNG.random(N) < 0.05) * RNG.uniform(-7, 7, N)
X, UNEQUAL = RNG.normal(EFFECTS), RNG.normal(EFFECTS, SD)


def lazy(values, chunks=((1, 0, 29_999, 50_000),)):
    return da.from_array(values, chunks)


def assert_same(result, expected):
    assert isinstance(result, da.Array) == bool(np.ndim(expected))
    assert_allclose(result, expected, rtol=1e-7, atol=1e-7)


class Passes(Callback):
    count = 0

    def _start(self, graph):
        self.count += 1


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"a": None},
        {"prior": "cauchy", "threshrule": "mean"},
        {"sdev": 0.01, "threshrule": "soft"},
    ],
    ids=str,
)
def test_one_noise_sd_takes_three_passes(options):
    with Passes() as passes:
        result = eb.ebayesthresh(lazy(X), verbose=True, **options)
    assert passes.count <= 3
    for name, expected in eb.ebayesthresh(X, verbose=True, **options).items():
        if not isinstance(expected, str):
            assert_same(result[name], expected)


@pytest.mark.parametrize(
    "x", [UNEQUAL, UNEQUAL - EFFECTS, 9 * UNEQUAL], ids=["sparse", "null", "dense"]
)
@pytest.mark.parametrize(
    "options", [{}, {"a": None}, {"a": None, "stabadjustment": True, "threshrule": "hard"}], ids=str
)
def test_a_noise_sd_for_each_observation(x, options):
    with Passes() as passes:
        result = eb.ebayesthresh(lazy(x), sdev=lazy(SD, 33_333), **options)
    assert passes.count <= 12
    assert_same(result, eb.ebayesthresh(x, sdev=SD, **options))


@settings(max_examples=10)
@given(st.integers(40, 400), st.integers(40, 200), st.sampled_from([3, 251, 400]), st.booleans())
def test_any_chunking_of_a_matrix_with_or_without_ties(rows, columns, height, tied):
    x = (X.round() if tied else X).reshape(400, 200)[:height, 1:]
    assert_same(eb.ebayesthresh(lazy(x, (rows, columns))), eb.ebayesthresh(x))


def test_the_other_functions():
    x, sd = lazy(UNEQUAL), lazy(SD, 7000)
    assert_same(eb.wfromx(x, SD), eb.wfromx(UNEQUAL, SD))
    assert_same(eb.wfromx(x[x > 0]), eb.wfromx(UNEQUAL[UNEQUAL > 0]))
    assert_same(eb.tfromx(x, sd, a=None), eb.tfromx(UNEQUAL, SD, a=None))
    assert_same(eb.tfromx(x, prior="cauchy"), eb.tfromx(UNEQUAL, prior="cauchy"))
    assert_same(eb.threshld(x, sd), eb.threshld(UNEQUAL, SD))
    with Passes() as passes:
        median, mean = eb.postmed(x, sd, 0.1), eb.postmean(x, w=SD / 4, prior="cauchy")
    assert passes.count == 0
    assert_same(median, eb.postmed(UNEQUAL, SD, 0.1))
    assert_same(mean, eb.postmean(UNEQUAL, w=SD / 4, prior="cauchy"))


@pytest.mark.parametrize("method", ["laplace", "cauchy"])
@pytest.mark.parametrize("sd", [None, SD], ids=["estimated", "unequal"])
def test_fit_with_missing_values(method, sd):
    x = np.where(np.arange(N) % 9, UNEQUAL, np.nan)
    ours, expected = (eb.fit(v, sd, method, nan_policy="omit") for v in (lazy(x), x))
    for name in "mean", "median", "sd", "lfdr", "lfsr", "loglik", "sure":
        assert_same(getattr(ours, name), getattr(expected, name))
    assert_same(ours.quantile([0.1, 0.9]), expected.quantile([0.1, 0.9]))
    assert_array_equal(ours.discoveries(0.1), expected.discoveries(0.1))
    assert_allclose(ours.predict([1, 5], 1), expected.predict([1, 5], 1), rtol=1e-7)
    assert np.nanmean(ours.sample(1, 0).compute() == 0, where=~np.isnan(x)) == pytest.approx(
        np.nanmean(expected.lfdr), abs=0.003
    )
    assert f"{N - 8889:,} observations" in repr(ours)
    plt.close(ours.plot())
    assert_same(pickle.loads(pickle.dumps(ours)).mean, expected.mean)


@pytest.mark.parametrize(
    ("x", "sd"),
    [(X, 1), (UNEQUAL, SD), (np.append(X[1:], 1e6), 1)],
    ids=["equal", "unequal", "outlier"],
)
def test_the_npmle_has_its_certificate(x, sd):
    ours = eb.fit(lazy(x), sd, "npmle")
    densities = norm.pdf(x, ours.prior.atoms[:, None], sd)
    assert np.max(densities @ (1 / (ours.prior.masses @ densities))) / N - 1 < 1.01e-8
    assert ours.loglik == pytest.approx(eb.fit(x, sd, "npmle").loglik, abs=1e-8 * N)


OUTLIERS = np.r_[1e6, -400.0, -400.5, X[3:]]


@pytest.mark.filterwarnings("ignore:observations outside")
@pytest.mark.parametrize(
    ("x", "sd"), [(X, 1), (UNEQUAL, SD), (OUTLIERS, 1)], ids=["equal", "unequal", "outliers"]
)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("ignore:.*lie so far out")
def test_every_method_fits_in_chunks_without_loading_them(method, x, sd, monkeypatch):
    def load(sample):
        assert sample.size < 100
        return original(sample)

    original = Chunked.load
    monkeypatch.setattr(Chunked, "load", load)
    options = {"gmleb": {"iterations": 3, "sparse": True}, "deconvolution": {"bins": 40}}
    ours, expected = (eb.fit(v, sd, method, **options.get(method, {})) for v in (lazy(x), x))
    assert isinstance(ours.mean, da.Array)
    assert ours.loglik == pytest.approx(expected.loglik, abs=1e-8 * N)
    # These two stop at a likelihood that is close enough, which leaves the estimates some room.
    assert_allclose(ours.mean, expected.mean, atol=1e-5 if method in ("npmle", "shifted") else 1e-7)


def test_monotone_slabs_and_data_without_a_gap():
    sd = np.tile([0.8, 1.5], N // 2)
    x = np.random.default_rng(1).normal(EFFECTS, sd)
    ours, expected = (eb.fit(v, sd, "shifted", monotone=True) for v in (lazy(x), x))
    assert_same(ours.mean, expected.mean)
    wide = X + np.linspace(0, 300, N) * (np.arange(N) % 50 == 0)
    ours, expected = (eb.fit(values, 1, "npmle") for values in (lazy(wide), wide))
    assert ours.converged
    assert ours.loglik == pytest.approx(expected.loglik, abs=1e-8 * N)


def test_the_rate_is_found_at_a_corner_of_the_universal_bound():
    sd = np.tile([0.5, 9.0], N // 2)
    x = np.random.default_rng(0).normal(0, sd)
    x[:4] = 3, 45, -3, -45
    expected = eb.wandafromx(x, sd)
    bounds = eb.wfromt(sd[:2] * np.sqrt(2 * np.log(N)), sd[:2], a=expected.a)
    assert_allclose(bounds, expected.w, rtol=1e-7)
    assert eb.wandafromx(lazy(x), sd).a == pytest.approx(expected.a, rel=1e-7)


@pytest.mark.parametrize("size", [900, N])
def test_results_combine_with_data_whose_chunk_sizes_are_unknown(size):
    x, sd = UNEQUAL[:size], SD[:size]
    kept, chunked = x > -1, lazy(x, size // 3)
    y, y_sd = chunked[chunked > -1], lazy(sd, size // 3)[chunked > -1]
    x, sd = x[kept], sd[kept]
    ours, expected = eb.fit(y, y_sd), eb.fit(x, sd)
    for result, right in [
        (y - eb.ebayesthresh(y), x - eb.ebayesthresh(x)),
        (y - eb.postmed(y, y_sd), x - eb.postmed(x, sd)),
        (y[ours.discoveries()], x[expected.discoveries()]),
        (ours.mean / ours.sdev + y, expected.mean / sd + x),
        (ours.quantile([0.2, 0.9])[1] - y, expected.quantile(0.9) - x),
    ]:
        assert_same(result, right)
    assert ours.sample(2, 0).compute().shape == (2, x.size)


def test_lazy_scalars_are_arguments_like_any_other():
    spread = lazy(X).std()
    for scalar in spread, dask.delayed(np.std)(X):
        assert_allclose(eb.threshld(X[:9], scalar), eb.threshld(X[:9], X.std()))
        assert_allclose(eb.postmed([1, 5], scalar), eb.postmed([1, 5], X.std()))
        assert_same(eb.postmean(lazy(X), scalar), eb.postmean(X, X.std()))
        assert_same(eb.ebayesthresh(lazy(X), sdev=scalar), eb.ebayesthresh(X, sdev=X.std()))
        assert_same(eb.wfromx(lazy(X), scalar, a=scalar), eb.wfromx(X, X.std(), a=X.std()))
        assert eb.fit(X[:99], scalar, rate=scalar).prior.rate == pytest.approx(X.std())


def test_a_given_prior_applies_lazily():
    prior = eb.fit(X[:999], method="npmle").prior
    assert_same(prior.posterior(lazy(UNEQUAL), SD).sd, prior.posterior(UNEQUAL, SD).sd)
    assert_same(eb.fit(lazy(X), 1.2).predict(lazy(UNEQUAL)), eb.fit(X, 1.2).predict(UNEQUAL))


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match=r"x, in chunk 3, is missing .* at position 49999"):
        eb.ebayesthresh(lazy(np.append(X[1:], np.nan)))
    with pytest.raises(ValueError, match="sdev has shape"):
        eb.fit(lazy(X), [1, 2])
    with pytest.raises(ValueError, match="w must be between"):
        eb.postmed(lazy(X), w=2)
    with pytest.raises(ValueError, match=r"x.compute\(\)"):
        eb.fit(lazy(X), axis=0)
    with pytest.raises(ValueError, match="empty"):
        eb.wfromx(da.zeros(0))


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_a_cluster_survives_losing_a_worker(tmp_path):
    from distributed import Client, LocalCluster

    def read(block, block_id=None):
        """The worker that reads one chunk for the second time dies, in the second pass."""
        if block_id == (5,):
            (tmp_path / str(time.time_ns())).touch()
            if len(list(tmp_path.iterdir())) == 2:
                os._exit(1)
        return block

    x = lazy(UNEQUAL, 10_000).map_blocks(read, meta=X[:0])
    options = {
        "threads_per_worker": 1,
        "dashboard_address": None,
        "host": "127.0.0.1",
        "silence_logs": 50,
    }
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster):
        assert_same(eb.ebayesthresh(x), eb.ebayesthresh(UNEQUAL))
        assert len(list(tmp_path.iterdir())) > 2
        assert_same(eb.fit(x, lazy(SD)).mean, eb.fit(UNEQUAL, SD).mean)
        assert eb.fit(x, 1.4, "npmle").converged
        ours = eb.fit(x, lazy(SD), "gmleb", iterations=1)
        expected = eb.gmleb(UNEQUAL, SD, iterations=1)
        assert_allclose(ours.prior.masses, expected.prior.masses, rtol=1e-7)
