#!/usr/bin/env bash
# Cross-compile a copy of the kernels for aarch64, list the loops that vectorise, and run tests
# under qemu-user. Arguments go to pytest. The active Python needs Cython and setuptools, and the
# version of Debian's own. As root, first:
#     dpkg --add-architecture arm64 && apt-get update
#     apt-get install gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user
source "$(dirname "$0")/copy.sh"

python=python$(python -c 'import sysconfig; print(sysconfig.get_python_version())')
root=$copy/build/root
mkdir -p "$root"
debs=("$python-minimal" "lib$python"-{minimal,stdlib,dev} libc6 libstdc++6 libgcc-s1 zlib1g
    libexpat1 libssl3 libffi8 libbz2-1.0 liblzma5 libuuid1)
(cd "$root" && apt-get download -qq "${debs[@]/%/:arm64}" && for deb in *.deb; do dpkg -x "$deb" .; done)
mapfile -t needed < <(python -c 'import tomllib
print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"], sep="\n")')
python -m pip install -q --target "$root/site" --only-binary :all: \
    --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
    "${needed[@]}" pytest pytest-xdist hypothesis mpmath matplotlib "dask[array]" xarray

report=$copy/build/vectorised.txt
CC=aarch64-linux-gnu-gcc LDSHARED="aarch64-linux-gnu-gcc -shared" \
    CFLAGS="-DNDEBUG -I$root/usr/include/$python -I$root/usr/include -fopt-info-vec-optimized=$report" \
    _PYTHON_HOST_PLATFORM=linux-aarch64 SETUPTOOLS_EXT_SUFFIX=.so \
    python setup.py -q build_ext --inplace --parallel 1
python tools/vector_loops.py build/baseline/cython_src/kernels.c "$report"

# Tests start Python again, so sys.executable must lead to qemu.
cat >"$root/usr/bin/python" <<END
#!/bin/sh
exec qemu-aarch64 -L "$root" -0 "$root/usr/bin/python" "$root/usr/bin/$python" "\$@"
END
chmod +x "$root/usr/bin/python"
# qemu itself aborts if a forked process starts a thread.
PYTHONPATH=$copy:$root/site "$root/usr/bin/python" -m pytest --recorded -k "not fork" "$@"
