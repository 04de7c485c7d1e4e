"""The public switch for the display of progress."""

from . import checks
from .runtime import progress


def set_progress(enabled: bool | None) -> None:
    """Turn the display of progress on or off.

    A call that has run for two seconds shows one line on standard error, and clears it at the end.

    Parameters
    ----------
    enabled : bool or None
        None restores the default: progress is shown on a terminal or in a notebook, unless
        ``EBAYESTHRESH_PROGRESS`` is 0. True shows it in a log file too.

    Examples
    --------
    >>> set_progress(False)
    >>> set_progress(None)
    """
    progress.enable(None if enabled is None else checks.flag("enabled", enabled))
