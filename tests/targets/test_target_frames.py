"""The frames of the serial protocol, in C and in Python, and a short run of their fuzzer."""

import binascii
import ctypes
import math
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from c_tools import ROOT, WARNINGS, run
from hypothesis import example, given, settings
from hypothesis import strategies as st
from serial_rig import request, require_tools

from gmpc.hil.links.serial import messages
from gmpc.hil.links.serial.frames import MESSAGE_BYTES, FrameReader, frame

any_message = st.binary(min_size=1, max_size=MESSAGE_BYTES)
untimed = settings(deadline=None, derandomize=True)


@pytest.fixture(scope="module")
def c(tmp_path_factory):
    folder = tmp_path_factory.mktemp("frames")
    shutil.copytree(ROOT / "generate/runtime/common", folder / "src")
    shutil.copytree(ROOT / "generate/targets/shared/serial_service", folder / "target")
    library = folder / "frames.so"
    sources = [folder / "target/gmpc_frame.c", folder / "src/gmpc_crc.c"]
    run("gcc", "-std=c99", *WARNINGS, "-shared", "-fPIC", *sources, "-o", library)
    c = ctypes.CDLL(str(library))
    c.gmpc_crc32.restype = ctypes.c_uint32
    return c


@pytest.fixture(scope="module", params=["c", "python"])
def read(request, c):
    """Gives the messages in a stream, fed to a new reader a byte at a time."""

    def in_c(stream):
        reader = ctypes.create_string_buffer(1024)
        return [reader.raw[:n] for byte in stream if (n := c.gmpc_frame_read(reader, byte))]

    def in_python(stream):
        reader = FrameReader()
        return [message for byte in stream for message in reader.feed(bytes([byte]))]

    return in_c if request.param == "c" else in_python


@untimed
@given(any_message)
@example(b"\xff" * MESSAGE_BYTES)
@example(bytes(MESSAGE_BYTES))
def test_c_and_python_write_the_same_frame_with_the_standard_crc(c, message):
    length, written = ctypes.c_size_t(len(message)), ctypes.create_string_buffer(256)
    assert c.gmpc_crc32(message, length) == binascii.crc32(message)
    count = c.gmpc_frame_write(message, length, written)
    assert written.raw[:count] == frame(message)
    assert count == len(message) + 7 and 0 not in frame(message)[1:-1]


@untimed
@given(st.binary(max_size=600), any_message, any_message, st.integers(0, 255))
@example(b"\xff" * 600, b"\xff" * MESSAGE_BYTES, bytes(MESSAGE_BYTES), 200)
def test_the_first_whole_frame_after_noise_is_read(read, noise, first, second, cut):
    stream = noise + frame(first) + frame(second)[:-2][:cut] + frame(second)
    assert read(stream) == [first, second]


def test_any_flipped_bit_or_lost_byte_loses_just_that_frame(read):
    sound = frame(messages.request_message(request(7), lockstep=False))
    damaged = [sound[:at] + sound[at + 1 :] for at in range(1, len(sound) - 1)]
    damaged += [
        sound[:at] + bytes([sound[at] ^ 1 << bit]) + sound[at + 1 :]
        for at in range(len(sound))
        for bit in range(8)
    ]
    for stream in damaged:
        assert read(stream + frame(b"next")) == [b"next"]


def test_a_message_that_is_too_long_or_empty_is_refused(read):
    assert read(frame(b"x" * (MESSAGE_BYTES + 1)) + frame(b"") + frame(b"next")) == [b"next"]


def test_limits_are_sent_only_when_there_are_any():
    plain = request(1)
    limited = replace(plain, now=replace(plain.now, battery_charge_limit_mw=math.nan))
    assert [len(frame(messages.request_message(one, False))) for one in (plain, limited)] == [
        54,
        86,
    ]


def test_the_example_in_the_docs_is_a_hello():
    assert frame(messages.HELLO).hex(" ") in (ROOT / "docs/protocol.md").read_text()


def test_an_answer_that_makes_no_sense_is_dropped():
    answer = bytes([messages.VERSION, 0x84]) + bytes(39)
    assert messages.read_answer(answer, 1, None).step is None
    for wrong in (answer[:-1], b"\x02" + answer[1:], answer[:22] + b"\x63" + answer[23:]):
        assert messages.read_answer(wrong, 1, None) is None


@pytest.mark.slow
def test_a_seeded_fuzz_run_finds_nothing(tmp_path):
    require_tools("clang")
    done = subprocess.run(
        [
            ROOT / "tests/fuzz/fuzz.sh",
            "frames",
            "600",
            "-seed=1",
            "-runs=2000",
            "-print_coverage=1",
        ],
        env=os.environ | {"GMPC_FUZZ_DIR": str(tmp_path), "PYTHON": sys.executable},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-3000:]
    assert "Done 2000 runs" in done.stderr
    for function in ("gmpc_read_request", "gmpc_piece_value", "gmpc_write_answer", "restart"):
        assert re.search(rf"(?m)^COVERED_FUNC: .* {function} ", done.stderr)
