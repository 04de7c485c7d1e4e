"""The names by which a prior remembers its likelihood."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from ._base import Likelihood
from ._counts import Binomial, Poisson
from ._fields import argument_name, by_name
from ._location import Normal, Student
from ._variance import SampleVariance

NORMAL, CUSTOM = "normal", "custom"
KINDS: dict[str, Any] = {
    NORMAL: Normal,
    "poisson": Poisson,
    "binomial": Binomial,
    "variance": SampleVariance,
}


def name_of(likelihood: Likelihood) -> str:
    kind = Normal if isinstance(likelihood, Student) else type(likelihood)
    return next((name for name in KINDS if KINDS[name] is kind), CUSTOM)


def likelihood_named(name: str, first: Any, named: Mapping[str, Any]) -> Likelihood:
    """Build one from a call's arguments. A default for a field would be a guess."""
    if name == CUSTOM:
        raise ValueError(
            "this prior was fitted with a likelihood of your own. Pass it as likelihood."
        )
    names = [field.name for field in fields(KINDS[name])]
    if not (given := by_name(names, first, named)):
        raise ValueError(f"this prior is for {name} data, so pass their {argument_name(names[0])}")
    return KINDS[name](**given)
