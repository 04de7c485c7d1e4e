"""`fit_rates`, `fit_proportions` and `fit_variances`."""

import pickle
from itertools import pairwise

import dask.array as da
import matplotlib.pyplot as plt
import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, stats

import ebayesthresh_py as eb
from benchmarks.count_shapes import DOORS, simulate, trial, unshrunk_interval
from ebayesthresh_py.priors import _pairs as pairs

METHODS = "auto", "conjugate", "npmle"
every_door = pytest.mark.parametrize("door", DOORS)
every_method = pytest.mark.parametrize("method", METHODS)

#: For each door: its class of prior, that in scipy, and the log density of x given theta.
MODELS = {
    "rates": (
        eb.GammaPrior,
        lambda a, b: stats.gamma(a, scale=1 / b),
        lambda x, k, theta: stats.poisson.logpmf(x, k * theta),
    ),
    "proportions": (eb.BetaPrior, stats.beta, stats.binom.logpmf),
    "variances": (
        eb.InverseGammaPrior,
        lambda a, b: stats.invgamma(a, scale=b),
        lambda x, k, theta: stats.chi2.logpdf(x, k, scale=theta / k),
    ),
}
MARGINALS = {
    "rates": lambda x, k, a, b: stats.nbinom.logpmf(x, a, b / (b + k)),
    "proportions": stats.betabinom.logpmf,
    "variances": lambda x, k, a, b: stats.f.logpdf(x, k, 2 * a, scale=b / a),
}


def sample(door, shape="two groups", n=200, seed=0):
    return simulate(door, shape, n, np.random.default_rng(seed))[1:]


@every_door
def test_a_mixture_s_posterior_is_that_of_quadrature(door):
    kind, in_scipy, log_density = MODELS[door]
    a, b, weights = np.array([3.0, 40]), np.array([9.0, 25]), np.array([0.3, 0.7])
    x, k = np.array([1, 4, 9]), np.array([9, 5, 12])
    result = kind(a, b, weights=weights, null=0.5).posterior(x, k)
    edges = np.r_[0, np.geomspace(1e-3, 1 if door == "proportions" else 1e4, 12)]

    def area(row, end=np.inf, power=0):
        def joint(t):
            return (
                t**power * np.exp(log_density(x[row], k[row], t)) * (density(t[:, None]) @ weights)
            )

        pieces = pairwise(np.unique(np.minimum(edges, end)))
        return sum(integrate.fixed_quad(joint, *piece, n=60)[0] for piece in pieces)

    density = in_scipy(a, b).pdf
    totals = np.array([area(row) for row in range(3)])
    assert result.loglik == pytest.approx(np.log(totals).sum(), abs=1e-8)
    row, total = 1, totals[1]
    mean, below = area(row, power=1) / total, area(row, 0.5) / total
    assert result.mean[row] == pytest.approx(mean, rel=1e-8)
    assert result.sd[row] ** 2 == pytest.approx(area(row, power=2) / total - mean**2, rel=1e-6)
    assert result.cdf(0.5)[row] == pytest.approx(below, rel=1e-7)
    assert result.lfsr[row] == pytest.approx(min(below, 1 - below), rel=1e-7)
    assert area(row, result.quantile(0.1)[row]) / total == pytest.approx(0.1, rel=1e-7)


@every_door
@settings(max_examples=40)
@given(st.integers(0, 2**32), st.floats(1e-6, 1 - 1e-6))
def test_quantiles_invert_the_distribution_function(door, seed, level):
    rng = np.random.default_rng(seed)
    a, b = 10 ** rng.uniform(-0.3, 5, (2, 3))
    k = rng.integers(1, 1000)
    result = MODELS[door][0](a, b, weights=rng.random(3)).posterior(rng.integers(1, k + 1), k)
    found = result.quantile(level)
    assert result.cdf(found * (1 - 1e-7)) - 1e-8 <= level <= result.cdf(found * (1 + 1e-7)) + 1e-8


