"""Conic programs, on Clarabel."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from .._core.runtime.caller import warn_caller
from .._core.types import ConvergenceWarning, Floats

OPTIMAL, INFEASIBLE, UNBOUNDED, UNKNOWN = "OPTIMAL", "INFEASIBLE", "UNBOUNDED", "UNKNOWN"

#: Clarabel is asked for more than it may reach, and its result is judged by its residuals.
_SETTINGS = {"max_iter": 400, "tol_gap_abs": 1e-12, "tol_gap_rel": 1e-12, "tol_feas": 1e-11}
#: Residuals under the first count as optimal: a tenth of the error that we allow an objective.
#: Under the second, no other attempt is made.
_OPTIMAL_BELOW, _FINAL_BELOW = 1e-7, 1e-9
#: Interior-point methods stall now and then on these cones. Shorter steps usually get through.
_ATTEMPTS: list[dict[str, Any]] = [
    {"max_step_fraction": 0.9},
    {"max_step_fraction": 0.7, "min_switch_step_length": 1e-3, "min_terminate_step_length": 1e-6},
    {
        "max_step_fraction": 0.8,
        "equilibrate_enable": False,
        "static_regularization_constant": 1e-11,
    },
]


@contextmanager
def _interruptible() -> Iterator[Callable[[Any], bool]]:
    """Yield a callback that stops Clarabel after Ctrl-C, and raise the interrupt afterwards.

    Python sees a signal only inside the callback, and Clarabel discards what that raises.
    """
    previous = signal.getsignal(signal.SIGINT)
    if not callable(previous) or threading.current_thread() is not threading.main_thread():
        yield lambda _: False
        return
    raised: list[BaseException] = []

    def defer(number: int, frame: Any) -> None:
        try:
            previous(number, frame)
        except BaseException as error:
            raised.append(error)

    signal.signal(signal.SIGINT, defer)
    try:
        yield lambda _: bool(raised)
    finally:
        signal.signal(signal.SIGINT, previous)
    if raised:
        raise raised[0]


class Affine(NamedTuple):
    """The vector ``matrix @ x + offset``, where x holds a program's variables."""

    matrix: Any
    offset: Floats

    def __add__(self, other: Any) -> "Affine":
        if isinstance(other, Affine):
            return Affine(self.matrix + other.matrix, self.offset + other.offset)
        return Affine(self.matrix, self.offset + other)

    def __sub__(self, other: Any) -> "Affine":
        return self + other * -1

    def __mul__(self, factor: Any) -> "Affine":
        from scipy import sparse

        return self.mapped(sparse.diags_array(factor * np.ones(self.offset.size)))

    def mapped(self, matrix: Any) -> "Affine":
        """Return ``matrix @ self``."""
        from scipy import sparse

        matrix = sparse.csr_array(matrix)
        return Affine(matrix @ self.matrix, matrix @ self.offset)

    def take(self, rows: Any) -> "Affine":
        return Affine(self.matrix.tocsr()[rows], self.offset[rows])

    def total(self) -> "Affine":
        return self.mapped(np.ones((1, self.offset.size)))

    def constant(self, value: float) -> "Affine":
        """Return a constant vector of the same length."""
        return self * 0 + value


class ConicSolution(NamedTuple):
    x: Floats
    duals: Floats
    status: str

    def value(self, expression: Affine) -> Floats:
        return expression.matrix @ self.x + expression.offset

    def checked(self, name: str, if_infeasible: str = "") -> "ConicSolution":
        """Raise if there is no solution, and warn if the solver stopped short of it."""
        if self.status in (INFEASIBLE, UNBOUNDED):
            raise ValueError(f"{name}'s problem is {self.status.lower()}. {if_infeasible}".strip())
        if self.status != OPTIMAL:
            warn_caller(f"{name}'s solver stopped short", ConvergenceWarning)
        return self


