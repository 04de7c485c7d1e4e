"""Comparisons and recordings."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import ebayesthresh_py as eb
from ebayesthresh_py import RList
from ebayesthresh_py.interop import RecordingError, RUnavailableError, assert_matches_r, compare
from ebayesthresh_py.interop._bridge.recording import Answer
from ebayesthresh_py.interop._call import Call
from ebayesthresh_py.interop._compare import slim
from ebayesthresh_py.interop._judges.rows import AGREES, CLOSED_FORM, measure, measure_all
from ebayesthresh_py.interop._judges.twin import Twin, by_value, unitless
from ebayesthresh_py.interop._twins import TWINS
from ebayesthresh_py.rbase import mad
from r_reference.cases import CASES

BY_NAME = {case.name: case for case in CASES}
CASE = BY_NAME["ebayesthresh-sparse-laplace"]


def lose_r(monkeypatch):
    def load(twin):
        raise RUnavailableError("R was not found.")

    monkeypatch.setattr(Twin, "load", load)


@pytest.fixture
def recording(tmp_path, monkeypatch):
    lose_r(monkeypatch)
    return shutil.copy(CASE.recording, tmp_path / "answer.json")


def test_a_first_run_records_and_a_machine_without_r_replays(tmp_path, monkeypatch, need_r):
    need_r()
    monkeypatch.setitem(TWINS, "mad", Twin(mad, "stats", "mad", CLOSED_FORM, *by_value(unitless)))
    path = tmp_path / "new" / "mad.json"
    live = assert_matches_r(mad, [1, 5, 2, 9], recording=path)
    lose_r(monkeypatch)
    replayed = assert_matches_r("mad", x=pd.Series([1.0, 5, 2, 9]), recording=path)
    assert (live.source, replayed.source) == ("live", "recording")
    assert (replayed.theirs, replayed.versions) == (live.theirs, live.versions)
    assert list(path.parent.iterdir()) == [path]


def test_the_table_has_a_line_for_each_field(recording):
    lines = str(compare(CASE.function, **CASE.arguments, recording=recording)).splitlines()
    assert "EbayesThresh 1.4-12 (recording)" in lines[0]
    assert lines[1].split()[:3] == ["field", "largest", "difference"]
    assert [line.split()[0] for line in lines[2:5]] == ["muhat", "x", "threshold.sdevscale"]


def test_a_difference_fails_with_its_place(recording):
    result = CASE.our_answer()
    result.muhat[17] += 1e-6 * max(2, abs(result.muhat[17]))
    with pytest.raises(AssertionError, match=r"muhat .* DIFFERS +\[17\]"):
        assert_matches_r(CASE.function, **CASE.arguments, ours=result, recording=recording)


def test_a_departure_is_explained_and_passes_only_if_allowed():
    case = BY_NAME["postmed-a-30"]
    options = {**case.arguments, "recording": case.recording, "source": "recording"}
    with pytest.raises(AssertionError, match=r"Departure \(rate-above-20\): R silently"):
        assert_matches_r("postmed", **options)
    assert assert_matches_r("postmed", **options, allow_departures=True).explained


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: text.replace("1.4-12", "1.4-13"), "checksum"),
        (lambda text: text.replace('"answer"', '"other"'), "checksum"),
        (lambda text: "[1]", "not a recording"),
        (lambda text: json.dumps(json.loads(text) | {"version": 3}), "version 3.* Upgrade"),
    ],
)
def test_a_damaged_recording_is_refused_and_left_alone(recording, damage, message):
    recording.write_text(text := damage(recording.read_text()))
    with pytest.raises(RecordingError, match=message):
        compare(CASE.function, **CASE.arguments, recording=recording)
    assert recording.read_text() == text


def test_a_recording_of_another_call_is_refused(recording):
    with pytest.raises(RecordingError, match=r"other inputs \(different sdev\)"):
        compare(CASE.function, **CASE.arguments, sdev=2, recording=recording)
    with pytest.raises(RecordingError, match=r"different x"):
        compare(CASE.function, **CASE.arguments | {"x": [1, 2]}, recording=recording)
    with pytest.raises(RecordingError, match="made for ebayesthresh, not wfromx"):
        compare("wfromx", [1, 2], recording=recording)


def test_without_r_or_a_recording_there_is_no_verdict(recording):
    with pytest.raises(RUnavailableError, match="no recording"):
        compare("postmed", 1, recording=recording.with_name("absent.json"))
    with pytest.raises(RUnavailableError):
        compare(CASE.function, **CASE.arguments, recording=recording, source="live")


def test_an_unknown_function_gets_suggestions():
    with pytest.raises(ValueError, match=r"Try: .*postmed"):
        compare("postmedian", 1)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (np.nan, 1),
        (np.nan, np.nan),
        (1 + 1j, 1),
        (np.ma.masked, 0),
        ([[1], [1, 2]], [1, 1]),
        ({"a": 1}, 1),
        (1, np.nan),
        (np.inf, 1),
        (1, np.inf),
        ([1, 1], 1),
        ("a", "b"),
        ("1", 1),
        (None, 0),
    ],
)
def test_unlike_values_never_agree(ours, theirs):
    assert measure("value", ours, theirs, 1e-3).verdict != AGREES


def test_missing_or_reordered_fields_differ():
    theirs = RList({"a": 1, "b": 2})
    for ours in {"a": 1}, {"b": 2, "a": 1}:
        assert measure_all(ours, theirs, 1e-9)[0].verdict != AGREES


def test_an_automatic_grid_of_one_point_is_not_sent_to_r_as_a_size():
    with pytest.raises(ValueError, match='v="auto" chose a grid of one point'):
        compare("GLmix", [5, 5, 5], "auto")


def test_a_recording_leaves_out_only_a_matrix_that_the_reference_reproduces():
    x = np.random.default_rng(0).normal(size=200)
    call, fit = Call.bind("GLmix", x), eb.GLmix(x)
    for factor, recomputed in (1, ["A"]), (1 + 1e-9, ()):
        answer = Answer(RList({"A": fit.A * factor}), [], {})
        assert slim(call, answer).recomputed == recomputed
