"""Discoveries and intervals when the prior is wrong: a share of benchmarks/which_method.py."""

import warnings

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ebayesthresh_py as eb
from benchmarks.shapes import SHAPES, benjamini_hochberg, false_and_true, simulate
from ebayesthresh_py.fitting._methods import METHODS
from ebayesthresh_py.posterior import _qvalues, _tally
from r_reference import ashr_cases

#: q-values do not depend on the prior, and this one needs no fit.
ANY_PRIOR = eb.DiscretePrior([0], [1])
either_noise = pytest.mark.parametrize("is_equal", [True, False], ids=["equal", "unequal"])


#: Trials go on until the rate is known this well, so that a rate of 7% is never accepted.
STANDARD_ERROR = 0.008


def assert_holds(rates):
    assert stats.sem(rates) <= STANDARD_ERROR
    assert np.mean(rates) <= 0.05 + 2.5 * stats.sem(rates)


def discovery_trials(draw, least=60):
    """The false discovery proportions, and the true discoveries over Benjamini and Hochberg's."""
    ours, plain, source = [], [], np.random.default_rng(0)
    while len(ours) < least or stats.sem(ours)[0] > STANDARD_ERROR:
        for rng in source.spawn(least):
            effects, x, sd, options = draw(rng)
            found = ANY_PRIOR.posterior(x, sd, **options).discoveries()
            ours.append(false_and_true(found, effects == 0))
            z = x / (1 if sd is None else sd)
            plain.append(false_and_true(benjamini_hochberg(z), effects == 0))
    rates, true = np.transpose(ours)
    return rates, (true.sum() + 1) / (np.sum(plain, axis=0)[1] + 1)


@pytest.mark.parametrize("rates", [[1] * 5 + [0] * 10, [1] * 80 + [0] * 920], ids=["few", "high"])
def test_the_check_of_a_rate_can_fail(rates):
    with pytest.raises(AssertionError):
        assert_holds(rates)


def test_no_fold_sets_its_own_weights():
    """A null that raised its own weight would be discovered too often."""
    rng = np.random.default_rng(0)
    runs = rng.integers(40, size=8000)
    p = 2 * stats.norm.sf(np.abs(rng.normal((rng.random(8000) < 0.2) * runs / 8)))
    counts = _qvalues._counts(_qvalues._Tests(p, runs))
    before = _qvalues._weights_by_sd(counts)
    for fold in range(5):
        spoilt = _qvalues._Tests(np.where(runs == fold, 1e-7, p), runs)
        is_same = np.isclose(_qvalues._weights_by_sd(_qvalues._counts(spoilt)), before)
        assert_array_equal(is_same.all(axis=0), np.arange(5) == fold)


def test_with_one_noise_sd_the_rule_is_storey_s_with_a_cut_at_the_level():
    _, x, _ = simulate("clustered", 500, True, np.random.default_rng(0))
    p = 2 * stats.norm.sf(np.abs(x))
    nulls = (1 + np.sum(p > 0.05)) / (0.95 * 500)
    right = nulls * stats.false_discovery_control(p)
    assert_allclose(ANY_PRIOR.posterior(x, 1).qvalue[right < 0.1], right[right < 0.1])


@either_noise
@pytest.mark.parametrize("shape", ["null", "clustered"])
def test_the_rate_holds_when_all_the_errors_are_correlated(shape, is_equal):
    def draw(rng):
        effects, x, sd = simulate(shape, 1000, is_equal, rng)
        return effects, effects + 0.85**0.5 * (x - effects) + 0.15**0.5 * sd * rng.normal(), sd, {}

    assert_holds(discovery_trials(draw, 400)[0])


@either_noise
@pytest.mark.parametrize("shape", SHAPES)
def test_the_false_discovery_rate_holds_with_the_power_of_the_plain_procedure(shape, is_equal):
    for size in 100, 2000:
        rates, power = discovery_trials(lambda r, n=size: (*simulate(shape, n, is_equal, r), {}))
        assert_holds(rates)
        assert power >= 0.99


