"""The descriptions that EbayesThresh's functions share."""

from .._core.docs import sharing

TEXTS = {
    "x": """
        x : float or array_like
            Observations, each an effect plus normal noise.
    """,
    "sample": """
        x : array_like
            Observations, each an effect plus independent normal noise.
    """,
    "unit_x": """
        x : float or array_like
            Observations, each an effect plus standard normal noise.
    """,
    "s": """
        s : float or array_like
            Noise standard deviation. Ignored by the quasi-Cauchy prior.
    """,
    "laplace_s": """
        s : float or array_like
            Noise standard deviation, one for all or one each.
    """,
    "w": """
        w : float or array_like
            Prior probability that an effect is not zero.
    """,
    "prior": """
        prior : {"laplace", "cauchy"}
            Distribution of the non-zero effects. Only the first letter counts.
    """,
    "a": """
        a : float or array_like
            Rate of the Laplace density ``a/2 * exp(-a*|u|)``. Ignored by the quasi-Cauchy prior.
    """,
    "laplace_a": """
        a : float or array_like
            Rate of the Laplace density ``a/2 * exp(-a*|u|)`` of the non-zero effects.
    """,
    "one_a": """
        a : float
            Rate of the Laplace density ``a/2 * exp(-a*|u|)``. Ignored by the quasi-Cauchy prior.
    """,
    "optional_a": """
        a : float or None
            Rate of the Laplace density ``a/2 * exp(-a*|u|)``, or None to estimate it by
            `wandafromx`. Ignored by the quasi-Cauchy prior.
    """,
    "bayesfac": """
        bayesfac : bool
            Return the point where zero has posterior probability one half, instead of the largest
            ``|x|`` whose posterior median is zero (Johnstone and Silverman 2005, 6.2).
    """,
    "universalthresh": """
        universalthresh : bool
            Allow only weights whose threshold is at most ``s * sqrt(2 log n)``.
    """,
    "each": """
        float, ndarray, Series or DataFrame
            One value per element, in the form of the first argument that is a vector.
    """,
    "lazy_each": """
        float, ndarray, Series, DataFrame or Dask array
            One value per element, in the form of the first argument that is a vector.
    """,
}

documented = sharing(TEXTS)
