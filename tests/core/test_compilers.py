"""The branches of cython_src/compiler.h that this machine's own build does not take."""

import ctypes
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

SOURCES = Path(__file__).parents[2] / "cython_src"
EXPORTS = """
#include "special.h"
int level(void) { return vector_level(); }
int lowest(uint64_t mask) { return lowest_bit(mask); }
void powers(double *row, double d) { fetch_ahead(row, 8); add_powers(row, d); }
double exponential(double x) { return vexp(x); }
"""
#: MSVC's intrinsics as Microsoft documents them, on a processor that the test describes.
INTRINSICS = """
uint32_t highest_leaf, basic_ecx, extended_ebx, xcr0;
#define __forceinline inline
#define _MM_HINT_T0 1
#define _mm_prefetch(address, hint) (void)(address)
#define _BitScanForward64(place, mask) (*(place) = __builtin_ctzll(mask))
#define _xgetbv(which) xcr0
static void __cpuidex(int *out, int leaf, int subleaf) {
    out[0] = leaf == 0 ? highest_leaf : 0;
    out[1] = leaf == 7 && subleaf == 0 ? extended_ebx : 0;
    out[2] = leaf == 1 ? basic_ecx : 0;
    out[3] = 0;
}
"""
FLAGS = {
    "gnu": [],
    "iso": ["-std=c11", "-pedantic-errors", "-DEBAYESTHRESH_ISO_C"],
    "msvc": ["-D_MSC_VER=1940", "-D_M_X64", "-D_WIN64"],
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    if sys.platform != "linux" or platform.machine() != "x86_64" or not shutil.which("cc"):
        pytest.skip("needs a C compiler for x86-64 Linux")
    folder = tmp_path_factory.mktemp("compilers")
    (folder / "exports.c").write_text(EXPORTS)
    (folder / "intrin.h").write_text(INTRINSICS)
    for name, flags in FLAGS.items():
        command = ["cc", "-shared", "-fPIC", "-Wall", "-Werror", f"-I{SOURCES}", "-I.", *flags]
        subprocess.run([*command, "exports.c", "-o", f"{name}.so"], cwd=folder, check=True)
    return {name: ctypes.CDLL(str(folder / f"{name}.so")) for name in FLAGS}


@pytest.mark.parametrize("compiler", FLAGS)
def test_every_branch_computes_the_same(built, compiler):
    library = built[compiler]
    for place in range(64):
        assert library.lowest(ctypes.c_uint64(0b1011 << place)) == place
    row = (ctypes.c_double * 4)(10, 20, 30, 40)
    library.powers(row, ctypes.c_double(-0.5))
    assert list(row) == [11, 19.5, 30.25, 39.875]
    library.exponential.restype = ctypes.c_double
    x = np.linspace(-700, 700, 101)
    assert_allclose([library.exponential(ctypes.c_double(v)) for v in x], np.exp(x), rtol=1e-15)


def test_the_iso_fallback_asks_for_no_vector_instructions(built):
    assert built["iso"].level() == 0


@pytest.mark.parametrize(
    ("highest_leaf", "basic_ecx", "extended_ebx", "xcr0", "level"),
    [
        pytest.param(0x0B, 0x00BCE3BD, 0, 0, 0, id="Nehalem"),
        pytest.param(0x0D, 0x7FBAE3FF, 0x00000281, 0x07, 0, id="Ivy Bridge: AVX alone"),
        pytest.param(0x0D, 0x7FFAFBFF, 0x000027AB, 0x07, 1, id="Haswell"),
        pytest.param(0x04, 0x7FFAFBFF, 0x000027AB, 0x07, 0, id="Haswell, leaves limited"),
        pytest.param(0x0D, 0x7FFAFBFF, 0x000027AB, 0x03, 0, id="Haswell, AVX state not saved"),
        pytest.param(0x0D, 0x77FAFBFF, 0x000027AB, 0x07, 0, id="Haswell, XSAVE off"),
        pytest.param(0x0D, 0x7FF8F3BF, 0x1C0D23AB, 0xE7, 1, id="Knights Landing: part of AVX-512"),
        pytest.param(0x16, 0x7FFEFBFF, 0xD39FFFFB, 0xE7, 2, id="Skylake server"),
        pytest.param(0x16, 0x7FFEFBFF, 0xD39FFFFB, 0x07, 1, id="Skylake server, ZMM not saved"),
    ],
)
def test_msvc_takes_only_what_processor_and_system_both_run(
    built, highest_leaf, basic_ecx, extended_ebx, xcr0, level
):
    library, names = built["msvc"], ("highest_leaf", "basic_ecx", "extended_ebx", "xcr0")
    for name, value in zip(names, (highest_leaf, basic_ecx, extended_ebx, xcr0), strict=True):
        ctypes.c_uint32.in_dll(library, name).value = value
    assert library.level() == level
