"""Every declared case, against a live R or its recorded answers."""

import copy
import dataclasses
from collections.abc import Mapping

import numpy as np
import pytest

from ebayesthresh_py.interop._call import Call
from ebayesthresh_py.interop._twins import DEPARTURES, TWINS
from r_reference import report
from r_reference.case import RECORDINGS
from r_reference.cases import CASES

AGREED = [case for case in CASES if not case.departure]
DEPARTING = [case for case in CASES if case.departure]


def name(case):
    return case.name


@pytest.mark.parametrize("case", AGREED, ids=name)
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
    np.testing.assert_allclose(ours, right, rtol=tolerance, atol=tolerance)
    if not isinstance(result.theirs, Exception):
        theirs = np.ravel(case.pick(result.theirs))
        assert theirs.size != right.size or not np.allclose(theirs, right, tolerance, tolerance)


def test_every_function_and_departure_has_a_case():
    assert {case.function for case in CASES} == set(TWINS)
    assert {case.departure for case in DEPARTING} == set(DEPARTURES)


def test_recordings_match_the_cases_and_stay_small():
    files = sorted(RECORDINGS.iterdir())
    assert files == sorted(case.recording for case in CASES)
    assert sum(file.stat().st_size for file in files) < 3e6


def perturbed(value, amount):
    if isinstance(value, Mapping):
        for key in value:
            value[key] = perturbed(value[key], amount)
        return value
    if np.asarray(value).dtype.kind != "f":
        return value
    return value + amount * np.maximum(1, np.abs(value))


@pytest.mark.parametrize("function", sorted({case.function for case in AGREED}))
def test_an_error_of_ten_tolerances_is_caught(function, monkeypatch):
    case = next(case for case in AGREED if case.function == function)
    honest, amount = Call.in_python, 10 * TWINS[function].tolerance
    monkeypatch.setattr(
        Call,
        "in_python",
        lambda call: perturbed(
            copy.deepcopy(honest(call)), amount * (call.twin is TWINS[function])
        ),
    )
    assert not case.run("recording").explained


@pytest.mark.parametrize(("field", "amount"), [("dy", 1e-2), ("g", 1e-2), ("logLik", -1e-7)])
def test_an_error_in_one_field_of_a_mixture_is_caught(field, amount, monkeypatch):
    honest = Call.in_python

    def wrong(call):
        result = honest(call)
        result[field] = perturbed(result[field], amount)
        return result

    monkeypatch.setattr(Call, "in_python", wrong)
    assert (
        not next(case for case in AGREED if case.name == "GLmix-plain").run("recording").explained
    )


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
