"""R's ``data``: read a package's data set from its files."""

import bz2
import io
import lzma
import os
import shutil
import subprocess
import tempfile
import warnings
import zlib
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._core import rfiles
from .._core.rlist import RList

if TYPE_CHECKING:
    import pandas as pd

#: Where R's installers put libraries.
_USUAL_LIBRARIES = (
    "~/R/*/*",
    "~/Library/R/*/*/library",
    "~/AppData/Local/R/win-library/*",
    "/usr/local/lib/R/*library",
    "/usr/lib*/R/*library",
    "/Library/Frameworks/R.framework/Resources/library",
)
#: The endings of text data, and what separates their columns, as in R's ``data``.
_TABLES = {".tab": r"\s+", ".txt": r"\s+", ".csv": ";"}
_SAVED = ".rda", ".RData", ".rdata"
#: Its arguments are the name, the package, a file for the result and the libraries to add.
_ASK_R = (
    "a <- commandArgs(TRUE); e <- new.env(); options(warn = 2); "
    "utils::data(list = a[1], package = a[2], lib.loc = c(a[-(1:3)], .libPaths()), envir = e); "
    "save(list = ls(e), envir = e, file = a[3])"
)


def _rdata() -> Any:
    try:
        import rdata
    except ImportError as error:
        raise ImportError("Reading R's data needs rdata. Run: pip install rdata") from error
    return rdata


def _rscript() -> str | None:
    home = os.environ.get("R_HOME")
    return (home and shutil.which("Rscript", path=f"{home}/bin")) or shutil.which("Rscript")


@cache
def _libraries_of(rscript: str) -> list[str]:
    command = [rscript, "--default-packages=base", "-e", "writeLines(.libPaths())"]
    done = subprocess.run(command, capture_output=True, errors="replace", check=False)
    return done.stdout.splitlines()


def _libraries() -> Iterator[Path]:
    """Yield the libraries that R would search, and then the usual ones, the newest R's first."""
    for variable in "R_LIBS", "R_LIBS_USER", "R_LIBS_SITE":
        entries = os.environ.get(variable, "").split(os.pathsep)
        yield from (Path(entry).expanduser() for entry in entries if entry)
    if rscript := _rscript():
        yield from map(Path, _libraries_of(rscript))
    if home := os.environ.get("R_HOME"):
        yield from (Path(home, "site-library"), Path(home, "library"))
    for pattern in _USUAL_LIBRARIES:
        path = Path(pattern).expanduser().absolute()
        yield from sorted(Path(path.anchor).glob(str(path.relative_to(path.anchor))), reverse=True)


def _tidy(value: Any) -> Any:
    """Give rdata's result the types that the rest of the package uses."""
    import pandas as pd

    if isinstance(value, pd.DataFrame):
        columns = [_tidy_column(column) for _, column in value.items()]
        frame = pd.concat(columns, axis=1) if columns else value
        frame.columns = pd.Index(map(str, value.columns))
        numbered = np.array_equal(frame.index, np.arange(1, len(frame) + 1))
        return frame.reset_index(drop=True) if numbered else frame
    if isinstance(value, Mapping):
        return RList({str(name): _tidy(item) for name, item in value.items()})
    if isinstance(value, list):
        return [_tidy(item) for item in value]
    if hasattr(value, "to_pandas"):  # xarray's, for a vector or matrix with names
        return value.to_pandas().rename_axis(None) if value.ndim <= 2 else value.to_numpy()
    if isinstance(value, np.ma.MaskedArray) and value.dtype.kind in "biuf":
        return np.ma.filled(value.astype(float), np.nan)
    return value.item() if isinstance(value, np.ndarray) and value.shape == (1,) else value


def _tidy_column(column: Any) -> Any:
    """Nullable numbers become numpy's, with NaN for NA."""
    if not hasattr(column.dtype, "numpy_dtype") or column.dtype.kind not in "biuf":
        return column
    if column.isna().any():
        return column.astype("Float64").astype(float)
    return column.astype(np.int64 if column.dtype.kind == "i" else column.dtype.numpy_dtype)


def _convert(content: bytes) -> Any:
    rdata = _rdata()
    for mark, opens in rfiles.COMPRESSIONS.items():
        if content.startswith(mark):
            content = opens(io.BytesIO(content)).read()
    with warnings.catch_warnings(action="ignore"):  # about classes that it reads as plain values
        parsed = rfiles.parse(content)
        classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "ts": lambda values, _: values}
        return _tidy(
            rdata.conversion.convert(parsed, constructor_dict=classes, default_encoding="utf-8")
        )


def _data_set(objects: Mapping[str, Any]) -> Any:
    """Return the only object, whatever its name, or a list of several."""
    return next(iter(objects.values())) if len(objects) == 1 else RList(objects)


