"""fit(): estimation, missing values, slices, labels and the result object."""

import pickle

import matplotlib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import ebayesthresh_py as eb
from ebayesthresh_py.fitting._methods import METHODS

matplotlib.use("Agg")

RNG = np.random.default_rng(0)
X = RNG.normal(size=600) + (RNG.random(600) < 0.2) * RNG.uniform(-7, 7, 600)
SD = RNG.uniform(0.7, 1.5, 600)
every_method = pytest.mark.parametrize("method", METHODS)


def test_the_laplace_fit_is_ebayesthresh_s_where_its_bounds_do_not_bind():
    assert_allclose(eb.fit(X).median, eb.ebayesthresh(X, a=None, sdev=1), atol=1e-6)
    assert_allclose(
        eb.fit(X, rate=0.5).mean, eb.ebayesthresh(X, sdev=1, threshrule="mean"), atol=1e-7
    )


@pytest.mark.filterwarnings("ignore:.*lie so far out")
def test_the_likelihood_has_no_cap_so_a_larger_outlier_lowers_the_rate():
    near, far = (eb.fit(np.r_[X, outlier]) for outlier in (100, 1e5))
    assert far.prior.rate < 0.01 < near.prior.rate
    for factor in 0.999, 1.001:
        assert far.loglik > eb.fit(far.x, rate=far.prior.rate * factor).loglik


def test_the_npmle_has_the_highest_likelihood():
    assert eb.fit(X, method="npmle").loglik > max(
        eb.fit(X, method=m).loglik for m in ("laplace", "cauchy")
    )


def test_an_outlier_does_not_coarsen_the_npmle_s_grid():
    plain, spoilt = eb.fit(X, method="npmle"), eb.fit(np.r_[X, 1e6, -300.5], method="npmle")
    assert_allclose(spoilt.mean, np.r_[plain.mean, 1e6, -300.5], atol=1e-6)
    atoms, masses = spoilt.prior.atoms, spoilt.prior.masses
    logs = stats.norm.logpdf(spoilt.x[:, None], atoms)
    ratios = np.exp(logs - special.logsumexp(logs, b=masses, axis=1, keepdims=True))
    assert ratios.mean(axis=0).max() - 1 <= 1e-8


@every_method
@pytest.mark.parametrize("scale", [2.0**-498, 2.0**498])
def test_results_are_in_the_data_s_units(method, scale):
    plain, scaled = eb.fit(X, SD, method), eb.fit(X * scale, SD * scale, method)
    assert_allclose(scaled.mean / scale, plain.mean, atol=1e-4)
    assert_allclose(scaled.sd / scale, plain.sd, atol=1e-4)
    assert scaled.loglik + X.size * np.log(scale) == pytest.approx(plain.loglik)


@pytest.mark.filterwarnings("ignore:observations outside", "ignore:the data do not pin down")
@every_method
@pytest.mark.parametrize(
    "x", [[0.0], [3.0], [2.0] * 9, [0.0] * 9, [-1, 1e6], np.r_[X, 1e6]], ids=range(6)
)
@pytest.mark.filterwarnings("ignore:.*lie so far out")
def test_degenerate_samples_give_finite_results(method, x):
    fit = eb.fit(x, method=method)
    assert np.isfinite(fit.to_frame()).all(axis=None)
    assert x[-1] - (0.02 if x[-1] in (0, 1e6) else 1.8) < fit.mean[-1] < x[-1] + 0.02


@pytest.mark.filterwarnings("ignore:the data do not pin down")
@every_method
def test_a_fit_pickles_prints_predicts_and_plots(method):
    fit = pickle.loads(pickle.dumps(eb.fit(X, 1.2, method)))
    assert f'"{method}" to 600 observations' in repr(fit)
    assert_allclose(fit.predict(X[:9]), fit.mean[:9])
    assert_allclose(fit.posterior(X, 1.2).lfsr, fit.lfsr)
    figure = fit.plot()
    assert all(ax.has_data() for ax in figure.axes)
    matplotlib.pyplot.close(figure)


def test_summaries_keep_labels_and_do_not_follow_changes_to_the_input():
    x = pd.Series(X.copy(), index=[f"g{i}" for i in range(600)])
    fit = eb.fit(x)
    x[:] = 0
    for result in (
        fit.mean,
        fit.lfsr,
        fit.quantile(0.1),
        *fit.interval(),
        fit.discoveries(),
        fit.to_frame(),
    ):
        assert result.index.equals(x.index)
    assert fit.sample(3).columns.equals(x.index)
    assert_array_equal(fit.quantile([0.1, 0.9]).loc[0.9], fit.quantile(0.9))
    assert_array_equal(fit.mean, eb.fit(X).mean)


