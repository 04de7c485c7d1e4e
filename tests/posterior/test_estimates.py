"""Estimates with standard errors: the plain normal prior, few replicates, and a wrong null."""

import pickle
import re

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats

import ebayesthresh_py as eb
from benchmarks.shapes import simulate


@pytest.mark.parametrize("n", [5, 40, 300])
@pytest.mark.parametrize("unit", [1e-100, 1, 1e100])
def test_conjugate_maximises_the_likelihood_of_the_contrasts(n, unit):
    rng = np.random.default_rng(n)
    se = rng.lognormal(0, 0.7, n)
    x, contrasts = rng.normal(rng.normal(50, 2, n), se), linalg.null_space(np.ones((1, n)))

    def cost(variance):
        covariance = contrasts.T * (se**2 + variance) @ contrasts
        return -stats.multivariate_normal.logpdf(x @ contrasts, cov=covariance)

    variance = optimize.minimize_scalar(cost, bounds=(0, 50), options={"xatol": 1e-8}).x
    mean = np.average(x, weights=1 / (se**2 + variance))
    result = eb.fit(unit * x, unit * se, "conjugate")
    assert (result.prior.std() / unit) ** 2 == pytest.approx(variance, rel=1e-5)
    assert_allclose(result.mean / unit, mean + (x - mean) * variance / (variance + se**2), 1e-6)


def test_conjugate_pools_estimates_that_vary_less_than_their_noise():
    x, se = np.array([28, 8, -3, 7, -1, 1, 18, 12]), np.array([15, 10, 16, 11, 9, 11, 10, 18])
    assert_allclose(eb.fit(x, se, "conjugate").mean, np.average(x, weights=se**-2.0))


@pytest.mark.parametrize("df", [None, 8])
def test_auto_keeps_an_atom_only_where_the_data_support_one(df):
    dense, sparse = [], []
    for rng in np.random.default_rng(0).spawn(10):
        effects = rng.normal(1, 2, 1000)
        noise = rng.normal(size=1000) if df is None else rng.standard_t(df, 1000)
        for shares, kept in (dense, 1), (sparse, rng.random(1000) < 0.3):
            shares.append(eb.fit(kept * effects + noise, 1, "auto", df=df).prior.null_weight)
    assert np.count_nonzero(dense) <= 2
    assert min(sparse) > 0.4


def test_the_centre_of_normal_effects_is_their_mean():
    for rng in np.random.default_rng(0).spawn(10):
        x = rng.normal(0, np.sqrt(5), 2000)
        assert abs(eb.fit(x, 1, center="estimate").prior.center) < 0.2


def replicated(n=3000, seed=0):
    """Return effects, estimates and their errors on 4 df, from variances with a prior on 6."""
    rng = np.random.default_rng(seed)
    effects, sd = (
        (rng.random(n) < 0.1) * rng.normal(0, 3, n),
        0.5 * np.sqrt(6 / rng.chisquare(6, n)),
    )
    return effects, rng.normal(effects, sd), sd * np.sqrt(rng.chisquare(4, n) / 4)


def test_few_replicates_are_tested_by_the_moderated_t():
    effects, x, se = replicated()
    result = eb.fit_estimates(x, se, 4)
    df, sd = result.prior.noise.prior_df, result.prior.noise.prior_se
    assert_allclose([df, sd], [6, 0.5], rtol=0.12)
    p = 2 * stats.t.sf(np.abs(x) / np.sqrt((4 * se**2 + df * sd**2) / (4 + df)), 4 + df)
    right = stats.false_discovery_control(p) * (1 + np.sum(p > 0.05)) / (0.95 * p.size)
    assert_allclose(result.qvalue[right < 0.1], right[right < 0.1])
    found, (lower, upper) = result.discoveries(), result.interval()
    assert found.sum() > 1.5 * eb.fit(x, se, "unimodal", df=4).discoveries().sum()
    assert np.mean(((lower <= effects) & (effects <= upper))[found]) > 0.9
    assert_allclose(result.sdev, se)
    assert "moderated towards" in repr(result)


@pytest.mark.parametrize("spread", [0, 0.05, 0.6])
def test_errors_that_are_not_each_row_s_own_estimate_are_not_moderated(spread):
    rng = np.random.default_rng(0)
    se = rng.lognormal(0, spread, 2000)
    assert eb.fit_estimates(se * rng.standard_t(4, 2000), se, 4).prior.noise is None


