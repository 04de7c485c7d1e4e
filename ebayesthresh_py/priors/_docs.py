"""The descriptions of the parameters that the methods of `fit` share."""

from .._core.docs import sharing

TEXTS = {
    "x": """
        x : array_like
            Observations, each an effect plus independent normal noise.
    """,
    "sdev": """
        sdev : float, array_like or None
            Noise standard deviation, one for all or one each. None estimates it as
            ``1.4826 * median(|x|)``, which assumes that most effects are zero. Among many, an sd
            of 0 gives the observation itself and one of inf the prior; neither enters the fit.
    """,
    "own_sdev": """
        sdev : float
            An observation's noise sd. Only quasi-Cauchy and monotone priors depend on it.
    """,
    "conjugate": """
        weights : float or array_like
            The components' probabilities, which are scaled to sum to 1.
        null : float, optional
            What to test against.
        converged : bool
            False if the solver that fitted it stopped short.
    """,
    "df": """
        df : float or array_like, optional
            The degrees of freedom of ``sdev``, if that is an estimate: one for all or one each.
            The noise is then ``sdev`` times Student's t.
    """,
    "empirical_null": """
        empirical_null : bool
            Estimate the mean and the sd that a z-score has when its effect is zero, from the centre
            of the data, and correct every row by them. At least 90% of the effects must be zero.
    """,
    "covariates": """
        covariates : array_like or DataFrame, optional
            Numbers and categories (text, or a pandas Categorical), with a row for each observation.
            They move the prior's location, and weight `Fit.qvalue`. "auto" also lets them move its
            spread or its share of zeros, as far as the data support. See `Fit.coefficients`.
    """,
    "center": """
        center : float
            What the prior shrinks towards. The other parameters are relative to it.
    """,
    "nan_policy": """
        nan_policy : {"raise", "omit"}
            With "omit", missing values of ``x`` or ``sdev`` are left out, and stay missing.
    """,
    "axis": """
        axis : int, optional
            Fit each slice along this axis separately: 0 for the columns of a matrix. ``sdev``
            then broadcasts against ``x``.
    """,
    "weight": """
        weight : float
            The probability that an effect is not zero.
    """,
    "converged": """
        converged : bool
            False if the solver that fitted it stopped short.
    """,
    "separates_zero": """
        separates_zero : bool
            False if its fit could trade mass at zero for mass beside it. Discoveries by lfdr
            then warn.
    """,
}

documented = sharing(TEXTS)
