"""Time every ported function beside R: python -m benchmarks.beside_r [--sizes N ...] [word ...]

It needs R's packages. Each side runs a call in a loop of its own, on its own objects, so no
conversion is timed. Where R would need MOSEK, the solver's answer is replayed: R's time leaves the
solver out, and ours includes it. With no words or sizes, the table goes to results/beside_r.md.
"""

import argparse
import statistics
import timeit
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ebayesthresh_py import rbase
from ebayesthresh_py._core.rlist import python_name
from ebayesthresh_py.interop import from_r, to_r
from ebayesthresh_py.interop._bridge.session import evaluate, r_function, rinterface, strings
from ebayesthresh_py.interop._twins import TWINS

from . import timing
from .ported_calls import Call, InR, calls

SIZES = 300, 30_000
#: Each side has this many turns of about this many seconds, and its best turn counts.
TURNS, SECONDS = 5, 0.02
#: Loops of small calls are mostly these.
COMMON = (
    *("rgamma", "rpois", "rbinom", "rchisq", "rt", "sample", "rnorm", "threshld", "wd", "wr"),
    *("dwt", "idwt", "BDGLmix", "wfromx", "postmean", "ebayesthresh_wavelet", "ebayesthresh"),
)
#: The first only reads a file, and the others fail in R on any fit.
NOT_TIMED = {"data", "qmedde", "rmedde"}
#: In R, these build a matrix of n by n, so they are timed at no more than this n.
SQUARE, MOST_FOR_SQUARE = {"Umix", "Cosslett"}, 3000

_LOOP = """function(f, arguments) {
    places <- paste0(".", seq_along(arguments))
    known <- list2env(c(list(.f = f), stats::setNames(arguments, places)))
    symbols <- lapply(places, as.name)
    call <- as.call(c(quote(.f), stats::setNames(symbols, names(arguments))))
    loop <- compiler::cmpfun(eval(bquote(function(times) for (i in seq_len(times)) .(call)), known))
    function(times) suppressMessages(suppressWarnings({
        start <- Sys.time()
        loop(times)
        as.numeric(Sys.time() - start, units = "secs")
    }))
}"""
#: The first run of a call records the solver's answers, and later runs go round them.
_REPLAY = """function() {
    solver <- Rmosek::mosek
    answers <- list()
    is_recording <- TRUE
    turn <- 0
    utils::assignInNamespace("mosek", function(problem, opts = list()) {
        force(problem)
        if (is_recording) return(answers[[length(answers) + 1]] <<- solver(problem, opts))
        turn <<- turn %% length(answers) + 1
        answers[[turn]]
    }, "Rmosek")
    function(records) {
        if (records) answers <<- list()
        is_recording <<- records
        turn <<- 0
    }
}"""


class Timed(NamedTuple):
    label: str
    n: int
    in_r: float
    here: float

    @property
    def ratio(self) -> float:
        return self.in_r / self.here

    def cells(self) -> list[str]:
        times = map(timing.duration, (self.in_r, self.here))
        return [f"`{self.label}`", f"{self.n:,}", *times, timing.ratio(self.ratio)]


def our_function(name: str) -> Callable[..., Any]:
    return TWINS[name].function if name in TWINS else getattr(rbase, name)


def here(value: Any) -> Any:
    if isinstance(value, Call):
        options = {name: here(item) for name, item in value.options.items()}
        return our_function(value.name)(*map(here, value.arguments), **options)
    return value.in_python if isinstance(value, InR) else value


def r_parts(call: Call) -> tuple[Any, Any]:
    """Return R's function, and a list of its arguments."""
    if (twin := TWINS.get(call.name)) is not None:
        twin.load()
    function = r_function(
        f"{twin.package}::{twin.r_name}" if twin else f"get('{_dotted(call.name)}', globalenv())"
    )
    arguments = rinterface().ListSexpVector(
        [in_r(value) for value in (*call.arguments, *call.options.values())]
    )
    formals = r_function("function(f) as.character(names(formals(args(f))))")(function)
    spelled = {python_name(formal): formal for formal in formals}
    names = [""] * len(call.arguments) + [spelled.get(name, name) for name in call.options]
    return function, r_function("stats::setNames")(arguments, strings(*names))