@every_door
@pytest.mark.parametrize(("shape", "n"), [("smooth", 40), ("skewed", 5000), ("two groups", 5000)])
def test_conjugate_maximises_scipy_s_marginal_likelihood(door, shape, n):
    x, k = sample(door, shape, n)
    result = DOORS[door](x, k, "conjugate")
    ours = np.log(np.ravel(result.prior.components[1:]))

    def cost(logs):
        return -MARGINALS[door](x, k, *np.exp(logs)).sum()

    best = optimize.minimize(cost, ours + 0.1, method="Nelder-Mead", options={"xatol": 1e-8})
    assert result.loglik == pytest.approx(-best.fun, abs=1e-7)
    assert_allclose(ours, best.x, atol=3e-6)


@pytest.mark.parametrize("function", ["_log_rising", "_digamma_rise"])
def test_differences_of_gamma_functions_are_exact_for_any_size(function):
    a, x = np.array([[1e-3], [7], [9999], [1e4], [1e13]]), np.tile([0, 0.5, 3, 11], 20)
    exact = {
        "_log_rising": lambda a, x: mpmath.log(mpmath.rf(a, x) / a**x),
        "_digamma_rise": lambda a, x: mpmath.digamma(a + x) - mpmath.digamma(a),
    }[function]
    with mpmath.workdps(50):
        right = [[float(exact(mpmath.mpf(i), mpmath.mpf(j))) for j in x[:4]] for i in a[:, 0]]
    for some in x, x[:4], np.append(x, 0.3):  # from a table, and twice without
        assert_allclose(getattr(pairs, function)(a, some)[:, :4], right, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize(
    ("door", "x", "k", "pooled"),
    [
        ("rates", [5, 10, 16], [1, 2, 3], 31 / 6),
        ("rates", [0, 0, 0], [1, 2, 3], 0),
        ("proportions", [4, 5, 6], 10, 0.5),
        ("proportions", [4, 5, 6], [4, 5, 6], 1),
        ("variances", [1, 1.1, 1.3], [2, 4, 4], 1.16),
    ],
)
def test_without_spread_every_row_is_pooled_but_its_interval_is_no_point(door, x, k, pooled):
    result = DOORS[door](x, k, "conjugate")
    assert_allclose(result.mean, pooled)
    assert_allclose(result.interval(plug_in=True), pooled)
    lower, upper = result.interval()
    assert np.all((lower <= pooled) & (pooled <= upper) & (upper - lower > 0.05))


@every_door
@pytest.mark.parametrize("shape", ["smooth", "skewed", "two groups"])
def test_small_samples_are_covered_by_intervals_shorter_than_unshrunk_ones(door, shape):
    rng, runs = np.random.default_rng(0), []
    for _ in range(50):
        truth, x, k = simulate(door, shape, 20, rng)
        (lower, upper), unshrunk = DOORS[door](x, k).interval(), unshrunk_interval(door, x, k)
        length = np.mean(upper - lower) / np.mean(unshrunk[1] - unshrunk[0])
        runs.append([np.mean((lower <= truth) & (truth <= upper)), length])
    coverage, length = np.mean(runs, axis=0)
    assert coverage >= 0.93
    assert length < 0.9


def test_the_fitted_prior_alone_covers_too_little():
    rng, covered = np.random.default_rng(0), []
    for _ in range(40):
        truth, x, k = simulate("rates", "faint", 20, rng)
        result = eb.fit_rates(x, k)
        ends = np.array([result.interval(), result.interval(plug_in=True)])
        covered.append(((ends[:, 0] <= truth) & (truth <= ends[:, 1])).mean(axis=1))
    honest, plug_in = np.mean(covered, axis=0)
    assert plug_in < 0.9 < 0.95 < honest


@pytest.mark.parametrize("door", ["rates", "proportions"])
def test_intervals_cover_parameters_that_are_exactly_zero(door):
    rng = np.random.default_rng(0)
    truth, k = (rng.random(600) < 0.5) * rng.uniform(0.2, 0.6, 600), rng.integers(5, 30, 600)
    x = rng.poisson(truth * k) if door == "rates" else rng.binomial(k, truth)
    lower, upper = DOORS[door](x, k).interval()
    assert np.mean((lower <= truth) & (truth <= upper)) > 0.94
    assert lower[x > 0].min() > 0


def test_rows_of_all_or_nothing_do_not_get_a_point_for_an_interval():
    lower, upper = eb.fit_proportions([0, 3, 0, 3], 3).interval()
    assert_array_equal([lower[0], upper[1]], [0, 1])
    assert min(upper - lower) > 0.2


@every_door
@pytest.mark.parametrize("shape", ["smooth", "skewed", "two groups"])
@pytest.mark.filterwarnings("ignore:1 of the estimates")  # one row has 0 events for 9 expected
def test_auto_is_about_as_accurate_as_the_better_of_the_others(door, shape):
    rng = np.random.default_rng(0)
    auto, *others = np.mean([trial(door, shape, 1000, rng)[:, 0] for _ in range(3)], axis=0)
    assert auto < 1.05 * min(others)


def test_auto_has_no_spike_even_where_the_likelihood_favours_one():
    prior = eb.fit_rates(*sample("rates", "two points", 300)).prior
    assert np.max(prior.shape) < 10_000


@every_method
def test_the_unit_of_exposure_changes_nothing(method):
    x, k = sample("rates")
    plain, tiny = eb.fit_rates(x, k, method), eb.fit_rates(x, k * 1e9, method)
    assert_allclose(1e9 * tiny.mean, plain.mean, rtol=1e-3)
    assert_allclose(1e9 * np.array(tiny.interval()), plain.interval(), rtol=1e-2)


def test_rare_successes_are_fitted_as_rates_are():
    x, k = sample("rates")
    trials = np.round(k * 1e8)
    chances = eb.fit_proportions(x, trials, "conjugate")
    assert_allclose(chances.mean, eb.fit_rates(x, trials, "conjugate").mean, rtol=1e-6)


def test_qvalues_are_from_exact_tails_and_need_a_null():
    x, k = np.array([0, 1, 9, 30, 4]), np.array([8.0, 1, 2, 20, 4])
    p = 2 * np.minimum(stats.poisson.cdf(x, k), stats.poisson.sf(x - 1, k))
    result = eb.fit_rates(x, k, null=1)
    assert_allclose(result.qvalue, stats.false_discovery_control(p.clip(0, 1)))
    assert list(result.to_frame()) == ["x", "exposure", "mean", "median", "sd", "qvalue"]
    with pytest.raises(ValueError, match="null="):
        eb.fit_rates(x, k).discoveries()


@every_method
def test_labels_groups_and_missing_rows(method):
    x, k = sample("proportions")
    table = pd.DataFrame({"x": x, "k": k, "g": ["a", "b"] * 100}, index=np.arange(200)[::-1])
    table.loc[7, "x"] = np.nan
    result = eb.fit_proportions(table.x, table.k, method, by=table.g, nan_policy="omit")
    part = table[table.g == "a"].dropna()
    alone = eb.fit_proportions(part.x, part.k, method)
    for summary in lambda f: f.mean, lambda f: f.interval()[1], lambda f: f.expected_rank:
        assert summary(result).index.equals(table.index)
        assert np.isnan(summary(result)[7])
        assert_allclose(summary(result)[part.index], summary(alone), rtol=1e-9)


@every_method
def test_a_row_with_no_exposure_gets_the_prior(method):
    x, k = sample("rates")
    result = eb.fit_rates(np.append(x, 0), np.append(k, 0), method)
    assert_allclose(result.mean[:-1], eb.fit_rates(x, k, method).mean)
    assert_allclose([result.mean[-1], result.sd[-1]], [result.prior.mean(), result.prior.std()])


@every_door
def test_new_data_saved_priors_and_pickles(door, tmp_path):
    x, k = sample(door)
    result = DOORS[door](x, k, null=0.5)
    result.prior.save(tmp_path / "prior.json")
    loaded = eb.load_prior(tmp_path / "prior.json")
    assert loaded == result.prior
    assert_allclose(loaded.posterior(x, k).interval(), result.interval(plug_in=True))
    assert_allclose(result.posterior(x[:3], k[:3]).interval(), np.array(result.interval())[:, :3])
    assert_allclose(pickle.loads(pickle.dumps(result)).interval(), result.interval())
    with pytest.raises(ValueError, match="unequal"):
        result.predict(x)
    single = DOORS[door](x, k.max())
    assert_allclose(single.predict(x[:3]), single.mean[:3])


@every_method
def test_dask_gives_what_memory_gives(method):
    x, k = sample("rates", n=600)
    lazy = eb.fit_rates(da.from_array(x, 250), da.from_array(k, 250), method, null=1)
    plain = eb.fit_rates(x, k, method, null=1)
    for summary in lambda f: f.mean, lambda f: f.interval()[0], lambda f: f.qvalue:
        assert_allclose(summary(lazy).compute(), summary(plain), rtol=1e-4)
    assert_allclose(lazy.expected_rank.compute(), plain.expected_rank, atol=0.5)
    labels = [f.plot(kind="ranking", top=4).axes[0].get_yticklabels() for f in (lazy, plain)]
    plt.close("all")
    assert str(labels[0]) == str(labels[1])


@pytest.mark.parametrize(
    ("door", "x", "k", "message"),
    [
        ("proportions", [3, 5], 4, "at most trials.*label b.*swapped"),
        ("proportions", [3, 0.5], 4, "whole number.*label b.*share"),
        ("rates", [3, -1], 4, "at least 0.*label b.*NaN"),
        ("rates", [3, 1.5], 4, "whole number.*label b.*count"),
        ("rates", [3, 1], [4, 0], "where there are events.*label b.*drop"),
        ("variances", [3, 0], 4, "positive.*label b.*drop"),
    ],
)
def test_bad_input_names_the_row_and_the_way_out(door, x, k, message):
    with pytest.raises(ValueError, match=message):
        DOORS[door](pd.Series(x, index=["a", "b"]), k)


def test_single_trials_cannot_show_any_spread():
    with pytest.warns(eb.AssumptionWarning, match="one trial"):
        assert_allclose(eb.fit_proportions([0, 1, 1, 1], 1).mean, 0.75)


def test_a_large_sample_s_strata_keep_their_weights():
    truth, x, k = simulate("rates", "a few high", 50_000, np.random.default_rng(0), 1000)
    prior = eb.fit_rates(x, k).prior
    assert_allclose([prior.mean(), prior.cdf(2.5)], [truth.mean(), np.mean(truth < 2.5)], rtol=0.01)


def test_no_events_in_a_small_exposure_do_not_put_zero_in_the_interval():
    x, k = sample("rates", "faint", 1000)
    assert eb.fit_rates(x, k).posterior(0, 0.1).interval(0.8)[0] > 0.5


def test_a_new_row_far_from_the_rest_is_not_pulled_back_to_them():
    assert eb.fit_rates([10] * 30, 10).predict(100) > 8
    with pytest.warns(eb.AssumptionWarning, match="1 of the estimates lie well outside"):
        eb.fit_rates([10] * 30, 10, "conjugate").posterior([10, 100]).interval()


@pytest.mark.parametrize("trials", [15, 20, 50])
@pytest.mark.parametrize("wins", [0, 1])
def test_one_row_of_all_or_nothing_makes_no_spike(trials, wins):
    rng = np.random.default_rng(0)
    x = rng.binomial(200, rng.beta(30, 30, 400))
    result = eb.fit_proportions(np.r_[x, wins * trials], np.r_[[200] * 400, trials])
    assert abs(result.median[-1] - wins) > 0.05 / trials


@pytest.mark.parametrize("slope", [-0.3, 0.3])
def test_intervals_warn_if_rates_depend_on_their_exposure(slope):
    rng = np.random.default_rng(0)
    k = rng.lognormal(2, 1.2, 500)
    result = eb.fit_rates(rng.poisson(k ** (1 + slope) * rng.lognormal(-2 * slope, 0.15, 500)), k)
    with pytest.warns(eb.AssumptionWarning, match="least exposure"):
        result.interval()


def test_a_prior_with_an_infinite_mean_prints():
    assert "sd inf" in repr(eb.InverseGammaPrior([0.5, 3], 1, weights=[0.5, 0.5]))
