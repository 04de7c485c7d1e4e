"""What a type checker makes of `fit` and its kin. tests/test_typing.py runs mypy on this."""

from typing import assert_type

import dask.array as da
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

import ebayesthresh_py as eb
from ebayesthresh_py import wavelets

Floats = NDArray[np.float64]


def results(x: Floats, series: "pd.Series[float]", frame: pd.DataFrame, ax: Axes) -> None:
    fit = eb.fit(x, 2, "npmle", null_width=1)
    assert_type(fit, eb.Fit[Floats])
    assert_type(eb.fit([1, 2]).mean, Floats)
    assert_type(eb.fit(series).lfdr, "pd.Series[float]")
    assert_type(eb.fit(frame, axis=0).median, pd.DataFrame)
    assert_type(fit.interval(), tuple[Floats, Floats])
    assert_type(fit.quantile([0.1, 0.9]), Floats)
    assert_type(fit.discoveries(), NDArray[np.bool_])
    assert_type(fit.loglik, float)
    assert_type(eb.fit(series, 1, "auto", df=4, center="estimate", by=x).qvalue, "pd.Series[float]")
    assert_type(fit.cdf(2), Floats)
    assert_type(fit.predict(series), "pd.Series[float]")
    assert_type(fit.plot(), Figure)
    fit.plot(ax=ax)
    assert_type(fit.prior.posterior(frame, 2).sd, pd.DataFrame)
    assert_type(eb.load_prior("prior.json"), eb.Prior)
    assert_type(eb.shifted_slab(series, components="bic").mean, "pd.Series[float]")
    assert_type(eb.deconvolution_path(x).best.mean, Floats)
    assert_type(wavelets.denoise(x), Floats)
    assert_type(wavelets.denoise(frame, verbose=True).signal, pd.DataFrame)
    assert_type(eb.fit_rates(series, x, null=1).expected_rank, "pd.Series[float]")
    assert_type(eb.fit_proportions([1, 2], 3).rank_interval(), tuple[Floats, Floats])
    assert_type(eb.fit_variances(x, 3, "npmle").plot(kind="ranking"), Figure)
    eb.GammaPrior([1, 2], [3, 4], weights=[0.5, 0.5])
    eb.DiscretePrior([0, 1], [0.5, 0.5])
    eb.ShiftedPrior("normal", [0.2], [5], [1])
    eb.fit(x, method="ash")  # type: ignore[call-overload]


def lazy_results(x: da.Array) -> None:
    assert_type(eb.fit(x).mean, da.Array)
