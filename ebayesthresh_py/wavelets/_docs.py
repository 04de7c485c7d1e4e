"""The descriptions that the wavelet functions share."""

from .._core.docs import sharing

TEXTS = {
    "wf": """
        wf : {"haar", "d4", "d6", "d8", "d16", "la8", "la16", "la20"}
            The filter and its length: Daubechies' extremal phase ("d") or least asymmetric ("la").
    """,
    "boundary": """
        boundary : {"periodic", "reflection"}
            "reflection" appends the reversed series, so there are twice as many coefficients.
    """,
    "wd": """
        wd : Wd
            The result of `wd`, ours or R's through rpy2.
    """,
    "level": """
        level : int
            From 0 (coarsest) to ``nlevels - 1``. A level has ``2**level`` details, or in a
            stationary transform as many as the data.
    """,
    "beyond": """
        boundary : bool
            Include the coefficients beyond the ends, which ``bc="symmetric"`` adds.
    """,
    "signal": """
        signal : array_like
            A series of evenly spaced values, of any length.
        sdev : float, optional
            The noise sd. The default is the MAD of the finest level (Jiang 2009, eq. 3.25).
    """,
    "pyramid": """
        wavelet : str
            An orthogonal wavelet of PyWavelets: "haar", "dbN", "symN" or "coifN".
        levels : int
            Levels of details. A series of length n gets at most ``log2(n)``.
    """,
}

documented = sharing(TEXTS)
