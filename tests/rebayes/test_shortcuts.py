"""Each fast path gives what the plain formula gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import nnls
from scipy.special import log_softmax, logsumexp

import ebayesthresh_py as eb
from ebayesthresh_py._core.numerics.splines import natural_splines
from ebayesthresh_py._solvers import active_set, log_spline
from ebayesthresh_py.likelihoods import Student
from ebayesthresh_py.priors import _gmleb


def unequal(n):
    rng = np.random.default_rng(0)
    sd = rng.uniform(0.7, 1.4, n)
    return rng.normal(rng.choice([0, 0, 3], n), sd), sd


@pytest.mark.parametrize("df", [1, 2, 5, 15, 16, 2.5, np.resize([1, 2], 300)])
def test_student_s_products_are_right_for_whole_and_other_df(df):
    rng = np.random.default_rng(0)
    x, sd = np.r_[rng.normal(0, 9, 299), 1e60], rng.uniform(0.5, 2, 300)
    atoms, df = rng.normal(0, 9, 7000), np.atleast_1d(df).astype(float)
    matrix = Student(sd, df).matrix(x, atoms)
    logs = stats.t.logpdf(x, df, atoms[:, None], sd)
    scaled, masses, dual = np.exp(logs - logs.max(axis=0)), rng.random(7000), rng.random(300)
    assert_allclose(matrix.peaks[1], logs.max(axis=0), rtol=1e-12)
    assert_allclose(matrix.peaks[0][:-1], logs.argmax(axis=0)[:-1])
    assert_allclose(matrix.mixture(masses), masses @ scaled, rtol=1e-11)
    assert_allclose(matrix.gradient(dual), scaled @ dual, rtol=1e-11)
    assert_allclose(np.hstack(matrix.map_blocks(lambda _, block: block)), scaled, rtol=1e-11)


def test_pivoting_finds_the_step_of_non_negative_least_squares():
    rng = np.random.default_rng(0)
    root, target = rng.normal(size=(400, 150)), rng.normal(size=400)
    point = rng.normal(size=150).clip(0)
    hessian, descent = root.T @ root, root.T @ (target - root @ point)
    best = nnls(root, target)[0]
    assert_allclose(active_set._by_pivoting(hessian, descent, point), best, atol=1e-12)
    moved = point + active_set.non_negative_step(hessian, descent, point)
    assert_allclose(moved, best, atol=1e-11)
    assert np.array_equal(moved == 0, best == 0)


@pytest.mark.parametrize("outlier", [3, 200], ids=["through the lattice", "beyond its reach"])
def test_a_fine_prior_s_means_are_right_for_many_rows_with_unequal_noise(outlier):
    (x, sd), atoms = unequal(20_000), np.linspace(-5, 8, 600)
    masses, x[0] = stats.norm.pdf(atoms, 1, 2) / stats.norm.pdf(atoms, 1, 2).sum(), outlier
    logs = stats.norm.logpdf(x[:200], atoms[:, None], sd[:200]) + np.log(masses)[:, None]
    fit = eb.DiscretePrior(atoms, masses).posterior(x, sd)
    assert_allclose(fit.mean[:200], atoms @ np.exp(log_softmax(logs, axis=0)), atol=1e-9)


def test_merging_a_large_sample_hardly_moves_gmleb(monkeypatch):
    x, sd = unequal(20_000)
    exact = eb.gmleb(x, sd, iterations=10).mean
    monkeypatch.setattr(_gmleb, "_MERGED_ABOVE", 0)
    assert 0 < np.abs(eb.gmleb(x, sd, iterations=10).mean - exact).max() < 3e-5


@pytest.mark.parametrize("is_common", [True, False])
def test_merging_a_large_sample_hardly_moves_the_log_spline(is_common, monkeypatch):
    x, sd = unequal(30_000)
    merged = eb.BDGLmix(x, sigma=1 if is_common else sd).y
    monkeypatch.setattr(log_spline, "_MERGED_ABOVE", np.inf)
    assert_allclose(merged, eb.BDGLmix(x, sigma=1 if is_common else sd).y, atol=1e-6)


def test_the_log_spline_counts_an_outlier_whose_mass_underflows():
    x, atoms = (
        np.r_[np.random.default_rng(0).normal(size=3000), -900, 400],
        np.arange(-900.0, 401, 4),
    )
    basis, logs = natural_splines(atoms, 3), stats.norm.logpdf(x, atoms[:, None])

    def cost(point):
        masses = log_softmax(basis @ point)
        return 0.1 * np.linalg.norm(point) - logsumexp(logs + masses[:, None], axis=0).sum()

    best, converged = log_spline.best_coefficients(x, np.ones(1), atoms, basis, 0.1)
    assert converged
    assert np.ptp(basis @ best) > 750
    nudges = 1e-2 * np.vstack([np.eye(3), -np.eye(3)])
    assert min(cost(best + nudge) for nudge in nudges) > cost(best) - 1e-9
