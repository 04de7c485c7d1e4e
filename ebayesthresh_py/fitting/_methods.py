"""The table of methods."""

from dataclasses import fields
from typing import Any, Literal, TypeAlias

from .._core import checks
from ..likelihoods import Likelihood, Normal, Student
from ..priors._auto.choice import AutoFamily
from ..priors._cauchy import CauchyFamily
from ..priors._conjugate.family import ConjugateFamily, ConjugateMixtureFamily
from ..priors._deconvolution.path import DeconvolutionFamily
from ..priors._family import Family
from ..priors._gmleb import GmlebFamily
from ..priors._laplace import LaplaceFamily
from ..priors._mixture.normal import NormalFamily
from ..priors._mixture.spike import SpikeFamily
from ..priors._mixture.weights import NormalMixtureFamily, UnimodalFamily
from ..priors._npmle import NonparametricFamily
from ..priors._shifted.selection import ShiftedFamily

Method: TypeAlias = Literal[
    "laplace",
    "cauchy",
    "npmle",
    "shifted",
    "gmleb",
    "deconvolution",
    "normal",
    "unimodal",
    "spike",
    "conjugate",
    "auto",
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
    "spike": SpikeFamily,
    "conjugate": NormalFamily,
    "auto": AutoFamily,
}


#: For the likelihoods that have a conjugate prior.
CountMethod: TypeAlias = Literal["conjugate", "npmle", "auto"]

COUNT_METHODS: dict[CountMethod, type[Family]] = {
    "conjugate": ConjugateFamily,
    "npmle": NonparametricFamily,
    "auto": ConjugateMixtureFamily,
}


def methods_for(kind: type[Likelihood]) -> dict[str, type[Family]]:
    every = [*METHODS.items(), *COUNT_METHODS.items()]
    return {name: family for name, family in every if issubclass(kind, family.accepts)}


def family_for(method: str, options: dict[str, Any], kind: type[Likelihood] = Normal) -> Family:
    """Check a method's name, that it takes this kind of likelihood, and its options."""
    usable, method = methods_for(kind), checks.plain(method)
    if isinstance(method, str) and method in METHODS and method not in usable:
        names = ", ".join(f'"{name}"' for name in reversed(usable))
        if kind is Student:
            raise ValueError(
                f'method "{method}" needs known standard errors. With df, use {names}.'
            )
        raise ValueError(
            f'method "{method}" does not take a {kind.__name__} likelihood. Use {names}.'
        )
    family: Any = usable[checks.option("method", method, usable)]
    valid = [field.name for field in fields(family)]
    if unknown := [name for name in options if name not in valid]:
        has = ", ".join(valid) or "none"
        raise TypeError(f'method "{method}" has no option {unknown[0]}; it has {has}')
    return family(**options)
