"""What must hold for any input."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

import ebayesthresh_py as eb
from ebayesthresh_py._core.runtime.threads import map_chunks
from ebayesthresh_py.rbase import rnorm, runif, set_seed

samples = arrays(float, st.integers(1, 150), elements=st.floats(-12, 12) | st.floats(-1e6, 1e6))
weights = st.floats(-12, 0).map(lambda power: 10**power)
rates = st.floats(-6, 4).map(lambda power: 10**power)
priors = st.sampled_from(["laplace", "cauchy"])


def simulate(n, share, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=n) + (rng.random(n) < share) * rng.uniform(-7, 7, n)


@given(samples, weights, rates, priors, st.sampled_from([eb.postmed, eb.postmean]))
def test_estimates_are_odd_increasing_and_shrunk(x, w, a, prior, estimate):
    x = np.sort(np.abs(x))
    result = estimate(x, w=w, prior=prior, a=a)
    assert np.array_equal(estimate(-x, w=w, prior=prior, a=a), -result)
    assert np.all((result >= 0) & (result <= x + 1e-12))
    assert np.all(np.diff(result) >= -1e-4 if prior == "cauchy" else np.diff(result) >= -1e-9)


@given(weights.filter(lambda w: w < 0.9), rates, priors)
def test_posterior_median_is_zero_below_the_threshold_only(w, a, prior):
    t = eb.tfromw(w, prior=prior, a=a)
    below, above = eb.postmed([t * (1 - 1e-5), t * (1 + 1e-5)], w=w, prior=prior, a=a)
    assert below == 0 < above


@given(samples, st.integers(-150, 150), priors, st.sampled_from(["median", "mean", "soft"]))
def test_a_scalar_sdev_makes_the_estimate_scale_equivariant(x, power, prior, rule):
    scale = 2.0 ** round(power * 3.32)
    scaled = eb.ebayesthresh(x * scale, prior, sdev=scale, threshrule=rule)
    assert_allclose(scaled / scale, eb.ebayesthresh(x, prior, sdev=1, threshrule=rule), atol=1e-9)


@given(samples, st.integers(-150, 150), st.sampled_from([0.5, None]), st.booleans())
@pytest.mark.filterwarnings("ignore:with a vector sdev")
def test_extreme_scales_with_a_vector_sdev_never_give_nan(x, power, a, universal):
    sd = np.linspace(0.5, 2, x.size) * 10.0**power
    options = {"a": a, "sdev": sd, "universalthresh": universal, "verbose": True}
    for rule in "median", "mean":
        result = eb.ebayesthresh(x * sd, threshrule=rule, **options)
        assert np.isfinite(result.muhat).all()
        assert 0 <= result.w <= 1
        assert not np.isnan(result.threshold_origscale).any()


@given(samples, st.floats(0.01, 5), st.booleans())
def test_no_other_weight_has_a_higher_likelihood(x, a, universal):
    sd = np.linspace(0.3, 4, x.size)
    beta, w = eb.beta_laplace(x, sd, a), eb.wfromx(x, sd, a=a, universalthresh=universal)
    lowest = np.max(eb.wfromt(sd * np.sqrt(2 * np.log(x.size)), sd, a=a)) if universal else 0
    assert w >= lowest * (1 - 1e-12)
    others = np.clip([lowest, 1, w * 0.9999, w * 1.0001], lowest, 1)
    assert np.log1p(w * beta).sum() >= np.log1p(np.outer(others, beta)).sum(1).max() - 1e-9


@pytest.mark.parametrize("share", [0, 1e-3, 0.05, 1])
def test_condensing_a_large_sample_changes_nothing(share):
    x = np.r_[simulate(300_000, share), 40, -1e5, np.zeros(50), 16.0]
    ones = np.ones(x.size)  # a vector sd is never condensed
    condensed, plain = (eb.wfromx(x, s, universalthresh=False) for s in (1, ones))
    assert condensed == pytest.approx(plain, rel=1e-9)
    assert eb.wandafromx(x).a == pytest.approx(eb.wandafromx(x, ones).a, rel=1e-7)


def test_no_other_rate_has_a_higher_likelihood():
    x = simulate(500, 0.2)

    def profile(a):
        return np.log1p(eb.wfromx(x, a=a) * eb.beta_laplace(x, a=a)).sum()

    a = eb.wandafromx(x).a
    assert profile(a) >= max(map(profile, [*np.geomspace(0.04, 3, 30), a * 0.9999, a * 1.0001]))


@given(arrays(float, st.integers(1, 12), elements=st.floats(-9, 9)))
def test_isotone_satisfies_the_min_max_formula(x):
    wt = np.arange(1.0, x.size + 1)
    exact = [
        max(
            min(np.average(x[i : j + 1], weights=wt[i : j + 1]) for j in range(k, x.size))
            for i in range(k + 1)
        )
        for k in range(x.size)
    ]
    assert_allclose(eb.isotone(x, wt, increasing=True), exact, atol=1e-12)


def test_isotone_ignores_points_without_weight():
    assert_allclose(eb.isotone([1, 3, 2, 5], [1, 0, 1, 1], increasing=True), [1, 2, 2, 5])


def test_monotone_weights_solve_the_score_equation_on_each_level():
    x = simulate(3000, np.linspace(0.9, 0, 3000))
    w, beta = eb.wmonfromx(x), eb.beta_laplace(x)
    assert np.all(np.diff(w) <= 0)
    interior = np.unique(w)[1:-1]
    assert interior.size > 5
    assert_allclose([(beta / (1 + w * beta))[w == level].sum() for level in interior], 0, atol=1e-6)


def test_wmonfromx_warns_when_it_stops_short():
    with pytest.warns(eb.ConvergenceWarning, match="maxits"):
        eb.wmonfromx(simulate(300, 0.2), maxits=1)


@pytest.mark.parametrize("a", [1e-4, 0.5, 3])
@pytest.mark.parametrize("seed", range(4))
def test_more_halvings_reach_the_global_maximum_in_zeta(seed, a):
    cs = 1 / np.arange(1, 301)
    x = simulate(300, 20 * cs, seed)
    result, beta = eb.zetafromx(x, cs, a=a, halvings=50), eb.beta_laplace(x, a=a)
    rivals = np.r_[np.geomspace(result.pilo, 300, 2000), 1 / cs, result.pilo / cs]
    best = np.log1p(np.clip(np.outer(rivals, cs), result.pilo, 1) * beta).sum(1).max()
    assert np.log1p(result.w * beta).sum() >= best - 1e-9


def test_the_zeta_of_johnstone_and_silverman_s_example():
    set_seed(1)
    chance = 1 - (np.arange(1, 2001) / 2000) ** 0.25
    effects = runif(2000, -7, 7)
    u = np.r_[runif(1999), 0]  # rbinom(size = 1) takes one uniform, and none if the chance is 0
    x = effects * np.where(chance > 0.5, u < chance, u >= 1 - chance) + rnorm(2000)
    assert eb.zetafromx(x, 1 / np.arange(1, 2001)).zeta == pytest.approx(235.861328125, rel=1e-12)


@pytest.mark.parametrize("module", ["weight", "proportional_weights"])
def test_weights_along_a_sequence_do_not_depend_on_how_it_is_divided(monkeypatch, module):
    rng, scales = np.random.default_rng(0), 1 / np.arange(1, 3001)
    x = rng.normal(5 * (rng.random(3000) < 100 * scales))
    whole = eb.wmonfromx(x), eb.zetafromx(x, scales).w
    divided = lambda task, size, chunk=0: map_chunks(task, size, 170)  # noqa: E731
    monkeypatch.setattr(f"ebayesthresh_py._solvers.{module}.map_chunks", divided)
    assert_allclose([eb.wmonfromx(x), eb.zetafromx(x, scales).w], whole, rtol=1e-9)


@pytest.mark.parametrize("prior", ["laplace", "cauchy"])
@pytest.mark.parametrize("sd", [0.4, 2.5])
def test_a_small_array_gets_the_weight_of_the_same_list(prior, sd):
    x = sd * (np.random.default_rng(0).normal(size=100) + 4 * (np.arange(100) < 15))
    assert eb.wfromx(x, sd, prior) == pytest.approx(eb.wfromx(x.tolist(), sd, prior), rel=1e-9)
