#!/usr/bin/env bash
# Build a copy of the kernels as strict ISO C11, with no compiler extension, and run tests on it.
# Arguments go to pytest. The active Python needs the "test" extra, Cython and setuptools.
source "$(dirname "$0")/copy.sh"

# Python's newer way to start a module casts functions to void *, which ISO C forbids.
CFLAGS="-std=c11 -pedantic-errors -DEBAYESTHRESH_ISO_C -DCYTHON_PEP489_MULTI_PHASE_INIT=0" \
    python setup.py -q build_ext --inplace
PYTHONPATH=$copy python -m pytest --recorded "$@"
