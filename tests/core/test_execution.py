"""Threads, forks, instruction sets, memory and what an import loads."""

import inspect
import os
import pickle
import re
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

import ebayesthresh_py as eb
from ebayesthresh_py._core.numerics.scale import mad_about
from ebayesthresh_py._core.runtime.threads import map_chunks
from ebayesthresh_py._kernels import AVAILABLE, kernels
from ebayesthresh_py.priors._shifted import monotone as shifted_monotone
from ebayesthresh_py.priors._shifted import parametric
from ebayesthresh_py.priors._shifted.prior import responsibilities

SOURCES = Path(__file__).parents[2] / "cython_src"
RNG = np.random.default_rng(0)
X = RNG.normal(size=400_001) + (RNG.random(400_001) < 0.05) * 5
SD = RNG.uniform(0.5, 2, X.size)


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, env=os.environ | environment, capture_output=True, timeout=120, check=True
    ).stdout


@pytest.fixture(autouse=True)
def default_threads():
    yield
    eb.set_num_threads(None)


@pytest.mark.parametrize("options", [{}, {"prior": "cauchy"}, {"a": None}, {"sdev": SD}])
def test_results_are_identical_for_any_thread_count(options):
    results = []
    for count in 1, 2, 7:
        eb.set_num_threads(count)
        results.append(eb.ebayesthresh(X, **options))
    assert_array_equal(results[0], results[1])
    assert_array_equal(results[0], results[2])


def test_several_python_threads_may_call_at_once():
    with ThreadPoolExecutor(4) as pool:
        for result in pool.map(eb.ebayesthresh, [X] * 8):
            assert_array_equal(result, eb.ebayesthresh(X))


def blas_threads():
    libraries = [found for found in threadpool_info() if found["user_api"] == "blas"]
    return min(library["num_threads"] for library in libraries)


def test_the_blas_limit_is_lifted_after_overlapping_calls():
    code = """
from concurrent.futures import ThreadPoolExecutor
from threadpoolctl import threadpool_info
from ebayesthresh_py._core.runtime.blas import one_blas_thread
import scipy.linalg
show = lambda: print(*{library["num_threads"] for library in threadpool_info()})
first, second, other = one_blas_thread(), one_blas_thread(), ThreadPoolExecutor(1)
show()
first.__enter__()
other.submit(second.__enter__).result()
show()
first.__exit__(None, None, None)
other.submit(second.__exit__, None, None, None).result()
show()
"""
    before, during, after = python(code, OPENBLAS_NUM_THREADS="2").splitlines()
    assert (during, after) == (b"1", before)


@pytest.mark.parametrize("monotone", [False, True])
def test_shifted_slabs_are_fitted_with_serial_blas(monotone, monkeypatch):
    def spy(*arguments):
        seen.append(blas_threads() if len(seen) < 5 else 1)
        return responsibilities(*arguments)

    seen = []
    monkeypatch.setattr(shifted_monotone if monotone else parametric, "responsibilities", spy)
    with threadpool_limits(2, "blas"):
        eb.shifted_slab(X[:200], SD[:200], monotone=monotone)
    assert set(seen) == {1}


def test_an_error_in_any_chunk_reaches_the_caller():
    eb.set_num_threads(3)
    with pytest.raises(ZeroDivisionError):
        map_chunks(lambda part: 1 / (part.start - 50), 100, chunk=10)


def test_the_thread_cap_is_checked(monkeypatch):
    monkeypatch.setenv("EBAYESTHRESH_NUM_THREADS", "3")
    assert eb.get_num_threads() == 3
    with pytest.raises(ValueError, match="positive integer"):
        eb.set_num_threads(0)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_can_use_threads():
    code = """
import multiprocessing, numpy as np, ebayesthresh_py as eb
x = np.random.default_rng(0).normal(size=500_000)
parent = eb.wfromx(x)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply(eb.wfromx, [x]) == parent)
"""
    assert python(code, EBAYESTHRESH_NUM_THREADS="4").strip() == b"True"


def test_every_instruction_set_gives_the_same_answers():
    code = """
import sys, numpy as np, ebayesthresh_py as eb
rng = np.random.default_rng(0)
x, sd = rng.standard_t(3, 70_001), rng.uniform(0.5, 2, 70_001)
parts = [eb.ebayesthresh(x, p, threshrule=r) for p in "lc" for r in ("median", "mean", "soft")]
parts += [eb.ebayesthresh(x, sdev=sd), eb.wmonfromx(x), eb.zetafromx(x, sd).w, eb.tfromw(0.1, sd)]
fits = [eb.fit(x, sd, "laplace", rate=0.5), eb.fit(x, sd, "cauchy")]
parts += [values for f in fits for values in (f.sd, f.lfdr, f.lfsr, f.quantile(0.9), [f.loglik])]
parts += [eb.gmleb(x[:3000], sd[:3000], iterations=5).mean, eb.wavelets.modwt(x[:999]).d3]
parts += [eb.baselines.predictive_recursion(x[:999]).mean]
sys.stdout.buffer.write(np.concatenate(parts).tobytes())
"""
    first, *others = (np.frombuffer(python(code, EBAYESTHRESH_ISA=name)) for name in AVAILABLE)
    assert np.isfinite(first).all()
    for other in others:
        assert_allclose(other, first, rtol=1e-10, atol=1e-10)


