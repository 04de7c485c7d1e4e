"""R's default grids warn when they are useless, and "auto" follows the data."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import ebayesthresh_py as eb
from ebayesthresh_py.interop import assert_matches_r


def ordinary(n, seed=0):
    """Each model's arguments, on data that R's grid suits."""
    rng = np.random.default_rng(seed)
    z, m = rng.normal(size=n) + 3 * (rng.random(n) < 0.3), rng.integers(5, 30, n)
    variance, chance = rng.choice([1, 4], n), rng.beta(2, 5, n)
    s, times = variance * rng.chisquare(m - 1) / (m - 1), variance * rng.exponential(size=n)
    t, group = (
        rng.choice([0, 2], n) + np.sqrt(variance / m) * rng.normal(size=n),
        np.repeat(np.arange(n), m),
    )
    panel = {"y": t[group] + rng.normal(size=group.size) * np.sqrt(variance)[group], "id": group}
    return {
        "GLmix": {"x": z},
        "HLmix": {"x": z},
        "TLmix": {"x": z + rng.standard_cauchy(n)},
        "Tncpmix": {"x": z, "df": 30},
        "Cosslett": {"x": z, "y": rng.normal(size=n) < z},
        "GVmix": {"x": s, "m": m},
        "Gammamix": {"x": times},
        "Weibullmix": {"x": times, "alpha": 1.2},
        "Gompertzmix": {"x": times, "alpha": 0.1, "theta": 0.2},
        "Pmix": {"x": rng.poisson(3 * times), "exposure": m / 10},
        "Bmix": {"x": rng.binomial(m, chance), "k": m},
        "BPmix": {"x": rng.binomial(m, chance), "m": m},
        "B2mix": {"x": rng.binomial(m, chance, (2, n)).T, "k": np.c_[m, m]},
        "NPmix": {"x": t, "m": m},
        "GLVmix": {"t": t, "s": s, "m": m},
        **dict.fromkeys(["WGLVmix", "WLVmix", "WTLVmix"], panel),
    }


def awkward(name):
    """The same, with an outlier, in small units, over many magnitudes, or with rare events."""
    given, rng = dict(ordinary(30)[name]), np.random.default_rng(1)
    if name in ("GLmix", "HLmix", "Cosslett"):
        given["x"] = np.r_[given["x"][1:], 1e5]
        return given | ({"y": np.r_[given["y"][1:], 1]} if "y" in given else {})
    if name in ("GVmix", "Gammamix"):
        return given | {"x": given["x"] * 10 ** rng.uniform(-4, 2, 30)}
    rare = rng.poisson(9, (30, 2))
    return given | {
        "TLmix": {"x": np.r_[rng.normal(size=28), 1e4, 2e4], "df": 9},
        "Tncpmix": {"x": np.r_[rng.normal(size=29), 1e5]},
        "Weibullmix": {"x": np.r_[rng.exponential(size=29), 1e-200], "alpha": 9},
        "Gompertzmix": {"x": np.r_[rng.exponential(size=29), 1e5]},
        "Pmix": {"x": rare[:, 0], "exposure": 1e6},
        "Bmix": {"x": rare[:, 0], "k": 20_000},
        "BPmix": {"x": rare[:, 0], "m": 20_000},
        "B2mix": {"x": rare, "k": 20_000},
        "NPmix": {"x": 100 * rng.normal(size=30)},
        "GLVmix": {"t": 300 * rng.normal(size=30)},
    }.get(name, {"y": 1e-4 * given.get("y", 0)})


def auto(name):
    has_two = name in ("B2mix", "NPmix", "GLVmix", "WGLVmix", "WLVmix", "WTLVmix")
    return {"u": "auto", "v": "auto"} if has_two else {"v": "auto"}


def log_likelihood(fit):
    return np.ravel(fit["logL" if "logL" in fit else "logLik"])[-1]


MODELS = list(ordinary(2))


@pytest.mark.parametrize("name", MODELS)
def test_ordinary_data_give_no_warning_and_auto_is_as_good(name):
    model, given = getattr(eb, name), ordinary(60)[name]
    assert log_likelihood(model(**given, **auto(name))) > log_likelihood(model(**given)) - 0.05


@pytest.mark.parametrize("name", MODELS)
def test_a_useless_default_warns_at_the_caller_and_auto_mends_it(name):
    model, given = getattr(eb, name), awkward(name)
    with pytest.warns(eb.GridWarning, match='"auto"') as caught:
        default = model(**given)
    assert caught[0].filename == __file__
    assert log_likelihood(model(**given, **auto(name))) > log_likelihood(default) + 5


def test_rare_events_get_their_rates():
    assert_allclose(eb.Pmix([8, 10, 12], "auto", exposure=[1e6] * 3).dy, 1e-5, rtol=2e-3)
    assert_allclose(eb.Bmix([18, 20, 22], 20_000, "auto").dy, 1e-3, rtol=2e-3)


def test_one_precise_value_among_many_is_noticed():
    x, sd = np.r_[np.random.default_rng(0).normal(size=20_000), 0.11], np.r_[np.ones(20_000), 1e-4]
    with pytest.warns(eb.GridWarning):
        eb.GLmix(x, sigma=sd)
    assert eb.GLmix(x, "auto", sd).dy[-1] == pytest.approx(0.11, abs=2e-5)


RNG = np.random.default_rng(0)
SPARSE, PRECISE = np.r_[RNG.standard_t(3, 995), [30] * 5], RNG.binomial(10**5, RNG.beta(2, 20, 200))


@pytest.mark.parametrize(
    "call",
    [
        lambda: eb.TLmix(SPARSE, df=3),
        lambda: eb.Bmix(PRECISE, 10**5),
        lambda: eb.Pmix([8, 10, 12], exposure=[1e6] * 3, alpha=0.5),
        lambda: eb.GLmix(np.r_[SPARSE, 5000], "auto", hist=True),
    ],
)
def test_lost_signals_precise_data_renyi_fits_and_wide_bins_warn(call):
    with pytest.warns(eb.GridWarning):
        call()


def test_a_grid_that_the_user_chose_does_not_warn():
    assert eb.Bmix([18, 20, 22], 20_000, v=20).x.size == 20
    assert eb.Bmix([18, 20, 22], 20_000, v=np.linspace(0.1, 0.9, 400)).x.size == 400


@given(st.integers(0, 999), st.floats(-9, 9), st.floats(0, 3))
def test_no_atom_off_the_auto_grid_would_gain_much(seed, log_scale, log_spread):
    rng, scale = np.random.default_rng(seed), 10**log_scale
    sd = scale * 10 ** rng.uniform(-log_spread, 0, 12)
    x = scale * rng.standard_t(2, 12) + sd * rng.normal(size=12)
    fit = eb.GLmix(x, "auto", sd)
    others = np.ravel(x[:, None] + sd[:, None] * np.linspace(-2, 2, 201))
    steepest = (stats.norm.pdf(x[:, None], others, sd[:, None]) / fit.g[:, None]).mean(axis=0).max()
    assert steepest < 1.01


@given(st.integers(0, 999), st.floats(-1, 2), st.booleans())
def test_auto_is_as_good_as_a_very_fine_grid_for_counts(seed, log_mean, truncated):
    counts = np.random.default_rng(seed).poisson(10**log_mean, 300)
    options = {"x": counts[counts > 0], "support": [0, np.inf]} if truncated else {"x": counts}
    fine = np.linspace(0.04, np.sqrt(counts.max()), 2000) ** 2
    assert eb.Pmix(v="auto", **options).logLik > eb.Pmix(v=fine, **options).logLik - 0.1


@pytest.mark.parametrize("counts", [[0, 0], [4], [0, 7]])
def test_auto_copes_with_one_value_and_with_zeros(counts):
    assert_allclose(eb.Pmix(counts, "auto").dy, np.unique(counts), atol=0.05)


def test_the_spline_prior_takes_auto_too():
    x = np.r_[np.random.default_rng(0).normal(size=30), 1000]
    with pytest.warns(eb.GridWarning):
        eb.BDGLmix(x, c0=99)
    assert np.diff(eb.BDGLmix(x, "auto", c0=99).x).max() < 0.51


def test_other_text_is_refused():
    with pytest.raises(ValueError, match='v must be "auto", a size'):
        eb.GLmix([1, 2], v="fine")


@pytest.mark.parametrize("name", ["Bmix", "GLVmix"])
def test_r_is_given_the_auto_grid(name, need_r):
    need_r("REBayes")
    given = awkward(name) | ({"k": np.full(30, 20_000)} if name == "Bmix" else {})
    assert_matches_r(name, **given, **auto(name))
