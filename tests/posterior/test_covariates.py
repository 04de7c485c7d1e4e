"""Priors that follow covariates and the standard error."""

import json
import pickle

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import ebayesthresh_py as eb
from benchmarks.real_tables import measure
from benchmarks.shapes import benjamini_hochberg, false_and_true
from ebayesthresh_py.posterior import _qvalues

DOORS = eb.fit_rates, eb.fit_proportions, eb.fit_variances


def schools(n=200, seed=0):
    rng = np.random.default_rng(seed)
    known = pd.DataFrame({"a": rng.normal(5, 1, n), "k": np.resize(list("uvw"), n)})
    se = rng.uniform(0.3, 1.5, n)
    truth = known.a + (known.k == "v") + rng.normal(0, 0.7, n)
    return rng.normal(truth, se), se, known


X, SE, KNOWN = schools()
DESIGN = np.column_stack([np.ones(200), KNOWN.a, KNOWN.k == "v", KNOWN.k == "w"])


def counts(door, eta, rng):
    """Return data, their sizes and their parameters."""
    size = rng.integers(3, 40, eta.size)
    if door is eb.fit_rates:
        return rng.poisson(size * np.exp(eta)), size, np.exp(eta)
    if door is eb.fit_proportions:
        return rng.binomial(size, special.expit(eta)), size, special.expit(eta)
    return np.exp(eta) * rng.chisquare(size) / size, size, np.exp(eta)


def test_conjugate_is_fay_and_herriots_model():
    contrasts = np.linalg.svd(DESIGN)[0][:, 4:]

    def cost(variance):
        covariance = contrasts.T * (SE**2 + variance) @ contrasts
        return -stats.multivariate_normal.logpdf(X @ contrasts, cov=covariance)

    variance = optimize.minimize_scalar(cost, bounds=(0.01, 3), options={"xatol": 1e-9}).x
    weights = 1 / (SE**2 + variance)
    covariance = np.linalg.inv(DESIGN.T * weights @ DESIGN)
    slopes = covariance @ DESIGN.T @ (weights * X)
    result = eb.fit_estimates(X, SE, method="conjugate", covariates=KNOWN)
    assert list(result.coefficients.index) == ["intercept", "a", "k[v]", "k[w]"]
    assert_allclose(result.coefficients, np.c_[slopes, np.diag(covariance) ** 0.5], rtol=1e-5)
    assert_allclose(result.prior.std() ** 2, variance, rtol=1e-5)
    mean = X - SE**2 * weights * (X - DESIGN @ slopes)
    assert_allclose([result.mean, result.sd], [mean, SE * np.sqrt(variance * weights)], rtol=1e-5)
    assert_allclose(result.loglik, stats.norm.logpdf(X, DESIGN @ slopes, weights**-0.5).sum())


@pytest.mark.parametrize("door", DOORS)
def test_conjugate_maximises_the_likelihood_of_counts(door):
    rng = np.random.default_rng(1)
    x, size, _ = counts(door, DESIGN @ [-2, 0.4, 0.5, 0] + rng.normal(0, 0.4, 200), rng)

    def marginal(point):
        mean, shape = np.exp(DESIGN @ point[:4]), np.exp(point[4])
        if door is eb.fit_rates:
            return stats.nbinom.logpmf(x, shape, shape / (shape + size * mean)).sum()
        if door is eb.fit_proportions:
            return stats.betabinom.logpmf(
                x, size, shape * mean / (1 + mean), shape / (1 + mean)
            ).sum()
        return stats.f.logpdf(x, size, 2 * shape, scale=mean).sum()

    best = optimize.minimize(lambda point: -marginal(point), [-2, 0.4, 0.5, 0, 2], jac="3-point")
    result = door(x, size, "conjugate", covariates=KNOWN)
    assert_allclose(result.coefficients.estimate, best.x[:4], atol=2e-6)
    assert_allclose(result.loglik, -best.fun, atol=1e-8)
    assert_allclose(result.coefficients.se["a"], np.sqrt(best.hess_inv[1, 1]), rtol=0.2)


