"""Check a whole R script: catch its calls in a child process, and repeat each of them here."""

from ._check import check_script
from ._pairing import PortReport, assert_port_matches
from ._report import CallSite, ScriptReport

__all__ = ["CallSite", "PortReport", "ScriptReport", "assert_port_matches", "check_script"]
