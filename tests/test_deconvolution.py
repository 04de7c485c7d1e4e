"""The deconvolution path, against its optimality conditions and the Bayes rule."""

import threading
import time

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime
from scipy.stats import gaussian_kde, norm

import ebayesthresh_py as eb
from ebayesthresh_py import baselines
from ebayesthresh_py._solvers import trend_filter
from ebayesthresh_py._solvers.trend_filter import PoissonModel


def sample(n, seed=0):
    """Two normal clusters: the effects, the data and the Bayes rule."""
    rng, means = np.random.default_rng(seed), np.array([-2.0, 2.0])
    truth = rng.normal(rng.choice(means, n), 0.5)
    x = rng.normal(truth)[:, None]
    chances = norm.pdf(x, means, np.sqrt(1.25))
    return truth, x[:, 0], np.average(x - (x - means) / 1.25, axis=1, weights=chances)


X = sample(3000)[1]


def loss_gradient(path, theta):
    blur = (path.grid[1] - path.grid[0]) * norm.pdf(path.grid[:, None] - path.grid)
    return np.exp(theta) * ((1 - path.counts / (blur @ np.exp(theta))) @ blur)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_derivatives_match_finite_differences(seed):
    rng = np.random.default_rng(seed)
    blur, theta, step = rng.random((5, 7)), rng.normal(size=7), rng.normal(size=7)
    model = PoissonModel(blur, rng.integers(1, 9, 5).astype(float), blur.sum(axis=0) + 0.1)
    gradient, root, rise = model.derivatives(theta)
    assert_allclose(gradient, approx_fprime(theta, model.loss), atol=1e-5)
    hessian = approx_fprime(theta, lambda t: model.derivatives(t)[0])
    assert_allclose(root.T @ root + np.diag(gradient), hessian, atol=1e-5)
    assert rise(step) == pytest.approx(model.loss(theta + step) - model.loss(theta))


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("penalty", ["l1", "l2"])
def test_every_solution_is_stationary(penalty, order):
    path = eb.deconvolution_path(X, penalty=penalty, order=order, bins=60)
    operator = np.diff(np.eye(60), order + 1, axis=0)
    for tau, theta, differences in zip(path.taus, path.thetas, path.differences, strict=True):
        gradient = loss_gradient(path, theta)
        assert_allclose(operator @ theta, differences, atol=1e-7)
        if penalty == "l2":
            assert_allclose(gradient, -tau * differences @ operator, atol=1e-4)
            continue
        signs = np.linalg.lstsq(operator.T * tau / 2, -gradient, rcond=None)[0]
        assert_allclose(tau / 2 * signs @ operator, -gradient, atol=1e-4)
        assert np.abs(signs).max() < 1 + 1e-3
        assert_allclose(signs[differences != 0], np.sign(differences[differences != 0]), atol=1e-3)
    assert penalty == "l2" or np.mean(path.differences == 0) > 0.7


@pytest.mark.parametrize("penalty", ["l1", "l2"])
def test_the_chosen_fit_is_near_the_bayes_rule(penalty):
    truth, x, bayes = sample(100_000)
    best = eb.deconvolution_path(x, penalty=penalty, bins=100).best
    assert np.mean((best.mean - truth) ** 2) < 1.003 * np.mean((bayes - truth) ** 2)


def test_own_taus_keep_their_order_and_each_point_is_a_fit():
    path = eb.deconvolution_path(X, bins=60, taus=[1, 1e4, 100])
    assert_allclose(path.taus, [1, 1e4, 100])
    assert list(np.sum(path.differences**2, axis=1).argsort()) == [1, 2, 0]
    assert_allclose(path[1].prior.masses, np.exp(path.thetas[1]) / np.exp(path.thetas[1]).sum())
    assert_allclose(eb.fit(X, 1, "deconvolution", bins=60, taus=path.taus).mean, path.best.mean)
    with pytest.raises(ValueError, match="taus must be positive"):
        eb.deconvolution_path(X, taus=[0])
    figure = path.plot()
    assert len(figure.axes) == 9
    plt.close(figure)


def test_a_far_outlier_does_not_widen_the_bins():
    with pytest.warns(UserWarning, match="1 of them"):
        path = eb.deconvolution_path(np.append(X, 1e5), bins=60)
    assert_allclose(path.best.mean, [*eb.deconvolution_path(X, bins=60).best.mean, 1e5], atol=1e-6)


def test_unequal_noise_is_used():
    rng = np.random.default_rng(1)
    sd = rng.choice([0.5, 2], 20_000)
    x = rng.normal(rng.normal(size=sd.size), sd)
    assert np.std(eb.deconvolution_path(x, sd, bins=80).best.mean - x / (1 + sd**2)) < 0.03


def test_the_kernel_rule_is_tweedie_on_a_kernel_density():
    density = gaussian_kde(X, 0.4 / X.std(ddof=1))
    score = (density.logpdf(X[:50] + 1e-5) - density.logpdf(X[:50] - 1e-5)) / 2e-5
    assert_allclose(baselines.brown_greenshtein(X, bandwidth=0.4)[:50], X[:50] + score, atol=1e-4)


def test_efron_s_rule_of_degree_two_is_linear_shrinkage():
    x = np.random.default_rng(0).normal(1, 2, 50_000)
    assert_allclose(baselines.efron_rule(x, degree=2), x - (x - x.mean()) / x.var(), atol=0.01)


def test_predictive_recursion_follows_newton_s_formula():
    prior = baselines.predictive_recursion(X[:200], bins=30, passes=1, rng=3).prior
    masses = np.full(30, 1 / 30)
    for i, value in enumerate(np.random.default_rng(3).spawn(1)[0].permutation(X[:200]), 1):
        posterior = masses * norm.pdf(value - prior.atoms)
        masses += (i + 1) ** -0.67 * (posterior / posterior.sum() - masses)
    assert_allclose(prior.masses, masses, atol=1e-12)


def test_a_path_at_the_limit_of_rounding_does_not_use_up_its_steps(monkeypatch):
    factored = []
    factor = trend_filter._factor
    monkeypatch.setattr(trend_filter, "_factor", lambda *a: factored.append(1) or factor(*a))
    path = eb.deconvolution_path(np.random.default_rng(0).normal(size=6000), order=2, bins=120)
    assert path.converged.all()
    assert len(factored) < 1500


def test_an_interrupt_stops_the_path_in_the_other_thread_too(monkeypatch):
    solved, interrupted = [], threading.Event()

    def solve(model, order, tau, start):
        if threading.current_thread() is threading.main_thread():
            interrupted.set()
            raise KeyboardInterrupt
        interrupted.wait(10)
        time.sleep(0.02)
        solved.append(tau)
        return start

    monkeypatch.setattr("ebayesthresh_py.priors._deconvolution.path.solve_l2", solve)
    monkeypatch.setattr("ebayesthresh_py._core.runtime.threads._limit", 2)
    with pytest.raises(KeyboardInterrupt):
        eb.deconvolution_path(X, bins=30)
    assert len(solved) < 25
