"""R's ashr 2.2-65: adaptive shrinkage under a unimodal prior (Stephens 2017)."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar, overload

import numpy as np

from .._core import checks
from .._core.layout import Layout
from .._core.rlist import RList, fields_of
from .._core.runtime.progress import shows_progress
from .._core.types import Data, Floats, Form, Plain, Seed
from .._samples.sample import Batch
from ..fitting._center import likeliest_center
from ..likelihoods._location import noise_of
from ..posterior._base import Posterior
from ..priors._mixture.general import ComponentPrior, are_points
from ..priors._mixture.weights import Dictionary, Shape, default_scales
from ._mixtures import as_g, fitted, from_g, made, summaries
from ._shared import FOR_A_LIKELIHOOD, absent, choice, not_ported, table

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "ash",
    "ashci",
    "get_density",
    "get_fitted_g",
    "get_lfdr",
    "get_lfsr",
    "get_logLR",
    "get_loglik",
    "get_np",
    "get_pi0",
    "get_pm",
    "get_post_sample",
    "get_pp",
    "get_psd",
    "get_qvalue",
    "get_svalue",
    "mixcdf",
    "normalmix",
    "unimix",
]
if not TYPE_CHECKING:  # or a type checker would accept any name
    __getattr__ = absent("ashr", __all__)

T = TypeVar("T")

_SHAPES: dict[str, Shape | None] = {
    "uniform": "symmetric",
    "halfuniform": "any",
    "normal": None,
    "+uniform": "nonnegative",
    "-uniform": "nonpositive",
    "halfnormal": "half-normal",
}
_RATES = "NegativeProb", "PositiveProb", "lfsr", "svalue", "lfdr", "qvalue"
#: They all seek the same weights, which we find by our own solver.
_SOLVERS = "mixSQP", "mixIP", "cxxMixSquarem", "mixEM", "w_mixEM"


class Ash(RList):
    """The result of `ash`."""

    r_class = ("ash",)
    fitted_g: RList
    loglik: float
    logLR: float
    data: RList
    result: "pd.DataFrame"


class _Data(NamedTuple):
    """The estimates and their errors, each over the ``unit``: the error to the power alpha."""

    x: Floats
    s: Floats
    unit: Floats
    df: Floats | None
    #: Before they were scaled.
    given: tuple[Floats, Floats]
    layout: Layout

    @property
    def is_used(self) -> np.ndarray:
        return np.isfinite(self.x) & (self.s > 0) & (self.s < np.inf)

    @property
    def rows(self) -> Batch:
        every = Batch(self.x, noise_of(self.s, self.df))
        return every if self.is_used.all() else every.at(self.is_used)

    def posterior(self, prior: ComponentPrior) -> Posterior:
        """A row that is left out gets the prior, as if its error were infinite."""
        x, s = np.where(self.is_used, self.x, 0), np.where(self.is_used, self.s, np.inf)
        every = Batch(x, noise_of(s, self.df)).without_limits()
        return prior.given(every.full or every)


def scaled_data(betahat: Data, sebetahat: Data, alpha: float, df: Data) -> _Data:
    """Check the arguments that describe the rows."""
    x, layout = checks.sample("betahat", betahat, checks.FINITE.or_missing())
    s = checks.partner(
        "sebetahat", sebetahat, checks.THRESHOLD.or_missing(), "betahat", layout
    ) * np.ones(x.size)
    degrees = None if df is None else checks.partner("df", df, checks.DEGREES, "betahat", layout)
    degrees = None if degrees is None or np.isinf(degrees).all() else degrees.clip(max=1e12)
    with np.errstate(all="ignore"):
        unit = s ** checks.number("alpha", alpha)
        return _Data(x / unit, s ** (1 - alpha), unit, degrees, (x, s), layout)


def _data_of(a: Any) -> _Data:
    if "data" not in (fields := fields_of(a)):
        raise ValueError("this needs the fit's data, so use outputlevel=2")
    data = fields_of(fields["data"])
    x, s = (checks.sample(name, data[name], checks.UNCHECKED)[0] for name in ("x", "s_orig"))
    is_normal = checks.plain(fields_of(data["lik"])["name"]) == "normal"
    alpha = checks.number("alpha", data["alpha"])
    return scaled_data(x * s**alpha, s, alpha, None if is_normal else _column("df")(a))


def _running_mean(rates: Floats) -> Floats:
    """As in R, equal rates are taken in their order."""
    order, means = rates.argsort(kind="stable"), np.empty(rates.size)
    means[order] = rates[order].cumsum() / np.arange(1, rates.size + 1)
    return means


def _summaries(prior: ComponentPrior, data: _Data) -> Floats:
    found = summaries(prior, data.rows)
    if data.is_used.all():
        return found
    at, at_most = prior.null_weight, prior.cdf(0.0)
    every = np.outer(
        [0, prior.mean(), prior.std(), at_most - at, at, 1 - at_most], np.ones(data.x.size)
    )
    every[:, data.is_used] = found
    return every


def _columns(has_df: bool, has_rates: bool) -> list[str]:
    """Return the names of the columns of a fit's ``result``."""
    names = ["betahat", "sebetahat"]
    if has_df:
        names.append("df")
    if has_rates:
        names.extend(_RATES)
    return [*names, "PosteriorMean", "PosteriorSD"]