class ConicProgram:
    """Variables in blocks, constraints on affine expressions of them, and a convex cost."""

    def __init__(self, *sizes: int) -> None:
        import clarabel
        from scipy import sparse

        self._clarabel = clarabel
        everything = Affine(sparse.eye_array(sum(sizes), format="csr"), np.zeros(sum(sizes)))
        ends = np.cumsum(sizes)
        self.variables = [
            everything.take(slice(e - n, e)) for e, n in zip(ends, sizes, strict=True)
        ]
        #: The upper triangle of Q, for a further cost of ``x @ Q @ x / 2``.
        self.quadratic = sparse.csc_matrix((sum(sizes), sum(sizes)))
        self._rows: list[Affine] = [everything.take(slice(0))]
        self._cones: list[Any] = []

    def _add(self, expression: Affine, cones: Sequence[Any]) -> slice:
        start = sum(rows.offset.size for rows in self._rows)
        if expression.offset.size:
            self._rows.append(expression)
            self._cones += cones
        return slice(start, start + expression.offset.size)

    def _add_triples(self, parts: Sequence[Affine], cone: Any) -> None:
        from scipy import sparse

        size = parts[0].offset.size
        stacked = Affine(
            sparse.vstack([p.matrix for p in parts]), np.hstack([p.offset for p in parts])
        )
        self._add(stacked.take(np.arange(3 * size).reshape(3, size).T.ravel()), [cone] * size)

    def zero(self, expression: Affine) -> slice:
        """Require ``expression == 0``. Return where its duals will be."""
        return self._add(expression, [self._clarabel.ZeroConeT(expression.offset.size)])

    def non_negative(self, expression: Affine) -> slice:
        """Require ``expression >= 0``. Return where its duals will be."""
        return self._add(expression, [self._clarabel.NonnegativeConeT(expression.offset.size)])

    def exponential(self, x: Affine, y: Affine, z: Affine) -> None:
        """Require ``y exp(x / y) <= z``, element by element."""
        self._add_triples([x, y, z], self._clarabel.ExponentialConeT())

    def power(self, x: Affine, y: Affine, z: Affine, alpha: float) -> None:
        """Require ``x**alpha * y**(1 - alpha) >= |z|``, element by element."""
        if alpha == 0.5:  # a symmetric cone, which is solved more accurately
            self._add_triples([x + y, x - y, z * 2], self._clarabel.SecondOrderConeT(3))
        else:
            self._add_triples([x, y, z], self._clarabel.PowerConeT(alpha))

    def minimise(self, cost: Affine, deadline: float = math.inf) -> ConicSolution:
        """Minimise the sum of the elements of ``cost``, but stop at a `time.monotonic` deadline."""
        from scipy import sparse

        linear = np.ravel(cost.matrix.sum(axis=0))
        matrix = sparse.csc_matrix(-sparse.vstack([rows.matrix for rows in self._rows]))
        matrix.eliminate_zeros()
        offset = np.hstack([rows.offset for rows in self._rows])
        attempts = []
        for options in _ATTEMPTS:
            settings = self._clarabel.DefaultSettings()
            for name, value in {"verbose": False, **_SETTINGS, **options}.items():
                setattr(settings, name, value)
            settings.time_limit = max(deadline - time.monotonic(), 0)
            solver = self._clarabel.DefaultSolver(
                sparse.csc_matrix(self.quadratic), linear, matrix, offset, self._cones, settings
            )
            with _interruptible() as should_stop:
                solver.set_termination_callback(should_stop)
                found = solver.solve()
            x, duals = np.array(found.x), np.array(found.z)
            if "Infeasible" in str(found.status):
                status = INFEASIBLE if "Primal" in str(found.status) else UNBOUNDED
                return ConicSolution(x, duals, status)
            gap = abs(found.obj_val - found.obj_val_dual) / max(1, abs(found.obj_val))
            error = np.nan_to_num(np.max([gap, found.r_prim, found.r_dual]), nan=np.inf)
            status = OPTIMAL if error < _OPTIMAL_BELOW else UNKNOWN
            attempts.append((error, ConicSolution(x, duals, status)))
            if error < _FINAL_BELOW or time.monotonic() > deadline:
                break
        return min(attempts, key=lambda attempt: attempt[0])[1]
