"""The variance moderation of R's limma 3.54."""

from typing import TYPE_CHECKING

import numpy as np

from .._core import checks
from .._core.rlist import RList
from .._core.types import Data, Floats
from ..priors._conjugate.moments import by_moments
from ._shared import absent, not_ported

__all__ = ["squeezeVar"]
if not TYPE_CHECKING:  # or a type checker would accept any name
    __getattr__ = absent("limma", __all__)


def _finite(covariate: Floats) -> Floats:
    """As in R, an infinite value counts as 1 beyond the others."""
    known = covariate[np.isfinite(covariate)]
    return covariate.clip(known.min() - 1, known.max() + 1) if known.size else np.sign(covariate)


def squeezeVar(
    var: Data,
    df: Data,
    covariate: Data = None,
    robust: bool = False,
    winsor_tail_p: Data = (0.05, 0.1),
) -> RList:
    """Shrink sample variances towards a common value, or towards a trend (Smyth 2004).

    Parameters
    ----------
    var : array_like
        The variances. One that is missing stays so, unless its ``df`` is 0.
    df : float or array_like
        Their degrees of freedom.
    covariate : array_like, optional
        What the prior's variance follows, such as the mean log expression.
    robust : bool
        It is not ported, so True is an error.
    winsor_tail_p : array_like
        As in R, it has no effect without ``robust``.

    Returns
    -------
    RList
        The prior's ``df_prior`` and ``var_prior``, and the moderated variances ``var_post``.

    Examples
    --------
    >>> found = squeezeVar([0.1, 0.5, 1, 4, 30], df=4)
    >>> bool(0.1 < found.var_post[0] < found.var_prior)
    True
    """
    not_ported("squeezeVar", robust=checks.flag("robust", robust))
    values, layout = checks.sample("var", var, checks.NON_NEGATIVE.or_missing())
    degrees = checks.partner("df", df, checks.NON_NEGATIVE, "var", layout)
    values, known = np.where(degrees > 0, values, 0), None
    if covariate is not None:
        known = _finite(
            checks.partner("covariate", covariate, checks.ANY_NUMBER, "var", layout)
        ) * np.ones(values.size)
    prior_df, variance = by_moments(values, degrees, known)
    if not variance.size:
        raise ValueError("var must have a value whose df is positive")
    with np.errstate(invalid="ignore"):
        pooled = (degrees * values + prior_df * variance) / (degrees + prior_df)
    posterior = variance * np.ones(values.size) if np.isinf(prior_df) else pooled
    prior = variance.item() if known is None else layout.restore(variance * np.ones(values.size))
    return RList({"df.prior": prior_df, "var.prior": prior, "var.post": layout.restore(posterior)})
