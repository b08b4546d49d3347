#!/usr/bin/env bash
# Installs the checkout as docs/tasks/run-on-windows.md does, in Python for Windows under Wine. Usage: install.sh PYTHON
# Wine and the compiler are Debian's; Python is conda-forge's; the wheels are PyPI's.
set -euo pipefail
python=$1
root=$(cd "$(dirname "$0")/../.." && pwd)

as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo -n "$@"; fi; }

missing=
command -v wine >/dev/null || missing="wine wine64"
command -v x86_64-w64-mingw32-gcc >/dev/null || missing="$missing gcc-mingw-w64-x86-64-win32"
if [ -n "$missing" ]; then
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $missing >/dev/null
fi

. "$root/tests/windows/wine.sh"
home=$WINEPREFIX
drive=$home/drive_c
unset PYTHONPATH

# Through pipes: Python under Wine can't start with a Linux file for a standard stream.
windows() { : | wine "$@" 2>&1 | cat; }

if [ ! -e "$home/.python" ]; then
    command -v micromamba >/dev/null || { echo "micromamba is needed, to get Python for Windows" >&2; exit 1; }
    mkdir -p "$home"
    wine wineboot --init >/dev/null 2>&1
    wine winecfg -v win10
    rm -rf "$drive/python" "$drive/e10"
    micromamba create -qy -p "$drive/python" --platform win-64 -c conda-forge --override-channels python=3.11
    # Laid out for Linux by mistake, and `lib` would hide `Lib`.
    rm -rf "$drive/python/lib" "$drive/python/bin"
    # Wheels written in Rust import this, which Wine 8 lacks.
    x86_64-w64-mingw32-gcc -shared -o "$drive/windows/system32/bcryptprimitives.dll" -x c - -ladvapi32 <<'C'
#include <windows.h>
#include <ntsecapi.h>
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T size) { return RtlGenRandom(data, size); }
C
    windows 'C:\python\python.exe' -m venv 'C:\e10'
    touch "$home/.python"
fi

pip() { windows 'C:\e10\Scripts\python.exe' -m pip --quiet --disable-pip-version-check "$@"; }

rm -f "$drive"/wheels/e10_agent-*.whl
"$python" -m pip --quiet --disable-pip-version-check wheel --no-deps --wheel-dir "$drive/wheels" "$root"
wheel=$(ls "$drive"/wheels/e10_agent-*.whl)
if ! cmp -s "$root/pyproject.toml" "$home/.dependencies"; then
    # pip picks dependencies for the system that it runs on, so those that only Windows needs are named.
    "$python" -m pip -qq --disable-pip-version-check download --dest "$drive/wheels" \
        --platform win_amd64 --python-version 3.11 --only-binary :all: "$wheel[demo]" colorama
    pip install --no-compile --no-index --find-links 'C:\wheels' 'e10-agent[demo]'
    cp "$root/pyproject.toml" "$home/.dependencies"
fi
pip install --no-compile --no-index --find-links 'C:\wheels' --force-reinstall --no-deps e10-agent
