"""The arguments that EbayesThresh's functions share."""

import numpy as np

from .._core import checks
from .._core.checks import FINITE, POSITIVE, Range
from .._core.layout import Layout
from .._core.types import Data, Floats
from ..priors.slabs import FAMILIES, ONE, Slab


def family_of(prior: str) -> str:
    """Match ``prior`` on its first letter."""
    return checks.option("prior", prior, FAMILIES, by_initial=True)


def slab_of(prior: str, a: Data) -> Slab:
    """Return the slab for a known scale. The quasi-Cauchy prior ignores ``a``."""
    if family_of(prior) == "cauchy":
        return Slab("cauchy")
    if checks.is_missing(a):
        raise ValueError("a must be a number here; wandafromx(x).a estimates it")
    return Slab("laplace", np.array([checks.number("a", a, POSITIVE)]))


def observations(x: Data, s: Data, prior: str) -> tuple[Floats, Floats, Layout]:
    """Check data and their noise sd. The quasi-Cauchy prior ignores ``s``, as R documents."""
    values, layout = checks.sample("x", x, FINITE, order=None)
    sd = ONE if family_of(prior) == "cauchy" else checks.partner("s", s, POSITIVE, "x", layout)
    return values, sd, layout


def elementwise(
    prior: str, s: Data, a: Data, **arguments: tuple[Data, Range]
) -> tuple[Slab, Floats, list[Floats], Layout]:
    """Check an element-wise call. Return its slab, noise sd, other arguments and layout."""
    family = family_of(prior)
    if family == "cauchy":
        s = a = 1.0
    (*others, sd, rate), layout = checks.broadcast(**arguments, s=(s, POSITIVE), a=(a, POSITIVE))
    return Slab(family, rate), sd, others, layout
