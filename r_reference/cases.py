"""Every case."""

from . import rebayes_cases, rebayes_departures, thresh_cases, thresh_departures, wavelet_cases

CASES = [
    *thresh_cases.CASES,
    *thresh_departures.CASES,
    *rebayes_cases.CASES,
    *rebayes_departures.CASES,
    *wavelet_cases.CASES,
]
