"""Wrong results that hang together, which no single mutation makes; and results from elsewhere."""

import dataclasses
from collections import namedtuple
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import ebayesthresh_py as eb
from ebayesthresh_py import wavelets
from ebayesthresh_py._solvers import divergence
from ebayesthresh_py.interop import assert_matches_r, compare, to_r
from ebayesthresh_py.interop._call import Call
from ebayesthresh_py.interop._reference import thresh as reference
from ebayesthresh_py.rebayes import _fitting, _results
from r_reference.cases import CASES
from r_reference.mutation import RESCALED

BY_NAME = {case.name: case for case in [*CASES, *RESCALED]}
MIXTURES = {
    case.function: case
    for case in reversed(CASES)
    if not case.departure and case.function.endswith(("mix", "Cosslett", "Dual", "Primal"))
}
del MIXTURES["BDGLmix"], MIXTURES["normalmix"], MIXTURES["unimix"]


def judge(name, ours):
    return BY_NAME[name].run("recording", ours=ours)


def failing(result):
    return {(row.field, row.against) for row in result.rows if row.verdict == "DIFFERS"}


def with_options(name, **options):
    case = BY_NAME[name]
    return Call.bind(case.function, **case.on_r_fits | options).in_python()


@pytest.mark.parametrize(
    "case",
    [*MIXTURES.values(), *map(BY_NAME.get, ["GLmix-renyi", "KWDual-alpha-1", "Cosslett-at-data"])],
    ids=lambda case: case.name,
)
def test_a_solver_that_is_slightly_off_is_caught_by_the_objective(case, monkeypatch):
    def blurred(*arguments):
        solution = divergence.minimise_divergence(*arguments)
        return solution._replace(masses=0.9999 * solution.masses + 1e-4 / solution.masses.size)

    monkeypatch.setattr(_fitting, "minimise_divergence", blurred)
    fields = {field for field, _ in failing(case.run("recording"))}
    assert any("objective" in field or "log-likelihood" in field for field in fields)


def test_a_fit_s_own_methods_are_checked(monkeypatch):
    monkeypatch.setattr(_results, "_decide", lambda likelihood, *_: np.ones(likelihood.rows))
    assert failing(BY_NAME["Bmix-plain"].run("recording")) == {("(predict)", "reference")}
    monkeypatch.setattr(_results, "_tail_chance", lambda likelihood, *_: np.ones(likelihood.rows))
    assert ("(Lfdr)", "reference") in failing(BY_NAME["WGLVmix-plain"].run("recording"))


def test_a_certificate_that_is_claimed_must_be_true():
    fit = with_options("GLmix-plain", rtol=1e-2)
    assert ("(gap as claimed)", "reference") not in failing(judge("GLmix-plain", fit))
    fit.gap = 0.0
    assert ("(gap as claimed)", "reference") in failing(judge("GLmix-plain", fit))


@pytest.mark.parametrize("name", ["GLmix-far-out", "GLmix-plain", "medde-mass"])
def test_a_fit_that_stopped_short_never_passes(name):
    fit = with_options(name)
    assert not judge(name, {**fit, "converged": False}).explained
    fit.converged = False
    assert not judge(name, fit).explained


def test_small_values_are_judged_on_their_own_scale():
    fit = with_options("GVmix-small")
    fit.dy = 0 * fit.dy
    assert ("dy", "R") in failing(judge("GVmix-small", fit))


def test_details_on_a_large_mean_are_judged_on_their_own_scale(need_r):
    need_r("waveslim")
    x = 1000 + 1e-6 * np.random.default_rng(0).normal(size=64)
    transform = wavelets.dwt(x)
    assert compare("dwt", x, ours=transform).ok
    transform.d1 = -transform.d1
    assert not compare("dwt", x, ours=transform).explained


def test_locations_are_judged_on_the_noise_sd_wherever_they_are():
    fit = with_options("GLmix-large-mean")
    assert ("dy", "R") in failing(judge("GLmix-large-mean", {**fit, "dy": fit.dy + 0.01}))


def test_a_constant_is_not_a_series_on_a_large_mean(need_r):
    need_r("waveslim")
    transform = wavelets.dwt(1e9 + np.random.default_rng(0).normal(size=64))
    assert compare("idwt", transform, ours=wavelets.idwt(transform)).ok
    assert not compare("idwt", transform, ours=np.full(64, 1e9)).explained


def test_a_loose_rtol_excuses_little(need_r):
    need_r("REBayes")
    arguments = BY_NAME["GLmix-plain"].arguments
    assert compare("GLmix", **arguments, rtol=1e-6).ok
    assert not compare("GLmix", **arguments, rtol=0.1).explained


def test_r_s_own_objects_and_ordered_categories_can_be_arguments(need_r):
    need_r("EbayesThresh", "REBayes", "waveslim")
    transform = to_r(with_options("dwt-default"))
    assert compare("ebayesthresh_wavelet", transform).ok
    y, groups = (BY_NAME["WGLVmix-plain"].arguments[name] for name in ("y", "id"))
    assert compare("WGLVmix", y, pd.Series(pd.Categorical(groups, range(15, -1, -1))), u=5, v=5).ok
    assert "no argument exact" in str(compare("WGLVmix", y, groups, u=5, v=5, exact=True))


