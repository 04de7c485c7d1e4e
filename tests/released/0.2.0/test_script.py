# Written by `ebayesthresh check`. Running that again replaces this file.
"""The calls of an R script, against R's recorded answers. They need no R."""

from pathlib import Path

from ebayesthresh_py.interop import assert_matches_r, load_inputs

# The script is '../script.R'.
CALLS = Path(__file__).parent / "script_calls"


def test_line_5_ebayesthresh():
    given = load_inputs(CALLS / "line_5_ebayesthresh.inputs.json")
    assert_matches_r(
        "ebayesthresh",
        x=given["x"],
        sdev=given["sdev"],
        recording=CALLS / "line_5_ebayesthresh.answer.json",
        source="recording",
    )


def test_line_6_L1norm():
    given = load_inputs(CALLS / "line_6_L1norm.inputs.json")
    assert_matches_r(
        "L1norm",
        F=given["F"],
        G=given["G"],
        recording=CALLS / "line_6_L1norm.answer.json",
        source="recording",
    )


def test_line_7_Finv():
    given = load_inputs(CALLS / "line_7_Finv.inputs.json")
    assert_matches_r(
        "Finv",
        y=0.2,
        F=given["F"],
        recording=CALLS / "line_7_Finv.answer.json",
        source="recording",
    )


def test_line_8_Finv():
    given = load_inputs(CALLS / "line_8_Finv.inputs.json")
    assert_matches_r(
        "Finv",
        y=0.2,
        F=given["F"],
        interval=given["interval"],
        stat=given["stat"],
        v=given["v"],
        recording=CALLS / "line_8_Finv.answer.json",
        source="recording",
    )


def test_line_9_qKW():
    given = load_inputs(CALLS / "line_9_qKW.inputs.json")
    assert_matches_r(
        "qKW",
        g=given["g"],
        q=given["q"],
        recording=CALLS / "line_9_qKW.answer.json",
        source="recording",
    )
