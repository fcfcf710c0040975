"""Version 1 of the register map, against the `modbus` target on loopback."""

import csv
import re
import runpy
import subprocess
from functools import partial
from types import SimpleNamespace

import pytest
from release_support import (
    RELEASE,
    SURFACE,
    assert_controls,
    assert_keeps_cmake_names,
    assert_none_missing,
    compile_target,
    configure,
    export,
)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    return export(tmp_path_factory.mktemp("modbus"), "field.toml", "modbus")


@pytest.fixture
def client(exported):
    pymodbus = pytest.importorskip("pymodbus.client", reason="needs pymodbus")
    try:
        build = configure(exported)
    except AssertionError as error:
        if "libmodbus was not found" in str(error):
            pytest.skip("needs libmodbus, which is not installed")
        raise
    assert_keeps_cmake_names("modbus", build)
    compile_target(build, "gmpc_modbus")

    flags = ["--listen", "127.0.0.1", "--port", "0", "--clock", "lockstep", "--watchdog-s", "2"]
    command = [build / "gmpc_modbus", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as service:
        try:
            address = re.search(r"listening on 127\.0\.0\.1:(\d+)", service.stdout.readline())
            assert address, "the service did not start"
            with pymodbus.ModbusTcpClient("127.0.0.1", port=int(address[1]), timeout=30) as client:
                yield client
        finally:
            service.kill()


def registers(folder):
    with (folder / "target/registers.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    return [f"{row['address']} {row['type']} {row['access']} {row['name']}" for row in rows]


def test_each_register_is_in_the_map(exported):
    assert_none_missing(SURFACE["registers"], registers(exported))


@pytest.mark.slow
def test_the_client_reads_writes_and_controls(client):
    program = SimpleNamespace(**runpy.run_path(str(RELEASE / "modbus_client.py")))
    program.read_identity(client)
    program.read_start_values(client)
    program.write_grid_limits(client)
    program.write_single_registers(client)
    program.meet_exceptions(client)
    assert_controls(partial(program.scan, client))