def _result(data: _Data, found: Floats, level: int) -> "pd.DataFrame":
    _, mean, sd, below, at, above = found
    columns, layout = list(data.given), data.layout
    if data.df is not None:
        columns.append(data.df * np.ones(mean.size))
    if level > 1:
        lfsr = np.minimum(at + np.minimum(below, above), 1)
        columns += [below, above, lfsr, _running_mean(lfsr), at, _running_mean(at)]
    with np.errstate(invalid="ignore"):
        columns += [mean * data.unit, sd * data.unit]
    named = dict(zip(_columns(data.df is not None, level > 1), columns, strict=True))
    return table(named, layout.rows if len(layout.shape) == 1 else None)


def made_up_counts(prior: Data, nullweight: float, size: int) -> Floats:
    """Return each component's made-up observations: its Dirichlet parameter less 1."""
    if not isinstance(prior := checks.plain("nullbiased" if prior is None else prior), str):
        allowed = checks.Range(1, 1e300, "at least 1")
        return checks.partner("prior", prior, allowed, "the mixture", Layout((size,))) - np.ones(
            size
        )
    not_ported("ash", **{'prior="unit"': prior == "unit"})
    if choice("prior", prior, ("nullbiased", "uniform")) == "uniform":
        return np.zeros(size)
    return (
        checks.number("nullweight", nullweight, checks.Range(1, 1e300, "at least 1")) - 1
    ) * np.eye(1, size)[0]


def checked_ratio(gridmult: float) -> float:
    return checks.number("gridmult", gridmult, checks.Range(1.001, 1e300, "above 1"))


def _dictionary(shape: Shape | None, scales: Floats, has_atom: bool) -> Dictionary:
    found = Dictionary.normals(scales) if shape is None else Dictionary.shaped(shape, scales)
    return found if has_atom else Dictionary(found.kind, found.first[1:], found.second[1:])


def _best_mode(mode: Data, data: _Data, fit_at: Callable[[float], ComponentPrior]) -> float:
    rows = data.rows
    if isinstance(mode := checks.plain(mode), str):
        checks.option("mode", mode, ["estimate"])
        mode = rows.x_range
    ends = checks.sample("mode", mode)[0]
    if ends.size > 2:
        raise ValueError('mode must be a number, the two ends of a range, or "estimate"')
    if not np.ptp(ends):
        return float(ends[0])
    return likeliest_center(
        lambda at: fit_at(at).given(rows).log_density().sum(), ends.min(), ends.max()
    )


