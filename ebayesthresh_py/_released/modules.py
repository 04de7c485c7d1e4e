"""Names of release 0.1.0 that have since moved, for the programs and the pickles that use them.

Nothing else in the package depends on this module.
"""

import inspect
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from types import ModuleType
from typing import Any

from .. import _fourier_geb, _solvers, posterior, priors
from .._core.layout import Layout
from .._core.types import Floats
from .._matrix import by_terms as term_likelihood
from .._matrix import dense as likelihood
from .._matrix import densities
from .._samples import observations
from .._samples.chunked import Chunked
from .._samples.observations import Observations
from .._samples.sample import Batch
from .._solvers import grids as _grids
from .._solvers import rate, weight
from ..fitting import _fit as _methods
from ..likelihoods._location import Normal
from ..posterior import Fit
from ..priors import Prior, _cauchy, _deconvolution, _discrete, _gmleb, _laplace, _npmle, _shifted
from ..priors._base import HALF
from ..priors._mixture import components
from ..priors._slab import formulas, prior

_SUMMARIES = "log_density", "mean", "deviation", "lfdr", "lfsr", "median"


def _on_arrays(estimate: Callable[..., Prior]) -> Callable[..., Prior]:
    """Estimators took flat arrays of observations and noise sds."""

    def estimator(x: Floats, sd: Floats, **options: Any) -> Prior:
        return estimate(Batch.normal(x, sd), **options)

    arrays = list(inspect.signature(estimator).parameters.values())[:2]
    options = list(inspect.signature(estimate).parameters.values())[1:]
    estimator.__signature__ = inspect.Signature(arrays + options)  # type: ignore[attr-defined]
    return estimator


def _array_method(name: str) -> Callable[..., Floats]:
    """So did the posterior's summaries, as methods of the prior."""

    def method(self: Prior, x: Floats, sd: Floats) -> Floats:
        return Prior._summarise(self, name, Batch.normal(x, sd))

    return method


def _quantile(self: Prior, x: Floats, sd: Floats, level: Floats) -> Floats:
    return Prior._summarise(self, "quantile", Batch.normal(x, sd), level)


def _estimate(method: str, data: Any, estimator: Callable[..., Prior], **options: Any) -> Fit:
    return Fit(method, data, [estimator(group.x, group.sd, **options) for group in data.groups])


def _through_own_methods(self: Prior, name: str, batch: Batch, *arguments: Floats) -> Floats:
    """Summarise under a user's subclass of a prior, which has such methods of its own."""
    if name == "cdf":
        return Prior._summarise(self, name, batch, *arguments)
    return getattr(self, name)(batch.x, batch.sd, *arguments)


class _FromQuantiles:
    """A subclass of `Prior` itself had to have every summary but the median."""

    def __init__(self, prior: Prior, batch: Batch) -> None:
        self.median = lambda: prior.quantile(batch.x, batch.sd, HALF)


def _accept_old_subclasses() -> None:
    def init_subclass(cls: Any) -> None:
        if any(name in vars(cls) for name in (*_SUMMARIES, "quantile")):
            cls._summarise = _through_own_methods
            if cls._given is Prior._given:
                cls._given = lambda self, batch: _FromQuantiles(self, batch)

    Prior.__init_subclass__ = classmethod(init_subclass)  # type: ignore[assignment, method-assign]


class _Group:
    """A pickled group of observations opens as a `Batch`."""

    def __new__(cls, places: Any, x: Floats, sd: Floats) -> Any:
        return Batch(x, Normal(sd), places=places)


class _Stored:
    """Holds the fields of a pickled object that is only read to build another."""

    def __new__(cls, *fields: Any) -> Any:
        return super().__new__(cls)