def test_a_standard_error_of_zero_from_few_replicates_is_moderated_too():
    _, x, se = replicated(300)
    x[:2], se[:2] = 0.1, [0, np.inf]
    result = eb.fit_estimates(x, se, 4, empirical_null=True)
    assert result.qvalue[0] > 0.5
    assert result.mean[1] == pytest.approx(result.prior.mean())


def test_the_correction_follows_the_prior_to_new_data_files_and_dask(tmp_path):
    _, x, se = replicated(500)
    x += 0.5 * se
    result = eb.fit_estimates(x, se, 4, empirical_null=True)
    result.prior.save(tmp_path / "prior.json")
    loaded = eb.load_prior(tmp_path / "prior.json")
    assert loaded == result.prior
    lazy = eb.fit_estimates(da.from_array(x, 200), da.from_array(se, 200), 4, empirical_null=True)
    copy = pickle.loads(pickle.dumps(result))
    for other in loaded.posterior(x, se, df=4), result.posterior(x, se), copy, lazy:
        assert_allclose(other.x, x)
        assert_allclose([other.mean, other.qvalue], [result.mean, result.qvalue], atol=1e-6)
    loaded.noise = None
    assert loaded != result.prior


@pytest.mark.parametrize("df", [None, 6])
def test_the_empirical_null_is_found_beside_real_effects(df):
    rng = np.random.default_rng(0)
    noise = rng.normal(size=50_000) if df is None else rng.standard_t(df, 50_000)
    x = 7 + 3 * (0.3 + 1.4 * (noise + 8 * (rng.random(50_000) < 0.1)))
    result = eb.fit_estimates(x, 3, df, empirical_null=True, null=7)
    assert_allclose(
        [result.prior.noise.null_mean, result.prior.noise.null_sd], [0.3, 1.4], atol=0.06
    )
    assert "inflated" in repr(result)


@pytest.mark.parametrize("share", [0.02, 0.1])
def test_the_error_rate_holds_under_an_empirical_null_from_few_rows(share):
    rates = []
    for rng in np.random.default_rng(0).spawn(250):
        effects = 4 * (rng.random(200) < share)
        z = 0.3 + 1.4 * rng.normal(effects)
        found = eb.fit(z, empirical_null=True).discoveries()
        rates.append(np.sum(found & (effects == 0)) / max(found.sum(), 1))
    assert np.mean(rates) < 0.06


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: eb.fit_estimates(x, None), "se is required"),
        (lambda x: eb.fit_estimates(x[:50], 1, empirical_null=True), "at least 100"),
        (lambda x: eb.fit_estimates(x, 1, empirical_null=True, null="estimate"), "leave out"),
        (lambda x: eb.fit_estimates(x * (x > 2), 1, empirical_null=True), "are equal"),
    ],
)
def test_bad_requests_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(np.random.default_rng(0).normal(size=200))


def test_noise_wider_than_the_default_warns():
    for rng in np.random.default_rng(0).spawn(5):
        with pytest.warns(eb.AssumptionWarning, match="left at 1"):
            eb.fit(2 * rng.normal(size=1000))
        eb.fit(rng.normal(7 * (rng.random(1000) < 0.35)))


def test_a_table_of_significant_rows_warns():
    rng = np.random.default_rng(0)
    se = rng.uniform(1, 2, 2000)
    x = rng.normal(0, se)
    for kept in np.abs(x / se) > 1.96, x / se > 1.64:
        with pytest.warns(eb.AssumptionWarning, match="whole table"):
            eb.fit_estimates(x[kept], se[kept])
    eb.fit_estimates(x + 12, se)


@pytest.mark.parametrize(("size", "extra"), [(2000, 1), (2000, 10), (40_000, 100)])
def test_a_few_other_rows_or_rounding_do_not_hide_that_a_table_was_cut(size, extra):
    z = np.random.default_rng(0).normal(size=size).round(2)
    with pytest.warns(eb.AssumptionWarning, match="within 1.9. standard errors.*whole table"):
        eb.fit(np.append(z[np.abs(z) > 1.96], z[np.abs(z) < 1.5][:extra]), 1)


@pytest.mark.parametrize("df", [None, 6])
def test_estimates_that_vary_less_than_their_noise_warn(df):
    rng = np.random.default_rng(0)
    z = rng.normal(size=500) if df is None else rng.standard_t(df, 500)
    for x, se in (np.abs(z), 1), (rng.random(500), 1), (z[:40], 5):
        with pytest.warns(eb.AssumptionWarning, match="vary only.*Check that x"):
            assert "vary only" in repr(eb.fit_estimates(x, se, df))
    assert "no sign that the prior is wrong" in repr(eb.fit_estimates(z, 1, df))


