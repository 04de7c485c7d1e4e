"""What `compare` knows about a function that exists in both languages."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from types import ModuleType
from typing import Any, NamedTuple, TypeAlias

from ..._core.rlist import python_name
from .._bridge.session import RError, load_package
from .._reference.base import Arguments, NoReferenceError
from .._reference.models import MODELS, Model
from .._reference.sample import Sample
from .rows import REFERENCE, MalformedError, R, Row, measure_all, mismatch

#: Both sides start from this seed, for a function that draws random numbers.
SEED = 1


@dataclass(frozen=True)
class Outcome:
    """A call and the answers to it. If R failed, ``theirs`` is the `RError`."""

    name: str
    arguments: Arguments
    #: The result to be judged, which may be anything.
    ours: Any
    theirs: Any
    tolerance: float
    #: This package's result. It may show what kind of call this is, but never what is right.
    own: Any
    #: Costly work that one judge leaves for the next.
    cache: dict[str, Any] = field(default_factory=dict, init=False)

    @property
    def failed(self) -> bool:
        return isinstance(self.theirs, RError)

    @cached_property
    def sample(self) -> Sample:
        """The data of a call to one of EbayesThresh's functions."""
        return Sample.of(self.name, self.arguments)

    @cached_property
    def model(self) -> Model:
        """The problem of a call to one of REBayes's mixtures."""
        return MODELS[self.name](self.arguments)


Judge: TypeAlias = Callable[[Outcome], list[Row]]
#: Given the right value, returns its scale or that of each of its fields.
Scale: TypeAlias = Callable[[Outcome, Any], Any]


class Departure(NamedTuple):
    """A listed way in which R is wrong, and we are not."""

    key: str
    functions: tuple[str, ...]
    explanation: str
    #: Whether a call is of this kind: one flag, or one for each element of the result.
    applies: Callable[[Outcome], Any]
    #: The only fields that it affects, if it does not affect them all.
    fields: tuple[str, ...] = ()


def run_judge(judge: Judge, outcome: Outcome) -> list[Row]:
    """A result that is too malformed to judge differs."""
    try:
        return judge(outcome)
    except MalformedError as error:
        return [mismatch(error.field, error.problem, against=REFERENCE)]


def no_reference(outcome: Outcome) -> list[Row]:
    raise NoReferenceError(f"{outcome.name} has none")


def unitless(outcome: Outcome, right: Any) -> float:
    """The scale of a probability or a ratio."""
    return 1.0


def by_value(
    scale: Scale, reference: Callable[[Outcome], Any] = no_reference
) -> tuple[Judge, Judge]:
    """Return the two judges of a function whose result is simply a value, or a list of them."""

    def rows(outcome: Outcome, right: Any, against: str) -> list[Row]:
        scales = scale(outcome, right)
        return measure_all(outcome.ours, right, outcome.tolerance, scales, against=against)

    def judge(outcome: Outcome) -> list[Row]:
        return rows(outcome, outcome.theirs, R)

    def verify(outcome: Outcome) -> list[Row]:
        return rows(outcome, reference(outcome), REFERENCE)

    return judge, verify


class Twin(NamedTuple):
    """One of our functions, its R original, and how to judge their answers."""

    function: Callable[..., Any]
    package: str
    r_name: str
    tolerance: float
    #: Compares with R's answer, and checks what the result claims about itself.
    judge: Judge
    #: Checks the whole result without R, or raises `NoReferenceError`.
    verify: Judge = no_reference
    #: Returns arguments to override on both sides, so that there is enough to judge.
    reveal: Callable[[Arguments], Arguments] | None = None
    loader: Callable[[], dict[str, str]] | None = None
    #: Whether it draws random numbers, so that `compare` must seed both sides alike.
    random: bool = False
    #: The source of an R function that makes R's own object from our first argument.
    rebuild: str | None = None

    def load(self) -> dict[str, str]:
        """Make the R original ready to call, and return the versions behind it."""
        return self.loader() if self.loader else load_package(self.package)


def make_twins(
    module: ModuleType, package: str, names: str, tolerance: float, *judges: Any, **options: Any
) -> list[Twin]:
    """Pair each of these R names, which are separated by spaces, with our function in a module."""
    return [
        Twin(getattr(module, python_name(name)), package, name, tolerance, *judges, **options)
        for name in names.split()
    ]
