"""The options that choose what `shrink` computes."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import ebayesthresh_py as eb
from ebayesthresh_py.fitting._methods import METHODS
from ebayesthresh_py.interop import call_r


def sample(seed):
    rng = np.random.default_rng(seed)
    se = rng.uniform(1, 3, 300)
    x = rng.normal(np.where(rng.random(300) < 0.2, rng.normal(0, 9, 300), 0), se)
    return pd.DataFrame({"x": x, "se": se, "g": rng.choice(["p", "q"], 300)})


DATA, NEW = sample(0), sample(1)


@pytest.fixture
def shrink(run):
    def shrink(options, frame=DATA):
        outcome = run(f"shrink - -c x {options}", frame.to_csv(index=False).encode())
        assert outcome.status == 0, outcome.err
        return pd.read_csv(io.StringIO(outcome.out))

    return shrink


R_OPTIONS = [
    ("", {}),
    ("-s 2 --prior cauchy --threshrule mean", {"sdev": 2, "prior": "cauchy", "threshrule": "mean"}),
    ("--a 0.2 --bayesfac --threshrule soft", {"a": 0.2, "bayesfac": True, "threshrule": "soft"}),
    ("-s 20 --no-universalthresh", {"sdev": 20, "universalthresh": False}),
    ("-s se --stabadjustment", {"sdev": DATA.se.to_numpy(), "stabadjustment": True}),
    ("-s se --no-stabadjustment", {"sdev": DATA.se.to_numpy(), "stabadjustment": False}),
]


@pytest.mark.parametrize(("options", "arguments"), [*R_OPTIONS, ("--a NA", {"a": None})])
def test_method_ebayesthresh_gives_the_function_s_result(shrink, options, arguments):
    result = shrink(f"-m ebayesthresh {options}")
    expected = eb.ebayesthresh(DATA.x, verbose=True, **arguments)
    assert list(result) == ["x", "se", "g", "muhat", "threshold"]
    assert_allclose(result.muhat, expected.muhat)
    assert_allclose(result.threshold, expected.threshold_origscale)


def test_method_ebayesthresh_agrees_with_a_live_r(shrink, need_r):
    need_r("EbayesThresh")
    for options, arguments in R_OPTIONS:
        theirs = call_r("ebayesthresh", DATA.x.to_numpy(), **arguments)
        assert_allclose(shrink(f"-m ebayesthresh {options}").muhat, theirs, atol=1e-6)


def test_method_ebayesthresh_fits_groups_apart_and_skips_gaps(shrink):
    frame = DATA.assign(x=DATA.x.mask(DATA.index % 7 == 0))
    expected = frame.dropna().groupby("g").x.transform(eb.ebayesthresh).reindex(frame.index)
    assert_allclose(shrink("-m ebayesthresh --by g", frame).muhat, expected)


def test_fdr_adds_the_discoveries_at_that_rate(shrink):
    fit = eb.fit(DATA.x, DATA.se)
    assert fit.discoveries(0.3).sum() > fit.discoveries(0.05).sum()
    assert_array_equal(shrink("-s se --fdr 0.3").discovery, fit.discoveries(0.3))


@pytest.mark.filterwarnings("ignore:the data do not pin down")
@pytest.mark.parametrize("method", METHODS)
def test_a_prior_fitted_on_one_file_applies_to_another(shrink, method):
    shrink(f"-s se -m {method} --center 0.5 --save-prior prior.json")
    expected = eb.fit(DATA.x, DATA.se, method, center=0.5).prior.posterior(NEW.x, NEW.se)
    result = shrink("-s se --prior prior.json", NEW)
    for name in "mean", "lfsr", "qvalue":
        assert_allclose(result[name], getattr(expected, name), atol=1e-6)


@pytest.mark.parametrize(
    "options",
    ["", "--prior cauchy", "-s 2 --a NA", "-s se --stabadjustment", "-s se --no-stabadjustment"],
)
def test_the_prior_saved_by_method_ebayesthresh_gives_its_estimates(shrink, options):
    muhat = shrink(f"-m ebayesthresh --save-prior prior.json {options}").muhat
    sdev = " ".join(options.split()[:2]) if options.startswith("-s") else ""
    assert_allclose(shrink(f"--prior prior.json {sdev}")["median"], muhat, atol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--fdr 5", "between 0 and 1"),
        ("--no-universalthresh", "--no-universalthresh needs"),
        ("--save-prior -", "only the table"),
        ("--bayesfac", "needs --method ebayesthresh"),
        ("--prior cauchy", "needs --method ebayesthresh"),
        ("-m ebayesthresh --fdr 0.1", "needs another method"),
        ("-m ebayesthresh --prior prior.json", "leave out --method"),
        ("--prior prior.json -m npmle", "does not go with --prior"),
        ("--prior prior.json -o prior.json", "is the input file"),
        ("--save-prior new.json --by g", "one for each group"),
        ("--save-prior same -o same", "the same name"),
    ],
)
def test_options_that_conflict_are_refused(run, options, message):
    eb.LaplacePrior(0.1, 0.5).save("prior.json")
    outcome = run(f"shrink - -c x {options}", DATA.to_csv().encode())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert [path.name for path in Path().iterdir()] == ["prior.json"]


COUNTS = pd.DataFrame({"x": [0, 30, 4, 11, 2, 55, 0], "n": [3, 40, 60, 12, 50, 90, 0]})


@pytest.mark.parametrize(
    ("flag", "door"), [("--exposure", eb.fit_rates), ("--trials", eb.fit_proportions)]
)
def test_counts_get_what_their_door_gives(shrink, flag, door):
    options = f"{flag} n --null 0.3 --interval 0.8 --ranks --top 0.3 --fdr 0.1 --save-prior p.json"
    found, right = shrink(options, COUNTS), door(COUNTS.x, COUNTS.n, null=0.3)
    assert_allclose(found[["mean", "qvalue"]].T, [right.mean, right.qvalue])
    assert_allclose(found[["lower", "upper"]].T, right.interval(0.8))
    assert_allclose(found[["best_rank", "worst_rank"]].T, right.rank_interval(0.8))
    assert_allclose(found.expected_rank, right.expected_rank)
    assert_allclose(found.top_probability, right.top_probability(0.3))
    assert_array_equal(found.discovery, right.discoveries(0.1))
    again = shrink(f"{flag} n --prior p.json", COUNTS)
    assert_allclose(again[["mean", "qvalue"]], found[["mean", "qvalue"]])
    other = shrink(f"{flag} n --prior p.json --null 0.6", COUNTS)
    assert_allclose(other.qvalue, door(COUNTS.x, COUNTS.n, null=0.6).qvalue)
    assert list(shrink(f"{flag} 100 -m conjugate", COUNTS)) == ["x", "n", "mean", "median", "sd"]


def test_effects_get_intervals_and_ranks_too(shrink):
    found, right = shrink("-s se --interval 0.9 --ranks"), eb.fit(DATA.x, DATA.se)
    assert_allclose(
        found[["upper", "expected_rank"]].T, [right.interval(0.9)[1], right.expected_rank]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--trials 20", "column 'x' must be at most trials, but is not in row 3"),
        ("--trials n --exposure n", "not both"),
        ("--trials n -s 1", "--sdev is for effects"),
        ("--trials n --fdr 0.1", "--null"),
        ("--null 1", "--null needs --exposure or --trials"),
        ("--trials n --interval 95", "such as 0.95"),
        ("--trials n -m laplace", '"conjugate"'),
    ],
)
def test_options_that_do_not_suit_counts(run, options, message):
    outcome = run(f"shrink - -c x {options}", COUNTS.to_csv(index=False).encode())
    assert outcome.status == 2
    assert message in outcome.err


def test_the_empirical_null(shrink):
    right = eb.fit_estimates(DATA.x, 1, empirical_null=True)
    assert_allclose(shrink("-s 1 -m auto --empirical-null").qvalue, right.qvalue)


@pytest.mark.filterwarnings("ignore:the data do not pin down")
def test_covariates_are_numbers_or_categories(shrink, run):
    frame = DATA.assign(c=np.arange(300) / 50, code=np.arange(300) % 3)
    frame = frame.assign(x=frame.x + 3 * frame.c + 4 * (frame.code == 1))
    known = frame[["c", "g", "code"]].astype({"code": "category"})
    expected = eb.fit_estimates(frame.x, frame.se, covariates=known)
    options = "-s se --covariates c,g --categories code"
    assert_allclose(shrink(f"{options} --save-prior p.json", frame)["mean"], expected.mean)
    assert_allclose(shrink(f"{options} --prior p.json", frame[:9])["mean"], expected.mean[:9])
    text = frame.to_csv(index=False).encode()
    assert "code[2]" in run(f"shrink - -c x {options}", text).err
    assert "so pass covariates" in run("shrink - -c x -s se --prior p.json", text).err


@pytest.mark.parametrize("df", [None, 7])
def test_the_se_can_be_derived(shrink, df):
    t = stats.t(df or np.inf)
    frame = DATA.assign(t=DATA.x / DATA.se, p=2 * t.sf(np.abs(DATA.x / DATA.se)))
    frame = frame.assign(lo=DATA.x - t.ppf(0.95) * DATA.se, hi=DATA.x + t.ppf(0.95) * DATA.se)
    more = "-m unimodal" + (f" --df {df}" if df else "")
    expected = shrink(f"-s se {more}", frame)["mean"]
    for options in "--t t", "--p-value p", "--lower lo --upper hi --given-level 0.9":
        assert_allclose(shrink(f"{options} {more}", frame)["mean"], expected, atol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--t t -s 1", "only one of"),
        ("--lower lo", "go together"),
        ("--t t --given-level 0.9", "needs --lower"),
        ("--t t", "without --df"),
        ("--lower hi --upper lo", "3 estimates are not between"),
        ("--lower lo --upper hi", "take the logs"),
        ("--p-value p", "1 p-values are 0"),
        ("--p-value t", "between 0 and 1"),
        ("--t t", "1 rows are left out"),
    ],
)
def test_an_se_that_cannot_be_derived_is_not_guessed(run, options, message):
    text = b"x,t,p,lo,hi\n2,3,0.1,1,4\n3,0,1,1.5,6\n4,9,0,2,8\n"
    assert message in run(f"shrink - -c x {options}", text).err
