"""Open the pickles of releases 0.1.0 and 0.2.0, which name the modules that classes were in.

Later pickles name only `_stored.load`, so no later move adds to this file.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from .._core.layout import Layout
from .._core.rlist import Lazy
from .._core.types import Floats
from .._matrix.by_terms import NormalMatrix, TermMatrix, normal_log_density
from .._matrix.dense import DensityMatrix
from .._samples import chunked
from .._samples.chunked import Chunked
from .._samples.observations import Observations
from .._samples.sample import Batch
from .._stored import KINDS
from ..fitting._papers import gmleb, shifted_slab
from ..likelihoods import Normal
from ..posterior import Fit
from ..priors import _gmleb
from ..priors._shifted import selection
from ..rebayes import _log_densities
from ..rebayes._location import NormalDensities
from ..rebayes._panel import Groups, JointDensities

_PACKAGE = "ebayesthresh_py"
_PUBLIC = "baselines", "interop", "rebayes", "wavelets"

#: Each folder's modules that such a pickle may name. One that still exists answers for itself.
_MODULES = {
    "": "_core _fit _fourier_geb _noise _samples",
    "_core": "chunked layout progress rlist threads types",
    "_noise": "densities likelihood models term_likelihood",
    "_samples": "chunked observations sample",
    "baselines": "_rules _thresholds",
    "deconvolution": "_histogram _path",
    "geb": "_fourier _gmleb",
    "gplus": "_path _pieces",
    "interop": "_call _compare _convert _estimated_rate _inputs _mixture_judge _panel_judge "
    "_rebayes_departures _recording _rows _script _session _shrinkage_twin _thresh_departures "
    "_twin",
    "interop._script": "_check _report",
    "posterior": "_fit _lazy_fit _observations",
    "priors": "_base _cauchy _deconvolution _discrete _files _gmleb _laplace _methods _mixture "
    "_shifted",
    "priors._deconvolution": "histogram path",
    "priors._mixture": "prior",
    "priors._shifted": "prior selection",
    "rebayes": "_densities _fitting _location _location_scale _medde _minimax _panel _results "
    "_scale",
    "shifted": "_estimate",
    "wavelets": "_denoise _gmleb _packets _waveslim _wavethresh",
}


class _Group:
    """A group of observations of 0.1.0 opens as a `Batch`."""

    def __new__(cls, places: Any, x: Floats, sd: Floats) -> Any:
        return Batch(x, Normal(sd), places=places)


class _Fields:
    """Holds the fields of an object that is only read to build another."""

    def __new__(cls, *fields: Any) -> Any:
        return super().__new__(cls)


class _OfLazyFits(type):
    def __instancecheck__(cls, value: object) -> bool:
        return isinstance(value, Fit) and value._data.is_lazy


class LazyFit(Fit, metaclass=_OfLazyFits):
    """Any `Fit` of a Dask array counts as one, and one that 0.1.0 pickled opens as a `Fit`."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        old = state.pop("_chunks")
        sample = Chunked(old.x, Normal(old.sd), old.omit, old.x.chunks)
        vars(self).update(state, _data=Observations([sample], Layout(old.x.shape)))
        self.__class__ = Fit  # type: ignore[assignment]


def _set_sample_state(sample: Batch | Chunked, state: dict[str, Any]) -> None:
    """In 0.2.0 the likelihood was called noise, and two caches had other forms."""
    kept = {
        name: value for name, value in state.items() if name not in ("noise", "census", "survey")
    }
    vars(sample).update(kept, likelihood=state["noise"])


def _set_list_state(result: Any, state: dict[str, Any]) -> None:
    """A field ``A`` that had not been read was a method of a matrix. Keep only that one's data."""
    vars(result).update(state)
    field = result._fields.get("A")
    matrix = getattr(field.compute, "__self__", None) if isinstance(field, Lazy) else None
    if matrix is None:
        return
    if matrix.log_density is normal_log_density:
        result["A"] = Lazy(NormalDensities(*matrix.data, *matrix.atoms))
        return
    t, s, size, weight = matrix.data
    groups = Groups(t, s, size, weight, Layout(t.shape))
    is_exact = matrix.log_density is _log_densities.mean_and_variance
    (means, variances), width = matrix.atoms, len(result["u"])
    result["A"] = Lazy(JointDensities(groups, means[:width], variances[::width], is_exact))


class _Departure:
    """It held a function, so it is looked up by its key."""

    def __new__(cls, key: str, *fields: Any) -> Any:
        return import_module(f"{_PACKAGE}.interop._twins").DEPARTURES[key]


_CHANGED: dict[str, Any] = {
    "_core.chunked Chunked": _Fields,
    "_core.chunked Survey": _Fields,
    "_noise.densities normal_log_density": normal_log_density,
    "_noise.likelihood Likelihood": DensityMatrix,
    "_noise.term_likelihood NormalLikelihood": NormalMatrix,
    "_noise.term_likelihood TermLikelihood": TermMatrix,
    "interop._twin Departure": _Departure,
    "posterior._lazy_fit LazyFit": LazyFit,
    "posterior._observations Group": _Group,
}


def _look_up(path: str, name: str) -> Any:
    """Find a class by its kind, and anything else among the public names."""
    if name.startswith("__"):
        raise AttributeError(name)
    folder = path.partition(".")[0]
    public = import_module(f"{_PACKAGE}.{folder}" if folder in _PUBLIC else _PACKAGE)
    names = KINDS | vars(_log_densities) | vars(public)
    for key in f"{path} {name}", name, f"{folder}.{name}":
        if key in _CHANGED or key in names:
            return _CHANGED.get(key) or names[key]
    if folder == "interop":  # the test of a departure, which is looked up whole
        return None
    raise AttributeError(f"module '{_PACKAGE}.{path}' has no attribute {name!r}")


class _FormerModules(MetaPathFinder, Loader):
    """Python asks this finder last."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, rest = fullname.partition(".")
        folder, _, module = rest.rpartition(".")
        if package == _PACKAGE and module in _MODULES.get(folder, "").split():
            return ModuleSpec(fullname, self, is_package=True)
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_look_up, module.__name__.partition(".")[2])


def install() -> None:
    sys.meta_path.append(_FormerModules())
    vars(chunked).update(Survey=_Fields)
    vars(_gmleb).update(gmleb=gmleb)
    vars(selection).update(shifted_slab=shifted_slab)
    for kind in Batch, Chunked:
        kind.__setstate__ = _set_sample_state  # type: ignore[union-attr]
    for name in "GLmixFit", "GLVmixFit":
        KINDS[name].__setstate__ = _set_list_state
