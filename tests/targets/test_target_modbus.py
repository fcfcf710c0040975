"""The Modbus service, as other people's clients meet it."""

import csv
import itertools
import math
import os
import re
import shutil
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from c_tools import ROOT, WARNINGS, run
from modbus_rig import (
    PATIENCE_S,
    client,
    commands_when,
    frame,
    needs_libmodbus,
    program,
    raw_client,
    read,
    service,
    until,
    words,
    write_readings,
)

from gmpc.generate.targets.modbus.register_map import (
    BLOCKS,
    COMMANDS,
    GRID_LIMITS,
    IDENTITY,
    READINGS,
    SIZE,
)
from gmpc.model.signals import Fault, Source

pytestmark = needs_libmodbus

PLAN, RAMP_DOWN = list(Source).index(Source.PLAN), list(Source).index(Source.RAMP_DOWN)
READ_SIGNATURE, SIGNATURE_REPLY = frame(b"\x03\0\0\0\x01"), frame(b"\x03\x02GM")

VERSION_1 = """
0 signature 1 map_version 2 step_s 4 trim_s 6 watchdog_s 8 clock 9 features 10 mode 11 stores
100 sequence 102 load_mw 104 battery_mw 106 supercap_mw 108 battery_mwh 110 supercap_mwh
112 battery_charge_limit_mw 114 battery_discharge_limit_mw 116 supercap_charge_limit_mw
118 supercap_discharge_limit_mw 120 hold 121 starts_step
200 answered_sequence 202 heartbeat 204 battery_set_point_mw 206 supercap_set_point_mw 208 status
209 source 210 faults 211 stale 212 steps 214 step_sequence 216 step_status 217 step_reoptimized
218 step_iterations 220 step_solve_ms 222 skipped_steps 224 late_trims
12 period_s 14 meters 122 grid_mw 124 invalid
15 enforced_limits 125 notice_mw 127 notice_in_s 226 alerts
300 grid_min_mw 302 grid_max_mw 304 grid_ramp_up_mw_per_s 306 grid_ramp_down_mw_per_s
"""


@pytest.fixture
def port():
    with service("--clock", "lockstep") as child:
        yield child.port


def test_the_published_map_keeps_its_promised_addresses():
    target = program().parents[1] / "target"
    rows = list(csv.DictReader((target / "registers.csv").read_text().splitlines()))
    table = re.findall(r"\| (\d+) \| \w+ \| `(\w+)`", (target / "REGISTERS.md").read_text())
    assert table == [(row["address"], row["name"]) for row in rows]
    assert set(re.findall(r"(\d+) (\w+)", VERSION_1)) <= set(table)
    for block in BLOCKS:
        for this, following in itertools.pairwise(block.registers):
            assert following.address == this.address + this.words


def test_the_sources_compile_without_a_warning(compiler):
    folder = program().parents[1]
    flags = [*run("pkg-config", "--cflags", "libmodbus").split(), f"-I{folder / 'include'}"]
    sources = list(folder.glob("target/*.c"))
    assert sources
    run(compiler, "-std=c99", "-D_GNU_SOURCE", "-fsyntax-only", *WARNINGS, *flags, *sources)


def test_mbpoll_writes_readings_and_reads_the_set_points(port):
    if not shutil.which("mbpoll"):
        pytest.skip("needs mbpoll, which is not installed")

    def mbpoll(kind, address, *rest):
        output = run(
            "mbpoll", "-0", "-1", "-B", "-o", 10, "-p", port, "-t", kind, "-r", address, *rest
        )
        return [float(value) for value in re.findall(r"\[\d+\]:\s+(\S+)", output)]

    assert mbpoll("3:float", 2, "-c", 2, "127.0.0.1") == [0.25, 0.01]
    mbpoll("4:float", 102, "127.0.0.1", 160, 0, 0, 20, 0.15)
    mbpoll("4", 121, "127.0.0.1", 1)
    for sequence in (70_000, 70_001):
        mbpoll("4:int", 100, "127.0.0.1", sequence)
    assert mbpoll("4:int", 200, "-c", 2, "127.0.0.1") == [70_001, 2]
    with client(port) as plc:
        values = read(plc, COMMANDS)
    set_points_mw = [values["battery_set_point_mw"], values["supercap_set_point_mw"]]
    assert values["source"] == PLAN and any(set_points_mw)
    assert mbpoll("4:float", 204, "-c", 2, "127.0.0.1") == pytest.approx(set_points_mw, rel=1e-4)


