"""GMLEB, the Fourier estimators, their wavelet forms and the baselines, against plain numpy."""

import numpy as np
import pandas as pd
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, stats

import ebayesthresh_py as eb
from ebayesthresh_py import baselines
from ebayesthresh_py._core.numerics.interpolate import interpolated
from ebayesthresh_py.wavelets import gmleb_wavelet, remove_baseline

samples = arrays(float, st.integers(1, 40), elements=st.floats(-9, 9))


def simulate(n, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=n) + 4 * (rng.random(n) < 0.15)


def plain_gmleb(x, sparse, at):
    """Section 2.3.2, on the full matrix."""
    step = np.ptp(np.r_[x, 0]) / 999
    grid = step * np.arange(np.ceil(x.min() / step), np.floor(x.max() / step) + 1)
    masses = np.full(grid.size, 1 / grid.size)
    if sparse:
        end = np.sqrt(np.log(x.size) / 2)
        share = integrate.quad(lambda t: np.exp(t * t / 2) * np.cos(t * x).mean(), 0, end)[0] / end
        masses = np.where(grid == 0, share, (1 - share) / (grid.size - 1))
    matrix = stats.norm.pdf(x[:, None] - grid)
    for _ in range(100):
        masses *= (1 / (matrix @ masses)) @ matrix / x.size
    matrix = stats.norm.pdf(at[:, None] - grid)
    return matrix @ (masses * grid) / (matrix @ masses)


@pytest.mark.parametrize("n", [200, 3000])
@pytest.mark.parametrize("sparse", [False, True])
def test_gmleb_is_100_steps_of_em(n, sparse):
    x = simulate(n)
    assert_allclose(eb.gmleb(2 * x, 2, sparse).mean / 2, plain_gmleb(x, sparse, x), atol=1e-6)


@pytest.mark.filterwarnings("ignore:the data do not pin down")
def test_interpolated_summaries_equal_direct_ones():
    fit, many = eb.gmleb(np.r_[simulate(300), 40]), np.r_[simulate(30_000), 20.1, 22, 300]
    everything, some = fit.posterior(many), fit.posterior(many[-2000:])
    for name in "mean", "sd", "lfdr", "lfsr":
        assert_allclose(
            getattr(everything, name)[-2000:],
            getattr(some, name),
            rtol=1e-7,
            atol=1e-8 * (name == "mean"),
        )


def test_interpolation_notices_where_a_function_is_not_smooth():
    x = np.linspace(-3, 3, 20_001)
    assert_allclose(interpolated(lambda v: np.tanh(200 * v), x, 1, 1), np.tanh(200 * x), atol=1e-7)


def test_run_to_convergence_both_versions_become_the_npmle():
    x = simulate(60)
    for sparse in False, True:
        assert_allclose(
            eb.gmleb(x, sparse=sparse, iterations=8000).mean, eb.GLmix(x, 2000).dy, atol=0.02
        )


@pytest.mark.parametrize("n", [1, 3, 300])
def test_the_guaranteed_rule_reaches_its_share_of_the_highest_likelihood(n):
    x = simulate(n)
    slack = min(np.e * np.sqrt(2 * np.pi) / n**2, 1)
    assert eb.gmleb(x, guaranteed=True).loglik >= eb.GLmix(x, 3000).logLik + np.log(slack) - 1e-9


def test_an_outlier_does_not_coarsen_gmleb_s_grid():
    x = simulate(500)
    moves = np.abs(eb.gmleb(np.r_[x, 1e6]).mean - np.r_[eb.gmleb(x).mean, 1e6])
    assert np.median(moves) < 0.005
    assert moves.max() < 0.2  # the grid no longer ends at the largest of the others
    with pytest.raises(MemoryError, match="guaranteed=False"):
        eb.gmleb(np.r_[x, 1e6], guaranteed=True)


@pytest.mark.parametrize("n", [100, 2500])
def test_the_fourier_rule_is_its_formula(n):
    x = np.r_[simulate(n - 1), 1e6]
    a, rho, gap = np.sqrt(2 * np.log(n)), 0.15 * np.sqrt(np.log(n) / n), x[:, None] - x

    def density(shift):
        return a / np.pi * np.sinc(a * (gap + shift) / np.pi).mean(axis=1)

    plain = x + (density(1e-4) - density(-1e-4)) / 2e-4 / np.maximum(density(0), rho)
    assert_allclose(eb.fourier_geb(3 * x, 3, "plain") / 3, plain, atol=1e-6)
    order = x.argsort()
    assert_allclose(
        eb.fourier_geb(x)[order], optimize.isotonic_regression(plain[order]).x, atol=1e-6
    )


def test_the_hybrid_switches_on_density():
    dense, sparse = simulate(2000), np.r_[stats.norm.ppf(np.linspace(0.001, 0.999, 2000)), 5, 6]
    assert_array_equal(eb.fourier_geb(dense, kind="hybrid"), eb.fourier_geb(dense))
    assert_allclose(
        eb.fourier_geb(sparse, kind="hybrid"), eb.ebayesthresh(sparse, a=None, sdev=1), atol=1e-5
    )


