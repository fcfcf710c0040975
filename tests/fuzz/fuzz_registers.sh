#!/bin/sh
# Fuzzes the Modbus service's request and register handling under ASan and UBSan, then prints the
# coverage of those files. An input that fails is left in the current folder.
#
#     tests/fuzz/fuzz_registers.sh SECONDS [LIBFUZZER_OPTION]...
set -eu

case "${1:-}" in
'' | 0 | *[!0-9]*) echo "usage: $0 SECONDS [LIBFUZZER_OPTION]..." >&2 && exit 2 ;;
esac
seconds=$1
shift
root=$(cd "$(dirname "$0")/../.." && pwd)
for tool in clang llvm-cov llvm-profdata pkg-config; do
    command -v $tool >/dev/null ||
        { echo "$tool was not found. On Debian: apt install clang llvm pkg-config" >&2 && exit 2; }
done
pkg-config --exists libmodbus ||
    { echo "libmodbus was not found. On Debian: apt install libmodbus-dev" >&2 && exit 2; }
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/corpus"

# A short horizon keeps the solves cheap. The seeds are one good request of each kind.
"${PYTHON:-$root/.venv/bin/python}" - "$work" <<'PYTHON'
import struct
import sys
from pathlib import Path

from gmpc.generate.export import export
from gmpc.generate.targets.modbus.register_map import COMMANDS, GRID_LIMITS, READINGS, Clock
from gmpc.model.site import default_site

work = Path(sys.argv[1])
site = default_site().replace(controller={"horizon": 8}, meters={"load": {}, "grid": {}})
export(site, work, ["tailored"], target="modbus")


def write(block, *values):
    data = block.pack({r.name: value for r, value in zip(block.registers, values, strict=True)})
    return struct.pack(">HHB", block.address, block.words, len(data)) + data


read = struct.pack(">HH", COMMANDS.address, COMMANDS.words)
requests = [
    b"\x10" + write(GRID_LIMITS, 100, 140, 2, 2),
    b"\x10" + write(READINGS, 1, 160, 0, 0, 20, 0.15, 9, 9, 9, 9, 0, 1, 160, 0, 150, 30),
    b"\x17" + read + write(READINGS, 2, 161, 1, 1, 20, 0.15, 9, 9, 9, 9, 0, 0, 159, 1, 0, 0),
    b"\x10" + write(READINGS.basic(), 3, 162, 1, 1, 20, 0.15, 9, 9, 9, 9, 0, 0),
    b"\x06" + struct.pack(">HH", 120, 1),
    b"\x06" + struct.pack(">HH", 124, 128),
    b"\x03" + read,
    b"\x04" + read,
]
for clock in Clock:
    pieces = b"".join(bytes([0x43, len(request)]) + request for request in requests)
    (work / "corpus" / clock.name).write_bytes(bytes([clock]) + pieces)
PYTHON

# The controller is sanitized too, but only the service's own branches guide the search.
checked="-g -fsanitize=address,undefined -fno-sanitize-recover=all -I$work/include"
(cd "$work" && clang $checked -Isrc -Itailored -c src/*.c tailored/*.c)
clang $checked -O1 -fsanitize=fuzzer -fprofile-instr-generate -fcoverage-mapping -D_GNU_SOURCE \
    -Wall -Wextra -Wpedantic -Wconversion -Werror -I"$work/target" "$root/tests/fuzz/fuzz_registers.c" \
    "$work"/target/re*.c "$work"/target/s*.c "$work/target/word_order.c" "$work"/*.o \
    $(pkg-config --cflags --libs libmodbus) -lm -o "$work/fuzz"

LLVM_PROFILE_FILE="$work/raw" "$work/fuzz" -max_total_time="$seconds" -max_len=700 -timeout=20 \
    -print_final_stats=1 "$@" "$work/corpus"
llvm-profdata merge -o "$work/profile" "$work/raw"
llvm-cov report "$work/fuzz" -instr-profile="$work/profile" "$work/target/request.c" \
    "$work/target/register_server.c"
