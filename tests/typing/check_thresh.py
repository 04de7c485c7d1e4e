"""What a type checker makes of EbayesThresh's functions, the transforms, baselines and gplus.

tests/test_typing.py runs mypy on this.
"""

from typing import assert_type

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray
from scipy import sparse

import ebayesthresh_py as eb
from ebayesthresh_py import baselines, interop, wavelets
from ebayesthresh_py.wavelets._packets import Wst
from ebayesthresh_py.wavelets._waveslim import Dwt
from ebayesthresh_py.wavelets._wavethresh import Wd

Floats = NDArray[np.float64]


def elementwise(x: Floats, counts: NDArray[np.int64], series: "pd.Series[float]") -> None:
    assert_type(eb.postmed(3), float)
    assert_type(eb.postmed([1, 2.5], prior="c"), Floats)
    assert_type(eb.postmed(x, x, 0.1), Floats)
    assert_type(eb.postmed(counts), Floats)
    assert_type(eb.postmed(3, w=[0.1, 0.2]), Floats)
    assert_type(eb.postmean(series, x), "pd.Series[float]")
    assert_type(eb.postmean_cauchy(3, series), "pd.Series[float]")
    assert_type(eb.beta_cauchy(0), float)
    assert_type(eb.tfromw(eb.wfromx(x)), float)
    assert_type(eb.tfromx(series, a=None), float)
    assert_type(eb.tfromx(x, series), "pd.Series[float]")
    assert_type(eb.threshld(x, baselines.sure_threshold(x, None), hard=False), Floats)
    assert_type(eb.vecbinsolv([2, 9], np.square, 0, 4), Floats)
    assert_type(eb.isotone(series, None), "pd.Series[float]")
    eb.postmed(3, prior="normal")  # type: ignore[call-overload]


def estimates(x: Floats, series: "pd.Series[float]", frame: pd.DataFrame) -> None:
    assert_type(eb.ebayesthresh(3, sdev=1), float)
    assert_type(eb.ebayesthresh([1, 2], a=None, sdev=None), Floats)
    assert_type(eb.ebayesthresh(x, sdev=x, threshrule="soft"), Floats)
    assert_type(eb.ebayesthresh(frame, "cauchy"), pd.DataFrame)
    assert_type(eb.ebayesthresh(x, threshrule="none"), None)
    assert_type(eb.ebayesthresh(x, verbose=True, threshrule="none").w, float)
    assert_type(eb.ebayesthresh(series, verbose=True).muhat, "pd.Series[float]")
    assert_type(eb.wandafromx(x).a, float)
    assert_type(eb.zetafromx(series, x, None, a=None).w, "pd.Series[float]")
    assert_type(eb.wmonfromx([1, 2]), Floats)
    assert_type(eb.fourier_geb(series, None, "hybrid"), "pd.Series[float]")
    assert_type(baselines.james_stein([1, 2]), Floats)
    assert_type(baselines.predictive_recursion(series, rng=None).mean, "pd.Series[float]")
    eb.ebayesthresh([1, 2], threshrule="medain")  # type: ignore[call-overload]
    eb.fourier_geb(x, kind="monotone")  # type: ignore[arg-type]


def transforms(
    x: Floats, series: "pd.Series[float]", levels: list[Floats], pair: tuple[Floats, Floats]
) -> None:
    shrunk = eb.ebayesthresh_wavelet(wavelets.dwt(x, "d4", boundary="reflection"), 1)
    assert_type(shrunk, Dwt)
    assert_type(shrunk.d3, Floats)
    assert_type(wavelets.idwt(shrunk), Floats)
    assert_type(eb.ebayesthresh_wavelet(levels, "level", 3), list[Floats])
    assert_type(eb.ebayesthresh_wavelet(pair, a=None), tuple[Floats, Floats])
    transform = wavelets.wd([1, 2, 3, 4], 1, "DaubExPhase")
    assert_type(transform.nlevels, int)
    assert_type(wavelets.putD(transform, 0, [1]), Wd)
    assert_type(wavelets.wr(transform), Floats)
    assert_type(wavelets.wr(transform, return_object=True), Wd)
    assert_type(wavelets.convert(transform), Wst)
    assert_type(wavelets.convert(wavelets.convert(transform)), Wd)
    assert_type(wavelets.gmleb_wavelet(series), "pd.Series[float]")
    assert_type(wavelets.remove_baseline(x).residuals, Floats)
    wavelets.dwt(x, "db2")  # type: ignore[arg-type]
    wavelets.idwt(wavelets.modwt(x))  # type: ignore[arg-type]


def paths(x: Floats, frame: pd.DataFrame, matrix: sparse.csr_array, ax: Axes) -> None:
    path, named = eb.gplus(x, x, "scad"), eb.gplus(frame, [0, 1], family="binomial")
    assert_type(path.coef(0.1), Floats)
    assert_type(path.intercept(0.1), float)
    assert_type(path.intercept([0.1, 0.2]), Floats)
    assert_type(path.predict(x, 0.1), Floats)
    assert_type(path.plot(ax), Axes)
    assert_type(eb.gplus(matrix, x).coefs, Floats)
    assert_type(named.coefs, pd.DataFrame)
    assert_type(named.coef(0.1), "pd.Series[float]")
    assert_type(named.coef([0.1, 0.2]), pd.DataFrame)
    assert_type(named.predict(frame, 0.1), "pd.Series[float]")
    assert_type(named.predict(frame, x), pd.DataFrame)
    eb.gplus(x, x, "mcp")  # type: ignore[arg-type]


def comparisons(x: Floats) -> None:
    assert_type(interop.compare(eb.postmed, x, w=0.1, source="live").ok, bool)
    interop.compare("postmed", x, source="recorded")  # type: ignore[arg-type]
