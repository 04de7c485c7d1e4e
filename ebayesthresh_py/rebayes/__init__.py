"""The functions of R's REBayes, on our own mixture solver and Clarabel."""

from ._counts import B2mix, Bmix, BPmix, NPmix, Pmix
from ._fitting import KWDual, KWPrimal
from ._fitting import KWFit as KWFit
from ._generics import Lfdr, plot, predict
from ._generics import as_fit as as_fit
from ._helpers import Finv, L1norm, ThreshFDR, traprule
from ._huber import dhuber, hubereps
from ._location import Cosslett, GLmix, HLmix, TLmix, Tncpmix
from ._location import CosslettFit as CosslettFit
from ._location_scale import GLVmix, WGLVmix, WLVmix, WTLVmix
from ._location_scale import IndependentFit as IndependentFit
from ._location_scale import WLVmixFit as WLVmixFit
from ._location_scale import WTLVmixFit as WTLVmixFit
from ._logistic import RLR
from ._logistic import RLRFit as RLRFit
from ._medde import MeddeFit as MeddeFit
from ._medde import medde, qmedde, rmedde
from ._minimax import HodgesLehmann, HuberSpline
from ._minimax import HodgesLehmannFit as HodgesLehmannFit
from ._minimax import MallowsFit as MallowsFit
from ._results import B2mixFit as B2mixFit
from ._results import BivariateFit as BivariateFit
from ._results import BmixFit as BmixFit
from ._results import BPmixFit as BPmixFit
from ._results import Certified as Certified
from ._results import DensityFit as DensityFit
from ._results import GLmixFit as GLmixFit
from ._results import GLVmixFit as GLVmixFit
from ._results import HLmixFit as HLmixFit
from ._results import MixtureFit as MixtureFit
from ._results import NormalMeansFit as NormalMeansFit
from ._results import OneParameterFit as OneParameterFit
from ._results import PmixFit as PmixFit
from ._results import WGLVmixFit as WGLVmixFit
from ._scale import Gammamix, Gompertzmix, GVmix, Umix, Weibullmix
from ._scale import UmixFit as UmixFit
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
