"""Families hold their options and can start from a prior. The NPMLE fits data of any spread."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import ebayesthresh_py as eb
from ebayesthresh_py._matrix import banded
from ebayesthresh_py._solvers import npmle
from ebayesthresh_py.fitting._methods import METHODS
from ebayesthresh_py.priors import _npmle
from ebayesthresh_py.priors._slab import likelihood as slab

RNG = np.random.default_rng(0)
SD = RNG.uniform(0.7, 1.5, 800)
X, OTHERS = RNG.normal((RNG.random((2, 800)) < 0.3) * RNG.normal(3, 2, (2, 800)), SD)


@pytest.mark.parametrize("method", METHODS)
def test_a_fit_s_options_repeat_it(method):
    options = {"laplace": {"rate": 2}, "deconvolution": {"bins": 30}, "normal": {"zeros": 90}}
    result = eb.fit(X, SD, method, **options.get(method, {}))
    assert options.get(method, {}).items() <= result.options.items()
    assert eb.fit(X, SD, result.method, **result.options).prior == result.prior


@pytest.mark.parametrize("method", [m for m in METHODS if m not in ("deconvolution", "gmleb")])
def test_a_start_from_other_data_leads_to_the_same_fit(method):
    start = eb.fit(3 * OTHERS + 1, 2, method, center=1).prior
    ours, expected = eb.fit(X, SD, method, start=start), eb.fit(X, SD, method)
    assert_allclose(ours.mean, expected.mean, atol=2e-3)


@pytest.mark.parametrize("method", ["npmle", "normal", "unimodal"])
def test_a_start_at_the_solution_needs_no_step(method, monkeypatch):
    expected = eb.fit(X + 5, SD, method, center=5)
    monkeypatch.setattr(npmle, "MAX_ROUNDS", 1)
    assert eb.fit(X + 5, SD, method, center=5, start=expected.prior).converged
    with pytest.warns(eb.ConvergenceWarning):
        eb.fit(X, SD, method)


@pytest.mark.parametrize("options", [{"method": "cauchy"}, {"rate": 0.4}, {}])
def test_the_search_for_a_slab_s_weight_begins_at_the_start(options, monkeypatch):
    starts, solve, solve_small = [], slab.solve_weight, slab.fit_small_weight
    monkeypatch.setattr(slab, "solve_weight", lambda *a: starts.append(a[-1]) or solve(*a))
    monkeypatch.setattr(
        slab, "fit_small_weight", lambda *a: starts.append(a[-1]) or solve_small(*a)
    )
    best = eb.fit(X, SD, **options).prior
    starts.clear()
    eb.fit(X, SD, start=best, **options)
    assert starts[0] == pytest.approx(best.weight, rel=1e-3)


def test_a_start_chooses_among_local_maxima_and_shapes_an_early_stop():
    x = np.random.default_rng(0).normal(np.repeat([0, 4, 9, -30], [400, 100, 100, 100]))
    for places in [4, -10], [6, -30]:
        start = eb.ShiftedPrior("normal", [0.15, 0.3], places, [0.3, 20 * (places[1] == -10)])
        found = eb.fit(x, 1, "shifted", slab="normal", components=2, start=start).prior
        assert (found.scales.max() > 10) == (places[1] == -10)
    first = eb.fit(X, SD, "gmleb", iterations=20).prior
    ours = eb.fit(X, SD, "gmleb", iterations=20, start=first)
    assert_allclose(ours.mean, eb.fit(X, SD, "gmleb", iterations=40).mean, atol=0.02)
    assert np.abs(ours.mean - first.posterior(X, SD).mean).max() > 0.05


@pytest.mark.parametrize(
    ("method", "start", "message"),
    [
        ("laplace", eb.CauchyPrior(0.1), "from a LaplacePrior"),
        ("npmle", [0.5, 0.5], "from a Prior"),
        ("deconvolution", eb.CauchyPrior(0.1), "from no prior"),
    ],
)
def test_a_start_of_another_kind_is_refused(method, start, message):
    with pytest.raises(TypeError, match=message):
        eb.fit(X, SD, method, start=start)


def true_gap(result, log_density, places):
    """The certificate from a dense matrix, at any places."""
    marginal = special.logsumexp(
        log_density(result.prior.atoms[:, None]), axis=0, b=result.prior.masses[:, None]
    )
    return np.exp(log_density(places[:, None]) - marginal).mean(axis=1).max() - 1


@pytest.mark.parametrize(
    ("size", "spread", "sds"),
    [(1000, 400, (1, 1)), (1500, 3000, (1, 1)), (5000, 600, (1, 1)), (700, 900, (0.05, 4))],
)
def test_the_npmle_of_widely_spread_data_is_certified(size, spread, sds):
    rng = np.random.default_rng(0)
    sd = np.exp(rng.uniform(*np.log(sds), size))
    x = rng.normal(rng.uniform(0, spread, size), sd)
    result = eb.fit(x, sd, "npmle")

    def log_density(atoms):
        return stats.norm.logpdf(x, atoms, sd)

    assert result.converged
    assert true_gap(result, log_density, result.prior.atoms) < 1e-8
    assert true_gap(result, log_density, x[:1000]) < 0.005  # between the grid's points
    if spread == 400:
        assert result.loglik == pytest.approx(eb.GLmix(x, "auto").logLik, abs=1e-3)


def test_precise_counts_and_heavy_tails_are_certified_too():
    rng = np.random.default_rng(0)
    x = rng.poisson(1e9 * rng.lognormal(-14, 2, 1000))
    result = eb.fit(x, likelihood=eb.likelihoods.Poisson(1e9), method="npmle")
    assert true_gap(result, lambda at: stats.poisson.logpmf(x, 1e9 * at), x / 1e9) < 0.005
    t = rng.uniform(0, 3000, 600) + rng.standard_t(3, 600)
    result = eb.fit(t, 1, "npmle", df=3)
    assert true_gap(result, lambda at: stats.t.logpdf(t, 3, at), result.prior.atoms) < 1e-8
    assert np.abs(result.mean - t).max() < 4


def test_isolated_values_stay_where_they_are():
    x = np.random.default_rng(0).normal(0, 1e9, 3000)
    assert_allclose(eb.fit(x, 1, "npmle").mean, x, rtol=1e-15)


def test_a_grid_that_cannot_be_fine_enough_warns(monkeypatch):
    monkeypatch.setattr(_npmle, "_MOST_BANDED", 4097)
    with pytest.warns(eb.GridWarning, match="too many standard errors"):
        eb.fit(np.linspace(0, 20_000, 5000), 1, "npmle")


@pytest.mark.parametrize("outlier", [1e16, -9.99e36])
def test_a_missing_value_s_code_leaves_the_automatic_grid_fine(outlier):
    x = np.random.default_rng(1).uniform(0, 400, 500)
    plain, spoilt = eb.fit(x, 1, "npmle"), eb.fit(np.append(x, outlier), 1, "npmle")
    assert_allclose(spoilt.mean[:-1], plain.mean, atol=0.1)
    assert spoilt.mean[-1] == outlier
    assert eb.GLmix([0, 0.5, -0.5, 6, outlier], "auto").dy[3] == pytest.approx(6, abs=0.1)


def test_rows_of_very_unequal_precision_all_stay_near_their_values():
    rng = np.random.default_rng(1)
    sd = np.exp(rng.normal(-3, 3, 1500))
    x = rng.normal(rng.normal(size=1500), sd)
    assert np.max(np.abs(eb.fit(x, sd, "npmle").mean - x) / sd) < 4


def test_a_hessian_that_is_kept_only_near_its_diagonal_reaches_the_same_fit(monkeypatch):
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 3000, 600) + rng.standard_t(3, 600)
    expected = eb.fit(x, 1, "npmle", df=3)
    monkeypatch.setattr(banded, "_MOST_TIED", 170)
    assert_allclose(eb.fit(x, 1, "npmle", df=3).mean, expected.mean, atol=1e-4)
