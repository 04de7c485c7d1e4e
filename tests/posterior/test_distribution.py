"""A prior's own distribution, against quadrature of its density and against its draws."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import ebayesthresh_py as eb


def quasi_cauchy(t):
    """Johnstone and Silverman (2005): normal with variance 1 / b - 1, for b ~ Beta(1/2, 1)."""
    return integrate.quad(lambda u: stats.norm.pdf(t, 0, np.sqrt(u**-2 - 1)), 0, 1)[0]


#: Each has its atoms, and the density of the rest.
PRIORS = {
    "laplace": (
        eb.LaplacePrior(0.3, 0.5, center=2),
        {2: 0.7},
        lambda t: 0.3 * stats.laplace.pdf(t, 2, 2),
    ),
    "discrete": (eb.DiscretePrior([-1, 0, 4], [2, 5, 3]), {-1: 0.2, 0: 0.5, 4: 0.3}, lambda t: 0.0),
    "mixture": (
        eb.MixturePrior([[0.2, 3, 0.5], [0.1, 0, 2]], [[0.3, -4, -1]]),
        {0: 0.4},
        lambda t: [0.2, 0.1] @ stats.norm.pdf(t, [3, 0], [0.5, 2]) + 0.1 * (-4 <= t < -1),
    ),
    "shifted": (
        eb.ShiftedPrior("laplace", [0.2, 0.3], [-3, 5], [0, 2], center=1),
        {1: 0.5, -2: 0.2},
        lambda t: 0.3 * stats.laplace.pdf(t, 6, np.sqrt(2)),
    ),
    "monotone": (
        eb.ShiftedPrior("normal", [1], [5], [[3, 4]], noise_levels=[1, 2]),
        {},
        lambda t: stats.norm.pdf(t, 5, 3),
    ),
}
each_prior = pytest.mark.parametrize("name", PRIORS)
CAUCHY = eb.CauchyPrior(0.4)


def expectation(name, function, upper=70):
    _, atoms, density = PRIORS[name]
    kinks = [k for k in (-4, -1, 2, 6) if k < upper]
    rest = integrate.quad(lambda t: function(t) * density(t), -60, upper, points=kinks, limit=200)
    return rest[0] + sum(mass * function(at) for at, mass in atoms.items() if at <= upper)


@each_prior
def test_the_cdf_density_and_moments_are_those_of_the_definition(name):
    prior, _, density = PRIORS[name]
    points = np.array([-2.5, -2, 0, 1, 2, 3.3, 9])
    assert_allclose(prior.cdf(points), [expectation(name, lambda _: 1, t) for t in points], 1e-8)
    assert_allclose(prior.density(points, 1), [density(t) for t in points], rtol=1e-12)
    mean = expectation(name, lambda t: t)
    assert prior.mean() == pytest.approx(mean, rel=1e-8)
    assert prior.std() ** 2 == pytest.approx(expectation(name, lambda t: (t - mean) ** 2), 1e-8)
    assert prior.cdf([-np.inf, np.inf]).tolist() == [0, 1]


def test_the_quasi_cauchy_prior_scales_with_the_noise():
    inner = 0.4 * integrate.quad(quasi_cauchy, 0, 1.5)[0]
    assert_allclose(CAUCHY.cdf([-3, 0, 3], sdev=2), [0.2 - inner, 0.8, 0.8 + inner], rtol=1e-7)
    assert (CAUCHY.mean(), CAUCHY.std(), eb.CauchyPrior(0).std()) == (0, np.inf, 0)


@given(st.sampled_from([CAUCHY, *(p for p, _, _ in PRIORS.values())]), st.floats(1e-200, 1 - 1e-9))
def test_the_quantile_is_the_least_effect_that_reaches_its_level(prior, level):
    found = prior.ppf(level)
    step = 1e-9 * max(abs(found), 1)
    assert prior.cdf(found - 1e3 * step) < level <= prior.cdf(found + step) * (1 + 1e-15)


def test_quantiles_land_on_atoms_and_on_the_ends_of_the_support():
    assert PRIORS["discrete"][0].ppf([0, 0.2, 0.2001, 0.7, 1]).tolist() == [-1, -1, 0, 0, 4]
    assert PRIORS["laplace"][0].ppf([0, 0.16, 0.84, 1]).tolist() == [-np.inf, 2, 2, np.inf]
    assert eb.MixturePrior(uniforms=[[1, 2, 3]]).ppf([0, 0.25, 1]).tolist() == [2, 2.25, 3]


@pytest.mark.parametrize("prior", [CAUCHY, *(p for p, _, _ in PRIORS.values())], ids=range(6))
def test_draws_follow_the_cdf_and_repeat_with_their_seed(prior):
    draws, points = prior.rvs(100_000, 0), np.array([-30, -3, -2, 0, 0.5, 2, 4, 8, 30])
    assert_allclose((draws <= points[:, None]).mean(axis=1), prior.cdf(points), atol=0.005)
    assert_array_equal(prior.rvs(5, 1), prior.rvs(5, np.random.default_rng(1)))


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_any_unit_will_do(unit):
    plain, scaled = (eb.MixturePrior([[0.5, 3 * u, u]], [[0.2, -u, u]]) for u in (1, unit))
    found = [scaled.mean(), scaled.std(), *scaled.ppf([0.01, 0.9])]
    assert_allclose(np.divide(found, unit), [plain.mean(), plain.std(), *plain.ppf([0.01, 0.9])])


def test_results_take_the_form_of_the_argument():
    prior = PRIORS["laplace"][0]
    assert type(prior.cdf(1)) is type(prior.ppf(0.3)) is type(prior.mean()) is float
    assert prior.cdf(pd.Series([1, 2], ["a", "b"])).index.tolist() == ["a", "b"]
    assert prior.ppf(np.full((2, 3), 0.5)).shape == (2, 3)
    with pytest.raises(ValueError, match="q must be between 0 and 1"):
        prior.ppf(1.5)


@pytest.mark.parametrize("name", [name for name in PRIORS if name != "monotone"])
def test_an_observation_with_an_infinite_sd_gets_the_prior_exactly(name):
    prior = PRIORS[name][0]
    result = prior.posterior([7, 1], [np.inf, 1])
    assert (result.mean[0], result.sd[0]) == (prior.mean(), prior.std())
    assert (result.quantile(0.97)[0], result.cdf(2)[0]) == (prior.ppf(0.97), prior.cdf(2))
    nearly = prior.posterior([7], 1e6)
    assert_allclose([result.lfdr[0], result.lfsr[0]], [nearly.lfdr[0], nearly.lfsr[0]], atol=1e-9)
