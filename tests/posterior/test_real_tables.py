"""fit() on tables as they come: df, center, by, sds of 0 or inf, and very unequal noise."""

import dask.array as da
import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

import ebayesthresh_py as eb
from ebayesthresh_py.fitting._methods import METHODS, methods_for
from ebayesthresh_py.likelihoods._location import Normal, Student

pytestmark = pytest.mark.filterwarnings(
    "ignore:the data do not pin down", "ignore:the centre was", "ignore:.*standard error of 0"
)

RNG = np.random.default_rng(1)
SD = RNG.uniform(0.6, 1.6, 400)
EFFECTS = (RNG.random(400) < 0.25) * RNG.uniform(-4, 7, 400)
X = RNG.normal(EFFECTS, SD)
OPTIONS = {"deconvolution": {"bins": 60, "taus": [30]}}
PER_ROW = "mean", "median", "sd", "lfdr", "lfsr", "qvalue", "svalue"
every_method = pytest.mark.parametrize("method", METHODS)


def fit(x, sd, method, **more):
    return eb.fit(x, sd, method, **OPTIONS.get(method, {}), **more)


def cut_moments(low, width, df):
    """The log mean density, mean and variance on an interval, in 40 digits."""
    with mpmath.workdps(40):
        low, width, df = map(mpmath.mpf, (low, width, df))
        top = min(max(0, low), low + width)

        def log_density(t):
            if df == mpmath.inf:
                return -t * t / 2 - mpmath.log(2 * mpmath.pi) / 2
            scale = mpmath.beta(0.5, df / 2) * mpmath.sqrt(df)
            return -(df + 1) / 2 * mpmath.log1p(t * t / df) - mpmath.log(scale)

        height = log_density(top)
        marks = [top + side * 8.0**k for side in (-1, 1) for k in range(-4, 4)]
        knots = sorted({low, low + width, top, *(t for t in marks if low < t < low + width)})

        def fall(t):
            if df == mpmath.inf:
                return (top - t) * (top + t) / 2
            return (df + 1) / 2 * mpmath.log((df + top * top) / (df + t * t))

        mass, first, second = (
            mpmath.quad(lambda t, k=k: (t - top) ** k * mpmath.exp(fall(t)), knots, maxdegree=4)
            for k in range(3)
        )
        found = height + mpmath.log(mass / width), top + first / mass, second / mass
        return np.array(found, dtype=float) - [0, 0, float(first / mass) ** 2]


@pytest.mark.parametrize("df", [np.inf, 0.7, 1, 2, 4, 3000])
def test_the_noise_on_an_interval_is_right_however_narrow_or_far(df):
    noise = Normal(np.ones(1)) if df == np.inf else Student(np.ones(1), np.array([df]))
    cases = (-0.3, 1e-7), (2, 0.009), (2, 0.011), (-1, 3), (-900, 901), (28, 5), (-85, 2), (999, 1)
    for low, width in cases:
        ends = np.array([[-low], [0], [width]], dtype=float)
        log_density, mean, variance = cut_moments(low, width, df)
        assert noise.uniform_log_density(*ends).item() == pytest.approx(log_density, rel=1e-10)
        found = np.ravel(noise.uniform_moments(*ends))
        # At df = 1 and 2, the formulas are those of a df that is 2e-6 higher.
        error = 2e-5 if df in (1, 2) else 1e-6
        assert found[0] == pytest.approx(mean, abs=error * np.sqrt(variance))
        assert found[1] == pytest.approx(variance, rel=10 * error)


@pytest.mark.parametrize(("x", "sd", "df"), [(0.3, 1, 4), (5, 0.7, 2.5), (-30, 2, 9)])
def test_the_posterior_under_student_noise_matches_quadrature(x, sd, df):
    prior = eb.MixturePrior(uniforms=[[0.2, -3, 0], [0.3, 0, 8]])
    result = prior.posterior(x, sd, df=df)

    def integral(f, end=8):
        def integrand(u):
            return f(u) * prior.density([u], sd)[0] * stats.t.pdf(x, df, u, sd)

        atom = 0.5 * f(0) * stats.t.pdf(x, df, 0, sd) * (end >= 0)
        return atom + integrate.quad(integrand, -3, end, points=[min(end, 0)], epsabs=0)[0]

    marginal = integral(np.ones_like)
    mean = integral(lambda u: u) / marginal
    assert_allclose(
        [result.loglik, result.mean, result.sd**2, result.cdf(1.5), 0.999],
        [
            np.log(marginal),
            mean,
            integral(lambda u: (u - mean) ** 2) / marginal,
            integral(np.ones_like, 1.5) / marginal,
            integral(np.ones_like, result.quantile(0.999)) / marginal,
        ],
        atol=1e-8,
    )


