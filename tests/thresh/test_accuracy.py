"""The kernels against 80-digit arithmetic, far beyond the range where R works."""

import numpy as np
import pytest

import ebayesthresh_py as eb
from r_reference.exact import Cauchy, Laplace, mp

RATES = [1e-6, 1e-3, 0.04, 0.5, 3, 15, 36, 200, 1e4]
WEIGHTS = [1e-12, 1e-5, 0.05, 0.5, 0.999, 1]
POINTS = [0, 1e-9, 1e-4, 0.049, 0.051, 0.3, 0.999, 1.001, 2.5, 4, 6, 8.5, 19, 37, 60, 1e3, 1e6]


def assert_close(ours, exact, tolerance=1e-11):
    np.testing.assert_allclose(ours, np.array(exact, dtype=float), rtol=tolerance, atol=tolerance)


def points_for(rate):
    return np.array(POINTS + [max(rate + shift, 0) for shift in (-30, -3, -0.1, 0, 2, 7, 34)])


@pytest.mark.parametrize("slab", [Laplace(0.7), Cauchy()], ids=["laplace", "cauchy"])
def test_the_reference_itself_agrees_with_quadrature(slab):
    def joint(u, z=1.7):
        if isinstance(slab, Laplace):
            return slab.a / 2 * mp.exp(-slab.a * abs(u)) * mp.npdf(z - u)
        return (1 - abs(u) * mp.ncdf(-abs(u)) / mp.npdf(u)) * mp.npdf(0) * mp.npdf(z - u)

    with mp.workdps(20):
        total = mp.quad(joint, [-15, 0, 15])
        assert_close(float(slab.density(mp.mpf(1.7))), total)
        assert_close(float(slab.above(0.4, mp.mpf(1.7))), mp.quad(joint, [0.4, 15]))
        mean = mp.quad(lambda u: u * joint(u), [-15, 0, 15]) / total
        assert_close(float(slab.slab_mean(mp.mpf(1.7))), mean)


@pytest.mark.parametrize("rate", RATES)
def test_laplace_beta_is_exact_up_to_the_cap(rate):
    z = points_for(rate)
    z = z[z - rate <= 35]
    assert_close(eb.beta_laplace(4 * z, 4, rate / 4), [Laplace(rate).beta(v) for v in z])


def test_laplace_beta_is_capped_as_in_r():
    assert eb.beta_laplace(100) == eb.beta_laplace(1e6) == pytest.approx(eb.beta_laplace(35.5))


def test_cauchy_beta_is_exact_until_it_overflows():
    z = [*POINTS[:-3], 37.8]
    assert_close(eb.beta_cauchy(z), [Cauchy().beta(v) for v in z])
    assert eb.beta_cauchy(38) == eb.beta_cauchy(1e200) == np.inf


@pytest.mark.parametrize("w", WEIGHTS)
@pytest.mark.parametrize("rate", RATES)
def test_laplace_mean_and_median(rate, w):
    slab, z, s = Laplace(rate), points_for(rate), 4
    assert_close(eb.postmean(-s * z, s, w, a=rate / s) / -s, [slab.mean(v, w) for v in z])
    for value, median in zip(z, eb.postmed(s * z, s, w, a=rate / s) / s, strict=True):
        # The exact tail probability passes one half within a hair of our median.
        half, hair = slab.marginal(value, w) / 2, mp.mpf(1e-10 * max(1, median))
        assert w * slab.above(median + hair, mp.mpf(value)) < half
        assert median < hair or w * slab.above(median - hair, mp.mpf(value)) > half


@pytest.mark.parametrize("w", WEIGHTS)
def test_cauchy_mean_and_median(w):
    slab = Cauchy()
    assert_close(eb.postmean_cauchy(POINTS, w), [slab.mean(z, w) for z in POINTS])
    z = [v for v in POINTS if 1e-6 < v < 20]
    assert_close(eb.postmed_cauchy(z, w), [slab.median(v, w) for v in z], 1e-10)


@pytest.mark.parametrize("w", [0.2, 1])
@pytest.mark.parametrize("is_laplace", [True, False])
def test_a_small_cdf_keeps_its_digits_at_and_above_zero(is_laplace, w):
    slab = Laplace(0.5) if is_laplace else Cauchy()
    prior = eb.LaplacePrior(w, 0.5) if is_laplace else eb.CauchyPrior(w)
    z = [-2, 0.3, 1, 1.2, 5, 12]
    for bound in 0, 1e-9, 1, 4:
        exact = [1 - w * slab.above(mp.mpf(bound), mp.mpf(v)) / slab.marginal(v, w) for v in z]
        ours = prior.posterior(z).cdf(bound)
        np.testing.assert_allclose(ours, np.array(exact, dtype=float), rtol=1e-10)


def test_cauchy_median_keeps_r_s_shortcuts():
    assert list(eb.postmed_cauchy([20, -50, 1e-7], 1)) == [20 - 2 / 20, -50 + 2 / 50, 0]


@pytest.mark.parametrize("bayesfac", [False, True])
@pytest.mark.parametrize("rate", [*RATES, None])
def test_thresholds(rate, bayesfac):
    slab, options = (Laplace(rate), {"a": rate}) if rate else (Cauchy(), {"prior": "cauchy"})
    weights = [1e-12, 1e-5, 0.05, 0.45, 0.999, 1]
    exact = [slab.threshold(w, bayesfac) for w in weights]
    assert_close(eb.tfromw(weights, bayesfac=bayesfac, **options), exact, 1e-8)
    if not bayesfac:
        np.testing.assert_allclose(eb.wfromt([float(t) for t in exact], **options), weights, 1e-7)


@pytest.mark.parametrize("prior", ["laplace", "cauchy"])
def test_a_weight_of_zero_gives_zeros_and_an_infinite_threshold(prior):
    for estimate in eb.postmed, eb.postmean:
        assert not estimate([0, 1, 50, 1e6], w=0, prior=prior).any()
    assert eb.tfromw(0, prior=prior) == np.inf
    assert eb.wfromt(np.inf, prior=prior) == 0


@pytest.mark.parametrize("rate", [1e-6, 0.5, 36, 1e4])
@pytest.mark.parametrize("signals", [[], [4.5], [5, -9, 3, 1e6]])
def test_the_unbounded_weight_is_the_root_of_the_exact_score(rate, signals):
    x = [*np.random.default_rng(0).normal(size=40), *signals]
    ours = eb.wfromx(x, a=rate, universalthresh=False)
    assert_close(ours, Laplace(rate).fitted_weight(x), 1e-7)


def test_the_rate_is_found_where_the_likelihood_has_a_corner():
    """With one signal, w is the universal bound, which passes from one sd to the other."""
    rng = np.random.default_rng(1)
    sd = np.tile([0.4, 2.5], 10)
    x = sd * rng.normal(size=20) + 3 * (np.arange(20) == 0)
    fit = eb.wandafromx(x, sd)
    bounds = [Laplace(fit.a * s).weight(mp.sqrt(2 * mp.log(20))) for s in (0.4, 2.5)]
    assert [float(bound) for bound in bounds] == pytest.approx([fit.w] * 2, rel=1e-8)
