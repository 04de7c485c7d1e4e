"""Location-shifted slabs. tests/posterior checks their summaries against quadrature."""

from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import ebayesthresh_py as eb
from ebayesthresh_py._samples.sample import Batch
from ebayesthresh_py.priors import ShiftedPrior
from ebayesthresh_py.priors._shifted.parametric import Criterion
from ebayesthresh_py.priors._shifted.selection import priors_by_size

both_slabs = pytest.mark.parametrize("slab", ["laplace", "normal"])


def prior(slab, weight, location, scale):
    return ShiftedPrior(slab, *np.array([[weight], [location], [scale]], dtype=float))


def draw(truth, sd=1, seed=0):
    return np.random.default_rng(seed).normal(truth, sd)


def test_location_zero_gives_postmed_and_its_threshold():
    x, centred = np.linspace(-9, 9, 101), prior("laplace", 0.1, 0, np.sqrt(2) / 0.5)
    assert_allclose(centred.posterior(x, 1.3).median, eb.postmed(x, 1.3, 0.1), atol=1e-9)
    assert_allclose(centred.thresholds(1.3), np.array([-1, 1]) * eb.tfromw(0.1, 1.3))


@both_slabs
def test_the_median_is_zero_between_its_two_thresholds_and_minimises_its_penalty(slab):
    shifted = prior(slab, 0.4, 3, 2)
    low, high = shifted.thresholds()
    assert np.sign(
        shifted.posterior([low - 1e-6, low + 1e-6, high - 1e-6, high + 1e-6]).median
    ).tolist() == [-1, 0, 0, 1]
    effects, x = np.linspace(-8, 8, 1601), np.array([-7, -3.5, 0.5, 2, 3, 6.5])
    best = (0.5 * (x[:, None] - effects) ** 2 + shifted.penalty(effects)).argmin(axis=1)
    assert_allclose(effects[best], shifted.posterior(x).median, atol=0.006)


@both_slabs
@pytest.mark.parametrize("sure", [False, True])
def test_the_gradient_is_that_of_the_criterion(slab, sure):
    x, sd = draw(np.repeat([0, 3, -2], 20)), np.linspace(0.5, 2, 60)
    point = np.array([-1, 0.3, 2.5, -1, 0.7, 0.05])

    def means(at):
        return Criterion(slab, sure).sums(at, Batch.normal(x, sd)) / x.size

    numeric = optimize.approx_fprime(point, lambda at: means(at)[0], 1e-7)
    assert_allclose(means(point)[1:], numeric, atol=2e-6)


@both_slabs
@pytest.mark.parametrize("criterion", ["mml", "sure"])
@pytest.mark.parametrize("sd", [1, np.linspace(0.7, 1.6, 600)], ids=["equal", "unequal"])
def test_a_derivative_free_search_finds_nothing_better(slab, criterion, sd):
    x = draw(np.r_[draw(np.full(120, 3.0), 1.5, seed=1), np.zeros(480)], sd)

    def score(fit):
        return fit.sure if criterion == "sure" else -fit.loglik

    def cost(p):
        return score(prior(slab, np.clip(p[0], 0, 1), p[1], abs(p[2])).posterior(x, sd))

    rival = optimize.minimize(cost, [0.2, 3, 1.5], method="Nelder-Mead", options={"xatol": 1e-2})
    assert score(eb.shifted_slab(x, sd, slab, criterion=criterion)) <= rival.fun + 1e-5


@both_slabs
def test_sure_is_unbiased(slab):
    truth, sd = np.tile([0, 0, 0, 2, 5], 60_000), np.tile([0.6, 1, 1.7], 100_000)
    fit = prior(slab, 0.3, 3, 1).posterior(draw(truth, sd), sd)
    assert fit.sure == pytest.approx(np.sum((fit.mean - truth) ** 2), rel=0.02)


@both_slabs
def test_a_slab_may_collapse_to_a_point(slab):
    x = np.r_[stats.norm.ppf(np.linspace(0.01, 0.99, 90)), np.linspace(6.5, 7.5, 10)]
    fit = eb.shifted_slab(x, slab=slab)
    assert fit.converged
    assert fit.prior.scales == 0
    assert set(fit.median) == {0, fit.prior.locations[0]}


def test_bic_finds_the_clusters_and_more_slabs_never_fit_worse():
    x = draw(np.repeat([0, -5, 4, 12], [700, 100, 100, 100]))
    assert_allclose(
        eb.shifted_slab(x, components="bic", max_components=4).prior.locations,
        [-5, 4, 12],
        atol=0.3,
    )
    logliks = [
        p.posterior(x).loglik
        for p in islice(priors_by_size(Batch.normal(x), "normal", False, False), 5)
    ]
    assert np.diff(logliks).min() > -1e-6


