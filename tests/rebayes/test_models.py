"""What the comparison with R cannot show: hard inputs, labels, plots and errors."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import ebayesthresh_py as eb
from ebayesthresh_py._matrix.by_terms import TermMatrix
from ebayesthresh_py.rbase import set_seed, stepfun
from ebayesthresh_py.rebayes import _log_densities as densities
from r_reference import exact
from r_reference.rebayes_cases import (
    NEW_GROUPS,
    PAIRS,
    PANEL,
    PRECISIONS,
    SIZES,
    TIMES,
    VARIANCES,
    WINS,
    X,
)
from r_reference.rebayes_departures import panel_logs

matplotlib.use("Agg")


@pytest.mark.parametrize("df", [0.5, 1, 4, 200])
@pytest.mark.parametrize(("x", "shift"), [(0, 2), (-30, 9), (3, 4), (100, 40), (1, -40)])
def test_the_noncentral_t_density_is_exact_in_its_tails(x, shift, df):
    *data, atoms = np.array([[x], [df], [shift]], dtype=float)
    ours = TermMatrix(densities.noncentral_student, data, [atoms]).peaks[1]
    assert ours[0] == pytest.approx(float(exact.noncentral_t(x, df, shift)), abs=1e-9)


@pytest.mark.parametrize("rate", [1e-4, 3, 60, 700, 5000, 8000])
@pytest.mark.parametrize(
    ("low", "high"), [(-1, 10), (0, 40), (150, 400), (2000, 2002), (4000, 4500), (9000, 9001)]
)
def test_the_truncated_poisson_sums_to_one(low, high, rate):
    x = np.arange(low + 1.0, high + 1)
    logs = densities.truncated_poisson(x, *np.array([[1], [low], [high], [rate]], dtype=float))
    assert special.logsumexp(logs) == pytest.approx(0, abs=1e-10)


def test_the_truncated_poisson_needs_no_upper_limit_far_from_its_mean():
    x = np.arange(2001.0, 2100)
    logs = densities.truncated_poisson(x, *np.array([[1], [2000], [np.inf], [500]]))
    assert special.logsumexp(logs) == pytest.approx(0, abs=1e-10)


def test_large_counts_do_not_underflow():
    counts = np.array([10, 100_000, 100_400, 5_000_000])
    fit = eb.Pmix(counts)
    assert np.isfinite(fit.logLik)
    likeliest = stats.poisson.logpmf(counts[:, None], fit.x).argmax(axis=1)
    assert_allclose(fit.dy, fit.x[likeliest])
    fit = eb.Bmix([10**5, 9 * 10**5], 10**6)
    likeliest = stats.binom.logpmf([[10**5], [9 * 10**5]], 10**6, fit.x).argmax(axis=1)
    assert_allclose(fit.dy, fit.x[likeliest])


def test_umix_is_grenander_s_estimator():
    x = np.sort(np.random.default_rng(0).exponential(size=500))
    gaps = np.diff(x, prepend=0)
    grenander = optimize.isotonic_regression(1 / (500 * gaps), weights=gaps, increasing=False).x
    assert_allclose(eb.Umix(x).g, grenander, rtol=1e-5)


@pytest.mark.parametrize("scale", [1e-6, 1e-3, 1])
def test_maximum_entropy_masses_meet_their_optimality_conditions(scale):
    fit = eb.GLmix(scale * X, scale * np.arange(-12, 13) / 2, sigma=scale, alpha=1)
    level = optimize.brentq(
        lambda c: np.exp(-1 - c * scale * fit.g) @ fit.g - 1, 0, 1e6, xtol=1e-15
    )
    assert (np.exp(-1 - level * scale * fit.g) @ fit.A).max() - 1 <= fit.gap + 1e-12 < 2e-8


def test_a_time_moves_to_its_bin_s_middle_even_if_that_is_below_every_time():
    fit = eb.Weibullmix([2e-4, 3e-3], [0, 1], alpha=2, lambda_=500, hist=True)
    middle = 1e-4 + 9.5 * 3e-3 / 299  # of the tenth bin, 1.95e-4
    density = stats.weibull_min.pdf(middle, 2, scale=np.exp(-fit.x / 2) / 500) @ fit.y
    assert fit.g[0] == pytest.approx(density, rel=1e-12)


def test_exact_wglvmix_has_the_likelihood_of_the_raw_data():
    fit = eb.WGLVmix(**PANEL, w=PRECISIONS, u=7, v=5, exact=True)
    logs = panel_logs({**PANEL, "w": PRECISIONS}, np.tile(fit.u, 5), np.repeat(fit.v, 7))
    assert fit.logLik == pytest.approx(special.logsumexp(logs, b=fit.fuv, axis=1).sum())
    assert_allclose(fit.predict({**PANEL, "w": PRECISIONS}), fit.du)


def test_bmix_knows_when_its_estimate_is_not_unique():
    assert not eb.Bmix([0, 0, 1, 2, 2], 2, unique=True).unique
    assert eb.Bmix([0, 1, 1, 1, 2], 2, unique=True).unique


def test_labels_come_back():
    x = pd.Series(X, index=np.arange(X.size) * 10)
    fit = eb.GLmix(x)
    for result in fit.dy, fit.g, fit.predict(x), eb.predict(fit, x, 1), eb.Lfdr(fit, cnull=0):
        assert result.index.equals(x.index)
    groups = eb.WGLVmix(pd.Series([1.0, 2, 5, 7]), ["b", "b", "a", "a"])
    assert groups.du["a"] > groups.du["b"]
    design = pd.DataFrame({"one": 1.0, "x": X})
    assert list(eb.RLR(design, SIZES > 7, np.eye(2), 1).coef.index) == ["one", "x"]
    assert eb.GLVmix(X, VARIANCES, SIZES).predict(pd.DataFrame(NEW_GROUPS)).shape == (4,)


def test_a_fit_does_not_change_when_its_input_does():
    x = X.copy()
    fit = eb.GLmix(x, 9)
    x[:] = 0
    assert_allclose(fit.A, stats.norm.pdf(X[:, None] - fit.x))


def test_a_log_concave_fit_is_one_and_its_smoothed_draws_have_the_sample_s_variance():
    fit = eb.medde(X, 100, -1)
    assert np.diff(np.log(fit.y), 2).max() < 1e-6
    assert eb.traprule(fit.x, fit.y) == pytest.approx(1)
    set_seed(0)
    draws = eb.rmedde(200_000, fit)
    assert draws.mean() == pytest.approx(X.mean(), abs=0.02)
    assert draws.var() == pytest.approx(X.var(ddof=1), rel=0.01)


def test_control_is_ignored_with_a_warning():
    for call in eb.GLmix, eb.medde:
        with pytest.warns(UserWarning, match="MOSEK") as caught:
            call(X, 20, control={"iparam": {"num_threads": 1}})
        assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "make",
    [
        lambda: eb.GLmix(X),
        lambda: eb.BDGLmix(X),
        lambda: eb.medde(X),
        lambda: eb.GLVmix(X, VARIANCES, SIZES),
        lambda: eb.B2mix(**PAIRS),
        lambda: eb.BPmix(WINS, SIZES),
    ],
)
def test_plots_draw_on_labelled_axes(make):
    ax = eb.plot(make())
    assert ax.has_data()
    assert ax.get_xlabel()
    matplotlib.pyplot.close(ax.figure)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: eb.GLmix(X, sigma=[1, 2]), ValueError, "length 2 but x has length 40"),
        (lambda: eb.GLmix(X, weights=0), ValueError, "zero everywhere"),
        (lambda: eb.GLmix(X, v=2.5), ValueError, "whole number"),
        (lambda: eb.GLmix(X, v=1e13), MemoryError, "GB"),
        (lambda: eb.GLmix(X, alpha=2), ValueError, "alpha must be at most 1"),
        (lambda: eb.GLmix(X).predict(0, Loss=1.5), ValueError, "Loss must be"),
        (lambda: eb.GLmix(X, sigma=SIZES).predict([0, 1]), ValueError, "Pass newsigma"),
        (lambda: eb.predict(eb.Umix(TIMES), 1), TypeError, "no method"),
        (lambda: eb.KWDual([[1, 0], [0, 0]], 1, [1, 1]), ValueError, "position 1 has zero"),
        (lambda: eb.Bmix([1, 5], [2, 4]), ValueError, "x is above k at position 1"),
        (lambda: eb.Pmix([1, 2.5]), ValueError, "counts, but is 2.5 at position 1"),
        (lambda: eb.Pmix([1, 9], support=[0, 5]), ValueError, "span the counts"),
        (lambda: eb.GVmix([1, 2], [5, 1]), ValueError, "m must be above 1"),
        (lambda: eb.Weibullmix(TIMES), ValueError, "alpha is missing"),
        (lambda: eb.WGLVmix([1, 2, 3], ["a", "a", "b"]), ValueError, "group b"),
        (lambda: eb.medde(X, [0, 1, 2, 3]), ValueError, "span the data"),
        (lambda: eb.HuberSpline([0, 1], [0.7, 0.2], np.arange(-5, 6)), ValueError, "infeasible"),
        (lambda: eb.KWsmooth({"x": [0, 1, 3], "y": [1, 1, 1]}), ValueError, "equally spaced"),
        (lambda: eb.L1norm(*[stepfun([0], [0, 0.9])] * 2), ValueError, "from 0 to 1"),
        (lambda: eb.Finv(2, np.tanh), ValueError, "never crosses"),
    ],
)
def test_bad_input_is_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()
