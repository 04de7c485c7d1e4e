"""Check and standardise a regression, and report its path in the data's units."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Literal, Protocol, TypeAlias, get_args, overload

import numpy as np
from scipy.special import expit

from .._core import checks
from .._core.docs import sharing
from .._core.graphics.plotting import axes
from .._core.layout import Axis, Layout
from .._core.runtime.blas import one_blas_thread
from .._core.runtime.caller import warn_caller
from .._core.runtime.progress import shows_progress
from .._core.types import ConvergenceWarning, Data, Floats, Form, Labelled, Plain
from .._kernels import kernels
from ._linear import follow_linear
from ._logistic import follow_logistic, solve_between
from ._pieces import TOO_LONG, Point, Problem, Spline, Walk

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

#: More names than this would not fit the legend, nor matplotlib's ten colours.
_MAX_NAMED = 10
#: A path can turn back to a level from below it. For the best solution, it goes down to this share.
_SEARCH_DEPTH = 0.5
#: With no more rows than columns, the path stops by default at this share of the first lambda.
#: Towards 0 the fit would interpolate the data, and the active columns become collinear.
_LAMBDA_MIN_RATIO = 0.05

Solution: TypeAlias = Literal["first", "best"]

documented = sharing(
    {
        "lambda_": """
            lambda_ : float or array_like
                One penalty level or several, none below the least that the path reaches.
        """,
        "solution": """
            solution : {"first", "best"}
                A concave penalty's path can meet a level more than once. "first" is where it does
                so first. "best", which we recommend, has the lowest penalised objective. For that
                the path is followed to half the level, even beyond ``lambda_min``.
        """,
    }
)


class _Sparse(Protocol):
    """A sparse matrix."""

    def toarray(self) -> Any: ...


class GplusPath(Generic[Form]):
    """The solutions of a penalised regression, in the order in which the path meets them.

    Attributes
    ----------
    lambdas : ndarray
        The penalty level at each computed point. It rises where the path turns back.
    turning_points : ndarray
        The positions in `lambdas` of the two ends, and of each point where a variable enters,
        leaves, or crosses a knot of the penalty. In a linear path, that is every point.
    entry_order : list
        Column names or positions, by when they first enter.
    message : str
        Why the path stopped early, or "" if it did not.
    """

    # Results that were pickled by version 0.1 take these from the class.
    _axes: tuple[Axis, ...] = ()
    _has_intercept: bool = True
    _max_steps: int = 20_000
    #: The path beyond lambda_min, once solution="best" has asked for it.
    _longer: Walk | None = None

    def __init__(
        self,
        X: Floats,
        layout: Layout,
        y: Floats,
        spline: Spline,
        family: str,
        last: float | None,
        max_steps: int,
        has_intercept: bool = True,
    ) -> None:
        self.family, self._has_intercept, self._max_steps = family, has_intercept, max_steps
        self._names = layout.columns
        self._axes = (Axis(), layout.axes[1])
        self._spline = spline
        self._y = y.copy()
        self._center = X.mean(axis=0) if has_intercept else np.zeros(X.shape[1])
        columns = np.subtract(X.T, self._center[:, None], order="C")
        size = np.array([kernels.largest_size(column) for column in columns])
        constant = size <= 1e-14 * np.abs(self._center)  # the rounding error of centring
        columns /= np.where(constant, np.inf, size)[:, None]  # first, so that squares are safe
        rms = np.where(constant, 1, np.sqrt(np.einsum("ij,ij->i", columns, columns) / y.size))
        self._columns = np.divide(columns, rms[:, None], out=columns)
        self._scale = np.where(constant, 1, size * rms)
        if last is None:
            first = float(np.abs(self._problem.correlations()).max())
            last = _LAMBDA_MIN_RATIO * first if len(columns) >= y.size else 0.0

        walk = self._follow(last)
        self._points, self.message = walk.points, walk.problem
        self.lambdas = np.array([point.lambda_ for point in walk.points])
        self.turning_points = np.flatnonzero([point.turns for point in walk.points])
        self._labels = list(range(len(columns)) if self._names is None else self._names)
        self._entered = list(dict.fromkeys(walk.entries))
        self.entry_order = [self._labels[j] for j in self._entered]

    @property
    def _problem(self) -> Problem:
        is_logistic = self.family == "binomial"
        return Problem(self._columns, self._y, self._spline, is_logistic, self._has_intercept)

    def _follow(self, last: float) -> Walk:
        follow = follow_linear if self.family == "gaussian" else follow_logistic
        with one_blas_thread():
            return follow(self._problem, last, self._max_steps)

    def _state(self, point: Point) -> Floats:
        """Return the standardised intercept and coefficients, and lambda."""
        state = np.zeros(self._scale.size + 2)
        state[0] = point.intercept
        state[point.active + 1] = point.coefs
        state[-1] = point.lambda_
        return state

    def _crossing(self, points: list[Point], index: int, lambda_: float) -> Floats:
        """Return the state with this lambda on the segment that ends at a point."""
        point = points[index]
        state = self._state(point)
        if index == 0 or point.lambda_ == lambda_:
            return state
        before = self._state(points[index - 1])
        if self.family == "gaussian":
            return before + (state - before) * ((lambda_ - before[-1]) / (state[-1] - before[-1]))
        places = np.concatenate([[0], point.active + 1, [-1]])
        ends = np.array([before[places], state[places]])
        state[places] = solve_between(self._problem, ends, point, lambda_)
        return state

    def _crossings(self, points: list[Point], lambda_: float) -> list[Floats]:
        """Return the state at each meeting with a level."""
        below = np.array([False, *(point.lambda_ <= lambda_ for point in points)])
        meetings = np.flatnonzero(below[1:] != below[:-1]).tolist()
        return [self._crossing(points, index, lambda_) for index in meetings]

    def _points_past(self, lambda_: float) -> list[Point]:
        """Return the path, far enough below a level that it is unlikely to return to it."""
        walk = self._longer or Walk(self._points, problem=self.message)
        depth = _SEARCH_DEPTH * lambda_
        if not walk.problem and walk.points[-1].lambda_ > depth:
            walk = self._longer = self._follow(depth)
        if walk.problem == TOO_LONG and min(point.lambda_ for point in walk.points) > depth:
            warn_caller(
                f"the path took max_steps steps before lambda = {depth:.4g}, so it may have a "
                "better solution further on. Raise max_steps.",
                ConvergenceWarning,
            )
        # Its steps differ from lambda_min on, so it could even stop a little sooner.
        return walk.points if len(walk.points) > len(self._points) else self._points

    def _check_reach(self, lambda_: float) -> None:
        if lambda_ < (lowest := self.lambdas.min()):
            reason = "Pass a smaller lambda_min."
            if self.message:
                reason = f"It stopped because {self.message}."
            raise ValueError(f"the path does not reach below lambda = {lowest:.6g}. {reason}")

    def _states_at(self, lambda_: Data, solution: Solution) -> tuple[Floats, Floats | None]:
        is_best = checks.option("solution", solution, get_args(Solution)) == "best"
        wanted, form = checks.sample("lambda_", lambda_, checks.NON_NEGATIVE)
        self._check_reach(wanted.min())
        if is_best and self._spline.bend.any():
            points, objective = self._points_past(wanted.min()), self._problem.objective
            states = [min(self._crossings(points, level), key=objective) for level in wanted]
        else:
            lowest = np.minimum.accumulate(self.lambdas)
            firsts = zip((-lowest).searchsorted(-wanted), wanted, strict=True)
            states = [self._crossing(self._points, index, level) for index, level in firsts]
        return (np.array(states), wanted) if form.shape else (states[0], None)

    def _coefs(self, states: Floats, lambdas: Floats | None = None) -> Data:
        coefs = states[..., 1:-1] / self._scale
        if self._names is None:
            return coefs
        import pandas as pd

        if coefs.ndim == 1:
            return pd.Series(coefs, self._names)
        return pd.DataFrame(
            coefs, None if lambdas is None else pd.Index(lambdas, name="lambda"), self._names
        )

    def _intercepts(self, states: Floats) -> Data:
        return states[..., 0] - states[..., 1:-1] @ (self._center / self._scale)

    @cached_property
    def _states(self) -> Floats:
        return np.array([self._state(point) for point in self._points])

    @property
    def coefs(self) -> Form:
        """The coefficients, with a row for each of `lambdas`."""
        return self._coefs(self._states, self.lambdas)

    @property
    def intercepts(self) -> Floats:
        """The intercept at each of `lambdas`."""
        return self._intercepts(self._states)

    @overload
    def coef(
        self: "GplusPath[Floats]", lambda_: Plain | Labelled, solution: Solution = "first"
    ) -> Floats: ...
    @overload
    def coef(self, lambda_: float, solution: Solution = "first") -> "pd.Series[float]": ...
    @overload
    def coef(self, lambda_: Plain | Labelled, solution: Solution = "first") -> Form: ...
    @documented
    def coef(
        self, lambda_: Data, solution: Solution = "first"
    ) -> "Floats | Form | pd.Series[float]":
        """Return the coefficients at a penalty level, or a row for each of several levels.

        Parameters
        ----------
        {lambda_}
        {solution}

        Returns
        -------
        ndarray, Series or DataFrame
            In the units of the data, and labelled if the predictors were a DataFrame.
        """
        return self._coefs(*self._states_at(lambda_, solution))

    @overload
    def intercept(self, lambda_: float, solution: Solution = "first") -> float: ...
    @overload
    def intercept(self, lambda_: Plain | Labelled, solution: Solution = "first") -> Floats: ...
    @documented
    def intercept(self, lambda_: Data, solution: Solution = "first") -> float | Floats:
        """Return the intercept that goes with `coef`.

        Parameters
        ----------
        {lambda_}
        {solution}

        Returns
        -------
        float or ndarray
            One for each level.
        """
        return self._intercepts(self._states_at(lambda_, solution)[0])

    def solutions(self, lambda_: float) -> Form:
        """Return a row of coefficients for each time that the path meets a penalty level.

        Parameters
        ----------
        lambda_ : float
            The level, not below the least that the path reaches.

        Returns
        -------
        ndarray or DataFrame
            In the order of the path, so the first row is that of `coef`.
        """
        level = checks.number("lambda_", lambda_, checks.NON_NEGATIVE)
        self._check_reach(level)
        return self._coefs(np.array(self._crossings(self._points, level)))

    @overload
    def predict(
        self, X: Plain | _Sparse, lambda_: Data, solution: Solution = "first"
    ) -> Floats: ...
    @overload
    def predict(
        self, X: Labelled, lambda_: float, solution: Solution = "first"
    ) -> "pd.Series[float]": ...
    @overload
    def predict(
        self, X: Labelled, lambda_: Plain | Labelled, solution: Solution = "first"
    ) -> "pd.DataFrame": ...
    @documented
    def predict(
        self, X: Data, lambda_: Data, solution: Solution = "first"
    ) -> "Floats | pd.Series[float] | pd.DataFrame":
        """Return fitted means, which for "binomial" are probabilities.

        Parameters
        ----------
        X : array_like or DataFrame
            Predictors, a column each. A DataFrame's are matched by name, if the fit had names.
        {lambda_}
        {solution}

        Returns
        -------
        ndarray, Series or DataFrame
            A value for each row of ``X``, with its labels. Several levels give a column each.
        """
        if self._names is not None and hasattr(X, "columns") and not X.columns.equals(self._names):
            if missing := [name for name in self._names if name not in X.columns]:
                raise ValueError(f"X has no column {missing[0]!r}")
            X = X[self._names]
        values, layout = checks.matrix("X", X)
        if values.shape[1] != self._scale.size:
            raise ValueError(f"X has {values.shape[1]} columns, but the fit had {self._scale.size}")
        layout.require_labels_of(Layout(layout.shape, foreign_axes=self._axes), "X", "the fitted X")
        states, wanted = self._states_at(lambda_, solution)
        linear = states[..., 0] + (values - self._center) / self._scale @ states[..., 1:-1].T
        means = linear if self.family == "gaussian" else expit(linear)
        form = Layout(means.shape, "C", layout.rows, None if layout.rows is None else wanted)
        return form.restore(means.ravel())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the standardised coefficients against lambda, naming the first ten to enter.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        ax = axes(ax)
        for rank, j in enumerate(self._entered):
            coefs = self._states[:, j + 1]
            if rank < _MAX_NAMED:
                ax.plot(self.lambdas, coefs, label=str(self._labels[j]).replace("$", r"\$"))
            else:
                ax.plot(self.lambdas, coefs, color="0.7", linewidth=0.7, zorder=1)
        ax.axhline(0, color="0.3", linewidth=0.7)
        ax.set(xlabel="lambda", ylabel="coefficient times the column's sd")
        ax.xaxis.set_inverted(True)
        if self._entered:
            ax.legend(title="In order of entry", loc="upper left", bbox_to_anchor=(1, 1))
        return ax

    def __repr__(self) -> str:
        text = (
            f"GplusPath: {self.family}, {self.turning_points.size} turning points from lambda = "
            f"{self.lambdas[0]:.4g} to {self.lambdas[-1]:.4g}; {len(self._entered)} of "
            f"{self._scale.size} variables enter"
        )
        if self.message:
            text += f"\n  stopped because {self.message}"
        return text


@shows_progress
def gplus(
    X: Form | Plain | _Sparse,
    y: Data,
    penalty: Literal["mc", "scad", "lasso"] = "mc",
    family: Literal["gaussian", "binomial"] = "gaussian",
    gamma: float = 3.7,
    *,
    lambda_min: float | None = None,
    max_steps: int = 20_000,
    intercept: bool = True,
) -> GplusPath[Form]:
    """Follow the solutions of a penalised linear or logistic regression, from the empty model on.

    They are stationary points of ``-loglik / n + sum(penalty(|beta|))``, for columns with mean 0
    and mean square 1. The intercept is not penalised, and lambda is on the scale of glmnet's.

    Parameters
    ----------
    X : array_like or DataFrame
        Numeric predictors, a column each. Beside an intercept, a constant column keeps 0.
    y : array_like
        The response: 0 or 1 for "binomial".
    penalty : {"mc", "scad", "lasso"}
        The first two are concave, and do not shrink coefficients above ``gamma * lambda``.
    family : {"gaussian", "binomial"}
        Linear or logistic regression.
    gamma : float
        Larger values are closer to the lasso. The logistic loss has at most a quarter of the
        linear one's curvature, so it needs about 16 to behave as 3.7 does there.
    lambda_min : float, optional
        Where to stop. The default is 0 if X has more rows than columns, else 5% of the first.
    max_steps : int
        The most steps to take. A path that cannot go on, for this or another reason, comes back
        with a warning.
    intercept : bool
        Without one, the fit goes through the origin, and columns are scaled but not centred.

    Returns
    -------
    GplusPath
        It holds ``lambdas``, ``coefs``, ``intercepts`` and ``entry_order``. Its ``coef``,
        ``intercept`` and ``predict`` take any penalty level along the path. With a concave
        penalty, pass them ``solution="best"``.

    References
    ----------
    Jiang (2009), Topics in high-dimensional inference, section 4.3.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(200, 5))
    >>> path = gplus(X, rng.normal(X @ [0, 3, 0, -2, 0]))
    >>> path.entry_order[:2], path.coef(0.3).round()
    ([1, 3], array([ 0.,  3.,  0., -2.,  0.]))
    """
    spline = Spline.of(checks.option("penalty", penalty, ("mc", "scad", "lasso")), gamma)
    family = checks.option("family", family, ("gaussian", "binomial"))
    values, layout = checks.matrix("X", X)
    response, form = checks.sample("y", y)
    if form.shape not in ((len(values),), (len(values), 1)):
        raise ValueError(f"X has {len(values)} rows, but y has shape {form.shape}")
    layout.require_labels_of(
        form._replace(columns=None, foreign_axes=form.foreign_axes[:1]), "X", "y"
    )
    if family == "binomial" and not np.array_equal(np.unique(response), [0, 1]):
        raise ValueError('for family="binomial", y must hold both 0 and 1, and nothing else')
    if lambda_min is not None:
        lambda_min = checks.number("lambda_min", lambda_min, checks.NON_NEGATIVE)
    path: GplusPath[Form] = GplusPath(
        values,
        layout,
        response,
        spline,
        family,
        lambda_min,
        checks.integer("max_steps", max_steps),
        checks.flag("intercept", intercept),
    )
    if path.message:
        warn_caller(
            f"the path stops at lambda = {path.lambdas[-1]:.4g}, because {path.message}",
            ConvergenceWarning,
        )
    return path
