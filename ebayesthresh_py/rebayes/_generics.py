"""R's generic functions, which call the method of a fitted object."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, overload

from .._core import checks
from .._core.rlist import RList, fields_of
from .._core.types import Data, Floats, Form, Plain
from ..rbase._stepfun import StepFunction
from ._docs import documented
from ._results import (
    B2mixFit,
    BmixFit,
    GLVmixFit,
    HLmixFit,
    LabelledTable,
    NormalMeansFit,
    PmixFit,
    Tail,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

#: The fits that make one estimate for each element of ``newdata``.
_Elementwise: TypeAlias = NormalMeansFit[Any] | HLmixFit[Any] | BmixFit[Any] | PmixFit[Any]
_OfMeans: TypeAlias = NormalMeansFit[Form] | GLVmixFit[Form]


#: For each of R's classes that has methods, the fields that they need.
_NEEDED = {
    **dict.fromkeys(["GLmix", "Bmix", "Pmix", "density", "medde"], ("x", "y")),
    "HLmix": ("x", "y", "k", "heps"),
    **dict.fromkeys(["B2mix", "BPmix"], ("u", "v", "y")),
    **dict.fromkeys(["GLVmix", "WGLVmix"], ("u", "v", "fuv")),
}


def as_fit(fields: Mapping[str, Data], r_class: str) -> Any:
    """Build a fitted object by hand, as ``structure(list(...), class = "GLmix")`` does in R.

    Parameters
    ----------
    fields : mapping
        The grid ``x`` and the masses ``y``; with two parameters, ``u``, ``v``, and ``y`` or
        ``fuv``. Any others are kept, such as the noise sd ``sigma`` that `predict` may need.
    r_class : str
        "GLmix", "HLmix", "Bmix", "Pmix", "B2mix", "BPmix", "GLVmix", "WGLVmix", "medde" or
        "density".

    Returns
    -------
    RList
        Of the class that the function of that name returns, with its methods.

    Examples
    --------
    >>> fit = as_fit({"x": [0, 4], "y": [0.9, 0.1], "sigma": 1}, "GLmix")
    >>> fit.predict([1, 3]).round(2)
    array([0.01, 3.43])
    """
    needed = _NEEDED[checks.option("r_class", r_class, _NEEDED)]
    *axes, masses = needed if "u" in needed else ("x", "y")
    given = dict(fields_of(fields))
    if missing := [name for name in needed if name not in given]:
        raise ValueError(
            f"a {r_class} fit needs {', '.join(needed)}, but fields lacks {missing[0]}"
        )
    for name in axes:
        given[name] = checks.sample(name, given[name])[0].copy()
    given[masses] = checks.sample(masses, given[masses], checks.NON_NEGATIVE)[0].copy()
    if given[masses].size != (size := math.prod(given[name].size for name in axes)):
        raise ValueError(
            f"{masses} has {given[masses].size} values, but the grid has {size} points"
        )
    if not given[masses].any():
        raise ValueError(f"{masses} must have a positive value")
    kind = type(RList.from_r_parts({}, {"class": r_class}))
    return kind({name: checks.plain(value) for name, value in given.items()})


def _method(name: str, fit: Any) -> Any:
    if not isinstance(fit, RList | StepFunction) or not hasattr(type(fit), name):
        raise TypeError(f"{name} has no method for a {type(fit).__name__}")
    return getattr(fit, name)


@overload
def predict(
    object: _Elementwise, newdata: float, Loss: float = 2, *args: Any, **kwargs: Any
) -> float: ...
@overload
def predict(
    object: _Elementwise, newdata: Form | Plain, Loss: float = 2, *args: Any, **kwargs: Any
) -> Form: ...
@overload
def predict(
    object: B2mixFit[Any] | GLVmixFit[Any],
    newdata: LabelledTable,
    Loss: float = 2,
    *args: Any,
    **kwargs: Any,
) -> "pd.Series[float]": ...
@overload
def predict(
    object: B2mixFit[Any] | GLVmixFit[Any],
    newdata: Plain | Mapping[str, Any],
    Loss: float = 2,
    *args: Any,
    **kwargs: Any,
) -> Floats: ...
@documented
def predict(
    object: RList, newdata: Data, Loss: float = 2, *args: Any, **kwargs: Any
) -> "float | Form | Floats | pd.Series[float]":
    """Apply the Bayes rule of a fitted mixture to new data. ``object.predict(...)`` is the same.

    Parameters
    ----------
    object : RList
        A result of `GLmix`, `BDGLmix`, `HLmix`, `Bmix`, `B2mix`, `Pmix`, `GLVmix` or `WGLVmix`.
    newdata : float, array_like or table
        Observations of the kind that was fitted. For `GLVmix`, columns ``t``, ``s``, ``m``; for
        `WGLVmix`, ``y``, ``id`` and perhaps ``w``.
    {Loss}
        For `Pmix`, 1 is the harmonic mean. `B2mix` takes only 2.
    *args, **kwargs
        As the model needs: ``newsigma``, the noise sd, by default the fit's; ``newk``, the
        numbers of trials; or ``newexposure``, by default 1.

    Returns
    -------
    float, ndarray or Series
        One estimate for each observation or group, with the labels of ``newdata``.

    Notes
    -----
    {step_back}

    Examples
    --------
    >>> from ebayesthresh_py import GLmix
    >>> fit = GLmix([0.7, 1.1, 1.4, 0.8, 6.2, 5.8])
    >>> predict(fit, [2, 3.5, 5]).round(1)
    array([1. , 2.7, 6. ])
    """
    return _method("predict", object)(newdata, Loss, *args, **kwargs)


@overload
def Lfdr(
    G: _OfMeans[Form],
    newdata: None = None,
    cnull: float | None = None,
    tail: Tail = "R",
    **kwargs: Any,
) -> Form: ...
@overload
def Lfdr(
    G: NormalMeansFit[Any],
    newdata: float,
    cnull: float | None = None,
    tail: Tail = "R",
    **kwargs: Any,
) -> float: ...
@overload
def Lfdr(
    G: _OfMeans[Any],
    newdata: LabelledTable,
    cnull: float | None = None,
    tail: Tail = "R",
    **kwargs: Any,
) -> "pd.Series[float]": ...
@overload
def Lfdr(
    G: _OfMeans[Any],
    newdata: Plain | Mapping[str, Any],
    cnull: float | None = None,
    tail: Tail = "R",
    **kwargs: Any,
) -> Floats: ...
@documented
def Lfdr(
    G: RList, newdata: Data = None, cnull: float | None = None, tail: Tail = "R", **kwargs: Any
) -> "float | Form | Floats | pd.Series[float]":
    """Return the posterior probability that each mean is in a tail. ``G.Lfdr(...)`` is the same.

    Despite R's name, with ``tail="R"`` it is high for a discovery, as `ThreshFDR` expects.

    Parameters
    ----------
    G : RList
        A result of `GLmix`, `BDGLmix`, `GLVmix` or `WGLVmix`.
    newdata : float, array_like or table, optional
        The fitted data by default, which `BDGLmix` does not keep. For `GLmix`, observations, or a
        table with ``x`` and perhaps ``sigma``. For `GLVmix`, columns ``t``, ``s``, ``m``; for
        `WGLVmix`, ``y``, ``id`` and perhaps ``w``.
    {tails}
    **kwargs
        R's ``...``. They are ignored with a warning.

    Returns
    -------
    float, ndarray or Series
        One probability for each observation or group, with the labels of the data.

    Examples
    --------
    >>> from ebayesthresh_py import GLmix
    >>> fit = GLmix([0.7, 1.1, 1.4, 0.8, 6.2, 5.8])
    >>> Lfdr(fit, [2, 3.5, 5], cnull=3).round(1)
    array([0. , 0.3, 1. ])
    """
    return _method("Lfdr", G)(newdata, cnull, tail, **kwargs)


@documented
def plot(x: RList | StepFunction, ax: "Axes | None" = None, **style: Any) -> "Axes":
    """Draw a fitted object or a step function. ``x.plot(...)`` is the same.

    Parameters
    ----------
    x : RList or StepFunction
        The result of a mixture model, `medde`, `rbase.ecdf`, `rbase.stepfun` or the like.
    {plot}

    Returns
    -------
    {axes}

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from ebayesthresh_py import GLmix
    >>> ax = plot(GLmix([0, 0.2, 5]), Figure().subplots(), xlab="mean", col=2, type="l")
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('mean', 'mass')
    """
    return _method("plot", x)(ax, **style)
