"""Modbus clients that are wrong, or that write less than the whole block."""

import struct

import numpy as np
import pytest
from modbus_rig import HIGH_LOAD, client, needs_libmodbus, read, service, words, write_readings

from gmpc import Fault
from gmpc.generate.targets.modbus.register_map import COMMANDS, GRID_LIMITS, SERVICE, ClientFault

pytestmark = needs_libmodbus
ORDERS = {"ABCD": [0, 1, 2, 3], "CDAB": [2, 3, 0, 1], "BADC": [1, 0, 3, 2], "DCBA": [3, 2, 1, 0]}


def ordered(order, kind, *values):
    return words(b"".join(bytes(struct.pack(kind, v)[k] for k in ORDERS[order]) for v in values))


def noisy_readings(draws):
    low, high = [100, -30, -30, 5, 0.05], [160, 30, 30, 35, 0.25]
    return draws.uniform(low, high)


@pytest.fixture
def plc():
    with service("--clock", "lockstep") as child, client(child.port) as connected:
        yield connected


@pytest.mark.parametrize("sequence_too", [True, False])
@pytest.mark.parametrize("order", ["CDAB", "BADC", "DCBA"])
def test_another_order_is_never_believed(plc, order, sequence_too):
    draws = np.random.default_rng(1)
    for sequence in range(1, 400):
        count = ordered(order if sequence_too else "ABCD", ">I", sequence)
        plc.write_registers(100, count + ordered(order, ">f", *noisy_readings(draws)))
        got = read(plc, COMMANDS)
        assert (got["battery_set_point_mw"], got["supercap_set_point_mw"]) == (0, 0)
        assert got["faults"] & Fault.LOAD
    assert read(plc, SERVICE)["client_faults"] == ClientFault.WORD_ORDER

    for sequence in range(1, 100):
        write_readings(plc, sequence, last=111, load_mw=HIGH_LOAD.load_mw + sequence / 10)
    assert read(plc, SERVICE)["client_faults"] == 0 and read(plc, COMMANDS)["source"] == 1


def test_the_right_order_is_never_doubted_even_with_one_swapped_meter(plc):
    draws = np.random.default_rng(2)
    for sequence in range(1, 600):
        registers = ordered("ABCD", ">I", sequence) + ordered("ABCD", ">f", *noisy_readings(draws))
        if sequence > 500:
            registers[2:4] = registers[3], registers[2]
        plc.write_registers(100, registers)
        assert read(plc, SERVICE)["client_faults"] == 0


@pytest.mark.parametrize("order", ["CDAB", "BADC", "DCBA"])
def test_grid_limits_in_another_order_are_refused(plc, order):
    before = read(plc, GRID_LIMITS)
    assert plc.write_registers(300, ordered(order, ">f", 120, 131)).exception_code == 3
    assert plc.write_registers(304, ordered(order, ">f", 2)).exception_code == 3
    assert read(plc, GRID_LIMITS) == before


@pytest.mark.parametrize("clock", ["sequence", "lockstep"])
def test_a_client_that_stops_at_111_gets_its_steps(clock):
    with service("--clock", clock, "--watchdog-s", 60) as child, client(child.port) as plc:
        for sequence in [*range(1, 41), *range(46, 101)]:
            write_readings(plc, sequence, last=111)
        got = read(plc, COMMANDS)
        assert got["steps"] + got["skipped_steps"] in ((4,) if clock == "lockstep" else (3, 4))
        assert read(plc, SERVICE)["client_faults"] == 0


def test_a_client_that_never_sets_starts_step_is_told_and_gets_its_steps(plc):
    for sequence in range(1, 151):
        write_readings(plc, sequence)
    got = read(plc, COMMANDS)
    assert (got["steps"], got["step_sequence"], got["source"]) == (2, 126, 1)
    assert read(plc, SERVICE)["client_faults"] == ClientFault.NO_STEPS
    write_readings(plc, 151, starts_step=1)
    assert read(plc, SERVICE)["client_faults"] == 0