@shows_progress
def ash(
    betahat: Data,
    sebetahat: Data,
    mixcompdist: Literal[
        "uniform", "halfuniform", "normal", "+uniform", "-uniform", "halfnormal"
    ] = "uniform",
    df: Data = None,
    method: Literal["fdr", "shrink"] | None = None,
    optmethod: str = "mixSQP",
    nullweight: float = 10,
    pointmass: bool | None = None,
    prior: Data = None,
    mixsd: Data = None,
    gridmult: float = math.sqrt(2),
    outputlevel: int = 2,
    g: Any = None,
    fixg: bool = False,
    mode: Data = 0,
    alpha: float = 0,
    grange: Data = None,
    control: Mapping[str, Any] | None = None,
    lik: Any = None,
    weights: Data = None,
    pi_thresh: float = 1e-10,
) -> Ash:
    """Shrink estimates under the unimodal prior that fits them best.

    Parameters
    ----------
    betahat, sebetahat : array_like
        The estimates and their standard errors. As in R, a row is left out of the fit and gets
        the prior if either is missing, or its error is 0 or infinite.
    mixcompdist : {"uniform", "halfuniform", "normal", "+uniform", "-uniform", "halfnormal"}
        The components: symmetric, on each side of the mode, or on one side of it.
    df : float or array_like, optional
        The degrees of freedom of Student's noise. It needs uniform components.
    method : {"fdr", "shrink"}, optional
        "shrink" means ``pointmass=False`` and ``prior="uniform"``. "fdr" is the default.
    optmethod : str
        R's solvers all seek the same weights, so this has no effect. "mixVBEM" is not ported.
    nullweight : float
        The Dirichlet parameter of the first component, under "nullbiased". The others have 1.
    pointmass : bool, optional
        Whether the first component is a point at the mode. By default it is.
    prior : {"nullbiased", "uniform"} or array_like, optional
        Or a Dirichlet parameter for each component.
    mixsd : array_like, optional
        The components' scales. By default they go from a tenth of the least error to twice the
        largest plausible effect.
    gridmult : float
        The ratio between those.
    outputlevel : {0, 1, 2}
        0 gives only ``fitted_g``, and 1 leaves out the error rates and the data.
    g : mixture, optional
        The components to use, as from `normalmix`, `unimix` or an earlier fit.
    fixg : bool
        Keep its weights too.
    mode : float, pair or "estimate"
        Where the prior peaks, or a range to search.
    alpha : float
        The prior is that of the effects over their errors to this power.
    grange, control, lik : None
        They are not ported.
    weights : array_like, optional
        How much each row counts in the fit.
    pi_thresh : float
        Components with no more weight than this are left out of the summaries.

    Returns
    -------
    Ash
        R's list: ``fitted_g``, ``loglik``, ``logLR``, ``data``, and the DataFrame ``result``. Its
        rates refer to 0, wherever the mode is. Its ``qvalue`` is the mean ``lfdr`` of the rows
        that are at least as sure, which is not `Fit.qvalue`.

    Examples
    --------
    >>> fit = ash([0.2, -0.5, 0.1, 6.0], 1)
    >>> fit.result["PosteriorMean"].round().abs().tolist()
    [0.0, 0.0, 0.0, 6.0]
    """
    if lik is not None:
        raise ValueError(f"ash's option lik is not ported. {FOR_A_LIKELIHOOD}.")
    are_given = {
        "grange": grange is not None and np.isfinite(grange).any(),
        "control": control,
        "outputlevel other than 0, 1 or 2": np.ndim(outputlevel) or outputlevel not in (0, 1, 2),
        'optmethod="mixVBEM"': choice("optmethod", optmethod, (*_SOLVERS, "mixVBEM")) == "mixVBEM",
    }
    not_ported("ash", **are_given)
    data = scaled_data(betahat, sebetahat, alpha, df)
    (x, s), layout, degrees = data.given, data.layout, data.df
    if not data.is_used.any():
        raise ValueError("no row has both an estimate and a positive, finite standard error")
    if method is not None:
        if pointmass is not None or prior is not None:
            raise ValueError("method sets pointmass and prior, so pass it or them")
        if choice("method", method, ("fdr", "shrink")) == "shrink":
            pointmass, prior = False, "uniform"
    shape, rows = _SHAPES[choice("mixcompdist", mixcompdist, _SHAPES)], data.rows
    if weights is not None:
        counts = checks.partner("weights", weights, checks.NON_NEGATIVE, "betahat", layout)
        rows = replace(rows, counts=(counts * np.ones(x.size))[data.is_used])
        rows = rows.at(rows.counts > 0)
    given = None if g is None else from_g("g", g)
    if degrees is not None and (
        shape in (None, "half-normal") if given is None else given.kind != "uniform"
    ):
        raise ValueError("df needs uniform components")
    is_moved = isinstance(mode, str) or np.any(checks.plain(mode))
    if given is not None and (is_moved or mixsd is not None):
        raise ValueError("g sets the mode and the scales, so leave out mode and mixsd")
    not_ported(
        "ash",
        **{
            'mode with "halfnormal", where R cuts at 0 all the same,': is_moved
            and shape == "half-normal"
        },
    )
    ratio = checked_ratio(gridmult)

    def best(dictionary: Dictionary, at: float) -> ComponentPrior:
        zeros = made_up_counts(prior, nullweight, dictionary.first.size)
        return fitted(dictionary, at, rows, zeros)

    def fit_at(at: float) -> ComponentPrior:
        has_atom = pointmass is None or checks.flag("pointmass", pointmass)
        if mixsd is None:
            scales = default_scales(data.rows.in_units(1, at), ratio, math.inf)
        else:
            scales = checks.sample("mixsd", mixsd, checks.NON_NEGATIVE)[0]
        return best(_dictionary(shape, scales[scales > 0], has_atom or not scales.all()), at)

    if checks.flag("fixg", fixg):
        if given is None:
            raise ValueError("fixg needs g")
        found = given
    elif given is not None:
        found = best(Dictionary(given.kind, given.first, given.second), 0)
    else:
        found = fit_at(_best_mode(mode, data, fit_at))
    if not outputlevel:
        return Ash({"fitted_g": as_g(found)})
    kept = found.weights * (
        found.weights > checks.number("pi_thresh", pi_thresh, checks.PROBABILITY)
    )
    summary = _summaries(replace(found, weights=kept / kept.sum()), data)
    height = float(summary[0].sum())
    of_zeros = data.rows.likelihood.log_density(data.rows.x, np.zeros(1)).sum()
    fields = {
        "fitted_g": as_g(found),
        "loglik": height - float(np.log(data.unit[data.is_used]).sum()),
        "logLR": height - float(of_zeros),
    }
    if outputlevel > 1:
        noise = RList({"name": "normal" if degrees is None else "t"})
        fields["data"] = RList(
            {"x": data.x, "s": data.s, "alpha": float(alpha), "s_orig": s, "lik": noise}
        )
    return Ash(fields | {"result": _result(data, summary, outputlevel)})


