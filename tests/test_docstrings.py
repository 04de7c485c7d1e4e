"""help() tells a user all about each public function, and its annotations say what it returns."""

import inspect
import re
from typing import Any

import pytest
from numpydoc.validate import validate

import ebayesthresh_py as eb
from ebayesthresh_py import baselines, interop, likelihoods, rbase, wavelets
from ebayesthresh_py.rbase._stepfun import StepFunction

#: The summary is on the first line, and neither a longer one nor See Also is required.
NOT_REQUIRED = {"GL01", "ES01", "SA01"}

R_PACKAGES = [getattr(eb.rpackages, name) for name in eb.rpackages.__all__]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (eb, baselines, interop, likelihoods, rbase, wavelets, *R_PACKAGES)
    for name in module.__all__
}
FUNCTIONS = {name: value for name, value in PUBLIC.items() if inspect.isfunction(value)}
CLASSES = {name: value for name, value in PUBLIC.items() if inspect.isclass(value)}


def with_subclasses(kind):
    return [kind, *(found for child in kind.__subclasses__() for found in with_subclasses(child))]


RESULTS = {
    *CLASSES.values(),
    *with_subclasses(eb.RList),
    StepFunction,
    *(inspect.signature(f).return_annotation for f in (eb.gplus, eb.deconvolution_path)),
}
METHODS = {
    f"{kind.__module__}.{kind.__name__}.{name}": value
    for kind in (getattr(result, "__origin__", result) for result in RESULTS)
    for name, value in vars(kind).items()
    if inspect.isfunction(value) and not name.startswith("_")
    if value.__module__ == kind.__module__  # the rest are kept for programs from release 0.1.0
}


def faults(name, *excused):
    errors = validate(name)["errors"]
    return [f"{code} {text}" for code, text in errors if code not in {*NOT_REQUIRED, *excused}]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_parameters_returns_and_an_example(name):
    function = FUNCTIONS[name]
    assert faults(f"{function.__module__}.{function.__name__}") == []
    assert not re.search(r"^ *\{\w+\}$|\bAs (for )?`\w+`", function.__doc__, re.MULTILINE)


@pytest.mark.parametrize("name", sorted(METHODS))
def test_a_method_has_parameters_and_returns(name):
    is_inherited = METHODS[name].__doc__ is None and inspect.getdoc(METHODS[name])
    assert is_inherited or faults(name, "EX01") == []


@pytest.mark.parametrize("name", [*FUNCTIONS, *sorted(METHODS)])
def test_nothing_returns_any(name):
    returned = inspect.signature((FUNCTIONS | METHODS)[name]).return_annotation
    assert returned not in (Any, "Any", inspect.Signature.empty)