def test_the_extended_registers_start_with_no_grid_reading(port):
    with client(port) as plc:
        identity, readings = read(plc, IDENTITY), read(plc, READINGS)
    assert (identity["features"], identity["meters"]) == (7, 0)
    assert math.isnan(readings["grid_mw"]) and readings["invalid"] == 0


def test_pymodbus_writes_and_reads_in_one_request(port):
    with client(port) as plc:
        floats = plc.convert_to_registers([160.0, 0.0, 0.0, 20.0, 0.15], plc.DATATYPE.FLOAT32)
        reply = plc.readwrite_registers(
            read_address=200, read_count=4, write_address=100, values=[1, 2, *floats]
        )
        assert plc.convert_from_registers(reply.registers, plc.DATATYPE.UINT32) == [65538, 1]
        assert read(plc, READINGS)["load_mw"] == 160
        assert plc.read_input_registers(0, count=2, device_id=9).registers == [0x474D, 1]


def test_a_refused_request_has_its_exception_code_and_changes_nothing(port):
    def write(address, data):
        return struct.pack(">BHHB", 16, address, len(data) // 2, len(data)) + data

    refusals = [
        (b"\x01\0\0\0\x01", 1),
        (b"\x2b", 1),
        (b"\x83", 1),
        (struct.pack(">BHH", 3, SIZE - 1, 2), 2),
        (struct.pack(">BHH", 6, 102, 5), 2),  # half a value
        (write(103, b"\1" * 4), 2),  # a half of each of two
        (write(100, b"\1" * 6), 2),  # one and a half
        (write(204, b"\1" * 4), 2),  # read only
        (write(127, b"\1" * 6), 2),  # into the spare addresses
        (struct.pack(">BHH", 23, SIZE, 1) + write(100, b"\1" * 4)[1:], 2),
        (struct.pack(">BHH", 3, 0, 0), 3),
        (struct.pack(">BHH", 3, 0, 126), 3),
        (write(100, b"\1" * 4)[:-1], 3),
        (write(300, struct.pack(">ff", 150, 100)), 3),
        (write(300, struct.pack(">fff", 90, 140, float("nan"))), 3),
    ]
    with client(port) as plc, raw_client(port) as raw:

        def everything():
            return [
                plc.read_holding_registers(at, count=100).registers for at in range(0, SIZE, 100)
            ]

        before = everything()
        for request, code in refusals:
            raw.sendall(frame(request))
            assert raw.recv(300) == frame(bytes([request[0] | 0x80, code])), request
        assert everything() == before


def test_written_grid_limits_reach_the_plan():
    def storage_mw(*limits):
        with service("--clock", "lockstep") as child, client(child.port) as plc:
            assert not plc.write_registers(300, words(struct.pack(">4f", *limits))).isError()
            assert tuple(read(plc, GRID_LIMITS).values()) == limits
            # Control starts from the grid power that it finds, and then heads for the envelope.
            for tick in range(70):
                write_readings(plc, tick + 1, starts_step=tick % 25 == 0)
            values = read(plc, COMMANDS)
        return values["battery_set_point_mw"] + values["supercap_set_point_mw"]

    assert storage_mw(100, 140, 50, 50) > 1
    assert storage_mw(180, 200, 50, 50) < -1


def test_three_clients_never_see_half_of_a_write():
    def work(port, number):
        seen = set()
        with client(port) as plc:
            for count in range(150):
                value = 1000 * number + count
                write_readings(plc, value, load_mw=value, supercap_discharge_limit_mw=value)
                got = read(plc, READINGS)
                assert got["sequence"] == got["load_mw"] == got["supercap_discharge_limit_mw"]
                seen.add(got["sequence"] // 1000)
        return seen

    with service() as child, ThreadPoolExecutor(3) as pool:
        seen = list(pool.map(work, [child.port] * 3, [1, 2, 3]))
    assert any(len(writers) > 1 for writers in seen)


def test_silent_half_sent_and_deaf_clients_stall_nothing():
    with service() as child, ExitStack() as stack:
        plc = stack.enter_context(client(child.port))
        half, deaf, stranger = (stack.enter_context(raw_client(child.port)) for _ in range(3))
        half.sendall(READ_SIGNATURE + READ_SIGNATURE[:9])
        assert half.recv(300) == SIGNATURE_REPLY
        stranger.sendall(b"GET / HTTP/1.1\r\n\r\n")
        assert stranger.recv(300) == b""
        with pytest.raises(ConnectionError):
            while True:
                deaf.sendall(frame(b"\x03\0\0\0\x7d") * 1000)

        heartbeat = read(plc, COMMANDS)["heartbeat"]
        silent = [stack.enter_context(raw_client(child.port)) for _ in range(20)]
        assert silent[0].recv(300) == b""
        commands_when(plc, lambda values: values["heartbeat"] > heartbeat + 5)
        half.sendall(READ_SIGNATURE[9:])
        assert half.recv(300) == SIGNATURE_REPLY
        assert read(stack.enter_context(client(child.port)), IDENTITY)["map_version"] == 1


@pytest.mark.parametrize("clock", ["own", "sequence"])
def test_the_watchdog_ramps_to_zero_and_control_resumes(clock):
    with service("--clock", clock, "--watchdog-s", 0.1) as child, client(child.port) as plc:
        sequences = itertools.count(1)
        limits = {r.name: 2 for r in READINGS.registers if "limit" in r.name}  # a short ramp

        def is_controlling():
            sequence = next(sequences)
            write_readings(
                plc, sequence, load_mw=160 + sequence % 2, starts_step=sequence % 25 == 1, **limits
            )
            values = read(plc, COMMANDS)
            return (
                values["source"] == PLAN and values["battery_set_point_mw"] and not values["stale"]
            )

        def is_at_rest(values):
            return values["battery_set_point_mw"] == values["supercap_set_point_mw"] == 0

        assert read(plc, COMMANDS)["stale"]
        until(is_controlling)
        values = commands_when(plc, lambda now: now["source"] == RAMP_DOWN and is_at_rest(now))
        assert values["stale"] and values["faults"] & Fault.LOAD
        until(is_controlling)


def test_sigterm_ends_it_cleanly_with_a_client_connected():
    with service() as child, client(child.port) as plc:
        commands_when(plc, lambda values: values["steps"])
        child.terminate()
        assert child.wait(PATIENCE_S) == 0


def test_a_busy_port_or_a_bad_option_is_explained(port):
    for options, message in [
        (["--port", port], "another --port"),
        (["--port", 70000], "0 to 65535"),
        (["--port"], "0 to 65535"),
        (["--port", 0, "--listen", "0wrong"], "IPv4 address"),
        (["--port", 0, "--clock", "fast"], "own, sequence or lockstep"),
        (["--port", 0, "--watchdog-s", "nan"], "seconds from"),
        (["--prot", 0], "no option '--prot'"),
    ]:
        assert message in run(program(), *options, code=2)


@pytest.mark.slow
def test_a_short_seeded_fuzzing_run_finds_nothing(tmp_path):
    if not all(map(shutil.which, ["clang", "llvm-cov"])):
        pytest.skip("needs clang and llvm-cov, which are not installed")
    done = subprocess.run(
        [ROOT / "tests" / "fuzz" / "fuzz_registers.sh", "120", "-seed=1", "-runs=5000"],
        cwd=tmp_path,
        env=os.environ | {"PYTHON": sys.executable},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-3000:]
    assert "Done 5000 runs" in done.stderr
