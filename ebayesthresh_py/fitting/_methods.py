"""The table of methods."""

from dataclasses import fields
from typing import Any, Literal, TypeAlias

from .._core import checks
from ..likelihoods import Likelihood, Student
from ..priors._auto.choice import AutoFamily
from ..priors._cauchy import CauchyFamily
from ..priors._deconvolution.path import DeconvolutionFamily
from ..priors._family import Family
from ..priors._gmleb import GmlebFamily
from ..priors._laplace import LaplaceFamily
from ..priors._mixture.weights import NormalMixtureFamily, UnimodalFamily
from ..priors._npmle import NonparametricFamily
from ..priors._shifted.selection import ShiftedFamily

Method: TypeAlias = Literal[
    "laplace", "cauchy", "npmle", "shifted", "gmleb", "deconvolution", "normal", "unimodal", "auto"
]

METHODS: dict[Method, type[Family]] = {
    "laplace": LaplaceFamily,
    "cauchy": CauchyFamily,
    "npmle": NonparametricFamily,
    "shifted": ShiftedFamily,
    "gmleb": GmlebFamily,
    "deconvolution": DeconvolutionFamily,
    "normal": NormalMixtureFamily,
    "unimodal": UnimodalFamily,
    "auto": AutoFamily,
}


def family_for(method: str, options: dict[str, Any]) -> Family:
    """Check a method's name and its options."""
    kind: Any = METHODS[checks.option("method", method, METHODS)]
    valid = [field.name for field in fields(kind)]
    if unknown := [name for name in options if name not in valid]:
        has = ", ".join(valid) or "none"
        raise TypeError(f'method "{method}" has no option {unknown[0]}; it has {has}')
    return kind(**options)


def methods_for(kind: type[Likelihood]) -> list[Method]:
    return [name for name, family in METHODS.items() if issubclass(kind, family.accepts)]


def require_accepted(method: str, likelihood: Likelihood) -> None:
    if isinstance(likelihood, METHODS[checks.option("method", method, METHODS)].accepts):
        return
    usable = ", ".join(f'"{name}"' for name in reversed(methods_for(type(likelihood))))
    if isinstance(likelihood, Student):
        raise ValueError(f'method "{method}" needs known standard errors. With df, use {usable}.')
    name = type(likelihood).__name__
    raise ValueError(f'method "{method}" does not take a {name} likelihood. Use {usable}.')
