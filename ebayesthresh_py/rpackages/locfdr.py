"""R's locfdr 1.1-8: local false discovery rates under a theoretical or an empirical null."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from .._core import checks
from .._core.numerics.splines import natural_splines
from .._core.rlist import RList
from .._core.runtime.caller import warn_caller
from .._core.types import AssumptionWarning, Data, Floats
from ..fitting._histogram_null import Null, Smoothed, central_reach, likeliest_null, local_fdr
from ._shared import not_ported, table

__all__ = ["locfdr"]

#: R warns if the counts' chi-square is above this, for each degree of freedom.
_MISFIT = 1.5
#: Above this many values, R's centre reaches one sd.
_VERY_MANY = 500_000
#: A value this share of a bin above an edge is on it, as in R's hist.
_FUZZ = 1e-7
_QUARTILES_APART = 2 * ndtri(0.75)
_ROWS = "thest", "theSD", "mlest", "mleSD", "cmest", "cmeSD"
_NOT_PORTED = "Efdr", "cdf1", "mat", "z.2", "z_2", "mult", "call"


class Locfdr(RList):
    """The result of `locfdr`."""

    def __getitem__(self, key: str | int) -> Any:
        if key in _NOT_PORTED and key not in self:
            raise KeyError(f"locfdr's result {key} is not ported; only fdr and fp0 are")
        return super().__getitem__(key)


def _edges(z: Floats, bre: Data, pct: Floats) -> Floats:
    breaks = checks.sample("bre", bre)[0]
    if breaks.size > 1:  # R keeps only their ends and their number
        return np.linspace(breaks.min(), breaks.max(), breaks.size)
    ends = pct
    if pct.size == 1 and pct[0] < 0:
        ends = np.median(z) + (1 - pct) * (np.array([z.min(), z.max()]) - np.median(z))
    elif pct.size == 1:
        ends = np.quantile(z, [pct[0], 1 - pct[0]]) if pct[0] else np.array([z.min(), z.max()])
    if ends.size != 2 or ends[0] >= ends[1]:
        raise ValueError("zz must vary, and pct must leave a range of it")
    return np.linspace(ends[0], ends[1], checks.integer("bre", bre, 5))


def _smoothed(z: Floats, bre: Data, df: int, pct: Data, is_polynomial: bool) -> Smoothed:
    edges = _edges(z, bre, tails := checks.sample("pct", pct)[0])
    size = edges.size - 1
    centres: Any = (edges[1:] + edges[:-1]) / 2
    if size <= df + 2:
        raise ValueError(f"bre must be more than df + 3 = {df + 3}")
    places = np.ceil((z - edges[0]) / (edges[1] - edges[0]) - _FUZZ).clip(1, size)
    counts = np.bincount(places.astype(np.intp) - 1, minlength=size).astype(float)
    if tails.size > 1 or tails[0] > 0:  # the end bins hold all that lies beyond them
        counts[[0, -1]] = counts[[0, -1]].clip(max=1)
    design = np.polynomial.legendre.legvander(np.linspace(-1, 1, size), df).astype(float)
    if not is_polynomial:
        design[:, 1:] = natural_splines(centres, df)
    found = Smoothed.of(centres, design, counts)
    misfit = np.sum(((counts - found.counts) ** 2 / (found.counts + 1))[1:-1]) / (size - 2 - df)
    if misfit > _MISFIT:
        warn_caller(
            f"the density misfits the histogram, by {misfit:.1f}. Raise df.", AssumptionWarning
        )
    return found


def _likeliest(z: Floats, mlests: Data) -> tuple[Null, Null]:
    reach = 1.0 if z.size > _VERY_MANY else central_reach(z.size)
    if mlests is None:
        low, middle, high = np.quantile(z, [0.25, 0.5, 0.75])
        mlests = likeliest_null(z, middle, reach * (high - low) / _QUARTILES_APART)[0][:2]
    start = checks.sample("mlests", mlests)[0]
    if start.size != 2 or start[1] <= 0:
        raise ValueError("mlests must be a mean and a positive sd")
    return likeliest_null(z, start[0], reach * start[1])


def locfdr(
    zz: Data,
    bre: Data = 120,
    df: int = 7,
    pct: Data = 0,
    pct0: Data = 1 / 4,
    nulltype: int = 1,
    type: int = 0,
    plot: int = 1,
    mult: Any = None,
    mlests: Data = None,
    main: str = " ",
    sw: int = 0,
) -> Locfdr:
    """Estimate the chance that each z-score is null, from their histogram (Efron 2004, 2007).

    Parameters
    ----------
    zz : array_like
        The z-scores. There should be over 200.
    bre : int or array_like
        The number of the histogram's edges, or evenly spaced edges.
    df : int
        The degrees of freedom of the curve that smooths it.
    pct : float or pair
        The share of each tail that the curve leaves out, or the range that it covers.
    pct0 : float or pair
        The share of each tail that central matching leaves out, or the two levels between which
        it works.
    nulltype : {0, 1, 2, 3}
        The null is N(0, 1); normal, by maximum likelihood; normal, by central matching; or that
        with its own sd on each side.
    type : {0, 1}
        The curve is a natural spline, or a polynomial.
    plot : int
        Nothing is drawn, whatever it is.
    mult : None
        It is not ported.
    mlests : pair, optional
        A rough mean and sd of the null, which place the range of its likelihood.
    main : str
        The title of R's plot.
    sw : int
        2 and 3 are not ported.

    Returns
    -------
    Locfdr
        ``fdr``, in the form of ``zz``; and ``fp0``, a DataFrame of each null's ``delta``, ``sigma``
        and ``p0``, with their standard errors. R's other fields are left out.

    Examples
    --------
    >>> z = np.random.default_rng(0).normal([0] * 1900 + [4] * 100, 1.2)
    >>> float(locfdr(z).fp0.loc["mlest", "sigma"].round(1))
    1.2
    """
    not_ported("locfdr", mult=mult is not None, sw=checks.number("sw", sw) in (2, 3))
    z, layout = checks.sample("zz", zz)
    nulltype = checks.integer(
        "nulltype", checks.number("nulltype", nulltype, checks.Range(0, 3, "0, 1, 2 or 3")), 0
    )
    smoothed = _smoothed(z, bre, checks.integer("df", df), pct, checks.flag("type", type))
    levels, centres = checks.sample("pct0", pct0, checks.PROBABILITY)[0], smoothed.centres
    low, high = np.quantile(z, levels if levels.size > 1 else [levels[0], 1 - levels[0]])
    is_central = (centres > low) & (centres < high)
    if not is_central.any():
        raise ValueError(
            "no bin is between the levels of pct0. Raise bre, or cut the tails by pct."
        )

    rows = np.full((len(_ROWS), 4 if nulltype == 3 else 3), np.nan)
    rows[:2, :3] = theoretical, _ = smoothed.theoretical(is_central)
    rows[2:4, :3] = likeliest, _ = _likeliest(z, mlests)
    of_nulls, peak = smoothed.expected(likeliest if nulltype else theoretical), likeliest.mean
    if (matched := smoothed.matched(is_central, nulltype == 3)) is None:
        message = "the histogram's centre is not like a normal's, so central matching failed"
        if nulltype > 1:
            raise ValueError(f"{message}. Use nulltype=1.")
        warn_caller(message, AssumptionWarning)
    else:
        rows[4:, :3] = matched.null, matched.errors
        rows[4:, 3:] = [matched.right_sd], [matched.errors.sd]
        if nulltype > 1:
            of_nulls, peak = matched.counts, matched.null.mean
    rates = local_fdr(smoothed, of_nulls, peak)
    if nulltype == 1:
        rates[np.abs(centres - likeliest.mean) <= likeliest.sd] = 1
    names = ("delta", "sigleft", "p0", "sigright") if nulltype == 3 else ("delta", "sigma", "p0")
    fp0 = table(dict(zip(names, rows.T, strict=True)), list(_ROWS))
    return Locfdr({"fdr": layout.restore(np.interp(z, centres, rates)), "fp0": fp0})
