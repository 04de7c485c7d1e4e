"""What must hold for every public fit: units, sign, row order, and one far outlier."""

import warnings
from functools import partial

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import ebayesthresh_py as eb
from ebayesthresh_py.fitting._methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
few = settings(max_examples=3, phases=[Phase.generate])
SEEDS = st.integers(0, 10**6)


def mean_by(method, x, sd):
    return eb.fit(x, sd, method, **({"bins": 40} if method == "deconvolution" else {})).mean


#: Each takes observations and their noise sds, and returns estimates.
OF_EFFECTS = {method: partial(mean_by, method) for method in METHODS} | {
    "ebayesthresh": lambda x, sd: eb.ebayesthresh(x, sdev=sd, stabadjustment=True),
    "a=None": lambda x, sd: eb.ebayesthresh(x, a=None, sdev=sd, stabadjustment=True),
    "GLmix": lambda x, sd: eb.GLmix(x, v="auto", sigma=sd).dy,
    "df": lambda x, sd: eb.fit_estimates(x, sd, 40).mean,
}
#: Each takes counts and a size for each.
OF_COUNTS = {
    f"{door.__name__} {method}": partial(door, method=method)
    for door in (eb.fit_rates, eb.fit_proportions, eb.fit_variances)
    for method in ("auto", "conjugate", "npmle")
}
#: A lattice of atoms starts from one end, and deconvolution also splits its bins at random.
MIRRORED = dict.fromkeys(["npmle", "gmleb", "GLmix", "df"], 0.02) | {"deconvolution": 0.15}


def effects(seed, n=120):
    rng = np.random.default_rng(seed)
    sd = rng.uniform(0.7, 1.4, n)
    return rng.normal((rng.random(n) < 0.3) * rng.normal(0, 3, n), sd), sd


@pytest.mark.parametrize("name", OF_EFFECTS)
@few
@given(SEEDS, st.sampled_from([1e-100, 1e-3, 1e7, 1e100]))
def test_units_sign_and_order_change_no_estimate(name, seed, unit):
    estimate, (x, sd) = OF_EFFECTS[name], effects(seed)
    plain, order = estimate(x, sd), np.random.default_rng(seed).permutation(x.size)
    assert_allclose(estimate(x * unit, sd * unit) / unit, plain, atol=2e-3)
    assert_allclose(estimate(x[order], sd[order]), plain[order], atol=2e-3)
    assert np.std(estimate(-x, sd) + plain) < MIRRORED.get(name, 1e-3)


@pytest.mark.parametrize("name", OF_EFFECTS)
@few
@given(SEEDS, st.sampled_from([99999, -1e6, 1e20]))
def test_one_far_outlier_leaves_the_others_or_the_call_warns(name, seed, outlier):
    estimate, (x, sd) = OF_EFFECTS[name], effects(seed)
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        spoilt = estimate(np.append(x, outlier), np.append(sd, 1))
    assert spoilt[-1] == pytest.approx(outlier, rel=1e-3)
    assert caught or np.std(spoilt[:-1] - estimate(x, sd)) < 0.25


@pytest.mark.parametrize("name", OF_COUNTS)
@few
@given(SEEDS)
def test_counts_have_the_same_invariants(name, seed):
    rng, door = np.random.default_rng(seed), OF_COUNTS[name]
    size = rng.integers(20, 60, 80)
    x = 1 + rng.binomial(size - 2, rng.beta(3, 6, 80))
    plain, order = door(x, size).mean, rng.permutation(80)
    assert_allclose(door(x[order], size[order]).mean, plain[order], rtol=1e-3)
    if "proportions" in name:
        assert_allclose(1 - door(size - x, size).mean, plain, atol=5e-3)
    else:
        scaled = door(x, size / 1e9) if "rates" in name else door(x * 1e9, size)
        assert_allclose(scaled.mean / 1e9, plain, rtol=1e-3)
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        spoilt = door(np.append(x, 99999), np.append(size, 99999 if "proportions" in name else 30))
    assert caught or np.std(spoilt.mean[:-1] - plain) < 0.3 * plain.std()


def test_a_far_count_is_judged_by_its_distance_from_the_others():
    counts = np.append(np.random.default_rng(0).poisson(1e4, 300), 99999)
    with pytest.warns(eb.AssumptionWarning, match="such as 99999, lie so far"):
        eb.fit_rates(counts, 1, method="conjugate")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("sd", "limit"), [(1e160, 1e9), (1e-20, 1e-5), (1e-100, 1e-5)])
