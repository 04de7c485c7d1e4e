#!/usr/bin/env bash
# Build a copy of the kernels with AddressSanitizer and UBSan (gcc, Linux), and run tests on it.
# Arguments go to pytest. The active Python needs the "test" extra, Cython and setuptools.
source "$(dirname "$0")/copy.sh"

flags="-fsanitize=address,undefined -fno-sanitize-recover=all"
CFLAGS=$flags LDFLAGS=$flags python setup.py -q build_ext --inplace
# R crashes on starting under AddressSanitizer, so it is hidden and its tests are skipped.
R_HOME=$copy LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" \
    ASAN_OPTIONS=detect_leaks=0 PYTHONPATH=$copy python -m pytest --recorded "$@"
