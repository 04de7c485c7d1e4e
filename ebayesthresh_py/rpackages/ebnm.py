"""R's ebnm 1.1-42: one way to fit many families of priors to normal means."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np

from .._core import checks
from .._core.rlist import RList
from .._core.runtime.caller import warn_caller
from .._core.runtime.progress import shows_progress
from .._core.types import AssumptionWarning, Data, Floats, Seed
from .._samples.sample import Batch
from ..fitting._center import likeliest_center
from ..posterior._base import Posterior
from ..posterior._intervals import shortest_intervals
from ..priors._mixture.general import ComponentPrior
from ..priors._mixture.spike import SpikeFamily
from ..priors._mixture.weights import Dictionary, default_scales
from . import _grids
from ._mixtures import as_g, fitted, from_g, made, summaries
from ._shared import absent, choice, not_ported, table
from .ashr import ash, checked_ratio

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "ebnm",
    "ebnm_normal",
    "ebnm_normal_scale_mixture",
    "ebnm_npmle",
    "ebnm_output_all",
    "ebnm_output_default",
    "ebnm_point_exponential",
    "ebnm_point_laplace",
    "ebnm_point_normal",
    "ebnm_unimodal",
    "ebnm_unimodal_nonnegative",
    "ebnm_unimodal_nonpositive",
    "ebnm_unimodal_symmetric",
    "gammamix",
    "laplacemix",
]
if not TYPE_CHECKING:  # or a type checker would accept any name
    __getattr__ = absent("ebnm", __all__)

PriorFamily: TypeAlias = Literal[
    "point_normal",
    "point_laplace",
    "point_exponential",
    "normal",
    "normal_scale_mixture",
    "unimodal",
    "unimodal_symmetric",
    "unimodal_nonnegative",
    "unimodal_nonpositive",
    "npmle",
]
_NOT_PORTED = "horseshoe", "generalized_binary", "deconvolver", "flat", "point_mass", "ash"
#: ash's name for the components of each unimodal family.
UNIMODAL: dict[str, Any] = {
    "unimodal": "halfuniform",
    "unimodal_symmetric": "uniform",
    "unimodal_nonnegative": "+uniform",
    "unimodal_nonpositive": "-uniform",
}
#: With any of these options, R takes ash's scales in place of its own.
_OF_ASH_S_GRID = {"gridmult", "method", "pointmass"}
#: The further options of each family that has any.
_OPTIONS = dict.fromkeys(UNIMODAL, _OF_ASH_S_GRID | {"nullweight", "prior", "weights"}) | {
    "normal_scale_mixture": {"gridmult"}
}
_DEFAULT = "data", "posterior_mean", "posterior_sd", "fitted_g", "log_likelihood"
_ALL = *_DEFAULT[:3], "posterior_second_moment", "lfsr", *_DEFAULT[3:], "posterior_sampler"


def _rows(x: Data, s: Data) -> tuple[Batch, Any]:
    values, layout = checks.sample("x", x)
    sd = checks.partner("s", s, checks.POSITIVE, "x", layout)
    return Batch.normal(values, sd), layout.rows if len(layout.shape) == 1 else None


class PosteriorSampler:
    """Call it with a number of draws, for a row for each. They are not from R's random stream."""

    def __init__(self, prior: ComponentPrior, rows: Batch) -> None:
        self.prior, self.rows = prior, rows

    def __call__(self, nsamp: int, rng: Seed = None) -> Floats:
        levels = np.random.default_rng(rng).random((checks.integer("nsamp", nsamp), self.rows.size))
        return np.array([self.prior.given(self.rows).quantile(row.clip(1e-300)) for row in levels])