@pytest.mark.parametrize("method", methods_for(Student))
def test_null_data_with_estimated_standard_errors_give_no_discoveries(method):
    samples = np.random.default_rng(0).normal(size=(5, 3000))
    x, se = samples.mean(axis=0), stats.sem(samples, axis=0)
    result = eb.fit(x, se, method, df=4)
    assert not result.discoveries().any()
    assert np.mean(result.mean**2) < 0.1 * np.mean(x**2)
    assert "on 4 degrees of freedom" in repr(result)


def test_the_npmle_under_student_noise_has_its_certificate():
    df = np.tile([3, 8, np.inf, 30], 100)
    x = EFFECTS + SD * np.random.default_rng(0).standard_t(np.minimum(df, 1e9))
    prior = eb.fit(x, SD, "npmle", df=df).prior
    effects = np.append(prior.atoms, np.linspace(-6, 9, 200))
    logs = stats.t.logpdf(x, df, effects[:, None], SD)
    marginal = special.logsumexp(logs[: prior.atoms.size], b=prior.masses[:, None], axis=0)
    ratios = np.exp(logs - marginal).mean(axis=1)
    assert_allclose(ratios[: prior.atoms.size], 1, atol=1e-6)
    assert ratios.max() < 1.002  # between the points of its grid


def test_infinite_degrees_of_freedom_are_normal_noise():
    assert_array_equal(eb.fit(X, SD, df=np.inf).mean, eb.fit(X, SD).mean)
    nearly = eb.fit(X, SD, "unimodal", df=1e8)
    assert_allclose(nearly.mean, eb.fit(X, SD, "unimodal").mean, atol=1e-5)
    assert_allclose(nearly.predict(X, SD), nearly.mean)


@every_method
def test_a_center_shifts_every_result(method):
    plain, moved = fit(X, SD, method), fit(X + 64, SD, method, center=64)
    for name in PER_ROW:
        shift = 64 if name in ("mean", "median") else 0
        assert_allclose(getattr(moved, name) - shift, getattr(plain, name), atol=1e-5)
    assert_allclose(moved.cdf(65.01), plain.cdf(1.01), atol=1e-5)
    assert_allclose(moved.predict([64, 67], 1) - 64, plain.predict([0, 3], 1), atol=1e-5)
    assert_allclose(np.subtract(moved.prior.thresholds(), 64), plain.prior.thresholds(), atol=1e-4)
    assert_allclose(moved.prior.point_masses(1)[0] - 64, plain.prior.point_masses(1)[0], atol=1e-5)
    assert "center=64" in repr(moved)


@pytest.mark.parametrize("sdev", [0.01, None])
def test_the_center_is_found_beside_one_sided_effects(sdev):
    rng = np.random.default_rng(0)
    x = 100 + 0.01 * rng.normal((rng.random(3000) < 0.2) * rng.exponential(3, 3000))
    result = eb.fit(x, sdev, "unimodal", center="estimate")
    assert result.prior.center == pytest.approx(100, abs=1e-3 if sdev else 2e-3)
    assert result.sdev == pytest.approx(0.01, rel=0.25)  # the effects raise the MAD


def test_averages_shrink_towards_their_own_center():
    rng = np.random.default_rng(0)
    truth, sd = rng.normal(0.3, 0.03, 600), 0.5 / np.sqrt(rng.integers(5, 700, 600))
    x = rng.normal(truth, sd)
    bayes = 0.3 + (x - 0.3) * 0.03**2 / (0.03**2 + sd**2)
    errors = [np.mean((e - truth) ** 2) for e in (eb.fit(x, sd, center="estimate").mean, bayes)]
    assert errors[0] < 1.06 * errors[1]


