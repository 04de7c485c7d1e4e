"""The parts of their docstrings that the random functions share."""

from .._core.docs import sharing

TEXTS = {
    "n": """
        n : int or array_like
            The number of draws, or a vector of that length.
    """,
    "draws": """
        ndarray
            The numbers that R draws from the same seed. The stream is left where R leaves it.
    """,
}

documented = sharing(TEXTS)