class Ebnm(RList):
    """The result of `ebnm`. R's generic functions are its methods, and need its default output."""

    r_class = ("ebnm", "list")
    data: "pd.DataFrame"
    posterior: "pd.DataFrame"
    fitted_g: RList
    log_likelihood: float
    posterior_sampler: PosteriorSampler

    def _parts(self) -> tuple[ComponentPrior, Batch]:
        return from_g("fitted_g", self.fitted_g), _rows(self.data["x"], self.data["s"])[0]

    def _posterior(self) -> Posterior:
        prior, rows = self._parts()
        return prior.given(rows)

    def coef(self) -> Floats:
        """Return the estimates.

        Returns
        -------
        ndarray
            The posterior means.
        """
        return np.array(self.posterior["mean"])

    def vcov(self) -> Floats:
        """Return their uncertainty.

        Returns
        -------
        ndarray
            The posterior variances.
        """
        return np.array(self.posterior["sd"]) ** 2

    def fitted(self) -> "pd.DataFrame":
        """Return the posterior summaries.

        Returns
        -------
        DataFrame
            A copy of ``posterior``.
        """
        return self.posterior.copy()

    def residuals(self) -> Floats:
        """Return what was taken for noise.

        Returns
        -------
        ndarray
            The observations less their posterior means.
        """
        return np.array(self.data["x"]) - self.coef()

    def logLik(self) -> float:
        """Return the log-likelihood.

        Returns
        -------
        float
            It is ``log_likelihood``.
        """
        return self.log_likelihood

    def quantile(self, probs: Data = (0, 0.25, 0.5, 0.75, 1)) -> "pd.DataFrame":
        """Return posterior quantiles. They are exact, where R's come from draws.

        Parameters
        ----------
        probs : array_like
            The levels. 0 and 1 stand for the nearest that a float can hold.

        Returns
        -------
        DataFrame
            A column for each level.
        """
        levels = checks.sample("probs", probs, checks.PROBABILITY)[0]
        found, within = self._posterior(), levels.clip(1e-300, 1 - 1e-16)[:, None]
        names = (f"{100 * level:.7g}%" for level in levels)
        return table(dict(zip(names, map(found.quantile, within), strict=True)), self.data.index)

    def confint(self, parm: Data = None, level: float = 0.95) -> "pd.DataFrame":
        """Return the shortest credible intervals, which take the fitted prior as known.

        Parameters
        ----------
        parm : array_like, optional
            The rows that get one, counted from 1 as in R.
        level : float
            The least probability of each.

        Returns
        -------
        DataFrame
            ``CI.lower`` and ``CI.upper``.
        """
        ends = shortest_intervals(
            self._posterior(), checks.number("level", level, checks.PROBABILITY)
        )
        found = table(dict(zip(("CI.lower", "CI.upper"), ends, strict=True)), self.data.index)
        allowed = checks.Range(1, len(found), f"from 1 to {len(found)}")
        return (
            found
            if parm is None
            else found.iloc[checks.sample("parm", parm, allowed)[0].astype(int) - 1]
        )

    def predict(self, newdata: Data, s: Data = 1) -> "pd.DataFrame":
        """Apply the fitted prior to new observations.

        Parameters
        ----------
        newdata : array_like
            The observations.
        s : float or array_like
            Their standard errors.

        Returns
        -------
        DataFrame
            Their posterior ``mean``, ``sd`` and ``lfsr``.
        """
        output = "posterior_mean", "posterior_sd", "lfsr"
        return _result(
            from_g("fitted_g", self.fitted_g), *_rows(newdata, s), output, False
        ).posterior

    def simulate(self, nsim: int = 1, seed: Seed = None) -> Floats:
        """Draw from each posterior. The draws are not those of R's random stream.

        Parameters
        ----------
        nsim : int
            The number of draws.
        seed : int or Generator, optional
            The source of random numbers.

        Returns
        -------
        ndarray
            A row for each draw, and a column for each effect.
        """
        return PosteriorSampler(*self._parts())(nsim, seed)


def _result(
    prior: ComponentPrior, rows: Batch, index: Any, output: Sequence[str], is_moved: bool
) -> Ebnm:
    logs, mean, sd, *signs = summaries(prior, rows, "lfsr" in output)
    columns = {"mean": mean, "sd": sd, "second_moment": mean**2 + sd**2}
    columns = {name: values for name, values in columns.items() if f"posterior_{name}" in output}
    if "lfsr" in output and is_moved:
        warn_caller("as in R, there is no lfsr unless the mode is 0", AssumptionWarning)
    elif "lfsr" in output:
        below, at, above = signs
        columns["lfsr"] = np.minimum(at + np.minimum(below, above), 1)
    fields = {
        "data": table({"x": rows.x, "s": rows.sd}, index) if "data" in output else None,
        "posterior": table(columns, index) if columns else None,
        "fitted_g": as_g(prior),
        "log_likelihood": float(logs.sum()),
        "posterior_sampler": PosteriorSampler(prior, rows),
    }
    return Ebnm({k: v for k, v in fields.items() if k in output or (k == "posterior" and columns)})


def _spike(family: str, rows: Batch, mode: float | None, scale: Floats | None) -> ComponentPrior:
    slab: Any = family.removeprefix("point_")
    fixed = None if scale is None else checks.number("scale", scale)
    chosen = SpikeFamily(slab=slab, scale=fixed, atom=family != "normal")
    if mode is None:
        mode = chosen.likeliest_center(rows)
    found = chosen.estimate(rows.in_units(1, mode))
    kept = slice(None) if chosen.atom else slice(1, None)
    return ComponentPrior(slab, found.weights[kept], found.first[kept] + mode, found.second[kept])