def test_a_prior_must_be_allowed():
    unbounded = with_options("wandafromx-null", universalthresh=False)
    for prior in unbounded, {"w": 1, "a": 30}, {"w": 1.01, "a": 3}:
        assert ("(w and a allowed)", "reference") in failing(judge("wandafromx-null", prior))


@pytest.mark.parametrize("a", [0.2, 0.33, 1])
@pytest.mark.parametrize(
    "name",
    [
        "tfromx-estimated-a",
        "ebayesthresh-mean-estimated-a",
        "ebayesthresh-soft-estimated-a",
        "ebayesthresh-stabadjustment-True-a",
        "ebayesthresh_wavelet-estimated-a",
    ],
)
def test_a_result_that_hides_its_prior_still_has_its_likelihood_checked(name, a):
    fields = {field for field, _ in failing(judge(name, with_options(name, a=a)))}
    assert any("log-likelihood" in field for field in fields)


@pytest.mark.parametrize(
    "case", [case for case in CASES if not case.departure], ids=lambda c: c.name
)
@pytest.mark.filterwarnings("ignore:.*paired by columns")
def test_r_s_own_answer_agrees_with_r(case):
    theirs = case.run("recording").theirs
    if case.function == "ebayesthresh" and not case.arguments.get("verbose"):
        theirs = theirs["muhat"] if isinstance(theirs, eb.RList) else theirs
    result = case.run("recording", ours=theirs)
    assert result.ok, str(result)
    assert not result.notes


def test_a_departure_must_hold_in_every_element():
    right = with_options("postmean-exponent")
    assert judge("postmean-exponent", right).departures
    for place in range(right.size):
        result = judge("postmean-exponent", right + 1e-3 * (np.arange(right.size) == place))
        assert not result.explained
        assert not result.departures


def test_repeating_a_fault_of_r_agrees_with_a_note_unless_it_is_not_finite():
    result = judge("wfromx-unbounded", 0.0)
    assert result.ok
    assert "R is wrong here (unbounded-weight)" in result.notes[0]
    for name in "postmed-large-rate", "ThreshFDR-none":
        assert not judge(name, BY_NAME[name].run("recording").theirs).explained


def test_without_a_reference_a_difference_is_unverified(monkeypatch):
    monkeypatch.setattr(reference, "_MOST_FOR_ZETA", 3)
    case = BY_NAME["zetafromx-lower-end"]
    result = case.run("recording")
    assert (result.explained, result.departures) == (False, [])
    assert "unverified" in {row.verdict for row in result.rows}
    options = {"recording": case.recording, "source": "recording", "allow_departures": True}
    with pytest.raises(AssertionError, match="no reference"):
        assert_matches_r("zetafromx", **case.arguments, **options)


@dataclasses.dataclass
class Record:
    a: float
    w: float


class Slotted:
    __slots__ = ("a", "w")

    def __init__(self, a, w):
        self.a, self.w = a, w


@pytest.mark.parametrize(
    "form",
    [dict, SimpleNamespace, Record, Slotted, namedtuple("Pair", "a w"), lambda **f: pd.Series(f)],
)
def test_a_list_from_elsewhere_may_take_any_usual_form(form):
    w, a = with_options("wandafromx-sparse").values()
    assert judge("wandafromx-sparse", form(a=a, w=w)).ok
    assert not judge("wandafromx-sparse", form(a=w, w=a)).explained


def test_fields_may_have_python_s_names_and_are_left_as_they_were():
    fit = with_options("ebayesthresh-sparse-laplace")
    given = {name.replace(".", "_"): np.array(fit[name]).tolist() for name in reversed(list(fit))}
    names = list(given)
    assert judge("ebayesthresh-sparse-laplace", given).ok
    assert list(given) == names


def test_an_r_object_can_be_judged(need_r):
    need_r()
    assert judge("GLmix-plain", to_r(with_options("GLmix-plain"))).ok


@pytest.mark.parametrize(
    "name",
    [
        *("GLmix-plain", "GLmix-far-out", "WLVmix-plain", "WLVmix-one-round", "medde-mass"),
        *("BDGLmix-flat", "RLR-binomial", "HodgesLehmann-sd", "HuberSpline-plain", "wd-default"),
        *("wandafromx-two-hills", "ebayesthresh-none-estimated-a", "zetafromx-overflow"),
        *("ebayesthresh_wavelet-2d", "tfromx-estimated-a", "postmed-w-0", "KW2smooth-gaussian"),
    ],
)
def test_a_result_of_the_wrong_form_differs_and_raises_nothing(name):
    right = with_options(name)
    wrong = [None, "text", [], {}, [[1], [1, 2]], object(), np.ones((2, 2, 2))]
    for field in right if isinstance(right, eb.RList) else []:
        if field != "date":
            wrong.append({key: right[key] for key in right if key != field})
            wrong += [{**right, field: value} for value in (None, "text", np.ones(1001), {})]
    assert [result for result in wrong if judge(name, result).explained] == []
