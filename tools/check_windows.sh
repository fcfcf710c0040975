#!/usr/bin/env bash
# Builds the wheel for Windows, and uses it under wine with conda-forge's Windows CPython.
# It needs MinGW, wine and micromamba.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
export WINEPREFIX=$work/prefix WINEDEBUG=-all
trap 'wineserver --kill; wineserver --wait; rm -rf "$work"' EXIT

make -s -C "$root" windows-wheel WHEEL_DIR="$work"
cd "$work"
CONDA_OVERRIDE_WIN=10 micromamba create -q -y -p "$work/python" --platform win-64 -c conda-forge python=3.11
rm -rf python/lib # wine would take it for Lib
# pip reads a marker for this machine and not for --platform, so two packages are named here.
"$root/.venv/bin/pip" install --quiet --no-compile --target python/Lib/site-packages \
  --platform win_amd64 --python-version 3.11 --only-binary :all: ./*.whl colorama tzdata

# Wine 8 lacks two things that Windows has: a DLL that Rust's wheels need, and some complex
# functions that NumPy needs. The second come from Microsoft's own ucrtbase.dll, beside Python.
x86_64-w64-mingw32-gcc -shared -x c - -o python/bcryptprimitives.dll -ladvapi32 <<'C'
__declspec(dllimport) unsigned char SystemFunction036(void *buffer, unsigned long size);
__declspec(dllexport) int ProcessPrng(void *buffer, unsigned long long size)
{
    return SystemFunction036(buffer, (unsigned long)size);
}
C
export WINEDLLOVERRIDES="mscoree,mshtml,winedbg.exe=d;ucrtbase=n,b" WINEPATH="Z:$work/python/Library/bin"
mkdir "$WINEPREFIX"
wineserver --persistent
wine wineboot --init >/dev/null 2>&1

# Python takes only pipes as its streams there.
gmpc() {
  echo "gmpc $*"
  : | timeout 300 wine python/python.exe -m gmpc "$@" 2>&1 | grep -v 'wine32\|multiarch\|dpkg --add' | tail -n 4
}

gmpc init "my site.toml"
gmpc run "my site.toml" --duration-s 70 --out run
gmpc inspect run/timeseries.csv --column load_mw
gmpc check run --rules aeso || test $? = 1
gmpc generate "my site.toml" --out export
# Python's process pool hangs under wine 8, on a message of no bytes in a pipe.
gmpc size "my site.toml" --jobs 1 --rules aeso --load run/timeseries.csv --column load_mw --out size
gmpc hil "my site.toml" --target in-process --duration-s 5 --out hil
{ gmpc hil --target host --out hil || true; } | grep "needs Linux"
test -s run/report.html -a -s export/src/gmpc.c -a -s size/sizing.html
echo "The wheel works under wine."