def _unpacked(packed: bytes, has_mark: bool) -> bytes:
    """A database is all zlib, or each object starts with a letter for its compression."""
    if not has_mark:
        return zlib.decompress(packed)
    mark, rest = packed[:1], packed[1:]
    if mark == b"Z":
        return lzma.decompress(rest, lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_LZMA2}])
    if mark == b"2":
        return bz2.decompress(rest)
    return zlib.decompress(rest) if mark == b"1" else rest


def _from_database(folder: Path, name: str) -> Any:
    """Read an installed package's database: serialised objects, and an index of their places."""
    index = _convert((folder / "Rdata.rdx").read_bytes())
    sets = _convert((folder / "Rdata.rds").read_bytes())
    if name not in sets and name not in index["variables"]:
        raise LookupError(f"it has {', '.join(sets)}")
    objects = {}
    for variable in np.atleast_1d(sets.get(name, name)):
        start, length = index["variables"][str(variable)]
        with (folder / "Rdata.rdb").open("rb") as database:
            database.seek(start + 4)  # past the unpacked length
            packed = database.read(length - 4)
        content = _unpacked(packed, has_mark=index["compressed"] > 1)
        objects[str(variable)] = _convert(content)
    return _data_set(objects)


def _from_files(folder: Path, name: str) -> Any:
    """Raise LookupError if the folder lacks the data set, and NotImplementedError if it needs R."""
    import pandas as pd

    if (folder / "Rdata.rdx").exists():
        return _from_database(folder, name)
    files = sorted(folder.iterdir()) if folder.is_dir() else []
    stems = {
        path: Path(path.name.removesuffix(".gz").removesuffix(".bz2").removesuffix(".xz"))
        for path in files
    }
    for path, plain in stems.items():
        if plain.stem != name:
            continue
        if plain.suffix in _SAVED:
            return _data_set(_convert(path.read_bytes()))
        if plain.suffix.lower() in _TABLES:
            return pd.read_csv(path, sep=_TABLES[plain.suffix.lower()], comment="#")
        raise NotImplementedError(f"{path.name} is R code")
    raise LookupError(f"it has {', '.join(plain.stem for plain in stems.values()) or 'none'}")


def _from_r(name: str, package: str, libraries: list[Path], reason: str) -> Any:
    if not (rscript := _rscript()):
        raise FileNotFoundError(f"{reason}, and there is no Rscript to ask")
    with tempfile.TemporaryDirectory() as folder:
        script, saved = Path(folder, "ask.R"), Path(folder, "data.rda")
        script.write_text(_ASK_R, encoding="utf-8")
        command = [rscript, str(script), name, package, str(saved), *map(str, libraries)]
        done = subprocess.run(command, capture_output=True, errors="replace", check=False)
        if done.returncode:
            raise FileNotFoundError(f"{reason}. R said: {' '.join(done.stderr.split())}")
        return _data_set(_convert(saved.read_bytes()))


def data(
    name: str,
    package: str | os.PathLike[str] = "datasets",
    lib_loc: str | os.PathLike[str] | None = None,
) -> "pd.DataFrame | pd.Series[Any] | NDArray[Any] | RList":
    """Load a data set of an R package.

    The package's files are read directly, so R is needed only if the data set is R code. If there
    is an R, in ``R_HOME`` or on the PATH, it is asked once where its libraries are.

    Parameters
    ----------
    name : str
        The data set.
    package : str or path
        The name of an installed package, or the folder of a package or of its source.
    lib_loc : path, optional
        A library to search before those in ``R_LIBS`` and R's usual ones.

    Returns
    -------
    DataFrame, Series, ndarray or RList
        A data frame is a DataFrame, with factors as categories and NA as NaN. A time series
        is its values alone. A data set of several objects is an `RList` of them.

    Raises
    ------
    FileNotFoundError
        If the package cannot be found.
    ValueError
        If it has no such data set. The message lists those that it has.

    Examples
    --------
    >>> data("tacks", package="REBayes").shape  # doctest: +SKIP
    (320, 2)
    """
    if not isinstance(name, str):
        raise TypeError(f"name must be text, not {type(name).__name__}")
    given = [] if lib_loc is None else [Path(lib_loc).expanduser()]
    places = chain(
        [Path(package).expanduser()], (path / package for path in chain(given, _libraries()))
    )
    if (folder := next((p for p in places if (p / "DESCRIPTION").is_file()), None)) is None:
        reason = f"The R package {os.fspath(package)} was not found; give its folder or lib_loc"
        return _from_r(name, os.fspath(package), given, reason)
    try:
        return _from_files(folder / "data", name)
    except NotImplementedError as error:
        folder = folder.resolve()
        return _from_r(name, folder.name, [folder.parent], f"{name} needs R to read it ({error})")
    except LookupError as error:
        raise ValueError(f"{folder} has no data set {name!r}; {error}") from None