@pytest.mark.parametrize(
    ("shape", "is_equal", "gain"), [("dense", True, 1.1), ("faint", False, 1.08)]
)
def test_many_effects_and_unequal_noise_add_power(shape, is_equal, gain):
    assert discovery_trials(lambda r: (*simulate(shape, 2000, is_equal, r), {}), 20)[1] >= gain


def awkward(kind, rng):
    effects, x, sd = simulate("rare, one side", 300, kind != "only noisy rows have effects", rng)
    if kind == "only noisy rows have effects":
        effects = np.where(sd > 1, 2 * effects, 0)
        return effects, rng.normal(effects, sd), sd, {}
    if kind == "estimated standard errors":
        return effects, x, np.sqrt(rng.chisquare(4, 300) / 4), {"df": 4}
    if kind == "estimated sd":
        return effects[:30], x[:30], None, {}
    block = {"correlated in blocks": 10, "all correlated": 300}[kind]
    shared = np.repeat(rng.normal(size=300 // block), block)
    return effects, effects + rng.normal(shared) / np.sqrt(2), sd, {}


@pytest.mark.parametrize(
    "kind",
    [
        "only noisy rows have effects",
        "estimated standard errors",
        "estimated sd",
        "correlated in blocks",
        "all correlated",
    ],
)
def test_the_rate_holds_on_awkward_noise(kind):
    assert_holds(discovery_trials(lambda rng: awkward(kind, rng), 400)[0])


def test_small_samples_get_the_plain_procedure_s_adjusted_p_values():
    z = np.array([0.1, -0.4, 0.9, -1.2, 0.3, 5.0, -3.5, 2.2, 2.2])
    p = 2 * stats.norm.sf(np.abs(z))
    assert_allclose(eb.fit(z).qvalue, stats.false_discovery_control(p))


@pytest.mark.parametrize("method", METHODS)
def test_pure_noise_that_misleads_the_fit_gives_no_discoveries(method):
    result = eb.fit(np.random.default_rng(20).normal(size=100), method=method)
    assert not result.discoveries(0.05).any()


@given(st.integers(0, 999), st.sampled_from(list(SHAPES)), st.booleans(), st.integers(1, 400))
def test_q_values_ignore_order_sign_and_units_and_fall_as_x_grows(seed, shape, is_equal, size):
    rng = np.random.default_rng(seed)
    _, x, sd = simulate(shape, size, is_equal, rng)
    sd, order = np.ceil(2 * sd), rng.permutation(size)
    q = ANY_PRIOR.posterior(x, sd).qvalue
    assert_allclose(ANY_PRIOR.posterior(-1e-6 * x[order], 1e-6 * sd[order]).qvalue, q[order], 1e-6)
    assert np.all((q >= 0) & (q <= 1))
    assert np.all(q[np.abs(x / sd) < 0.67] > 0.5)
    alike = (sd == sd[0]) & (x > 0)
    assert np.all(np.diff(q[alike][x[alike].argsort()]) <= 0)


@pytest.mark.parametrize(("most_exact", "error"), [(10**6, 1e-12), (0, 1e-3)])
def test_dask_gives_the_same_q_values_and_s_values(most_exact, error, monkeypatch):
    monkeypatch.setattr(_tally, "_MOST_EXACT", most_exact)
    _, x, sd = simulate("skewed", 60_000, False, np.random.default_rng(0))
    prior = eb.LaplacePrior(0.3, 0.5)
    ours, expected = prior.posterior(da.from_array(x, 25_000), sd), prior.posterior(x, sd)
    assert_allclose(ours.qvalue, expected.qvalue, rtol=error)
    assert_allclose(ours.svalue, expected.svalue, atol=error)


def test_the_other_rules_take_the_largest_set_with_a_low_mean_rate():
    result = eb.fit(simulate("rare", 500, True, np.random.default_rng(0))[1].round(1))
    for rule, rates in ("svalue", result.lfsr), ("lfdr", result.lfdr):
        means = np.array([rates[rates <= rate].mean() for rate in rates])
        assert_array_equal(result.discoveries(0.2, rule), means <= 0.2)
    assert_allclose(result.svalue, [result.lfsr[result.lfsr <= r].mean() for r in result.lfsr])


@pytest.mark.parametrize("shape", ["null", "faint", "clustered", "two-humped", "heavy-tailed"])
def test_local_rates_warn_when_they_would_mislead(shape):
    """Whenever a rule that trusts the prior is far off, the call says so."""
    misled = 0
    for rng in np.random.default_rng(0).spawn(16):
        effects, x, _ = simulate(shape, 1000, True, rng)
        for method, rule in ("laplace", "lfdr"), ("npmle", "svalue"):
            result = eb.fit(x, method=method)
            with warnings.catch_warnings(record=True, action="always") as warned:
                found = result.discoveries(0.05, rule)
            if found.sum() > 50 and np.mean(effects[found] == 0) > 0.25:
                assert [w.category for w in warned] == [eb.AssumptionWarning]
                misled += 1
    assert misled >= 5


@pytest.mark.parametrize("rule", ["lfdr", "svalue"])
@pytest.mark.parametrize("size", [1000, 20_000])
def test_rules_warn_when_the_fitted_marginal_is_wrong_too(rule, size):
    """Nearly half the effects are 5, so a symmetric slab takes much of the atom's weight."""
    rng = np.random.default_rng(1)
    effects = 5.0 * (rng.random(size) < 0.45)
    result = eb.fit(rng.normal(effects), 1)
    with pytest.warns(eb.AssumptionWarning, match="do not pin down"):
        found = result.discoveries(0.1, rule)
    assert np.mean(effects[found] == 0) > 0.25


@pytest.mark.parametrize("fdr", [0, 0.01, 0.05, 0.3, 1])
@pytest.mark.parametrize("df", [None, 5])
def test_the_rule_by_svalue_is_quiet_under_the_true_prior(fdr, df):
    rng = np.random.default_rng(0)
    effects, sd = 5.0 * (rng.random(3000) < 0.2) - 7, rng.uniform(0.5, 2, 3000)
    x = effects + sd * (rng.normal(size=3000) if df is None else rng.standard_t(df, 3000))
    prior = eb.DiscretePrior([0, 5], [0.8, 0.2], center=-7)
    found = prior.posterior(x, sd, df=df).discoveries(fdr, "svalue")
    assert np.sum(effects[found] == -7) <= (fdr + 0.03) * found.sum()


@pytest.mark.parametrize("rule", ["qvalue", "lfdr", "svalue"])
@pytest.mark.parametrize("wrap", [np.asarray, lambda values: da.from_array(values, 700)])
@pytest.mark.filterwarnings("ignore:100 rows have a standard error of 0")
def test_rows_without_noise_or_information_add_no_false_discovery(rule, wrap):
    rng = np.random.default_rng(1)
    effects = rng.laplace(0, 10, 4000) * (rng.random(4000) < 0.6)
    sd = np.repeat([np.inf, 0, 1], [1900, 100, 2000])
    x = effects + rng.normal(size=4000) * (sd > 0)
    for fdr in 0.05, 0.5:
        found = np.asarray(eb.fit(wrap(x), wrap(sd)).discoveries(fdr, rule))
        assert_array_equal(found[:2000], (sd[:2000] == 0) & (x[:2000] != 0))
        assert_array_equal(found[2000:], eb.fit(x[2000:], 1).discoveries(fdr, rule))


def test_local_rates_warn_when_small_standard_errors_are_mere_luck():
    samples = np.random.default_rng(0).normal(size=(5, 10_000))
    result = eb.fit(samples.mean(axis=0), stats.sem(samples), "unimodal", df=4)
    with pytest.warns(eb.AssumptionWarning, match="do not pin down lfsr"):
        assert result.discoveries(0.05, "svalue").sum() > 10


@pytest.mark.parametrize("method", ["laplace", "normal", "unimodal", "auto"])
@pytest.mark.parametrize("shape", ["rare", "clustered", "heavy-tailed"])
def test_local_rates_are_quiet_when_zero_stands_out(shape, method):
    effects, x, sd = simulate(shape, 2000, False, np.random.default_rng(0))
    result = eb.fit(x, sd, method)
    assert np.mean(effects[result.lfdr < 0.05] == 0) < 0.06
    assert np.mean((effects * result.mean)[result.svalue < 0.05] <= 0) < 0.11


@either_noise
@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "very faint"])
def test_auto_is_close_to_the_best_method_and_its_intervals_cover(shape, is_equal):
    errors, covered = [], []
    for rng in np.random.default_rng(1).spawn(4):
        effects, x, sd = simulate(shape, 2000, is_equal, rng)
        fits = [eb.fit(x, sd, method) for method in ("auto", "normal", "unimodal", "shifted")]
        errors.append([np.mean((fit.mean - effects) ** 2) for fit in fits])
        lower, upper = fits[0].interval()
        covered.append(np.mean((lower <= effects) & (effects <= upper)))
    auto, *others = np.mean(errors, axis=0)
    assert auto <= 1.03 * min(others) + 0.002
    assert np.mean(covered) >= 0.93


