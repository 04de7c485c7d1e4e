"""The descriptions that the baselines share."""

from .._core.docs import sharing

TEXTS = {
    "data": """
        x : array_like
            Observations, each an effect plus independent normal noise.
        sdev : float or None
            Noise standard deviation. None estimates it as ``1.4826 * median(|x|)``, which assumes
            that most effects are zero.
    """,
    "estimates": """
        ndarray, Series or DataFrame
            The estimated effects, in the form of ``x``.
    """,
}

documented = sharing(TEXTS)
