"""The parts of their docstrings that REBayes's functions share."""

from .._core.docs import sharing

_GRID = """
        {name} : int, array_like or "auto"
            The grid of {what}: its points, a number of evenly spaced points, or "auto" for a
            grid that is as fine as the data need.
"""
_GRIDS = {
    "v_means": ("v", "means"),
    "v_locations": ("v", "locations"),
    "v_shifts": ("v", "non-centralities"),
    "v_cutoffs": ("v", "cutoffs"),
    "v_chances": ("v", "probabilities"),
    "v_rates": ("v", "rates"),
    "v_variances": ("v", "variances"),
    "v_scales": ("v", "scales"),
    "v_frailties": ("v", "log frailties"),
    "u_means": ("u", "means"),
    "u_chances": ("u", "probabilities"),
    "u_rates": ("u", "rates"),
}

TEXTS = {
    **{key: _GRID.format(name=name, what=what) for key, (name, what) in _GRIDS.items()},
    "sigma": """
        sigma : float or array_like
            Noise standard deviation, one for all or one each.
    """,
    "df": """
        df : float or array_like
            Degrees of freedom, one for all or one each.
    """,
    "u_edges": """
        u : int or array_like
            With ``hist``, the histogram's bin edges, or their number.
    """,
    "hist": """
        hist : bool
            Fit to a histogram. ``g`` and ``dy`` are then arrays with one entry per occupied bin.
    """,
    "weights": """
        weights : array_like, optional
            Weight of each observation; equal by default. They should sum to 1, since ``logLik``
            is ``n * sum(weights * log(g))``.
    """,
    "panel": """
        y : array_like
            Observations. Each group needs at least two different values.
        id : array_like
            The group of each observation. Results per group are in the sorted order of ``id``,
            which labels them if ``y`` is a Series.
        w : array_like, optional
            Precision of each observation, whose variance is its group's divided by ``w``; 1 by
            default.
    """,
    "matrix_problem": """
        A : matrix
            Density of each observation (row) at each grid point (column).
        d : float or array_like
            Positive cost of each grid point; usually all ones.
        w : float or array_like
            Weight of each observation.
    """,
    "options": """
        **options
            For the solver.

            rtol : float
                Stop when the certificate ``gap`` is this small; 1e-8 by default.
            alpha : float
                Minimise a Renyi divergence instead. At most 1; 0, the default, is the likelihood.
            verb, control
                MOSEK's settings. They are ignored, ``control`` with a warning.
    """,
    "options_without_alpha": """
        **options
            For the solver. It stops when the certificate ``gap`` is below ``rtol``, 1e-8 by
            default. MOSEK's ``verb`` and ``control`` are ignored, ``control`` with a warning.
    """,
    "ignored_options": """
        **options
            MOSEK's ``rtol``, ``verb`` and ``control``. They are ignored, ``control`` with a
            warning.
    """,
    "fields": """
        The grid ``x`` and its masses ``y``; each observation's marginal density ``g`` and
        posterior mean ``dy``; the log-likelihood ``logLik``; and the solver's ``status``.
    """,
    "joint_fields": """
        The grids ``u`` and ``v``; their masses ``fuv``, flat, with ``u`` varying fastest; the
        log-likelihood ``logLik``; each group's posterior mean ``du`` of its mean and ``dv`` of its
        variance; the likelihood matrix ``A``, built on first use; and the solver's ``status``. It
        has `predict`, `Lfdr` and `plot`.
    """,
    "gap": """
        The attribute ``gap`` bounds how far the mean log-likelihood is below its maximum.
    """,
    "grid_warning": """
        GridWarning
            If R's even grid, at its default size or more, costs a material amount of likelihood.
    """,
    "bin_warning": """
        Also if the histogram's bins, at their default number or more, are wide beside the noise.
    """,
    "huber": """
        k : float
            Where the normal centre gives way to exponential tails, in units of ``sigma``.
        heps : float, optional
            The share of contamination: the density is scaled by ``1 - heps``. The default,
            `hubereps` of ``k``, makes its area 1.
    """,
    "Loss": """
        Loss : float
            2 for the posterior mean, 1 for the median, 0 for the mode, and a level between 0 and
            1 for that quantile.
    """,
    "step_back": """
        As in R, a median or quantile is the grid point just below the true one. If that would be
        off the grid for any observation in the call, all of them get the true one instead.
    """,
    "newsigma": """
        newsigma : float or array_like, optional
            Their noise standard deviation. The default is the fit's ``sigma``, which must then be
            constant or as long as ``newdata``.
    """,
    "tails": """
        cnull : float
            The value that divides the two tails. It is required.
        tail : {"R", "L"}
            "R" for the probability that the mean is at least ``cnull``, "L" that it is below.
    """,
    "estimates": """
        float, ndarray or Series
            One estimate for each observation, in the form of ``newdata``.
    """,
    "plot": """
        ax : matplotlib.axes.Axes, optional
            A new figure's by default, or with ``add=True`` the current ones.
        **style
            R's ``xlab``, ``ylab``, ``main``, ``xlim``, ``ylim``, ``log``, ``col``, ``lty``,
            ``lwd``, ``type`` and ``add``, with R's values. Other names go to matplotlib.
    """,
    "axes": """
        matplotlib.axes.Axes
            The axes that were drawn on.
    """,
    "g": """
        g : mapping
            Masses ``y`` at increasing points ``x``, as from `GLmix`.
    """,
    "g_joint": """
        g : mapping
            Masses ``fuv`` over means ``u`` and variances ``v``, as from `GLVmix` or `WGLVmix`.
    """,
    "q": """
        q : float or array_like
            Levels from 0 to 1.
    """,
    "kernel": """
        k : {1, 2, 3}
            The kernel: 1 for Gaussian, 2 for biweight or 3 for triweight.
    """,
    "medde": """
        medde : mapping
            A density ``y`` on the grid ``x``, as from `medde`.
    """,
}

documented = sharing(TEXTS)
