"""Log densities as sums of a few kinds of term, which cython_src/likelihoods.pxi evaluates.

Each function here takes numbers of the observations, and then numbers of the atoms.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._core.types import Floats, Indices
from .._kernels import kernels

_SQUARES = "square", "nearer"
#: Atoms count as evenly spaced if they are so to within this many noise sds.
_EVEN = 1e-13


class _Term(NamedTuple):
    kind: str
    #: Each has one value per observation, or one for all.
    columns: tuple[Floats | float, ...]
    #: Each has one value per atom.
    at: Floats
    scale: Floats | float = 1.0


@dataclass(frozen=True)
class Terms:
    """A log density: the sum of some terms, and of a constant for each observation."""

    terms: tuple[_Term, ...]
    constant: Floats | float = 0.0

    def __add__(self, other: "Terms | Floats | float") -> "Terms":
        if isinstance(other, Terms):
            return Terms(self.terms + other.terms, self.constant + other.constant)
        return Terms(self.terms, self.constant + other)

    def at_atoms(self, columns: Any) -> "Terms":
        """Return the same sum at some of the atoms."""
        kept = (
            term._replace(
                at=term.at[columns], scale=np.broadcast_to(term.scale, term.at.size)[columns]
            )
            for term in self.terms
        )
        return Terms(tuple(kept), self.constant)

    @cached_property
    def of_observations(self) -> list[tuple[int, list[Floats]]]:
        """Each term's kind and columns, as the kernels take them."""
        return [
            (kernels.TERM_KINDS[kind], [np.ascontiguousarray(c, float) for c in columns])
            for kind, columns, _, _ in self.terms
        ]

    @cached_property
    def of_atoms(self) -> Floats:
        """A row for each atom, with two numbers for each term."""
        table = np.empty((self.terms[0].at.size, len(self.terms), 2))
        for place, term in enumerate(self.terms):
            table[:, place, 0], table[:, place, 1] = term.at, term.scale
        return table.reshape(len(table), 2 * len(self.terms))

    def separated(self, width: int) -> "tuple[Terms, Terms] | None":
        """For atoms on a grid with rows of this width: the terms along a row, and down a column.

        Return None if a term varies both ways.
        """
        along, down = [], []
        for place, term in enumerate(self.terms):
            grid = self.of_atoms[:, 2 * place : 2 * place + 2].reshape(-1, width, 2)
            if np.all(grid == grid[0]):
                along.append(term._replace(at=grid[0, :, 0], scale=grid[0, :, 1]))
            elif np.all(grid == grid[:, :1]):
                down.append(term._replace(at=grid[:, 0, 0], scale=grid[:, 0, 1]))
            else:
                return None
        return (Terms(tuple(along)), Terms(tuple(down))) if along and down else None

    @cached_property
    def runs(self) -> Indices:
        """A row for each run of atoms: its start, its length, and 1 if the sum is quadratic there.

        That is so where only the centres of squares change, and in even steps.
        """
        size, squares = self.terms[0].at.size, [t for t in self.terms if t.kind in _SQUARES]
        begins = np.arange(size) == 0
        for term in self.terms:
            held = np.broadcast_to(term.scale if term.kind in _SQUARES else term.at, size)
            begins[1:] |= held[1:] != held[:-1]
        (lines,) = begins.nonzero()
        lengths = np.diff(lines, append=size)
        even_share = np.ceil(lengths / np.ceil(lengths / kernels.LONGEST_RUN))
        along = np.arange(size) - lines.repeat(lengths)
        (starts,) = (along % even_share.repeat(lengths) == 0).nonzero()
        counts = np.diff(starts, append=size)

        ends = np.union1d(starts, starts + counts - 1)
        is_even = np.ones(size, dtype=bool)
        for term in squares:
            off_line = np.abs(term.at - np.interp(np.arange(size), ends, term.at[ends]))
            is_even &= off_line * np.max(term.columns[1]) * term.scale <= _EVEN
        return np.column_stack([starts, counts, np.logical_and.reduceat(is_even, starts)])


def product(factor: Floats | float, at: Floats) -> Terms:
    """``factor * at``, which is 0 for a factor of 0 even if ``at`` is infinite."""
    return Terms((_Term("product", (factor,), at),))


def square(x: Floats | float, precision: Floats, at: Floats, scale: Floats | float = 1.0) -> Terms:
    """``-((x - at) * precision * scale)**2 / 2``."""
    return Terms((_Term("square", (x, precision), at, scale),))


def nearer(x: Floats, precision: Floats, nearest: Floats, at: Floats) -> Terms:
    """`square` minus its value at ``nearest``, factored so that it is exact for far outliers."""
    return Terms((_Term("nearer", (x, precision, nearest), at),))


def exponential(shift: Floats, at: Floats) -> Terms:
    """``-exp(shift + at)``."""
    return Terms((_Term("exponential", (shift,), at),))


def student(x: Floats, precision: Floats, power: Floats, at: Floats) -> Terms:
    """``-power * log(1 + ((x - at) * precision)**2)``."""
    return Terms((_Term("student", (x, precision, power), at),))


def huber(x: Floats, precision: Floats, kink: Floats, at: Floats) -> Terms:
    """Minus Huber's loss of ``(x - at) * precision``."""
    return Terms((_Term("huber", (x, precision, kink), at),))


def noncentral(slope: Floats, power: Floats, series: Floats, at: Floats) -> Terms:
    """The log of the integral of ``t**(power - 1) * exp(-(t - slope * at)**2 / 2)`` over t > 0.

    ``series`` is from `noncentral.correction_series`.
    """
    return Terms((_Term("noncentral", (slope, power, *series), at),))