def misaligned(values):
    array = np.frombuffer(bytearray(values.nbytes + 1), values.dtype, offset=1)
    array[:] = values
    assert not array.flags.aligned
    return array


def test_no_kernel_is_given_a_misaligned_array():
    given = kernels.Aligning(lambda *arguments: arguments)(
        misaligned(X), [(0, [misaligned(SD)])], X
    )
    x, [(_, [sd])], same = given
    assert (x.flags.aligned, sd.flags.aligned, same is X) == (True, True, True)
    assert_array_equal([x, sd], [X, SD])
    with pytest.raises(ValueError, match="read-only"):
        kernels.count_up_to(np.sort(X), X[:3], misaligned(np.zeros(3, np.intp)))
    unguarded = {name for name, member in vars(kernels).items() if inspect.isroutine(member)}
    sources = "".join(path.read_text() for path in SOURCES.glob("*.pxi"))
    with_views = set(re.findall(r"^def (\w+)\([^)]*\[[:, ]*::1\]", sources, re.MULTILINE))
    assert len(with_views) > 20
    assert not with_views & unguarded


def test_the_kernels_without_memoryviews_take_misaligned_arrays_too():
    x = X[:100]
    assert not kernels.is_plain_vector(misaligned(x), -np.inf, np.inf, 100)
    assert_array_equal(kernels.apply_threshold(misaligned(x), 1.0, True), x * (np.abs(x) >= 1))
    with pytest.raises(ValueError, match="misaligned"):
        kernels.filter_series(x, np.ones(2), 0, 1, 0, misaligned(x), False)
    with pytest.raises(TypeError, match="float64"):
        kernels.apply_threshold(x.astype(np.float32), 1.0, True)


def test_a_fit_works_after_its_arrays_are_misaligned_in_transit():
    fit, buffers = eb.fit(X[:3000], SD[:3000]), []
    pickled = pickle.dumps(fit, protocol=5, buffer_callback=buffers.append)
    moved = [memoryview(bytearray(1) + buffer.raw())[1:] for buffer in buffers]
    assert moved
    assert_array_equal(pickle.loads(pickled, buffers=moved).median, fit.median)


def test_import_loads_nothing_heavy():
    heavy = "pandas", "rpy2", "matplotlib", "dask", "scipy.stats", "scipy.optimize", "pywt"
    code = f"import sys, ebayesthresh_py; print([m for m in {heavy} if m in sys.modules])"
    assert python(code).strip() == b"[]"


def test_the_default_call_needs_little_more_memory_than_its_result():
    tracemalloc.start()
    eb.ebayesthresh(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * X.nbytes


@pytest.mark.parametrize(
    "x",
    [X, X[:-1], X[:10], np.sort(X), X.round(), np.ones(60_000), np.tile(np.arange(41.0), 1700)],
    ids=["odd", "even", "small", "sorted", "ties", "constant", "period-of-the-pilot"],
)
def test_selection_finds_the_exact_median(x):
    assert mad_about(x, 0.25, 1) == np.median(np.abs(x - 0.25))


@pytest.mark.parametrize("kind", ["noise", "rounded", "periodic", "mostly far"])
@pytest.mark.parametrize("size", [200_000, 200_001])
def test_the_mad_from_a_census_is_exact(kind, size):
    x = np.random.default_rng(size).normal(size=size)
    if kind == "rounded":
        x = np.round(x, 1)
    elif kind != "noise":  # the values that give the rough estimate are unlike the rest
        x[::101] /= 3 if kind == "periodic" else 1000
    result = eb.ebayesthresh(x, verbose=True)
    assert result.sdev == 1.4826 * np.median(np.abs(x))
    assert result.w == pytest.approx(eb.ebayesthresh(x, sdev=result.sdev, verbose=True).w, rel=1e-7)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("position", [0, 277_777])
def test_a_bad_value_in_a_large_sample_is_named(bad, position):
    x = np.random.default_rng(0).normal(size=300_000)
    x[position] = bad
    with pytest.raises(ValueError, match=f"position {position}"):
        eb.ebayesthresh(x)