def test_by_fits_each_group_alone_and_predicts_by_label():
    labels = np.tile(["b", "c", None, "a"], 100)
    table = pd.DataFrame({"x": X, "sd": SD, "gene": labels}, index=np.arange(400)[::-1])
    table.loc[table.gene == "c", "x"] = np.nan
    result = eb.fit(table.x, table.sd, "normal", by=table.gene, nan_policy="omit")
    assert list(result.prior.index) == list(result.loglik.index) == ["a", "b"]
    for label in "ab":
        own = table[table.gene == label]
        alone = eb.fit(own.x, own.sd, "normal")
        for name in PER_ROW:
            assert getattr(result, name)[own.index].equals(getattr(alone, name))
        assert result.predict([3], 1, by=[label]) == alone.predict([3], 1)
        assert f"{label}: {alone.prior}" in repr(result)
    assert result.mean.isna().sum() == 200
    with pytest.raises(ValueError, match="no group c"):
        result.predict([3], 1, by=["c"])


@every_method
def test_sds_of_zero_and_infinity_take_their_limits_and_stay_out_of_the_fit(method):
    x, sd = np.r_[2.5, 0, 99, X], np.r_[0, 0, np.inf, SD]
    result, without = fit(x, sd, method), fit(X, SD, method)
    for name in *PER_ROW, "x", "sdev":
        assert_array_equal(getattr(result, name)[3:], getattr(without, name))
    assert result.loglik == without.loglik
    assert "400 observations, 2 more with sdev 0, 1 more with sdev inf" in repr(result)
    exact = [result.mean, *result.interval(), result.sample(2, 0)[1], result.sd, result.lfdr]
    assert_array_equal(np.array(exact)[:, :2], [[2.5, 0]] * 4 + [[0, 0], [0, 1]])
    assert_array_equal(result.qvalue[:3], [0, 1, 1])
    assert_array_equal(result.cdf(1)[:2], [0, 1])

    atoms, masses = result.prior.point_masses(1)
    assert result.lfdr[2] == pytest.approx(masses[atoms == 0].sum())
    if method == "cauchy":  # whose slab widens with the noise
        assert (result.sd[2], result.quantile(0.999)[2], result.mean[2]) == (np.inf, np.inf, 0)
        return
    effects = np.arange(-60, 60, 2e-4) + 1e-4
    masses = np.append(masses, 2e-4 * result.prior.density(effects, 1))
    effects = np.append(atoms, effects)
    mean = masses @ effects
    expected = mean, masses @ (effects - mean) ** 2, masses[effects <= 1].sum()
    assert_allclose([result.mean[2], result.sd[2] ** 2, result.cdf(1)[2]], expected, atol=1e-3)
    upper = result.quantile(0.97)[2]
    assert masses[effects < upper].sum() - 1e-3 < 0.97 < masses[effects <= upper].sum() + 1e-3