@pytest.mark.filterwarnings("ignore:the data do not pin down lfsr")
@pytest.mark.parametrize("method", ["auto", "npmle"])
@pytest.mark.parametrize("door", DOORS)
def test_covariates_lower_the_error_of_counts(door, method):
    rng = np.random.default_rng(1)
    c = rng.normal(size=600)
    x, size, truth = counts(door, c - 0.5 + rng.normal(0, 0.25, 600), rng)
    result, plain = door(x, size, method, covariates=c, null=0.5), door(x, size, method)
    errors = [np.mean(np.log(each.mean / truth) ** 2) for each in (result, plain)]
    assert errors[0] < 0.6 * errors[1]
    assert_allclose(result.coefficients.estimate, [-0.5, 1], atol=0.08)
    lower, upper = result.interval()
    assert 0.93 < np.mean((lower <= truth) & (truth <= upper)) < 0.99
    few = result.posterior(x[:5], size[:5], covariates=c[:5])
    draws = few.sample(40_000, 0)
    assert_allclose(draws.mean(0), result.mean[:5], rtol=0.005)
    assert_allclose(np.median(draws.std(0) / result.sd[:5]), 1, rtol=0.02)
    below = np.mean(draws <= 0.5, axis=0)
    assert_allclose(result.lfsr[:5], np.minimum(below, 1 - below), atol=0.01)


@pytest.mark.parametrize("door", DOORS)
def test_the_spread_of_counts_moves_only_if_it_should(door):
    rng = np.random.default_rng(2)
    c, u = rng.normal(size=(2, 1000))
    result = door(*counts(door, 0.4 * u * np.exp(0.5 * c), rng)[:2], covariates=c)
    assert_allclose(result.coefficients.spread.iloc[1], 0.5, atol=0.15)
    assert "spread" not in door(*counts(door, 0.4 * u, rng)[:2], covariates=c).coefficients


@pytest.mark.parametrize("door", DOORS[:2])
@pytest.mark.parametrize("method", ["auto", "conjugate", "npmle"])
def test_a_category_with_no_event_keeps_an_interval(door, method):
    x, size, _ = counts(door, np.full(200, -1.0), np.random.default_rng(0))
    is_empty = (KNOWN.k == "w").to_numpy()
    lower, upper = door(x * ~is_empty, size, method, covariates=KNOWN.k).interval()
    exact = 3 / size[is_empty].sum()
    assert (lower[is_empty] == 0).all()
    assert exact / 3 < upper[is_empty].min() < upper[is_empty].max() < 100 * exact


def test_counts_with_no_spread_are_a_poisson_regression():
    exposure, kind = np.arange(1.0, 13), np.resize(["a", "b"], 12)
    rates = np.where(kind == "a", 2, 5)
    result = eb.fit_rates(rates * exposure, exposure, "conjugate", covariates=kind)
    assert_allclose(result.mean, rates, rtol=1e-6)
    assert_allclose(result.predict([0], [0], covariates=["b"]), 5, rtol=1e-6)


def test_a_moved_spread_and_share_of_zeros_agree_with_quadrature():
    rng = np.random.default_rng(0)
    c = rng.random(4000)
    x = rng.normal((rng.random(4000) < 0.7 * c) * rng.normal(3, 1, 4000) * np.exp(c))
    result = eb.fit_estimates(x, 1, covariates=c)
    table, prior = result.coefficients, result.prior
    assert_allclose(table.spread.iloc[1], 1, atol=0.15)
    assert table.zeros.iloc[1] < -2
    for value, own, se in (2.5, 0.1, 1), (-1.0, 0.9, 1), (3.0, 0.8, 1), (0, 0.95, np.inf):
        scale, odds = np.exp(table[["spread", "zeros"]].T @ [1, own])
        grid = np.arange(-40, 40, 1e-3) + 5e-4
        masses = np.insert(
            1e-3 * prior.density(grid / scale, 1) / scale, 40_000, prior.null_weight * odds
        )
        grid = np.insert(grid, 40_000, 0)
        masses *= np.exp(-0.5 * ((value - grid) / se) ** 2) / masses.sum()
        new = result.posterior([value, 0], [se, 1], covariates=[own, own])
        if se == 1:
            alone = result.posterior([value], 1, covariates=[own])
            assert_allclose(alone.loglik, np.log(masses.sum() / np.sqrt(2 * np.pi)), atol=1e-3)
        masses /= masses.sum()
        mean, below = masses @ grid, masses.cumsum()
        lfsr = min(below[40_000], 1 - below[39_999])
        expected = mean, np.sqrt(masses @ (grid - mean) ** 2), masses[40_000], lfsr, below[41_000]
        found = new.mean, new.sd, new.lfdr, new.lfsr, new.cdf(1)
        assert_allclose([each[0] for each in found], expected, atol=1e-3)
        levels = [0.001, 0.3, 0.99]
        assert_allclose(new.quantile(levels)[:, 0], grid[below.searchsorted(levels)], atol=0.01)


