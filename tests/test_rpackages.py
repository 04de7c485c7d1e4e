"""What the comparisons with R do not show: other doors to the same priors, methods and refusals."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import ebayesthresh_py as eb
from ebayesthresh_py import wavelets
from ebayesthresh_py.interop import call_r, check_script
from ebayesthresh_py.interop._bridge.recording import Answer
from ebayesthresh_py.interop._call import Call
from ebayesthresh_py.interop._compare import compare_call
from ebayesthresh_py.rpackages import ashr, deconvolveR, ebnm, limma, locfdr
from r_reference.neighbour_cases import VARIANCES, S, X, Z

pytestmark = pytest.mark.filterwarnings("ignore:the (data do not pin|prior of)")
GRID = np.arange(-40, 40, 2e-4) + 1e-4


@pytest.mark.parametrize(
    ("kind", "density"),
    [
        ("exponential", lambda t, scale: stats.expon.pdf(t / scale) / abs(scale)),
        ("half-normal", lambda t, scale: stats.halfnorm.pdf(t / scale) / abs(scale)),
    ],
)
@pytest.mark.parametrize("x", [-9, -1, 0.3, 6])
def test_one_sided_components_match_quadrature(kind, density, x, tmp_path):
    prior = eb.ComponentPrior(kind, [0.3, 0.1, 0.4, 0.2], [0, 1, 0, 0.5], [0, 0, 2, -0.7])
    prior.save(tmp_path / "prior.json")
    slabs = 0.4 * density(GRID, 2) + 0.2 * density(GRID - 0.5, -0.7)
    assert_allclose(prior.density(GRID[::9999], 1), slabs[::9999], atol=1e-12)
    effects = np.append(GRID, [0, 1])
    masses = np.append(slabs * 2e-4, [0.3, 0.1]) * stats.norm.pdf(x, effects, 1.5)
    found, total = eb.load_prior(tmp_path / "prior.json").posterior(x, 1.5), masses.sum()
    mean = masses @ effects / total
    tails = [masses[side].sum() / total for side in (effects <= 0, effects >= 0)]
    expected = np.log(total), mean, masses @ (effects - mean) ** 2 / total, min(tails)
    assert_allclose([found.loglik, found.mean, found.sd**2, found.lfsr], expected, rtol=1e-5)
    for level in 0.01, 0.5, 0.99:
        at = found.quantile(level)
        assert masses[effects < at].sum() - 3e-4 * total < level * total
        assert level * total < masses[effects <= at].sum() + 3e-4 * total


def test_an_exponential_slab_keeps_its_digits_far_on_the_wrong_side():
    found = eb.ComponentPrior("exponential", [1], [0], [2]).posterior([-39, -41, -1e6])
    assert_allclose([found.mean, found.sd], [1 / np.array([39.5, 41.5, 1e6 + 0.5])] * 2, rtol=2e-3)


@pytest.mark.parametrize(
    ("theirs", "method", "options"),
    [
        ("uniform", "unimodal", {"shape": "symmetric"}),
        ("+uniform", "unimodal", {"shape": "nonnegative"}),
        ("-uniform", "unimodal", {"shape": "nonpositive"}),
        ("halfnormal", "unimodal", {"shape": "half-normal"}),
        ("point_exponential", "spike", {"slab": "exponential"}),
        ("normal", "spike", {"atom": False}),
    ],
)
def test_fit_has_the_same_priors(theirs, method, options):
    expected = (
        ebnm.ebnm(X, S, theirs).coef() if method == "spike" else ashr.get_pm(ashr.ash(X, S, theirs))
    )
    assert_allclose(eb.fit(X, S, method, **options).mean, expected, atol=1e-4)


def test_fit_variances_has_limma_s_prior():
    prior, found = (
        eb.fit_variances(VARIANCES, 4, "conjugate", moments=True).prior,
        limma.squeezeVar(VARIANCES, 4),
    )
    assert_allclose([2 * prior.shape, prior.scale / prior.shape], [found.df_prior, found.var_prior])


def test_ebnm_s_methods_agree_with_one_another():
    fit = ebnm.ebnm_point_laplace(pd.Series(X[:20], list("abcdefghijklmnopqrst")), S[:20])
    draws, quartiles, ends = fit.simulate(400, seed=0), fit.quantile([0.25, 0.75]), fit.confint()
    assert_allclose(draws.mean(axis=0), fit.coef(), atol=0.25)
    assert_allclose(fit.predict(X[:20], S[:20])["sd"] ** 2, fit.vcov())
    assert_allclose(fit.coef() + fit.residuals(), X[:20])
    below = draws < quartiles["75%"].to_numpy()
    assert below.mean() < 0.76 < 0.02 + (draws <= quartiles["75%"].to_numpy()).mean()
    assert (
        np.mean((draws >= ends["CI.lower"].to_numpy()) & (draws <= ends["CI.upper"].to_numpy()))
        > 0.94
    )
    shortened = np.diff(fit.quantile([0.025, 0.975])) - np.diff(ends)
    assert shortened.min() > -1e-9
    assert shortened.max() > 0.05
    assert list(fit.confint([1, 3]).index) == ["a", "c"]


def test_ebnm_s_predictions_are_r_s(need_r):
    need_r("ebnm")
    fit = ebnm.ebnm_point_normal(X, S)
    output = ["posterior_mean", "posterior_sd", "lfsr"]
    theirs = call_r("ebnm", [-2, 0.1, 5], 2, g_init=fit.fitted_g, fix_g=True, output=output)
    assert_allclose(fit.predict([-2, 0.1, 5], 2), theirs.posterior, atol=1e-9)


def test_ash_s_draws_intervals_and_density_follow_its_prior():
    fit = ashr.ash(np.append(X, np.nan), np.append(S, 1), "normal", alpha=1)
    draws, ends = ashr.get_post_sample(fit, 150, rng=0), ashr.ashci(fit, 0.8).to_numpy()
    assert np.abs(draws.mean(axis=0) - ashr.get_pm(fit)).mean() < 0.1
    assert np.mean(draws < ends[:, 0]) < 0.11 > np.mean(draws > ends[:, 1])
    assert ashr.get_density(fit, GRID[::50]).y.sum() / 100 == pytest.approx(1 - ashr.get_pi0(fit))
    assert_allclose(ashr.get_np(fit) + ashr.get_pp(fit) + ashr.get_lfdr(fit), 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ashr.ash(X, S, lik="poisson"), "option lik is not ported.* df="),
        (lambda: ashr.ash(X, S, outputlevel=np.array(["fitted_g", "lfsr"])), "option outputlevel"),
        (lambda: ashr.ash(X, S, outputlevel=["lfsr"]), "option outputlevel"),
        (lambda: ashr.ash(X, S, optmethod=np.array(["mixSQP", "mixIP"])), "optmethod"),
        (lambda: ebnm.ebnm(X, S, np.array(["normal", "npmle"])), "prior_family"),
        (lambda: ashr.ash(X, S, grange=[0, 1]), "grange"),
        (lambda: ashr.ash(X, S, optmethod="mixVBEM"), "mixVBEM"),
        (lambda: ashr.ash(X, S, "halfnormal", mode=1), "halfnormal"),
        (lambda: ashr.ash(X, S, "normal", df=4), "df needs uniform"),
        (lambda: ashr.ash(X, S, fixg=True), "fixg needs g"),
        (lambda: ashr.ash(X, S[:3]), "length 3"),
        (lambda: ashr.normalmix([0.5, 0.6], 0, 1), "sum to 1"),
        (lambda: ebnm.ebnm(X, S, "horseshoe"), "horseshoe.* is not ported"),
        (lambda: ebnm.ebnm_unimodal(X, S, df=5), "option df is not ported"),
        (lambda: ebnm.ebnm_normal_scale_mixture(X, S, gridmult=1), "gridmult must be above 1"),
        (lambda: ebnm.ebnm_npmle(X, S, nullweight=2), "nullweight"),
        (lambda: ebnm.ebnm_unimodal(X, g_init=ashr.normalmix(1, 0, 1)), "normal components"),
        (lambda: deconvolveR.deconv([1, 2, 3], [1, 2], iterlim=5), "iterlim"),
        (lambda: deconvolveR.deconv(range(1, 9), y=[4, 2]), "Check n"),
        (lambda: deconvolveR.deconv(range(1, 9), [1.5]), "whole numbers"),
        (lambda: locfdr.locfdr(Z, mult=2), "mult"),
        (lambda: locfdr.locfdr(np.ones(300)), "must vary"),
        (lambda: limma.squeezeVar(VARIANCES, 4, robust=True), "robust"),
        (lambda: wavelets.threshold(wavelets.wd(X[:64])), "'sure'"),
        (lambda: wavelets.imwd(np.eye(8), type="station"), "station"),
        (lambda: wavelets.imwd(np.eye(6)), "power of two"),
    ],
)
def test_what_is_not_ported_or_not_valid_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("reach", "message"),
    [
        (lambda: ebnm.ebnm_horseshoe, "ebnm_horseshoe is not ported.* ebnm_npmle"),
        (lambda: ashr.lik_t, "lik_t is not ported.* df="),
        (lambda: limma.eBayes, "eBayes is not ported"),
        (lambda: locfdr.locfdr(Z, 50)["mat"], "mat is not ported"),
    ],
)
def test_the_rest_of_r_s_package_is_said_not_to_be_ported(reach, message):
    with pytest.raises((AttributeError, KeyError), match=message):
        reach()


@pytest.mark.parametrize("name", ["svalue", "qvalue"])
def test_tied_rates_may_be_counted_in_any_order_but_no_others(name):
    call = Call.bind("ash", np.append(X, [2.5] * 9), 1)

    def is_accepted(rows):
        theirs = call.in_python()
        column = theirs.result.columns.get_loc(name)
        theirs.result.iloc[rows, column] = theirs.result[name].to_numpy()[rows[::-1]]
        getter = Call.bind(f"get_{name}", theirs)
        of_fit = compare_call(call, lambda _: (Answer(theirs, [], {}), ""))
        answer, ours = Answer(getter.in_python(), [], {}), call.in_python().result[name]
        return of_fit.ok, compare_call(getter, lambda _: (answer, ""), ours).ok

    assert is_accepted([-1, -9]) == (True, True)
    assert is_accepted([-1, 0]) == (False, False)


@pytest.mark.parametrize("getter", ["get_pm", "get_psd", "get_pp"])
def test_a_getter_is_judged_on_the_scale_of_its_column(getter):
    call = Call.bind(getter, ashr.ash([0, 1e-7, -1e-7], 1e-6))
    unit = 1 if getter == "get_pp" else 1e-6
    for error, is_accepted in (1e-8, True), (1e-2, False):
        theirs = Answer(call.in_python() + error * unit, [], {})
        assert compare_call(call, lambda _, theirs=theirs: (theirs, "")).ok == is_accepted


def test_a_less_likely_prior_is_not_taken_for_a_flat_optimum():
    call = Call.bind("ebnm_point_normal", X, S)
    theirs, worse = Answer(call.in_python(), [], {}), ebnm.ebnm_point_normal(X, S, scale=3)
    assert not compare_call(call, lambda _: (theirs, ""), worse).explained


def test_ebnm_gives_no_lfsr_for_another_mode():
    with pytest.warns(eb.AssumptionWarning, match="no lfsr"):
        fit = ebnm.ebnm_point_normal(X, S, mode=1, output=["posterior_mean", "lfsr"])
    assert list(fit.posterior) == ["mean"]


def test_a_likelier_slab_at_another_mode_is_not_taken_for_a_flat_optimum():
    theirs = Answer(ebnm.ebnm_point_normal(X, S, mode=1), [], {})
    assert not compare_call(Call.bind("ebnm_point_normal", X, S), lambda _: (theirs, "")).explained


def test_a_flat_optimum_shows_its_likelihood_when_the_mode_is_estimated():
    theirs = Answer(ebnm.ebnm_point_normal(X, S, mode=1), [], {})
    call = Call.bind("ebnm_point_normal", X, S, mode="estimate")
    comparison = compare_call(call, lambda _: (theirs, ""))
    assert comparison.ok
    assert comparison.rows[-1].field == "(objective)"


def test_deconv_warns_of_counts_that_it_leaves_out_and_pickles_whole():
    with pytest.warns(eb.AssumptionWarning, match="1 values of X are above 5"):
        fit = deconvolveR.deconv(range(1, 9), [1, 1, 1, 1, 2, 2, 5, 9], n=5, pDegree=2)
    again = pickle.loads(pickle.dumps(fit))
    assert again.loglik(fit.mle) < again.loglik(fit.mle * 1.01)
    assert_allclose(again.statsFunction(fit.mle).mat["g"], fit.stats["g"])


def test_check_repeats_their_calls(tmp_path, need_r):
    need_r("ashr", "ebnm", "limma", "wavethresh")
    (tmp_path / "a.R").write_text("""library(ashr); set.seed(1); x <- rt(64, 2)
a <- ash(x, 1, mixcompdist = "normal"); l <- get_lfsr(a); ci <- ashci(a, betaindex = 1:2)
e <- ebnm::ebnm_unimodal(x); v <- limma::squeezeVar(x^2, 3)
library(wavethresh); im <- imwr(threshold(imwd(matrix(x, 16, 16))))
w <- threshold(wd(x), policy = "universal", dev = var)""")
    report = check_script(tmp_path / "a.R")
    assert (report.ok, len(report.sites), report.neighbours) == (True, 10, []), report
    assert report.sites[0].call == 'rpackages.ashr.ash(x, 1, mixcompdist="normal")'
