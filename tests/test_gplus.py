"""GPLUS, against its stationarity condition, closed forms and glmnet."""

import warnings
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import trapezoid
from scipy.linalg import hadamard
from scipy.optimize import minimize_scalar
from scipy.special import expit

import ebayesthresh_py as eb
from ebayesthresh_py.interop import to_r
from ebayesthresh_py.interop._bridge.session import r_function

penalties = pytest.mark.parametrize("penalty", ["lasso", "mc", "scad"])
families = pytest.mark.parametrize("family", ["gaussian", "binomial"])


def problem(family, n=150, p=12, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p)) + 1.2 * rng.normal(size=(n, 1))
    linear = X[:, :3] @ [1, -1, 0.5] + 0.3
    y = rng.normal(linear) if family == "gaussian" else rng.binomial(1, expit(linear))
    return X * rng.uniform(0.1, 10, p) + rng.normal(size=p), y


def assert_stationary(X, y, penalty, family, lambdas, coefs, intercepts, gamma=3.7):
    """Eq. 4.7, for each row of coefficients. ``intercepts`` is None for a model without one."""
    centred = X if intercepts is None else X - X.mean(axis=0)
    linear = coefs @ X.T + (0 if intercepts is None else intercepts[:, None])
    sd = np.sqrt(np.mean(centred**2, axis=0))
    residuals = y - (linear if family == "gaussian" else expit(linear))
    correlations = residuals @ centred / np.where(sd > 0, sd, 1) / y.size
    level, size = lambdas[:, None] + 0 * coefs, np.abs(coefs) * sd
    slope = {
        "lasso": level,
        "mc": (level - size / gamma).clip(0),
        "scad": ((gamma * level - size) / (gamma - 1)).clip(0, level),
    }[penalty]
    if intercepts is not None:
        assert_allclose(residuals.mean(axis=1), 0, atol=1e-8)
    assert_allclose(correlations[size > 1e-9], (np.sign(coefs) * slope)[size > 1e-9], atol=1e-8)
    assert np.all(np.abs(correlations) <= level + 1e-8)


def checked_path(X, y, penalty, family, **options):
    path = eb.gplus(X, y, penalty, family, **options)
    assert_stationary(X, y, penalty, family, path.lambdas, path.coefs, path.intercepts)
    between = np.linspace(1.1 * path.lambdas[0], path.lambdas.min(), 9)
    assert_stationary(X, y, penalty, family, between, path.coef(between), path.intercept(between))
    return path


@penalties
@families
def test_the_whole_path_is_stationary_and_ends_unpenalised(penalty, family):
    path = checked_path(*problem(family), penalty, family)
    assert path.lambdas[-1] == 0
    assert sorted(path.entry_order) == list(range(12))


