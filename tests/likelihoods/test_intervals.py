"""Noise that is cut to an interval, against 40 digits."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import ebayesthresh_py as eb
from ebayesthresh_py.likelihoods import Normal, Student

#: Each side of where the kernel changes its formula, both tails, and narrow and wide intervals.
INTERVALS = [
    *((0, 0.44), (0.45, 1), (2.64, 2.66), (2.19, 2.65), (-1, 0.3), (-40, -3), (-9, 300)),
    *((1e-9, 2e-9), (5, 5.0001), (-3, -2.99), (30, 31), (-0.004, 0.005)),
]


def mass(df, low, high):
    if low + high < 0:
        low, high = -high, -low

    def beyond(t):
        if t < 0:
            return 1 - beyond(-t)
        if df == np.inf:
            return mp.ncdf(-t)
        return mp.betainc(df / 2, 0.5, 0, df / (df + mp.mpf(t) ** 2), regularized=True) / 2

    return beyond(mp.mpf(low)) - beyond(mp.mpf(high))


def noise(df):
    return Normal(np.ones(1)) if df == np.inf else Student(np.ones(1), np.array([float(df)]))


@pytest.mark.parametrize("df", [0.5, 1, 2, 5, 17.3, 24, 35, 60, 1e4, np.inf])
@mp.workdps(40)
def test_densities_and_quantiles_are_exact(df):
    (lows, highs), x = np.array(INTERVALS, float).T.copy(), np.zeros(len(INTERVALS))
    right = [float(mp.log(mass(df, *ends) / (ends[1] - ends[0]))) for ends in INTERVALS]
    assert_allclose(noise(df).uniform_log_density(x[:1], lows, highs)[:, 0], right, 1e-12, 1e-11)
    for level in 1e-4, 0.3, 0.975:
        found = noise(df).uniform_quantiles(x, lows, highs, np.array([level]))
        pairs = zip(INTERVALS, found, strict=True)
        reached = [float(mass(df, ends[0], at) / mass(df, *ends)) for ends, at in pairs]
        assert_allclose(reached, level, atol=1e-9)


def test_neighbouring_intervals_give_what_each_gives_alone():
    rng = np.random.default_rng(0)
    x, edges = rng.normal(0, 5, 300), np.array([-20, -3, -0.1, 0, 0.001, 2, 9])
    student, bound = (
        Student(rng.uniform(0.1, 3, 300), rng.uniform(1, 40, 300)),
        rng.normal(size=300),
    )
    for own in np.array([np.inf]), bound:
        together = student.uniform_log_density(x, edges[:-1], edges[1:], own)
        for k, row in enumerate(together):
            alone = student.uniform_log_density(x, edges[k : k + 1], edges[k + 1 : k + 2], own)
            assert_allclose(row, alone[0], rtol=1e-14)


@pytest.mark.parametrize(
    ("prior", "df"),
    [
        (eb.MixturePrior([[0.2, 1, 2], [0.1, -3, 0.1]], [[0.2, -1, 4], [0.3, 0, 2]]), None),
        (eb.MixturePrior(uniforms=[[0.4, -5, 5], [0.3, 1, 2]], center=1), 3),
    ],
)
def test_draws_from_a_mixture_have_the_posterior_s_distribution(prior, df):
    fit = prior.posterior([-4, 0.5, 3], [1, 2, 0.5], df=df)
    draws = fit.sample(20_000, 0)
    for bound in -3.1, -0.5, 0, 1, 1.5, 3:
        chance = fit.cdf(bound)
        error = np.sqrt(chance * (1 - chance) / 20_000)
        assert np.all(np.abs((draws <= bound).mean(axis=0) - chance) <= 4 * error + 1e-4)