def ashci(
    a: Ash,
    level: float = 0.95,
    betaindex: Data = None,
    lfsr_threshold: float = 1,
    tol: float = 1e-3,
    trace: bool = False,
) -> "pd.DataFrame":
    """Return credible intervals, which take the fitted prior as known.

    Parameters
    ----------
    a : Ash
        A fit.
    level : float
        The probability of each equal-tailed interval.
    betaindex : array_like, optional
        The rows that get one, counted from 1 as in R.
    lfsr_threshold : float
        Without ``betaindex``, only rows whose lfsr is at most this get one.
    tol : float
        R's accuracy. Ours is always finer.
    trace : bool
        It has no effect.

    Returns
    -------
    DataFrame
        The two ends, in columns named for their levels. Other rows are NaN.

    Examples
    --------
    >>> list(ashci(ash([0.2, -0.5, 6.0], 1)))
    ['0.025', '0.975']
    """
    data, tail = (
        _data_of(a),
        (1 - checks.number("level", level, checks.Range(1e-12, 1 - 1e-12, "between 0 and 1"))) / 2,
    )
    if betaindex is None:
        is_wanted = get_lfsr(a) <= checks.number("lfsr_threshold", lfsr_threshold)
    else:
        allowed = checks.Range(1, data.x.size, f"from 1 to {data.x.size}")
        is_wanted = np.isin(
            np.arange(1, data.x.size + 1), checks.array("betaindex", betaindex, allowed)[0]
        )
    posterior = data.posterior(from_g("a", a))
    ends = {
        f"{at:.15g}": np.where(is_wanted, posterior.quantile(np.array([at])) * data.unit, np.nan)
        for at in (tail, 1 - tail)
    }
    return table(ends, getattr(fields_of(a)["result"], "index", None))


def get_post_sample(a: Ash, nsamp: int, *, rng: Seed = None) -> Floats:
    """Draw from each posterior. The draws are not those of R's random stream.

    Parameters
    ----------
    a : Ash
        A fit.
    nsamp : int
        The number of draws.
    rng : int or Generator, optional
        The source of random numbers.

    Returns
    -------
    ndarray
        A row for each draw, and a column for each effect.

    Examples
    --------
    >>> get_post_sample(ash([0.2, -0.5, 6.0], 1), 10).shape
    (10, 3)
    """
    data = _data_of(a)
    levels = np.random.default_rng(rng).random((checks.integer("nsamp", nsamp), data.x.size))
    posterior = data.posterior(from_g("a", a))
    return np.array([posterior.quantile(row.clip(1e-300)) for row in levels]) * data.unit


def _getter(name: str, what: str, read: Callable[[Any], T]) -> Callable[[Ash], T]:
    def get(a: Ash) -> T:
        return read(a)

    get.__name__ = get.__qualname__ = name
    get.__doc__ = f"""Return {what}.

    Parameters
    ----------
    a : Ash
        A fit.

    Returns
    -------
    ndarray, float or RList
        As in R.

    Examples
    --------
    >>> value = {name}(ash([0.2, -0.5, 6.0], 1))
    """
    return get


