"""Start R through rpy2, load packages and evaluate calls, or say what has to be installed."""

import os
import re
import shutil
import threading
import warnings
from functools import cache
from importlib import import_module, util
from typing import Any

#: R is not thread-safe. Hold this while touching any R object.
LOCK = threading.RLock()

#: What Python functions have raised while R was calling them.
CALLBACK_ERRORS: list[BaseException] = []

_SET_UP = re.compile(
    r"there is no package called|namespace load failed|cannot allocate|mosek_attachbuilder"
    r"|MSK_RES_ERR_\w*(LICENSE|FLEXLM)|requires Rmosek"
)
#: rpy2 3.6 comes in three parts, and two of them would stay behind and hide the older one.
_OLDER_RPY2 = (
    "pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects, and then: pip install rpy2==3.5.17"
)

_GUARD = """
function(f, arguments) {
    messages <- character()
    keep <- function(w) {
        messages <<- c(messages, conditionMessage(w))
        invokeRestart("muffleWarning")
    }
    failure <- character()
    value <- tryCatch(
        withCallingHandlers(do.call(f, arguments, quote = TRUE), warning = keep),
        error = function(e) { failure <<- conditionMessage(e); NULL }
    )
    list(value, failure, messages)
}
"""


class RUnavailableError(RuntimeError):
    """R, rpy2 or an R package is missing. The message says what to install."""


class RError(RuntimeError):
    """R signalled an error."""


class RWarning(UserWarning):
    """R signalled a warning."""


def is_set_up_failure(value: Any) -> bool:
    """True for an error of R's that is about the machine, and says nothing of the call."""
    return isinstance(value, RError) and _SET_UP.search(str(value)) is not None


@cache
def rinterface() -> Any:
    """Return rpy2's low-level interface, which no user's conversion rules can affect."""
    if not (os.environ.get("R_HOME") or shutil.which("R")):
        raise RUnavailableError(
            "R was not found. Install it (on Debian or Ubuntu: apt-get install r-base-core "
            "r-base-dev) and put R on the PATH, or set R_HOME."
        )
    if util.find_spec("rpy2") is None:
        raise RUnavailableError(
            "rpy2 is not installed. Run: pip install rpy2 (with R older than 4.5: pip install "
            "rpy2==3.5.17)."
        )
    library_path = os.environ.get("LD_LIBRARY_PATH")
    try:
        with warnings.catch_warnings(action="ignore"):  # about R's environment variables
            module = import_module("rpy2.rinterface")
            module.initr()
    except Exception as error:
        if "symbol" in str(error) or "R_getVar" in str(error):
            raise RUnavailableError(
                f"This rpy2 is too new for the installed R. Upgrade R, or run: {_OLDER_RPY2}. "
                f"rpy2 said: {error}"
            ) from error
        raise RUnavailableError(
            "rpy2 could not start R. Check that `R RHOME` and R_HOME name a working R, then "
            f"reinstall rpy2. rpy2 said: {error}"
        ) from error
    finally:
        # rpy2 exports R's library path. That affects only child processes, and can make a child
        # Python, such as a Dask worker, load the system's libpython in place of its own.
        os.environ.pop("LD_LIBRARY_PATH", None)
        if library_path is not None:
            os.environ["LD_LIBRARY_PATH"] = library_path
    return module


@cache
def r_function(source: str) -> Any:
    """Evaluate R source of our own. Users' values never pass through here."""
    ri = rinterface()
    return ri.baseenv["eval"](ri.parse(source), ri.baseenv)


def evaluate(function: Any, arguments: Any) -> Any:
    """Call an R function on an R list of arguments, with R's conditions raised as Python's."""
    earlier = len(CALLBACK_ERRORS)
    value, failure, messages = r_function(_GUARD)(function, arguments)
    raised = CALLBACK_ERRORS[earlier:]
    del CALLBACK_ERRORS[earlier:]
    for error in reversed(raised):  # R may have caught an error, but may not swallow Ctrl-C
        if not isinstance(error, Exception) or (len(failure) and str(error) in failure[0]):
            raise error
    for message in dict.fromkeys(messages):
        warnings.warn(message, RWarning, stacklevel=4)
    if len(failure):
        raise RError(failure[0].strip())
    return value


def strings(*texts: str) -> Any:
    """Return an R character vector."""
    return rinterface().StrSexpVector(texts)


def r_program(name: str) -> str:
    """Return the path of "R" or "Rscript" in the installation that is running."""
    with LOCK:
        return r_function('function(name) file.path(R.home("bin"), name)')(strings(name))[0]


@cache
def load_package(package: str) -> dict[str, str]:
    """Load an R package without attaching it. Return the versions that stand behind it."""
    with LOCK:
        try:
            evaluate(r_function("loadNamespace"), rinterface().ListSexpVector([strings(package)]))
        except RError as error:
            raise RUnavailableError(
                f"The R package {package} cannot be loaded. In R, run: "
                f'install.packages("{package}"), or add its library to R_LIBS. R said: {error}'
            ) from None
        version = r_function("function(p) utils::packageDescription(p)$Version")
        return {"R": version(strings("base"))[0], package: version(strings(package))[0]}


def is_installed(package: str) -> bool:
    """True if R can find a package. It is not loaded."""
    with LOCK:
        return bool(r_function("function(p) nzchar(system.file(package = p))")(strings(package))[0])


def exports(package: str) -> list[str]:
    """Return the names that an R package exports."""
    with LOCK:
        load_package(package)
        return sorted(r_function("getNamespaceExports")(strings(package)))


def r_available(package: str = "base") -> bool:
    """Say whether rpy2, R and an R package all load. This starts R, if it can.

    Parameters
    ----------
    package : str
        The name of the R package. The default asks only for R itself.

    Returns
    -------
    bool
        False if any of the three is missing.

    Examples
    --------
    >>> r_available("EbayesThresh")  # doctest: +SKIP
    True
    """
    try:
        load_package(package)
    except RUnavailableError:
        return False
    return True