@pytest.mark.parametrize(
    "shape", ["N(1.5 log se, 0.5²)", "N(2 se, 0.5²)", "N(0, se²)", "N(2c, 0.5²)"]
)
def test_auto_comes_near_an_oracle_that_knows_the_dependence(shape):
    found = measure(shape, 2000, 2)
    assert found["Error / oracle's"] < 1.1
    assert found["Error / one prior's"] < 0.85
    assert min(found["Coverage"], found["Noisiest fifth"]) > 0.93


def test_a_dependence_too_weak_to_see_is_still_covered():
    assert measure("N(log se, se² / 2)", 100, 25)["Coverage"] > 0.925


def test_auto_seldom_sees_a_dependence_that_is_not_there():
    seen = 0
    for rng in np.random.default_rng(0).spawn(40):
        se = rng.lognormal(0, 0.5, 500)
        x = rng.normal((rng.random(500) < 0.2) * rng.normal(0, 3, 500), se)
        seen += not eb.fit_estimates(x, se).coefficients.empty
    assert seen <= 3


def test_noisy_standard_errors_make_no_trend():
    rng = np.random.default_rng(0)
    sd = np.exp(rng.uniform(-1, 1, 3000))
    x, se = rng.normal(0, 2 * sd), sd * np.sqrt(rng.chisquare(4, 3000) / 4)
    assert eb.fit_estimates(x, se, 4).coefficients.empty
    assert "spread" in eb.fit_estimates(x[:300], sd[:300], 100).coefficients


def test_useless_covariates_leave_a_sparse_prior_its_zeros():
    rng = np.random.default_rng(0)
    x = rng.normal((rng.random(1000) < 0.1) * 4.0)
    result = eb.fit_estimates(x, 1, covariates=rng.random((1000, 2)))
    assert_allclose(result.lfdr, eb.fit_estimates(x, 1).lfdr)
    assert "no sign that the covariates matter" in repr(result)


def test_a_shifted_prior_still_tests_against_the_null():
    result = eb.fit_estimates(X, SE, covariates=KNOWN, null=5)
    frame = result.to_frame(qvalue=True)
    assert not frame.lfdr.any()
    assert_allclose(frame.lfsr, np.minimum(result.cdf(5), 1 - result.cdf(5)), atol=1e-12)
    assert frame.qvalue[np.abs(X - 5) < SE].min() > 0.1


def test_a_category_of_one_row_is_no_surer_than_that_row():
    kind = KNOWN.k.where(KNOWN.index > 0, "rare")
    se = np.where(KNOWN.index > 0, SE, 5)
    lower, upper = eb.fit_estimates(X, se, covariates=KNOWN.assign(k=kind)).interval()
    assert_allclose([lower[0], upper[0]], X[0] + np.array([-9.8, 9.8]), atol=1)


@pytest.mark.parametrize("door", [eb.fit_estimates, eb.fit_variances])
def test_many_small_categories_are_covered(door):
    covered, kind = [], pd.Categorical(np.arange(150) % 30)
    for rng in np.random.default_rng(0).spawn(8):
        truth = rng.normal(size=30)[kind.codes] + rng.normal(0, 0.5, 150)
        x, size = rng.normal(truth, 0.5), 0.5
        if door is eb.fit_variances:
            x, size, truth = counts(door, truth, rng)
        lower, upper = door(x, size, covariates=kind).interval()
        covered.append((lower <= truth) & (truth <= upper))
    assert np.mean(covered) > 0.935


@pytest.mark.parametrize(("share", "gain"), [(lambda c: 0.4 * c**3, 1.15), (lambda c: 0.1, 1)])
def test_covariates_weight_the_discoveries(share, gain):
    results = []
    for rng in np.random.default_rng(0).spawn(40):
        c = rng.random((2000, 2))
        is_null = rng.random(2000) > share(c[:, 1])
        x = rng.normal(3.0 * ~is_null)
        found = eb.fit(x, 1, "cauchy", covariates=c).discoveries()
        results.append(
            [*false_and_true(found, is_null), *false_and_true(benjamini_hochberg(x), is_null)]
        )
    rate, ours, _, plain = np.mean(results, axis=0)
    assert rate < 0.055
    assert ours > gain * plain


