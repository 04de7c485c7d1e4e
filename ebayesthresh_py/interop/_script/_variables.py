"""An R script's top-level variables: what each derives from, and their file for a test."""

import hashlib
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._core.layout import is_pandas
from ..._core.rlist import RList
from .._bridge.recording import (
    Answer,
    as_damage,
    decode,
    decode_answer,
    encode,
    encode_answer,
    read_checked,
    write_checked,
)
from .._inputs import decode_arguments, encode_arguments
from .._judges.rows import ITERATIVE, SOLUTION, as_numbers

FORMAT = "ebayesthresh_py variables"
#: What is computed from a result may be this many times less accurate, up to a fit's own tolerance.
_GROWTH = 10
#: What a long sum may lose, as a share of its largest term.
_ROUNDING = 1e-12


class Source(NamedTuple):
    """A site whose results go into a variable."""

    #: Such as "GLmix on line 3".
    name: str
    #: The loosest to which its calls were held, and the furthest that one was from R's answer.
    tolerance: float
    difference: float
    #: Such as "a flat optimum"; empty if it was as near to R's as a root search is.
    excuse: str


class Result(NamedTuple):
    """A call whose result is a variable, or a part of one."""

    function: str
    arguments: dict[str, Any]
    answer: Answer


class Draw(NamedTuple):
    """A statement that drew random numbers."""

    step: int
    #: Where it left the stream, as `stream_state` writes it.
    state: str
    #: Such as "ash on line 3", if that had moved R's stream before; ours leaves it alone.
    moved_by: str


class Variable(NamedTuple):
    name: str
    #: Where it got its last value, and the number of that statement. A loop's counter has line 0.
    line: int
    step: int
    #: None if it is not of a kind that can be compared.
    value: Any
    sources: list[Source]
    #: Of the random numbers in it.
    draws: list[Draw]
    #: R's names, or column names, for each of its parts that has them.
    labels: dict[str, list[str]]
    #: A value below this is within the rounding of what went into it.
    noise: float

    @property
    def tolerance(self) -> float:
        return max([ITERATIVE, *(min(_GROWTH * s.tolerance, SOLUTION) for s in self.sources)])


def parts(value: Any) -> Iterator[Any]:
    """Yield a value, and all that is within it but a fit's likelihood matrix."""
    yield value
    if isinstance(value, Mapping):
        value = [value[name] for name in value if name != "A" or "logLik" not in value]
    for item in value if isinstance(value, list) else ():
        yield from parts(item)


def digest(value: Any) -> str:
    """Identify a value by its numbers."""
    found = hashlib.sha256(b"list" if isinstance(value, Mapping | list) else b"")
    for part in parts(value):
        if isinstance(part, Mapping | list | None) or (numbers := as_numbers(part)) is None:
            continue
        found.update(np.nan_to_num(numbers).tobytes("F"))
    return found.hexdigest()


def restricted(name: str, value: Any, dropped: Collection[str]) -> Any:
    """Return a value without some parts, which are named as in R, or a fit's matrix."""
    if name in dropped:
        return None
    if isinstance(value, list):
        return [restricted(f"{name}[[{k + 1}]]", item, dropped) for k, item in enumerate(value)]
    if not isinstance(value, RList):
        return value
    kept = {key: restricted(f"{name}${key}", value[key], dropped) for key in value}
    if value.r_attributes.get("is_fit"):
        kept.pop("A", None)
    return RList(kept, value.r_attributes)


def _unlabelled(name: str, value: Any, labels: dict[str, list[str]]) -> Any:
    """Return plain arrays, and put their labels aside."""
    if isinstance(value, list):
        return [_unlabelled(f"{name}[[{k + 1}]]", item, labels) for k, item in enumerate(value)]
    if isinstance(value, RList):
        fields = {key: _unlabelled(f"{name}${key}", value[key], labels) for key in value}
        return RList(fields, value.r_attributes)
    if is_pandas(value):
        labels[name] = list(map(str, value.axes[-1]))
        return value.to_numpy()
    return value


def _largest(value: Any) -> float:
    arrays = (as_numbers(part) for part in parts(value) if not isinstance(part, Mapping | list))
    return max(
        (np.abs(a[np.isfinite(a)]).max(initial=0) for a in arrays if a is not None), default=0
    )


def traced(
    steps: list[Any], values: Mapping[str, Any], sources: Mapping[int, list[Source]]
) -> list[Variable]:
    """Return the variables in the order of their last assignments. ``sources`` are by statement."""
    latest: dict[str, Variable] = {}
    labels: dict[str, dict[str, list[str]]] = {name: {} for name in values}
    values = {name: _unlabelled(name, value, labels[name]) for name, value in values.items()}
    largest = {name: _largest(value) for name, value in values.items()}
    for number, step in enumerate(steps, 1):
        read = [latest[name] for name in step["reads"] if name in latest]
        inherited = [source for variable in read for source in variable.sources]
        own = list(dict.fromkeys(inherited + sources.get(number, [])))
        draws = {draw for variable in read for draw in variable.draws}
        if step["draw"]:
            draws.add(Draw(number, **step["draw"]))
        noise = _ROUNDING * max((largest.get(variable.name, 0) for variable in read), default=0)
        for name, line in dict(step["assigned"] or {}).items():
            latest[name] = Variable(
                name,
                int(line),
                number,
                values.get(name),
                own,
                sorted(draws),
                labels.get(name, {}),
                noise,
            )
    found = (variable for name, variable in latest.items() if name in values)
    return sorted(found, key=lambda variable: (variable.step, variable.line, variable.name))


def _with_arrays(node: Any, change: Callable[[Any], Any]) -> Any:
    """Return encoded content, with a change to the numbers of each array."""
    if isinstance(node, dict) and node.keys() == {"shape", "float64"}:
        return node | {"float64": change(node["float64"])}
    if isinstance(node, dict):
        return {name: _with_arrays(item, change) for name, item in node.items()}
    return [_with_arrays(item, change) for item in node] if isinstance(node, list) else node


def save_variables(path: Path, variables: list[Variable], results: Mapping[str, Result]) -> None:
    calls = {
        key: [function, encode_arguments(arguments), encode_answer(answer)]
        for key, (function, arguments, answer) in results.items()
    }
    rows = [variable._replace(value=encode(variable.value))._asdict() for variable in variables]
    places: dict[str, int] = {}  # equal arrays, as of a fit that many calls take, are kept once
    content = _with_arrays(
        {"variables": rows, "results": calls}, lambda text: places.setdefault(text, len(places))
    )
    write_checked(path, FORMAT, content | {"arrays": list(places)})


def load_variables(path: Path) -> tuple[list[Variable], dict[str, Result]]:
    remedy = "Check the script again to replace it."
    content = read_checked(path, FORMAT, remedy)
    with as_damage(path, remedy):
        content = _with_arrays(content, content["arrays"].__getitem__)
        variables = [
            each._replace(
                value=decode(each.value),
                sources=[Source(*source) for source in each.sources],
                draws=[Draw(*draw) for draw in each.draws],
            )
            for each in (Variable(**row) for row in content["variables"])
        ]
        return variables, {
            key: Result(function, decode_arguments(arguments), decode_answer(answer))
            for key, (function, arguments, answer) in content["results"].items()
        }
