"""The arguments that EbayesThresh's functions share."""

import numpy as np

from .._core import checks
from .._core.checks import POSITIVE, Range
from .._core.chunked import Chunked, is_lazy
from .._core.layout import Layout
from .._core.types import Data, Floats
from ..priors.chunked_slab_sample import chunked_sample
from ..priors.slab_sample import SlabSample
from ..priors.slabs import FAMILIES, Slab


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


def sample_of(x: Data, s: Data, prior: str, universalthresh: bool) -> SlabSample:
    """Check data and their noise sd, in memory or in Dask, for fitting a slab.

    The quasi-Cauchy prior ignores ``s``, as R documents.
    """
    universal = checks.flag("universalthresh", universalthresh)
    if family_of(prior) == "cauchy":
        s = 1.0
    if is_lazy(x):
        if checks.is_missing(s):
            raise ValueError("s is missing. Give a number.")
        return chunked_sample(Chunked.of(x, s), universal)
    values, layout = checks.sample("x", x, order=None)
    return SlabSample(values, checks.partner("s", s, POSITIVE, "x", layout), universal)


def elementwise(
    prior: str, s: Data, a: Data, **arguments: tuple[Data, Range]
) -> tuple[Slab, Floats, list[Floats], Layout]:
    """Check an element-wise call. Return its slab, noise sd, other arguments and layout."""
    family = family_of(prior)
    if family == "cauchy":
        s = a = 1.0
    (*others, sd, rate), layout = checks.broadcast(**arguments, s=(s, POSITIVE), a=(a, POSITIVE))
    return Slab(family, rate), sd, others, layout