def test_no_fold_of_covariates_sets_its_own_weights():
    rng = np.random.default_rng(0)
    terms = np.array([np.ones(3000), rng.random(3000)])
    p = 2 * stats.norm.sf(np.abs(rng.normal(3.0 * (rng.random(3000) < terms[1] / 2))))
    tests, before = _qvalues._by_covariates(p, terms)
    order = p.argsort()  # the rows keep their folds while the p-values keep their order
    spoilt = p.copy()
    for row, last in zip(order[1:], order, strict=False):
        if tests.runs[row] % 5 == 0:
            spoilt[row] = np.nextafter(spoilt[last], 1)
    after = _qvalues._by_covariates(spoilt, terms)[1]
    assert_array_equal(after[:, 0], before[:, 0])
    assert not np.array_equal(after, before)


@settings(max_examples=8)
@given(st.integers(0, 99), st.sampled_from([1e-100, -1.0, 1e100]))
def test_units_and_the_order_of_rows_change_nothing(seed, unit):
    x, se, known = schools(60, seed)
    first = eb.fit_estimates(x, se, covariates=known)
    order = np.random.default_rng(seed).permutation(60)
    other = known.assign(a=known.a * 1e3 + 1e6).iloc[order]
    second = eb.fit_estimates(unit * x[order], abs(unit) * se[order], covariates=other)
    assert_allclose(second.mean / unit, first.mean[order], atol=0.02)
    assert_allclose(second.qvalue, first.qvalue[order])


def test_a_large_sample_uses_all_its_rows():
    x, se, known = schools(30_000)
    ours, exact = (
        eb.fit_estimates(x, se, method=m, covariates=known) for m in ("auto", "conjugate")
    )
    assert_allclose(ours.coefficients, exact.coefficients, atol=1e-3)


def test_dask_finds_the_same_dependence_on_the_se():
    rng = np.random.default_rng(0)
    se = rng.lognormal(0, 0.4, 60_000)
    x = rng.normal(np.log(se), 1.4 * se)
    lazy, plain = eb.fit_estimates(da.from_array(x, 25_000), se), eb.fit_estimates(x, se)
    assert "the location follows the se; the spread follows the se" in repr(lazy)
    assert_allclose(lazy.mean, plain.mean, atol=1e-6)


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        (
            KNOWN.assign(a=KNOWN.a.where(KNOWN.index != 4)),
            "'a' in covariates is missing.*position 4",
        ),
        (KNOWN.assign(k=KNOWN.k.where(KNOWN.index != 4)), "'k' in covariates is missing.*omit"),
        (KNOWN.assign(b=2 * KNOWN.a + 1), "collinear.*'b'"),
        (KNOWN.assign(b=0.1), "collinear.*'b'"),
        (pd.get_dummies(KNOWN.k), "collinear.*'w'"),
        (np.eye(200)[:, :100], "101 coefficients.*202 rows"),
        (KNOWN.assign(b="z"), "'b' has only one category"),
        (KNOWN.assign(b=X), "'b' in covariates is the observations"),
        (KNOWN.a.astype(str), "'a' is text or categories, with 200 values"),
        (KNOWN[:10], "10 rows but x has 200"),
        (KNOWN[::-1], "different pandas labels"),
        (pd.date_range("2020", periods=200), "real numbers"),
        (["a"] + [1] * 199, "has text"),
        ("a", "not its name"),
        (KNOWN[["a", "a"]], "no two of the same name"),
    ],
)
def test_bad_covariates_are_refused(covariates, message):
    with pytest.raises((ValueError, TypeError), match=message):
        eb.fit_estimates(pd.Series(X), SE, covariates=covariates)


