"""The references that `compare` relies on, against 80-digit arithmetic and scipy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from ebayesthresh_py.interop._reference import densities, slabs
from ebayesthresh_py.interop._reference.mixture import Mixture
from r_reference import exact


def sizes(low, high):
    return st.floats(np.log(low), np.log(high)).map(lambda logs: float(np.exp(logs)))


@given(sizes(1e-6, 19), sizes(1e-6, 1), st.one_of(st.none(), sizes(1e-6, 1e6)))
def test_the_slabs_are_exact(z, w, rate):
    right = exact.Cauchy() if rate is None else exact.Laplace(rate)
    slab = slabs.Cauchy() if rate is None else slabs.Laplace(np.array([rate]))
    data = np.array([-z])
    with np.errstate(all="ignore"):
        found = slab.beta(data), slab.mean(data, w), slab.median(data, w), slab.weight(-data)
    wanted = right.beta(z), right.mean(-z, w), right.median(-z, w), right.weight(z)
    assert np.ravel(found) == pytest.approx(np.array(wanted, dtype=float), rel=1e-10, abs=1e-10)


@pytest.mark.parametrize("bayesfac", [False, True])
@pytest.mark.parametrize("rate", [1e-6, 0.5, 50, 1e5])
def test_thresholds_are_exact(rate, bayesfac):
    with np.errstate(all="ignore"):
        found = slabs.Laplace(np.array([rate])).threshold(0.01, bayesfac)
    assert found[0] == pytest.approx(float(exact.Laplace(rate).threshold(0.01, bayesfac)), 1e-10)


@pytest.mark.parametrize("df", [0.5, 0.7, 1, 4, 200])
@pytest.mark.parametrize(("x", "shift"), [(0, 2), (-30, 9), (3, 4), (100, 40), (1, -40)])
def test_the_noncentral_t_density_is_exact(x, shift, df):
    found = densities.noncentral_t(*np.array([[x], [df], [shift]], dtype=float))
    assert found[0] == pytest.approx(float(exact.noncentral_t(x, df, shift)), abs=1e-9)


@pytest.mark.parametrize("mean", [1e-4, 3, 60, 5000])
@pytest.mark.parametrize(("low", "high"), [(-1, 10), (0, 40), (150, 400)])
def test_the_truncated_poisson_sums_to_one(low, high, mean):
    x = np.arange(low + 1.0, high + 1)
    with np.errstate(all="ignore"):
        logs = stats.poisson.logpmf(x, mean) - densities.poisson_within(np.array([mean]), low, high)
    assert special.logsumexp(logs) == pytest.approx(0, abs=1e-10)


@given(st.integers(0, 10_000), st.sampled_from([0, 0.5, -2, 1]))
def test_the_gap_bounds_the_objective_of_any_other_masses(seed, alpha):
    rng = np.random.default_rng(seed)
    logs = stats.norm.logpdf(rng.normal(size=(40, 1)), np.linspace(-1, 1, 4))
    weights = rng.dirichlet(np.ones(40))
    with np.errstate(over="ignore"):
        first, second = (Mixture(logs, rng.dirichlet(np.ones(4)), weights, alpha) for _ in "12")
        assert second.objective <= first.objective + first.gap
