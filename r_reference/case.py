"""One call that is run both here and in R."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ebayesthresh_py.interop import Comparison, compare

RECORDINGS = Path(__file__).parent / "recordings"


@dataclass(frozen=True)
class Case:
    """A function and generated arguments. The tolerance is the one `compare` has for it."""

    function: str
    label: str
    arguments: dict[str, Any] = field(repr=False)
    #: The key of the departure from R that the call shows, if any.
    departure: str | None = None
    #: For a departure: the right value, found without the package.
    independent: Callable[[], Any] | None = field(default=None, repr=False)
    #: The field of a list that `independent` gives.
    shown: str | None = None

    @property
    def name(self) -> str:
        return f"{self.function}-{self.label}"

    @property
    def recording(self) -> Path:
        return RECORDINGS / f"{self.name}.json"

    def run(self, source: str, recording: Path | None = None) -> Comparison:
        """Compare with a live R, or with the recording, which must match the inputs either way."""
        arguments = {
            name: value.run("recording").theirs if isinstance(value, Case) else value
            for name, value in self.arguments.items()
        }
        return compare(
            self.function, **arguments, recording=recording or self.recording, source=source
        )

    def pick(self, answer: Any) -> Any:
        """Return the part of an answer that `independent` gives."""
        return answer[self.shown] if self.shown and not isinstance(answer, Exception) else answer


def case(function: str, label: str, /, **arguments: Any) -> Case:
    """Declare a call on which we agree with R. A `Case` as an argument stands for R's answer."""
    return Case(function, label, arguments)


def departure(
    key: str, agreed: Case, independent: Callable[[], Any], shown: str | None = None
) -> Case:
    """Declare that R gets a call wrong."""
    return Case(agreed.function, agreed.label, agreed.arguments, key, independent, shown)