@pytest.mark.parametrize(
    ("effects", "choice"),
    [
        (np.repeat([0, 4], [1600, 400]), "1 cluster"),
        (np.repeat(np.r_[-5:0, 1:6] * 7, 200), "10 normals"),
        (
            np.random.default_rng(1).uniform(0, 6, 2000) * np.tile([0, 1], 1000),
            "unimodal",
        ),
    ],
    ids=range(3),
)
def test_auto_shows_its_choice(effects, choice):
    result = eb.fit(np.random.default_rng(0).normal(effects), 1, "auto")
    assert next(iter(result.prior.choice)) == choice


@pytest.mark.parametrize("outlier", [14, -40, 1e6])
@pytest.mark.parametrize("shape", ["null", "clustered"])
def test_auto_keeps_a_lone_outlier_without_harm_to_the_rest(shape, outlier):
    x = simulate(shape, 1000, True, np.random.default_rng(0))[1]
    plain, spoilt = eb.fit(x, 1, "auto").mean, eb.fit(np.append(x, outlier), 1, "auto").mean
    assert spoilt[-1] == pytest.approx(outlier, abs=1.5)
    assert np.mean((spoilt[:-1] - plain) ** 2) < 0.003


@pytest.mark.parametrize("shape", ["faint", "clustered", "two-humped, dense"])
def test_auto_under_student_noise(shape):
    errors, covered = [], []
    for rng in np.random.default_rng(0).spawn(5):
        effects = SHAPES[shape][1](rng, 1000)
        x = effects + rng.standard_t(6, 1000)
        fits = [eb.fit(x, 1, method, df=6) for method in ("auto", "npmle")]
        errors.append([np.mean((fit.mean - effects) ** 2) for fit in fits])
        lower, upper = fits[0].posterior(x[:300]).interval()
        covered.append(np.mean((lower <= effects[:300]) & (effects[:300] <= upper)))
    auto, npmle = np.mean(errors, axis=0)
    # No candidate has points here, so clusters at a point cost about 5% more than under the NPMLE.
    assert auto <= (1.07 if shape == "clustered" else 1.03) * npmle
    assert np.mean(covered) >= 0.93