@given(samples)
def test_the_sure_threshold_has_the_least_estimated_risk(x):
    def risk(t):
        return np.sum(np.minimum(x**2, t**2) - 2 * (np.abs(x) <= t))

    rivals = np.linspace(0, baselines.universal_threshold(x), 300)
    assert risk(baselines.sure_threshold(x, hybrid=False)) <= min(map(risk, rivals)) + 1e-9


@given(samples, st.floats(0.01, 0.5))
def test_the_fdr_threshold_keeps_benjamini_and_hochberg_s_discoveries(x, q):
    found = stats.false_discovery_control(2 * stats.norm.sf(np.abs(x) / 0.7)) <= q
    assert_array_equal(np.abs(x) >= baselines.fdr_threshold(x, 0.7, q), found)


def test_james_stein_nears_the_bayes_risk_for_normal_means():
    rng = np.random.default_rng(0)
    truth = rng.normal(5, 2, 50_000)
    assert np.mean((baselines.james_stein(rng.normal(truth, 2), 2) - truth) ** 2) == pytest.approx(
        2, rel=0.02
    )


def test_the_wavelet_estimator_is_gmleb_on_each_level():
    y = 7 * pywt.data.demo_signal("Doppler", 512) + np.random.default_rng(0).normal(size=512)
    smooth, *details = pywt.wavedec(y, "db4", "periodization", level=4)
    expected = pywt.waverec(
        [smooth, *(eb.gmleb(d, 1).mean for d in details)], "db4", "periodization"
    )
    assert_allclose(
        gmleb_wavelet(y, 1, wavelet="db4", levels=4, periodic=True), expected, atol=1e-9
    )
    assert_allclose(gmleb_wavelet(np.ones(99)), 1)


def plates(seed):
    """A drift, two failed stretches and isolated hits, in unit noise."""
    rng, places = np.random.default_rng(seed), np.arange(512)
    edges = np.array([100, 160, 330, 380]) + rng.integers(0, 16, 4)
    baseline = 2 * np.sin(places / 70) - 10 * (edges.searchsorted(places, "right") % 2)
    hits = np.array([30, 70, 135, 220, 270, 440, 490]) + rng.integers(0, 8, 7)
    near_edges = np.abs(places[:, None] - edges).min(axis=1) < 4
    return baseline - 9 * np.isin(places, hits) + rng.normal(size=512), baseline, hits, near_edges


@pytest.mark.parametrize(("wavelet", "error_at_jumps"), [("db2", 1.25), ("haar", 0.75)])
def test_jumps_go_to_the_baseline_and_hits_stay_in_the_residuals(wavelet, error_at_jumps):
    errors, false_hits = [], 0
    for seed in range(30):
        y, truth, hits, near_edges = plates(seed)
        baseline, residuals = remove_baseline(y, wavelet=wavelet)
        assert_allclose(baseline + residuals, y)
        assert set(np.flatnonzero((residuals < -5) & ~near_edges)) == set(hits)
        false_hits += np.count_nonzero(residuals[near_edges] < -5)
        blurred = remove_baseline(y, wavelet=wavelet, edges=False).baseline
        errors.append([np.std((b - truth)[near_edges]) for b in (baseline, blurred)])
    with_correction, without = np.mean(errors, axis=0)
    assert with_correction < min(error_at_jumps, 0.65 * without)
    assert false_hits <= 6  # at 120 jumps


@pytest.mark.parametrize("size", [-9, 9])
@pytest.mark.parametrize("hits", [[100, 102, 104], [100, 101, 103, 104], list(range(300, 316, 2))])
def test_hits_that_lie_close_together_all_stay_in_the_residuals(hits, size):
    y = np.random.default_rng(0).normal(np.linspace(0, 20, 512))
    y[hits] += size
    assert np.flatnonzero(np.abs(remove_baseline(y).residuals) > 5).tolist() == hits


def test_a_baseline_is_made_of_the_named_wavelet():
    coarse = [9.0 * (np.arange(d.size) == 5) for d in pywt.wavedec(np.zeros(512), "db2", level=6)]
    y = pywt.waverec([*coarse[:4], *(0 * d for d in coarse[4:])], "db2")
    assert_allclose(remove_baseline(y, 1e-4, edges=False, hit_width=0).baseline, y, atol=0.02)


def test_labels_are_kept_and_bad_input_is_refused():
    y = pd.Series(plates(0)[0], index=np.arange(512) + 1000)
    for result in (
        *remove_baseline(y),
        gmleb_wavelet(y),
        eb.fourier_geb(y),
        baselines.james_stein(y),
    ):
        assert result.index.equals(y.index)
    with pytest.raises(ValueError, match="too short"):
        remove_baseline([1, 2, 3])
    with pytest.raises(ValueError, match="single number"):
        eb.fourier_geb([1, 2], [1, 2])