def _column(name: str) -> Callable[[Any], Floats]:
    def read(a: Any) -> Floats:
        result = checks.plain(fields_of(a)["result"])
        if hasattr(result, "columns"):
            names, cells = result.columns, result.to_numpy()  # far quicker than making a Series
        else:  # a recording has lost their names, and df makes their number odd
            cells = np.atleast_2d(result)
            names = _columns(cells.shape[1] % 2 == 1, cells.shape[1] > len(_RATES))
        if name not in names:
            raise ValueError(f"the fit has no {name}, so make it with outputlevel=2 and no lik")
        place = names.index(name) if isinstance(names, list) else names.get_loc(name)
        return cells[:, place].astype(float)

    return read


def _at_the_mode(a: Any) -> float:
    prior = from_g("a", a)
    return float(prior.weights[are_points(prior.kind, prior.first, prior.second)].sum())


get_pm = _getter("get_pm", "the posterior means", _column("PosteriorMean"))
get_psd = _getter("get_psd", "the posterior sds", _column("PosteriorSD"))
get_lfdr = _getter("get_lfdr", "the local false discovery rates", _column("lfdr"))
get_lfsr = _getter("get_lfsr", "the local false sign rates", _column("lfsr"))
get_qvalue = _getter("get_qvalue", "the running means of the lfdr", _column("qvalue"))
get_svalue = _getter("get_svalue", "the running means of the lfsr", _column("svalue"))
get_np = _getter("get_np", "the chances of a negative effect", _column("NegativeProb"))
get_pp = _getter("get_pp", "the chances of a positive effect", _column("PositiveProb"))
get_pi0 = _getter("get_pi0", "the weight of the prior's points", _at_the_mode)
get_fitted_g = _getter("get_fitted_g", "the prior", lambda a: fields_of(a)["fitted_g"])
get_loglik = _getter(
    "get_loglik", "the log-likelihood", lambda a: checks.plain(fields_of(a)["loglik"])
)
get_logLR = _getter(
    "get_logLR",
    "its gain over effects that are all 0",
    lambda a: checks.plain(fields_of(a)["logLR"]),
)


def get_density(a: Ash, x: Data) -> RList:
    """Return the density of the fitted prior, apart from its points.

    Parameters
    ----------
    a : Ash
        A fit.
    x : array_like
        Where to evaluate it.

    Returns
    -------
    RList
        ``x``, and the density ``y``. R gives NaN or infinity if the prior has a point.

    Examples
    --------
    >>> get_density(ash([0.2, -0.5, 6.0], 1), [100]).y
    array([0.])
    """
    points = checks.sample("x", x)[0].copy()
    return RList({"x": points, "y": from_g("a", a).density(points, 1)})


@overload
def mixcdf(x: RList, y: float, lower_tail: bool = True) -> float: ...
@overload
def mixcdf(x: RList, y: Form | Plain, lower_tail: bool = True) -> Form: ...
def mixcdf(x: RList, y: Form | Plain, lower_tail: bool = True) -> float | Form:
    """Return a mixture's distribution function.

    Parameters
    ----------
    x : mixture
        As from `normalmix`, `unimix` or a fit's ``fitted_g``.
    y : array_like
        Where to evaluate it.
    lower_tail : bool
        False gives the chance of a larger value.

    Returns
    -------
    float or array_like
        In the form of ``y``.

    Examples
    --------
    >>> mixcdf(unimix([0.5, 0.5], [0, 0], [0, 4]), 1)
    0.625
    """
    values, layout = checks.sample("y", y, checks.ANY_NUMBER)
    below = from_g("x", x)._distribution(1).cdf(values)
    return layout.restore(below if checks.flag("lower_tail", lower_tail) else 1 - below)


def normalmix(pi: Data, mean: Data, sd: Data) -> RList:
    """Describe a mixture of normal distributions.

    Parameters
    ----------
    pi, mean, sd : array_like
        Each one's weight, mean and sd. An sd of 0 makes a point.

    Returns
    -------
    RList
        With those fields.

    Examples
    --------
    >>> normalmix([0.9, 0.1], 0, [0, 2]).mean
    array([0., 0.])
    """
    return made("normal", pi, mean, sd)


def unimix(pi: Data, a: Data, b: Data) -> RList:
    """Describe a mixture of uniform distributions.

    Parameters
    ----------
    pi, a, b : array_like
        Each one's weight and ends. Equal ends make a point.

    Returns
    -------
    RList
        With those fields.

    Examples
    --------
    >>> unimix([0.9, 0.1], [0, -2], [0, 2]).b
    array([0., 2.])
    """
    return made("uniform", pi, a, b)
