"""Every declared case, against a live R or its recorded answers."""

import dataclasses

import numpy as np
import pytest

from ebayesthresh_py.interop._twins import DEPARTURES, TWINS
from r_reference import mutation, random_calls, report, trials
from r_reference.case import RECORDINGS, Case
from r_reference.cases import CASES

AGREED = [case for case in CASES if not case.departure]
DEPARTING = [case for case in CASES if case.departure]


def name(case):
    return case.name


@pytest.mark.parametrize("case", AGREED, ids=name)
@pytest.mark.filterwarnings("ignore:.*paired by columns")
def test_we_agree_with_r(case, run_case):
    result = run_case(case)
    assert result.ok, str(result)


@pytest.mark.parametrize("case", DEPARTING, ids=name)
def test_where_we_depart_we_are_right_and_r_is_wrong(case, run_case):
    result = run_case(case)
    assert result.explained, str(result)
    assert case.departure in [departure.key for departure in result.departures]

    tolerance = TWINS[case.function].tolerance
    right = np.asarray(case.independent(), dtype=float).ravel()
    ours = np.ravel(case.pick(result.ours))
    floor = tolerance * min(1, np.abs(right).max() if np.abs(right).max() > 1e-15 else 1)
    if case.function.startswith("beta"):  # these are 1 less than a ratio
        floor = tolerance
    np.testing.assert_allclose(ours, right, rtol=tolerance, atol=floor)
    if not isinstance(result.theirs, Exception):
        theirs = np.ravel(case.pick(result.theirs))
        assert theirs.size != right.size or not np.allclose(theirs, right, tolerance, floor)


def test_every_function_and_departure_has_a_case():
    assert {case.function for case in CASES} == set(TWINS) == set(random_calls.GENERATORS)
    assert {case.departure for case in DEPARTING} == set(DEPARTURES)


def test_recordings_match_the_cases_and_stay_small():
    files = sorted([*RECORDINGS.iterdir(), *mutation.RESCALED_FOLDER.iterdir()])
    assert files == sorted(case.recording for case in [*CASES, *mutation.RESCALED])
    assert sum(file.stat().st_size for file in files) < 3e6


# `python -m r_reference mutate` takes every case, and spoils it in coarser ways too.
ONE_OF_EACH = {case.departure or case.function: case for case in reversed(CASES)}.values()


@pytest.mark.parametrize("case", [*ONE_OF_EACH, *mutation.RESCALED], ids=name)
def test_every_mutant_is_caught(case):
    fates, failures = mutation.mutate(case, ["NaN", "one moved down"])
    assert not failures
    assert fates[mutation.CAUGHT]


ON_A_FIT = [
    case
    for case in AGREED
    if case.function in ("predict", "Lfdr")
    and any(isinstance(value, Case) for value in case.arguments.values())
]


@pytest.mark.parametrize("case", ON_A_FIT, ids=name)
def test_methods_on_our_fit_give_what_r_s_give_on_its_own(case):
    theirs = np.ravel(case.run("recording").theirs)
    np.testing.assert_allclose(case.our_answer(), theirs, rtol=1e-4, atol=1e-5)


def test_a_random_call_to_each_function_is_explained(need_r):
    need_r(*sorted({twin.package for twin in TWINS.values()}))
    numbers = range(len(random_calls.GENERATORS))
    assert [failure for number in numbers for failure in trials.try_call(7, number)[1]] == []


def test_report_marks_differences_and_exports_that_are_not_ported(monkeypatch):
    monkeypatch.setattr(report, "exports", lambda package: ["isotone", "threshld", "novel"])
    monkeypatch.setattr(report.metadata, "version", lambda package: "1")
    chosen = [case for case in CASES if case.function in ("isotone", "threshld", "beta_cauchy")]
    results = [(case, case.run("recording")) for case in chosen]
    case, result = next(pair for pair in results if pair[0].function == "isotone")
    results.append(
        (case, dataclasses.replace(result, rows=[result.rows[0]._replace(verdict="DIFFERS")]))
    )

    built = report.build(results)
    verdicts = {
        r["export"]: r["verdict"] for r in built["exports"] if r["package"] == "EbayesThresh"
    }
    assert verdicts["isotone"] == "DIFFERS"
    assert verdicts["threshld"] == "agrees"
    assert verdicts["novel"] == "not ported"
    assert "| beta_cauchy-near-0 | value[0] | -1 | -0.5 | -0.5 |" in report.markdown(built)


def test_report_counts_departures_apart_and_does_not_show_a_grid_s_error(monkeypatch):
    monkeypatch.setattr(report, "exports", lambda package: ["TLmix"] * (package == "REBayes"))
    monkeypatch.setattr(report.metadata, "version", lambda package: "1")
    built = report.build([(c, c.run("recording")) for c in CASES if c.function == "TLmix"])
    assert built["cases"] == {"agrees": 2, "departure, checked against a reference": 1}
    assert built["exports"][0]["field"] != "x"
