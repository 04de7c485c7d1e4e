"""The kernels' products and the shortcuts for large samples, against dense matrices from scipy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import ebayesthresh_py as eb
from ebayesthresh_py._matrix import by_terms
from ebayesthresh_py._matrix.by_terms import NormalMatrix, TermMatrix
from ebayesthresh_py._matrix.cells import cells_of, matching_points
from ebayesthresh_py._matrix.factored import factor
from ebayesthresh_py.likelihoods import _counts, _location, _variance
from ebayesthresh_py.rebayes import _log_densities as densities

pytestmark = pytest.mark.filterwarnings("ignore::ebayesthresh_py.GridWarning")

RNG, N = np.random.default_rng(18), 700
X, SD, SIZES = RNG.normal(0, 3, N), RNG.lognormal(0, 0.7, N), RNG.integers(2, 40, N) * 1.0
COUNTS = RNG.binomial(SIZES.astype(int), RNG.choice([0, 0.3, 1], N)) * 1.0
LINE, SCALES, CHANCES = np.linspace(-8, 8, 75), np.geomspace(0.05, 9, 30), np.linspace(0, 1, 41)
PAIRS = [np.tile(LINE, SCALES.size), SCALES.repeat(LINE.size)]


def joint(t, s, m, w, mean, variance):
    of_variance = stats.gamma.logpdf(s, (m - 1) / 2, scale=2 * variance / (m - 1))
    return stats.norm.logpdf(t, mean, np.sqrt(variance / w)) + of_variance


MODELS = {
    "student": ([X, SD, SIZES], [LINE], lambda x, sd, df, at: stats.t.logpdf(x, df, at, sd)),
    "noncentral_student": ([X / 4, SIZES], [LINE / 4], stats.nct.logpdf),
    "gamma": ([SD, SIZES], [SCALES], lambda x, shape, at: stats.gamma.logpdf(x, shape, 0, at)),
    "binomial": ([COUNTS, SIZES], [CHANCES], stats.binom.logpmf),
    "poisson": ([COUNTS, SD], [9 * CHANCES], lambda x, e, at: stats.poisson.logpmf(x, e * at)),
    "frailty": (
        [np.log(SD), np.zeros(1), np.ones(1)],
        [LINE],
        lambda log_time, _, __, at: stats.expon.logpdf(np.exp(log_time), 0, np.exp(-at)),
    ),
    "two_binomials": (
        [COUNTS, SIZES, COUNTS[::-1].copy(), SIZES[::-1].copy()],
        [np.tile(CHANCES, 7), np.linspace(0, 1, 7).repeat(CHANCES.size)],
        lambda x, k, y, m, p, q: stats.binom.logpmf(x, k, p) + stats.binom.logpmf(y, m, q),
    ),
    "mean_and_variance": ([X, SD, SIZES, SIZES], PAIRS, joint),
    "normal_poisson": (
        [X, SIZES],
        PAIRS,
        lambda x, m, at, rate: stats.norm.logpdf(x, at, m**-0.5) + stats.poisson.logpmf(m, rate),
    ),
}
TERMS = vars(densities) | {
    "student": _location._student_terms,
    "gamma": _variance.gamma_terms,
    "binomial": _counts.binomial_terms,
    "poisson": _counts.poisson_terms,
}


@pytest.fixture
def unstored(monkeypatch):
    monkeypatch.setattr(by_terms, "_CACHED_ENTRIES", 0)


@pytest.mark.parametrize("name", MODELS)
def test_the_products_of_each_model_are_those_of_its_dense_matrix(name, unstored):
    data, atoms, reference = MODELS[name]
    likelihood = TermMatrix(TERMS[name], data, atoms)
    logs = reference(*data, *(values[:, None] for values in atoms))
    matrix = np.exp(logs - logs.max(axis=0))
    masses, duals = np.linspace(1, 2, len(logs)), np.linspace(1, 2, N)
    assert_allclose(likelihood.log_block(slice(None)), logs, rtol=1e-10, atol=1e-10)
    assert_allclose(likelihood.peaks[1], logs[likelihood.peaks[0], np.arange(N)], atol=1e-10)
    assert_allclose(likelihood.mixture(masses), masses @ matrix, rtol=1e-10)
    assert_allclose(likelihood.gradient(duals), matrix @ duals, rtol=1e-10, atol=1e-40)
    some = np.arange(1, len(logs), 7)
    smaller = likelihood.subset(columns=some)
    assert_allclose(smaller.log_block(slice(None)), logs[some], rtol=1e-10, atol=1e-10)


def test_student_noise_on_very_many_degrees_of_freedom_keeps_its_digits():
    data = [X, np.array([1e15]), SD]
    logs = _location.Student(data[2], data[1]).matrix(data[0], LINE).log_block(slice(None))
    assert_allclose(logs, stats.norm.logpdf(X, LINE[:, None], SD), rtol=1e-10)
    assert_allclose(_location.student_log_density(X, data[1]), stats.norm.logpdf(X), rtol=1e-10)


@given(
    st.integers(0, 1000),
    st.integers(2, 200),
    st.floats(-3, 2),
    st.sampled_from([0, 30, 1e6]),
    st.sampled_from([0, 1e-10, 1e-3]),
)
def test_the_recurrence_along_a_grid_gives_the_exact_gradient(seed, size, log_sd, far, jitter):
    rng = np.random.default_rng(seed)
    x, sd = np.append(rng.normal(0, 3, 299), far), 10**log_sd * rng.lognormal(0, 0.5, 300)
    atoms, duals = np.linspace(-9, 9, size) + jitter * rng.random(size), rng.random(300)
    stored, streamed = NormalMatrix.of(x, sd, atoms), NormalMatrix.of(x, sd, atoms)
    streamed._stored = None
    assert_allclose(streamed.gradient(duals), stored.gradient(duals), rtol=2e-11, atol=1e-40)


def large_fit(name, n=12_000):
    """A fit, and its likelihood matrix with a row for each observation."""
    rng = np.random.default_rng(1)
    sizes, effects = rng.integers(2, 60, (n, 1)), rng.choice([0.1, 0.3, 0.8], (n, 1))
    if name == "Pmix":
        exposure = rng.lognormal(2, 1, (n, 1))
        x = rng.poisson(exposure * effects)
        fit = eb.Pmix(x, exposure=exposure)
        return fit, stats.poisson.pmf(x, exposure * fit.x)
    if name == "Bmix":
        x = rng.binomial(sizes, np.round(1.2 * effects - 0.1, 0) * 0.6 + 0.4)
        fit = eb.Bmix(x, sizes, "auto", collapse=False)
        return fit, stats.binom.pmf(x, sizes, fit.x)
    if name == "GVmix":
        x = effects * rng.chisquare(sizes + 2) / (sizes + 2)
        fit = eb.GVmix(x, sizes + 3)
        return fit, stats.gamma.pdf(x, (sizes + 2) / 2, 0, 2 * fit.x / (sizes + 2))
    if name == "TLmix":
        x = 9 * effects + rng.standard_t(sizes)
        fit = eb.TLmix(x, df=sizes)
        return fit, stats.t.pdf(x - fit.x, sizes)
    if name == "Cosslett":
        x, cutoffs = rng.normal(size=(2, n, 1))
        fit = eb.Cosslett(x, cutoffs <= x, rng.permutation(np.linspace(-5, 5, 200)))
        return fit, (fit.x <= x) == (cutoffs <= x)
    sd = rng.lognormal(0, 1, (n, 1))
    x = rng.normal(9 * effects, sd)
    fit = eb.GLmix(x, sigma=sd)
    return fit, stats.norm.pdf(x, fit.x, sd)


@pytest.mark.parametrize("name", ["Pmix", "Bmix", "GVmix", "TLmix", "GLmix", "Cosslett"])
def test_a_large_fit_is_certified_on_every_observation(name):
    fit, matrix = large_fit(name)
    gap = np.max((1 / (matrix @ fit.y)) @ matrix) / len(matrix) - 1
    assert fit.gap == pytest.approx(gap, abs=1e-11)
    assert gap <= 1e-8


@given(st.lists(st.sampled_from([1.0, 2.5, 7.0]) | st.floats(1e-3, 1e3), min_size=1, max_size=40))
def test_the_closed_form_of_the_uniform_mixture_is_the_maximum(x):
    fit = eb.Umix(x)
    matrix = (np.array(x)[:, None] <= fit.x) / fit.x
    assert_allclose(fit.g, matrix @ fit.y)
    assert np.max((1 / fit.g) @ matrix) / len(x) == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize("alpha", [0, 0.5, 1])
@pytest.mark.parametrize("x", [[5, 0.01], np.random.default_rng(0).exponential(size=30)])
def test_the_uniform_mixture_s_marginal_follows_from_its_masses(x, alpha):
    fit = eb.Umix(x, alpha=alpha)
    assert_allclose(fit.g, (np.array(x)[:, None] <= fit.x) / fit.x @ fit.y, atol=1e-300)


def test_the_uniform_mixture_does_not_depend_on_the_units():
    x = np.random.default_rng(0).uniform(1, 2, 2000)
    assert_allclose(eb.Umix(x * 1e-305).y, eb.Umix(x).y, atol=1e-9)


@pytest.mark.parametrize("scale", [1e-150, 1, 1e150])
def test_condensed_points_have_the_mean_and_covariance_of_the_data(scale):
    columns = np.array([X, SD * (1 + (X > 0))])
    cells = cells_of(np.zeros(N, dtype=np.intp), [scale * X])
    points, weights = matching_points(cells, SIZES, list(scale * columns))
    assert weights.size < N / 4
    assert_allclose(np.array(points) / scale @ weights, columns @ SIZES)
    assert_allclose(
        np.cov(np.array(points) / scale, aweights=weights, ddof=0),
        np.cov(columns, aweights=SIZES, ddof=0),
    )


def test_a_factored_likelihood_is_accurate_far_into_the_tails():
    atoms, x = np.linspace(-8, 8, 999), X.clip(-8, 8)
    classes = factor(x, SD, atoms)
    assert sum(each.rows.sum() for each in classes if each.spread is not None) > N / 2
    for each in classes:
        ours = np.array([each.mixture(masses) for masses in np.eye(999)[::37]])
        exact = stats.norm.pdf(x[each.rows], atoms[::37, None], SD[each.rows])
        ratios = np.ma.masked_where(exact < 1e-60, ours) / exact
        assert np.max(ratios.max(axis=0) / ratios.min(axis=0)) < 1 + 1e-9