def test_missing_rows_stay_missing():
    x, sd = np.r_[np.nan, X, 1], np.r_[1, SD, np.nan]
    fit = eb.fit(x, sd, nan_policy="omit")
    assert_array_equal(fit.median, np.r_[np.nan, eb.fit(X, SD).median, np.nan])
    assert np.isnan(fit.sample(2)[:, [0, -1]]).all()
    assert not fit.discoveries(1)[0]
    assert "2 missing" in repr(fit)


@pytest.mark.parametrize("sdev", [1, None, [1, 2, 0.5], SD.reshape(200, 3)], ids=range(4))
def test_axis_fits_each_column_alone(sdev):
    frame = pd.DataFrame(X.reshape(200, 3).copy(), columns=list("abc"))
    frame.iloc[5, 1] = np.nan
    fit = eb.fit(frame, sdev, axis=0, nan_policy="omit")
    for i, name in enumerate(frame):
        own = None if sdev is None else np.broadcast_to(sdev, frame.shape)[:, i]
        alone = eb.fit(frame[name], own, nan_policy="omit")
        assert_array_equal(fit.mean[name], alone.mean)
        assert_array_equal(fit.quantile([0.2, 0.7])[1, :, i], alone.quantile(0.7))
        assert (fit.loglik[name], fit.prior[name]) == (alone.loglik, alone.prior)
    assert fit.to_frame().loc[(7, "c"), "mean"] == fit.mean.loc[7, "c"]


def test_axis_works_along_rows_and_in_three_dimensions():
    cube = X.reshape(2, 100, 3)
    fit = eb.fit(cube, axis=1)
    assert fit.loglik[1, 2] == eb.fit(cube[1, :, 2]).loglik
    assert_array_equal(eb.fit(cube[0].T, axis=-1).mean, fit.mean[0].T)
    assert_allclose(fit.predict(cube[:, :4]), fit.mean[:, :4])


def test_discoveries_warn_where_zero_is_not_identified():
    with pytest.warns(UserWarning, match="near zero"):
        eb.fit(X, method="npmle").discoveries(rule="lfdr")


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: eb.fit([1, np.nan]), ValueError, 'position 1. Pass nan_policy="omit"'),
        (lambda: eb.fit([np.nan], nan_policy="omit"), ValueError, "only missing"),
        (lambda: eb.fit([1, np.inf], nan_policy="omit"), ValueError, "finite"),
        (lambda: eb.fit(X, method="ash"), ValueError, "'laplace', 'cauchy', 'npmle'"),
        (lambda: eb.fit(X, a=1), TypeError, "no option a; it has rate"),
        (lambda: eb.fit(X, axis=1), ValueError, "1 dimensions"),
        (lambda: eb.fit(np.ones((4, 3)), [1, 2], axis=0), ValueError, "shape"),
        (lambda: eb.fit([[1, 0], [2, 0]], None, axis=0), ValueError, "slice 1"),
        (lambda: eb.fit(X).quantile(1), ValueError, "strictly between"),
        (lambda: eb.fit(X, SD).predict(1), ValueError, "pass sdev"),
        (lambda: eb.fit(X).sample(10**12), MemoryError, "GB"),
    ],
)
def test_bad_input_is_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("sdev", [1.0, None, "each"])
@pytest.mark.parametrize("universal", [False, True])
def test_many_groups_fitted_together_equal_each_fitted_alone(sdev, universal):
    rng = np.random.default_rng(0)
    labels = rng.permutation(np.arange(120).repeat(rng.integers(20, 60, 120)))
    x = rng.normal(rng.choice([0, 0, 0, 0, 0, 0, 3, -50], labels.size))
    sd = rng.uniform(0.5, 2, x.size) if sdev == "each" else sdev
    together = eb.fit(x, sd, by=labels, universalthresh=universal)
    for label in range(0, 120, 7):
        rows = labels == label
        alone = eb.fit(x[rows], sd[rows] if sdev == "each" else sd, universalthresh=universal)
        assert together.prior[label] == alone.prior
        for name in "mean", "median", "sd":
            assert_allclose(getattr(together, name)[rows], getattr(alone, name), rtol=1e-11)


@pytest.mark.parametrize("outlier", [1e3, 1e100])
@pytest.mark.filterwarnings("ignore:.*lie so far out")
def test_condensing_does_not_change_the_laplace_fit_beside_an_outlier(outlier):
    rng = np.random.default_rng(0)
    x, sd = rng.normal(rng.choice([0] * 98 + [4, 17], 30_001)), np.ones(30_001)
    x[0], sd[0] = outlier, 1 + 1e-15  # unequal noise is not condensed
    assert eb.fit(x, 1.0).prior.weight == pytest.approx(eb.fit(x, sd).prior.weight, rel=1e-6)
