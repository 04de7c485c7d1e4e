"""The modules that release 0.1.0 made public, and that have since moved."""

import inspect
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from types import ModuleType
from typing import Any

from .. import _fourier_geb, _solvers, posterior, priors
from .._core.types import Floats, Indices
from .._matrix import by_terms
from .._matrix.dense import DensityMatrix
from .._samples.observations import Observations, omits
from .._samples.sample import Batch
from .._solvers import divergence, lattices, npmle, rate, weight
from ..fitting import _methods, _papers
from ..posterior import Fit
from ..posterior._discrete import DiscretePosterior
from ..priors import Prior, _cauchy, _discrete, _laplace
from ..priors._deconvolution import path
from ..priors._mixture import components
from ..priors._shifted import prior as shifted
from ..priors._slab import formulas
from ..priors._slab import prior as slab
from ..rebayes import _log_densities
from .pickles import LazyFit


def _on_arrays(method: _methods.Method) -> Callable[..., Prior]:
    """Estimators took flat arrays of observations and noise sds."""

    def estimator(x: Floats, sd: Floats, **options: Any) -> Prior:
        return _methods.family_for(method, options).estimate(Batch.normal(x, sd))

    arrays = list(inspect.signature(estimator).parameters.values())[:2]
    options = list(inspect.signature(_methods.METHODS[method]).parameters.values())
    estimator.__signature__ = inspect.Signature(arrays + options)  # type: ignore[attr-defined]
    return estimator


def _estimate(method: str, data: Any, estimator: Callable[..., Prior], **options: Any) -> Fit:
    return Fit(method, data, [estimator(group.x, group.sd, **options) for group in data.groups])


def _fit_mixture(
    likelihood: DensityMatrix, weights: Floats, alpha: float = 0.0, tolerance: float = 1e-8
) -> npmle.Solution:
    return divergence.minimise_divergence(likelihood, weights, alpha, tolerance)


def _require_possible(likelihood: DensityMatrix, rows: Indices | None = None, at: str = "") -> None:
    npmle.require_possible(likelihood, rows, at)


def _names(*modules: ModuleType, **more: Any) -> dict[str, Any]:
    found = (item for module in modules for item in vars(module).items())
    return {name: value for name, value in found if not name.startswith("_")} | more


def _former_modules() -> dict[str, dict[str, Any]]:
    """Return what each former module held. A package comes before its modules."""
    estimators = {f"estimate_{method}": _on_arrays(method) for method in _methods.METHODS}
    matrices = {"Likelihood": DensityMatrix, "NormalLikelihood": by_terms.NormalMatrix}
    return {
        "solvers": {},
        **{f"solvers.{name}": _names(module) for name, module in _names(_solvers).items()},
        "solvers.likelihood": _names(by_terms, _log_densities, **matrices),
        "solvers.npmle": _names(
            npmle, fit_mixture=_fit_mixture, require_possible=_require_possible
        ),
        "solvers.slab_weight": _names(weight, rate),
        "priors.base": {"Prior": Prior},
        "priors.discrete": _names(_discrete, DiscretePosterior=DiscretePosterior),
        "priors.nonparametric": _names(lattices, _discrete, **estimators),
        "priors.shifted": _names(shifted, components),
        "priors.slabs": _names(formulas),
        "priors.spike_slab": _names(slab, _laplace, _cauchy, **estimators),
        "shifted": _names(_papers, **estimators),
        "geb": _names(_papers, _fourier_geb, **estimators),
        "deconvolution": _names(path, **estimators),
    }


def install() -> None:
    """Make the former names importable."""
    for name, contents in _former_modules().items():
        path = f"ebayesthresh_py.{name}"
        module = sys.modules[path] = module_from_spec(ModuleSpec(path, None, is_package=True))
        vars(module).update(contents)
        parent, _, child = path.rpartition(".")
        setattr(sys.modules[parent], child, module)
    vars(posterior).update(LazyFit=LazyFit, Observations=Observations, omits=omits)
    posterior.__all__ += ["LazyFit", "Observations", "omits"]
    vars(priors).update(Method=_methods.Method)
    Fit.estimate = staticmethod(_estimate)  # type: ignore[attr-defined]