def test_a_vast_or_a_tiny_sd_is_like_a_large_or_a_small_one(method, sd, limit):
    x, others = effects(0, 40)
    ours, expected = (mean_by(method, x, np.append(others[1:], last)) for last in (sd, limit))
    if sd > 1:  # and so is an estimate in proportion to it
        far, near = (
            mean_by(method, np.append(x, s), np.append(others, s))[:-1] for s in (1e20, 1e9)
        )
        assert np.std(far - near) < 0.15
    assert np.std(ours - expected) < (0.15 if method == "deconvolution" else 0.02)


@pytest.mark.parametrize("method", ["auto", "laplace", "conjugate"])
@pytest.mark.parametrize(("sd", "limit"), [(1e160, 1e9), (1e100, 1e9), (1e-100, 1e-9)])
def test_a_vast_or_a_tiny_sd_leaves_the_other_intervals(method, sd, limit):
    ours, expected = (eb.fit([0, 1, 5, 2], [1, 1, 1, s], method).interval() for s in (sd, limit))
    assert_allclose(np.array(ours)[:, :3], np.array(expected)[:, :3], atol=0.1)


@pytest.mark.parametrize("options", [{"df": 5}, {"center": "estimate"}])
def test_a_vast_sd_is_borne_by_moderation_and_by_an_estimated_centre(options):
    x, sd = effects(0, 40)
    assert np.isfinite(eb.fit(x, np.append(sd[1:], 1e160), "auto", **options).interval()).all()


@pytest.mark.parametrize(
    ("method", "has_line"),
    [(m, False) for m in METHODS if m != "deconvolution"] + [(m, True) for m in ("auto", "npmle")],
)
def test_each_tail_of_the_sign_keeps_its_digits(method, has_line):
    x, c = np.append(effects(0)[0], [12, 30]), np.append(np.linspace(-1, 1, 120), [0.5, 0.5])
    known = {"covariates": np.r_[c, -c]} if has_line else {}
    x = x + 2 * c * has_line
    lfsr = eb.fit(np.r_[x, -x], 1, method, **known).lfsr
    assert 0 < lfsr[120] < 1e-20
    assert_allclose(np.log(lfsr[120]), np.log(lfsr[-2]), rtol=0.05)


@pytest.mark.parametrize("location", [0, 1e-9, 1])
def test_a_shifted_slab_keeps_the_digits_of_the_sign_opposite_its_location(location):
    def joint(effect, x):
        return stats.laplace.pdf(effect, location, 5 / np.sqrt(2)) * stats.norm.pdf(x - effect)

    effects = np.linspace(0, 2, 4001)
    wrong_sign = integrate.simpson(joint(effects, -12), x=effects)
    total = integrate.simpson(joint(-11 * effects, -12), x=11 * effects)
    lfsr = eb.ShiftedPrior("laplace", [1], [location], [5]).posterior([-12]).lfsr
    assert_allclose(lfsr, wrong_sign / total, rtol=1e-6)


@pytest.mark.parametrize("name", ["mean", "median", "lfdr", "qvalue", "svalue", "expected_rank"])
def test_changing_a_result_changes_no_other(name):
    result, fresh = (eb.fit(*effects(0)) for _ in range(2))
    getattr(result, name)[:] = 0
    assert_allclose(getattr(result, name), getattr(fresh, name))
    for rule in "qvalue", "svalue":
        assert (result.discoveries(rule=rule) == fresh.discoveries(rule=rule)).all()


@pytest.mark.filterwarnings("error")
def test_the_traps_warn_and_their_ways_out_do_not():
    x, sd = effects(0, 1000)
    with pytest.warns(eb.AssumptionWarning, match="such as 99999, lie so far"):
        eb.fit(np.append(x / sd, 99999), 1)
    eb.fit_estimates(np.append(x / sd, 99999), 1)
    with pytest.warns(eb.AssumptionWarning, match="paired by columns"):
        eb.fit(x.reshape(10, 100), sd)
    eb.fit(x.reshape(10, 100), sd.reshape(10, 100))
    for a, unit in (0.5, 100), (0.5, 0.01), (None, 100):
        with pytest.warns(eb.AssumptionWarning, match="stabadjustment=True"):
            eb.ebayesthresh(unit * x, a=a, sdev=unit * sd)
    for options in {"stabadjustment": True}, {"stabadjustment": False}, {"a": 0.005}:
        eb.ebayesthresh(100 * x, sdev=100 * sd, **options)
