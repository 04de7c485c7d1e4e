"""What a type checker makes of REBayes and `rbase`. tests/test_typing.py runs mypy on this."""

from typing import Any, assert_type

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

import ebayesthresh_py as eb
from ebayesthresh_py import rbase, rebayes

Floats = NDArray[np.float64]


def fields_follow_the_data(x: Floats, series: "pd.Series[float]", frame: pd.DataFrame) -> None:
    assert_type(eb.GLmix([1, 2]), rebayes.GLmixFit[Floats])
    assert_type(eb.GLmix(x, "auto", rtol=1e-6).dy, Floats)
    assert_type(eb.GLmix(series).dy, "pd.Series[float]")
    assert_type(eb.GLmix(series).y, Floats)
    assert_type(eb.GLmix(series).logLik, float)
    assert_type(eb.GLmix(x).gap, float | None)
    assert_type(eb.TLmix(series).g, "pd.Series[float]")
    assert_type(eb.HLmix(x).heps, float)
    assert_type(eb.GVmix(series, 5).dy, "pd.Series[float]")
    assert_type(eb.Umix(series).g, "pd.Series[float]")
    assert_type(eb.Cosslett(x, x).logL, float)
    assert_type(eb.B2mix(x, 5).dy, Floats)
    assert_type(eb.B2mix(frame, 5).dy, "pd.Series[float]")
    assert_type(eb.NPmix(series, x).g, "pd.Series[float]")
    assert_type(eb.GLVmix(series, x, 5).du, "pd.Series[float]")
    assert_type(eb.WGLVmix(x, x), rebayes.WGLVmixFit[Floats])
    assert_type(eb.WLVmix(series, x).logLik, Floats)
    assert_type(eb.WTLVmix(series, x).dx, "pd.Series[float]")
    assert_type(eb.KWDual(x, 1, x).f, Floats)
    assert_type(eb.RLR(frame, x, x, 1).coef, "pd.Series[float]")
    assert_type(eb.HodgesLehmann(x, eb.GLmix(x), 0.9).d, Floats)
    assert_type(eb.HodgesLehmann(x, eb.GLmix(x), 0.9, "Mallows").H, Floats)


def merged_observations_lose_their_labels(x: Floats, series: "pd.Series[float]") -> None:
    assert_type(eb.GLmix(series, hist=True).dy, Floats)
    assert_type(eb.Weibullmix(series, alpha=2, hist=True).dy, Floats)
    assert_type(eb.Bmix(series, 5).dy, Floats)
    assert_type(eb.Bmix(series, 5, collapse=False).dy, "pd.Series[float]")
    assert_type(eb.Pmix(series).dy, Floats)
    assert_type(eb.Pmix(series, exposure=x).dy, "pd.Series[float]")


def decisions(x: Floats, series: "pd.Series[float]", frame: pd.DataFrame) -> None:
    fit, joint = eb.GLmix(series), eb.GLVmix(x, x, 5)
    assert_type(fit.predict(1), float)
    assert_type(fit.predict([1, 2]), Floats)
    assert_type(fit.predict(series), "pd.Series[float]")
    assert_type(eb.BDGLmix(x).predict(x), Floats)
    assert_type(eb.Bmix(x, 5).predict(x, newk=5), Floats)
    assert_type(eb.Pmix(x).predict(3), float)
    assert_type(joint.predict(frame), "pd.Series[float]")
    assert_type(joint.predict({"t": x, "s": x, "m": 5}), Floats)
    assert_type(eb.predict(fit, 1.5), float)
    assert_type(eb.predict(fit, x, newsigma=2), Floats)
    assert_type(eb.predict(fit, series), "pd.Series[float]")
    assert_type(eb.predict(joint, frame), "pd.Series[float]")
    assert_type(fit.Lfdr(cnull=0), "pd.Series[float]")
    assert_type(fit.Lfdr(x, 0), Floats)
    assert_type(eb.Lfdr(fit, cnull=0), "pd.Series[float]")
    assert_type(eb.Lfdr(fit, 2, 0, "L"), float)
    assert_type(eb.Lfdr(fit, frame, 0), "pd.Series[float]")
    assert_type(eb.Lfdr(joint, cnull=0), Floats)
    eb.Lfdr(fit, cnull=0, tail="left")  # type: ignore[call-overload]
    eb.predict(eb.TLmix(x), 1)  # type: ignore[call-overload]


def summaries(x: Floats, series: "pd.Series[float]", ax: Axes) -> None:
    fit = eb.GLmix(x)
    assert_type(fit.plot(), Axes)
    assert_type(eb.plot(fit, ax, xlab="mean"), Axes)
    assert_type(eb.KWsmooth(fit), rebayes.GLmixFit[Floats])
    assert_type(eb.KWsmooth({"x": x, "y": x}), eb.RList)
    assert_type(eb.KW2smooth(eb.GLVmix(x, x, 5)), rebayes.GLVmixFit[Floats])
    assert_type(eb.qKW(fit, 0.5), float)
    assert_type(eb.qKW(fit, [0.1, 0.9]), Floats)
    assert_type(eb.qmedde(series, eb.medde(x)), "pd.Series[float]")
    assert_type(eb.dhuber(1), float)
    assert_type(eb.dhuber(x), Floats)
    assert_type(eb.dhuber(1, mu=series), "pd.Series[float]")


def base_r(x: Floats, series: "pd.Series[float]") -> None:
    assert_type(rbase.rgamma(3, 2), Floats)
    assert_type(rbase.rpois(3, 2), NDArray[np.int64])
    assert_type(rbase.sample(10), NDArray[np.intp])
    assert_type(rbase.sample(["a", "b"]), NDArray[Any])
    assert_type(rbase.sample(series), "pd.Series[Any]")
    assert_type(rbase.ecdf(x)(0.5), float)
    assert_type(rbase.ecdf(x)(series), "pd.Series[float]")
    assert_type(rbase.ecdf(x).plot(), Axes)
    rbase.set_seed(1, sample_kind="Round")  # type: ignore[arg-type]
