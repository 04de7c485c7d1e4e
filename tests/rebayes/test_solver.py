"""The mixture solver, checked by its optimality condition on likelihoods from scipy."""

import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import ebayesthresh_py as eb
from ebayesthresh_py._matrix import by_terms
from ebayesthresh_py._solvers import npmle
from ebayesthresh_py.interop import call_r
from ebayesthresh_py.rebayes import _minimax


def simulate(n, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=n) + (rng.random(n) < 0.2) * rng.uniform(-7, 7, n)


def certificate(logs, masses, weights=None):
    ratios = np.exp(logs - special.logsumexp(logs, b=masses, axis=1, keepdims=True))
    return np.average(ratios, axis=0, weights=weights).max() - 1


def normal_certificate(x, fit, sd=1, weights=None):
    return certificate(
        stats.norm.logpdf(np.c_[x], fit.x, np.c_[sd * np.ones(len(x))]), fit.y, weights
    )


@given(
    arrays(
        float,
        st.tuples(st.integers(1, 12), st.integers(1, 15)),
        elements=st.sampled_from([0, 1e-200, 1e-9, 0.5, 1, 1, 7]),
    ),
    st.integers(0, 99),
)
def test_any_matrix_is_solved_to_its_certificate(matrix, seed):
    matrix[:, 0] += ~matrix.any(axis=1)
    weights = np.random.default_rng(seed).choice([0, 1e-9, 1, 5], len(matrix))
    weights[0] = 1
    fit = eb.KWDual(matrix, 1, weights)
    used = weights > 0
    gradient = (weights[used] / (matrix[used] @ fit.f)) @ matrix[used] / weights.sum()
    assert fit.f.min() >= 0
    assert fit.f.sum() == pytest.approx(1)
    assert gradient.max() - 1 <= 1.01e-8
    assert fit.gap == pytest.approx(gradient.max() - 1, abs=1e-10)


@given(
    arrays(float, st.integers(1, 60), elements=st.floats(-9, 9) | st.floats(-300, 300)),
    st.integers(2, 400),
)
def test_any_normal_sample_is_solved_to_its_certificate(x, size):
    assert normal_certificate(x, eb.GLmix(x, size)) <= 1.01e-8


@pytest.mark.parametrize("kind", ["condensed", "vector sd", "weights", "outlier"])
def test_the_certificate_of_a_large_sample_is_for_the_exact_likelihood(kind):
    x, rng = simulate(20_000), np.random.default_rng(1)
    sd = rng.uniform(0.5, 2, x.size) if kind == "vector sd" else 1
    weights = rng.choice([0, 1, 9], x.size) if kind == "weights" else None
    x[0] = 400 if kind == "outlier" else x[0]
    fit = eb.GLmix(x, np.linspace(-9, 9, 150), sd, weights=weights)
    assert fit.status == "OPTIMAL"
    assert fit.gap == pytest.approx(normal_certificate(x, fit, sd, weights), abs=1e-10)
    assert fit.gap <= 1e-8


def test_a_matrix_that_is_not_stored_gives_the_same_fit(monkeypatch):
    x = simulate(3000)
    stored = eb.TLmix(x, df=4)
    monkeypatch.setattr(by_terms, "_CACHED_ENTRIES", 0)
    assert_allclose(eb.TLmix(x, df=4).dy, stored.dy, atol=1e-6)


def test_results_are_identical_for_any_thread_count():
    x, results = simulate(50_000), []
    for count in 1, 3, None:
        eb.set_num_threads(count)
        results.append(eb.GLmix(x).dy)
    assert_array_equal(results[0], results[1])
    assert_array_equal(results[0], results[2])


def test_the_matrix_is_built_only_when_it_is_read():
    x = simulate(100_000)
    tracemalloc.start()
    fit = eb.GLmix(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40 * x.nbytes
    assert len(pickle.dumps(fit)) < 6 * x.nbytes
    small = pickle.loads(pickle.dumps(eb.GLmix(x[:9])))
    assert_allclose(small.A, stats.norm.pdf(x[:9, None] - small.x))


@pytest.mark.filterwarnings("ignore::ebayesthresh_py.GridWarning")
@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_extreme_scales_and_outliers_give_no_nan(scale):
    x = np.r_[simulate(50), 1e6]
    for v in 300, "auto", np.linspace(-8, 8, 50) * scale:
        fit = eb.GLmix(x * scale, v, sigma=scale)
        assert np.isfinite(fit.dy).all()
        assert np.isfinite(fit.predict(-x * scale)).all()
        assert not np.isnan(fit.logLik)


@pytest.mark.parametrize("alpha", [-2, 0.3, 0.9])
def test_a_renyi_fit_satisfies_its_optimality_condition(alpha):
    x = simulate(200)
    fit = eb.GLmix(x, 60, alpha=alpha)
    dual = fit.g ** (-1 / (1 - alpha))
    assert (dual @ fit.A).max() / (dual @ fit.g) - 1 <= 1.01e-8


def test_a_solver_that_stops_short_says_so(monkeypatch):
    monkeypatch.setattr(npmle, "MAX_ROUNDS", 2)
    with pytest.warns(eb.ConvergenceWarning, match="gap"):
        fit = eb.GLmix(simulate(200))
    assert fit.status != "OPTIMAL"
    assert fit.gap == pytest.approx(normal_certificate(simulate(200), fit))


def test_we_match_mixsqp(need_r):
    need_r("mixsqp")
    fit = eb.GLmix(simulate(1000), 60)
    control = {"verbose": False, "tol.svd": 0, "eps": 1e-14}
    g = fit.A @ call_r("mixsqp::mixsqp", fit.A, control=control)["x"]
    assert np.log(fit.g).mean() >= np.log(g).mean() - 1e-8
    assert_allclose(fit.g, g, rtol=1e-3)


@pytest.mark.parametrize(("alpha", "sd"), [(0.9, 1), (0.5, 2), (0.99, 0.5)])
def test_the_least_favourable_prior_is_that_of_the_conic_program(monkeypatch, alpha, sd):
    atoms = np.random.default_rng(0).permutation(np.linspace(-9, 9, 61))
    arguments = np.linspace(-10, 10, 120), {"x": atoms, "y": np.exp(-(atoms**2))}, alpha
    with monkeypatch.context() as patch:
        patch.setattr(_minimax, "_by_cones", None)
        ours = eb.HodgesLehmann(*arguments, "Mallows", sd).y
    monkeypatch.setattr(_minimax, "least_informative_masses", lambda *_: None)
    conic = eb.HodgesLehmann(*arguments, "Mallows", sd).y
    assert_allclose(ours, conic, atol=1e-5 * conic.max())
    information = [np.sum(np.diff(f) ** 2 / (f[1:] + f[:-1])) for f in (ours, conic)]
    assert information[0] <= information[1] * (1 + 1e-8)
