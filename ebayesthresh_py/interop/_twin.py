"""What `compare` knows about a function that exists in both languages."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

from ._rows import Row, measure_all
from ._session import RError, load_package

Arguments: TypeAlias = Mapping[str, Any]


class Outcome(NamedTuple):
    """A call and both answers to it. If R failed, ``theirs`` is the `RError`."""

    name: str
    arguments: Arguments
    ours: Any
    theirs: Any
    tolerance: float

    @property
    def failed(self) -> bool:
        return isinstance(self.theirs, RError)


class Departure(NamedTuple):
    """A listed way in which R is wrong, and we are not."""

    key: str
    functions: tuple[str, ...]
    explanation: str
    #: Whether a call is of this kind: one flag, or one for each element of the result.
    applies: Callable[[Outcome], Any]
    #: The only fields that it affects, if it does not affect them all.
    fields: tuple[str, ...] = ()


def judge_fields(outcome: Outcome) -> list[Row]:
    """Hold every field to the function's tolerance."""
    return measure_all(outcome.ours, outcome.theirs, outcome.tolerance)


class Twin(NamedTuple):
    """One of our functions, its R original, and how to judge their answers."""

    function: Callable[..., Any]
    package: str
    r_name: str
    tolerance: float
    judge: Callable[[Outcome], list[Row]] = judge_fields
    #: Returns arguments to override on both sides, so that there is enough to judge.
    reveal: Callable[[Arguments], Arguments] | None = None
    loader: Callable[[], dict[str, str]] | None = None
    #: Whether it draws random numbers, so that `compare` must seed both sides alike.
    random: bool = False

    def load(self) -> dict[str, str]:
        """Make the R original ready to call, and return the versions behind it."""
        return self.loader() if self.loader else load_package(self.package)