def test_new_rows_need_the_same_covariates():
    result = eb.fit_estimates(X, SE, covariates=KNOWN)
    for same in (
        KNOWN[["k", "a"]].assign(extra=1),
        KNOWN.to_numpy(),
        KNOWN.astype({"k": "category"}),
    ):
        assert_allclose(result.predict(X[1:3], SE[1:3], covariates=same[1:3]), result.mean[1:3])
    for covariates, message in [
        (None, "follows a, k, so pass covariates"),
        (KNOWN[["a"]], "lacks the column 'k'"),
        (KNOWN.assign(k="z"), "category 'z', which the fit did not see"),
        (KNOWN.assign(a="z"), "must be numbers"),
        (KNOWN.a.to_numpy(), "has 1 columns, but the fit had 2"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            result.posterior(X, SE, covariates=covariates)
    with pytest.raises(ValueError, match="without covariates"):
        eb.fit_estimates(X, SE).posterior(X, SE, covariates=KNOWN)
    with pytest.raises(ValueError, match="Dask array cannot have covariates"):
        eb.fit_estimates(da.from_array(X), SE, covariates=KNOWN)


def test_missing_rows_groups_and_slices():
    plain = eb.fit_estimates(X[1:], SE[1:], covariates=KNOWN[1:])
    holed = KNOWN.assign(k=KNOWN.k.where(KNOWN.index > 0))
    omitted = eb.fit_estimates(X, SE, covariates=holed, nan_policy="omit")
    assert_allclose(omitted.mean, np.r_[np.nan, plain.mean])
    sliced = eb.fit_estimates(np.c_[-X, X][1:].T, SE[1:], covariates=KNOWN[1:], axis=1)
    assert_allclose(sliced.mean[1], plain.mean)
    grouped, is_v = eb.fit_estimates(X, SE, covariates=KNOWN.a, by=KNOWN.k), KNOWN.k == "v"
    alone = eb.fit_estimates(X[is_v], SE[is_v], covariates=KNOWN.a[is_v])
    assert_allclose(grouped.coefficients.loc["v"], alone.coefficients)


@pytest.mark.parametrize("door", [eb.fit_estimates, eb.fit_proportions])
def test_a_stored_prior_keeps_its_coefficients(door, tmp_path):
    x, size = (X, SE) if door is eb.fit_estimates else (np.round(X).clip(0), 20)
    result, path = door(x, size, covariates=KNOWN), tmp_path / "prior.json"
    result.prior.save(path)
    assert eb.load_prior(path) == result.prior
    again = eb.load_prior(path).posterior(x, size, covariates=KNOWN)
    assert_array_equal(again.mean, result.mean)
    assert again.coefficients.equals(result.coefficients)
    assert_array_equal(pickle.loads(pickle.dumps(result)).interval(), result.interval())
    content = json.loads(path.read_text())
    content["trend"]["means"].pop()
    path.write_text(json.dumps(content))
    with pytest.raises(ValueError, match="damaged"):
        eb.load_prior(path)


def test_the_plot_shows_the_check_and_every_group():
    figure = eb.fit_estimates(X, SE, covariates=KNOWN).plot()
    data, simulated = (patch.get_data().values for patch in figure.axes[0].patches)
    assert np.abs(data.cumsum() - simulated.cumsum()).max() < 0.06
    assert "Check of fit: no sign" in figure.axes[0].get_xlabel()
    for groups in 2, 7:
        result = eb.fit(X, SE, "conjugate", by=np.arange(200) % groups)
        titles = [ax.get_title() for ax in result.plot().axes if "Marginal" in ax.get_title()]
        assert titles == [f"Marginal distribution in group {k}" for k in range(groups)]
    assert len(result.plot(0).axes) == 3
    plt.close("all")


@pytest.mark.parametrize(("n", "outliers"), [(50, [20]), (50, [1000]), (400, [10] * 5)])
def test_a_few_large_effects_leave_the_faint_ones_covered(n, outliers):
    covered = []
    for rng in np.random.default_rng(0).spawn(20):
        truth, se = (
            np.append(outliers, rng.normal(0, 0.5, n)),
            rng.uniform(0.5, 1.5, n + len(outliers)),
        )
        lower, upper = eb.fit_estimates(rng.normal(truth, se), se).interval()
        covered.append((lower <= truth) & (truth <= upper))
    assert np.mean(covered) > 0.935


@pytest.mark.parametrize("door", [eb.fit_estimates, eb.fit_rates])
def test_a_large_sample_keeps_its_rare_category(door):
    rng, kind = np.random.default_rng(0), np.resize(["b", "c"], 30_000)
    x, kind[7] = rng.poisson(10 * rng.gamma(9, 1 / 9, 30_000)), "a"
    x[7], size = 60, 3 if door is eb.fit_estimates else 10
    ours, plain = (door(x, size, method=m, covariates=kind) for m in ("auto", "conjugate"))
    assert_allclose(ours.mean[7], plain.mean[7], rtol=0.02)


@pytest.mark.parametrize("spoilt", ["x", "se"])
def test_one_wild_row_leaves_the_slopes(spoilt):
    x, se = X.copy(), SE.copy()
    x[0], se[0] = (1e5, se[0]) if spoilt == "x" else (x[0], 1e-12)
    ours, clean = (
        eb.fit_estimates(x, se, covariates=KNOWN),
        eb.fit_estimates(X, SE, covariates=KNOWN),
    )
    assert_allclose(ours.coefficients.estimate["a"], clean.coefficients.estimate["a"], atol=0.1)
    with pytest.warns(eb.AssumptionWarning, match="decides the slope"):
        eb.fit_estimates(X, SE, covariates=KNOWN.a.replace(KNOWN.a[0], 1e3))


def test_the_curve_in_the_se_is_level_where_no_row_supports_it():
    rng = np.random.default_rng(0)
    se = np.append(rng.lognormal(0, 0.4, 600), [30, 100, 1e-6])
    result = eb.fit_estimates(rng.normal(2 * np.log(se).clip(-1, 1), np.hypot(se, 0.3)), se)
    far, further, blank = result.predict([0, 0, 0], [1e3, 1e6, np.inf])
    assert_allclose([far, further, blank], [1.7, far, 0], atol=0.4)
    assert np.std(result.mean - 2 * np.log(se).clip(-1, 1)) < 0.2


@pytest.mark.filterwarnings("ignore:the data do not pin down")
def test_a_slight_shift_does_not_make_every_effect_real():
    rng = np.random.default_rng(0)
    c = rng.normal(size=8000)
    result = eb.fit_estimates(rng.normal(0.1 * c + 4 * (rng.random(8000) < 0.05)), 1, covariates=c)
    assert np.median(result.lfdr) > 0.9


def test_what_a_regression_leaves_is_not_taken_for_nothing():
    sds, kind = [], pd.Categorical(np.arange(40) % 10)
    for rng in np.random.default_rng(0).spawn(30):
        result = eb.fit_estimates(rng.normal(5.0 * kind.codes, 2**0.5), 1, covariates=kind)
        sds.append(result.prior.std())
        assert not result.prior.separates_zero
    assert 0.97 < np.mean(np.square(sds)) < 1.35


def test_corrected_errors_keep_their_covariates():
    rng = np.random.default_rng(0)
    sd = np.exp(rng.normal(0, 0.5, 200))
    x, se = rng.normal(KNOWN.a, sd), sd * np.sqrt(rng.chisquare(4, 200) / 4)
    result = eb.fit_estimates(x, se, 4, covariates=KNOWN.a)
    assert result.prior.noise.prior_df
    assert_allclose(result.coefficients.estimate, [0, 1], atol=3 * result.coefficients.se.max())
    for options in {"sdev": 0.5, "empirical_null": True}, {"sdev": None, "center": "estimate"}:
        with pytest.warns(eb.AssumptionWarning, match="follow the covariates, so it is too large"):
            eb.fit(X, method="auto", covariates=KNOWN, **options)


@pytest.mark.filterwarnings("ignore:.*(error of 0|do not pin down)")
def test_an_exact_row_is_tested_against_the_null():
    result = eb.fit_estimates(np.r_[0, X[1:]], np.r_[0, SE[1:]], covariates=KNOWN)
    assert (result.lfdr[0], result.qvalue[0]) == (1, 1)


def test_with_covariates_the_noise_still_weights_the_tests():
    rng = np.random.default_rng(0)
    se = np.where(np.arange(8000) % 4, 10.0, 1)
    x = rng.normal(2.5 * (rng.random(8000) < 0.3), se)
    found = eb.fit(x, se, "cauchy", covariates=rng.random(8000)).discoveries()
    assert found.sum() > 1.5 * benjamini_hochberg(x / se).sum()


@pytest.mark.parametrize("labels", [[False, True], [0.0, 1.0], [0, 1]])
def test_a_category_is_the_same_in_any_type(labels):
    result = eb.fit_estimates(X, SE, covariates={"k": pd.Categorical(np.resize(labels, 200))})
    assert result.predict(X[1], SE[1], covariates={"k": labels[1]}) == pytest.approx(result.mean[1])


def test_a_named_method_covers_effects_that_grow_with_the_se():
    rng = np.random.default_rng(0)
    se = rng.lognormal(0, 0.5, 4000)
    truth = rng.normal(0, se)
    lower, upper = eb.fit(rng.normal(truth, se), se).interval()
    assert np.mean(((lower <= truth) & (truth <= upper))[se > np.quantile(se, 0.8)]) > 0.93
