"""Build the Cython kernels. All metadata is in pyproject.toml."""

import os
import re
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = "ebayesthresh_py._kernels"
# Cython's code for memoryviews is compiled once, in a module that the variants share.
SHARED = f"{PACKAGE}._memoryviews"

# Loops vectorise only if errno and floating-point traps may be ignored. Unlike -ffast-math, that
# changes no result.
GNU = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fno-wrapv"]
GNU_AVX2 = [*GNU, "-mavx2", "-mfma"]
GNU_AVX512 = [*GNU_AVX2, "-mavx512f", "-mavx512cd", "-mavx512dq", "-mavx512vl", "-mavx512bw"]
GNU_FLAGS = {
    "_memoryviews": ["-O2", "-g0", "-Wno-pedantic"],  # none of it is our code
    "samplers": [*GNU, "-ffp-contract=off"],
    "baseline": GNU,
    "avx2": GNU_AVX2,
    "avx512": [*GNU_AVX512, "-mprefer-vector-width=512"],
}
MSVC = ["/O2", "/std:c11", "/fp:precise"]
MSVC_FLAGS = {
    "_memoryviews": MSVC,
    "samplers": MSVC,
    "baseline": MSVC,
    "avx2": [*MSVC, "/arch:AVX2"],
    "avx512": [*MSVC, "/arch:AVX512"],
}


def variants():
    """Return the instruction sets to build for. On macOS, ARCHFLAGS overrides the platform."""
    target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
    if target.endswith(("x86_64", "amd64")) and "arm64" not in target:
        return ["baseline", "avx2", "avx512"]
    return ["baseline"]


def force_inlining(source):
    """Make `cdef inline` binding, since a loop vectorises only if its formulas are inlined.

    Redefining CYTHON_INLINE would bind Cython's own helpers too, and double the time to compile.
    """
    code = source.read_text(encoding="utf-8")
    forced = re.sub(r"^static CYTHON_INLINE(?= [\w *]*__pyx_f_)", "ALWAYS_INLINE", code, flags=re.M)
    if "ALWAYS_INLINE" not in forced:
        raise RuntimeError(f"found no inline function in {source}; is this a new Cython?")
    if forced != code:
        source.write_text(forced, encoding="utf-8")


def translate(extension, folder):
    options = {"include_path": ["cython_src"], "shared_utility_qualified_name": SHARED}
    return cythonize(extension, build_dir=f"build/{folder}", **options)[0]


def kernels(variant):
    headers = [header.as_posix() for header in Path("cython_src").glob("*.h")]
    extension = Extension(
        f"{PACKAGE}.{variant}", ["cython_src/kernels.pyx"], ["cython_src"], depends=headers
    )
    extension = translate(extension, variant)
    force_inlining(Path(extension.sources[0]))
    return extension


class BuildKernels(build_ext):
    """Choose the flags once the compiler is known."""

    def build_extensions(self):
        flags = MSVC_FLAGS if self.compiler.compiler_type == "msvc" else GNU_FLAGS
        for extension in self.extensions:
            extension.extra_compile_args = flags[extension.name.rpartition(".")[2]]
        super().build_extensions()


extensions = [
    *map(kernels, variants()),
    translate(Extension(f"{PACKAGE}.samplers", ["cython_src/samplers.pyx"]), "samplers"),
    translate(Extension(SHARED, []), "shared"),
]
setup(
    ext_modules=extensions,
    cmdclass={"build_ext": BuildKernels},
    options={"build_ext": {"parallel": len(extensions)}},
)
