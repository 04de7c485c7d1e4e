"""Call the R original of a function with Python values."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from .._core.layout import is_pandas
from .._core.rlist import RList, python_name
from ..rbase._random import STREAM, borrowed_stream
from ._bridge.convert import FromR, from_r, r_list, release_functions, to_r
from ._bridge.session import LOCK, evaluate, load_package, r_function, rinterface, strings
from ._judges.twin import SEED, Twin
from ._twins import TWINS, find_twin

_SEEDED = """
function(f, seed, kind) function(...) {
    if (!exists(".Random.seed", globalenv())) set.seed(NULL)
    state <- get(".Random.seed", globalenv())
    on.exit(assign(".Random.seed", state, globalenv()))
    suppressWarnings(set.seed(seed, "default", "default", kind))
    f(...)
}
"""


def with_columns(name: str, value: Any) -> Any:
    """Return an argument; as a dict if it is a DataFrame that stands for R's data frame."""
    is_frame = name == "newdata" and is_pandas(value) and value.ndim == 2
    if is_frame and any(column in value for column in ("t", "x", "y")):  # and so is no matrix
        return {column: np.array(value[column].tolist()) for column in value}
    return value


class Call(NamedTuple):
    """A call to a function that has an R twin, with every argument named."""

    twin: Twin
    given: dict[str, Any]

    @classmethod
    def bind(cls, function: str | Callable[..., Any], *args: Any, **kwargs: Any) -> "Call":
        twin = find_twin(function)
        signature = inspect.signature(twin.function)
        keywords = {python_name(name): value for name, value in kwargs.items()}
        given = {}
        for name, value in signature.bind(*args, **keywords).arguments.items():
            parameter = signature.parameters[name]
            if parameter.kind is parameter.VAR_KEYWORD:
                given.update(value)
            elif parameter.kind is parameter.VAR_POSITIONAL:
                raise TypeError(f"give the later arguments of {twin.r_name} by name")
            elif value is not None or parameter.default is not None:
                given[name] = with_columns(name, value)
        return cls(twin, given)

    @property
    def arguments(self) -> dict[str, Any]:
        """The given arguments and the defaults of the rest."""
        parameters = inspect.signature(self.twin.function).parameters.values()
        return {p.name: p.default for p in parameters if p.default is not p.empty} | self.given

    @property
    def ours_only(self) -> list[str]:
        """The given arguments that R does not have."""
        parameters = inspect.signature(self.twin.function).parameters.values()
        return [p.name for p in parameters if p.kind is p.KEYWORD_ONLY and p.name in self.given]

    def in_python(self) -> Any:
        """Return our answer. Random numbers come from a fixed seed, and leave the stream alone."""
        with borrowed_stream(SEED) if self.twin.random else nullcontext():
            return self.twin.function(**self.given)

    def in_r(self, seeded: bool = False) -> Any:
        ours_only = self.ours_only
        shared = {
            name: np.nan if value is None else value
            for name, value in self.given.items()
            if name not in ours_only and not (name == "control" and value is None)
        }
        self.twin.load()
        if self.twin.rebuild:
            shared[next(iter(shared))] = r_function(self.twin.rebuild)(
                to_r(next(iter(shared.values())))
            )
        # wavethresh's methods and ashr's getters differ in what they call their first argument.
        is_positional = self.twin.package == "wavethresh" or self.twin.rebuild
        first = (shared.pop(next(iter(shared))),) if is_positional else ()
        return _run(self.twin.package, self.twin.r_name, first, shared, seeded)


def _export(package: str, name: str) -> Any:
    load_package(package)
    address = rinterface().ListSexpVector([strings(package), strings(name)])
    return evaluate(r_function("getExportedValue"), address)


def _argument(value: Any) -> Any:
    """One of our own functions stands for its R twin."""
    twin = next((twin for twin in TWINS.values() if twin.function is value), None)
    return _export(twin.package, twin.r_name) if twin else to_r(value)


def _relabel(result: Any, labelled: list[Any]) -> Any:
    """R's names are text. Where they are an input's labels, put the labels themselves back."""
    if isinstance(result, RList):
        for name in result:
            result[name] = _relabel(result[name], labelled)
    elif is_pandas(result):
        for source in labelled:
            if [list(map(str, a)) for a in source.axes] == [list(a) for a in result.axes]:
                for axis, labels in enumerate(source.axes):
                    result = result.set_axis(labels, axis=axis)
                return result.rename(source.name) if result.ndim == 1 else result
    return result


def _run(
    package: str, name: str, args: tuple[Any, ...], kwargs: Mapping[str, Any], seeded: bool = False
) -> Any:
    with LOCK:
        function = _export(package, name)
        formals = r_function("function(f) as.character(names(formals(args(f))))")(function)
        r_names = {key: key.replace("_", ".") for key in kwargs if list(formals) == ["..."]}
        r_names |= {python_name(formal): formal for formal in formals}
        named = r_list({r_names.get(key, key): _argument(value) for key, value in kwargs.items()})
        unnamed = rinterface().ListSexpVector([_argument(value) for value in args])
        if seeded:
            function = r_function(_SEEDED)(function, to_r(SEED), strings(STREAM.sample_kind))
        result = from_r(evaluate(function, r_function("c")(unnamed, named)))
        if any(map(callable, (*args, *kwargs.values()))):
            del named, unnamed
            release_functions()
    return _relabel(result, [value for value in (*args, *kwargs.values()) if is_pandas(value)])


def call_r(function: str | Callable[..., Any], /, *args: Any, **kwargs: Any) -> FromR:
    """Call the R original of one of our functions, and return its answer in our types.

    Parameters
    ----------
    function : str or callable
        Our function or its name, in either spelling. ``"package::name"`` calls any R function.
    *args, **kwargs
        Its arguments, as our function takes them. They are converted by `to_r`.

    Returns
    -------
    scalar, ndarray, Series, DataFrame, RList, list or None
        R's answer, converted by `from_r`.

    Raises
    ------
    RUnavailableError
        If R, rpy2 or the R package is missing.
    RError
        If R signals an error. R's warnings become `RWarning`.

    Examples
    --------
    >>> call_r("threshld", [-3, 0.5, 2], 1, hard=False)  # doctest: +SKIP
    array([-2.,  0.,  1.])
    >>> call_r("stats::median", [1, 2, 10])  # doctest: +SKIP
    2.0
    """
    if isinstance(function, str) and "::" in function:
        package, name = function.split("::", 1)
        return _run(package, name, args, kwargs)
    return Call.bind(function, *args, **kwargs).in_r()