class _Likelihood(likelihood.DensityMatrix):
    """A pickled likelihood of one of our own densities opens as a `TermMatrix`."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self.log_density in (
            densities.mean_and_variance,
            densities.standardised_mean_and_variance,
        ):
            self.__class__ = term_likelihood.TermMatrix  # type: ignore[assignment]


class _OfLazyFits(type):
    def __instancecheck__(cls, value: object) -> bool:
        return isinstance(value, Fit) and value._data.is_lazy


class LazyFit(Fit, metaclass=_OfLazyFits):
    """Any `Fit` of a Dask array counts as one, and a pickled one opens as a `Fit`."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        old = state.pop("_chunks")
        sample = Chunked(old.x, Normal(old.sd), old.omit, old.x.chunks)
        vars(self).update(state, _data=Observations([sample], Layout(old.x.shape)))
        self.__class__ = Fit  # type: ignore[assignment]


def _names(*modules: ModuleType) -> dict[str, Any]:
    found = (item for module in modules for item in vars(module).items())
    return {name: value for name, value in found if not name.startswith("_")}


def _former_modules() -> dict[str, dict[str, Any]]:
    """Return what each former module held. A package comes before its modules."""
    return {
        "solvers": {},
        **{f"solvers.{name}": _names(module) for name, module in _names(_solvers).items()},
        "solvers.likelihood": {
            **_names(densities, likelihood, term_likelihood),
            "Likelihood": _Likelihood,
            "NormalLikelihood": term_likelihood.NormalMatrix,
        },
        "solvers.slab_weight": _names(weight, rate),
        "priors.base": {"Prior": Prior},
        "priors.discrete": _names(_discrete),
        "priors.nonparametric": {
            **_names(_npmle, _grids),
            "estimate_npmle": _on_arrays(_npmle.estimate),
        },
        "priors.shifted": _names(_shifted.prior, components),
        "priors.slabs": _names(formulas),
        "priors.spike_slab": {
            **_names(prior, _laplace, _cauchy),
            "estimate_laplace": _on_arrays(_laplace.estimate),
            "estimate_cauchy": _on_arrays(_cauchy.estimate),
        },
        "shifted": {
            "shifted_slab": _shifted.shifted_slab,
            "estimate_shifted": _on_arrays(_shifted.estimate),
        },
        "geb": {
            "gmleb": _gmleb.gmleb,
            "fourier_geb": _fourier_geb.fourier_geb,
            "estimate_gmleb": _on_arrays(_gmleb.estimate),
        },
        "deconvolution": {
            "DeconvolutionPath": _deconvolution.DeconvolutionPath,
            "deconvolution_path": _deconvolution.deconvolution_path,
            "estimate_deconvolution": _on_arrays(_deconvolution.estimate),
        },
        "deconvolution._path": _names(_deconvolution.path),
        "deconvolution._histogram": _names(_deconvolution.histogram),
        # Where the functions were defined, which is how a pickle names them.
        "_fit": _names(_methods),
        "geb._gmleb": _names(_gmleb),
        "geb._fourier": _names(_fourier_geb),
        "shifted._estimate": _names(_shifted.selection),
        "rebayes._densities": _names(densities),
        "posterior._observations": {"Observations": Observations, "Group": _Group},
        "posterior._lazy_fit": {"LazyFit": LazyFit},
        "_core.chunked": {"Chunked": _Stored, "Survey": _Stored},
    }


def install() -> None:
    """Make the former names importable."""
    for name, contents in _former_modules().items():
        path = f"ebayesthresh_py.{name}"
        module = sys.modules[path] = module_from_spec(ModuleSpec(path, None))
        vars(module).update(contents)
        parent, _, child = path.rpartition(".")
        setattr(sys.modules[parent], child, module)
    vars(posterior).update(LazyFit=LazyFit, Observations=Observations, omits=observations.omits)
    vars(priors).update(Method=_methods.Method)
    posterior.__all__ += ["LazyFit", "Observations", "omits"]
    methods = {name: _array_method(name) for name in _SUMMARIES} | {"quantile": _quantile}
    for name, method in methods.items():
        setattr(Prior, name, method)
    Fit.estimate = staticmethod(_estimate)  # type: ignore[attr-defined]
    _accept_old_subclasses()