@pytest.mark.parametrize("size", [400, 60_000])
def test_dask_takes_df_center_and_limits(size):
    x, sd, df = (np.resize(v, size) for v in (X + 5, SD, np.arange(3, 50)))
    rng = np.random.default_rng(0)
    x, sd = x + rng.normal(0, 0.1, size), rng.permutation(sd)
    sd[:3], x[7] = (0, 0, np.inf), np.nan
    chunks = (2, size // 2, size // 2 - 2)
    options = {"center": "estimate", "nan_policy": "omit", "df": df if size < 999 else None}
    ours, expected = (eb.fit(v, sd, "auto", **options) for v in (da.from_array(x, (chunks,)), x))
    for name in "mean", "qvalue", "svalue", "sdev":
        assert_allclose(getattr(ours, name), getattr(expected, name), atol=1e-6)
    assert_allclose(ours.cdf([4, 6]), expected.cdf([4, 6]), atol=1e-6)
    assert "1 missing, 2 more with sdev 0, 1 more with sdev inf" in repr(ours)


@pytest.mark.parametrize("method", [m for m in METHODS if m != "deconvolution"])
@pytest.mark.parametrize("sd", [1e-3, 1e-7])
def test_one_precise_observation_keeps_its_value(method, sd):
    result = eb.fit(np.r_[np.linspace(-3, 3, 40), 0.11], np.r_[np.ones(40), sd], method)
    assert_allclose([v[-1] for v in (result.mean, *result.interval())], 0.11, atol=2.1 * sd)
    assert result.mean[-1] == pytest.approx(0.11, abs=sd / 10)


def test_a_grid_that_cannot_follow_precise_observations_warns():
    with pytest.warns(eb.GridWarning, match="as small as 0.001"):
        fit(np.r_[X, 0.11], np.r_[SD, 0.001], "deconvolution")
    with pytest.warns(eb.GridWarning, match="rounded to the grid"):
        eb.gmleb(np.resize(X, 3000) + np.arange(3000) / 1e4, np.tile([1, 1e-6], 1500), iterations=1)


@pytest.mark.parametrize("method", ["laplace", "shifted", "normal", "unimodal", "auto"])
def test_small_effects_are_seen_by_the_precise_observations(method):
    rng = np.random.default_rng(0)
    sd, effects = np.repeat([0.01, 1], [400, 600]), rng.laplace(0, 1 / 20, 1000)
    x = rng.normal(effects, sd)
    result, truth = eb.fit(x, sd, method), eb.LaplacePrior(1, 20).posterior(x, sd)
    assert result.loglik > truth.loglik - 5
    assert method != "laplace" or result.prior.rate == pytest.approx(20, rel=0.15)


@pytest.mark.parametrize("scale", [10, 4, 0.3, 1e-3])
def test_the_default_sd_is_checked_against_the_data(scale):
    x = np.random.default_rng(0).normal(0, scale, 500)
    for call in eb.fit, eb.shifted_slab, eb.gmleb, eb.CauchyPrior(0.1).posterior:
        with pytest.warns(eb.AssumptionWarning, match="sdev was left at 1"):
            call(x)
    eb.fit(x, 1)


@given(st.integers(0, 999), st.sampled_from([1, 8, 20, 50, 300]), st.floats(0, 0.5))
def test_unit_noise_with_large_effects_passes_that_check(seed, size, share):
    rng = np.random.default_rng(seed)
    eb.fit(rng.normal((np.arange(size) < share * size - 4) * rng.normal(0, 30, size)))


def test_an_sd_that_is_estimated_far_from_the_center_warns():
    with pytest.warns(eb.AssumptionWarning, match=r"median is 100.*center="):
        eb.fit(X + 100, None)
    for far in X[:5] + 1000, X + np.tile([-100, 100], 200):
        with pytest.warns(eb.AssumptionWarning, match="lie elsewhere"):
            eb.fit(far, None)
    assert eb.fit(X + 100, None, center=100).sdev == pytest.approx(eb.fit(X, None).sdev)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: eb.fit(X, SD, df=4), 'With df, use "auto", "conjugate", "unimodal", "npmle"'),
        (lambda: eb.fit(X, None, "auto", df=4), "pass those too"),
        (lambda: eb.fit(X, SD, "auto", df=0), "df must be positive"),
        (lambda: eb.fit(X, SD, "auto", df=[4, 5]), "df has length 2"),
        (lambda: eb.fit(X, SD, "unimodal", df=4).sure, "not defined with df"),
        (lambda: eb.CauchyPrior(0.1).posterior(X, df=4), "needs known standard errors"),
        (lambda: eb.fit(X, center="mean"), "'estimate'"),
        (lambda: eb.fit(X, by=[1, 2]), "by has shape"),
        (lambda: eb.fit([1, 2], by=["a", np.nan]), "by is missing at position 1"),
        (lambda: eb.fit([1, 2], by=[1, 1], axis=0), "not both"),
        (lambda: eb.fit(pd.Series([1, 2]), by=pd.Series([1, 1], [1, 0])), "pandas labels"),
        (lambda: eb.fit([1, 2], by=[1, 1]).predict(1), "pass by"),
        (lambda: eb.fit([1, 2], [0, 1], by=["a", "b"]), "x in group a"),
        (lambda: eb.fit(X, 0), "positive and finite"),
        (lambda: eb.fit([1, 2], [1, -1]), "sdev must be positive"),
        (lambda: eb.ebayesthresh(da.ones(2), sdev=da.arange(2)), "positive and finite"),
        (lambda: eb.fit(X).discoveries(rule="bh"), "'qvalue', 'svalue', 'lfdr'"),
        (lambda: eb.fit(X).cdf(np.nan), "t is missing"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
