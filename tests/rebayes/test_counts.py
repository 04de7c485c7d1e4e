"""Counts that are seen only within a range, and R's habits that scramble a table."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ebayesthresh_py as eb


def test_each_exposure_hides_its_own_units():
    rng, atoms = np.random.default_rng(0), np.array([5, 12])
    exposure = rng.choice([1, 10], 20_000)
    x = rng.poisson(rng.choice(atoms, exposure.size) * exposure)
    x, exposure = x[x >= 10], exposure[x >= 10]
    fit = eb.Pmix(x, np.arange(1, 20), support=(9, np.inf), exposure=exposure)
    bayes = np.average(atoms, weights=stats.poisson.pmf(10, atoms))
    assert fit.predict(10, newexposure=1) == pytest.approx(bayes, abs=0.1)
    assert_allclose(fit.predict(x, newexposure=exposure), fit.dy)
    assert fit.y[fit.x < 8].sum() == pytest.approx(0.5, abs=0.02)
    means = exposure[:, None] * fit.x
    g = stats.poisson.pmf(x[:, None], means) @ fit.y / (stats.poisson.sf(9, means) @ fit.y)
    assert_allclose(fit.g, g)


@pytest.mark.parametrize("exposure", [1, 3])
def test_predict_allows_for_the_zeros_that_were_not_seen(exposure):
    rng = np.random.default_rng(0)
    x = rng.poisson(exposure * rng.gamma(0.5, 2, 100_000))
    fit = eb.Pmix(x[x > 0], "auto", support=(0, np.inf), exposure=exposure)
    assert_allclose(fit.predict([1, 2], newexposure=exposure), fit.dy[:2])
    assert fit.dy[0] == pytest.approx(1.5 / (0.5 + exposure), rel=0.04)


def test_r_s_grid_warns_when_it_starts_above_most_rates():
    rng = np.random.default_rng(0)
    x = rng.poisson(rng.lognormal(-2.5, 2.6, 5000))
    x = x[(x > 0) & (x <= 100)]
    with pytest.warns(eb.GridWarning, match="lower rates"):
        assert eb.Pmix(x, support=(0, 100)).dy[0] > 1
    assert eb.Pmix(x, "auto", support=(0, 100)).dy[0] == pytest.approx(0.75, abs=0.1)


COUNTS = pd.Series([5, 1, 5, 9, 0], index=list("abcde"))


@pytest.mark.parametrize(
    "call",
    [
        lambda x: eb.Bmix(x, 9),
        eb.Pmix,
        lambda x: eb.GLmix(x, hist=True),
        lambda x: eb.TLmix(x, df=3, hist=True),
    ],
)
def test_merging_rows_that_have_labels_warns(call):
    with pytest.warns(UserWarning, match="do not line up"):
        labelled = call(COUNTS)
    assert_allclose(labelled.dy, call(COUNTS.to_numpy()).dy)


def test_rows_that_stay_in_order_do_not_warn():
    assert eb.Bmix(COUNTS, 9, collapse=False).dy.index.equals(COUNTS.index)
    assert eb.Pmix(COUNTS, exposure=np.ones(5)).dy.index.equals(COUNTS.index)


@pytest.mark.parametrize("exposure", [2, [1, 2, 3, 2, 1]])
def test_predict_warns_that_it_assumes_an_exposure_of_one(exposure):
    fit = eb.Pmix(COUNTS.to_numpy(), exposure=exposure)
    with pytest.warns(UserWarning, match="newexposure"):
        assert fit.predict(3) == fit.predict(3, newexposure=1)


def test_a_count_at_the_excluded_end_of_the_support_warns():
    with pytest.warns(UserWarning, match="start support at 0"):
        eb.Pmix([1, 1, 2, 3, 5], [1, 2, 4], support=(1, np.inf))


def test_other_divergences_warn_that_they_ignore_what_exposures_hide():
    with pytest.warns(eb.AssumptionWarning, match="alpha=0"):
        fit = eb.Pmix([1, 2, 5, 3], [1, 2, 4], (0, 100), [1, 2, 1, 2], alpha=0.5)
    assert fit.status == "OPTIMAL"


def test_r_s_grid_is_quiet_when_rates_below_it_are_rare():
    for rng in np.random.default_rng(0).spawn(10):
        x = rng.poisson(rng.gamma(3, 1, 300))
        assert eb.Pmix(x[x > 0], support=(0, np.inf)).converged
