"""Expected ranks, their intervals, and the chance of being in the top."""

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ebayesthresh_py as eb
from benchmarks.count_shapes import simulate
from ebayesthresh_py._samples import chunked


def rates(n, method="auto"):
    return eb.fit_rates(*simulate("rates", "smooth", n, np.random.default_rng(n))[1:], method)


def sparse(n):
    rng = np.random.default_rng(n)
    return eb.fit(rng.normal(size=n) + (rng.random(n) < 0.2) * rng.normal(0, 4, n), 1)


FITS = {
    "few": lambda: rates(8),
    "many": lambda: rates(100),
    "atoms": lambda: rates(60, "npmle"),
    "zeros": lambda: sparse(60),
    "equal counts": lambda: eb.fit_rates(np.repeat([0, 1, 5, 9], 10), 1),
    "exact rows": lambda: eb.fit([3, 0, -2, 1, 1, 7, 4, 0], [1, 0, 1, 0, np.inf, 2, 1, 1]),
}


@pytest.mark.parametrize("name", FITS)
def test_ranks_are_those_of_many_joint_draws(name):
    result, rng = FITS[name](), np.random.default_rng(0)
    draws = result.sample(10_000, rng)
    ranks, n = np.lexsort((rng.random(draws.shape), -draws)).argsort() + 1, draws.shape[1]
    assert_allclose(result.expected_rank, ranks.mean(axis=0), atol=0.012 * n)
    assert_allclose(result.top_probability(0.25), (ranks <= n // 4).mean(axis=0), atol=0.025)
    best, worst = result.rank_interval(0.9)
    misses = np.mean([ranks < best, ranks > worst], axis=1)
    assert misses.max() < 0.08
    assert misses.sum(axis=0).max() < 0.12
    exact = np.quantile(ranks, [0.05, 0.95], axis=0)
    assert np.mean(worst - best) < 1.25 * np.mean(exact[1] - exact[0])


@pytest.mark.parametrize("shape", ["smooth", "skewed", "two groups"])
def test_ranks_are_calibrated_under_a_fitted_prior(shape):
    rng, covered, chances, is_top = np.random.default_rng(0), [], [], []
    for _ in range(6):
        truth, x, k = simulate("rates", shape, 300, rng)
        result, ranks = eb.fit_rates(x, k), stats.rankdata(-truth)
        best, worst = result.rank_interval(0.9)
        covered.append((best <= ranks) & (ranks <= worst))
        chances += list(result.top_probability(0.1))
        is_top += list(ranks <= 30)
    assert 0.88 < np.mean(covered) < 0.93
    chances, is_top = np.array(chances), np.array(is_top)
    for rows in chances < 0.3, chances >= 0.3:
        error = np.sqrt(np.sum(chances * (1 - chances), where=rows))
        assert abs(np.sum(chances - is_top, where=rows)) < 3 * error


def test_sure_ranks_are_whole_and_one_is_the_largest():
    result = eb.fit_rates([2000, 9000, 100, 5000], 1)
    for found in result.expected_rank, *result.rank_interval():
        assert_allclose(found, [3, 1, 4, 2])
    assert_allclose(result.top_probability(0.5), [0, 1, 0, 1], atol=1e-12)
    assert_allclose(result.top_probability(0.01), [0, 1, 0, 0], atol=1e-12)
    assert_array_equal(result.top_probability(1), 1)


def test_ranks_repeat_whatever_the_order_of_the_rows():
    x, k = np.random.default_rng(0).integers(1, 6, (2, 200))
    order, prior = np.random.default_rng(1).permutation(200), eb.GammaPrior(3, 2)
    one, other = prior.posterior(x, k), prior.posterior(x[order], k[order])
    assert_allclose(one.expected_rank[order], other.expected_rank)
    assert_allclose(one.top_probability()[order], other.top_probability())
    assert_array_equal(np.array(one.rank_interval())[:, order], other.rank_interval())


def test_the_league_table_shows_the_best_rows_with_their_labels():
    wins = pd.Series([3, 80, 20, 50, 2], index=["a", "$b^$", "c", "d", "e"])
    result = eb.fit_proportions(wins, [3, 100, 100, 100, 40])
    figure = result.plot(kind="ranking", top=3, level=0.8)
    figure.canvas.draw()
    ax, best = figure.axes[0], result.expected_rank.nsmallest(3).index
    plt.close(figure)
    assert [label.get_text() for label in ax.get_yticklabels()] == list(best)
    assert_allclose(ax.lines[0].get_xdata(), result.mean[best])
    ends = np.array(ax.collections[0].get_segments())[:, :, 0]
    assert_allclose(ends.T, [end[best] for end in result.interval(0.8)])


@pytest.mark.parametrize("call", ["top_probability", "rank_interval"])
def test_a_percentage_is_refused(call):
    with pytest.raises(ValueError, match="10"):
        getattr(rates(8), call)(10)


def test_ranks_of_a_dask_array_allow_for_its_being_sampled(monkeypatch):
    monkeypatch.setattr(chunked, "SMALL", 2000)
    rng = np.random.default_rng(0)
    truth = rng.gamma(2, 1, 20_000)
    result = eb.GammaPrior(2, 1).posterior(da.from_array(rng.poisson(1e5 * truth), 5000), 1e5)
    (best, worst), ranks = da.compute(*result.rank_interval(0.99)), stats.rankdata(-truth)
    assert np.mean(((best <= ranks) & (ranks <= worst))[ranks <= 100]) > 0.9
    assert result.top_probability(0.2).sum().compute() == pytest.approx(4000, rel=0.15)
    with pytest.warns(eb.AssumptionWarning, match="too few"):
        result.top_probability(0.001)


def test_a_group_is_plotted_by_its_name():
    result = eb.fit_rates([1, 9, 4, 20], 1, by=list("aabb"))
    ax = result.plot("b", kind="ranking").axes[0]
    plt.close("all")
    assert [label.get_text() for label in ax.get_yticklabels()] == ["3", "2"]
    with pytest.raises(ValueError, match="pass kind"):
        result.plot("ranking")
