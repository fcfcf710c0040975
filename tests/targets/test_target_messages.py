"""The C that reads a request and writes an answer, against the bytes of docs/protocol.md."""

import math
import struct

import cffi
import pytest
from c_tools import ROOT, WARNINGS, run
from serial_rig import SITE

from gmpc.hil.links.serial import messages
from gmpc.hil.links.target_build import built_target
from gmpc.model.signals import Alert, Fault

PROBE = """
#include "gmpc_message.h"

int read_request(const uint8_t *message, size_t length, double *readings);
size_t write_answer(uint8_t *message, int32_t faults, int is_long);

int read_request(const uint8_t *message, size_t length, double *readings)
{
    gmpc_request request;
    if (gmpc_message_kind(message, length) == GMPC_MESSAGE_INVALID) {
        return -1;
    }
    gmpc_read_request(message, &request);
    readings[0] = request.now.load_mw;
    readings[1] = request.now.grid_mw;
    readings[2] = request.now.notice_mw;
    readings[3] = request.now.notice_in_s;
    return (int)request.forecast_count;
}

size_t write_answer(uint8_t *message, int32_t faults, int is_long)
{
    const gmpc_request request = {.long_answer = is_long != 0};
    const gmpc_command command = {.faults = faults, .alerts = 5};
    const gmpc_step_report step = {0};
    return gmpc_write_answer(message, &request, &command, 0U, &step);
}
"""
ffi = cffi.FFI()
ffi.cdef("""
int read_request(const char *message, size_t length, double *readings);
size_t write_answer(uint8_t *message, int32_t faults, int is_long);
""")


@pytest.fixture(scope="module")
def c(tmp_path_factory):
    export, folder = built_target("host", SITE, "tailored"), tmp_path_factory.mktemp("messages")
    service = ROOT / "generate/targets/shared/serial_service"
    (folder / "probe.c").write_text(PROBE)
    flags = ["-std=c99", *WARNINGS, "-shared", "-fPIC", f"-I{service}", f"-I{export}/include"]
    sources = [folder / "probe.c", service / "gmpc_message.c", export / "build/libgmpc.a"]
    run("gcc", *flags, "-Wl,-Bsymbolic", *sources, "-lm", "-o", folder / "probe.so")
    return ffi.dlopen(str(folder / "probe.so"))


def request(flags, layout="", *added):
    return struct.pack(f"<BBIB5d{layout}", 1, 4, 0, flags, 140, 0, 0, 20, 0.15, *added)


@pytest.mark.parametrize(
    ("message", "count", "load_and_grid_mw"),
    [
        (request(0), 0, [140, math.nan]),
        (request(32, "d", 131.5), 0, [140, 131.5]),
        (request(64, "B", 1), 0, [math.nan, math.nan]),
        (request(32 + 64, "dB", 131.5, 128), 0, [140, math.nan]),
        (request(255, "4dHdB", 1, 2, 3, 4, 77, 131.5, 1), 77, [math.nan, 131.5]),
    ],
    ids=["plain", "grid", "invalid load", "invalid grid", "every flag"],
)
@pytest.mark.parametrize("notice", [(), (87.5, 600)], ids=["no notice", "notice"])
def test_flags_add_their_fields_in_order(c, message, count, load_and_grid_mw, notice):
    readings = ffi.new("double[4]")
    if notice:
        message = b"\x01\x05" + message[2:] + struct.pack("<2d", *notice)
    assert c.read_request(message, len(message), readings) == count
    assert list(readings) == pytest.approx([*load_and_grid_mw, *(notice or (0, 0))], nan_ok=True)
    for wrong in (message[:-1], message + b"\0", message[:-16], message + bytes(16)):
        assert c.read_request(wrong, len(wrong), readings) == -1


@pytest.mark.parametrize("faults", [0, *(1 << bit for bit in range(16)), 0x2005])
def test_a_long_answer_has_every_fault_and_a_short_one_hides_none(c, faults):
    def answer(is_long):
        message = ffi.new("uint8_t[48]")
        return bytes(ffi.buffer(message, c.write_answer(message, faults, is_long)))

    short, long = answer(False), answer(True)
    assert (len(short), short[24]) == (41, faults % 128 + 128 * (faults >= 128))
    assert (len(long), *struct.unpack_from("<H", long, 24)) == (43, faults)
    assert messages.read_answer(long, 1, None).command.faults == Fault(faults)
    alerts = [messages.read_answer(each, 1, None).command.alerts for each in (short, long)]
    assert (long[26], *alerts) == (5, Alert.NONE, Alert.RULE | Alert.NOTICE)
