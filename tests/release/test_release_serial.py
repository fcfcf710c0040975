"""Version 1 of the serial protocol, against the `host` target."""

import json
import select
import struct
import subprocess
import zlib
from contextlib import contextmanager

import pytest
from release_support import (
    RELEASE,
    TRIMS_PER_STEP,
    assert_controls,
    assert_keeps_cmake_names,
    assert_keeps_values,
    compile_target,
    configure,
    export,
)

START_STEP, LOCKSTEP, HOLD, LIMITS = 1, 2, 4, 8
REPLIES = {
    0x81: ("<ddIHBB", "step_s trim_s clock_hz horizon mode fresh"),
    0x84: (
        "<IddBBBIIBBHI",
        "sequence battery_mw supercap_mw status source faults trim_ticks "
        "step_sequence step_status reoptimized iterations step_ticks",
    ),
}


def encode(message):
    """COBS needs no rule for long runs here: a message and its CRC are under 254 bytes."""
    checked = message + struct.pack("<I", zlib.crc32(message))
    return b"\0" + b"".join(bytes([len(run) + 1]) + run for run in checked.split(b"\0")) + b"\0"


def decode(stuffed):
    runs = []
    while stuffed:
        runs.append(stuffed[1 : stuffed[0]])
        stuffed = stuffed[stuffed[0] :]
    checked = b"\0".join(runs)
    message = checked[:-4]
    assert checked[-4:] == struct.pack("<I", zlib.crc32(message))
    version, kind = message[:2]
    assert version == 1
    layout, names = REPLIES[kind]
    return {
        "kind": kind,
        **dict(zip(names.split(), struct.unpack(layout, message[2:]), strict=True)),
    }


class Line:
    def __init__(self, process):
        self._process, self._received = process, b""

    def send(self, frame):
        self._process.stdin.write(frame)

    def receive(self):
        while b"\0" not in self._received.lstrip(b"\0"):
            assert select.select([self._process.stdout], [], [], 30)[0], "no reply came"
            more = self._process.stdout.read(4096)
            assert more, "the target closed the line"
            self._received += more
        stuffed, _, self._received = self._received.lstrip(b"\0").partition(b"\0")
        return decode(stuffed)


@contextmanager
def host_target(folder, site):
    build = configure(export(folder, site, "host"))
    assert_keeps_cmake_names("host", build)
    compile_target(build, "gmpc_serve")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([build / "target/gmpc_serve"], **pipes) as process:
        try:
            yield Line(process)
        finally:
            process.kill()


@pytest.mark.slow
def test_the_stored_frames_get_the_same_replies_in_paper_mode(tmp_path):
    with host_target(tmp_path, "paper.toml") as line:
        for entry in json.loads((RELEASE / "serial_exchange.json").read_text()):
            line.send(bytes.fromhex(entry["frame"]))
            if entry["reply"]:
                name = entry["name"]
                assert_keeps_values({name: entry["reply"]}, {name: line.receive()})


@pytest.mark.slow
def test_field_mode_controls(tmp_path):
    def answer(tick, readings, limits_mw, hold):
        flags = LIMITS | HOLD * hold | (START_STEP | LOCKSTEP) * (tick % TRIMS_PER_STEP == 0)
        line.send(encode(struct.pack("<BBIB9d", 1, 4, tick, flags, *readings, *limits_mw)))
        reply = line.receive()
        assert (reply["kind"], reply["sequence"]) == (0x84, tick)
        return reply["battery_mw"], reply["supercap_mw"]

    with host_target(tmp_path, "field.toml") as line:
        line.send(bytes.fromhex("00 07 01 01 28 13 c5 2f 00"))
        identity = {"kind": 0x81, "step_s": 0.25, "trim_s": 0.01, "horizon": 20, "mode": 1}
        assert_keeps_values(identity, line.receive())
        assert_controls(answer)
