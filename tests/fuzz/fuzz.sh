#!/bin/sh
# Fuzzes what a target reads from outside, under AddressSanitizer and UndefinedBehaviorSanitizer.
# Further arguments go to libFuzzer. The corpus, and any input that fails, are kept in
# $GMPC_FUZZ_DIR (default: build/fuzz-frames).
set -eu
root=$(cd "$(dirname "$0")/../.." && pwd)

fail() {
    echo "$1" >&2
    exit 2
}
usage="usage: tests/fuzz/fuzz.sh frames|registers SECONDS"
[ $# -ge 2 ] || fail "$usage"
what=$1 seconds=$2
shift 2
case $seconds in '' | 0* | *[!0-9]*) fail "$usage" ;; esac
case $what in
frames) ;;
registers) exec sh "$root/tests/fuzz/fuzz_registers.sh" "$seconds" "$@" ;;
*) fail "$usage" ;;
esac
command -v clang >/dev/null || fail "clang was not found. On Debian: apt install clang libclang-rt-dev"

work=${GMPC_FUZZ_DIR:-$root/build/fuzz-frames}
mkdir -p "$work/corpus"
cd "$work"
rm -rf export
# A short horizon and few iterations leave the time to the protocol.
"${PYTHON:-$root/.venv/bin/python}" -c '
from pathlib import Path
from gmpc.generate.export import export
from gmpc.model.site import default_site
site = default_site().replace(controller={"horizon": 4, "max_iterations": 20})
site = site.replace(meters={"load": {}, "grid": {}}, load={"min_mw": 50, "max_mw": 200})
site = site.replace(rules=["aeso", "ercot"], controller={"enforce_rules": True})
Path("export").mkdir()
export(site, Path("export"), ["tailored"], target="host")'

flags="-std=c99 -g -fsanitize=address,undefined -fno-sanitize-recover=all -Iexport/include"
# Coverage guides the search through the service alone. The controller under it is only sanitized.
clang $flags -DGMPC_PORTABLE -Iexport/src -Iexport/tailored -c export/src/*.c export/tailored/*.c
clang $flags -O1 -Wall -Wextra -Wpedantic -Wconversion -Werror -fsanitize=fuzzer -Iexport/target \
    "$root/tests/fuzz/fuzz_frames.c" export/target/gmpc_*.c ./*.o -lm -o fuzz_frames
rm ./*.o
exec ./fuzz_frames corpus -max_total_time="$seconds" -max_len=1024 -len_control=0 -timeout=30 \
    -print_final_stats=1 "$@"
