"""Every case."""

from . import (
    neighbour_cases,
    rebayes_cases,
    rebayes_departures,
    thresh_cases,
    thresh_departures,
    wavelet_cases,
)

CASES = [
    *thresh_cases.CASES,
    *thresh_departures.CASES,
    *rebayes_cases.CASES,
    *rebayes_departures.CASES,
    *wavelet_cases.CASES,
    *neighbour_cases.CASES,
]