@pytest.mark.parametrize("case", ashr_cases.CASES, ids=lambda case: case.name)
def test_mixtures_agree_with_ashr_and_ebnm(case, request, need_r):
    source = "recording" if request.config.getoption("--recorded") else "auto"
    if request.config.getoption("--require-r"):
        need_r(case.package)
    summary = case.summary(case.answer(source))
    assert summary["verdict"] == "agrees", summary


def test_the_penalised_weights_meet_their_optimality_conditions():
    _, x, sd = simulate("two-humped", 5000, False, np.random.default_rng(0))
    scales = np.array([0, 0.3, 1, 2, 4, 8])
    prior = eb.fit(x, sd, "normal", scales=scales, zeros=30).prior
    weights = np.append(prior.null_weight, prior.normals[:, 0])
    marginal = weights @ stats.norm.pdf(
        x, 0, np.hypot(np.append(0, prior.normals[:, 2])[:, None], sd)
    )
    gradient = (stats.norm.pdf(x, 0, np.hypot(scales[:, None], sd)) / marginal).sum(axis=1)
    gradient[0] += 30 / prior.null_weight
    assert gradient.max() / 5030 == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize("method", ["normal", "unimodal", "auto"])
@pytest.mark.parametrize(
    "effects",
    [np.full(300, 15), np.linspace(-1e3, 1e3, 20), np.r_[1e12, np.zeros(299)]],
    ids=range(3),
)
def test_the_weights_converge_wherever_the_data_lie(effects, method):
    for df in (None,) if method == "normal" else (None, 30):
        result = eb.fit(np.random.default_rng(0).normal(effects), 1, method, df=df)
        assert result.converged
        assert np.mean((result.mean - effects) ** 2) < 1.3


