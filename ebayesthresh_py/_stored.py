"""Results and priors pickle as versioned plain data, through `load` and no other name of ours.

So a class can move or be renamed. `load` cannot, and nor can a kind's name. If the fields of a
kind change, raise `VERSION`, and have `load` turn the earlier fields into the new ones.
"""

import copyreg
from collections.abc import Callable
from importlib import import_module
from typing import Any

from ._core.layout import Axis, Layout
from ._core.rlist import Lazy, RList
from ._samples.chunked import Chunked, FirstPass
from ._samples.covariates import Covariates
from ._samples.observations import Observations
from ._samples.sample import Batch
from ._solvers.log_spline import CountedModel
from .gplus._path import GplusPath
from .gplus._pieces import Point, Spline, Walk
from .likelihoods import Binomial, Normal, Poisson, SampleVariance, Student
from .posterior import Fit
from .posterior._noise import NoiseCorrection
from .posterior._trend import Trend
from .priors._allowance import Allowance, OfZScores
from .priors._deconvolution.histogram import Histogram
from .priors._deconvolution.path import DeconvolutionPath
from .priors._files import KINDS as PRIORS
from .rbase._stepfun import StepFunction
from .rebayes._location import NormalDensities
from .rebayes._panel import Groups, JointDensities
from .rpackages.deconvolveR import DeconvolutionTable
from .rpackages.ebnm import PosteriorSampler
from .wavelets._denoise import Denoised
from .wavelets._gmleb import Separated

VERSION = 1

#: What builds each kind: a class, or a function. A user's subclass pickles in the usual way.
KINDS: dict[str, Any] = {}


def load(kind: str, version: int, fields: dict[str, Any]) -> Any:
    """Build an object from the fields that were pickled."""
    if kind.startswith("interop."):  # which is imported only on demand
        import_module(".interop", __package__)
    if version > VERSION or kind not in KINDS:
        raise ValueError(f"this {kind} was pickled by a later release. Upgrade ebayesthresh_py.")
    build = KINDS[kind]
    if not isinstance(build, type) or issubclass(build, tuple):
        return build(**fields)
    value = object.__new__(build)
    vars(value).update(fields)
    return value


def _all_fields(value: Any) -> dict[str, Any]:
    return value._asdict() if hasattr(type(value), "_asdict") else dict(value.__getstate__() or {})


def register_as(
    kind: str, cls: type[Any], build: Any, fields_of: Callable[[Any], dict[str, Any]]
) -> None:
    KINDS[kind] = build
    copyreg.pickle(cls, lambda value: (load, (kind, VERSION, fields_of(value))))


def register(*classes: type[Any], prefix: str = "") -> None:
    """Store each class under its present name, with all its fields."""
    for cls in classes:
        register_as(prefix + cls.__name__, cls, cls, _all_fields)


def _with_subclasses(base: type[Any]) -> list[type[Any]]:
    return [base, *(found for child in base.__subclasses__() for found in _with_subclasses(child))]


register(
    Fit, Allowance, NoiseCorrection, Observations, Batch, Chunked, FirstPass, Layout, Axis, *PRIORS
)
register(Covariates, Trend, OfZScores)
register(Normal, Student, Poisson, Binomial, SampleVariance)
register(*_with_subclasses(RList), Lazy, NormalDensities, JointDensities, Groups)
register(DeconvolutionPath, Histogram, GplusPath, Point, Spline, Walk)
register(CountedModel, DeconvolutionTable, PosteriorSampler)
register(Denoised, Separated, StepFunction)
