# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False, auto_pickle=False, binding=False
"""Loops over checked, contiguous float64 arrays. All checking is done in Python.

setup.py compiles this module once for each instruction set.
"""

from libc.math cimport INFINITY, NAN, copysign, exp, fabs, isnan, log, sqrt
from libc.string cimport memcpy, memset

from special cimport *

include "columns.pxi"
include "alignment.pxi"
include "scans.pxi"
include "slabs.pxi"
include "blocks.pxi"
include "posterior.pxi"
include "weights.pxi"
include "search.pxi"
include "likelihoods.pxi"
include "dense.pxi"
include "recursion.pxi"
include "components.pxi"
include "student.pxi"
include "filters.pxi"
include "logistic.pxi"


def supported_level():
    """0, 1 or 2: this processor runs plain code, AVX2, or AVX-512."""
    return vector_level()
