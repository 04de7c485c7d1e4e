"""Parse R's saved objects with the package rdata, and mend what it gets wrong or lacks."""

import bz2
import gzip
import lzma
import math
import re
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from typing import IO, Any

import numpy as np

from . import checks

_INTEGER, _RAW, _ASCII_FLAG = 13, 24, 64
#: A value of a table takes about this much memory, once it has been read and fitted.
_VALUE_BYTES = 100


def _open_zstd(file: IO[bytes]) -> Any:
    import pyarrow as pa

    return pa.CompressedInputStream(file, "zstd")


#: By a file's first bytes.
COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": _open_zstd,
}


class UnsupportedError(ValueError):
    """A sound file holds something that we cannot read."""


def _retyped(node: Any, kind: str, flags: int = 0) -> Any:
    return replace(node.info, type=type(node.info.type)[kind], attributes=False, gp=flags)


def _sequence(state: Any, kind: str) -> tuple[Any, Any]:
    """R stores 1:n in a few bytes, however large n is."""
    size, first, step = state.value
    checks.fits_in_memory(_VALUE_BYTES * size, f"A sequence of {size:,.0f}", "Save fewer rows.")
    values = first + step * np.arange(int(size))
    return _retyped(state, kind), values.astype(np.int32) if kind == "INT" else values


def _double_as_text(value: float, penalty: int) -> str | None:
    """R keeps 15 digits, and uses an exponent if that saves more characters than the penalty."""
    if math.isnan(value):
        is_na = np.float64(value).view(np.uint64) & 0xFFFFFFFF == 1954
        return None if is_na else "NaN"
    if math.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    digits, exponent = f"{value + 0.0:.14e}".split("e")
    digits = digits.rstrip("0").rstrip(".")
    decimals = max(len(digits.partition(".")[2]) - int(exponent), 0)
    fixed, scientific = f"{value + 0.0:.{decimals}f}", f"{digits}e{exponent}"
    return fixed if len(fixed) <= len(scientific) + penalty else scientific


def _deferred_text(state: Any) -> tuple[Any, Any]:
    """as.character stores the numbers, and R's option scipen."""
    numbers, penalty = state.value
    if numbers.info.type.name == "INT":
        texts = [None if value is None else str(value) for value in numbers.value.tolist()]
    else:
        texts = [_double_as_text(value, int(penalty.value[0])) for value in numbers.value]
    cell = replace(numbers, info=_retyped(numbers, "CHAR", _ASCII_FLAG), attributes=None)
    return _retyped(numbers, "STR"), [replace(cell, value=text and text.encode()) for text in texts]


def _itself(node: Any) -> tuple[Any, Any]:
    return _retyped(node, node.info.type.name), node.value


class _Expanders(dict[bytes, Callable[[Any], tuple[Any, Any]]]):
    """For R's compact vectors, by the name of their class."""

    def __missing__(self, name: bytes) -> Callable[[Any], tuple[Any, Any]]:
        if name.startswith(b"wrap_"):
            return lambda state: _itself(state.value[0])
        if name.startswith(b"arrow::"):
            return _itself
        raise UnsupportedError(
            f"it has a vector of the special kind {name.decode(errors='replace')!r:.60}. "
            "In R, save it again with version = 2."
        )


_EXPANDERS = _Expanders(
    {
        b"compact_intseq": lambda state: _sequence(state, "INT"),
        b"compact_realseq": lambda state: _sequence(state, "REAL"),
        b"deferred_string": _deferred_text,
    }
)


def _parse_slowly(content: bytes) -> Any:
    """Also read raw vectors, as integers, and the hexadecimal numbers of ascii = NA."""
    form, rest = re.sub(rb"^RD[ABX]\d\r?\n", b"", content).split(b"\n", 1)
    name = {b"X": "XDR", b"A": "ASCII", b"B": "Binary"}[form.strip()]
    base = getattr(import_module(f"rdata.parser._{name.lower()}"), f"Parser{name}")

    class Parser(base):  # type: ignore[misc, valid-type]
        is_at_header = is_raw = False

        def parse_R_object(self, *lists: Any, **options: Any) -> Any:
            self.is_at_header = True
            return super().parse_R_object(*lists, **options)

        def parse_int(self) -> int:
            value, is_header, self.is_at_header = super().parse_int(), self.is_at_header, False
            self.is_raw = is_header and value & 0xFF == _RAW
            return value - _RAW + _INTEGER if self.is_raw else value

        def _parse_array(self, dtype: Any) -> Any:
            is_raw, size = self.is_raw, self.parse_int()
            if is_raw and name == "ASCII":
                return np.array([int(self._readline(), 16) for _ in range(size)], dtype)
            if is_raw:
                return np.frombuffer(self.parse_string(size), np.uint8).astype(dtype)
            if name == "ASCII" and dtype is not np.int32:
                lines = (self._readline() for _ in range(size * np.dtype(dtype).itemsize // 8))
                return np.array(list(map(_double, lines))).view(dtype)
            return self._parse_array_values(dtype, size)

    return Parser(rest, expand_altrep=True, altrep_constructor_dict=_EXPANDERS).parse_all()


def _double(text: str) -> float:
    if text == "NA":
        return import_module("rdata.missing").R_FLOAT_NA
    return float.fromhex(text) if "x" in text else float(text)


def parse(content: bytes) -> Any:
    """Return rdata's tree of an .rds or an .rda file, which has been decompressed."""
    parser = import_module("rdata.parser")
    try:
        extension = ".rda" if content.startswith(b"RD") else ".rds"
        return parser.parse_data(content, altrep_constructor_dict=_EXPANDERS, extension=extension)
    except (NotImplementedError, ValueError) as error:
        if "RAW" not in str(error) and "0x" not in str(error):
            raise
    return _parse_slowly(content)
