"""Run a call in R as well as here, and compare the answers. Live calls need the extra ``r``."""

from ._call import call_r
from ._compare import Comparison, assert_matches_r, compare
from ._convert import from_r, to_r
from ._recording import RecordingError
from ._session import RError, RUnavailableError, RWarning, r_available

__all__ = [
    "Comparison",
    "RError",
    "RUnavailableError",
    "RWarning",
    "RecordingError",
    "assert_matches_r",
    "call_r",
    "compare",
    "from_r",
    "r_available",
    "to_r",
]
