"""Every summary of every family of priors against quadrature, and calibration by simulation."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import ebayesthresh_py as eb
from ebayesthresh_py.priors import CauchyPrior, DiscretePrior, LaplacePrior, ShiftedPrior

PRIORS = {
    "laplace": LaplacePrior(0.2, 0.4),
    "narrow laplace": LaplacePrior(0.9, 12),
    "dense laplace": LaplacePrior(1, 0.05),
    "cauchy": CauchyPrior(0.1),
    "dense cauchy": CauchyPrior(1),
    "shifted laplace": ShiftedPrior("laplace", *np.array([[0.3], [2.5], [1.5]])),
    "shifted normal": ShiftedPrior("normal", *np.array([[1.0], [-2], [3]])),
    "laplace slabs": ShiftedPrior("laplace", *np.array([[0.2, 0.1, 0.3], [-4, 1, 3], [2, 0, 0.4]])),
    "normal slabs": ShiftedPrior("normal", *np.array([[0.2, 0.1, 0.3], [-4, 1, 3], [2, 0, 0.4]])),
    "scale mixture": eb.MixturePrior(normals=[[0.2, 0, 0.05], [0.1, 0, 3]]),
    "uniforms": eb.MixturePrior(uniforms=[[0.2, -1e-3, 0], [0.1, 0, 4], [0.3, -9, 2]]),
    "both kinds": eb.MixturePrior([[0.5, 3, 0.3]], [[0.5, -2, 0]]),
    "discrete": DiscretePrior(np.array([-3.0, 0, 0.5, 4]), np.array([0.1, 0.6, 0.1, 0.2])),
}


NODES, WEIGHTS = np.polynomial.legendre.leggauss(16)


def integral(prior, x, sd, f=np.ones_like, below=np.inf):
    """The integral of f(effect) times prior times likelihood, over effects under a bound."""
    atoms, masses = prior.point_masses(sd)
    total = np.sum((f(atoms) * masses * stats.norm.pdf(x, atoms, sd))[atoms < below])
    low, high = min(x, 0) - 14 * sd, min(max(x, 0) + 14 * sd, below)
    ends = getattr(prior, "uniforms", np.zeros((0, 3)))[:, 1:].ravel()
    kinks = [p for p in [0, x, *getattr(prior, "locations", []), *ends] if low < p < high]
    if high <= low:
        return total
    edges = np.union1d(np.linspace(low, high, 400), kinks)
    halves = np.diff(edges)[:, None] / 2
    u, weights = (edges[:-1, None] + halves * (1 + NODES)).ravel(), (halves * WEIGHTS).ravel()
    return total + weights @ (f(u) * prior.density(u, sd) * stats.norm.pdf(x, u, sd))


@pytest.mark.parametrize(("x", "sd"), [(0, 1), (0.02, 1), (-1.3, 1), (2.9, 0.7), (-7, 2), (25, 1)])
@pytest.mark.parametrize("name", PRIORS)
def test_summaries_match_quadrature(name, x, sd):
    prior = PRIORS[name]
    fit = prior.posterior(x, sd)
    marginal = integral(prior, x, sd)

    def chance_below(bound):
        return integral(prior, x, sd, below=bound) / marginal

    mean = integral(prior, x, sd, lambda u: u) / marginal
    variance = integral(prior, x, sd, lambda u: (u - mean) ** 2) / marginal
    negative, not_positive = chance_below(0), chance_below(1e-300)
    assert_allclose(
        [fit.loglik, fit.mean, fit.sd**2, fit.lfdr, fit.lfsr],
        [
            np.log(marginal),
            mean,
            variance,
            not_positive - negative,
            min(not_positive, 1 - negative),
        ],
        atol=1e-8,
    )
    for bound in -3.3, -1e-4, 0, 0.7, x - 0.3:
        assert fit.cdf(bound) == pytest.approx(chance_below(bound + 1e-13), abs=1e-8)
    assert fit.median == pytest.approx(fit.quantile(0.5), abs=1e-9)
    for level in 1e-6, 0.025, 0.3, 0.5, 0.975, 1 - 1e-6:
        point = fit.quantile(level)
        assert chance_below(point - 1e-7) - 1e-10 <= level <= chance_below(point + 1e-7) + 1e-10


@pytest.mark.parametrize("name", PRIORS)
def test_each_prior_has_total_mass_one(name):
    prior = PRIORS[name]
    halves = pairwise([-np.inf, -9, -2, -1e-3, 0, 2, 4, np.inf])
    area = sum(integrate.quad(lambda u: prior.density(np.array([u]), 2)[0], *h)[0] for h in halves)
    assert area + prior.point_masses(2)[1].sum() == pytest.approx(1, abs=1e-6)


@given(st.sampled_from(list(PRIORS)), st.floats(-1e6, 1e6) | st.floats(-9, 9), st.floats(1e-3, 1e3))
def test_summaries_are_finite_and_ordered(name, z, sd):
    fit = PRIORS[name].posterior(z * sd, sd)
    quantiles = fit.quantile([1e-12, 0.01, 0.5, 0.99, 1 - 1e-12])
    assert np.isfinite([fit.loglik, fit.mean, fit.sd, *quantiles]).all()
    assert np.all(np.diff(quantiles) >= 0)
    chances = fit.cdf([-np.inf, -1e300, -sd, 0, 1e-300, abs(z * sd) + 1, 1e300, np.inf])
    assert np.all(np.diff(chances) >= -1e-15)
    assert_allclose(chances[[0, -1]], [0, 1], atol=1e-15)
    assert 0 <= fit.lfdr <= fit.lfsr + 1e-12 <= 1 + 1e-12


def draw_effects(method, sd, rng):
    if method == "laplace":
        slab = rng.laplace(scale=2.5, size=sd.size)
    elif method == "cauchy":
        slab = sd * rng.normal(scale=np.sqrt(1 / rng.beta(0.5, 1, sd.size) - 1))
    else:
        slab = rng.choice([-3, 5], sd.size)
    return slab * (rng.random(sd.size) < 0.25)


@pytest.mark.parametrize("method", ["laplace", "cauchy", "npmle"])
def test_a_fit_to_draws_from_its_prior_is_calibrated(method):
    rng = np.random.default_rng(0)
    sd = rng.uniform(0.5, 2, 30_000)
    effects = draw_effects(method, sd, rng)
    options = {"null_width": 1} if method == "npmle" else {}
    fit = eb.fit(rng.normal(effects, sd), sd, method, **options)

    assert np.mean(fit.lfdr) == pytest.approx(0.75, abs=0.015)
    assert np.mean((fit.mean - effects) ** 2) == pytest.approx(np.mean(fit.sd**2), rel=0.06)
    assert np.sum((fit.mean - effects) ** 2) == pytest.approx(fit.sure, rel=0.1)
    assert np.mean(effects[fit.discoveries(0.1, "lfdr")] == 0) == pytest.approx(0.1, abs=0.015)
    if method != "npmle":  # whose atoms are near the true ones, but not on them
        (lower, upper), draws = fit.interval(0.9), fit.sample(1, rng=1)[0]
        covered, expected = (np.mean((lower <= v) & (v <= upper)) for v in (effects, draws))
        assert covered >= 0.9
        assert covered == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize("name", PRIORS)
def test_samples_have_the_posterior_s_moments(name):
    fit = PRIORS[name].posterior([-2.5, 0.3, 4], [1, 2, 0.8])
    draws = fit.sample(40_000, rng=0)
    assert_allclose(draws.mean(axis=0), fit.mean, atol=0.04)
    assert_allclose(draws.std(axis=0), fit.sd, atol=0.04)
    assert_allclose((draws == 0).mean(axis=0), fit.lfdr, atol=0.01)