def _scale_mixture(
    rows: Batch, mode: float | None, scale: Floats | None, gridmult: float | None = None
) -> ComponentPrior:
    def fit_at(at: float) -> ComponentPrior:
        sds, centred = scale, rows.in_units(1, at)
        if sds is None and gridmult is not None:
            sds = np.append(0, default_scales(centred, checked_ratio(gridmult), np.inf))
        elif sds is None:
            sds = _grids.normal_sds(centred)
        return fitted(Dictionary("normal", 0 * sds, sds), at, rows, 0)

    if mode is None:
        mode = likeliest_center(
            lambda at: fit_at(at).given(rows).log_density().sum(), *rows.x_range
        )
    return fit_at(mode)


def _unimodal(
    family: str, rows: Batch, mode: float | None, scale: Floats | None, **options: Any
) -> ComponentPrior:
    if scale is None and mode is not None and _OF_ASH_S_GRID.isdisjoint(options):
        scale = _grids.uniform_widths(rows.in_units(1, mode))
    if options["g"] is None:
        options |= {"mode": "estimate" if mode is None else mode, "mixsd": scale}
    return from_g("g", ash(rows.x, rows.sd, UNIMODAL[family], outputlevel=0, **options))


def _estimated(
    family: str,
    rows: Batch,
    mode: float | None,
    scale: Floats | None,
    given: ComponentPrior | None,
    options: dict[str, Any],
) -> ComponentPrior:
    if family in UNIMODAL:
        return _unimodal(family, rows, mode, scale, g=given and as_g(given), **options)
    if family not in ("npmle", "normal_scale_mixture"):
        if given is not None and mode == 0:  # the default, which gives way as in R
            mode = float(given.first[0])
        return _spike(family, rows, mode, scale)
    if given is not None:
        return fitted(Dictionary(given.kind, given.first, given.second), 0, rows, 0)
    if family == "normal_scale_mixture":
        return _scale_mixture(rows, mode, scale, **options)
    means, sd = _grids.even_points(
        rows, None if scale is None else checks.number("scale", scale, checks.POSITIVE)
    )
    return fitted(Dictionary("normal", means, sd + 0 * means), 0, rows, 0)


def _or_estimate(name: str, value: Data, allowed: checks.Range) -> Floats | None:
    if isinstance(checks.plain(value), str):
        checks.option(name, value, ["estimate"])
        return None
    return checks.sample(name, value, allowed)[0]


@shows_progress
def ebnm(
    x: Data,
    s: Data = 1,
    prior_family: PriorFamily = "point_normal",
    mode: float | Literal["estimate"] = 0,
    scale: Data = "estimate",
    g_init: Any = None,
    fix_g: bool = False,
    output: str | Sequence[str] = _DEFAULT,
    optmethod: str | None = None,
    control: Mapping[str, Any] | None = None,
    **options: Any,
) -> Ebnm:
    """Fit a prior of some family to normal observations, by maximum likelihood.

    Parameters
    ----------
    x : array_like
        The observations.
    s : float or array_like
        Their standard errors.
    prior_family : str
        "point_normal", "point_laplace", "point_exponential", "normal", "normal_scale_mixture",
        "unimodal", "unimodal_symmetric", "unimodal_nonnegative", "unimodal_nonpositive" or
        "npmle".
    mode : float or "estimate"
        Where the prior peaks. "npmle" has none.
    scale : float, array_like or "estimate"
        The slab's scale; a mixture's scales; or the step of the grid for "npmle".
    g_init : mixture, optional
        A prior, or an earlier fit. A mixture keeps its components, and a slab its mode.
    fix_g : bool
        Take ``g_init`` as the prior.
    output : sequence of str
        Some of `ebnm_output_all`.
    optmethod : str, optional
        R's solvers all seek the same prior, so this has no effect.
    control : None
        It is not ported.
    **options
        The unimodal families take ``gridmult``, ``method``, ``pointmass``, ``nullweight``,
        ``prior`` and ``weights``, which go to `ashr.ash`. A scale mixture takes ``gridmult``.

    Returns
    -------
    Ebnm
        R's list: the DataFrames ``data`` and ``posterior``, ``fitted_g`` and ``log_likelihood``.
        Its methods are ``coef``, ``vcov``, ``fitted``, ``residuals``, ``logLik``, ``quantile``,
        ``confint``, ``predict`` and ``simulate``.

    Examples
    --------
    >>> ebnm([0.2, -0.5, 0.1, 6.0]).coef().round() + 0
    array([0., 0., 0., 6.])
    """
    is_absent = str(prior_family) in _NOT_PORTED
    not_ported("ebnm", control=control, **{f'prior_family="{prior_family}"': is_absent})
    family, (rows, index) = choice("prior_family", prior_family, get_args(PriorFamily)), _rows(x, s)
    not_ported("ebnm", **{name: name not in _OPTIONS.get(family, ()) for name in options})
    wanted = [
        checks.option("output", name, _ALL) for name in np.ravel(checks.plain(output)).tolist()
    ]
    place, scales = (
        _or_estimate("mode", mode, checks.FINITE),
        _or_estimate("scale", scale, checks.NON_NEGATIVE),
    )
    given = None if g_init is None else from_g("g_init", g_init)
    kind = "uniform" if family in UNIMODAL else "normal"
    if family.startswith("point_"):
        kind = family.removeprefix("point_")
    if given is not None and given.kind != kind:
        raise ValueError(f'g_init has {given.kind} components, but "{family}" has {kind} ones')
    if checks.flag("fix_g", fix_g):
        if given is None:
            raise ValueError("fix_g needs g_init")
        prior = given
    else:
        prior = _estimated(
            family,
            rows,
            None if place is None else checks.number("mode", place),
            scales,
            given,
            options,
        )
    is_moved = family != "npmle" and (place is None or bool(place.any()))
    return _result(prior, replace(rows, x=rows.x.copy()), index, wanted, is_moved)


