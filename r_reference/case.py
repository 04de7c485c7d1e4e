"""One call that is run both here and in R."""

import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from ebayesthresh_py.interop import Comparison, compare
from ebayesthresh_py.interop._twins import TWINS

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
    folder: Path = field(default=RECORDINGS, repr=False)

    @property
    def name(self) -> str:
        return f"{self.function}-{self.label}"

    @property
    def recording(self) -> Path:
        return self.folder / f"{self.name}.json"

    def _given(self, answer: Callable[["Case"], Any]) -> dict[str, Any]:
        return {
            name: answer(value) if isinstance(value, Case) else value
            for name, value in self.arguments.items()
        }

    @cached_property
    def on_r_fits(self) -> dict[str, Any]:
        """The arguments, with R's answer in place of each that is a case."""
        return self._given(Case.r_answer)

    @property
    def on_our_fits(self) -> dict[str, Any]:
        """The arguments, with our answer in place of each that is a case."""
        return self._given(Case.our_answer)

    def our_answer(self) -> Any:
        return TWINS[self.function].function(**self.on_our_fits)

    def r_answer(self) -> Any:
        """In other units R may have none that is right, and then ours takes its place."""
        result = self.run("recording" if self.recording.exists() else "live")
        return result.theirs if result.ok or self.folder == RECORDINGS else result.ours

    def run(self, source: str, recording: Path | None = None, **ours: Any) -> Comparison:
        """Compare with a live R, or with the recording, which must match the inputs either way."""
        path = recording or self.recording
        return compare(self.function, **self.on_r_fits, **ours, recording=path, source=source)

    def record(self) -> list[str]:
        """Replace the recording. Return a complaint if the verdict is not the declared one."""
        with tempfile.TemporaryDirectory() as folder:
            result = self.run("live", Path(folder) / "answer.json")
            self.folder.mkdir(exist_ok=True)
            shutil.copyfile(Path(folder) / "answer.json", self.recording)
        declared = self.folder != RECORDINGS or result.ok == (self.departure is None)
        return (
            [] if result.explained and declared else [f"{self.name} is not as declared: {result}"]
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
