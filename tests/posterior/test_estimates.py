"""Estimates with standard errors: the plain normal prior, and what "auto" makes of it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats

import ebayesthresh_py as eb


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