def _named_form(family: PriorFamily) -> Callable[..., Ebnm]:
    """Return `ebnm` for one family, with R's arguments for it."""
    absent = {"prior_family", "mode"} if family == "npmle" else {"prior_family"}
    whole = inspect.signature(ebnm)
    signature = whole.replace(
        parameters=[p for p in whole.parameters.values() if p.name not in absent]
    )

    def form(*args: Any, **kwargs: Any) -> Ebnm:
        given = signature.bind(*args, **kwargs).arguments
        return ebnm(**given.pop("options", {}), **given, prior_family=family)

    form.__name__ = form.__qualname__ = f"ebnm_{family}"
    vars(form)["__signature__"] = signature
    text = re.sub(rf"\n    ({'|'.join(absent)}) : .*(\n        .*)+", "", ebnm.__doc__ or "")
    form.__doc__ = text.replace("of some family", f'of the family "{family}"')
    return form


ebnm_normal = _named_form("normal")
ebnm_point_normal = _named_form("point_normal")
ebnm_point_laplace = _named_form("point_laplace")
ebnm_point_exponential = _named_form("point_exponential")
ebnm_normal_scale_mixture = _named_form("normal_scale_mixture")
ebnm_unimodal = _named_form("unimodal")
ebnm_unimodal_symmetric = _named_form("unimodal_symmetric")
ebnm_unimodal_nonnegative = _named_form("unimodal_nonnegative")
ebnm_unimodal_nonpositive = _named_form("unimodal_nonpositive")
ebnm_npmle = _named_form("npmle")


def ebnm_output_default() -> list[str]:
    """Return the names of what `ebnm` gives by default.

    Returns
    -------
    list of str
        For its argument ``output``.

    Examples
    --------
    >>> "lfsr" in ebnm_output_default()
    False
    """
    return list(_DEFAULT)


def ebnm_output_all() -> list[str]:
    """Return the names of all that `ebnm` can give.

    Returns
    -------
    list of str
        For its argument ``output``.

    Examples
    --------
    >>> "lfsr" in ebnm_output_all()
    True
    """
    return list(_ALL)


def laplacemix(pi: Data, mean: Data, scale: Data) -> RList:
    """Describe a mixture of Laplace distributions.

    Parameters
    ----------
    pi, mean, scale : array_like
        Each one's weight, mean and scale. A scale of 0 makes a point.

    Returns
    -------
    RList
        With those fields.

    Examples
    --------
    >>> laplacemix([0.9, 0.1], 0, [0, 2]).scale
    array([0., 2.])
    """
    return made("laplace", pi, mean, scale)


def gammamix(pi: Data, shape: Data, scale: Data, shift: Data = 0) -> RList:
    """Describe a mixture of exponential distributions.

    Parameters
    ----------
    pi, shape, scale, shift : array_like
        Each one's weight, shape, mean and start. The shape must be 1. A scale of 0 makes a point.

    Returns
    -------
    RList
        With those fields.

    Examples
    --------
    >>> gammamix([0.9, 0.1], 1, [0, 2]).shift
    array([0., 0.])
    """
    checks.sample("shape", shape, checks.Range(1, 1, "1"))
    return made("exponential", pi, shift, checks.sample("scale", scale, checks.NON_NEGATIVE)[0])
