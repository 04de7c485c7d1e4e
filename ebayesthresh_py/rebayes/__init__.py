"""The functions of R's REBayes, on our own mixture solver and Clarabel."""

from ._counts import B2mix, Bmix, BPmix, NPmix, Pmix
from ._fitting import KWDual, KWPrimal
from ._helpers import Finv, L1norm, ThreshFDR, traprule
from ._huber import dhuber, hubereps
from ._location import Cosslett, GLmix, HLmix, TLmix, Tncpmix
from ._location_scale import GLVmix, WGLVmix, WLVmix, WTLVmix
from ._logistic import RLR
from ._medde import medde, qmedde, rmedde
from ._minimax import HodgesLehmann, HuberSpline
from ._results import Lfdr, plot, predict
from ._scale import Gammamix, Gompertzmix, GVmix, Umix, Weibullmix
from ._spline_prior import BDGLmix
from ._summaries import KW2smooth, KWsmooth, bwKW, bwKW2, qKW, qKW2, rKW

__all__ = [
    "RLR",
    "B2mix",
    "BDGLmix",
    "BPmix",
    "Bmix",
    "Cosslett",
    "Finv",
    "GLVmix",
    "GLmix",
    "GVmix",
    "Gammamix",
    "Gompertzmix",
    "HLmix",
    "HodgesLehmann",
    "HuberSpline",
    "KW2smooth",
    "KWDual",
    "KWPrimal",
    "KWsmooth",
    "L1norm",
    "Lfdr",
    "NPmix",
    "Pmix",
    "TLmix",
    "ThreshFDR",
    "Tncpmix",
    "Umix",
    "WGLVmix",
    "WLVmix",
    "WTLVmix",
    "Weibullmix",
    "bwKW",
    "bwKW2",
    "dhuber",
    "hubereps",
    "medde",
    "plot",
    "predict",
    "qKW",
    "qKW2",
    "qmedde",
    "rKW",
    "rmedde",
    "traprule",
]
