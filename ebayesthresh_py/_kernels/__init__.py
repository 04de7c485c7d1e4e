"""The compiled kernels, in the best instruction set that this processor runs.

Set ``EBAYESTHRESH_ISA`` to ``baseline``, ``avx2`` or ``avx512`` before import to choose another.
"""

import os
from importlib import import_module
from importlib.util import find_spec

try:
    from . import baseline as kernels
except ImportError as error:
    raise ImportError(
        f"The compiled kernels are missing from {os.path.dirname(__file__)}. If that is a source "
        "checkout, run `pip install -e .` in it, or start Python from another folder."
    ) from error

__all__ = ["AVAILABLE", "VARIANT", "kernels"]

AVAILABLE = [
    name
    for name in ("baseline", "avx2", "avx512")[: kernels.supported_level() + 1]
    if find_spec(f"{__name__}.{name}")
]
VARIANT = os.environ.get("EBAYESTHRESH_ISA") or AVAILABLE[-1]
if VARIANT not in AVAILABLE:
    raise ImportError(f"EBAYESTHRESH_ISA is {VARIANT!r}; this machine can run {AVAILABLE}")
kernels = import_module(f"{__name__}.{VARIANT}")
