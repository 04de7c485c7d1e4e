"""Every case."""

from . import thresh_cases, thresh_departures

CASES = [*thresh_cases.CASES, *thresh_departures.CASES]
