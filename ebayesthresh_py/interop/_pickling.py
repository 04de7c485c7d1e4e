"""The kinds that interop's results are pickled as."""

from typing import Any

from .._stored import register, register_as
from ._bridge.session import RError
from ._compare import Comparison
from ._judges.rows import Row
from ._script import CallSite, PortReport, ScriptReport
from ._script._neighbours import Neighbour
from ._script._pairing import Pair
from ._twins import DEPARTURES


def _fields_of(comparison: Comparison) -> dict[str, Any]:
    """A departure holds a function, so only its key is kept. Of R's error, the text is."""
    fields = vars(comparison) | {"departures": [item.key for item in comparison.departures]}
    if isinstance(comparison.theirs, RError):
        fields |= {"theirs": None, "error": str(comparison.theirs)}
    return fields


def _comparison(departures: list[str], error: str | None = None, **fields: Any) -> Comparison:
    if error is not None:
        fields["theirs"] = RError(error)
    return Comparison(departures=[DEPARTURES[key] for key in departures], **fields)


register(Row, CallSite, ScriptReport, PortReport, Pair, Neighbour, prefix="interop.")
register_as("interop.Comparison", Comparison, _comparison, _fields_of)