def test_a_large_sample_with_unequal_noise_reaches_the_maximum():
    rng = np.random.default_rng(0)
    sd = rng.uniform(0.5, 2, 30_000)
    truth = rng.normal(4, 1.5, sd.size) * (rng.random(sd.size) < 0.2)
    x = rng.normal(truth, sd)

    def cost(p):
        slab = stats.norm.pdf(x, p[1], np.hypot(sd, p[2]))
        return -np.log((1 - p[0]) * stats.norm.pdf(x, 0, sd) + p[0] * slab).sum()

    best = optimize.minimize(cost, [0.2, 4, 1.5], method="Nelder-Mead").x
    fitted = eb.shifted_slab(x, sd, "normal").prior
    assert_allclose([*fitted.weights, *fitted.locations, *fitted.scales], best, rtol=1e-3)


@pytest.mark.parametrize("components", [1, 2])
@pytest.mark.parametrize("seed", range(3))
def test_em_never_lowers_the_likelihood_and_keeps_the_order(components, seed):
    sd = np.sort(np.random.default_rng(seed).uniform(1, 1.5, 400)).round(2)
    x = draw(np.repeat([4, -3, 0], [30, 30, 340]), sd, seed)
    fit = eb.shifted_slab(x, sd, components=components, monotone=True)
    assert np.diff(fit.prior.history).min() > -1e-9
    assert fit.prior.history[-1] == pytest.approx(fit.loglik)
    assert fit.loglik >= eb.shifted_slab(x, sd, "normal", components).loglik - 1e-9
    assert fit.prior.scales.shape == (components, np.unique(sd).size)
    assert np.diff(fit.prior.scales / fit.prior.noise_levels).max() < 1e-12


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"slab": "t"}, "'laplace', 'normal'"),
        ({"components": 0}, "at least 1"),
        ({"components": "aic"}, "'bic'"),
        ({"monotone": True, "slab": "laplace"}, 'needs slab="normal"'),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        eb.shifted_slab([1, 2], **options)


@pytest.mark.parametrize("seed", range(3))
def test_two_close_clusters_are_found_and_spare_slabs_leave_the_atom_alone(seed):
    x = np.random.default_rng(seed).normal(np.repeat([0, 3, -3], [500, 250, 250]))
    two, four = (eb.shifted_slab(x, 1, slab="normal", components=m) for m in (2, 4))
    assert_allclose(two.prior.locations, [-3, 3], atol=0.3)
    assert np.mean(four.median[:500] == 0) > 0.7


@both_slabs
def test_the_likelihood_s_gradient_is_exact_even_for_collapsed_slabs(slab):
    rng = np.random.default_rng(0)
    batch = Batch.normal(rng.normal(0, 3, 300), rng.uniform(0.5, 2, 300))
    point = np.array([[-1, 0.3, -2, 0], [-3, 1, 4, 0.5], [1.5, 1e-4, 1e-9, 0]])

    def cost(flat):
        log_odds, locations, spreads = flat.reshape(3, -1)
        weights = np.exp(log_odds) / (1 + np.exp(log_odds).sum())
        prior = eb.ShiftedPrior(slab, weights, locations, np.sqrt(np.expm1(spreads)))
        return -prior.posterior(batch.x, batch.sd).loglik

    sums = Criterion(slab, sure=False).sums(point.ravel(), batch)
    assert sums[0] == pytest.approx(cost(point.ravel()), rel=1e-12)
    assert_allclose(sums[1:], optimize.approx_fprime(point.ravel(), cost, 1e-6), atol=1e-3)


@pytest.mark.parametrize("means", [[0], [0, 0, 0, 5], [0, 0, -4, 4, 9], np.linspace(0, 12, 50)])
def test_stopping_the_search_by_bic_early_changes_nothing(means):
    rng = np.random.default_rng(1)
    x = rng.normal(rng.choice(means, 400))
    fits = [eb.shifted_slab(x, 1.0, components=count) for count in range(1, 7)]
    scores = [fit.loglik - 1.5 * count * np.log(400) for count, fit in enumerate(fits, 1)]
    assert eb.shifted_slab(x, 1.0, components="bic").prior == fits[np.argmax(scores)].prior


def test_bic_takes_equal_values_far_from_zero():
    assert_allclose(eb.shifted_slab(np.full(20, 1e16), 1.0, components="bic").mean, 1e16)


@both_slabs
def test_min_scale_keeps_a_slab_from_collapsing(slab):
    x = 10 * np.random.default_rng(1).normal(np.repeat([0, 4], 500))
    free, held = (eb.shifted_slab(x, 10, slab, min_scale=least) for least in (0, 6))
    assert free.prior.scales[0] < 4
    assert held.prior.scales == pytest.approx([6])
    for weight, location in (0.01, 0), (-0.01, 0), (0, 0.3), (0, -0.3):
        near = eb.ShiftedPrior(
            slab, held.prior.weights + weight, held.prior.locations + location, [6]
        )
        assert near.posterior(x, 10).loglik < held.loglik
