"""Build the Cython kernels. All metadata is in pyproject.toml."""

import os
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# Loops vectorise only if errno and floating-point traps may be ignored, and every formula is
# inlined. Unlike -ffast-math, none of this changes a result.
FLAGS = [
    "-O3",
    "-g0",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fno-wrapv",
    "-DCYTHON_INLINE=inline __attribute__((always_inline))",
]
VARIANTS = {"baseline": []}
if sysconfig.get_platform().endswith("x86_64") and "arm64" not in os.environ.get("ARCHFLAGS", ""):
    VARIANTS["avx2"] = ["-mavx2", "-mfma"]
    VARIANTS["avx512"] = [
        *VARIANTS["avx2"],
        *("-mavx512f", "-mavx512dq", "-mavx512vl", "-mavx512bw", "-mprefer-vector-width=512"),
    ]


def kernels(variant, flags):
    extension = Extension(
        f"ebayesthresh_py._kernels.{variant}",
        ["cython_src/kernels.pyx"],
        include_dirs=["cython_src"],
        depends=[str(header) for header in Path("cython_src").glob("*.h")],
        extra_compile_args=FLAGS + flags,
    )
    return cythonize(extension, build_dir=f"build/{variant}", include_path=["cython_src"])[0]


setup(
    ext_modules=[kernels(variant, flags) for variant, flags in VARIANTS.items()],
    options={"build_ext": {"parallel": len(VARIANTS)}},
)