def test_auto_warns_of_a_shape_that_no_prior_gives():
    x = np.random.default_rng(0).normal(np.tile([-2, 2], 500), 0.4)
    with pytest.warns(eb.AssumptionWarning, match="would save.*Check that x"):
        eb.fit_estimates(x, 1)


def test_the_fit_is_checked_under_student_noise():
    rng = np.random.default_rng(0)
    x = 6 * (rng.random(1000) < 0.3) + rng.standard_t(8, 1000)
    with pytest.warns(eb.AssumptionWarning, match="would save"):
        eb.fit_estimates(x, 1, 8, method="conjugate")


def test_an_empirical_null_that_takes_in_real_effects_warns():
    rng = np.random.default_rng(0)
    for share in 0.3, 0.5:
        with pytest.warns(eb.AssumptionWarning, match="taken them for noise"):
            eb.fit(rng.normal(3 * (rng.random(2000) < share)), empirical_null=True)
    eb.fit(rng.normal(3 * (rng.random(20_000) < 0.1)).round(1), empirical_null=True)


def test_a_table_warns_of_its_lfsr_as_the_attribute_does():
    x, se = [28, 8, -3, 7, -1, 1, 18, 12], [15, 10, 16, 11, 9, 11, 10, 18]
    with pytest.warns(eb.AssumptionWarning, match="pin down lfsr"):
        eb.fit(x, se, "conjugate").to_frame()
    with pytest.warns(eb.AssumptionWarning, match="pin down lfsr"):
        eb.fit(x, se, "conjugate", covariates=np.arange(8) % 2).to_frame()


@pytest.mark.parametrize("rule", ["qvalue", "svalue"])
def test_discoveries_with_no_standard_error_warn(rule):
    with pytest.warns(eb.AssumptionWarning, match="1 rows have a standard error of 0"):
        eb.fit_estimates([1, 0.2, 0.4], [0, 0.3, 0.5]).discoveries(rule=rule)


@pytest.mark.parametrize("is_equal", [True, False])
@pytest.mark.parametrize("shape", ["clustered", "two-humped, dense"])
def test_a_prior_that_plainly_misfits_warns_and_says_what_it_costs(shape, is_equal):
    effects, x, se = simulate(shape, 4000, is_equal, np.random.default_rng(0))
    with pytest.warns(eb.AssumptionWarning, match="does not suit.*fit_estimates"):
        wrong = eb.fit(x, se)
    right = eb.fit_estimates(x, se)
    errors = [np.mean(((result.mean - effects) / se) ** 2) for result in (wrong, right)]
    claimed = float(re.search(r"would save ([\d.]+)", repr(wrong))[1])
    assert 0.4 < claimed / (errors[0] - errors[1]) < 1.25
    assert "no sign that the prior is wrong" in repr(right)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", ["null", "rare", "faint", "heavy-tailed", "dense"])
def test_a_prior_that_does_well_enough_is_quiet(shape):
    rng = np.random.default_rng(0)
    for size in [200, 1000, 10_000] * 10:
        assert eb.fit(*simulate(shape, size, size > 200, rng)[1:]).converged


def test_the_summary_gives_the_prior_in_words():
    prior = eb.MixturePrior([[0.25, 4, 2]], center=1)
    assert "mean 2, sd 2; about 75% are exactly 1" in repr(prior.posterior([1, 2]))


def test_a_table_can_have_intervals_tests_and_ranks():
    result = eb.fit_estimates(*simulate("rare", 50, False, np.random.default_rng(0))[1:])
    table = result.to_frame(interval=0.8, qvalue=True, ranks=True)
    right = [result.qvalue, *result.interval(0.8), result.expected_rank, *result.rank_interval(0.8)]
    names = ["qvalue", "lower", "upper", "expected_rank", "best_rank", "worst_rank"]
    assert_allclose(table[names].T, right)


def test_q_values_allow_for_the_error_in_the_null_s_sd():
    samples = np.random.default_rng(0).normal(size=(150, 1000))
    noises = [eb.fit(z, empirical_null=True).prior.noise for z in samples]
    df = np.mean([noise.null_df for noise in noises])
    assert np.var(np.log([noise.null_sd for noise in noises])) == pytest.approx(0.5 / df, rel=0.3)
    result = eb.fit(np.append(samples[0], 9), empirical_null=True)
    noise = result.prior.noise
    p = 2 * stats.t.sf((9 - noise.null_mean) / noise.null_sd, noise.null_df)
    assert result.qvalue[-1] / (1001 * p) == pytest.approx(1, abs=0.03)
