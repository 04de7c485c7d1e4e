"""Open the pickles of releases 0.1.0 and 0.2.0, which name the modules that classes were in.

Later pickles name only `_stored.load`, so the list of paths here is complete for good.
"""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_PACKAGE = "ebayesthresh_py"

#: Each path that such a pickle may name and that is gone, and the modules that have its names now.
_MOVED = {
    "_core.progress": "",
    "_core.threads": "",
    "_noise": "",
    "_noise.densities": "_matrix.densities",
    "_noise.likelihood": "_matrix.dense",
    "_noise.models": "likelihoods._location",
    "_noise.term_likelihood": "_matrix.by_terms",
    "interop._convert": "interop",
    "interop._estimated_rate": "interop._judges.estimated_rate",
    "interop._rebayes_departures": "interop._departures.rebayes",
    "interop._recording": "interop",
    "interop._rows": "interop._judges.rows",
    "interop._session": "interop",
    "interop._thresh_departures": "interop._departures.thresh",
    "interop._twin": "interop._judges.twin",
    "priors._methods": "",
}


def _look_up(path: str, name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    name = "DensityMatrix" if name == "Likelihood" else name.replace("Likelihood", "Matrix")
    return getattr(import_module(f"{_PACKAGE}.{_MOVED[path]}".rstrip(".")), name)


class _FormerModules(MetaPathFinder, Loader):
    """Python asks this finder last, so a module that really exists comes first."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, rest = fullname.partition(".")
        if package == _PACKAGE and rest in _MOVED:
            return ModuleSpec(fullname, self, is_package=True)
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_look_up, module.__name__.partition(".")[2])


def install() -> None:
    sys.meta_path.append(_FormerModules())
