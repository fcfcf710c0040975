"""Starts the Modbus service on loopback, and talks to it through pymodbus."""

import socket
import struct
import subprocess
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pytest
from pymodbus.client import ModbusTcpClient

from gmpc import Measurement
from gmpc.generate.targets.modbus.register_map import COMMANDS, READINGS
from gmpc.hil.links.child import start_child, stop_child
from gmpc.hil.links.target_build import built_target
from gmpc.model.site import default_site

SITE = default_site()
HIGH_LOAD = Measurement(load_mw=160, battery_mw=0, battery_mwh=20, supercap_mwh=0.15)
PATIENCE_S = 30

needs_libmodbus = pytest.mark.skipif(
    not any(Path(root, "include", "modbus").is_dir() for root in ("/usr", "/usr/local")),
    reason="needs libmodbus-dev, which is not installed",
)


@cache
def program(site=SITE):
    return built_target("modbus", site, "tailored") / "build" / "gmpc_modbus"


@contextmanager
def service(*options, site=SITE, stderr=None):
    """The process, with its `port`."""
    child = start_child(
        [program(site), "--port", 0, *options], stdout=subprocess.PIPE, stderr=stderr
    )
    try:
        address, port = child.stdout.readline().split()[-1].split(b":")
        assert address == b"127.0.0.1"
        child.port = int(port)
        yield child
    finally:
        stop_child(child)


def client(port):
    return ModbusTcpClient("127.0.0.1", port=port, timeout=PATIENCE_S, retries=0)


def raw_client(port):
    return socket.create_connection(("127.0.0.1", port), PATIENCE_S)


def frame(request):
    return struct.pack(">HHHB", 7, 0, len(request) + 1, 1) + request


def words(data):
    return list(struct.unpack(f">{len(data) // 2}H", data))


def read(plc, block):
    registers = plc.read_holding_registers(block.address, count=block.words).registers
    return block.unpack(struct.pack(f">{block.words}H", *registers))


def write_readings(plc, sequence, last=128, **changes):
    """From address 100 to `last`."""
    values = vars(HIGH_LOAD) | {"sequence": sequence, "starts_step": 0, "invalid": 0} | changes
    registers = words(READINGS.pack(values))[: last + 1 - READINGS.address]
    assert not plc.write_registers(READINGS.address, registers).isError()


def until(probe):
    """The first answer of `probe` that is true."""
    deadline_s = time.monotonic() + PATIENCE_S
    while not (found := probe()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.005)
    return found


def commands_when(plc, wanted):
    return until(lambda: wanted(values := read(plc, COMMANDS)) and values)