def _dotted(name: str) -> str:
    return name.replace("_", ".")


def in_r(value: Any) -> Any:
    if isinstance(value, Call):
        return evaluate(*r_parts(value))
    return r_function(value.source) if isinstance(value, InR) else to_r(value)


def our_loop(call: Call) -> Callable[[int], float]:
    known = {f"_{place}": here(value) for place, value in enumerate(call.arguments)}
    spelled = [*known, *(f"{name}=_{name}" for name in call.options)]
    known |= {f"_{name}": here(value) for name, value in call.options.items()}
    known["function"] = our_function(call.name)
    return timeit.Timer(
        f"function({', '.join(spelled)})", "import gc; gc.enable()", globals=known
    ).timeit


def timed(call: Call, n: int, record: Callable[[Any], Any]) -> Timed:
    record(to_r(True))
    r_loop = r_function(_LOOP)(*r_parts(call))
    loops = [lambda times: float(from_r(r_loop(to_r(times)))), our_loop(call)]
    record(to_r(True))
    for loop in loops:
        loop(1)
    record(to_r(False))
    best = [loop(1) for loop in loops]
    for _ in range(TURNS):
        for side, loop in enumerate(loops):
            if best[side] < 1:
                times = int(SECONDS / best[side]) + 1
                best[side] = min(best[side], loop(times) / times)
    return Timed(call.label, n, *best)


def solver_recorder() -> Any:
    """Return an R function that takes TRUE to record the solver, and FALSE to replay it."""
    TWINS["GLmix"].load()
    return r_function(_REPLAY)()


def measure(sizes: list[int], words: list[str]) -> Iterator[Timed]:
    record = solver_recorder()
    for n in sizes:
        listed = calls(n)
        missing = {*TWINS, *rbase.__all__} - {call.name for call in listed} - NOT_TIMED
        assert not missing, f"{sorted(missing)} are not timed"
        for call, smaller in zip(listed, calls(capped := min(n, MOST_FOR_SQUARE)), strict=True):
            if not words or call.name in words or call.label in words:
                yield timed(*((smaller, capped) if call.name in SQUARE else (call, n)), record)


def report(rows: list[Timed]) -> str:
    header = ["Call", "n", "R", "Here", "Our speed over R's"]
    common = [row.ratio for row in rows if row.n == SIZES[0] and row.label in COMMON]
    slower = [row for row in rows if row.ratio < 1]
    return "\n\n".join(
        [
            "# Every ported function beside R",
            f"Written by `python -m benchmarks.beside_r`. {timing.machine()}. For wavelets, n is "
            "rounded to a power of two. R's times leave out MOSEK, and ours include our solver.",
            f"We are slower in {len(slower)} of the {len(rows)} rows. At n = {SIZES[0]}, the "
            f"geometric mean is {timing.ratio(statistics.geometric_mean(common))} for the calls "
            f"that loops are mostly made of: {', '.join(f'`{name}`' for name in COMMON)}.",
            "The worst rows come first.",
            timing.table(header, [row.cells() for row in sorted(rows, key=lambda r: r.ratio)]),
        ]
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--sizes", type=int, nargs="+", default=list(SIZES))
    given, rows = parser.parse_args(), []
    warnings.simplefilter("ignore")
    for row in measure(given.sizes, given.words):
        rows.append(row)
        print(*row.cells(), sep=" | ", flush=True)
    if not given.words and given.sizes == list(SIZES):
        (Path(__file__).parent / "results" / "beside_r.md").write_text(report(rows) + "\n", "utf-8")
