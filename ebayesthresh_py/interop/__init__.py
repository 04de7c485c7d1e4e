"""Run a call in R as well as here, and compare the answers. Live calls need the extra ``r``."""

from . import _pickling as _pickling
from ._bridge.convert import from_r, to_r
from ._bridge.recording import RecordingError
from ._bridge.session import RError, RUnavailableError, RWarning, r_available
from ._call import call_r
from ._compare import Comparison, assert_matches_r, compare
from ._inputs import load_inputs
from ._script import CallSite, PortReport, ScriptReport, assert_port_matches, check_script

__all__ = [
    "CallSite",
    "Comparison",
    "PortReport",
    "RError",
    "RUnavailableError",
    "RWarning",
    "RecordingError",
    "ScriptReport",
    "assert_matches_r",
    "assert_port_matches",
    "call_r",
    "check_script",
    "compare",
    "from_r",
    "load_inputs",
    "r_available",
    "to_r",
]
