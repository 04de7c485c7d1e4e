"""What the run over the R packages' own scripts counts as a failure."""

from collections import Counter
from types import SimpleNamespace

import pytest

from ebayesthresh_py.interop._script._report import (
    AGREES,
    DIFFERS,
    REFUSED,
    UNVERIFIED,
    CallSite,
)
from r_reference import package_scripts

UNPORTED = "Python raised ValueError: ash's option lik is not ported"


@pytest.mark.parametrize(
    ("verdicts", "detail", "error", "fails"),
    [
        ([], "", None, False),
        ([AGREES, REFUSED], UNPORTED, None, False),
        ([REFUSED], "Python raised IndexError: 3", None, True),
        ([REFUSED, UNVERIFIED], UNPORTED, None, True),
        ([REFUSED, DIFFERS], UNPORTED, None, True),
        ([AGREES], "", "object 'x' not found", True),
    ],
)
def test_only_what_is_not_ported_is_excused(verdicts, detail, error, fails, tmp_path, monkeypatch):
    site = CallSite("a.R", 1, "ash", "ash(x, s)", len(verdicts), Counter(verdicts), detail=detail)
    report = SimpleNamespace(error=error, sites=[site] if verdicts else [])
    monkeypatch.setattr(package_scripts, "check_script", lambda script, timeout: report)
    (tmp_path / "a.R").touch()
    assert bool(package_scripts.check(tmp_path / "a.R")[1]) == fails