@families
@settings(max_examples=25)
@given(
    st.integers(0, 10**6),
    st.sampled_from(["lasso", "mc", "scad"]),
    st.integers(4, 30),
    st.integers(1, 25),
)
def test_ties_duplicates_and_wide_designs_end_in_a_valid_path(family, seed, penalty, n, p):
    rng = np.random.default_rng(seed)
    X = rng.integers(0, 2, (n, p)).astype(float)
    X, y = (
        np.column_stack([X, -2 * X[:, 0], np.ones(n)]),
        np.append([0, 1], rng.integers(0, 2, n - 2)),
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        path = checked_path(X, y, penalty, family, max_steps=300)
    assert [w.category for w in caught] == [eb.ConvergenceWarning] * bool(path.message)
    assert not path.coefs[:, -1].any()


@penalties
def test_more_columns_than_rows(penalty):
    path = checked_path(*problem("gaussian", 40, 600), penalty, "gaussian")
    assert path.lambdas[-1] == pytest.approx(0.05 * path.lambdas[0])


@penalties
def test_an_orthogonal_design_gives_the_thresholding_rule(penalty):
    X, z = hadamard(16)[:, 1:9], np.array([5, -3, 3, 1.5, -1.2, 0.5, 0, 2.2])
    soft = np.sign(z) * (np.abs(z) - 1).clip(0)
    firm = {
        "lasso": soft,
        "mc": np.where(np.abs(z) > 3.7, z, soft / (1 - 1 / 3.7)),
        "scad": np.select(
            [np.abs(z) > 3.7, np.abs(z) > 2], [z, (2.7 * z - 3.7 * np.sign(z)) / 1.7], soft
        ),
    }
    assert_allclose(eb.gplus(X, X @ z + 4, penalty).coef(1), firm[penalty], atol=1e-12)


@families
def test_the_lasso_is_glmnet_s(family, need_r):
    need_r("glmnet")
    X, y = problem(family)
    path = eb.gplus(X, y, "lasso", family)
    lambdas = path.lambdas[0] * np.geomspace(0.99, 0.01, 12)
    fit = r_function("""function(X, y, family, lambda) as.matrix(stats::coef(
        glmnet::glmnet(X, y, family, lambda = lambda, thresh = 1e-20, maxit = 1e7)))""")
    expected = np.asarray(fit(*map(to_r, (X, y, family, lambdas)))).reshape(13, 12, order="F")
    assert_allclose(path.coef(lambdas), expected[1:].T, atol=1e-6)
    assert_allclose(path.intercept(lambdas), expected[0], atol=1e-6)


@families
def test_the_path_turns_back_and_coef_gives_the_first_solution(family):
    X, y = problem(family, 60, 12, seed=2)
    path = checked_path(X, y, "mc", family)
    rising = np.flatnonzero(np.diff(path.lambdas) > 1e-6)[-1]
    level = path.lambdas[rising : rising + 2].mean()
    solutions = path.solutions(level)
    assert len(np.unique(solutions.round(6), axis=0)) >= 3
    assert_allclose(solutions[0], path.coef(level))


@penalties
@pytest.mark.parametrize("overlap", [[], [0, 0, 0]])
def test_separable_classes_give_the_path_so_far(penalty, overlap):
    X = np.array([*overlap, -3, -2, -1, 1, 2, 4.0])[:, None]
    y = np.array([*[0, 1, 1][: len(overlap)], 0, 0, 0, 1, 1, 1])
    with pytest.warns(eb.ConvergenceWarning, match="separable"):
        path = checked_path(X, y, penalty, "binomial")
    with pytest.raises(ValueError, match="separable"):
        path.coef(0)


def test_names_are_kept_and_matched():
    X, y = problem("binomial", p=3)
    X = pd.DataFrame(X, np.arange(150) + 7, list("abc"))
    path = eb.gplus(X, y, family="binomial", gamma=16)
    assert (
        sorted(path.entry_order) == list(path.coef(0.01).index) == list(path.coefs) == list("abc")
    )
    expected = expit(X @ path.coef(0.01) + path.intercept(0.01))
    pd.testing.assert_series_equal(path.predict(X[list("cab")], 0.01), expected)
    assert_allclose(path.predict(X, [0.1, 0.01])[0.01], expected)
    ax = path.plot()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == path.entry_order
    plt.close(ax.figure)


def test_units_do_not_matter_and_a_constant_response_is_fitted():
    X, y = problem("gaussian")
    assert_allclose(eb.gplus(1e-170 * X, 1e-100 * y).coef(1e-101), 1e70 * eb.gplus(X, y).coef(0.1))
    assert_allclose(eb.gplus(X, np.full(150, 0.1)).predict(X, 0), 0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": [1, 2]}, "150 rows"),
        ({"family": "binomial"}, "both 0 and 1"),
        ({"penalty": "scad", "gamma": 1}, "gamma must be above 1"),
        ({"X": np.arange(150)}, "must be a matrix"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        eb.gplus(**dict(zip("Xy", problem("gaussian"), strict=True)) | options)


@penalties
@families
def test_without_an_intercept_the_path_is_stationary_through_the_origin(penalty, family):
    X, y = problem(family)
    X = np.column_stack([X, np.ones(y.size)])
    path = eb.gplus(X, y, penalty, family, intercept=False)
    lambdas = np.linspace(1.1 * path.lambdas[0], 0, 9)
    for levels, coefs in (path.lambdas, path.coefs), (lambdas, path.coef(lambdas, "best")):
        assert_stationary(X, y, penalty, family, levels, coefs, None)
    assert not path.intercepts.any()
    assert path.coef(0)[-1] != 0


def loss(X, y, family, coefs, intercept):
    linear = X @ coefs + intercept
    losses = (y - linear) ** 2 / 2 if family == "gaussian" else np.logaddexp(0, linear) - y * linear
    return losses.mean()


def cost(X, penalty, level, coefs):
    sizes = np.linspace(0, 1, 2001)[:, None] * np.abs(coefs) * X.std(axis=0)
    slopes = (level - sizes / 3.7) if penalty == "mc" else (3.7 * level - sizes) / 2.7
    return trapezoid(slopes.clip(0, level), sizes, axis=0).sum()


@families
@pytest.mark.parametrize("penalty", ["mc", "scad"])
def test_the_best_solution_has_the_lowest_objective_even_past_lambda_min(penalty, family):
    X, y = problem(family, 60, 12, seed=2)
    whole, gains = eb.gplus(X, y, penalty, family), []
    for rising in np.flatnonzero(np.diff(whole.lambdas) > 1e-6)[:12]:
        level = whole.lambdas[rising : rising + 2].mean()
        cut = eb.gplus(X, y, penalty, family, lambda_min=level)
        values = []
        for coefs in whole.solutions(level):
            least = minimize_scalar(partial(loss, X, y, family, coefs), (-1, 1)).fun
            values.append(least + cost(X, penalty, level, coefs))
        best = cut.coef(level, "best"), cut.intercept(level, "best")
        objective = loss(X, y, family, *best) + cost(X, penalty, level, best[0])
        assert objective == pytest.approx(min(values), abs=1e-7)
        linear = X @ best[0] + best[1]
        assert_allclose(
            cut.predict(X, level, "best"), linear if family == "gaussian" else expit(linear)
        )
        assert cut.lambdas[-1] == min(level, cut.lambdas[0])
        gains.append(values[0] - min(values))
    assert max(gains) > 1e-5


def test_a_search_for_the_best_solution_that_is_cut_short_warns():
    X, y = problem("gaussian")
    level = eb.gplus(X, y).lambdas[5:7].mean()
    path = eb.gplus(X, y, lambda_min=level, max_steps=6)
    with pytest.warns(eb.ConvergenceWarning, match="better solution"):
        path.coef(level, solution="best")