@pytest.mark.parametrize("kind", ["one class", "proportional"])
def test_no_power_is_lost_when_effects_depend_on_the_noise(kind):
    def draw(rng):
        sd = np.tile([1.0, 2, 4], 400) if kind == "one class" else rng.lognormal(0, 0.7, 1200)
        share = 0.25 * (sd == 2) if kind == "one class" else 0.05
        effects = (rng.random(1200) < share) * rng.choice([-3, 3], 1200) * sd
        return effects, rng.normal(effects, sd), sd, {}

    rates, power = discovery_trials(draw)
    assert_holds(rates)
    assert power >= 0.99


def test_q_values_warn_about_an_estimated_center_that_is_only_a_guess():
    noise = np.random.default_rng(1).normal(size=1000)
    x = noise + 2 * (np.arange(1000) < 400)
    guessed = eb.fit(x, 1, center="estimate")
    for result in guessed, guessed.posterior(x[::2]):
        with pytest.warns(eb.AssumptionWarning, match="against a guess"):
            result.discoveries()
    clear = eb.fit(noise + 7 + 5 * (np.arange(1000) < 100), 1, center="estimate")
    assert clear.discoveries()[:100].mean() > 0.9


def test_new_data_inherit_the_uncertainty_of_an_estimated_sd():
    x = simulate("clustered", 100, True, np.random.default_rng(0))[1]
    result = eb.fit(x, None)
    assert_array_equal(result.posterior(x).qvalue, result.qvalue)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("size", "trials"), [(20, 20), (100, 10)])
def test_every_method_s_intervals_cover_faint_effects(method, size, trials):
    covered, lengths = [], []
    for number, rng in enumerate(np.random.default_rng(0).spawn(trials)):
        effects, x, sd = simulate("faint", size, number % 2, rng)
        options = {"bins": 30, "taus": [10]} if method == "deconvolution" else {}
        lower, upper = eb.fit(x, sd, method, **options).interval()
        covered.append(np.mean((lower <= effects) & (effects <= upper)))
        lengths.append(np.mean(upper - lower) / np.mean(2 * 1.96 * sd))
    assert np.mean(covered) >= 0.93
    assert np.mean(lengths) < (0.7 if method == "auto" and size == 100 else 0.9)


def test_intervals_allow_for_an_estimated_centre():
    x, se = [28, 8, -3, 7, -1, 1, 18, 12], np.array([15, 10, 16, 11, 9, 11, 10, 18])
    for method in "auto", "laplace", "conjugate":
        lower, upper = eb.fit(x, se, method, center="estimate").interval()
        assert np.all((upper - lower > 1.5 * se) & (upper - lower < 3.92 * se))
    x = np.random.default_rng(0).normal(3, 1, 5000)
    lower, upper = eb.fit(x, 1, "auto", center="estimate").interval(0.5)
    assert np.min(upper - lower) > 1 / np.sqrt(5000)
