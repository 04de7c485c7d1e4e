"""The arguments that EbayesThresh's functions share."""

from typing import Literal, TypeAlias

from .._core import checks
from .._core.checks import POSITIVE, Range
from .._core.layout import Layout
from .._core.types import Data, Floats
from .._samples.observations import Observations
from ..priors._slab.formulas import FAMILIES, Slab
from ..priors._slab.likelihood import SlabLikelihood

PriorName: TypeAlias = Literal["laplace", "cauchy", "l", "c"]


def family_of(prior: str) -> str:
    """Match ``prior`` on its first letter."""
    return checks.option("prior", prior, FAMILIES, by_initial=True)


def slab_of(prior: str, a: Data) -> Slab:
    """Return the slab for a known scale. The quasi-Cauchy prior ignores ``a``."""
    if family_of(prior) == "cauchy":
        return Slab("cauchy")
    if checks.is_missing(a):
        raise ValueError("a must be a number here; wandafromx(x).a estimates it")
    return Slab.laplace(checks.number("a", a, POSITIVE))


def likelihood_of(x: Data, s: Data, prior: str, universalthresh: bool) -> SlabLikelihood:
    """Check data and their noise sd, in memory or in Dask, for fitting a slab.

    The quasi-Cauchy prior ignores ``s``, as R documents.
    """
    universal = checks.flag("universalthresh", universalthresh)
    if family_of(prior) == "cauchy":
        s = 1.0
    if checks.is_missing(s):
        raise ValueError("s is missing (NaN, NA or masked). Give a number.")
    (sample,) = Observations.borrow(x, s, "s").groups
    return SlabLikelihood.of(sample, universal)


def elementwise(
    prior: str, s: Data, a: Data, **arguments: tuple[Data, Range]
) -> tuple[Slab, Floats, list[Floats], Layout]:
    """Check an element-wise call. Return its slab, noise sd, other arguments and layout."""
    family = family_of(prior)
    if family == "cauchy":
        s = a = 1.0
    (*others, sd, rate), layout = checks.broadcast(**arguments, s=(s, POSITIVE), a=(a, POSITIVE))
    return Slab(family, rate), sd, others, layout
