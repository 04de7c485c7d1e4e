"""How much memory this process may use."""

import math
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


@cache
def _installed() -> float:
    """The machine's memory, or a container's share."""
    import psutil

    sizes = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            sizes.append(int(Path(path).read_bytes()))
    return min(sizes)


def _left_under_ulimit() -> float:
    """Such a cap counts all the addresses in use, of which libraries and threads take many."""
    if sys.platform != "linux":
        return math.inf
    import resource

    left = math.inf
    for kind, field in (resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5):
        cap = resource.getrlimit(kind)[0]
        if cap != resource.RLIM_INFINITY:
            with suppress(OSError):
                pages = int(Path("/proc/self/statm").read_bytes().split()[field])
                cap -= pages * resource.getpagesize()
            left = min(left, max(cap, 0))
    return left


def memory_at_hand() -> float:
    """Return the most bytes that a request could get."""
    return min(_installed(), _left_under_ulimit())
